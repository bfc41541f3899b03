"""A fit on all cores, from the user's arguments to its result. Python and the command line share it."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from slsim.batch.workers.processes import Workers
from slsim.config import Document, config_hash, config_warnings, resolve, with_changes
from slsim.errors import InputError
from slsim.measured.curve import MeasuredCurve, curve_from_arrays, read_curve
from slsim.native.library import Notify
from slsim.progress import Poll, Show
from slsim.results.result import Result, with_coordinates
from slsim.runs.identity import input_digests
from slsim.runs.initial_profile import configured_start
from slsim.studies.fit.parameters import make_parameters
from slsim.studies.fit.problem import FitProblem, measured_range

_ANY_SWEEP = {"sweep.start_V": 0.0, "sweep.stop_V": 1.0, "sweep.step_V": 1.0}


class Fit:
    """The constructor reads the data and checks every argument, and `run` computes. `identity` hashes the request."""

    def __init__(self, document: Document, data: Any, vary: Any, columns: str | None, seed: int) -> None:
        if not isinstance(seed, Integral) or seed < 0:
            raise InputError(f"the seed must be a whole number from 0, not {seed!r}.")
        has_sweep = bool({"stop_V", "through_V"} & document.data.get("sweep", {}).keys())
        area_um2 = resolve(document, "iv-sweep", {} if has_sweep else _ANY_SWEEP).superlattice.area_um2
        curve = _curve(data, columns, area_um2)
        if not has_sweep:  # so that the best config can be run as it is
            document = with_changes(document, measured_range(curve))
        config = resolve(document, "iv-sweep")
        parameters, start = make_parameters(_by_key(vary), config, curve), configured_start("iv-sweep", config)
        self.problem: FitProblem = FitProblem(
            document, config, parameters, curve, start.fields_kV_cm if start else None
        )
        self.problem.config_at(np.full(len(parameters), 0.5))  # refuses a key that would have no effect
        self._seed: int = int(seed)
        self._inputs: dict[str, str] = input_digests("iv-sweep", config) | {"data": curve.sha256}
        bounds = [(each.name, each.low, each.high) for each in parameters]
        request = [config_hash(config, "iv-sweep"), self._inputs, columns, bounds, self._seed]
        self.identity: str = hashlib.sha256(json.dumps(request).encode()).hexdigest()

    def run(self, jobs: int | None, poll: Poll, show_progress: Show, notify: Notify | None = None) -> Result:
        from slsim.studies.fit.run import run_fit

        problem, curve, shares = self.problem, self.problem.curve, [0.0]

        def tick() -> None:
            """The share changes only once in a generation, but the bar should appear at once."""
            poll()
            show_progress(shares[-1])

        # This first sweep also compiles the model, once for all workers.
        first = replace(problem, rough=True).sweep(problem.config, tick, notify)
        curve.check_scale(first["current_density"], strict=True)
        with Workers(jobs, tick) as workers:
            result = run_fit(problem, workers.map, self._seed, tick, shares.append)
        warnings = tuple(dict.fromkeys((*curve.doubts, *result.warnings, *config_warnings(problem.config))))
        return with_coordinates(
            replace(result, warnings=warnings, inputs=self._inputs, attributes={"fit_hash": self.identity})
        )


def _curve(data: Any, columns: str | None, area_um2: float | None) -> MeasuredCurve:
    if isinstance(data, str | os.PathLike):
        curve = read_curve(Path(data), columns, area_um2)
    elif columns is not None:
        raise InputError("columns chooses among the columns of a file, but the data are arrays. Leave it out.")
    else:
        curve = curve_from_arrays(data, area_um2)
    if not (curve.current_density.any() and np.ptp(curve.voltage)):
        raise InputError(f"{curve.reading} That is no curve: the voltage never changes, or no current flows.")
    return curve


def _by_key(vary: Any) -> list[tuple[str, Any]]:
    """Take a key, a list of keys, or a dict from keys to their bounds."""
    if isinstance(vary, Mapping):
        return [(str(name), bounds) for name, bounds in vary.items()]
    names = vary if isinstance(vary, Iterable) and not isinstance(vary, str) else [vary]
    return [(str(name), None) for name in names]
