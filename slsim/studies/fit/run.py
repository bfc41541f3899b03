"""A whole fit, from the problem to its result, with plain statements of what the data do not tell."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from slsim.errors import SolverError
from slsim.models.setup import set_up
from slsim.native.formula import Vector
from slsim.progress import Poll, Show
from slsim.results.quantities import Findings, summary_of
from slsim.results.result import Result
from slsim.results.warning_kinds import each_kind_once
from slsim.studies.fit.best import BestSoFar, Map, Trial
from slsim.studies.fit.causes import diagnose
from slsim.studies.fit.curves import figures_of, variables_at
from slsim.studies.fit.errors import Uncertainty, uncertainty
from slsim.studies.fit.parameters import Parameter
from slsim.studies.fit.problem import FAILED, FitProblem, Trials
from slsim.studies.fit.quality import misfit, quality
from slsim.studies.fit.reported import FIGURES
from slsim.studies.fit.search import Minimum, polish, search

MOST_SEARCHES = 3

SAME_MISFIT = 0.05
"""Two searches whose misfits differ by a fraction below SAME_MISFIT have found one minimum, or equally good ones."""

LOOSE, LOOSE_RELATIVE = 0.2, 0.3
"""A value is not fixed if its error exceeds LOOSE times the width of its bounds (knowing only those would give 0.29)
or, between positive bounds, LOOSE_RELATIVE times the value itself."""

NEAR_BOUND = 0.002
"""A value sits at a bound within its error of it. One that is not fixed: within NEAR_BOUND × the bounds' width."""

STRONG_CORRELATION = 0.99
"""Two keys with this correlation each have seven times the error that they would have alone."""


def run_fit(problem: FitProblem, best: BestSoFar, map_: Map, seed: int, poll: Poll, show_progress: Show) -> Result:
    """Search with rough sweeps, and find the final values and their errors with the config's own tolerance."""
    searched, trials = best.trials(replace(problem, rough=True), map_), best.trials(problem, map_)
    minima = _minima(searched, seed, show_progress)
    positions, converged = polish(trials, minima[0].positions), minima[0].converged
    sweeps = [problem.sweep(each, problem.config_at(each, positions), poll, checked=True) for each in problem.targets]
    currents = [sweep["current_density"] for sweep in sweeps]
    trial = Trial(positions, currents, problem.residuals_of(positions, currents))
    if (trial.residuals == FAILED).all():
        raise SolverError(f"No device within the bounds could be simulated. {' '.join(sweeps[0].warnings[-1:])}")
    spread = uncertainty(trials, searched, positions)
    found, warnings, has_wrong_sign = diagnose(trials, searched, positions)
    summary = _summary(problem, positions, spread) | figures_of(problem, found) | {"seed": seed}
    if not has_wrong_sign:
        warnings += [*_about_values(summary), *_about_pairs(summary)]
    if not converged:
        advice = "" if has_wrong_sign else " Narrow the bounds, or vary fewer keys."
        warnings.append(f"The search ended before it had converged.{advice}")
    return Result(
        "fit",
        sweeps[0].config,
        variables_at(problem, trial, sweeps),
        summary_of(FIGURES, Findings(set_up(sweeps[0].config), summary)),
        "complete" if converged and all(sweep.status == "complete" for sweep in sweeps) else "incomplete",
        (*warnings, *each_kind_once(warning for sweep in sweeps for warning in sweep.warnings)),
        {"sweeps": best.sweeps, "searches": len(minima)},
    )


def stopped_fit(problem: FitProblem, trial: Trial, seed: int, sweeps: int) -> Result:
    """Give the best values so far, without simulating anything more. So they have no errors."""
    config, unknown = problem.config_at(problem.targets[0], trial.positions), np.full(trial.positions.size, np.nan)
    summary = _summary(problem, trial.positions, Uncertainty(unknown, np.outer(unknown, unknown)))
    summary |= figures_of(problem, quality(trial.residuals, problem.curve_numbers)) | {"seed": seed}
    warning = (
        "The fit was stopped. These are the best values so far: better ones may exist, and their errors are unknown."
    )
    figures = summary_of(FIGURES, Findings(set_up(config), summary))
    return Result("fit", config, variables_at(problem, trial), figures, "stopped", (warning,), {"sweeps": sweeps})


def _minima(trials: Trials, seed: int, show_progress: Show) -> list[Minimum]:
    """Search again from other random points while the best curve fits badly and no two searches agree. Best first."""
    minima: list[Minimum] = []
    for rng in np.random.default_rng(seed).spawn(MOST_SEARCHES):
        # Most fits need one search, so each takes four fifths of what is left of the bar.
        minima.append(search(trials, rng, lambda share: show_progress(1 - 0.2 ** len(minima) * (1 - 0.8 * share))))
        minima.sort(key=lambda minimum: float(misfit(trials([minimum.positions])[0])))
        best, *others = (trials.quality(minimum.positions) for minimum in minima)
        if not best.is_bad or (others and others[0].misfit < (1 + SAME_MISFIT) * best.misfit):
            break
    return minima


def _summary(problem: FitProblem, positions: Vector, spread: Uncertainty) -> dict[str, Any]:
    names = [parameter.name for parameter in problem.parameters]
    described = map(_described, problem.parameters, positions.tolist(), spread.errors.tolist())
    return {
        "parameters": dict(zip(names, described, strict=True)),
        "correlations": {
            name: {other: None if math.isnan(value) else value for other, value in zip(names, row, strict=True)}
            for name, row in zip(names, spread.correlations.tolist(), strict=True)
        },
    }


def _described(parameter: Parameter, position: float, error: float) -> dict[str, Any]:
    value = parameter.value(position)
    position, spread = parameter.position(value), error * parameter.slope(position)
    fixed = error < LOOSE and not (parameter.is_log and spread > LOOSE_RELATIVE * value)
    return {
        "value": value,
        "error": None if math.isnan(error) else spread if error < 1 else parameter.high - parameter.low,
        "start": parameter.start,
        "low": parameter.low,
        "high": parameter.high,
        "determined": fixed,
        "at_bound": min(position, 1 - position) <= (error if fixed else NEAR_BOUND),
    }


def _about_values(summary: dict[str, Any]) -> Iterator[str]:
    for name, each in summary["parameters"].items():
        bounds = f"{each['low']:.4g} to {each['high']:.4g}"
        if not each["determined"]:
            related = summary["correlations"][name].items()
            partners = [other for other, value in related if other != name and abs(value) > STRONG_CORRELATION]
            alone = "it hardly changes the curve" if summary["good_fit"] else "the curve fits too badly to tell"
            reason = f"a change of {' and '.join(partners)} makes up for it" if partners else alone
            yield (
                f"The data do not fix {name} within its bounds, {bounds}: {reason}. "
                "Do not quote its value. Take it from another measurement, and leave it out of the fit."
            )
        if each["at_bound"]:
            yield (
                f"{name} = {each['value']:.6g} sits at a bound of its range, {bounds}. The best value may lie beyond, "
                "and the errors do not allow for that. Give wider bounds if they make sense."
            )


def _about_pairs(summary: dict[str, Any]) -> Iterator[str]:
    determined = [name for name, each in summary["parameters"].items() if each["determined"]]
    for first, second in combinations(determined, 2):
        if abs(correlation := summary["correlations"][first][second]) > STRONG_CORRELATION:
            yield (
                f"The data do not fix {first} and {second} well apart from each other: their correlation is "
                f"{correlation:+.4f}, so a small fault of the model can move both far. Leave one out of the fit."
            )
