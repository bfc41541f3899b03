"""The electrons and the electrostatics of the doped contacts.

A `field` is the mean field of the barrier beside the contact.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from slsim.native.formula import Real, Vector, formula, maximum, sqrt, where
from slsim.physics.device import Device
from slsim.physics.panels import graded_edges, integrate_between, is_corner
from slsim.physics.roots import find_roots
from slsim.physics.wells import SUPPLY_TAIL, occupation

_SLOPE = 1 / math.sqrt(3)


class ContactEnergies(NamedTuple):
    """The two energies of a neutral contact that take the place of the paper's ε_F. Both are ε_F at 0 K."""

    fermi: float
    """The chemical potential μ_c, from the band bottom. It is negative in a hot, dilute contact."""
    bending: float
    """Θ = 3N_D/(2 dN_D/dμ_c), the scale of the band bending. It is 3kT/2 in a hot, dilute contact."""


def fermi_energy(doping: float, dispersion: float) -> float:
    """ε_F = ħ²(3π²N_D)^(2/3)/2m_w, the Fermi energy of a contact at 0 K."""
    return math.pow(3 * math.pi**2 * doping, 2 / 3) / dispersion


def _fermi_integral(power: int, potential: Vector) -> Vector:
    """∫₀^∞ t^power f(t²) dt, where f is the Fermi function of this chemical potential, and energies are in kT.

    The variable t is the root of the energy, which removes the square root of the density of states.
    """
    step = np.maximum(potential, 0)
    upper = step + SUPPLY_TAIL
    energies = np.clip(graded_edges(step, math.pi, math.e * upper.max()), 0, upper)
    return integrate_between(lambda t: np.asarray(t**power * occupation(potential - t * t, 1.0)), np.sqrt(energies))


@lru_cache(maxsize=16)
def contact_energies(doping: float, dispersion: float, thermal_energy: float) -> ContactEnergies:
    """Solve N_D = N_c 𝓕_½(μ_c/kT), which is ε_F^(3/2) = 3 ∫ t² f(t²) dt. Then Θ = ε_F^(3/2)/∫ f(t²) dt."""
    cold = fermi_energy(doping, dispersion)
    if is_corner(thermal_energy, cold):
        return ContactEnergies(cold, cold)
    degeneracy = cold / thermal_energy
    electrons = math.pow(degeneracy, 3 / 2)
    # μ_c lies above its value for Boltzmann's statistics, and below ε_F.
    potential = find_roots(
        lambda trial: np.log(3 * _fermi_integral(2, trial) / electrons), math.log(electrons) - 1, degeneracy + 1, 1e-14
    )
    bending = electrons / _fermi_integral(0, potential)
    return ContactEnergies(thermal_energy * potential.item(), thermal_energy * bending.item())


def screening_length(doping: float, bending: float, permittivity: float) -> float:
    """δ1 = √(2ε / e²N), Eq. (27), where N = dN_D/dμ_c = 3N_D/2Θ is the density of states that screens."""
    return math.sqrt(4 * permittivity * bending / (3 * doping))


def depletion_field(doping: float, bending: float, permittivity: float) -> float:
    """√(N_D Θ/4ε), the field inside the collector above which it has a depleted layer."""
    return math.sqrt(doping * bending / (4 * permittivity))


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
    return device.collector_bending * drop, device.collector_bending * slope / device.collector_critical_field


def collector_lengths(device: Device, field: Real) -> tuple[Real, Real]:
    """The depleted length δ2, and the length over which the rest of the drop falls (δ3 of Eq. (24), if δ2 > 0)."""
    u = field / device.collector_critical_field
    unit = device.collector_critical_field * device.permittivity / device.collector_doping
    g = _edge_field(u)
    depleted = where(u >= 1, 2 * unit * (u - g), 0.0)
    joined = maximum(u, 1e-100)
    share = collector_drop(device, joined * device.collector_critical_field)[0] / device.collector_bending
    return depleted, 4 * unit * where(u >= 1, 1 / g, share / joined)
