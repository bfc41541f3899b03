"""A fit on all cores, from the user's arguments to its result. Python and the command line share it."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from slsim.batch.targets import make_targets
from slsim.batch.workers.processes import Workers
from slsim.config import Document, config_hash, config_warnings
from slsim.errors import InputError
from slsim.native.library import Notify
from slsim.progress import Poll, Show
from slsim.results.result import Result, with_coordinates
from slsim.runs.identity import input_digests
from slsim.studies.fit.best import BestSoFar
from slsim.studies.fit.curves import data_digest
from slsim.studies.fit.parameters import make_parameters
from slsim.studies.fit.problem import FitProblem


class Fit:
    """The constructor reads the data and checks every argument, and `run` computes. `identity` hashes the request."""

    def __init__(self, document: Document, data: Any, vary: Any, columns: Any, seed: int, each: Any = None) -> None:
        if not isinstance(seed, Integral) or seed < 0:
            raise InputError(f"the seed must be a whole number from 0, not {seed!r}.")
        targets = make_targets(document, data, columns, each)
        first = targets[0]
        parameters = make_parameters(_by_key(vary), first.config, [target.curve for target in targets])
        if both := [each.name for each in parameters if each.key.dotted in first.own_values]:
            raise InputError(
                f"{both[0]} is both varied and given by --each. A varied key has one value for all curves."
            )
        self.problem: FitProblem = FitProblem(targets, parameters)
        for target in targets:
            self.problem.config_at(target, np.full(len(parameters), 0.5))  # refuses a key that would have no effect
        self.best: BestSoFar = BestSoFar()
        self._seed: int = int(seed)
        self._inputs: dict[str, str] = input_digests("iv-sweep", first.config) | {"data": data_digest(self.problem)}
        bounds = [(each.name, each.low, each.high) for each in parameters]
        request = [config_hash(first.config, "iv-sweep"), self._inputs, columns, bounds, self._seed]
        request += [(target.curve.sha256, target.own_values) for target in targets[1:]]
        self.identity: str = hashlib.sha256(json.dumps(request, default=list).encode()).hexdigest()

    def run(self, jobs: int | None, poll: Poll, show_progress: Show, notify: Notify | None = None) -> Result:
        from slsim.studies.fit.run import run_fit

        rough, shares = replace(self.problem, rough=True), [0.0]

        def tick() -> None:
            """The share changes only once in a generation, but the bar should appear at once."""
            poll()
            show_progress(shares[-1])

        for target in rough.targets:  # this also compiles the model, once for all workers
            target.curve.check_scale(rough.sweep(target, target.config, tick, notify)["current_density"], strict=True)
        with Workers(jobs, tick) as workers:
            return self._finished(run_fit(self.problem, self.best, workers.map, self._seed, tick, shares.append))

    def so_far(self) -> Result | None:
        """Give the best values of a run that was interrupted, if it has found any."""
        from slsim.studies.fit.run import stopped_fit

        trial = self.best.trial
        return trial and self._finished(stopped_fit(self.problem, trial, self._seed, self.best.sweeps))

    def _finished(self, result: Result) -> Result:
        targets = self.problem.targets
        doubts = (doubt for target in targets for doubt in target.curve.doubts)
        warnings = tuple(dict.fromkeys((*doubts, *result.warnings, *config_warnings(targets[0].config))))
        return with_coordinates(
            replace(result, warnings=warnings, inputs=self._inputs, attributes={"fit_hash": self.identity})
        )


def _by_key(vary: Any) -> list[tuple[str, Any]]:
    """Take a key, a list of keys, or a dict from keys to their bounds."""
    if isinstance(vary, Mapping):
        return [(str(name), bounds) for name, bounds in vary.items()]
    names = vary if isinstance(vary, Iterable) and not isinstance(vary, str) else [vary]
    return [(str(name), None) for name in names]
