"""The fields and voltages at which a device stays inside its model."""

from functools import lru_cache

import numpy as np

from slsim.errors import InputError
from slsim.models.setup import Setup
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.physics.build import has_doped_contacts
from slsim.physics.device import Device, inner_barriers, levels_of
from slsim.physics.wells import density_of_states

SAFE_SHARE = 0.98
"""Default ranges of the field end at SAFE_SHARE × the model's limit, or earlier."""


def outside_phrase(setup: Setup) -> str:
    """Say what a field beyond the model's limit does, for messages."""
    return setup.transport.uniform(setup.device, 1).outside


def remedy_phrase(setup: Setup) -> str:
    """Say what would move that limit. A dilute contact's band bends by more than a period's drop."""
    device, remedy = setup.device, setup.transport.uniform(setup.device, 1).remedy
    is_dilute = max(device.emitter_screening, setup.mirrored.device.emitter_screening) > device.period
    return f"{remedy}, or more doping in the contacts" if is_dilute and has_doped_contacts(setup.config) else remedy


def field_limits(setup: Setup) -> tuple[float, float]:
    """Give the uniform fields, below and above zero, at which the first barrier leaves the model."""
    lows, highs = _each_barriers_limits(setup)
    return float(lows.max()), float(highs.min())


@lru_cache(maxsize=16)
def _each_barriers_limits(setup: Setup) -> Vector:
    inner = (setup.transport.uniform(setup.device, barrier) for barrier in inner_barriers(setup.device))
    return np.transpose([barrier.field_limits() for barrier in (*inner, *setup.contact.barriers(setup.device))])


def interesting_field(setup: Setup) -> float:
    """Give a field past the second resonance or, with one subband, far down the falling branch; but in the model."""
    return min(_past_resonance(setup.device), SAFE_SHARE * field_limits(setup)[1])


def first_barriers_interesting_field(setup: Setup) -> float:
    """The same within the limits of the first barrier between wells alone, which among unequal layers is quicker."""
    return min(_past_resonance(setup.device), SAFE_SHARE * setup.transport.uniform(setup.device, 1).field_limits()[1])


def _past_resonance(device: Device) -> float:
    levels, first_branch = levels_of(device), 20 * device.half_widths[0] + 4 * device.doping / density_of_states(device)
    return float(1.4 * (levels[1] - levels[0]) if levels.size > 1 else first_branch) / device.period


@lru_cache(maxsize=16)
def _voltage_limit_V(setup: Setup, uniform: bool) -> float:
    _, highs = _each_barriers_limits(setup)
    fields = np.full(setup.device.wells + 1, highs.min() if uniform else highs.max())
    return setup.transport.voltage(setup.device, 0, fields, np.empty_like(fields)) / units.VOLT


def check_voltage(setup: Setup, key: str, voltage_V: float, uniform: bool = False) -> None:
    """Refuse a voltage at which no profile is inside the model or, with `uniform`, at which a uniform one is not."""
    if setup.config.circuit.series_resistance_ohm > 0:
        return  # the resistor may take any share of the voltage
    limit_V = _voltage_limit_V(setup.mirrored if voltage_V < 0 else setup, uniform)
    if abs(voltage_V) >= limit_V:
        raise InputError(
            f"{key}: {voltage_V:g} V {outside_phrase(setup)}. {'A uniform' if uniform else 'Any'} field in this "
            f"device does so from {np.copysign(limit_V, voltage_V):.4g} V on. "
            f"Use a smaller voltage or {remedy_phrase(setup)}."
        )
