"""Why a curve may not fit: a sign, clipping, an offset or, failing those, some other pattern in the residuals.

Currents are in units of J₀ here, and their asinh is called a level. A residual is a difference of levels.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc, betainc, chdtrc, ndtr, ndtri

from slsim.native.formula import Vector
from slsim.studies.fit.problem import OFFSET, FitProblem, FitTarget, Trials
from slsim.studies.fit.quality import (
    FAR_OUT,
    LEAST_NOISE,
    MEAN_SIZE,
    OUTLIER,
    Curves,
    Quality,
    by_curve,
    chi_squared,
    finest_noise,
    inliers,
    joined,
    misfit,
    noise_weights,
    quality,
    scatter,
)
from slsim.studies.fit.search import jacobian, refine

CHANCE = 1e-3
"""Each test takes noise for something more with this probability, or a smaller one."""

_LOW_BIAS = 0.1
"""Below _LOW_BIAS times the largest voltage, noise or a small offset may give the current either sign."""

_TOP = 0.2
"""Levels this close to the highest show how densely the points lie there without clipping."""


_PATTERN = (
    "The residuals have a pattern, which noise would not give them, so the values may be off by many times their "
    "errors. Look at the plot. The cause may be a key that is fixed at a wrong value, such as "
    "circuit.series_resistance_ohm or the doping. It may also be an offset of the voltage, a drift or the model."
)
_ONE_CONFIG = (
    "All the curves were fitted with the same config. If they differ in a key, such as the temperature, give its "
    "values with --each."
)


class Diagnosis(NamedTuple):
    """With `has_wrong_sign`, nothing else about the fit is worth saying."""

    quality: Quality
    warnings: list[str]
    has_wrong_sign: bool


def diagnose(trials: Trials, searched: Trials, best: Vector) -> Diagnosis:
    """Judge the best curve. Trying an offset adds devices to `searched`."""
    problem, (residuals,) = trials.problem, trials([best])
    voltage = np.concatenate([each.curve.averaged(each.curve.voltage) for each in problem.targets])
    levels, curves, first = problem.levels, problem.curve_numbers, problem.targets[0]
    found, is_patterned = _judged(voltage, levels, residuals, curves)
    is_worth_a_try = OFFSET not in [each.name for each in problem.parameters] and (
        found.is_bad or is_patterned or _offset_may_help(problem, residuals, jacobian(trials, best))
    )
    offset = _offset(searched, best, voltage, found) if is_worth_a_try else None
    causes, left = [], offset[2] if offset else residuals
    names = [f" in {each.curve.name}" for each in problem.targets] if found.curves else [""]
    for number, (target, name, own) in enumerate(zip(problem.targets, names, found.curves or [found], strict=True)):
        causes += [
            f"The current{name} seems to be clipped at {_reading(target, np.sinh(level))}, as by an instrument's "
            f"compliance limit or range: it has that value at {count} points, where the best curve does not. Leave "
            "those out with measurement.compliance_A."
            for level, count in _clipped(levels[curves == number], left[curves == number], own.noise / MEAN_SIZE)
        ]
    worst = max((found.curves or [found]), key=lambda each: (each.is_bad, each.misfit / each.noise))
    number = found.curves.index(worst) if found.curves else 0
    verdict = _bad_fit(worst, names[number])
    if offset:
        causes.append(
            f"The current seems to have an offset of {_reading(first, offset[0])}: without it, the misfit falls from "
            f"{found.misfit:.2%} to {offset[1]:.2%}. Check the instrument's zero, or fit again with --vary {OFFSET}."
        )
    elif found.is_bad and (sign := _wrong_sign(voltage, levels)):
        return Diagnosis(found, [sign, verdict], True)
    advice = "" if causes else _general_advice(worst, residuals[curves == number])
    if found.is_bad and len(problem.targets) > 1 and not first.own_values:
        causes.append(_ONE_CONFIG)
    if is_patterned and not causes:
        causes.append(_PATTERN)
    return Diagnosis(found, [*causes, verdict + advice] if found.is_bad else causes, False)


def _reading(target: FitTarget, size: float) -> str:
    """Write the current size × J₀ as the instrument read it."""
    return target.curve.in_words(size * target.small_current - target.calibration({OFFSET: 0.0})[1])


def _bad_fit(found: Quality, where: str) -> str:
    return (
        f"The best curve fits badly: it misses the data{where} by {found.misfit:.1%} on average, where their "
        f"noise explains {found.noise:.1%}. The values and errors then mean little."
    )


def _general_advice(found: Quality, residuals: Vector) -> str:
    if found._replace(misfit=float(misfit(residuals[inliers(residuals)]))).is_bad:
        return " Check the data's units and the area, and try wider bounds, other keys or another model."
    return (
        f" The misfit comes from {found.outliers} points far from the curve. Look at the plot: leave them out if they "
        "are glitches. If they lie beside jumps, the curve jumps at other voltages than the sample does."
    )


def _judged(voltage: Vector, levels: Vector, residuals: Vector, curves: Curves) -> tuple[Quality, bool]:
    """Give the quality, and whether the residuals have a pattern."""
    is_patterned = has_pattern(voltage, levels - residuals, noise_weights(residuals, curves) * residuals)
    parts = zip(by_curve(levels, curves), by_curve(residuals, curves), strict=True)
    return joined([_curve_quality(*each, is_patterned) for each in parts]), is_patterned


def _curve_quality(levels: Vector, residuals: Vector, is_patterned: bool) -> Quality:
    """A pattern on the scale of the teeth would pass for noise, which is then taken from the smooth stretches."""
    found, finest = quality(residuals), min(finest_noise(levels), finest_noise(residuals))
    return found._replace(noise=finest) if (is_patterned or found.is_bad) and 2 * finest < found.noise else found


def has_pattern(voltage: Vector, computed: Vector, residuals: Vector) -> bool:
    """Test whether the residuals are more than independent noise, which may have its own size at each point.

    Noise is not alike at neighbours in time, in voltage or in the computed current, and follows no parabola in the
    latter two. The residuals enter by their signs and ranks, and without the outliers.
    """
    kept = inliers(residuals)
    voltage, computed, residuals = voltage[kept], computed[kept], residuals[kept]
    parabolas = np.column_stack([np.vander(_ranks(voltage), 3), np.vander(computed - computed.mean(), 3)[:, :2]])
    points, terms = parabolas.shape
    if misfit(residuals) < 10 * LEAST_NOISE or points <= terms:
        return False
    scores = np.sign(residuals) * ndtri(0.5 + 0.5 * _ranks(np.abs(residuals)))
    for order in (np.arange(points), np.argsort(voltage, kind="stable"), np.argsort(computed, kind="stable")):
        if _chance_of_sum(scores[order][1:] * scores[order][:-1]) < CHANCE:
            return True
    # This is the F test. It takes all noise to be equal, so it is held to a stricter standard.
    unexplained = np.square(scores - parabolas @ np.linalg.lstsq(parabolas, scores)[0]).sum() / (scores @ scores)
    return bool(betainc((points - terms) / 2, terms / 2, min(unexplained, 1.0)) < CHANCE / 10)


def _chance_of_sum(terms: Vector) -> float:
    """Return the chance of a sum this large, if each term is as likely to be negative as positive."""
    return float(ndtr(-terms.sum() / (np.linalg.norm(terms) or 1.0)))


def _ranks(values: Vector) -> Vector:
    """Return each value's rank, between 0 and 1."""
    return (np.argsort(np.argsort(values, kind="stable")) + 1.0) / (values.size + 1)


def _wrong_sign(voltage: Vector, levels: Vector) -> str | None:
    """A superlattice takes up power, so its current has the sign of its voltage."""
    sides = {sign: levels[sign * voltage > _LOW_BIAS * np.abs(voltage).max()] for sign in (1, -1)}
    wrong = {sign: np.mean(sign * side < 0) > 0.75 for sign, side in sides.items() if side.size}
    if not any(wrong.values()):
        return None
    if not wrong.get(1):
        return (
            "The current has the wrong sign: it is positive at negative bias. The data may hold its magnitude, or "
            "count it the other way. Give each current the sign of its voltage, and fit again."
        )
    return (
        "The current has the wrong sign: it is negative at positive bias. The data may count it the other way, or "
        "hold the voltage's magnitude. Give each current the sign of its voltage, and fit again."
    )


def _clipped(levels: Vector, residuals: Vector, deviation: float) -> list[tuple[float, int]]:
    """Return each extreme level at which points pile up that the curve misses, with their number.

    `deviation` is the noise's standard deviation. An instrument at its limit is no noisier than that.
    """
    found, resolution = [], np.diff(np.unique(levels)).min(initial=_TOP)
    for sign in (1, -1):
        order = np.argsort(-sign * levels)
        depths = sign * (levels[order[0]] - levels[order])
        others = np.arange(1, np.count_nonzero(depths < min(FAR_OUT * deviation, _TOP / 2)))
        # The chance that, of the points near the top, `others` would lie within their depth of the highest.
        shares = np.minimum((depths[others] + resolution) / _TOP, 1)
        chances = bdtrc(others - 1, np.count_nonzero(depths < _TOP) - 1, shares)
        if others.size and chances.min() < CHANCE and sign * levels[order[0]] > 0:
            pile = order[: others[chances.argmin()] + 1]
            misses = np.square(residuals[pile] / deviation)
            # One outlier among them shows nothing.
            if pile.size > 2 and chdtrc(pile.size - 1, misses.sum() - misses.max()) < CHANCE:
                found.append((float(np.median(levels[pile])), pile.size))
    return found


def _offset_sizes(problem: FitProblem) -> Vector:
    """Give the first curve's J₀, as a current, in units of each point's own."""
    amperes = np.array([each.small_current * (each.curve.area_um2 or 1.0) for each in problem.targets])
    return np.asarray(amperes[0] / amperes)[problem.curve_numbers]


def _offset_may_help(problem: FitProblem, residuals: Vector, slopes: Vector) -> bool:
    """Test whether the residuals follow that part of an offset's effect which the varied keys cannot imitate."""
    weights = noise_weights(residuals, problem.curve_numbers)
    effect = weights * _offset_sizes(problem) / np.cosh(problem.levels - residuals)
    residuals, slopes = weights * residuals, weights[:, None] * slopes
    kept = inliers(residuals)
    effect = effect[kept]
    effect -= slopes[kept] @ np.linalg.lstsq(slopes[kept], effect)[0]
    return min(_chance_of_sum(sign * effect * residuals[kept]) for sign in (1, -1)) < 5 * CHANCE


def _offset(searched: Trials, best: Vector, voltage: Vector, before: Quality) -> tuple[float, float, Vector] | None:
    """Fit again with a free offset. Return it, the new misfit and the residuals, if it accounts for what was wrong."""
    problem = searched.problem

    def without_offsets(positions: Sequence[Vector]) -> list[Vector]:
        return [_best_offset(problem, residuals)[1] for residuals in searched(positions)]

    shifted, known = Trials(problem, without_offsets), [best, *map(np.array, searched.seen)]
    positions = refine(shifted, known[int(misfit(shifted(known)).argmin())])
    offset, residuals = _best_offset(problem, searched([positions])[0])
    after, is_patterned = _judged(voltage, problem.levels, residuals, problem.curve_numbers)
    without, with_offset = noise_weights(residuals, problem.curve_numbers) * [searched([best])[0], residuals]
    gain = chi_squared(without, scatter(with_offset)) - chi_squared(with_offset, scatter(with_offset))
    explains = not after.is_bad and (not is_patterned or 3 * after.misfit < before.misfit)
    return (offset, after.misfit, residuals) if explains and chdtrc(1, max(float(gain), 0)) < CHANCE / 10 else None


def _best_offset(problem: FitProblem, residuals: Vector) -> tuple[float, Vector]:
    """Return the offset that suits one computed curve best, and the residuals that it leaves."""
    levels, sizes = problem.levels, _offset_sizes(problem)
    computed = np.sinh(levels - residuals)
    offset = float(np.median((np.sinh(levels) - computed) / sizes))
    for _ in range(5):  # Gauss-Newton steps, in which outliers count as little as in the search
        shifted = computed + offset * sizes
        left, slopes = levels - np.arcsinh(shifted), sizes / np.hypot(1, shifted)
        evened = noise_weights(left, problem.curve_numbers)
        weights = evened**2 * slopes / (1 + (evened * left / (OUTLIER * scatter(evened * left))) ** 2)
        offset += float(weights @ left / (weights @ slopes))
    return offset, levels - np.arcsinh(computed + offset * sizes)
