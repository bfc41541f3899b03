"""The expansion for a form of tunneling in which three barrier edges count.

The junction's own edges multiply the reference's rate by a smooth factor ρ(ε). Over a *span* of energy that covers the
supply, ρ is taken as Newton's interpolating polynomial Σ_k ρ_k N_k(p). Here p runs from −1 to 1 over the span, and
N_k = Π_(j<k) 2(p − p_j). W_k is Φ with N_k under the integral. Each term takes one more sample of ρ, and between
nearly neutral wells two or three are enough. ρ is the junction's coupling over the reference's, and the latter is read
from a table of its own. The field models use the same integral, with ρ = 1 alone.
"""

from collections.abc import Callable
from math import nan

import numpy as np

from slsim.models.full_current.batch import STILL, Batch, first_reader, is_among, junctions_at, weight_of
from slsim.models.full_current.supplies import NEGLECTED, SUMS, Expansion, add_panel, panel_for_nodes, with_levels
from slsim.models.tables.growth import Coverage, between
from slsim.models.tables.table import ORDER, Cell, Site, Table, curve_at, visit_variant
from slsim.native.formula import (
    LANES,
    Real,
    Vector,
    any_lane,
    block,
    columns,
    formula,
    load,
    maximum,
    minimum,
    routine,
    store,
    where,
)
from slsim.physics.device import Device
from slsim.physics.fluxes import energy_range, opacity, valence_edge
from slsim.physics.form import Form
from slsim.physics.junctions import Fields, Junction, band_profile, headroom, higher_bottom, lowest_edge
from slsim.physics.panels import lane_rule
from slsim.physics.tunneling import spectral_rate
from slsim.physics.wells import NEGLIGIBLE_TAIL

POINTS = -np.cos(np.pi * (np.array([3, 7, 0, 5, 1, 4, 6, 2]) + 0.5) / ORDER)
"""The p_j, which a table has as `given`. They are Chebyshev points in Leja's order, so the first few are spread well."""

VARIANTS, SHORTEST_SPAN, SPAN_RATIO = 10, 1 / 64, 1.5
"""The span of variant v is SHORTEST_SPAN × SPAN_RATIO^v × the barrier's height."""
SAMPLED_TAIL = 12.0
"""A span reaches SAMPLED_TAIL × kT past the higher Fermi level. Little weight lies beyond, so ρ may be extrapolated."""
CLEARANCE = 1.5
"""The barriers' edges, where ρ is singular, must be at least CLEARANCE × the span above the band bottom."""
OSCILLATING_FALL = 0.3
"""With unequal masses, a term is taken to be up to OSCILLATING_FALL × the one before."""
SLOPE_SLACK = 1.0
"""The derivatives of ρ, times the field's scale, are expanded to SLOPE_SLACK × the table's tolerance."""


@formula
def _room_in_gap(device: Device, junction: Junction, span: Real, reach: Real) -> Real:
    """It is positive if the barrier's gap holds the span, and the energies up to `reach` above the higher band bottom.

    An integral ends at the edges of its own junction's gap, for which no smooth factor ρ can make up.
    """
    bottom = higher_bottom(junction)
    return minimum(
        bottom - valence_edge(device, junction), lowest_edge(junction) - bottom - maximum(reach, CLEARANCE * span)
    )


@formula
def _span_of(table: Table, site: Site) -> float:
    span = SHORTEST_SPAN * table.device.barrier_height
    for _ in range(site.variant):
        span *= SPAN_RATIO
    return span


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
            uniform = band_profile(device, table.sides, site.layer, u, u, Fields(u, u, u))
            junction = with_levels(uniform, u, u, -u * device.periods[site.layer])
            if not _room_in_gap(device, junction, span, span) > 0:
                return Coverage.PART.value
            strength = coupling(device, junction, _energy_at(junction, span, load(table.given, 0))).strength
            store(values, node * ORDER, 1.0 / strength)
        store(table.scales, 0, minimum(load(values, 0), load(values, (ORDER - 1) * ORDER)))
        for k, column in enumerate(columns(values, 0)):
            store(values, k * ORDER, column)
        return Coverage.ALL.value

    return fill


def by_energy(form: Form) -> Expansion:
    coupling, parity_matters = form.coupling, form.parity_matters

    @formula
    def choose(device: Device, junction: Junction, fermi: Real) -> tuple[Real, Real, Real]:
        kT, fermi = device.thermal_energy, maximum(fermi, 0.0)
        needed, variant, span = (
            fermi + SAMPLED_TAIL * kT,
            0.0 * fermi,
            0.0 * fermi + SHORTEST_SPAN * device.barrier_height,
        )
        for _ in range(1, VARIANTS):
            if not any_lane(needed > span):
                break
            variant, span = where(needed > span, variant + 1.0, variant), where(needed > span, SPAN_RATIO * span, span)
        room = _room_in_gap(device, junction, span, fermi + (NEGLIGIBLE_TAIL + opacity(device, junction.barrier)) * kT)
        is_smooth = not parity_matters or device.mass_ratio == 1  # with two kinds of B, ρ would jump from line to line
        return variant, span, minimum(room, span - needed if is_smooth else 0.0 * needed)

    @formula
    def strength_at(batch: Batch, start: int, move: int, k: int) -> Real:
        """A single barrier, such as a contact's, needs many points. So its lanes take all of them at once."""
        points = batch.reference_table.given
        if batch.count > 1:
            junction = junctions_at(batch, block(start), move)
            return coupling(
                batch.device, junction, _energy_at(junction, batch.places[block(start)], points[k])
            ).strength
        if k == 0:
            single = junctions_at(batch, start, move)
            energies = _energy_at(single, batch.places[start], load(points, 0))
            store(batch.work, move * LANES, coupling(batch.device, single, energies).strength)
        return 0.0 * load(points, 0) + batch.work[move * LANES + k]

    @formula
    def weigh(batch: Batch, start: int) -> int:
        """The terms end when the next would be small in every lane. Those of ρ end alike with and without its slopes."""
        at, table, weights, device = block(start), batch.reference_table, batch.weights, batch.device
        readers, points, tolerance = at + first_reader(batch), table.given, batch.supply_table.tolerance
        u = where(is_among(batch.count - start), batch.u[at] + 0.0 * batch.sizes[at], nan)
        visit_variant(table, readers, min(batch.count - start, LANES), batch.variants[at], u, 0.0 * u)
        still, ratio, own_terms = junctions_at(batch, at, STILL), 0.0 * u, 0
        # The terms fall as the distance of the nearest edge says, unless B oscillates with the energy.
        fall = batch.places[at] / (4.0 * (lowest_edge(still) - _energy_at(still, batch.places[at], 1.0)))
        fall = maximum(fall, 0.0 if device.mass_ratio == 1 else OSCILLATING_FALL)
        for k in range(ORDER):
            (inverse, inverse_slope), is_done = curve_at(table, readers, k, u), k > 0
            plain = inverse
            for move in range(batch.moves + 1):
                strength = strength_at(batch, start, move, k)
                if move == STILL:
                    plain, ratio = strength, ratio if k else strength * inverse
                    term = strength * inverse - 1.0
                else:
                    rise = (still.right_bottom - junctions_at(batch, at, move).right_bottom) / device.periods[
                        still.barrier
                    ]
                    term = ((strength - plain) * inverse + plain * inverse_slope * rise) * (1 / batch.field_step)
                before = 0.0 * term
                for j in range(k):  # a divided difference
                    before = load(weights, weight_of(j, move))
                    term = (term - before) * (0.5 / (points[k] - points[j]))
                store(weights, weight_of(k, move), term)
                allowed = tolerance * (SLOPE_SLACK / table.u_resolution if move else NEGLECTED) * ratio
                is_small = not any_lane(fall * (abs(term) + fall * abs(before)) > allowed)
                if move == STILL and k and is_small and not own_terms:
                    own_terms = k + 1
                is_done = is_done and (is_small if move else own_terms > 0)
            if is_done:
                break
        for unused in range(own_terms or ORDER, k + 1):  # these serve only the slopes
            store(weights, weight_of(unused, STILL), 0.0 * ratio + 1e-100)
        store(weights, 0, where(abs(load(weights, weight_of(k, STILL))) * fall < tolerance * ratio, ratio, nan))
        return k + 1

    @routine
    def integrate(table: Table, site: Site, junction: Junction, sums: Vector) -> bool:
        device, bottom, span = table.device, higher_bottom(junction), _span_of(table, site)
        if (
            not (
                headroom(junction)
                if table.components == 1
                else _room_in_gap(device, junction, span, junction.right_fermi - bottom)
            )
            > 0
        ):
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

    return Expansion(VARIANTS, choose, weigh, integrate, decay=0.25)
