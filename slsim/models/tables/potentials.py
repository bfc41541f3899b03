"""The table of each well's chemical potential μ against ln(n/N_w), for the laws that integrate at actual densities."""

from math import exp
from typing import Any

import numpy as np

from slsim.models.tables.growth import Coverage, between
from slsim.models.tables.table import ORDER, Cell, Domain, Site, Table, cell_at, curve_at, new_table
from slsim.native.formula import ZERO, Real, Vector, formula, lane_sum, load, log, maximum
from slsim.physics.device import Device, first_alike, well_at
from slsim.physics.wells import EMPTY, compiled_chemical_potential, density_of_states

EMPTY_SHARE = 1e-12
"""A well whose density is below EMPTY_SHARE × the nominal doping supplies nothing."""
_LOWEST = float(np.log(EMPTY_SHARE))

TOLERANCE = 1e-9
"""The size of the last Chebyshev terms, against |μ| + kT + γ."""

LEAVES_PER_SITE = 200


def potential_table(device: Device, **entries: Any) -> Table:
    """It has a reader for each of the wells 0…N + 1, and reaches well past the barrier's top."""
    fullest = np.log(2 * density_of_states(device) * (device.barrier_height + device.thermal_energy) / device.doping)
    wells = first_alike(device.well_widths)
    domains = dict.fromkeys(wells, Domain(_LOWEST, fullest))
    rule = {"components": 1, "tolerance": TOLERANCE, "u_resolution": 1.0, "narrowest": 1e-3}
    return new_table(wells, domains, 1, LEAVES_PER_SITE * len(domains), device=device, sides=0, **rule, **entries)


def fill_potentials(table: Table, site: Site, cell: Cell, values: Vector) -> float:
    device = table.device
    potential = level = well_at(device, site.layer).levels[0]
    for node in range(ORDER):
        density = device.doping * exp(between(cell.u_low, cell.u_high, table.nodes[node]))
        values[node] = potential = compiled_chemical_potential(device, level, density, potential)
    table.scales[0] = lane_sum(abs(load(values, 0))) / ORDER + device.thermal_energy + device.half_widths[0]
    return Coverage.ALL.value


@formula
def log_share(device: Device, density: Real) -> Real:
    """Give ln(n/N_w), which for an empty well lies below the table."""
    return log(maximum(density * (1 / device.doping), EMPTY_SHARE / 2))


@formula
def potential_at(table: Table, well: int, share: float) -> tuple[float, float]:
    """Give μ at this `log_share`, and its derivative by that."""
    return (EMPTY, 0.0) if share < _LOWEST else curve_at(table, cell_at(table, well, share), ZERO, share)
