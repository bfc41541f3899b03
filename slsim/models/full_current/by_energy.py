"""The expansion for a form of tunneling in which three barrier edges count.

The junction's own edges multiply the reference's rate by a smooth factor ρ(ε). Over a *span* of energy that covers the
supply, ρ is taken as Newton's interpolating polynomial Σ_k ρ_k N_k(p). Here p runs from −1 to 1 over the span, and
N_k = Π_(j<k) 2(p − p_j). W_k is Φ with N_k under the integral. Each term takes one more sample of ρ, and between
nearly neutral wells two or three are enough. The field models use the same integral, with ρ = 1 alone.
"""

from math import nan

import numpy as np

from slsim.models.full_current.batch import ROW, STILL, Batch, field_step, is_asked, is_local, junctions_at
from slsim.models.full_current.supplies import SUMS, VARIANTS, Expansion, add_panel, panel_for_nodes, with_levels
from slsim.models.tables.table import ORDER, Site, Table
from slsim.native.formula import LANES, Real, Vector, block, formula, lane_max, maximum, minimum, routine, store, where
from slsim.physics.device import Device
from slsim.physics.fluxes import energy_range, opacity, valence_edge
from slsim.physics.form import Form
from slsim.physics.junctions import Fields, Junction, band_profile, higher_bottom, lowest_edge
from slsim.physics.panels import lane_rule
from slsim.physics.tunneling import spectral_rate
from slsim.physics.wells import NEGLIGIBLE_TAIL

POINTS = -np.cos(np.pi * (np.array([3, 7, 0, 5, 1, 4, 6, 2]) + 0.5) / ORDER)
"""The p_j, which a table has as `given`. They are Chebyshev points in Leja's order, so the first few are spread well."""

SHORTEST_SPAN, SPAN_RATIO = 1 / 32, 1.5
"""The span of variant v is SHORTEST_SPAN × SPAN_RATIO^v × the barrier's height."""
SAMPLED_TAIL = 12.0
"""A span reaches SAMPLED_TAIL × kT past the higher Fermi level. Little weight lies beyond, so ρ may be extrapolated."""
CLEARANCE = 1.5
"""The barriers' edges, where ρ is singular, must be at least CLEARANCE × the span above the band bottom."""
SLOPE_SLACK = 30.0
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


def by_energy(form: Form) -> Expansion:
    coupling, parity_matters = form.coupling, form.parity_matters

    @formula
    def choose(device: Device, junction: Junction, fermi: Real) -> tuple[Real, Real, Real]:
        kT, fermi, variant, rung = (
            device.thermal_energy,
            maximum(fermi, 0.0),
            0.0 * fermi,
            SHORTEST_SPAN * device.barrier_height,
        )
        needed, span = fermi + SAMPLED_TAIL * kT, variant + rung
        for number in range(1, VARIANTS):
            variant, span = where(needed > rung, number, variant), where(needed > rung, SPAN_RATIO * rung, span)
            rung *= SPAN_RATIO
        room = _room_in_gap(device, junction, span, fermi + (NEGLIGIBLE_TAIL + opacity(device, junction.barrier)) * kT)
        is_smooth = not parity_matters or device.mass_ratio == 1  # with two kinds of B, ρ would jump from line to line
        return variant, span, minimum(room, rung - needed if is_smooth else 0.0 * needed)

    @formula
    def ratio(table: Table, junction: Junction, span: Real, point: Real) -> Real:
        device, energy = table.device, higher_bottom(junction) + span * (0.5 + 0.5 * point)
        u = -junction.right_bottom / device.periods[junction.barrier]
        uniform = band_profile(device, table.sides, junction.barrier, u, u, Fields(u, u, u))
        reference = with_levels(uniform, u, u, junction.right_bottom)
        return coupling(device, junction, energy).strength / coupling(device, reference, energy).strength

    @routine
    def weigh(table: Table, batch: Batch, start: int) -> int:
        """The terms end when they are small in every lane. Those of ρ itself do so whether or not slopes are wanted."""
        at, weights, points, own_terms = block(start), batch.weights, table.given, 0
        plain = first = 0.0 * batch.u[at]
        for k in range(ORDER):
            is_done = k > 0
            for move in range(batch.moves + 1):
                sample = ratio(table, junctions_at(table, batch, start, move), batch.extents[at], points[k])
                if move == STILL:
                    plain, first = sample, first if k else sample
                term, before = (sample - plain) * (1 / field_step(table)) if move else sample - 1.0, 0.0 * sample
                for j in range(k):  # a divided difference
                    before = weights[at + (4 * j + move) * ROW]
                    term = (term - before) * (0.5 / (points[k] - points[j]))
                weights[at + (4 * k + move) * ROW] = term
                allowed = table.tolerance * (SLOPE_SLACK / table.u_resolution if move else 1.0) * first
                excess = where(is_asked(batch, start), abs(term) + 0.01 * abs(before) - allowed, 0.0)
                if lane_max(excess) > 0 and not (move == STILL and own_terms):
                    is_done = False
                elif move == STILL and k and not own_terms:
                    own_terms = k + 1
            if is_done:
                break
        for unused in range(own_terms or ORDER, k + 1):
            weights[at + 4 * unused * ROW] = 0.0 * first
        last = 0.0 * first if own_terms else abs(weights[at + 4 * k * ROW])
        weights[at] = where(last < table.tolerance * first, first, nan)
        return k + 1

    @routine
    def integrate(table: Table, site: Site, junction: Junction, sums: Vector) -> bool:
        device, bottom, span = table.device, higher_bottom(junction), SHORTEST_SPAN * table.device.barrier_height
        for _ in range(site.variant):
            span *= SPAN_RATIO
        reach = junction.right_fermi - bottom
        if (
            not (
                lowest_edge(junction) - bottom - max(reach, 0.0)
                if is_local(table)
                else _room_in_gap(device, junction, span, reach)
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

    return Expansion(choose, weigh, integrate, decay=0.25)
