"""Notices when a step of a relaxed sweep has thrown the device off the curve that a slow sweep follows.

Most steps are plainly harmless: the profile changes little, or a branch ends and the only domain wall moves on by one
well, away from the contacts. The others are done again as a slow sweep would do them, until one comes out otherwise.
"""

import math
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from slsim.errors import SolverError
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.progress import Poll
from slsim.runs.job import from_json, to_json
from slsim.solvers.attractors.classifier import Attractor
from slsim.solvers.snapshot import Snapshot
from slsim.solvers.stationary.solver import FixedPoint
from slsim.studies.device.experiment import Experiment
from slsim.studies.iv_sweep.jumps import ONE_WELL, has_choices, hops
from slsim.studies.iv_sweep.quasi_static import SlowSweep

COARSE = 0.25
"""A step of this share of a tooth's width does not resolve the teeth."""

SAME_STATE = 1e-3
"""Stationary states count as one if they differ by less than this share of the scale, or of their current."""

PARTS = 4
"""Along an oscillation, a step is done again in so many parts. One that starts less than a part early is let be."""

REPEAT_STEPS = 100
"""Following the branches in one repeat takes about as long as so many time steps."""

FREE_STEPS, SHARES = (3000, 15_000), (0.5, 4.0)
"""No step is done again once that has taken so many time steps, plus this share of the sweep's own. Steps that move
several wells, or one of several walls, are the likeliest to be wrong, so they count apart, with the second numbers."""

DEARER = 4
"""Models that are not linear in the densities get so many times fewer steps, since theirs take far longer."""

_REMEDY = 'Use sweep.method = "quasi-static", whose curve does not depend on the step.'


class _Point(NamedTuple):
    """A voltage of the sweep, and the fields there, with the laboratory's signs."""

    voltage: float
    sign: int
    fields: Vector
    at_rest: bool
    current: float
    """NaN unless it is at rest."""


class StepCheck:
    """Is shown each point of a sweep. `warning` tells of the first step that went wrong, or may have."""

    def __init__(self, experiment: Experiment, max_steps: int, wanted: bool) -> None:
        self._experiment, self._max_steps, self._wanted = experiment, max_steps, wanted
        self._scale, self.warning = experiment.model.equations.scale, ""
        self._before: _Point | None = None
        self._work = np.zeros(2, np.int64)

    def doubts(self, voltage: float, found: Attractor) -> bool:
        """Tell whether the step to this voltage, where the experiment now stands, is worth doing again."""
        if self._before is None or (now := self._point(voltage, found)) is None:
            return False
        if not (self._before.at_rest and now.at_rest and found.fixed_point):
            return self._before.at_rest != now.at_rest
        changes = np.abs(now.fields - self._before.fields)
        if (size := changes.max()) < self._scale:
            return False
        if (old := self._old_branch(self._before, now, 2 * size)) is not None:
            return not self._are_same(old, now.fields)
        place = int(changes.argmax())
        return has_choices(self._before.fields, now.fields) or min(place, now.fields.size - 1 - place) < 2

    def repeat(self, voltage: float, found: Attractor, poll: Poll) -> None:
        """Do a doubtful step again, slowly. The experiment is left as it stands."""
        before, now = self._before, self._point(voltage, found)
        if before is None or now is None:
            return
        step = f"The step from {before.voltage / units.VOLT + 0.0:.6g} to {voltage / units.VOLT + 0.0:.6g} V"
        curve = "the curve that smaller steps would give"
        several = int(before.at_rest and now.at_rest and has_choices(before.fields, now.fields))
        budget = FREE_STEPS[several] + SHARES[several] * self._experiment.trajectory.steps
        budget /= 1 if self._experiment.setup.transport.linearised else DEARER
        if self._work[several] <= budget:
            first, ending = self._twin.trajectory.steps, None
            with suppress(SolverError):  # it then tells nothing
                ending = self._slow_ending(before, now, first + int(budget), poll)
            self._work[several] += self._twin.trajectory.steps - first + REPEAT_STEPS
            if ending:
                self.warning = f"{step} has thrown the device off {curve}, on which it {ending}. {_REMEDY}"
            if ending is not None:
                return
        if before.at_rest and now.at_rest and self._is_wider(before, now, COARSE if several else ONE_WELL):
            self.warning = f"{step} is large for these teeth, and may have thrown the device off {curve}. {_REMEDY}"

    def move_on(self, voltage: float, found: Attractor | None) -> None:
        self._before = self._point(voltage, found) if found and self._wanted and not self.warning else None

    def snapshot(self) -> Snapshot:
        saved = {"check.warning": to_json(self.warning), "check.work": self._work.copy()}
        if self._before is None:
            return saved
        return saved | {f"check.{name}": np.array(value) for name, value in self._before._asdict().items()}

    def restore(self, snapshot: Snapshot) -> None:
        self.warning, self._before = from_json(snapshot.get("check.warning", to_json(""))), None
        self._work = snapshot.get("check.work", self._work).copy()
        if "check.fields" in snapshot:
            voltage, sign, fields, at_rest, current = (snapshot[f"check.{name}"] for name in _Point._fields)
            self._before = _Point(float(voltage), int(sign), fields.copy(), bool(at_rest), float(current))

    @cached_property
    def _twin(self) -> Experiment:
        return Experiment(self._experiment.setup, self._experiment.drive, resolve_instability=False)

    def _point(self, voltage: float, found: Attractor) -> _Point | None:
        if found.state == "unsettled":
            return None
        model = self._experiment.model
        state = found.fixed_point.state if found.fixed_point else self._experiment.trajectory.state.copy()
        current = model.sign * found.fixed_point.total_current if found.fixed_point else math.nan
        return _Point(voltage, model.sign, model.fields(state), found.fixed_point is not None, current)

    def _old_branch(self, before: _Point, now: _Point, reach: float) -> Vector | None:
        """Give the fields at the new voltage on the branch before, if Newton's method finds that to go on stably."""
        model, solver = self._experiment.model, self._experiment.classifier.solver
        found: FixedPoint | None = FixedPoint(model.state(before.fields), model.sign * before.current)
        for part in range(1, PARTS + 1):
            solver.system.offset = model.sign * (now.voltage + (before.voltage - now.voltage) * (1 - part / PARTS))
            found = found and solver.fixed_point_near(*found, reach)
        return model.fields(found.state) if found and solver.is_stable() else None

    def _are_same(self, first: Vector, second: Vector) -> bool:
        return bool(np.abs(first - second).max() < SAME_STATE * self._scale)

    def _is_wider(self, before: _Point, now: _Point, teeth: float) -> bool:
        """Tell whether the step exceeds so many times the voltage that a well's hop takes up, also behind a resistor.

        A current that goes with the voltage may be that of a smooth branch, and so does not count.
        """
        if (now.current - before.current) * (now.voltage - before.voltage) >= 0:
            return False
        step = abs(now.voltage - before.voltage) / self._experiment.setup.device.period
        return bool(min(step, abs((now.fields - before.fields).sum())) > teeth * hops(before.fields, now.fields)[1])

    def _slow_ending(self, before: _Point, now: _Point, last_step: int, poll: Poll) -> str:
        """Say what a slow sweep has come to, if that is not where the step has led."""
        part = (now.voltage - before.voltage) / PARTS
        sweep = SlowSweep(self._twin, before.fields, self._max_steps, abs(part))

        def reach(voltage: float, sign: int) -> Attractor:
            while not (reached := sweep.approach(voltage, voltage, sign, last_step - self._twin.trajectory.steps)):
                if self._twin.trajectory.steps >= last_step:
                    raise SolverError("This step alone has used up the check's time.")
                poll()
            sweep.move_on(reached)
            return reached

        reach(before.voltage, before.sign)
        slow = reach(now.voltage, now.sign)
        model = self._twin.model
        if slow.state == "unsettled" or sweep.hurried:
            return ""
        if slow.fixed_point is None:
            return "oscillates" if now.at_rest else ""
        current = slow.fixed_point.total_current
        is_same = math.isclose(model.sign * current, now.current, rel_tol=SAME_STATE)
        if is_same or (now.at_rest and self._are_same(model.fields(slow.fixed_point.state), now.fields)):
            return ""
        later = now.voltage + part
        if not now.at_rest and now.sign * later > 0 and not reach(later, now.sign).fixed_point:
            return ""
        return f"rests at {model.current_density(model.sign * current):.4g} A/cm²"
