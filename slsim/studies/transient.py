"""The current and the profiles in time, and what the motion has come to at the end."""

import math
from typing import Any

import numpy as np

from slsim.config import Config
from slsim.config.schema import Transient
from slsim.errors import SolverError
from slsim.models.model import build_model
from slsim.native.formula import Vector
from slsim.native.library import Notify
from slsim.physics import units
from slsim.solvers.snapshot import Snapshot
from slsim.studies.drives import transient_drive
from slsim.studies.experiment import Experiment
from slsim.studies.job import Poll, Rows
from slsim.studies.oscillation import SPECTRUM_COLUMNS, Oscillation, measure
from slsim.studies.readings import Readings
from slsim.studies.result import FEWEST_SAMPLES_PER_PERIOD, Result, Variable
from slsim.studies.trace import Trace
from slsim.studies.validity import validity_warnings

_UNTOLD: dict[str, Any] = {"state": "unsettled", "frequency_MHz": None, "wave": "none"}


class TransientJob:
    def __init__(self, config: Config, table: Transient, fields: Vector | None, notify: Notify | None) -> None:
        self._config, self._table, self._initial = config, table, fields
        device = build_model(config, 1, notify).device
        self._experiment = Experiment(config, transient_drive(config, table, device), notify)
        self._readings = Readings(config, device)
        self._trace = Trace(table, self._readings)
        self.streams = {"time": self._trace.columns}
        drive = self._experiment.drive
        touches_zero = (
            not drive.fixed_current and min(drive.values) - drive.amplitude <= 0 <= max(drive.values) + drive.amplitude
        )
        self._warnings = validity_warnings(config, touches_zero)
        self._started = self.done = False
        self._summary: dict[str, Any] = dict(_UNTOLD)
        self._spectrum: dict[str, Variable] = {}

    @property
    def progress(self) -> float:
        return min(self._experiment.time / self._table.duration_ns, 1.0)

    def advance(self, poll: Poll) -> Rows:
        try:
            if not self._started:
                self._start()
            if not self._trace.complete:
                return {"time": self._next_samples()}
            self._conclude(poll)
        except SolverError:
            self._summary["state"] = "failed"
            raise
        return {}

    def outcome(self) -> Result:
        return Result(
            "transient",
            self._config,
            self._readings.coordinates() | self._spectrum,
            self._summary,
            "complete" if self.done else "stopped",
            self._warnings + self._aliasing(),
            self._experiment.trajectory.statistics,
        )

    def snapshot(self) -> Snapshot:
        return self._experiment.snapshot() | {"samples_taken": np.array(self._trace.taken)} if self._started else {}

    def restore(self, snapshot: Snapshot) -> None:
        if snapshot:
            self._experiment.restore(snapshot)
            self._started, self._trace.taken = True, int(snapshot["samples_taken"])

    def _aliasing(self) -> tuple[str, ...]:
        """So few samples that they cannot be meant as a trace need no warning."""
        table, period = self._table, self._summary.get("period_ns", math.inf)
        per_period = period * (table.samples - 1) / table.duration_ns
        if table.samples < 100 or per_period >= FEWEST_SAMPLES_PER_PERIOD:
            return ()
        return (
            f"With {per_period:.2g} samples in a period, the stored trace does not show the oscillation's shape or "
            "frequency. The summary does. Raise transient.samples for the trace.",
        )

    def _start(self) -> None:
        self._experiment.start(self._experiment.drive, self._initial)
        if self._table.lyapunov:
            self._experiment.carry_tangents(1)
        self._started = True

    def _next_samples(self) -> np.ndarray[Any, Any]:
        experiment, times = self._experiment, self._trace.next_times()
        steps_left = self._config.solver.max_steps - experiment.trajectory.steps
        if steps_left <= 0 and times[0] > experiment.time:
            raise experiment.out_of_steps("a shorter transient.duration_ns")
        return self._trace.rows(times, experiment.advance(self._table.duration_ns, steps_left, times))

    def _conclude(self, poll: Poll) -> None:
        experiment, readings = self._experiment, self._readings
        trajectory, sign = experiment.trajectory, experiment.model.sign
        attractor = experiment.classifier.classify()
        summary: dict[str, Any] = _UNTOLD | {"state": attractor.state}
        if attractor.fixed_point:
            summary["frequency_MHz"] = 0.0
            for name in ("current_mean", "current_min", "current_max"):
                summary |= readings.current_summary(name, sign * attractor.fixed_point.total_current)
        elif attractor.span:
            with experiment.looking_ahead():
                summary |= self._described(measure(experiment, attractor.span, attractor.state == "periodic", poll))
        summary |= readings.current_summary("final_current", sign * trajectory.total_current)
        summary["final_device_voltage_V"] = sign * experiment.model.voltage(trajectory.state) / units.VOLT
        if self._table.lyapunov:
            exponent = experiment.tangents and experiment.tangents.exponents()
            summary["lyapunov_per_ns"] = exponent and float(exponent.values[0])
            summary["lyapunov_error_per_ns"] = exponent and float(exponent.errors[0])
        self._summary, self.done = summary, True

    def _described(self, oscillation: Oscillation) -> dict[str, Any]:
        readings = self._readings
        spectrum = oscillation.spectrum(readings)
        self._spectrum = {
            name: Variable(("spectrum_frequency",), spectrum[name], column.units, column.long_name)
            for name, column in SPECTRUM_COLUMNS.items()
        }
        summary: dict[str, Any] = {"wave": oscillation.wave}
        if not math.isnan(oscillation.period):
            summary["frequency_MHz"] = 1 / oscillation.period / units.MHZ
            summary |= {"period_ns": oscillation.period, "period_multiplicity": oscillation.multiplicity}
        summary |= readings.current_summary("current_mean", oscillation.mean)
        summary |= readings.current_summary("current_min", oscillation.minimum)
        return summary | readings.current_summary("current_max", oscillation.maximum)
