"""One voltage of a sweep: what it has settled into, and its rows in the result."""

from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from slsim.config.schema import Sweep
from slsim.models.model import DeviceModel
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.runs.job import Column, Poll, Rows, as_rows, row_dtype
from slsim.solvers.attractors import Attractor
from slsim.studies.device.experiment import Experiment
from slsim.studies.device.profiles import Readings
from slsim.studies.motion import Motion, analyse_motion, exponents_ahead
from slsim.studies.motion.datasets import (
    SPECTRUM_COLUMNS,
    front_values,
    section_columns,
    section_values,
    spectrum_values,
)
from slsim.studies.motion.fronts import front_columns
from slsim.studies.motion.oscillation import PHASES, CurrentFigures

SECTION_RETURNS = 64


def _motion_of_old_rows(rows: NDArray[Any]) -> NDArray[Any]:
    return np.where(np.isin(rows["state"], [b"stationary", b"periodic"]), rows["state"], b"unknown")


_COLUMNS = {
    "current_min": Column("A/cm²", "lowest current density"),
    "current_max": Column("A/cm²", "highest current density"),
    "current_mean_error": Column("A/cm²", "sampling error of the mean current density"),
    "frequency": Column("MHz", "fundamental frequency"),
    "direction": Column("1", "+1 from start to stop, −1 back", dtype="<i1"),
    "state": Column("", "what the point settled into", dtype="S10"),
    "motion": Column("", "kind of motion", dtype="S14", for_old_rows=_motion_of_old_rows),
    "wave": Column("", "kind of travelling charge wave", dtype="S8"),
    "period_multiplicity": Column("1", "nearly equal cycles in one period", dtype="<i2"),
    "chaos_seen": Column("ns", "time over which chaos was seen"),
}


class SweepPoint(NamedTuple):
    """The motion at one voltage, and the state at one moment of it."""

    model: DeviceModel
    state: Vector
    motion: Motion


def read_point(experiment: Experiment, attractor: Attractor, steps: int, exponents: int, poll: Poll) -> SweepPoint:
    """Describe the attractor that a relaxation has reached in so many steps, with so many Lyapunov exponents."""
    model, trajectory = experiment.model, experiment.trajectory
    state = attractor.fixed_point.state if attractor.fixed_point else trajectory.state.copy()
    motion = Motion("unsettled")
    if attractor.state != "unsettled":
        motion = analyse_motion(experiment, attractor, steps, exponents, poll)
    if motion.kind == "periodic":  # a sweep has no end that the orbit could come after
        motion = replace(motion, state="periodic")
    elif motion.current is None:
        motion = replace(motion, current=CurrentFigures(model.sign * trajectory.total_current, np.nan, np.nan))
    elif exponents and motion.state == "aperiodic" and attractor.span:
        motion = replace(motion, exponents=exponents_ahead(experiment, attractor.span, exponents, poll))
    return SweepPoint(model, state, motion)


def failed_point(experiment: Experiment) -> SweepPoint:
    return SweepPoint(experiment.model, np.full_like(experiment.trajectory.state, np.nan), Motion("failed"))


class PointRows:
    """Turns the points of a sweep into the rows of its two streams."""

    def __init__(self, table: Sweep, readings: Readings, resistance: float) -> None:
        self._readings, self._resistance, self._exponents = readings, resistance, table.lyapunov_count
        columns = readings.columns("time mean of the current density") | _COLUMNS
        if table.lyapunov:
            columns["lyapunov"] = Column("1/ns", "largest Lyapunov exponent")
            columns["lyapunov_error"] = Column("1/ns", "standard error of the Lyapunov exponent")
        if table.lyapunov and table.lyapunov_count > 1:
            columns["lyapunov_spectrum"] = Column("1/ns", "Lyapunov exponents", ("exponent",), (self._exponents,))
        oscillation = {
            "oscillation_point": Column("1", "index of the oscillating point", dtype="<i8"),
            **SPECTRUM_COLUMNS,
            **front_columns(("phase",), (PHASES,)),
            **section_columns(SECTION_RETURNS, *columns["field"].shape),
        }
        self.streams = {"point": columns, "oscillation": oscillation}

    def of(self, points: list[SweepPoint], first: int, voltages: Vector, directions: Vector) -> Rows:
        """Give the rows of points that start with number `first`, among all the sweep's voltages and directions."""
        columns, parts, start = self.streams["oscillation"], [], first
        for _, alike in groupby(points, lambda point: point.model.sign):
            group = list(alike)
            parts.append(
                self._point_rows(group, *(each[start : start + len(group)] for each in (voltages, directions)))
            )
            start += len(group)
        oscillations = [
            as_rows(columns, {"oscillation_point": index} | values)
            for index, point in enumerate(points, first)
            if (values := self._oscillation_values(point.motion))
        ]
        return {
            "point": np.concatenate(parts),
            "oscillation": np.concatenate(oscillations) if oscillations else np.empty(0, row_dtype(columns)),
        }

    def _point_rows(self, points: list[SweepPoint], voltages: Vector, directions: Vector) -> NDArray[Any]:
        readings, motions = self._readings, [point.motion for point in points]
        mean, minimum, maximum = np.array([motion.current or [np.nan] * 3 for motion in motions]).T
        frequency = np.where([motion.state == "stationary" for motion in motions], 0.0, np.nan)
        mean_error, multiplicity = np.full(len(points), np.nan), np.zeros(len(points))
        exponents, exponent_errors = np.full((2, len(points), self._exponents), np.nan)
        for index, motion in enumerate(motions):
            if found := motion.oscillation:
                frequency[index], multiplicity[index] = 1 / found.period, found.multiplicity
                mean_error[index] = found.errors.mean if found.errors else np.nan
            if motion.exponents:
                exponents[index], exponent_errors[index], _ = motion.exponents
        values = {
            "voltage": voltages,
            "device_voltage": voltages - self._resistance * mean / units.VOLT,
            "direction": directions,
            "current_min": readings.current_density(minimum),
            "current_max": readings.current_density(maximum),
            "current_mean_error": readings.current_density(mean_error),
            "frequency": frequency / units.MHZ,
            "state": [motion.state for motion in motions],
            "motion": [motion.kind for motion in motions],
            "wave": [motion.wave for motion in motions],
            "period_multiplicity": multiplicity,
            "chaos_seen": [motion.observed if motion.kind == "chaotic" else np.nan for motion in motions],
            "lyapunov": exponents[:, 0],
            "lyapunov_error": exponent_errors[:, 0],
            "lyapunov_spectrum": exponents,
            **readings.currents(mean),
            **readings.profiles(points[0].model, np.array([point.state for point in points])),
        }
        return as_rows(self.streams["point"], values, len(points))

    def _oscillation_values(self, motion: Motion) -> dict[str, Any]:
        if motion.oscillation is None or motion.section is None:
            return {}
        values = front_values(motion.oscillation) | spectrum_values(motion.oscillation, self._readings)
        for name, returns in section_values(motion.section, self._readings).items():
            values[name] = np.full((SECTION_RETURNS, *returns.shape[1:]), np.nan)
            values[name][: len(returns)] = returns[-SECTION_RETURNS:]
        return values
