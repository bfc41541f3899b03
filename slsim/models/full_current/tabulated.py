"""The full current through a barrier, from tables instead of an integral over energy.

The current is the flux that one side supplies, less the flux that the other sends back:

    J = Φ(u, x_left) − Φ(u, x_right),    Φ(u, x) = Σ_k ρ_k W_k(u, x).

u is the drop over one period, as a field, and x is a side's Fermi level above the higher band bottom. The weights W_k
are tabulated for a reference junction in the uniform field u (see `supplies.py`). ρ_k is the coupling of the actual
junction over that of the reference, at a few energies ε_k; it is 1 except in the microscopic model. The ε_k are spread
over a *span* of energy that covers the supply, and each of a ladder of spans has a table of its own. With
`mid_barrier`, the ρ_k are instead the powers of the barrier's edge, and each of a row of its ranges has a table.

Both sides read the same table, so equal Fermi levels give no current, whatever the table's error.
"""

from math import nan

from slsim.models.full_current import cells
from slsim.models.full_current.direct import BY_LEFT, BY_RIGHT, Current, Request, field_derivatives, moved_junction
from slsim.models.full_current.search import SPANS, cell_finder, lowest_fermi
from slsim.models.full_current.supplies import (
    Site,
    edge_offset,
    edge_powers,
    is_within_gap,
    last_term,
    sampled_energies,
    supply_size,
)
from slsim.models.tables.polynomials import Tables
from slsim.native.formula import LANES, ONE, ZERO, Real, Vector, formula, lane_sum
from slsim.physics.device import Device
from slsim.physics.fluxes import opacity
from slsim.physics.form import Form
from slsim.physics.junctions import Junction, higher_bottom

SHORTEST_SPAN, SPAN_RATIO = 1 / 32, 1.5
"""Span number k, from 0 on, covers an energy of SHORTEST_SPAN × SPAN_RATIO^k × the barrier's height."""
SAMPLED_TAIL = 12.0
"""A span reaches SAMPLED_TAIL × kT past the higher Fermi level. Little weight lies beyond, so ρ may be extrapolated."""
NEGLIGIBLE_TAIL = 24.0
"""Lowering a Fermi level by NEGLIGIBLE_TAIL × kT cuts the tail of its supply by a factor of more than 1e10."""
RATIO_SLACK = 3.0
"""ρ's last Chebyshev term may reach RATIO_SLACK × the tables' tolerance × ρ's mean, since the first neglected term
partly averages out in the integral."""
WIDEST_EDGE_RANGE, EDGE_GROWTH = 1 / 8, 1.4
"""A range of the edge has the width H × min(WIDEST_EDGE_RANGE, EDGE_GROWTH/2αd), where H is the barrier's height."""

FIELD_STEP = 2e-6
"""The step of forward differences in the field, against its scale. They serve only for what is nearly linear in it."""


@formula
def _site_of_edge(device: Device, request: Request, junction: Junction, fermi: float) -> tuple[int, Site]:
    """Give the number and the site of the table whose range holds the edge. The number is SPANS if none does."""
    edge_range = device.barrier_height * min(WIDEST_EDGE_RANGE, EDGE_GROWTH / opacity(device, junction))
    place = min(max(edge_offset(device, junction) / edge_range + (SPANS // 2 + 0.5), -1.0), float(SPANS))
    site = Site(request.sides, request.barrier, False, 0.0, edge_range, edge_range * (int(place) - SPANS // 2))
    return int(place) if place >= 0 else SPANS, site


@formula
def _site_of_energies(device: Device, request: Request, junction: Junction, fermi: float) -> tuple[int, Site]:
    """Give the number and the site of the shortest span that covers the supply. The number is SPANS if none does."""
    kT, number, energy_span = device.thermal_energy, 0, SHORTEST_SPAN * device.barrier_height
    while energy_span < max(fermi, 0.0) + SAMPLED_TAIL * kT and number < SPANS:
        number, energy_span = number + 1, SPAN_RATIO * energy_span
    # The integral ends at the lowest edge, which is not the reference's. So the supply must have died out before.
    reach = max(fermi, 0.0) + (NEGLIGIBLE_TAIL + opacity(device, junction)) * kT
    site = Site(request.sides, request.barrier, False, energy_span, 0.0, 0.0)
    return number if is_within_gap(device, junction, energy_span, reach) else SPANS, site


@formula
def _variables(device: Device, request: Request, junction: Junction, field: float) -> tuple[float, float, float]:
    """Give u, x_left and x_right."""
    bottom = higher_bottom(junction)
    u = field if request.local else -junction.right_bottom / device.periods[junction.barrier]
    return u, junction.left_fermi - bottom, junction.right_fermi - bottom


@formula
def _supplied(device: Device, pool: Vector, cell: Vector, u: float, x: float) -> tuple[Real, Real, Real]:
    """Give the weights W_k, and their derivatives by u and by x."""
    value, by_u, by_x = cells.evaluate(pool, cell, u, max(x, lowest_fermi(device)))
    size, slope = supply_size(x, device.thermal_energy)
    return size * value, size * by_u, size * by_x + slope * value


def tabulated_current(form: Form) -> Current:
    coupling, find, parity_matters = form.coupling, cell_finder(form), form.parity_matters
    by_edge = form.mid_barrier

    @formula
    def at_energies(device: Device, junction: Junction, site: Site) -> Real:
        return coupling(device, junction, sampled_energies(junction, site.energy_span)).strength

    strength, choose = (edge_powers, _site_of_edge) if by_edge else (at_energies, _site_of_energies)

    @formula
    def current(device: Device, tables: Tables, request: Request, junction: Junction, derive: int) -> float:
        """Give J, or NaN where the tables do not serve. With `derive`, its derivatives go to `integral_slopes`."""
        pool, slopes = tables.supply_pool, tables.integral_slopes
        first_table = int(tables.supply_roots[request.barrier])  # that of the shortest span, or 0 if there is none
        u, left, right = _variables(device, request, junction, request.fields.here)
        sign, higher, lower = (1.0, left, right) if left >= right else (-1.0, right, left)
        if request.local:
            number, site = 0, Site(request.sides, request.barrier, True, 0.0, 0.0, 0.0)
        else:
            number, site = choose(device, request, junction, higher)
        # With two kinds of B, ρ would jump from line to line.
        if first_table == 0 or number == SPANS or (not site.local and parity_matters and device.mass_ratio != 1):
            return nan
        kT = device.thermal_energy
        if kT == 0 and higher <= 0:
            return nan

        # The weights of the side with the higher Fermi level, less those of the other side unless it is empty.
        cells.make_room(pool)
        cell = find(device, pool, site, first_table + number, ZERO, u, max(higher, lowest_fermi(device)))
        if cell[cells.STATE] == cells.UNFIT:
            return nan
        weights, weights_by_u, by_higher = _supplied(device, pool, cell, u, higher)
        by_lower = 0.0 * weights
        if lower > min(higher, 0.0) - NEGLIGIBLE_TAIL * kT:
            other = find(device, pool, site, first_table + number, ONE, u, max(lower, lowest_fermi(device)))
            if other[cells.STATE] == cells.UNFIT:
                return nan
            returned, returned_by_u, by_lower = _supplied(device, pool, other, u, lower)
            weights, weights_by_u = weights - returned, weights_by_u - returned_by_u

        # ρ_k. Its last Chebyshev term tells whether LANES energies resolve ρ.
        inverse, reference_by_u = 0.0 * weights + 1.0, 0.0 * weights
        ratio = actual = inverse if site.local else strength(device, junction, site)
        if not (site.local or by_edge):
            reference, reference_by_u = cells.along_u(pool, cell, cells.ORDER, u)
            inverse = 1.0 / reference
            ratio = actual * inverse
            if not abs(last_term(ratio)) < RATIO_SLACK * pool[cells.TOLERANCE] * lane_sum(ratio) / LANES:
                return nan
        if derive:
            by_left, by_right = lane_sum(ratio * by_higher), -lane_sum(ratio * by_lower)
            slopes[BY_LEFT], slopes[BY_RIGHT] = (by_left, by_right) if sign > 0 else (-by_right, -by_left)
            by_u = sign * lane_sum(ratio * (weights_by_u - weights * reference_by_u * inverse))
            scale = device.half_widths[0] / device.period
            step = FIELD_STEP * (scale if junction.right_lines else min(scale, device.collector_critical_field))
            # A field moves u, both Fermi levels and the coupling. The chain rule adds these up.
            for which in field_derivatives(request):
                moved = moved_junction(device, request, which, step)
                next_u, next_left, next_right = _variables(device, request, moved, u + step)
                change = (
                    by_u * (next_u - u) + slopes[BY_LEFT] * (next_left - left) + slopes[BY_RIGHT] * (next_right - right)
                )
                if not site.local:
                    change += sign * lane_sum(weights * inverse * (strength(device, moved, site) - actual))
                slopes[which] = change / step
        return sign * lane_sum(ratio * weights)

    return current
