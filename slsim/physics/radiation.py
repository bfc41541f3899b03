"""Photon-assisted tunneling in a terahertz field (Tien and Gordon, Phys. Rev. 129, 647 (1963)).

A barrier between wells whose drop is eFλ carries the sum over the sidebands m of the dark current,

    J(F) → Σ J_m(α)² J(F + m ħΩ/eλ),    α = e F_ac λ/ħΩ,

where J_m are Bessel functions. The barriers of the two contacts stay dark.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slsim.config.schema.device_tables import Radiation
from slsim.errors import InputError
from slsim.native.formula import Real, Vector
from slsim.physics import units
from slsim.physics.device import Device, barriers_alike
from slsim.physics.uniform import UniformBarrier

NEGLECTED = 1e-8
"""Sidebands count until their weights add up to 1 within NEGLECTED."""

MOST_PHOTONS = 100
"""The largest α."""


class Sidebands(NamedTuple):
    """Both arrays are [sideband, barrier]."""

    shifts: Vector
    weights: Vector


def photon_energy(frequency: float) -> float:
    return units.HBAR * math.tau * frequency


def alpha_over(length: Real, radiation: Radiation) -> Real:
    """Give α for a barrier whose drop falls over this length."""
    return radiation.field_kV_cm * units.KV_PER_CM * length / photon_energy(radiation.frequency_THz * units.THZ)


def add_radiation(device: Device, radiation: Radiation) -> None:
    from scipy.special import jv

    device.photon = photon_energy(radiation.frequency_THz * units.THZ)
    alphas = alpha_over(device.periods, radiation)
    if (alpha := alphas[1:].max()) > MOST_PHOTONS:
        raise InputError(
            f"radiation.field_kV_cm gives a drop of {alpha:.4g} photons over a period; the limit is {MOST_PHOTONS}. "
            "Check its unit, and that of radiation.frequency_THz. For a slow field, use transient.ac_amplitude_V."
        )
    squares = jv(np.arange(2 * MOST_PHOTONS)[:, None], np.minimum(alphas, alpha)) ** 2
    order = int(np.argmax((2 * np.cumsum(squares, axis=0) - squares[0]).min(axis=1) > 1 - NEGLECTED))
    device.sideband_order, device.sideband_weights = order, squares[: order + 1].T.ravel()


def sidebands_of(device: Device) -> Sidebands:
    """Give them for barriers 0 to N, as if all lay between wells."""
    numbers = np.arange(-device.sideband_order, device.sideband_order + 1)
    weights = device.sideband_weights.reshape(device.wells + 1, -1).T[np.abs(numbers)]
    return Sidebands(numbers[:, None] * device.photon / device.periods, weights)


@dataclass(frozen=True, kw_only=True)
class IrradiatedBarrier(UniformBarrier):
    """A barrier between neutral wells, under the device's radiation."""

    unlit: UniformBarrier

    @property
    def dark(self) -> UniformBarrier:
        return self.unlit

    @property
    def outside(self) -> str:  # type: ignore[override]
        return f"has a sideband of [radiation] that {self.unlit.outside}"

    @property
    def remedy(self) -> str:  # type: ignore[override]
        return f"{self.unlit.remedy}, or a smaller radiation.field_kV_cm"

    def fluxes(self, field: Vector) -> Vector:
        return np.asarray(sum(weight * self.unlit.fluxes(field + shift) for shift, weight in self._sidebands().T))

    def field_limits(self) -> tuple[float, float]:
        (low, high), reach = self.unlit.field_limits(), float(self._sidebands()[0, -1])
        return low + reach, high - reach

    def corners(self) -> list[float]:
        return list(np.add.outer(self.unlit.corners(), self._sidebands()[0]).ravel())

    def _sidebands(self) -> Vector:
        return np.array(sidebands_of(self.device))[..., self.barrier]


def irradiated(dark: UniformBarrier) -> IrradiatedBarrier:
    return IrradiatedBarrier(dark.device, dark.barrier, unlit=dark)


def lit_barriers(kind: type[UniformBarrier], device: Device) -> list[UniformBarrier]:
    """Give barriers 1 to N. The last is dark, since only a contact can ask for its current."""
    return [*(irradiated(kind(device, each)) for each in barriers_alike(device)[:-1]), kind(device, device.wells)]
