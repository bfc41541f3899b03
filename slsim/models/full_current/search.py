"""Finds the cell of a supply table that holds a point, and builds what is missing on the way."""

from collections.abc import Callable
from math import isnan

import numpy as np

from slsim.models.full_current import cells
from slsim.models.full_current.cells import (
    CUT_IN_U,
    CUT_IN_X,
    FITTED,
    INDEX_AT,
    STATE,
    TREE,
    U_HIGH,
    U_LOW,
    UNEXPLORED,
    UNFIT,
    X_HIGH,
    X_LOW,
)
from slsim.models.full_current.supplies import Site, node_values
from slsim.native.formula import Vector, formula, routine, shifted
from slsim.physics.device import Device, barriers_alike
from slsim.physics.form import Form
from slsim.physics.junctions import TO_DEPLETED_COLLECTOR, alignment
from slsim.physics.wells import SUPPLY_TAIL

SPANS = 8
"""The number of tables for each sort of barrier: one for each span of energy, or for each range of its edge."""

MOST_SORTS = 256
"""With more than MOST_SORTS unequal barriers no tables are built, since their cells would push each other out of the
pool."""
CELLS_PER_SORT, MOST_CELLS = 2500, 40_000
"""The size of the pool. A cell takes 4.6 kB."""

REACH, USUAL_REACH = 1e3, 2.0
"""In barrier heights: no drop or Fermi level inside the model comes near REACH, and few pass USUAL_REACH."""
WIDEST = 1 / 16
"""A wider rectangle, in barrier heights, hardly ever fits, and is halved untried."""
NARROWEST = 1 / 1024
"""A rectangle narrower than NARROWEST line widths that still does not fit holds a corner, and is left to the
integral."""


def new_supply_tables(device: Device, tolerance: float) -> dict[str, Vector]:
    """The pool's index has two recent cells for each barrier, and then the root of each table."""
    _, sorts = np.unique([0, *barriers_alike(device)[:-1], device.wells], return_inverse=True)
    count, recent = int(sorts.max()) + 1, 2 * (device.wells + 1)
    if count > MOST_SORTS:
        return {"supply_roots": np.zeros(device.wells + 1)}
    pool = cells.new_pool(recent + SPANS * count, cells.BLOCK * min(CELLS_PER_SORT * count, MOST_CELLS), tolerance)
    return {"supply_roots": INDEX_AT + recent + SPANS * sorts.astype(float), "supply_pool": pool}


@formula
def lowest_fermi(device: Device) -> float:
    """Below this x the supply is Boltzmann's, and the table no longer changes."""
    return -SUPPLY_TAIL * device.thermal_energy


@formula
def _first_cut(low: float, high: float, cuts: tuple[float, ...]) -> float:
    """The first of `cuts` between `low` and `high`; `low` if there is none."""
    for cut in cuts:
        if low < cut < high:
            return cut
    return low


@formula
def _fixed_cuts(device: Device, site: Site, new: Vector) -> tuple[float, float]:
    """Where a rectangle is cut untried, in u and in x: at a corner of Φ, or to shorten the way to the usual cells."""
    usual, period = USUAL_REACH * device.barrier_height, device.periods[site.barrier]
    ramp_end = 2 * alignment(device, site.barrier) / period
    depletion = device.collector_critical_field if site.sides == TO_DEPLETED_COLLECTOR else 0.0
    in_u = _first_cut(new[U_LOW], new[U_HIGH], (0.0, ramp_end, depletion, usual / period, -usual / period))
    return in_u, _first_cut(new[X_LOW], new[X_HIGH], (0.0, usual))


def cell_finder(form: Form) -> Callable[[Device, Vector, Site, int, int, float, float], Vector]:
    fill = node_values(form)

    @formula
    def explore(device: Device, pool: Vector, site: Site, new: Vector) -> None:
        """Decide whether a rectangle is split, fitted or unfit."""
        u_cut, x_cut = _fixed_cuts(device, site, new)
        if u_cut > new[U_LOW]:
            return cells.split(pool, new, CUT_IN_U, u_cut)
        if x_cut > new[X_LOW]:
            return cells.split(pool, new, CUT_IN_X, x_cut)
        u_width, x_width = (new[U_HIGH] - new[U_LOW]) * device.period, new[X_HIGH] - new[X_LOW]
        in_u, narrowest = u_width > x_width, device.half_widths[0]
        if max(u_width, x_width) <= WIDEST * device.barrier_height:
            fill(device, pool, site, new)
            u_misfit, x_misfit = cells.misfits(pool)
            if u_misfit <= 1 and x_misfit <= 1:
                return cells.keep(pool, new)
            if not isnan(u_misfit):  # otherwise a part lies outside the model, whose border is not worth tracing
                in_u, narrowest = u_misfit > x_misfit, NARROWEST * narrowest
        if (u_width if in_u else x_width) < narrowest:
            new[STATE] = UNFIT
        elif in_u:
            cells.split(pool, new, CUT_IN_U, (new[U_LOW] + new[U_HIGH]) / 2)
        else:
            cells.split(pool, new, CUT_IN_X, (new[X_LOW] + new[X_HIGH]) / 2)
        return None

    @routine
    def descend(device: Device, pool: Vector, site: Site, root: int, u: float, x: float) -> float:
        if pool[root] == 0:
            reach = REACH * device.barrier_height
            pool[root] = cells.new_rectangle(
                pool, float(root), -reach / device.period, reach / device.period, lowest_fermi(device), reach
            )
        place = pool[root]
        while True:
            rectangle = shifted(pool, int(place))
            if rectangle[STATE] == UNEXPLORED:
                explore(device, pool, site, rectangle)
            if rectangle[STATE] >= FITTED:
                return float(place)
            place = cells.part_with(pool, rectangle, u, x)

    @formula
    def find(device: Device, pool: Vector, site: Site, root: int, side: int, u: float, x: float) -> Vector:
        """A side mostly stays in its cell. Which one was tried first changes no result."""
        recent = INDEX_AT + 2 * site.barrier + side
        cell = shifted(pool, int(pool[recent]))
        if not (pool[recent] and cell[TREE] == root and cells.holds(cell, u, x)):
            pool[recent] = descend(device, pool, site, root, u, x)
        return shifted(pool, int(pool[recent]))

    return find
