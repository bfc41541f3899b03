"""Tells a doubled period from an alternation that is slowly dying.

Beside a period doubling, two cycles in a row differ for a long time, while every second one already repeats. The period
has doubled only if the orbit of a single cycle has a Floquet multiplier past −1. That orbit lies midway between the two
cycles, so the device is put there and the multiplier is measured. The same goes for three or more cycles.
"""

import math
from dataclasses import replace

import numpy as np

from slsim.progress import Poll
from slsim.solvers.attractors.motion import vectors_needed
from slsim.solvers.attractors.recurrence import Recurrence, Span
from slsim.studies.device.experiment import Experiment
from slsim.studies.motion.exponents import orbit_exponents

RTOL = 1e-8
"""The short orbit is followed with a tolerance of at most RTOL, since the errors of the steps feed an alternation."""

COEXISTING = 10
"""An alternation that dies at less than 1/COEXISTING of the rate that the short orbit's multiplier predicts is an orbit
of its own."""


def shorter_orbit(experiment: Experiment, span: Span, cycles: int, poll: Poll) -> tuple[Span, bool] | None:
    """Find the orbit to which a motion tends, if that has fewer than the nearly equal `cycles` of its `span`.

    Gives its span, and whether its multiplier is surely below 1 in size. The experiment is then on that orbit.
    """
    for parts in range(cycles, 1, -1):
        if cycles % parts == 0:
            before = experiment.snapshot()
            if found := _orbit_of_one_part(experiment, span, parts, poll):
                return found
            experiment.restore(before)
    return None


def _orbit_of_one_part(experiment: Experiment, span: Span, parts: int, poll: Poll) -> tuple[Span, bool] | None:
    trajectory, period, start = experiment.trajectory, span.duration / parts, experiment.time
    recurrence = Recurrence(trajectory, experiment.section.latest())
    alternation, change = recurrence.miss(period)[0], max(recurrence.miss(span.duration)[0], recurrence.noise)
    profiles = []
    for part in range(1, parts + 1):
        experiment.run_to(start + part * period, poll)
        profiles.append(experiment.model.fields(trajectory.state).copy())
    rtol = min(trajectory.rtol, RTOL)
    experiment.move_to(np.mean(profiles, axis=0), rtol)
    exponents = orbit_exponents(experiment, period, vectors_needed(trajectory.system), poll, rtol)
    if exponents is None or experiment.section.count <= 2 * parts:
        return None
    recurrence = Recurrence(trajectory, experiment.section.latest())
    # Without a sine, the sum includes the exponent along the orbit, which is zero.
    rate, error = float(exponents.values.sum()), float(exponents.errors.sum())
    has_left = recurrence.miss(period)[0] > max(alternation / 2, recurrence.noise)
    if has_left or rate > error or -math.expm1(rate * span.duration) * alternation > COEXISTING * change:
        return None
    duration = recurrence.miss(span.duration)[1] / parts
    return replace(span, duration=duration, steps=span.steps // parts, returns=span.returns // parts), rate < -error
