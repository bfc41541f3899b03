"""What transients with and without noise have in common: a trace, a limit of steps and a result."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from slsim.config.schema.run_tables import Transient
from slsim.errors import SolverError
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.progress import Poll
from slsim.results.quantities import summary_of, variables_of
from slsim.results.result import Result
from slsim.runs.job import Rows
from slsim.runs.study import Run
from slsim.solvers.snapshot import Snapshot
from slsim.studies.checks.reach import high_field_warnings, highest_field
from slsim.studies.checks.validity import validity_warnings
from slsim.studies.checks.zero_bias import zero_bias_warnings
from slsim.studies.device.driven_device import DrivenDevice, Frames
from slsim.studies.device.drives import touches_zero
from slsim.studies.device.layers import layer_variables
from slsim.studies.motion.final_state import FinalState
from slsim.studies.motion.oscillator import CAVEATS
from slsim.studies.transient.reported import AT_THE_END, FIGURES
from slsim.studies.transient.switching import SwitchWatch
from slsim.studies.transient.trace import Trace


class SampledRun(ABC):
    """The part of a transient's job that does not depend on how the device is stepped."""

    def __init__(self, run: Run, table: Transient, driven: DrivenDevice[Any], current: str) -> None:
        self._run, self._table, self._driven = run, table, driven
        self._trace, self._final = Trace(run.setup, table, current), FinalState(run.setup, {}, driven.model)
        self.streams = {"time": self._trace.columns}
        self._warnings = validity_warnings(run.setup)
        self._warnings += zero_bias_warnings(run.setup, driven.model.sign) if touches_zero(driven.drive) else ()
        self._highest_kV_cm = 0.0
        self._started = self.done = False
        self._watch = SwitchWatch(driven, table) if table.until == "switched" else None

    @property
    def progress(self) -> float:
        return 1.0 if self.done else min(self._driven.time / self._table.duration_ns, 1.0)

    def advance(self, poll: Poll) -> Rows:
        try:
            if not self._started:
                self._start()
                self._started = True
            if (watch := self._watch) and watch.exit_time < min(self._trace.next_times()[:1], default=math.inf):
                return self._switched(watch)
            if watch and self._trace.complete:
                return self._not_switched(watch, poll)
            return self._advance(poll)
        except SolverError as error:
            self._final.found["state"] = "failed"
            raise self._driven.explained(error) from None

    def review(self, rows: Rows) -> None:
        if "time" in rows:
            self._highest_kV_cm = max(self._highest_kV_cm, highest_field(rows["time"]["field"]))

    def outcome(self) -> Result:
        reached = high_field_warnings(self._run.setup, self._highest_kV_cm)
        caveat = self._final.found.get("oscillator_caveat")
        doubts = [f"In this run, {CAVEATS[caveat]}."] if caveat and self.done else []
        doubts += self._watch.warnings() if self._watch and self.done else ()
        return self._run.result(
            layer_variables(self._run.setup) | variables_of(AT_THE_END, self._final.found),
            summary_of(FIGURES, self._final),
            "complete" if self.done else "stopped",
            (*self._warnings, *reached, *self._run_warnings(), *self._final.warnings, *doubts),
            self._driven.trajectory.statistics,
        )

    def snapshot(self) -> Snapshot:
        if not self._started:
            return {}
        saved = self._driven.snapshot() | {"samples_taken": np.array(self._trace.taken)}
        return saved | self._watch.snapshot() if self._watch else saved

    def restore(self, snapshot: Snapshot) -> None:
        if snapshot:
            self._driven.restore(snapshot)
            self._started, self._trace.taken = True, int(snapshot["samples_taken"])
            if self._watch:
                self._watch.restore(snapshot)

    def _switched(self, watch: SwitchWatch) -> Rows:
        """End the run with a sample at the moment of switching."""
        now = np.array([watch.exit_time])
        frames = self._driven.advance(math.inf, 0, now)
        found = watch.figures(watch.exit_time, frames.model.fields(frames.states[0]))
        found["final_device_voltage"] = frames.voltages[0] / units.VOLT
        self._final, self.done = FinalState(self._run.setup, found, frames.model, frames.states[0].copy()), True
        was_stored, watch.is_stored = watch.is_stored, True
        return {} if was_stored else {"time": self._rows(now, frames)}

    def _not_switched(self, watch: SwitchWatch, poll: Poll) -> Rows:
        watch.end()
        rows = self._advance(poll)
        self._final.found |= watch.figures(self._table.duration_ns)
        return rows

    def _rows(self, times: Vector, frames: Frames) -> NDArray[Any]:
        return self._trace.rows(times, frames)

    def _steps_left(self, next_time: float) -> int:
        """Count the steps that are still allowed. Raises SolverError if there are none and `next_time` needs one."""
        if (steps := self._driven.steps_left) <= 0 and next_time > self._driven.time:
            raise self._driven.out_of_steps("a shorter transient.duration_ns")
        return steps

    @abstractmethod
    def _start(self) -> None: ...

    @abstractmethod
    def _advance(self, poll: Poll) -> Rows: ...

    @abstractmethod
    def _run_warnings(self) -> tuple[str, ...]:
        """Give the warnings that the steps so far call for."""
