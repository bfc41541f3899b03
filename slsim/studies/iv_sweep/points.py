"""One voltage of a sweep: what it has settled into, and its rows in the result."""

from dataclasses import replace
from itertools import accumulate, groupby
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
from slsim.studies.motion.analysis import Motion, analyse_motion, stationary_motion
from slsim.studies.motion.datasets import BINS, front_values, section_values, spectrum_values
from slsim.studies.motion.exponents import exponents_ahead
from slsim.studies.motion.final_state import FinalState
from slsim.studies.motion.oscillation import PHASES, CurrentFigures

SECTION_RETURNS = 64


class SweepPoints(NamedTuple):
    """The motion at one voltage, and the state at one moment of it as a single row.

    Points at rest may come several at once. They then have a row each, and the motion's currents are arrays.
    """

    model: DeviceModel
    states: Vector
    motion: Motion

    def singly(self) -> list["SweepPoints"]:
        if not (self.motion.current and np.ndim(currents := self.motion.current.mean)):
            return [self]
        pairs = zip(self.states, currents, strict=True)
        return [SweepPoints(self.model, state[None], stationary_motion(current)) for state, current in pairs]


def points_at_rest(model: DeviceModel, states: Vector, total_currents: Vector) -> SweepPoints:
    return SweepPoints(model, states, stationary_motion(model.sign * total_currents))


def read_point(experiment: Experiment, attractor: Attractor, steps: int, exponents: int, poll: Poll) -> SweepPoints:
    """Describe the attractor that a relaxation has reached in `steps` steps, with `exponents` Lyapunov exponents."""
    model, trajectory = experiment.model, experiment.trajectory
    state = attractor.fixed_point.state if attractor.fixed_point else trajectory.state.copy()
    motion = Motion("unsettled")
    if attractor.state != "unsettled":
        motion = analyse_motion(experiment, attractor, steps, exponents, poll)
    if attractor.cycle or motion.kind == "periodic":  # a sweep has no end that the orbit could come after
        motion = replace(motion, state="periodic")
    elif motion.current is None:
        motion = replace(motion, current=CurrentFigures(model.sign * trajectory.source_current, np.nan, np.nan))
    elif exponents and motion.state == "aperiodic" and attractor.span:
        motion = replace(motion, exponents=exponents_ahead(experiment, attractor.span, exponents, poll))
    return SweepPoints(model, state[None], motion)


def failed_point(experiment: Experiment) -> SweepPoints:
    return SweepPoints(experiment.model, np.full((1, experiment.trajectory.state.size), np.nan), Motion("failed"))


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

    def of(self, groups: list[SweepPoints], first: int) -> Rows:
        """Give the rows of points that start with number `first`."""
        if any(figure.of for figure in self._figures.values()):  # such a figure is computed point by point
            groups = [single for each in groups for single in each.singly()]
        numbers = accumulate((len(each.states) for each in groups), initial=first)
        numbered, columns = list(zip(numbers, groups, strict=False)), self.streams["oscillation"]
        polarities = groupby(numbered, lambda each: each[1].model.sign)
        oscillations = [
            as_rows(columns, {"oscillation_point": index} | values)
            for index, points in numbered
            if (values := _oscillation_values(points))
        ]
        return {
            "point": np.concatenate([self._point_rows(dict(alike)) for _, alike in polarities]),
            "oscillation": np.concatenate([np.empty(0, row_dtype(columns)), *oscillations]),
        }

    def _point_rows(self, groups: dict[int, SweepPoints]) -> NDArray[Any]:
        """Give the rows of points with one polarity. The key of each of the `groups` is the number of its first point.

        A figure that a point lacks is NaN or 0.
        """
        setup, first, states = self._setup, min(groups), np.concatenate([each.states for each in groups.values()])
        count, mean, at_rest = len(states), np.full(len(states), np.nan), np.full_like(states, np.nan)
        values: dict[str, Any] = {
            name: np.full((count, *figure.shape), np.nan if "f" in figure.dtype else 0, figure.dtype)
            for name, figure in self._figures.items()
        }
        for number, (model, own, motion) in groups.items():
            rows = slice(number - first, number - first + len(own))
            final = FinalState(setup, {"direction": self._directions[number : number + len(own)]}, model, own[0])
            final.add_motion(motion)
            if motion.exponents:
                final.add_exponents(motion.exponents)
            for name, figure in self._figures.items():
                if (value := figure.value_in(final)) is not None:
                    values[name][rows] = value
            mean[rows] = motion.current.mean if motion.current else np.nan
            at_rest[rows] = own if motion.state == "stationary" else np.nan
        voltages = self._voltages[first : first + count]
        values |= read_states(setup, model, states, mean) | small_signal_values(setup, model, at_rest)
        values |= {"voltage": voltages, "device_voltage": voltages - circuit_of(setup).resistance * mean / units.VOLT}
        return as_rows(self.streams["point"], values, count)


def _oscillation_values(point: SweepPoints) -> dict[str, Any]:
    model, _, motion = point
    if motion.oscillation is None or motion.section is None:
        return {}
    values = front_values(motion.oscillation) | spectrum_values(motion.oscillation, model)
    for name, returns in section_values(motion.section, model).items():
        values[name] = np.full((SECTION_RETURNS, *returns.shape[1:]), np.nan)
        values[name][: len(returns)] = returns[-SECTION_RETURNS:]
    return values
