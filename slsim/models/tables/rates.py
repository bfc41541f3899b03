"""Tables of two rates against the field, for the barriers between neutral wells and for those at the contacts.

The rates are the barrier's two fluxes, each over the doping of the well that it leaves: v_f/l and v_b/l between wells.
The emitter's flux is divided by the first well's doping.
"""

from collections.abc import Callable, Sequence
from math import inf, isnan
from typing import Any

import numpy as np

from slsim.models.tables.growth import Coverage, between, corners_below
from slsim.models.tables.table import NODES, ORDER, Cell, Domain, Site, Table, new_table
from slsim.native.formula import NO, Vector, lane_sum, load, routine, store
from slsim.physics.device import well_at
from slsim.physics.fluxes import compiled_fluxes
from slsim.physics.form import Form
from slsim.physics.junctions import BETWEEN_WELLS, Fields, junction_at
from slsim.physics.uniform import UniformBarrier, field_bound

LEAVES_PER_SITE, SPARE_LEAVES = 300, 3000

NARROWEST = 1e-8
"""In resonance widths. A narrower cell holds a corner, or the model's limit."""

CONTACT_FLOOR = 1e-4
"""A contact's flux can end at a threshold. So where the flux is below CONTACT_FLOOR × its value at zero field, a table
bounds the absolute error instead of the relative one."""

Rates = Callable[[Table, Site, float], tuple[float, float]]
"""rates(table, site, field) gives both, or NaN outside the model."""


def rate_table(barriers: Sequence[UniformBarrier], tolerance: float, **entries: Any) -> Table:
    """Make a table with a reader for each of the barriers. Equal ones share their site."""
    device, domains = barriers[0].device, {}
    for each in dict.fromkeys(barriers):
        bound, order = field_bound(device, each.barrier), 0 if each.dark is each else device.sideband_order
        domains[each.barrier] = Domain(-bound, bound, each.corners(), sides=each.sides, sidebands=order)
    entries |= {"tolerance": tolerance, "u_resolution": 2 * device.half_widths[0] / device.period}
    leaves = LEAVES_PER_SITE * sum(1 + each.sidebands for each in domains.values())
    return _table(barriers, domains, leaves, **entries)


def given_table(barriers: Sequence[UniformBarrier], **entries: Any) -> Table:
    """The same for fluxes that only NumPy knows, and that are polynomials between their corners. See `fill_given`."""
    domains, given = {}, []
    for each in dict.fromkeys(barriers):
        low, high = each.field_limits()
        edges = np.unique(np.clip([low, high, *each.corners()], low, high))
        fields = between(edges[:, None], np.append(edges[1:], high)[:, None], NODES)
        rates = each.fluxes(fields.ravel()) / each.device.dopings[each.barrier : each.barrier + 2, None]
        domains[each.barrier] = Domain(low, high, edges.tolist())
        given.append(rates.reshape(2, -1, ORDER).swapaxes(0, 1))
    values = np.concatenate(given)
    return _table(barriers, domains, len(values), tolerance=inf, u_resolution=inf, given=values, **entries)


def _table(barriers: Sequence[UniformBarrier], domains: dict[int, Domain], leaves: int, **fields: Any) -> Table:
    fields |= {"device": barriers[0].device, "components": 2, "narrowest": NARROWEST}
    return new_table([each.barrier for each in barriers], domains, leaves + SPARE_LEAVES, **fields)


def fill_given(table: Table, site: Site, cell: Cell, values: Vector) -> float:
    first = 2 * ORDER * corners_below(table, site, cell.u_low)
    for component in range(2):
        store(values, component * ORDER, load(table.given, first + component * ORDER))
        table.scales[component] = 1.0
    return Coverage.ALL.value


def filling_with(rates: Rates) -> Callable[..., float]:
    def fill(table: Table, site: Site, cell: Cell, values: Vector) -> float:
        for node in range(ORDER):
            field = between(cell.u_low, cell.u_high, table.nodes[node])
            values[node], values[ORDER + node] = rates(table, site, field)
        first, second = lane_sum(abs(load(values, 0))) / ORDER, lane_sum(abs(load(values, ORDER))) / ORDER
        if isnan(first):
            return Coverage.NONE.value if isnan(values[0]) and isnan(values[ORDER - 1]) else Coverage.PART.value
        first_unit, second_unit, least = 1.0, 1.0, 1e-300
        if site.sides != BETWEEN_WELLS:  # a contact's supply can dwarf a well's, so each counts in its value at 0
            at_zero, least = rates(table, site, 0.0 * field), CONTACT_FLOOR
            first_unit, second_unit = at_zero[0] if at_zero[0] > 0 else 1.0, at_zero[1] if at_zero[1] > 0 else 1.0
        size = first / first_unit + second / second_unit + least
        table.scales[0], table.scales[1] = size * first_unit, size * second_unit
        return Coverage.ALL.value

    return fill


def neutral_rates(form: Form) -> Rates:
    opposed = compiled_fluxes(form)

    @routine
    def dark(table: Table, site: Site, field: float) -> tuple[float, float]:
        device, barrier, fields = table.device, site.layer, Fields(field, field, field)
        left, right = well_at(device, barrier), well_at(device, barrier + 1)
        junction = junction_at(device, site.sides, barrier, left.neutral_potential, right.neutral_potential, fields)
        forward, backward, _, _ = opposed(device, junction, NO)
        return forward / left.doping, backward / right.doping

    @routine
    def rates(table: Table, site: Site, field: float) -> tuple[float, float]:
        device, order, forward, backward = table.device, site.sidebands, 0.0, 0.0
        for number in range(-order, order + 1):
            weight = device.sideband_weights[site.layer * (order + 1) + abs(number)] if order else 1.0
            own = dark(table, site, field + number * device.photon / device.periods[site.layer])
            forward, backward = forward + weight * own[0], backward + weight * own[1]
        return forward, backward

    return rates
