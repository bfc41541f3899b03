"""The expansion for a form of tunneling in which three barrier edges count.

The junction's own edges multiply the reference's rate by a smooth factor ρ(ε). Over a *span* of energy that covers the
supply, ρ is taken as Newton's interpolating polynomial Σ_k ρ_k N_k(p). Here p runs from −1 to 1 over the span, and
N_k = Π_(j<k) 2(p − p_j). W_k is Φ with N_k under the integral. Each term takes one more sample of ρ, and between
nearly neutral wells two or three are enough. ρ is the junction's coupling over the reference's, and the latter is read
from a table of its own. The field models use the same integral, with ρ = 1 alone.
"""

from collections.abc import Callable
from math import exp, log, nan

import numpy as np

from slsim.models.batch import STILL, Batch, in_all_lanes, is_among, junctions_at, sides_at, u_of, weight_of
from slsim.models.full_current.supplies import NEGLECTED, SUMS, Expansion, add_panel, panel_for_nodes, with_levels
from slsim.models.tables.growth import Coverage, between
from slsim.models.tables.table import ORDER, Cell, Site, Table, curve_at, visit_variant
from slsim.native.formula import (
    LANES,
    Real,
    Vector,
    any_lane,
    block,
    formula,
    load,
    maximum,
    minimum,
    routine,
    sqrt,
    store,
    where,
)
from slsim.physics.device import Device
from slsim.physics.fluxes import energy_range, opacity, valence_edge
from slsim.physics.form import Form
from slsim.physics.junctions import BETWEEN_WELLS, Fields, Junction, band_profile, headroom, higher_bottom, lowest_edge
from slsim.physics.panels import lane_rule
from slsim.physics.tunneling import spectral_rate
from slsim.physics.wells import NEGLIGIBLE_TAIL

POINTS = -np.cos(np.pi * (np.array([3, 7, 0, 5, 1, 4, 6, 2]) + 0.5) / ORDER)
"""The p_j, a table's `given`. They are Chebyshev points in Leja's order, so the first few are spread well."""

SPANS, SHORTEST_SPAN, SPAN_RATIO = 10, 1 / 64, 1.5
"""The span of variant v is SHORTEST_SPAN × SPAN_RATIO^v × the barrier's height."""
SAMPLED_TAIL = 12.0
"""A span reaches SAMPLED_TAIL × kT past the higher Fermi level. Little weight lies beyond, so ρ may be extrapolated."""
CLEARANCE = 1.5
"""The barriers' edges, where ρ is singular, must be at least CLEARANCE × the span above the band bottom."""
OSCILLATING_FALL = 0.5
"""With unequal masses, a term is taken to be up to OSCILLATING_FALL × the one before."""
SLOPE_SLACK = 10.0
"""The derivatives of ρ, times a resonance's width, are expanded to SLOPE_SLACK × the table's tolerance."""


@formula
def _room_in_gap(device: Device, junction: Junction, span: Real, reach: Real) -> Real:
    """It is positive if the barrier's gap holds the span, and energies up to `reach` above the higher band bottom.

    An integral ends at the edges of its own junction's gap, for which no smooth factor ρ can make up.
    """
    bottom, needed = higher_bottom(junction), maximum(reach, CLEARANCE * span)
    return minimum(bottom - valence_edge(device, junction), lowest_edge(junction) - bottom - needed)


@formula
def _span_of(table: Table, site: Site) -> float:
    return float(SHORTEST_SPAN * table.device.barrier_height * exp(site.variant * log(SPAN_RATIO)))


@formula
def _energy_at(junction: Junction, span: Real, point: Real) -> Real:
    return higher_bottom(junction) + span * (0.5 + 0.5 * point)


def reference_filler(form: Form) -> Callable[..., float]:
    coupling = form.coupling

    def fill(table: Table, site: Site, cell: Cell, values: Vector) -> float:
        """Component k is one over the reference's coupling at p_k."""
        device, span = table.device, _span_of(table, site)
        for node in range(ORDER):
            u = between(cell.u_low, cell.u_high, table.nodes[node])
            uniform = band_profile(device, site.sides, site.layer, u, u, Fields(u, u, u))
            junction = with_levels(uniform, u, u, -u * device.periods[site.layer])
            if not _room_in_gap(device, junction, span, span) > 0:
                return Coverage.PART.value
            strength = coupling(device, junction, _energy_at(junction, span, load(table.given, 0))).strength
            store(table.scales, 0, 1.0 / strength)
            for k in range(ORDER):
                values[k * ORDER + node] = table.scales[k]
        return Coverage.ALL.value

    return fill


def by_energy(form: Form) -> Expansion:
    coupling, parity_matters = form.coupling, form.parity_matters

    @formula
    def choose(device: Device, junction: Junction, fermi: Real) -> tuple[Real, Real, Real]:
        kT, fermi, variant = device.thermal_energy, maximum(fermi, 0.0), 0.0 * fermi
        needed, span = fermi + SAMPLED_TAIL * kT, variant + SHORTEST_SPAN * device.barrier_height
        for _ in range(1, SPANS):
            if not any_lane(needed > span):
                break
            variant, span = where(needed > span, variant + 1.0, variant), where(needed > span, SPAN_RATIO * span, span)
        room = _room_in_gap(device, junction, span, fermi + (NEGLIGIBLE_TAIL + opacity(device, junction.barrier)) * kT)
        is_smooth = not parity_matters or device.mass_ratio == 1  # with two kinds of B, ρ would jump from line to line
        return variant, span, minimum(room, span - needed if is_smooth else 0.0 * needed)

    @formula
    def couple_contact(batch: Batch, at: int) -> None:
        """Put a contact's couplings into `work` [k, move, lane]. It needs many points, so they take the lanes."""
        for move in range(batch.moves + 1):
            junction = junctions_at(batch, at, move, sides_at(batch, at))
            energies = _energy_at(junction, batch.places[at], load(batch.reference_table.given, 0))
            store(batch.terms, 0, coupling(batch.device, junction, energies).strength)
            for k in range(ORDER):
                batch.work[weight_of(k, move) + at % LANES] = batch.terms[k]

    @formula
    def weigh(batch: Batch, start: int) -> None:
        """A barrier's sum ends when its next term would be small. That of ρ ends alike with or without slopes."""
        at, table, weights, tolerance = block(start), batch.reference_table, batch.weights, batch.supply_table.tolerance
        readers, still, span = at + batch.first, junctions_at(batch, at, STILL), batch.places[at]
        u = where(is_among(batch.count - start), batch.u[at] + 0.0 * batch.sizes[at], nan)
        visit_variant(table, readers, min(batch.count - start, LANES), batch.variants[at], u, 0.0 * u)
        for end in (0, batch.count - 1):
            if start <= end < start + LANES and sides_at(batch, end) != BETWEEN_WELLS:
                couple_contact(batch, end)
        # The ratio of one term to the one before is set by the distance of the nearest edge, unless B oscillates.
        fall = span / (4.0 * (lowest_edge(still) - _energy_at(still, span, 1.0)))
        fall = maximum(fall, 0.0 if batch.device.mass_ratio == 1 else OSCILLATING_FALL)
        ratio, is_bulk = u, batch.sides[readers] <= BETWEEN_WELLS
        terms = exact_terms = in_all_lanes(1.0)
        is_open = value_is_open = u >= u
        roughly = NEGLECTED * sqrt(tolerance)
        for k in range(ORDER):
            (inverse, inverse_slope), plain, goes_on = curve_at(table, readers, k, u), u, value_is_open
            for move in range(batch.moves + 1):
                junction, before = junctions_at(batch, at, move), 0.0 * u
                strength = load(batch.work, weight_of(k, move))
                if any_lane(is_open & is_bulk):
                    energy = _energy_at(junction, span, table.given[k])
                    strength = where(is_bulk, coupling(batch.device, junction, energy).strength, strength)
                if move:
                    change_of_u = u_of(batch, junction) - u_of(batch, still)
                    term = ((strength - plain) * inverse + plain * inverse_slope * change_of_u) * (1 / batch.field_step)
                else:
                    plain, term, ratio = strength, strength * inverse - 1.0, ratio if k else strength * inverse
                for j in range(k):  # a divided difference
                    before = load(batch.work, weight_of(j, move))
                    term = (term - before) * (0.5 / (table.given[k] - table.given[j]))
                store(batch.work, weight_of(k, move), term)
                store(weights, weight_of(k, move), term if move else where(value_is_open, term, 0.0))
                allowed = tolerance * (SLOPE_SLACK / table.u_resolution if move else NEGLECTED) * ratio
                is_large = fall * (abs(term) + fall * abs(before)) > (allowed if k else 0.0 * allowed - 1.0)
                if move:
                    goes_on = goes_on | (is_large & is_open)
                else:
                    exact_terms = where(value_is_open & (abs(term) > roughly * ratio), k + 1.0, exact_terms)
                    goes_on = value_is_open = value_is_open & is_large
            terms, is_open = where(is_open, k + 1.0, terms), goes_on
            if not any_lane(is_open):
                break
        is_close = abs(load(weights, weight_of(k, STILL))) * fall < tolerance * ratio
        store(weights, 0, where(is_close, ratio, nan))
        store(batch.terms, 0, terms)
        store(batch.terms, LANES, exact_terms)

    @routine
    def integrate(table: Table, site: Site, junction: Junction, sums: Vector) -> bool:
        device, bottom, span = table.device, higher_bottom(junction), _span_of(table, site)
        room = _room_in_gap(device, junction, span, junction.right_fermi - bottom)
        if not (room if table.components > 1 else headroom(junction)) > 0:
            return False
        lower, upper = energy_range(device, junction)
        start = lower
        while start < upper:
            end = panel_for_nodes(table, junction, start, lower, upper)
            energy, widths = lane_rule(start, end, lower)
            term = widths * spectral_rate(device, junction, energy, coupling(device, junction, energy))
            for k in range(table.components):
                store(sums, SUMS + k * LANES, term)
                term = term * 2.0 * ((energy - bottom) * (2 / span) - 1.0 - table.given[k])
            add_panel(table, junction, energy, sums)
            start = end
        return True

    return Expansion(choose, weigh, integrate, decay=0.25)
