"""The Lyapunov exponents that a run reports, and the Floquet multiplier that confirms a period."""

import math

import numpy as np

from slsim.errors import InputError
from slsim.solvers.attractors import Exponents, Span, TangentSpace, dimension
from slsim.solvers.attractors.averages import birkhoff_average
from slsim.solvers.attractors.lyapunov import in_order
from slsim.solvers.attractors.motion import attracts, has_attracted, vectors_needed
from slsim.studies.experiment import Experiment
from slsim.studies.job import Poll

CONFIRMING_PERIODS = (0.5, 1, 2, 4, 8)
"""Times in periods. The first is a warm-up, in which the tangent vectors turn into their lasting directions. Their
growth is then measured over each of the others in turn, until they are seen to shrink."""

PRECISION = 3e-4
"""An orbit's exponents are followed until twice the time changes them by less than this share."""

FEWEST_PERIODS, MOST_PERIODS, MOST_STEPS = 8, 1024, 200_000
"""They are followed for so many periods; but the time is not doubled again after so many steps."""

SUBSTEPS_AT_REST = 16
"""At a stationary state, so many substeps of the tangent vectors take the place of a period."""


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
    experiment.run_to(experiment.time + CONFIRMING_PERIODS[0] * span.duration, poll)
    for periods in CONFIRMING_PERIODS[1:]:
        before, bound = tangents.growth.sum(), tangents.error_bound()
        experiment.run_to(experiment.time + periods * span.duration, poll)
        growth = float(tangents.growth.sum() - before) / periods
        if (
            is_stable := attracts(span, growth, (tangents.error_bound() - bound) / periods)
        ) or tangents.steps > MOST_STEPS / 8:
            break
    experiment.carry_tangents(0)
    return is_stable, growth


def orbit_exponents(experiment: Experiment, period: float | None, count: int, poll: Poll) -> Exponents | None:
    """Give the exponents of the orbit on which the experiment is or, without a period, of its stationary state.

    The vectors' lengths are read after whole periods, so their swings within one leave no trace. Advances the run.
    """
    if (tangents := experiment.carry_tangents(count)) is None:
        return None
    period = period or _time_scale_at_rest(experiment, tangents, poll)
    growth, rates, started = [tangents.growth], np.full(count, np.inf), experiment.time
    while True:
        for _ in range(max(len(growth) - 1, FEWEST_PERIODS // 2)):
            experiment.run_to(experiment.time + period, poll)
            growth.append(tangents.growth)
        earlier, rates = rates, birkhoff_average(np.diff(growth[len(growth) // 4 :], axis=0).T) / period
        change, bound = np.abs(rates - earlier), tangents.error_bound() / (experiment.time - started)
        is_over = len(growth) > MOST_PERIODS or (tangents.steps > MOST_STEPS and len(growth) > FEWEST_PERIODS)
        if is_over or (change <= PRECISION * np.abs(rates) + bound).all():
            return in_order(rates, change + bound + PRECISION * np.abs(rates), experiment.time - started)


def _time_scale_at_rest(experiment: Experiment, tangents: TangentSpace, poll: Poll) -> float:
    """Let the fast modes die out, and give a time in which the slow ones change noticeably."""
    experiment.trajectory.resume()
    while tangents.steps < 2 * FEWEST_PERIODS:
        poll()
        experiment.advance(experiment.time + SUBSTEPS_AT_REST * min(tangents.substep, 1e100), steps=1)
    return SUBSTEPS_AT_REST * tangents.substep
