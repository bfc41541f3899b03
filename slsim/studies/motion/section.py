"""The Poincaré section that a result stores: one return in each cycle of the motion.

Without a sine, the profile's first moment may have several maxima in a cycle, such as one for each well that a front
passes. The highest maximum stands for the cycle.
"""

from typing import NamedTuple

import numpy as np

from slsim.native.formula import Vector
from slsim.studies.device.experiment import Experiment

MOST_RETURNS = 256

NEIGHBOURHOOD = 0.6
"""Without a period, a return stands for its cycle if it is the highest within NEIGHBOURHOOD cycles on either side."""

Section = tuple[Vector, Vector]
"""The total currents and the fields [return, barrier], the oldest first."""


class PeriodReturns(NamedTuple):
    times: Vector
    states: Vector
    moments: Vector


def last_period(experiment: Experiment, period: float) -> PeriodReturns:
    """Give the returns in the last period. That at its start may come twice."""
    returns = experiment.section.latest(with_first=True)
    count = np.count_nonzero(returns.times > returns.times[0] - 1.001 * period)
    return PeriodReturns(
        returns.times[:count], returns.states[:count], experiment.section.moments(returns.states[:count])
    )


def section_of_orbit(experiment: Experiment, returns: PeriodReturns, period: float, cycles: int) -> Section:
    """Give one return of each cycle, from the highest on, and repeat them to fill two periods and one more."""
    times, states, moments = returns
    cycle = np.round((times - times[moments.argmax()]) / period * cycles) % cycles
    highest = [np.where(cycle == each, moments, -np.inf).argmax() for each in np.unique(cycle)]
    chosen = np.resize(highest, min(2 * len(highest) + 1, MOST_RETURNS))
    return experiment.section_points(times[chosen], states[chosen])


def section_of_run(experiment: Experiment, cycle: float | None) -> Section | None:
    """Give the later half of the run's returns: one in each `cycle` of time or, if that is not known, all."""
    returns = experiment.section.latest((experiment.section.count + 1) // 2)
    times, states = returns.times[::-1], returns.states[::-1]
    if cycle and times.size:
        moments, reach = experiment.section.moments(states), NEIGHBOURHOOD * cycle
        highest = np.where(np.abs(times - times[:, None]) < reach, moments, -np.inf).max(axis=1)
        chosen = (moments == highest) & (times > times[0] + reach) & (times < times[-1] - reach)
        times, states = times[chosen], states[chosen]
    return experiment.section_points(times[-MOST_RETURNS:], states[-MOST_RETURNS:]) if times.size else None
