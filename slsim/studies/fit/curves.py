"""The data beside the computed curves, as a fit's datasets and as the figures that say how well they agree."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from slsim.measured.curve import CM2_PER_UM2
from slsim.results.quantities import variables_of
from slsim.results.result import Result, Variable
from slsim.studies.fit.best import Trial
from slsim.studies.fit.problem import AREA, FitProblem
from slsim.studies.fit.quality import Quality
from slsim.studies.fit.reported import DATASETS


def data_digest(problem: FitProblem) -> str:
    digests = list(dict.fromkeys(target.curve.sha256 for target in problem.targets))
    return digests[0] if len(digests) == 1 else hashlib.sha256(" ".join(digests).encode()).hexdigest()


def figures_of(problem: FitProblem, found: Quality) -> dict[str, Any]:
    curves = [
        {
            "data": target.curve.name,
            "values": target.own_values,
            "points": target.curve.voltage.size,
            "left_out": int((~target.curve.used).sum()),
            "misfit": own.misfit,
            "noise": own.noise,
            "outliers": own.outliers,
        }
        for target, own in zip(problem.targets, found.curves or [found], strict=True)
    ]
    return {
        "good_fit": not found.is_bad,
        "misfit": found.misfit,
        "noise": found.noise,
        "outliers": found.outliers,
        **{name: sum(curve[name] for curve in curves) for name in ("points", "left_out")},
        "curves": curves if len(curves) > 1 else None,
        "data": " ".join(target.curve.reading for target in problem.targets),
        "data_sha256": data_digest(problem),
    }


def variables_at(problem: FitProblem, trial: Trial, sweeps: Sequence[Result] = ()) -> dict[str, Variable]:
    """Join the curves along `point`. `sweeps` add what only a whole result knows."""
    parts = []
    for number, (target, computed) in enumerate(zip(problem.targets, trial.currents, strict=True)):
        changes, curve = problem.changes_at(target, trial.positions), target.curve
        factor, offset = target.calibration(changes)
        measured = (curve.current_density - offset) / factor
        found = {"voltage": curve.voltage, "current_density": computed, "direction": curve.direction}
        found |= {"measured_current_density": measured, "residual": measured - computed, "used": curve.used}
        if area_um2 := changes.get(AREA, target.config.superlattice.area_um2):
            area_cm2 = area_um2 * CM2_PER_UM2
            found |= {"current": computed * area_cm2, "measured_current": measured * area_cm2}
        if len(problem.targets) > 1:
            found["curve"] = np.full(computed.size, number)
        if sweeps:
            found |= {
                "state": sweeps[number]["state"],
                "device_voltage": sweeps[number].get("device_voltage", curve.voltage),
            }
        parts.append(found)
    joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    if not any("device_voltage" in sweep for sweep in sweeps):
        joined.pop("device_voltage", None)
    return variables_of(DATASETS, joined)
