"""A transient with shot noise, beside the NumPy script at the same error of the period."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from benchmarks import problems
from benchmarks.precision import LONGEST_SECONDS, log, timed
from benchmarks.report import Findings, duration, ratio_row
from benchmarks.script import shot_noise
from benchmarks.script.drift_diffusion import DriftDiffusion
from benchmarks.script.sample import Array
from benchmarks.solves import PERIOD_ERROR, period
from slsim.runs.job import run_in_memory

AREA_UM2, HUGE_AREA_UM2 = 100.0, 1e10
"""The first is timed. With the second the noise is so weak that the error of the steps can be read off the period."""

Solve = Callable[[float, float], Callable[[], Array]]
"""A function that prepares a run for an area and a setting of the steps."""


def shot_noise_transient() -> Findings:
    problem = problems.transient("13.3-2.7", 1000.0, samples=1001)
    reference, model = problem.result(1e-9), DriftDiffusion(problem.sample())
    times, exact = reference["time"], reference.summary["period_ns"]

    def ours(area_um2: float, rtol: float) -> Callable[[], Array]:
        job = problem.changed({"noise.shot": True, "superlattice.area_um2": area_um2}).job(rtol)
        return lambda: run_in_memory(job)["field"]

    def theirs(scheme: str, area_um2: float, substeps: float) -> Callable[[], Array]:
        return partial(shot_noise.transient, model, 1.5, times, area_um2, scheme, int(substeps))

    def cost(name: str, solve: Solve, settings: Iterable[float]) -> tuple[float, str]:
        """Time the first of the settings that meets the error."""
        for setting in settings:
            with np.errstate(all="ignore"):  # too long an explicit step overflows
                error = abs(period(times, solve(HUGE_AREA_UM2, setting)()) / exact - 1)
            log(f"  {name.format(setting)}: error {error:.1e}")
            if error <= PERIOD_ERROR:
                seconds, _ = timed(partial(solve, AREA_UM2), setting, LONGEST_SECONDS)
                return seconds, f"{name.format(setting)} {duration(seconds)} (error {error:.0e})"
        return np.inf, name

    substeps = (16, 20, 24, 32, 48)
    slsim = cost("slsim at rtol {:.0e}", ours, (1e-3, 1e-4, 1e-5, 1e-6))
    script = min(cost(f"{each}, {{}} steps a ns", partial(theirs, each), substeps) for each in shot_noise.SCHEMES)
    case = "13.3-2.7 with shot noise, 1 µs, against the NumPy script"
    return Findings([ratio_row(case, script[0] / slsim[0], f"{slsim[1]}; {script[1]}")])
