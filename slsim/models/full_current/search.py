"""Finds the cell of a supply table that holds a point, and builds what is missing on the way."""

from collections.abc import Callable
from math import isnan

import numpy as np

from slsim.models.full_current import cells
from slsim.models.full_current.cells import (
    FITTED,
    HALVED_IN_U,
    HALVED_IN_X,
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
"""Each sort of barrier has a table for so many spans of energy."""

MOST_SORTS = 256
"""With more unequal barriers than this, their cells would push each other out of the pool, and none are built."""
CELLS_PER_SORT, MOST_CELLS = 2500, 40_000
"""The size of the pool. A cell takes 4.6 kB."""

WIDEST = 1 / 16
"""A wider rectangle, in barrier heights, hardly ever fits, and is halved untried."""
NARROWEST = 1 / 1024
"""A rectangle that does not fit at this width, in line widths, holds a corner, and is left to the integral."""


def new_supply_tables(device: Device) -> dict[str, Vector]:
    """The pool's index has two recent cells for each barrier, and then the root of each table."""
    _, sorts = np.unique([0, *barriers_alike(device)[:-1], device.wells], return_inverse=True)
    count, recent = int(sorts.max()) + 1, 2 * (device.wells + 1)
    if count > MOST_SORTS:
        return {"supply_roots": np.zeros(device.wells + 1)}
    pool = cells.new_pool(recent + SPANS * count, cells.BLOCK * min(CELLS_PER_SORT * count, MOST_CELLS))
    return {"supply_roots": INDEX_AT + recent + SPANS * sorts.astype(float), "supply_pool": pool}


@formula
def lowest_fermi(device: Device) -> float:
    """Below this x the supply is Boltzmann's, and the table no longer changes."""
    return -SUPPLY_TAIL * device.thermal_energy


@formula
def _corner_in(device: Device, site: Site, low: float, high: float) -> float:
    """A field between `low` and `high` at which Φ has a corner; `low` if there is none."""
    ramp_end = 2 * alignment(device, site.barrier) / device.periods[site.barrier]
    depletion = device.collector_critical_field if site.sides == TO_DEPLETED_COLLECTOR else 0.0
    for corner in (0.0, ramp_end, depletion):
        if low < corner < high:
            return corner
    return low


def cell_finder(form: Form) -> Callable[[Device, Vector, Site, int, int, float, float], Vector]:
    fill = node_values(form)

    @formula
    def explore(device: Device, pool: Vector, site: Site, new: Vector) -> None:
        """Decide whether a rectangle is split, fitted or unfit."""
        corner = _corner_in(device, site, new[U_LOW], new[U_HIGH])
        if corner > new[U_LOW]:
            return cells.split(pool, new, HALVED_IN_U, corner)
        if new[X_LOW] < 0 < new[X_HIGH]:
            return cells.split(pool, new, HALVED_IN_X, 0.0)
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
            cells.split(pool, new, HALVED_IN_U, (new[U_LOW] + new[U_HIGH]) / 2)
        else:
            cells.split(pool, new, HALVED_IN_X, (new[X_LOW] + new[X_HIGH]) / 2)
        return None

    @routine
    def descend(device: Device, pool: Vector, site: Site, root: int, u: float, x: float) -> float:
        if pool[root] == 0:
            reach = 1e3 * device.barrier_height  # no field inside the model comes near this drop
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
