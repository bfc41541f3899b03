"""The levels of a well, and how it fills with electrons."""

import math

import numpy as np
from numpy.typing import ArrayLike

from slsim.native.formula import (
    Real,
    Vector,
    exp,
    formula,
    heaviside,
    lane_sum,
    lanes,
    log,
    log1p,
    maximum,
    minimum,
    routine,
)
from slsim.physics.bands import in_barrier, in_well
from slsim.physics.device import Device
from slsim.physics.panels import (
    LANE_NODES,
    LANE_WEIGHTS,
    Index,
    clear_of_fermi_level,
    clear_of_pole,
    graded_edges,
    integrate_between,
    is_corner,
)
from slsim.physics.roots import find_roots

EMPTY = -1e9
"""The chemical potential of a well or contact that supplies nothing."""

SUPPLY_TAIL = 36.0
"""A supply has died out at SUPPLY_TAIL × kT above its Fermi level."""
NEGLIGIBLE_TAIL = 24.0
"""Lowering a Fermi level by NEGLIGIBLE_TAIL × kT cuts the tail of its supply by a factor of more than 1e10."""


def bound_count(device: Device, width: Vector) -> Index:
    """How many levels a well binds. At the barrier's top the round-trip phase is 2kw + 2π."""
    return np.asarray(np.ceil(in_well(device, device.barrier_height)[0] * width / math.pi), dtype=np.intp)


def bound_levels(device: Device, width: ArrayLike, number: ArrayLike) -> Vector:
    """The levels j = `number` of finite square wells with ψ and ψ′/m continuous, from their bottoms.

    A round trip in the well has the phase 2kw + 4 arctan(p/a) = 2πj, with p = k/m_w and a = α/m_b.
    """
    width, number = np.broadcast_arrays(width, number)

    def mismatch(energy: Vector) -> Vector:
        (k, p), (_, a) = in_well(device, energy), in_barrier(device, device.barrier_height - energy)
        return np.asarray(k * width + 2 * np.arctan2(p, a) - np.pi * number)

    return find_roots(mismatch, np.zeros(width.shape), device.barrier_height, 1e-15 * device.barrier_height)


@formula
def density_of_states(device: Device) -> float:
    """m_w/(πħ²), the states of one subband per area and energy."""
    return device.well_dispersion / (2 * math.pi)


@formula
def lorentzian(detuning: Real, half_width: float) -> Real:
    """A = γ/(detuning² + γ²), the line of a broadened level, Eq. (9)."""
    return half_width / (detuning * detuning + half_width * half_width)


@formula
def supply(depth: Real, thermal_energy: float) -> Real:
    """S = kT ln(1 + exp(depth/kT)), for a state that lies `depth` below the Fermi level."""
    if thermal_energy == 0:
        return maximum(depth, 0.0)
    return maximum(depth, 0.0) + thermal_energy * log1p(exp(abs(depth) * (-1 / thermal_energy)))


@formula
def occupation(depth: Real, thermal_energy: float) -> Real:
    """The Fermi function, which is the derivative of `supply`."""
    if thermal_energy == 0:
        return heaviside(depth)
    return exp(minimum(depth, 0.0) * (1 / thermal_energy)) / (1 + exp(abs(depth) * (-1 / thermal_energy)))


@formula
def filling_range(device: Device, potential: Real) -> Real:
    """The energy up to which a well with this chemical potential holds electrons."""
    return maximum(potential, 0.0) + SUPPLY_TAIL * device.thermal_energy


@formula
def level_states(device: Device, level: Real, energy: Real) -> Real:
    """The factor before the supply in n(μ) = m_w/(π²ħ²) ∫₀^∞ A_1(ε) S(μ − ε) dε, Eq. (13), with A_1 at `level`."""
    return density_of_states(device) / math.pi * lorentzian(energy - level, device.half_widths[0])


def sheet_density(device: Device, level: ArrayLike, potential: ArrayLike) -> Vector:
    """n(μ), Eq. (13), with the Lorentzian tail of the first subband."""
    levels, potentials = np.broadcast_arrays(level, np.array(potential, dtype=float, ndmin=1))
    half_width, kT = device.half_widths[0], device.thermal_energy
    fermi, upper = np.maximum(potentials, 0), filling_range(device, potentials)
    reach = max(upper.max(), levels.max())
    step = [fermi] if is_corner(kT, half_width) else graded_edges(fermi, math.pi * kT, reach)
    edges = np.sort(np.clip([*graded_edges(levels, half_width, reach), *step], 0, upper), axis=0)
    return integrate_between(
        lambda energy: level_states(device, levels, energy) * supply(potentials - energy, kT), edges
    )


@formula
def _compiled_sheet_density(device: Device, level: float, potential: float) -> tuple[float, float]:
    """The counterpart of `sheet_density` in compiled code, for one potential, and dn/dμ."""
    total = slope = 0.0 * lanes(LANE_NODES)
    start, upper, half_width, kT = 0.0, filling_range(device, potential), device.half_widths[0], device.thermal_energy
    while start < upper:
        end = minimum(clear_of_pole(start, level, half_width), upper)
        end = clear_of_fermi_level(start, end, max(potential, 0.0), kT, half_width)
        energy = start + (end - start) * lanes(LANE_NODES)
        states = level_states(device, level, energy) * ((end - start) * lanes(LANE_WEIGHTS))
        total, slope = (
            total + states * supply(potential - energy, kT),
            slope + states * occupation(potential - energy, kT),
        )
        start = end
    return lane_sum(total), lane_sum(slope)


@formula
def potential_bracket(device: Device, level: Real, density: Real) -> tuple[Real, Real]:
    """Two potentials between which μ(n) lies."""
    kT, sharp_fermi = device.thermal_energy, density / density_of_states(device)
    # At least a quarter of the line's weight lies within γ above the level; and the supply is below kT exp(μ/kT).
    low = minimum(kT * (log(sharp_fermi / kT) - 1), 0.0) if kT > 0 else 0.0 * density
    return low, level + device.half_widths[0] + 4 * sharp_fermi


def chemical_potential(device: Device, level: Real, density: ArrayLike) -> Vector:
    """μ(n) for n > 0, the inverse of `sheet_density`. The density's square root is the closer to a straight line."""
    target = np.array(density, dtype=float, ndmin=1)
    return find_roots(
        lambda potential: np.sqrt(sheet_density(device, level, potential) / target) - 1,
        *potential_bracket(device, level, target),
        1e-12 * device.half_widths[0],
    )


@routine
def compiled_chemical_potential(device: Device, level: float, density: float, guess: float) -> float:
    """The counterpart of `chemical_potential` in compiled code: Newton's method on ln n, kept inside the bracket."""
    low, high = potential_bracket(device, level, density)
    potential = guess if low < guess < high else (low + high) / 2
    for _ in range(200):
        found, slope = _compiled_sheet_density(device, level, potential)
        low, high = (potential, high) if found < density else (low, potential)
        step = log(density / found) * found / slope
        if abs(found - density) < 1e-7 * density:  # the error after this step is about the square of that
            return float(potential + step)
        potential = potential + step if low < potential + step < high else (low + high) / 2
    return potential
