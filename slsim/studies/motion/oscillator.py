"""An oscillation as an engineer measures it: its linewidth, its tuning, its locking range and its power."""

import math
from typing import Any

from slsim.errors import SolverError
from slsim.models.model import model_library
from slsim.models.setup import Setup
from slsim.physics import units
from slsim.progress import Poll
from slsim.solvers.orbits.shooting import Mesh, Orbit
from slsim.solvers.orbits.timing import orbit_timing
from slsim.studies.device.experiment import Experiment
from slsim.studies.reported import OSCILLATOR

RTOL = 1e-6
"""The period along which the adjoint runs is integrated with at most this tolerance."""

SLOW_MULTIPLIER, MOST_PHASE_VARIANCE = 0.9, 0.1
"""The linear theory needs an orbit that a disturbance soon leaves again, and a phase that meanwhile hardly diffuses.
The second is in rad², within a period or within the time in which the orbit's slowest mode relaxes."""

CAVEATS = {
    "near-bifurcation": "the orbit lies beside a bifurcation. The linear theory of its timing then holds only for very "
    "small signals and weak noise",
    "broad-line": "the line is not narrow, so the linear theory of the linewidth fails. Measure it with [noise]",
    "unsolved": "the gradient of the orbit's timing did not converge, so the oscillator has no figures",
    "no-period": "there is no periodic orbit, so the oscillator has no figures",
    "sine": "the sine fixes the timing, so the oscillator has no figures. They are those of the free-running device",
    "noise": "a run with noise has no orbit, so the oscillator has no figures. Turn [noise] off: the linewidth counts "
    "the shot noise anyway",
}
DOUBTS = ("near-bifurcation", "broad-line", "unsolved")
"""The caveats that a periodic point of a sweep can have."""


def blank_figures(setup: Setup) -> dict[str, Any]:
    """Give the figures of a run that has no free orbit, with the reason."""
    if not setup.config.has_oscillator:
        return {}
    table, noise = setup.config.transient, setup.config.noise
    caveat = "noise" if noise and noise.is_on else "sine" if table and table.ac_amplitude_V else "no-period"
    return {each.name: math.nan for each in OSCILLATOR if each.when and each.when(setup)} | {
        "oscillator_caveat": caveat
    }


def measure_oscillator(experiment: Experiment, orbit: Orbit, mesh: Mesh, poll: Poll) -> dict[str, Any]:
    """Give the figures of a stable orbit by their names. `mesh` is the orbit itself, or a better picture of it."""
    setup, model, found = experiment.setup, experiment.model, blank_figures(experiment.setup)
    if not found or experiment.drive.amplitude:
        return found
    rtol, noise = min(orbit.rtol, experiment.trajectory.rtol, RTOL), model_library(setup, noisy=True)
    try:
        timing = orbit_timing(experiment.shooter(poll), mesh, rtol, noise)
    except SolverError:
        return found | {"oscillator_caveat": "unsolved"}
    frequency, multiplier = 1 / mesh.period, abs(orbit.multipliers[0])
    is_near, is_broad = multiplier > SLOW_MULTIPLIER, False
    if not experiment.drive.fixed_current:
        found["tuning"] = model.sign * frequency * timing.mean_response * units.VOLT / units.MHZ
        found["locking_range"] = frequency * timing.response_amplitude * units.VOLT / units.MHZ
        # Where the period grows without bound, the voltage of a single well would change it by its own size.
        is_near |= abs(timing.mean_response * mesh.source) > setup.device.wells
    if setup.area:
        linewidth = math.tau * frequency**2 * timing.diffusion / setup.area
        found["linewidth"] = linewidth / units.MHZ * 1e6
        damping = -math.log(max(multiplier, 1 / math.e))
        is_broad = math.tau * linewidth * mesh.period > MOST_PHASE_VARIANCE * damping
    if ohms := setup.config.circuit.series_resistance_ohm:
        amperes = model.current_density(timing.current_amplitude) * setup.area_cm2
        found["power"] = 10 * math.log10(amperes**2 * ohms / 2 / 1e-3)
    return found | {"oscillator_caveat": "near-bifurcation" if is_near else "broad-line" if is_broad else ""}


def doubt_warnings(counts: dict[str, int], rows: str) -> list[str]:
    """`counts` says how many of the `rows` have each caveat."""
    return [f"At {counts[word]} of the {rows} ({word}), {CAVEATS[word]}." for word in DOUBTS if counts.get(word)]
