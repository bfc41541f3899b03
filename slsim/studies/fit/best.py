"""Has trial devices simulated, and remembers the best of them, for the progress bar and for a fit that is stopped."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from slsim.native.formula import Vector
from slsim.studies.fit.problem import FAILED, FitProblem, Trials
from slsim.studies.fit.quality import misfit

Currents = list[Vector]
"""The current density of one trial device at the points of each curve."""

Map = Callable[[Callable[[Vector], Currents], Sequence[Vector], Callable[[int, Currents], None]], object]
"""Applies a function to each item, perhaps in other processes. It hands each result with its index to the last one."""


class Trial(NamedTuple):
    positions: Vector
    currents: Currents
    residuals: Vector


class BestSoFar:
    """`trial` is None until a device could be simulated, and `sweeps` counts those that were tried."""

    def __init__(self) -> None:
        self.trial: Trial | None = None
        self.sweeps = 0

    def in_words(self) -> str:
        return f"best misfit {misfit(self.trial.residuals):.2%}" if self.trial else ""

    def note(self, problem: FitProblem, positions: Vector, currents: Currents) -> Vector:
        """Give a trial's residuals."""
        residuals = problem.residuals_of(positions, currents)
        if misfit(residuals) < (misfit(self.trial.residuals) if self.trial else FAILED):
            self.trial = Trial(positions, currents, residuals)
        self.sweeps += len(currents)
        return residuals

    def trials(self, problem: FitProblem, map_: Map) -> Trials:
        return Trials(problem, partial(self._evaluate, problem, map_))

    def _evaluate(self, problem: FitProblem, map_: Map, positions: list[Vector]) -> list[Vector]:
        residuals: dict[int, Vector] = {}

        def take(index: int, currents: Currents) -> None:
            residuals[index] = self.note(problem, positions[index], currents)

        map_(problem.currents, positions, take)
        return [residuals[index] for index in range(len(positions))]
