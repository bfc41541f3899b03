"""Finding the best fit: differential evolution over the whole box, then least squares from its best point."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, differential_evolution, least_squares

from slsim.native.formula import Vector
from slsim.studies.fit.problem import Trials
from slsim.studies.fit.quality import OUTLIER, by_curve, chi_squared, misfit, scatter

MEMBERS_PER_KEY = 10
FEWEST_MEMBERS = 20
GENERATIONS_PER_KEY = 50
TRIES = (1, 3, 5, 8, 12, 18, 27, 40, 60, 90)
"""After these generations, least squares is tried from the best member. A try costs as much as one or two of them."""

SPREAD, LEAST_SPREAD = 0.05, 1e-3
"""The evolution ends when the standard deviation of its members' misfits is below SPREAD times their mean, plus
LEAST_SPREAD. They then share one minimum, whose bottom least squares finds with far fewer sweeps."""

_STEP = 1e-4
"""Of finite differences, as a fraction of the bounds: far above the currents' rounding, far below a tooth's width."""

_LARGEST_CHANGE, _LEAST_STEP = 0.01, 1e-13
"""Between very wide bounds, a step is shortened until it changes most residuals by less than the first."""

_LOCAL_STEPS = 8
"""Within its basin, least squares needs about four steps. More than this are spent bumping into a jump."""


class Minimum(NamedTuple):
    positions: Vector
    converged: bool


def search(trials: Trials, rng: np.random.Generator, show_progress: Callable[[float], None]) -> Minimum:
    """Search once. A whole generation is simulated at a time, so the answer does not depend on the number of cores."""
    parameters = trials.problem.parameters
    count, spreads, refined = len(parameters), list[float](), list[Vector]()

    def after_generation(intermediate_result: Any) -> None:
        """Show how far the spread has shrunk towards its goal. Stop if the best member leads to a perfect fit."""
        misfits = intermediate_result.population_energies
        spreads.append(math.log(max(misfits.std() / (SPREAD * misfits.mean() + LEAST_SPREAD), 1.0)))
        show_progress(1 - min(spreads) / (spreads[0] or 1.0))
        if len(spreads) in TRIES:
            refined.append(refine(trials, intermediate_result.x))
            if trials.quality(refined[-1]).is_perfect:
                raise StopIteration

    def misfits_of(population: Any, /) -> Any:
        return misfit(trials(population.T))

    found = differential_evolution(
        misfits_of,
        Bounds(np.zeros(count), np.ones(count)),
        x0=[parameter.position(parameter.start) for parameter in parameters],
        popsize=max(MEMBERS_PER_KEY, math.ceil(FEWEST_MEMBERS / count)),
        maxiter=GENERATIONS_PER_KEY * count,
        recombination=0.9,  # the keys are strongly correlated, so they must move together
        tol=SPREAD,
        atol=LEAST_SPREAD,
        seed=rng,
        callback=after_generation,
        polish=False,
        updating="deferred",
        vectorized=True,
    )
    refined.append(refine(trials, found.x))
    best = refined[int(misfit(trials(refined)).argmin())]
    return Minimum(best, bool(found.success) or trials.quality(best).is_perfect)


def continuous(trials: Trials) -> NDArray[np.intp]:
    """Return the indices of the parameters that are not whole numbers."""
    return np.flatnonzero([not parameter.is_whole for parameter in trials.problem.parameters])


def jacobian(trials: Trials, positions: Vector) -> Vector:
    """Return the slopes [point, continuous parameter] of the residuals along the branches that the points are on.

    A step may carry a point across a jump of the sawtooth. That shows as a large difference between the slopes on
    the two sides, and the smaller one is then taken.
    """
    directions = np.eye(positions.size)[continuous(trials)]
    steps = np.full((len(directions), 1), _STEP)
    while True:
        moved = np.clip([*(positions + steps * directions), *(positions - steps * directions)], 0, 1)
        lengths = (moved - positions).sum(axis=1, keepdims=True)
        here, *others = trials([positions, *moved])
        is_whole_step = np.abs(lengths) > np.tile(steps, (2, 1)) / 2
        ahead, behind = np.split(np.where(is_whole_step, (others - here) / np.where(lengths, lengths, 1), np.inf), 2)
        changes = steps * np.median(np.minimum(np.abs(ahead), np.abs(behind)), axis=1, keepdims=True)
        if not (too_long := (changes > _LARGEST_CHANGE) & (steps > _LEAST_STEP)).any():
            break
        steps = np.where(too_long, steps / 30, steps)
    smaller = np.where(np.abs(ahead) < np.abs(behind), ahead, behind)
    return np.asarray(np.where(np.abs(ahead - behind) < np.abs(smaller), (ahead + behind) / 2, smaller).T)


def refine(trials: Trials, positions: Vector) -> Vector:
    """Descend to the nearest minimum. Repeat while a curve's scatter halves, which changes its weight and outliers."""

    def scatters(positions: Vector) -> Vector:
        return np.array([scatter(own) for own in by_curve(trials([positions])[0], trials.problem.curve_numbers)])

    least = scatters(positions)
    while True:
        positions = _least_squares(trials.weighted(positions), positions)
        if (scatters(positions) > least / 2).all():
            return positions
        least = np.minimum(least, scatters(positions))


def polish(trials: Trials, positions: Vector) -> Vector:
    """Refine until χ² falls by less than 1, so that the final values do not depend on the limit of steps."""
    while True:
        start, positions = positions, refine(trials, positions)
        before, after = trials.weighted(start)([start, positions])
        if chi_squared(before, scatter(after)) - chi_squared(after, scatter(after)) < 1:
            return positions


def _least_squares(trials: Trials, positions: Vector) -> Vector:
    free = continuous(trials)
    if not free.size:
        return positions

    def placed(values: Vector) -> Vector:
        """SciPy takes the length of its first step from the size of the start, so the values all start at 1."""
        moved = positions.copy()
        moved[free] += values - 1
        return moved.clip(0, 1)

    def residuals(values: Any, /) -> Any:
        return trials([placed(values)])[0]

    def slopes(values: Any, /) -> Any:
        return jacobian(trials, placed(values))

    found = least_squares(
        residuals,
        np.ones(free.size),
        slopes,
        bounds=(1 - positions[free], 2 - positions[free]),
        loss="cauchy",
        f_scale=OUTLIER * scatter(trials([positions])[0]),
        ftol=1e-3,
        xtol=_LEAST_STEP,
        gtol=1e-15,
        max_nfev=_LOCAL_STEPS,
    )
    return placed(found.x)
