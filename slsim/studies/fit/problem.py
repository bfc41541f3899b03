"""What a fit minimises: the residuals of the sweep that visits the measured voltages in their order."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from slsim.config import Config, Document, resolve
from slsim.config.schema import with_values
from slsim.errors import SlsimError
from slsim.measured.curve import MeasuredCurve
from slsim.native.formula import Vector
from slsim.native.library import Notify
from slsim.progress import Poll
from slsim.results.result import Result
from slsim.runs.job import run_in_memory
from slsim.runs.starting import start_job
from slsim.studies.fit.parameters import Parameter, changes_at
from slsim.studies.iv_sweep.study import STUDY, sweep_job

Map = Callable[[Callable[[Vector], Vector], Sequence[Vector]], Iterable[Vector]]
"""Applies a function to each item, perhaps in other processes, and gives the results in order."""

FAILED = 10.0
"""The residual of a point that could not be computed. It counts like a current that is wrong by a factor of e¹⁰."""

ROUGH_RTOL, ROUGH_STEPS = 1e-4, 20_000
"""The search's tolerance and its limit on the steps of a point. They halve the time of a sweep or better, and leave the
stationary currents as they are, since those come from Newton's method. The final values use the config's own."""


@dataclass(frozen=True)
class FitProblem:
    """`config` is the `document` resolved, and `initial_kV_cm` the field profile at which each sweep starts."""

    document: Document
    config: Config
    parameters: tuple[Parameter, ...]
    curve: MeasuredCurve
    initial_kV_cm: Vector | None
    rough: bool = False
    """Whether sweeps take the coarse time steps that serve for searching."""

    def config_at(self, positions: Vector) -> Config:
        return resolve(self.document, "iv-sweep", changes_at(self.parameters, positions, self.config))

    def sweep(self, config: Config, poll: Poll = lambda: None, notify: Notify | None = None) -> Result:
        """Relax the device at each measured voltage in turn."""
        assert config.sweep is not None
        steps, rtol = config.sweep.max_steps_per_point, config.solver.rtol
        if self.rough:
            steps, rtol = min(steps, ROUGH_STEPS), max(rtol, ROUGH_RTOL)
        relaxed = with_values(config, "sweep", method="relax", lyapunov=False, max_steps_per_point=steps)
        study = replace(STUDY, check=lambda setup: None, job=partial(sweep_job, voltages=self.curve.voltage))
        job = start_job(study, with_values(relaxed, "solver", rtol=rtol), notify, self.initial_kV_cm)
        return replace(run_in_memory(job, poll), config=config)

    def area_ratio(self, config: Config) -> float:
        """Return the device's area over the one by which measured amperes were divided. A fit may vary the area."""
        return (config.superlattice.area_um2 or math.nan) / self.curve.area_um2 if self.curve.area_um2 else 1.0

    @property
    def small_current(self) -> float:
        """J₀, which is half the median size of the measured current density."""
        measured = self.curve.current_density
        return float(np.median(np.abs(measured[measured != 0]))) / 2

    @property
    def levels(self) -> Vector:
        """asinh(measured/J₀) for each setting of the source."""
        return self.curve.averaged(np.arcsinh(self.curve.current_density / self.small_current))

    def residuals_of(self, sweep: Result) -> Vector:
        """Return asinh(measured/J₀) − asinh(computed/J₀) for each setting of the source.

        This is the relative difference at the larger currents, and does not diverge where the current passes zero.
        Repeated readings are averaged, since they need not be independent.
        """
        computed = sweep["current_density"] * self.area_ratio(sweep.config)
        difference: Vector = self.levels - self.curve.averaged(np.arcsinh(computed / self.small_current))
        return np.nan_to_num(difference, nan=FAILED)

    def residuals(self, positions: Vector) -> Vector:
        """Simulate one trial device. One that is outside the model fits worse than any other."""
        try:
            return self.residuals_of(self.sweep(self.config_at(positions)))
        except SlsimError:
            return np.full(self.levels.size, FAILED)


class Trials:
    """Every device that has been simulated, by its positions. None is simulated twice."""

    def __init__(self, problem: FitProblem, map_: Map) -> None:
        self.problem, self._map = problem, map_
        self.seen: dict[tuple[float, ...], Vector] = {}

    def __call__(self, positions: Iterable[Vector]) -> Vector:
        """Return the residuals [trial, point]."""
        keys = [tuple(each.tolist()) for each in positions]
        new = [key for key in dict.fromkeys(keys) if key not in self.seen]
        self.seen.update(zip(new, self._map(self.problem.residuals, [np.array(key) for key in new]), strict=True))
        return np.array([self.seen[key] for key in keys])


def measured_range(curve: MeasuredCurve) -> dict[str, float]:
    """Return the keys of a sweep that covers the measured voltages in similar steps."""
    voltage, steps = curve.voltage, np.abs(np.diff(curve.voltage))
    start, stop = (voltage.min(), voltage.max())[:: 1 if voltage.argmin() < voltage.argmax() else -1]
    step = np.copysign(max(np.median(steps[steps > 0]), abs(stop - start) / voltage.size), stop - start)
    return {"sweep.start_V": float(start), "sweep.stop_V": float(stop), "sweep.step_V": float(f"{step:.3g}")}
