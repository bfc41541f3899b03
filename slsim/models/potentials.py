"""Tables of each well's chemical potential μ(n), for the laws that integrate at the actual densities."""

from collections.abc import Sequence
from functools import partial
from math import isnan, log, nan

import numpy as np

from slsim.models.laws import Filling
from slsim.models.tables.compiled_curves import compiled_density
from slsim.models.tables.polynomials import Interpolant, Tables, interpolate, look_up, pack
from slsim.native.formula import Vector, formula
from slsim.physics.device import Device, first_alike, well_at
from slsim.physics.wells import EMPTY, invert_density, potential_bracket

EMPTY_SHARE = 1e-12
"""A well whose density is below EMPTY_SHARE × the nominal doping supplies nothing."""

FIRST_CELLS = 64

TOLERANCE = 1e-9
"""The size of the last Chebyshev terms, against |μ| + kT + γ."""


def potential_table(device: Device, well: int) -> Interpolant:
    """μ against ln(n/N_w), up to the barrier's top. The second curve is constant, and sets the scale of the error."""
    level = well_at(device, well).levels[0]
    density_at = partial(compiled_density, device, level)
    fullest = log(density_at(np.array([device.barrier_height]))[0] / device.doping)
    edges, step = np.linspace(log(EMPTY_SHARE), fullest, FIRST_CELLS + 1, retstep=True)
    marks = np.append(edges - step / 2, fullest + step / 2)  # their potentials are tight brackets for all others
    densities = device.doping * np.exp(marks)
    known = invert_density(device, density_at, densities, potential_bracket(device, level, densities))

    def curves(log_share: Vector) -> Vector:
        below = np.searchsorted(marks, log_share - 1e-6) - 1
        above = np.searchsorted(marks, log_share + 1e-6)
        potential = invert_density(device, density_at, device.doping * np.exp(log_share), (known[below], known[above]))
        return np.array([potential, np.full_like(potential, device.thermal_energy + device.half_widths[0])])

    return interpolate(curves, [*edges, 0.0], TOLERANCE)


def potential_pack(device: Device, wells: Sequence[int]) -> Vector:
    """Entry k is the table of wells[k]. Wells of one width share theirs."""
    return pack(first_alike(device.well_widths[list(wells)]), lambda entry: potential_table(device, wells[entry]))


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
    """The same from a pack with an entry for every well."""
    return filling_from(device, tables, well - 1, density)
