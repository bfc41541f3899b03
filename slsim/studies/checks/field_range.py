"""The fields and voltages at which a device stays inside its model."""

from functools import lru_cache

import numpy as np

from slsim.config import Config
from slsim.errors import InputError
from slsim.models.kinds import contact_of, transport_of
from slsim.models.laws import Contact, Transport
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.physics.build import build_device, has_doped_contacts
from slsim.physics.device import Device, inner_barriers, levels_of
from slsim.physics.wells import density_of_states

SAFE_SHARE = 0.98
"""Default ranges of the field go this far towards the model's limit."""


def outside_phrase(config: Config) -> str:
    """What a field beyond the model's limit does, for messages."""
    return transport_of(config).uniform(build_device(config), 1).outside


def remedy_phrase(config: Config) -> str:
    """What would move that limit, for messages. A dilute contact's band bends by more than a period's drop."""
    device, mirrored = build_device(config), build_device(config, mirrored=True)
    remedy = transport_of(config).uniform(device, 1).remedy
    is_dilute = has_doped_contacts(config) and max(device.emitter_screening, mirrored.emitter_screening) > device.period
    return f"{remedy}, or more doping in the contacts" if is_dilute else remedy


def field_limits(config: Config, device: Device) -> tuple[float, float]:
    """The uniform fields, below and above zero, at which the first barrier leaves the model."""
    lows, highs = _each_barriers_limits(device, transport_of(config), contact_of(config))
    return float(lows.max()), float(highs.min())


@lru_cache(maxsize=16)
def _each_barriers_limits(device: Device, transport: Transport, contact: Contact) -> Vector:
    barriers = [*(transport.uniform(device, barrier) for barrier in inner_barriers(device)), *contact.barriers(device)]
    return np.transpose([barrier.field_limits() for barrier in barriers])


def interesting_field(config: Config, device: Device) -> float:
    """A field past the second resonance or, with one subband, far down the falling branch; but inside the model."""
    levels = levels_of(device)
    first_branch = 20 * device.half_widths[0] + 4 * device.doping / density_of_states(device)
    drop = 1.4 * (levels[1] - levels[0]) if levels.size > 1 else first_branch
    return min(float(drop) / device.period, SAFE_SHARE * field_limits(config, device)[1])


@lru_cache(maxsize=16)
def _voltage_limit_V(device: Device, transport: Transport, contact: Contact, uniform: bool) -> float:
    _, highs = _each_barriers_limits(device, transport, contact)
    fields = np.full(device.wells + 1, highs.min() if uniform else highs.max())
    return transport.voltage(device, 0, fields, np.empty_like(fields)) / units.VOLT


def check_voltage(config: Config, key: str, voltage_V: float, uniform: bool = False) -> None:
    """Refuse a voltage at which no profile is inside the model or, with `uniform`, at which a uniform one is not."""
    device = build_device(config, mirrored=voltage_V < 0)
    limit_V = _voltage_limit_V(device, transport_of(config), contact_of(config), uniform)
    if abs(voltage_V) >= limit_V:
        raise InputError(
            f"{key}: {voltage_V:g} V {outside_phrase(config)}. {'A uniform' if uniform else 'Any'} field in this "
            f"device does so from {np.copysign(limit_V, voltage_V):.4g} V on. "
            f"Use a smaller voltage or {remedy_phrase(config)}."
        )
