"""The table of each well's chemical potential μ against n/N_w, for the laws that integrate at actual densities."""

from math import log
from typing import Any

from slsim.models.tables.growth import Coverage, between
from slsim.models.tables.table import ORDER, Cell, Domain, Site, Table, curve_at, new_table, visit
from slsim.native.formula import ZERO, Layers, Real, Vector, formula, maximum, where
from slsim.physics.device import Device, first_alike, well_at
from slsim.physics.wells import EMPTY, compiled_chemical_potential, density_of_states

EMPTY_SHARE = 1e-12
"""A well whose density is below EMPTY_SHARE × the nominal doping supplies nothing."""

TOLERANCE = 1e-8
"""The size of the last Chebyshev terms, against dμ/d(ln n). That bounds the relative error of the density."""

LEAVES_PER_SITE = 300


def potential_table(device: Device, **entries: Any) -> Table:
    """It has a reader for each of the wells 0…N + 1, and reaches well past the barrier's top."""
    fullest = 2 * density_of_states(device) * (device.barrier_height + device.thermal_energy) / device.doping
    wells = first_alike(device.well_widths)
    domains = dict.fromkeys(wells, Domain(0.0, fullest, [0.0]))
    rule: dict[str, Any] = {"components": 1, "tolerance": TOLERANCE, "u_resolution": EMPTY_SHARE / 4, "narrowest": 1.0}
    return new_table(wells, domains, LEAVES_PER_SITE * len(domains), device=device, **rule, **entries)


def fill_potentials(table: Table, site: Site, cell: Cell, values: Vector) -> float:
    device = table.device
    potential = level = well_at(device, site.layer).levels[0]
    for node in range(ORDER):
        density = device.doping * between(cell.u_low, cell.u_high, table.nodes[node])
        values[node] = potential = compiled_chemical_potential(device, level, density, potential)
    table.scales[0] = (values[ORDER - 1] - values[0]) / log(cell.u_high / cell.u_low)
    return Coverage.ALL.value


@formula
def potentials_at(table: Table, wells: Layers, count: int, density: Real) -> tuple[Real, Real]:
    """Give μ and dμ/dn. A density of NaN is passed over."""
    share = density * (1 / table.device.doping)
    u = maximum(share, EMPTY_SHARE)
    visit(table, wells, count, u)
    potential, slope = curve_at(table, wells, ZERO, u)
    return where(share > EMPTY_SHARE, potential, EMPTY), where(
        share > EMPTY_SHARE, slope * (1 / table.device.doping), 0.0
    )
