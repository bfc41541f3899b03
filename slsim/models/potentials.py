"""Tables of each well's chemical potential μ(n), for the laws that integrate at the actual densities."""

from collections.abc import Sequence
from math import isnan, log, nan

import numpy as np

from slsim.models.integrals import integral_library
from slsim.models.laws import Filling
from slsim.models.tables import Interpolant, Tables, evaluate_pack, interpolate, look_up, pack
from slsim.native.formula import Vector, formula
from slsim.physics.device import Device, first_alike, well_at
from slsim.physics.wells import EMPTY, chemical_potential

EMPTY_SHARE = 1e-12
"""A well with less than this share of the nominal doping supplies nothing."""

TOLERANCE = 1e-9
"""The size of the last Chebyshev terms, against |μ| + kT + γ."""


def _compiled_density(device: Device, level: float, potential: Vector) -> Vector:
    potential, density = np.ascontiguousarray(potential), np.empty(potential.size)
    integral_library(device)["densities"](device, level, potential.ctypes.data, potential.size, density.ctypes.data)
    return density


def potential_table(device: Device, well: int) -> Interpolant:
    """μ against ln(n/N_w), up to the barrier's top. The second curve is constant, and sets the scale of the error."""
    level = well_at(device, well).levels[0]

    def curves(log_share: Vector) -> Vector:
        potential = chemical_potential(device, level, device.doping * np.exp(log_share), _compiled_density)
        return np.array([potential, np.full_like(potential, device.thermal_energy + device.half_widths[0])])

    fullest = log(_compiled_density(device, level, np.array([device.barrier_height]))[0] / device.doping)
    return interpolate(curves, [*np.linspace(log(EMPTY_SHARE), fullest, 65), 0.0], TOLERANCE)


def potential_pack(device: Device, wells: Sequence[int]) -> Vector:
    """Entry k is the table of wells[k]. Wells of one width share theirs."""
    return pack(first_alike(device.well_widths[list(wells)]), lambda entry: potential_table(device, wells[entry]))


def every_potential(device: Device) -> dict[str, Vector]:
    return {"potential": potential_pack(device, range(1, device.wells + 1))}


@formula
def filling_from(device: Device, tables: Tables, entry: int, density: float) -> Filling:
    """The filling of a well, from this entry of the pack of potentials."""
    if density <= 1.001 * EMPTY_SHARE * device.doping:
        return Filling(density, EMPTY, 0.0)
    potential, _, slope, _ = look_up(tables.potential, entry, log(density / device.doping))
    if isnan(potential):  # filled past the barrier's top
        return Filling(density, -EMPTY, nan)
    return Filling(density, potential, slope / density)


@formula
def filled_well(device: Device, tables: Tables, well: int, density: float) -> Filling:
    """For the pack of `every_potential`."""
    return filling_from(device, tables, well - 1, density)


def stored_potentials(device: Device, tables: Tables, densities: Vector) -> Vector:
    """μ for densities [..., well], from the pack of `every_potential`. It is NaN for an empty well."""
    log_shares = np.log(np.maximum(densities / device.doping, EMPTY_SHARE / 2))
    return np.asarray(evaluate_pack(tables.potential, log_shares)[0])
