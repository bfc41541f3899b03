"""Measures a motion beyond the end of its run, and decides its kind.

An orbit is measured over one period. A motion without one is observed until its Lyapunov exponents name it and its
figures have converged.
"""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from slsim.errors import SolverError
from slsim.native.formula import Real, Vector
from slsim.progress import Poll
from slsim.solvers.attractors.classifier import Attractor
from slsim.solvers.attractors.lyapunov import Exponents
from slsim.solvers.attractors.motion import CHAOTIC_GROWTH, MotionKind, aperiodic_kind, is_locking, vectors_needed
from slsim.solvers.attractors.periodic import Cycle
from slsim.solvers.attractors.recurrence import FEWEST_APERIODIC, Span
from slsim.solvers.attractors.section import MOST_VALUES
from slsim.studies.device.experiment import Experiment
from slsim.studies.motion.exponents import MOST_STEPS, orbit_exponents
from slsim.studies.motion.observation import Observation
from slsim.studies.motion.oscillation import (
    MOST_SAMPLES,
    CurrentFigures,
    Oscillation,
    measure_aperiodic,
    measure_period,
)
from slsim.studies.motion.oscillator import measure_oscillator
from slsim.studies.motion.section import Section, last_period, section_of_orbit, section_of_run
from slsim.studies.motion.winding import own_cycles

FEWEST_BLOCKS = 4
"""A motion without a period is observed for at least FEWEST_BLOCKS blocks of FEWEST_APERIODIC returns."""

FEWEST_OWN_CYCLES = 48
"""A motion is not called a torus before the device has made FEWEST_OWN_CYCLES cycles of its own. Under a fast sine,
many returns may cover only a turn or two of a spiral."""

RUNS_TO_MEASURE, RUNS_TO_NAME = 4, 16
"""After the first FEWEST_BLOCKS blocks, the observation ends at the latest when it has taken RUNS_TO_MEASURE × the
steps of the run, or RUNS_TO_NAME × those steps while the kind of motion is unknown. It also ends after MOST_STEPS
steps, which is the only limit on the steps of a motion that is locking, or once its returns hold MOST_VALUES
numbers."""


@dataclass(frozen=True)
class Motion:
    """`state` says what the run has reached, and `kind` what it is on its way to or has reached."""

    state: str
    kind: MotionKind = "unknown"
    current: CurrentFigures | None = None
    oscillation: Oscillation | None = None
    section: Section | None = None
    exponents: Exponents | None = None
    observed: float = 0.0
    """For how long after the end it was followed before its kind was known."""
    oscillator: dict[str, Any] = field(default_factory=dict)

    @property
    def wave(self) -> str:
        return self.oscillation.wave if self.oscillation else "none"


def stationary_motion(current: Real) -> Motion:
    return Motion("stationary", "stationary", CurrentFigures(current, current, current))


def analyse_motion(experiment: Experiment, attractor: Attractor, steps: int, exponents: int, poll: Poll) -> Motion:
    """Describe the motion of a run that has taken `steps` steps, and leave the experiment where it stands.

    An orbit comes with `exponents` Lyapunov exponents. If `steps` is 0, a motion without a period is not observed.
    """
    if attractor.fixed_point:
        return stationary_motion(experiment.model.sign * attractor.fixed_point.total_current)
    if attractor.cycle:
        return _periodic(experiment, attractor.cycle, exponents, poll)
    motion = Motion("unsettled")
    if attractor.span and steps:
        # If it leaves the model after the end, the run itself is sound, but has not settled into anything that lasts.
        with suppress(SolverError), experiment.looking_ahead():
            motion = _aperiodic(experiment, attractor, attractor.span, steps, exponents, poll)
    if motion.section:
        return motion
    cycle = motion.oscillation.cycle() if motion.oscillation and not experiment.drive.amplitude else None
    return replace(motion, section=section_of_run(experiment, cycle))


def _periodic(experiment: Experiment, cycle: Cycle, exponents: int, poll: Poll) -> Motion:
    with experiment.looking_ahead():
        if not cycle.passage:
            experiment.move_to(cycle.orbit.time, cycle.orbit.nodes[0])
            experiment.run_to(cycle.orbit.time + 1.25 * cycle.period, poll)  # for its returns
        returns = last_period(experiment, cycle.period)
        found = measure_period(experiment, returns, cycle.period, (cycle.passage or cycle.orbit).steps, poll)
        section = section_of_orbit(experiment, returns, found.period, found.multiplicity)
        spectrum = orbit_exponents(experiment, cycle.orbit, exponents, poll)
    kind: MotionKind = "periodic" if cycle.attracts else "unknown"
    motion = Motion("periodic" if cycle.is_reached else "unsettled", kind, found.current, found, section, spectrum)
    return replace(motion, oscillator=measure_oscillator(experiment, cycle.orbit, cycle.mesh, poll))


def _aperiodic(experiment: Experiment, attractor: Attractor, span: Span, steps: int, wanted: int, poll: Poll) -> Motion:
    """Observe block after block, until the motion locks, or is named and measured, or the steps allowed are used up."""
    trajectory, section, first_step = experiment.trajectory, experiment.section, experiment.trajectory.steps
    block = span.duration * FEWEST_APERIODIC / span.returns
    count = min(2 * span.steps, MOST_SAMPLES) | 1  # an odd number meets a sine at ever new phases
    observation = Observation(experiment, experiment.time, block / count, keeps_shapes=True)
    returns, next_try = list[Vector](), 0.0
    tangents = experiment.carry_tangents(vectors_needed(trajectory.system))
    greatest_growth, omega, cycles, counted_at = 0.0, experiment.drive.angular_frequency, 0.0, 0
    while True:
        seen = section.count
        observation.extend(count, poll)
        returns.extend(section.latest(section.count - seen).states[::-1])
        greatest_growth = max(greatest_growth, tangents.growth[0] if tangents else 0.0)
        blocks, cycle = observation.count // count, None
        if blocks >= next_try:  # a close return on a torus stays, and is costly to refute
            cycle, next_try = experiment.classifier.oscillation(poll, only_periodic=True).cycle, 1.25 * blocks
        if cycle and cycle.attracts:
            if greatest_growth > CHAOTIC_GROWTH:  # another run would leave the chaos at another time
                chaos = measure_aperiodic(observation, on_torus=False)
                return Motion("aperiodic", "chaotic", chaos.current, chaos, observed=observation.duration)
            return replace(_periodic(experiment, cycle, wanted, poll), state="unsettled", observed=observation.duration)
        if section.count == seen or tangents is None:  # the motion has died out
            return Motion("unsettled")
        if blocks < FEWEST_BLOCKS or (exponents := tangents.exponents()) is None:
            continue
        kind = aperiodic_kind(exponents, np.array(returns))
        if kind == "quasi-periodic" and omega:
            if cycles < FEWEST_OWN_CYCLES and observation.count > 1.5 * counted_at:  # counting is slow
                cycles, counted_at = own_cycles(measure_aperiodic(observation, True), omega), observation.count
            kind = "unknown" if cycles < FEWEST_OWN_CYCLES else kind
        runs = RUNS_TO_NAME if kind == "unknown" else RUNS_TO_MEASURE
        allowed = MOST_STEPS if is_locking(exponents) else min(runs * steps, MOST_STEPS)
        is_over = trajectory.steps - first_step >= allowed or len(returns) * returns[0].size > MOST_VALUES
        if kind == "unknown" and not is_over:
            continue
        if kind == "unknown" and (attractor.state == "unsettled" or is_locking(exponents)):
            return Motion("unsettled")
        oscillation = measure_aperiodic(observation, on_torus=kind == "quasi-periodic")
        if kind == "chaotic" or oscillation.is_precise or is_over:
            return Motion("aperiodic", kind, oscillation.current, oscillation, observed=observation.duration)
