"""One voltage of a sweep: what it has settled into."""

import math
from typing import NamedTuple

from slsim.models.model import DeviceModel
from slsim.native.formula import Vector
from slsim.solvers.attractors import Attractor, Exponents, Span
from slsim.studies.experiment import Experiment
from slsim.studies.job import Poll
from slsim.studies.oscillation import Oscillation, measure

LYAPUNOV_PERIODS = 128
LYAPUNOV_SPANS = 8
"""Of aperiodic motion, whose span already holds many returns."""


class SweepPoint(NamedTuple):
    """Currents are the equations' J, with the laboratory's sign. What could not be found is NaN."""

    kind: str
    model: DeviceModel
    state: Vector
    mean: float = math.nan
    minimum: float = math.nan
    maximum: float = math.nan
    frequency: float = math.nan
    oscillation: Oscillation | None = None
    exponent: Exponents | None = None

    @property
    def wave(self) -> str:
        return self.oscillation.wave if self.oscillation else "none"


def read_point(experiment: Experiment, attractor: Attractor, lyapunov: bool, poll: Poll) -> SweepPoint:
    model, trajectory, periodic = experiment.model, experiment.trajectory, attractor.state == "periodic"
    if attractor.fixed_point:
        total = model.sign * attractor.fixed_point.total_current
        return SweepPoint(attractor.state, model, attractor.fixed_point.state, total, total, total, 0.0)
    if attractor.span is None:
        return SweepPoint(attractor.state, model, trajectory.state.copy(), model.sign * trajectory.total_current)
    with experiment.looking_ahead():
        found, state = measure(experiment, attractor.span, periodic, poll), trajectory.state.copy()
        exponent = _lyapunov(experiment, attractor.span, periodic, poll) if lyapunov else None
    return SweepPoint(
        attractor.state, model, state, found.mean, found.minimum, found.maximum, 1 / found.period, found, exponent
    )


def _lyapunov(experiment: Experiment, span: Span, periodic: bool, poll: Poll) -> Exponents | None:
    experiment.carry_tangents(1)
    experiment.run_to(experiment.time + span.duration * (LYAPUNOV_PERIODS if periodic else LYAPUNOV_SPANS), poll)
    return experiment.tangents.exponents() if experiment.tangents else None
