"""The Lyapunov exponents that a run reports, and the Floquet multiplier that confirms a period."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from slsim.errors import InputError
from slsim.native.formula import Vector
from slsim.progress import Poll
from slsim.solvers.attractors.floquet import Passage, log_multipliers
from slsim.solvers.attractors.lyapunov import Exponents, TangentSpace, dimension, in_order
from slsim.solvers.attractors.motion import attracts, has_attracted, neutral_directions, vectors_needed
from slsim.solvers.attractors.recurrence import Span
from slsim.studies.device.experiment import Experiment

WARM_UP = 0.5
"""For WARM_UP periods, the tangent vectors turn away from the fastest modes before they are measured."""

CONFIRMING_PERIODS, CONFIRMING_STEPS = 16, 25_000
"""An orbit is given up as not attracting after CONFIRMING_PERIODS periods or CONFIRMING_STEPS steps."""

PRECISION = 3e-4
"""An orbit's exponents are followed until twice the time changes each by less than PRECISION × its size, plus the error
from the steps."""

PASSAGES = 4
"""Each estimate of the exponents rests on PASSAGES periods, which are spread over the later half of the time."""

MOST_PERIODS, MOST_STEPS = 1024, 200_000
"""The time is not doubled again after MOST_PERIODS periods or MOST_STEPS steps."""

SPANS = 12
"""The exponents of a motion without a period are means over SPANS × the duration of its `Span`, which holds many
returns."""


def check_exponent_count(table: str, count: int, experiment: Experiment) -> None:
    """Refuse more exponents than the device has."""
    if count > max(available := dimension(experiment.trajectory.system), 1):
        raise InputError(
            f"{table}.lyapunov_count = {count}, but this device has only {available} Lyapunov exponents "
            "in this circuit. Ask for fewer."
        )


def floquet_growth(experiment: Experiment, span: Span, poll: Poll) -> tuple[bool, float]:
    """Tell whether an orbit attracts, and give the logarithm of its largest Floquet multiplier. Advances the run.

    Without a sine, one direction lies along the orbit and keeps its length. The growth of an area leaves it out.
    """
    system = experiment.trajectory.system
    if has_attracted(system, span) or (tangents := experiment.carry_tangents(vectors_needed(system))) is None:
        return True, -math.inf
    for periods, logs, change, bound in _multipliers(experiment, tangents, span.duration, poll):
        growth = float(logs.sum())
        is_stable = attracts(span, growth, float(abs(change.sum())) + logs.size * bound)
        if is_stable or periods >= CONFIRMING_PERIODS or tangents.steps > CONFIRMING_STEPS:
            break
    experiment.carry_tangents(0)
    return is_stable, growth


def orbit_exponents(
    experiment: Experiment, period: float, count: int, poll: Poll, rtol: float | None = None
) -> Exponents | None:
    """Give the Floquet exponents of the orbit on which the experiment is. Advances the run."""
    if (tangents := experiment.carry_tangents(count, rtol)) is None:
        return None
    for periods, logs, change, bound in _multipliers(experiment, tangents, period, poll):
        allowed = PRECISION * np.abs(logs) + bound
        is_over = periods >= MOST_PERIODS or tangents.steps > MOST_STEPS
        if periods >= 2 * PASSAGES and (is_over or (np.abs(change) <= allowed).all()):
            break
    experiment.carry_tangents(0)
    # The exponent along the orbit is zero. What it is off by shows errors that the substeps miss, as at a law's corner.
    missed = np.abs(logs).min() if neutral_directions(experiment.trajectory.system) else 0.0
    return in_order(logs / period, (np.abs(change) + allowed + missed) / period, periods * period)


def _multipliers(
    experiment: Experiment, tangents: TangentSpace, period: float, poll: Poll
) -> Iterator[tuple[int, Vector, Vector, float]]:
    """Estimate the logarithms of the multipliers after 2, 4, 8, ... periods.

    Gives the periods, the logarithms, their change since half the time, and a bound on the error from the steps.
    """
    passages, periods, logs = deque[Passage](maxlen=PASSAGES), 0, None
    experiment.run_to(experiment.time + WARM_UP * period, poll)
    while True:
        stride = max(periods // PASSAGES, 1)
        for _ in range(min(max(periods, 1), PASSAGES)):
            experiment.run_to(experiment.time + (stride - 1) * period, poll)
            vectors, growth = tangents.vectors, tangents.growth
            experiment.run_to(experiment.time + period, poll)
            passages.append(Passage(vectors, tangents.vectors, tangents.growth - growth))
            periods += stride
        earlier, logs = logs, log_multipliers(passages)
        if earlier is not None:
            yield periods, logs, logs - earlier, tangents.error_bound() / (periods + WARM_UP)


def exponents_ahead(experiment: Experiment, span: Span, count: int, poll: Poll) -> Exponents | None:
    """Give the exponents of a motion without a period, from its further course. Leaves the run where it stands."""
    with experiment.looking_ahead():
        tangents = experiment.carry_tangents(count)
        experiment.run_to(experiment.time + SPANS * span.duration, poll)
        return tangents.exponents() if tangents else None
