"""The levels of a well, and how it fills with electrons."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from slsim.native.formula import Real, Vector, exp, formula, heaviside, lane_sum, lanes, log1p, maximum, minimum
from slsim.physics.bands import in_barrier, in_well
from slsim.physics.device import Device
from slsim.physics.panels import LANE_NODES, LANE_WEIGHTS, Index, clear_of_fermi_level, clear_of_pole, integrate
from slsim.physics.roots import find_roots

EMPTY = -1e9
"""The chemical potential of a well or contact that supplies nothing."""

SUPPLY_TAIL = 36.0
"""This many kT above its Fermi level, a supply has died out."""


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
def filling_panel_end(device: Device, level: Real, potential: Real, start: Real) -> Real:
    half_width = device.half_widths[0]
    end = clear_of_pole(start, level, half_width)
    return clear_of_fermi_level(start, end, maximum(potential, 0.0), device.thermal_energy, half_width)


@formula
def spectral_density(device: Device, level: Real, potential: Real, energy: Real) -> Real:
    """The integrand of n(μ) = m_w/(π²ħ²) ∫₀^∞ A_1(ε) S(μ − ε) dε, Eq. (13), where the first subband is at `level`."""
    line = lorentzian(energy - level, device.half_widths[0])
    return density_of_states(device) / math.pi * line * supply(potential - energy, device.thermal_energy)


def sheet_density(device: Device, level: ArrayLike, potential: ArrayLike) -> Vector:
    """n(μ), Eq. (13), with the Lorentzian tail of the first subband."""
    levels, potentials = np.broadcast_arrays(level, np.array(potential, dtype=float, ndmin=1))
    (density,) = integrate(
        lambda which, energy: (spectral_density(device, levels[which], potentials[which], energy),),
        lambda which, start: filling_panel_end(device, levels[which], potentials[which], start),
        np.zeros(levels.shape),
        filling_range(device, potentials),
    )
    return np.asarray(density)


@formula
def compiled_sheet_density(device: Device, level: float, potential: float) -> float:
    """The counterpart of `sheet_density` in compiled code, for one potential."""
    total, start, upper = 0.0 * lanes(LANE_NODES), 0.0, filling_range(device, potential)
    while start < upper:
        end = minimum(filling_panel_end(device, level, potential, start), upper)
        energy = start + (end - start) * lanes(LANE_NODES)
        total = total + spectral_density(device, level, potential, energy) * ((end - start) * lanes(LANE_WEIGHTS))
        start = end
    return lane_sum(total)


def chemical_potential(
    device: Device,
    level: Real,
    density: ArrayLike,
    density_at: Callable[[Device, Real, Vector], Vector] = sheet_density,
) -> Vector:
    """μ(n) for n > 0, the inverse of `density_at`."""
    target = np.array(density, dtype=float, ndmin=1)
    kT = device.thermal_energy
    sharp_fermi = target / density_of_states(device)
    # At least a quarter of the line's weight lies within γ above the level; and the supply is below kT exp(μ/kT).
    high = level + device.half_widths[0] + 4 * sharp_fermi
    low = np.minimum(kT * (np.log(sharp_fermi / kT) - 1), 0) if kT > 0 else np.zeros_like(target)

    def excess(potential: Vector) -> Vector:
        return np.asarray(np.sqrt(density_at(device, level, potential) / target) - 1)

    return find_roots(excess, low, high, 1e-12 * device.half_widths[0])
