"""The Lyapunov exponents that a run reports: of an orbit, and of a motion without a period."""

from functools import partial

import numpy as np

from slsim.errors import InputError
from slsim.progress import Poll
from slsim.solvers.attractors.averages import birkhoff_average
from slsim.solvers.attractors.lyapunov import Exponents, dimension, in_order
from slsim.solvers.attractors.motion import neutral_directions
from slsim.solvers.attractors.periodic import LEAST_MULTIPLIER
from slsim.solvers.attractors.recurrence import Span
from slsim.solvers.orbits.shooting import FINEST_RTOL, Orbit, converge
from slsim.studies.device.experiment import Experiment
from slsim.studies.motion.oscillation import PRECISION

MOST_STEPS = 500_000
"""A motion is followed beyond the end of its run for at most about MOST_STEPS steps."""

SPANS = 12
"""The exponents of a motion without a period are means over SPANS × the duration of its `Span`."""


def check_exponent_count(table: str, count: int, experiment: Experiment) -> None:
    """Refuse more exponents than the device has."""
    if count > max(available := dimension(experiment.trajectory.system), 1):
        raise InputError(
            f"{table}.lyapunov_count = {count}, but this device has only {available} Lyapunov exponents "
            "in this circuit. Ask for fewer."
        )


def orbit_exponents(experiment: Experiment, orbit: Orbit, count: int, poll: Poll) -> Exponents | None:
    """Give the Floquet exponents of an orbit. Without a sine, that along the orbit is 0. Moves the run.

    Those of multipliers below LEAST_MULTIPLIER come from the growth of tangent vectors instead.
    """
    if not (count := min(count, dimension(experiment.trajectory.system))):
        return None
    values = np.zeros(neutral_directions(experiment.trajectory.system))
    errors = values + PRECISION
    solve = partial(
        converge, experiment.shooter(poll), rtol=10 * FINEST_RTOL, reach=orbit.size, leading=LEAST_MULTIPLIER
    )
    if count > values.size and (first := solve(orbit)) and (again := solve(first[0])):
        orbit = again[0]
        moduli = np.abs(orbit.multipliers[np.abs(orbit.multipliers) > LEAST_MULTIPLIER])
        change = abs(abs(first[0].multipliers[0]) - abs(orbit.multipliers[0]))  # from the error of the node
        values, errors = (
            np.append(values, np.log(moduli)),
            np.append(errors, (orbit.multiplier_error + change) / moduli),
        )
    if count > values.size:
        growth, change = _growth_in_a_period(experiment, orbit, count, values.size, poll)
        values, errors = np.append(values, growth), np.append(errors, change)
    return in_order(values[:count] / orbit.period, errors[:count] / orbit.period, orbit.period)


def _growth_in_a_period(experiment: Experiment, orbit: Orbit, count: int, first: int, poll: Poll) -> np.ndarray:
    """Give the growth of the tangent vectors from number `first` on and its error, from ever more periods."""
    experiment.move_to(orbit.time, orbit.nodes[0])
    tangents = experiment.carry_tangents(count)
    assert tangents
    totals = [tangents.growth]
    while True:
        for _ in range(max(len(totals) - 1, 8)):
            experiment.run_to(experiment.time + orbit.period, poll)
            totals.append(tangents.growth)
        periods, growth = len(totals) - 1, np.diff(totals, axis=0).T[first:]
        early, late = (birkhoff_average(growth[:, end // 2 : end]) for end in (periods // 2, periods))
        allowed = PRECISION * np.abs(late) + tangents.error_bound() / periods
        if (np.abs(late - early) <= allowed).all() or 2 * tangents.steps > MOST_STEPS:
            return np.array([late, np.abs(late - early) + allowed])


def exponents_ahead(experiment: Experiment, span: Span, count: int, poll: Poll) -> Exponents | None:
    """Give the exponents of a motion without a period, from its further course. Leaves the run where it stands."""
    with experiment.looking_ahead():
        tangents = experiment.carry_tangents(count)
        experiment.run_to(experiment.time + SPANS * span.duration, poll)
        return tangents.exponents() if tangents else None
