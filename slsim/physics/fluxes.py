"""The energy integrals of Eqs. (1) to (3): where they run, where their panels end, and their sums."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from slsim.native.formula import Layers, Real, Vector, formula, lane_sum, lanes, maximum, minimum, routine, where
from slsim.physics import panels
from slsim.physics.bands import wave_number
from slsim.physics.device import Device, well_at
from slsim.physics.form import Form
from slsim.physics.forms import form_of
from slsim.physics.junctions import Junction, filled_to, headroom, higher_bottom, lowest_edge, without_idle_lines
from slsim.physics.panels import LANE_NODES, Index, clear_of_fermi_level, clear_of_pole, lane_rule
from slsim.physics.tunneling import spectral_rate
from slsim.physics.wells import SUPPLY_TAIL, occupation, supply

ROOT_RESOLUTION = 5e-4
"""Panels shrink towards a square-root edge, down to ROOT_RESOLUTION × the width of the integrand's narrowest feature.
The edge at the higher band bottom needs no shrinking, since the first panel's rule takes its square root out."""

FIRST_PANEL = 0.45
"""The first panel's rule brings the other singularities nearer, so its length is FIRST_PANEL × the usual one."""

RESONANT_SHORTENING = 0.17
"""On a resonance the poles of two lines coincide, which makes a panel's error a hundred times larger. To make up for
that, the panel's length is then (1 − RESONANT_SHORTENING) × the usual one."""

_ENERGIES = Junction._fields.index("barrier")
"""The fields `junction[:_ENERGIES]` may be arrays."""

CompiledFluxes = Callable[[Device, Junction, int], tuple[float, float, float, float]]


@formula
def valence_edge(device: Device, junction: Junction) -> Real:
    """The lower end of the barrier's gap. It rises above the band bottoms if the gap barely exceeds the height, or if
    a dilute emitter's band bends far."""
    return junction.edge - 1 / max(device.inverse_barrier_gap, 1e-30)


@formula
def opacity(device: Device, barrier: Layers) -> Real:
    """The largest 2αd. Up to the barrier's top the transmission grows by e^(2αd), which favours hot electrons. So the
    integral must reach 2αd kT further."""
    return 2 * device.barrier_widths[barrier] * math.sqrt(device.barrier_dispersion * device.barrier_height)


@formula
def energy_range(device: Device, junction: Junction) -> tuple[Real, Real]:
    """From the higher band bottom until the supply has died out, or to the lowest barrier edge."""
    died_out = filled_to(junction) + (SUPPLY_TAIL + opacity(device, junction.barrier)) * device.thermal_energy
    return maximum(higher_bottom(junction), valence_edge(device, junction)), minimum(died_out, lowest_edge(junction))


@formula
def _clear_of_side(device: Device, well: int, lines: int, bottom: Real, start: Real, resolution: Real) -> Real:
    """The length of the longest panel that one side's singularities allow: a well's lines, and the band bottom."""
    end = start + device.barrier_height
    levels = well_at(device, well).levels
    for index in range(lines):
        end = minimum(end, clear_of_pole(start, bottom + levels[index], device.half_widths[index]))
    # T has a square root at the band bottom. Where B has one too, their product is smooth.
    if lines == 0 or device.constant_confinement:
        end = where(start == bottom, end, minimum(end, clear_of_pole(start, bottom, resolution)))
    return end - start


@formula
def panel_end(device: Device, junction: Junction, start: Real, lower: Real, upper: Real) -> Real:
    """The end of the longest panel from `start`, in an integral from `lower` to `upper`."""
    line_width, barrier = device.half_widths[0], junction.barrier
    resolution = ROOT_RESOLUTION * minimum(line_width, upper - lower) + 1e-12 * device.barrier_height
    left = _clear_of_side(device, barrier, junction.left_lines, 0.0, start, resolution)
    right = _clear_of_side(device, barrier + 1, junction.right_lines, junction.right_bottom, start, resolution)
    shorter = minimum(left, right)
    length = shorter * (1 - RESONANT_SHORTENING * shorter / maximum(left, right))
    end = minimum(start + length, clear_of_pole(start, lowest_edge(junction), resolution))
    if device.inverse_barrier_gap > 0:
        end = minimum(end, clear_of_pole(start, valence_edge(device, junction), resolution))
    if device.mass_ratio != 1 and not device.constant_confinement:  # B then oscillates with kw
        width = max(well_at(device, barrier).width, well_at(device, barrier + 1).width)
        k = wave_number(device.well_dispersion, start - lower) + math.pi / width
        end = minimum(end, lower + k * k / device.well_dispersion)
    lower_fermi = minimum(junction.left_fermi, junction.right_fermi)
    end = clear_of_fermi_level(start, end, lower_fermi, device.thermal_energy, line_width)
    end = clear_of_fermi_level(start, end, filled_to(junction), device.thermal_energy, line_width)
    return where(start == lower, start + FIRST_PANEL * (end - start), end)


def opposed_fluxes(device: Device, junction: Junction) -> Vector:
    """The flux to the right and the flux to the left, as two rows, for a junction of arrays."""
    coupling = form_of(device).coupling
    junction = without_idle_lines(junction, np.min(junction.share, initial=1), np.max(junction.share, initial=0))
    energies = np.array(np.broadcast_arrays(*map(np.atleast_1d, junction[:_ENERGIES])), dtype=float)

    def chosen(which: Index | slice) -> Junction:
        return Junction._make([*energies[:, which], *junction[_ENERGIES:]])

    def integrands(which: Index, energy: Vector) -> tuple[Vector, ...]:
        local = chosen(which)
        rate = spectral_rate(device, local, energy, coupling(device, local, energy))
        return tuple(rate * supply(fermi - energy, device.thermal_energy) for fermi in local[:2])

    def next_edge(which: Index, start: Vector) -> Vector:
        return np.asarray(panel_end(device, chosen(which), start, lower[which], upper[which]))

    lower, upper = energy_range(device, chosen(slice(None)))
    return panels.integrate(integrands, next_edge, lower, upper)


@cache
def compiled_fluxes(form: Form) -> CompiledFluxes:
    """The counterpart of `opposed_fluxes` in compiled code, for one junction."""
    coupling = form.coupling

    @routine
    def fluxes(device: Device, whole: Junction, derive: int) -> tuple[float, float, float, float]:
        """Both fluxes and, if `derive`, the derivative of each by its Fermi level. They are NaN outside the model."""
        if not headroom(whole) > 0:
            return math.nan, math.nan, math.nan, math.nan
        junction, kT = without_idle_lines(whole, whole.share, whole.share), device.thermal_energy
        lower, upper = energy_range(device, junction)
        forward = backward = by_left = by_right = 0.0 * lanes(LANE_NODES)
        start = lower
        while start < upper:
            end = minimum(panel_end(device, junction, start, lower, upper), upper)
            energy, weights = lane_rule(start, end, lower)
            rate = weights * spectral_rate(device, junction, energy, coupling(device, junction, energy))
            left_depth, right_depth = junction.left_fermi - energy, junction.right_fermi - energy
            forward, backward = forward + rate * supply(left_depth, kT), backward + rate * supply(right_depth, kT)
            if derive:
                by_left = by_left + rate * occupation(left_depth, kT)
                by_right = by_right + rate * occupation(right_depth, kT)
            start = end
        return lane_sum(forward), lane_sum(backward), lane_sum(by_left), lane_sum(by_right)

    return fluxes
