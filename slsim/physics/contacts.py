"""The electrostatics of the doped contacts. A `field` is the mean field of the barrier beside the contact."""

import math

from slsim.native.formula import Real, formula, maximum, sqrt, where
from slsim.physics.device import Device

_SLOPE = 1 / math.sqrt(3)


def fermi_energy(doping: float, dispersion: float) -> float:
    """ε_F = ħ²(3π²N_D)^(2/3)/2m_w of a degenerate contact."""
    return math.pow(3 * math.pi**2 * doping, 2 / 3) / dispersion


def screening_length(doping: float, fermi: float, permittivity: float) -> float:
    """δ1 = √(2ε / e²N(ε_F)), where N(ε_F) = 3 N_D / 2ε_F, Eq. (27)."""
    return math.sqrt(4 * permittivity * fermi / (3 * doping))


def depletion_field(doping: float, fermi: float, permittivity: float) -> float:
    """The field inside the collector above which it has a depleted layer."""
    return math.sqrt(doping * fermi / (4 * permittivity))


@formula
def emitter_drop(device: Device, field: Real) -> Real:
    """Δ1 = eδ1 ε̄F/ε_w, the band bending in the emitter, Eq. (22)."""
    return field * device.permittivity / device.well_permittivity * device.emitter_screening


@formula
def _edge_field(u: Real) -> Real:
    """The field at the end of the depleted layer. Both fields are in units of the critical one."""
    return (u + sqrt(u * u + 8)) / 4


@formula
def collector_drop(device: Device, field: Real) -> tuple[Real, Real]:
    """The band bending Δ_c in the collector, and its derivative by the field.

    The collector screens a negative field, Eq. (29), and is depleted above the critical one, Eqs. (23) and (24).
    Between them a cubic joins value and slope.
    """
    u = field / device.collector_critical_field
    g = _edge_field(u)
    g_slope = g / (4 * g - u)
    square, cube = 8 / 3 - 2 * _SLOPE, _SLOPE - 5 / 3
    joined = maximum(u, 0.0)
    drop = where(u >= 1, 1 + g * (u - g) / 2, _SLOPE * u + joined * joined * (square + cube * joined))
    slope = where(u >= 1, (g + g_slope * (u - 2 * g)) / 2, _SLOPE + joined * (2 * square + 3 * cube * joined))
    return device.collector_fermi * drop, device.collector_fermi * slope / device.collector_critical_field


def collector_lengths(device: Device, field: Real) -> tuple[Real, Real]:
    """The depleted length δ2, and the length over which the rest of the drop falls (δ3 of Eq. (24), if δ2 > 0)."""
    u = field / device.collector_critical_field
    unit = device.collector_critical_field * device.permittivity / device.collector_doping
    g = _edge_field(u)
    depleted = where(u >= 1, 2 * unit * (u - g), 0.0)
    joined = maximum(u, 1e-100)
    share = collector_drop(device, joined * device.collector_critical_field)[0] / device.collector_fermi
    return depleted, 4 * unit * where(u >= 1, 1 / g, share / joined)
