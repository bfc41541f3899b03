"""One voltage of a sweep: what it has settled into, and its rows in the result."""

from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from slsim.config.schema.run_tables import Sweep
from slsim.models.model import DeviceModel
from slsim.models.setup import Setup
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.progress import Poll
from slsim.results.quantities import as_rows, columns, row_dtype
from slsim.runs.job import Rows
from slsim.solvers.attractors.classifier import Attractor
from slsim.solvers.attractors.fronts import MOST_FRONTS
from slsim.studies.device.drives import circuit_of
from slsim.studies.device.experiment import Experiment
from slsim.studies.device.profiles import read_states
from slsim.studies.iv_sweep.reported import OSCILLATIONS, POINT_FIGURES, POINT_PROFILES, SMALL_SIGNAL, probes_MHz
from slsim.studies.iv_sweep.small_signal import small_signal_values
from slsim.studies.motion.analysis import Motion, analyse_motion
from slsim.studies.motion.datasets import BINS, front_values, section_values, spectrum_values
from slsim.studies.motion.exponents import exponents_ahead
from slsim.studies.motion.final_state import FinalState
from slsim.studies.motion.oscillation import PHASES, CurrentFigures

SECTION_RETURNS = 64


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
        motion = replace(motion, current=CurrentFigures(model.sign * trajectory.source_current, np.nan, np.nan))
    elif exponents and motion.state == "aperiodic" and attractor.span:
        motion = replace(motion, exponents=exponents_ahead(experiment, attractor.span, exponents, poll))
    return SweepPoint(model, state, motion)


def failed_point(experiment: Experiment) -> SweepPoint:
    return SweepPoint(experiment.model, np.full_like(experiment.trajectory.state, np.nan), Motion("failed"))


class PointRows:
    """Turns the points of a sweep into the rows of its two streams."""

    def __init__(self, setup: Setup, table: Sweep, voltages: Vector, directions: Vector) -> None:
        self._setup, self._voltages, self._directions = setup, voltages, directions
        self._figures = columns(POINT_FIGURES, setup, exponent=table.lyapunov_count)
        sizes = {"bin": BINS, "phase": PHASES, "front": MOST_FRONTS, "return": SECTION_RETURNS}
        small_signal = columns(SMALL_SIGNAL, setup, probe_frequency=len(probes_MHz(setup)))
        self.streams = {
            "point": columns(POINT_PROFILES, setup) | self._figures | small_signal,
            "oscillation": columns(OSCILLATIONS, setup, **sizes),
        }

    def of(self, points: list[SweepPoint], first: int) -> Rows:
        """Give the rows of points that start with number `first`."""
        numbered, columns = list(enumerate(points, first)), self.streams["oscillation"]
        groups = groupby(numbered, lambda each: each[1].model.sign)
        oscillations = [
            as_rows(columns, {"oscillation_point": index} | values)
            for index, point in numbered
            if (values := _oscillation_values(point))
        ]
        return {
            "point": np.concatenate([self._point_rows(dict(alike)) for _, alike in groups]),
            "oscillation": np.concatenate([np.empty(0, row_dtype(columns)), *oscillations]),
        }

    def _point_rows(self, points: dict[int, SweepPoint]) -> NDArray[Any]:
        """Give the rows of points with one polarity, by their numbers. A figure that a point lacks is NaN or 0."""
        setup, voltages, finals = self._setup, self._voltages[list(points)], []
        for index, (model, state, motion) in points.items():
            finals.append(final := FinalState(setup, {"direction": self._directions[index]}, model, state))
            final.add_motion(motion)
            if motion.exponents:
                final.add_exponents(motion.exponents)
        mean = np.array([point.motion.current.mean if point.motion.current else np.nan for point in points.values()])
        states = np.array([point.state for point in points.values()])
        at_rest = np.array([[point.motion.state == "stationary"] for point in points.values()])
        values: dict[str, Any] = read_states(setup, model, states, mean)
        values |= small_signal_values(setup, model, np.where(at_rest, states, np.nan))
        values |= {"voltage": voltages, "device_voltage": voltages - circuit_of(setup).resistance * mean / units.VOLT}
        for name, figure in self._figures.items():
            missing = np.full(figure.shape, np.nan if "f" in figure.dtype else 0).tolist()
            found = map(figure.of, finals) if figure.of else [final.found.get(name) for final in finals]
            values[name] = [missing if value is None else value for value in found]
        return as_rows(self.streams["point"], values, len(points))


def _oscillation_values(point: SweepPoint) -> dict[str, Any]:
    model, _, motion = point
    if motion.oscillation is None or motion.section is None:
        return {}
    values = front_values(motion.oscillation) | spectrum_values(motion.oscillation, model)
    for name, returns in section_values(motion.section, model).items():
        values[name] = np.full((SECTION_RETURNS, *returns.shape[1:]), np.nan)
        values[name][: len(returns)] = returns[-SECTION_RETURNS:]
    return values
