"""The current and the profiles in time, until the end of the run or until its motion is known."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from slsim.config.schema.grids import evenly_spaced
from slsim.config.schema.run_tables import Transient
from slsim.progress import Poll
from slsim.runs.job import Rows
from slsim.runs.study import Run
from slsim.solvers.snapshot import Snapshot, restore, save
from slsim.studies.device.driven_device import UNLIMITED
from slsim.studies.device.drives import transient_drive
from slsim.studies.device.experiment import Experiment
from slsim.studies.motion.domains import domain_profile
from slsim.studies.motion.exponents import check_exponent_count
from slsim.studies.transient.sampled_run import SampledRun
from slsim.studies.transient.summary import Summariser

FEWEST_STEPS_BETWEEN_CHECKS, CHECK_AFTER = 24, 1 / 6
"""A run that may stop early checks its state again after CHECK_AFTER × its steps so far, but after no fewer than
FEWEST_STEPS_BETWEEN_CHECKS steps."""

CHECK_LATER = 1.5
"""The run also checks once its time has grown by the factor CHECK_LATER, since near a stationary state a few steps
cover any time."""

CHAOS_WAIT = 4
"""Early chaos is often a transient. So a run that finds chaos after n steps analyses its motion again after
CHAOS_WAIT × n steps in all."""

_SAVED = {"next_check": "_next_check", "next_check_time": "_next_check_time", "next_analysis": "_next_analysis"}


class TransientJob(SampledRun):
    """Takes the samples, and at the end has the motion described."""

    def __init__(self, run: Run, table: Transient) -> None:
        self._experiment = experiment = Experiment(run.setup, transient_drive(run.setup, table))
        self._initial = run.fields
        if table.initial == "domains":
            self._initial = domain_profile(run.setup, experiment.drive, table.initial_wall)
        self._exponents = table.lyapunov_count if table.lyapunov else 0
        check_exponent_count("transient", self._exponents, experiment)
        super().__init__(run, table, experiment, "total current density")
        self._summariser = Summariser(table, experiment, self._initial)
        self._next_check = FEWEST_STEPS_BETWEEN_CHECKS if table.until == "settled" else UNLIMITED
        self._next_check_time, self._next_analysis, self._had_ended = math.inf, 0, False

    def _start(self) -> None:
        self._experiment.start(self._experiment.drive, self._initial)
        self._experiment.carry_tangents(self._exponents)

    def _advance(self, poll: Poll) -> Rows:
        if self._trace.complete or self._had_ended:
            self._final, self.done = self._summariser.describe(self._experiment.classifier.classify(poll), poll), True
            return {}
        return (self._is_time_to_check() and self._stop_if_settled(poll)) or self._next_samples()

    def snapshot(self) -> Snapshot:
        return super().snapshot() | save(self, _SAVED) if self._started else {}

    def restore(self, snapshot: Snapshot) -> None:
        super().restore(snapshot)
        if snapshot:
            restore(self, snapshot, _SAVED)
            self._had_ended = self._has_stopped_early()

    def _next_samples(self) -> Rows:
        experiment, times = self._experiment, self._trace.next_times()
        steps = min(self._steps_left(times[0]), self._next_check - experiment.trajectory.steps)
        frames = experiment.advance(self._table.duration_ns, steps, times, self._next_check_time)
        return {"time": self._trace.rows(times, frames)} if len(frames.states) else {}

    def _has_stopped_early(self) -> bool:
        """Tell whether the last row has been handed over, as in the checkpoint of a run that could not write its file.

        That row is the only one that comes before its place among the evenly spaced times.
        """
        table, taken = self._table, self._trace.taken
        last = float(evenly_spaced(0.0, table.duration_ns, table.samples, max(taken - 1, 0)))
        return last > self._experiment.time

    def _is_time_to_check(self) -> bool:
        """The checks go by steps and time alone, so the moment of stopping does not depend on the samples."""
        time, steps = self._experiment.time, self._experiment.trajectory.steps
        return (steps >= self._next_check or time >= self._next_check_time) and self._trace.next_times()[0] > time

    def _stop_if_settled(self, poll: Poll) -> Rows:
        """End the run here if its summary is known."""
        experiment, classifier, steps = self._experiment, self._experiment.classifier, self._experiment.trajectory.steps
        if experiment.time > experiment.drive.times[-1]:  # the waveform has ended
            may_analyse = steps >= self._next_analysis
            has_waited = may_analyse and classifier.has_waited_for_period()
            attractor = classifier.classify(poll, only_periodic=not has_waited)
            has_wall = may_analyse and self._summariser.moving_wall(poll) is not None
            if attractor.fixed_point or attractor.cycle or attractor.span or has_wall:
                final, section = self._summariser.describe(attractor, poll, not has_waited), experiment.section
                may_pass = final.found["motion"] == "chaotic" and section.count < section.capacity
                if final.found["state"] != "unsettled" and final.found["motion"] != "unknown" and not may_pass:
                    self._final, self.done = final, True
                    return {"time": self._last_row()}
                self._next_analysis = steps * (CHAOS_WAIT if may_pass else 2)
        self._next_check = steps + max(FEWEST_STEPS_BETWEEN_CHECKS, int(CHECK_AFTER * steps))
        self._next_check_time = CHECK_LATER * experiment.time
        return {}

    def _last_row(self) -> NDArray[Any]:
        """Give a sample at the moment of stopping, so that another run can go on from it."""
        now = np.array([self._experiment.time])
        return self._trace.rows(now, self._experiment.advance(now[0], 0, now))

    def _run_warnings(self) -> tuple[str, ...]:
        if math.isnan(onset := self._experiment.trajectory.onset):
            return ()
        return (
            f"At about {onset:.4g} ns the drive passes slowly through the onset of an oscillation. That grows from the "
            "error of the steps, as it does from noise in a sample. So its delay, and single samples after it, depend "
            "on the tolerance. Compare with a smaller solver.rtol, or add [noise].",
        )
