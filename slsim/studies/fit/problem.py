"""What a fit minimises: the residuals of the sweeps that visit each curve's measured voltages in their order."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from slsim.config import Config, Document, resolve
from slsim.config.schema import with_values
from slsim.errors import SlsimError
from slsim.measured.curve import CM2_PER_UM2, MeasuredCurve
from slsim.native.formula import Vector
from slsim.native.library import Notify
from slsim.progress import Poll
from slsim.results.result import Result
from slsim.runs.job import run_in_memory
from slsim.runs.starting import start_job
from slsim.studies.fit.parameters import Parameter, changes_at
from slsim.studies.fit.quality import Quality, noise_weights, quality
from slsim.studies.iv_sweep.study import STUDY, sweep_job

FAILED = 10.0
"""The residual of a point that could not be computed. It counts like a current that is wrong by a factor of e¹⁰."""

ROUGH_RTOL, ROUGH_STEPS = 1e-4, 20_000
"""The search's tolerance and its limit on the steps of a point. They halve the time of a sweep or better, and leave the
stationary currents as they are, since those come from Newton's method. The final values use the config's own."""


AREA, OFFSET = "superlattice.area_um2", "measurement.current_offset_A"


@dataclass(frozen=True)
class FitTarget:
    """A measured curve and what goes with it. `config` is the `document` resolved, with this curve's own values."""

    curve: MeasuredCurve
    document: Document
    config: Config
    initial_kV_cm: Vector | None = None
    own_values: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def small_current(self) -> float:
        """J₀, which is half the median size of the measured current density."""
        measured = self.curve.current_density[self.curve.used]
        return float(np.median(np.abs(measured[measured != 0]))) / 2

    def levels(self, current_density: Vector) -> Vector:
        """Give asinh(J/J₀) for each setting of the source."""
        return self.curve.averaged(np.arcsinh(current_density / self.small_current))

    def calibration(self, changes: Mapping[str, Any]) -> tuple[float, float]:
        """Give the factor and the offset that turn a computed current density into that of the data.

        A fit may vary the area by which amperes were divided, and the offset that was subtracted.
        """
        curve = self.curve
        area = changes.get(AREA, self.config.superlattice.area_um2)
        offset_A = changes.get(OFFSET, curve.offset_A) - curve.offset_A
        offset = offset_A / ((curve.area_um2 or area) * CM2_PER_UM2) if offset_A else 0.0
        return area / curve.area_um2 if curve.area_um2 else 1.0, offset


@dataclass(frozen=True)
class FitProblem:
    """One set of values for all the targets."""

    targets: tuple[FitTarget, ...]
    parameters: tuple[Parameter, ...]
    rough: bool = False
    """Whether sweeps take the coarse time steps that serve for searching."""

    def changes_at(self, target: FitTarget, positions: Vector) -> dict[str, Any]:
        return changes_at(self.parameters, positions, target.config)

    def config_at(self, target: FitTarget, positions: Vector) -> Config:
        return resolve(target.document, "iv-sweep", self.changes_at(target, positions))

    def sweep(
        self,
        target: FitTarget,
        config: Config,
        poll: Poll = lambda: None,
        notify: Notify | None = None,
        checked: bool = False,
    ) -> Result:
        """Visit each measured voltage in turn, by the config's method. In place of a continuation, relax."""
        assert config.sweep is not None
        steps, rtol, method = config.sweep.max_steps_per_point, config.solver.rtol, config.sweep.method
        if self.rough:
            steps, rtol = min(steps, ROUGH_STEPS), max(rtol, ROUGH_RTOL)
        method = "relax" if method == "continuation" else method
        stepped = with_values(config, "sweep", method=method, lyapunov=False, probe_MHz=None, max_steps_per_point=steps)
        job = partial(sweep_job, voltages=target.curve.voltage, checked=checked)
        study = replace(STUDY, check=lambda setup: None, job=job)
        running = start_job(study, with_values(stepped, "solver", rtol=rtol), notify, target.initial_kV_cm)
        return replace(run_in_memory(running, poll), config=config)

    def currents(self, positions: Vector) -> list[Vector]:
        """Simulate one trial device for each target. One that is outside the model has NaN."""
        try:
            return [self.sweep(each, self.config_at(each, positions))["current_density"] for each in self.targets]
        except SlsimError:
            return [np.full(each.curve.voltage.size, np.nan) for each in self.targets]

    @cached_property
    def levels(self) -> Vector:
        """asinh(measured/J₀) for each setting of the source, curve after curve."""
        return np.concatenate([each.levels(each.curve.current_density) for each in self.targets])

    @cached_property
    def curve_numbers(self) -> NDArray[np.intp]:
        """The target to which each of the levels belongs."""
        return np.repeat(np.arange(len(self.targets)), [each.curve.settings.max() + 1 for each in self.targets])

    def residuals_of(self, positions: Vector, currents: Sequence[Vector]) -> Vector:
        """Return asinh(measured/J₀) − asinh(computed/J₀) for each setting of the source.

        This is the relative difference at the larger currents, and does not diverge where the current passes zero.
        Repeated readings are averaged, since they need not be independent.
        """
        computed = []
        for target, current in zip(self.targets, currents, strict=True):
            factor, offset = target.calibration(self.changes_at(target, positions))
            computed.append(target.levels(factor * current + offset))
        return np.nan_to_num(self.levels - np.concatenate(computed), nan=FAILED)


class Trials:
    """Every device that has been tried, by its positions. `evaluate` gives the residuals of new ones."""

    def __init__(self, problem: FitProblem, evaluate: Callable[[list[Vector]], Iterable[Vector]]) -> None:
        self.problem, self._evaluate = problem, evaluate
        self.seen: dict[tuple[float, ...], Vector] = {}

    def __call__(self, positions: Iterable[Vector]) -> Vector:
        """Return the residuals [trial, point]."""
        keys = [tuple(each.tolist()) for each in positions]
        new = [key for key in dict.fromkeys(keys) if key not in self.seen]
        self.seen.update(zip(new, self._evaluate([np.array(key) for key in new]), strict=True))
        return np.array([self.seen[key] for key in keys])

    def quality(self, positions: Vector) -> Quality:
        return quality(self([positions])[0], self.problem.curve_numbers)

    def weighted(self, positions: Vector) -> "Trials":
        """Give the same trials with each curve's residuals weighted by the noise that it has at these positions."""
        weights = noise_weights(self([positions])[0], self.problem.curve_numbers)
        weighted = Trials(self.problem, lambda new: list(weights * self(new)) if new else [])
        weighted.seen = {key: weights * residuals for key, residuals in self.seen.items()}
        return weighted


def measured_range(curve: MeasuredCurve) -> dict[str, Any]:
    """Return the keys of a sweep that covers the measured voltages in similar steps."""
    voltage, steps = curve.voltage, np.abs(np.diff(curve.voltage))
    start, stop = (voltage.min(), voltage.max())[:: 1 if voltage.argmin() < voltage.argmax() else -1]
    step = float(f"{max(np.median(steps[steps > 0]), abs(stop - start) / voltage.size):.3g}")
    if (turns := np.flatnonzero(np.diff(curve.direction))).size > 1:
        return {"sweep.through_V": voltage[[0, *turns, -1]].tolist(), "sweep.step_V": step}
    return {
        "sweep.start_V": float(start),
        "sweep.stop_V": float(stop),
        "sweep.step_V": math.copysign(step, stop - start),
    }
