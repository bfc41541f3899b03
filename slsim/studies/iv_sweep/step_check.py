"""Notices when a step of a relaxed sweep has thrown the device off the curve that a slow sweep follows.

Most steps are plainly harmless: the profile changes little; or its branch goes on; or a branch ends in a fold and the
only domain wall moves on by one well, away from the contacts; or an oscillation keeps about its period.
Every other step is repeated by a slow sweep, until one of them ends elsewhere or cannot be repeated.
"""

from functools import cached_property

import numpy as np

from slsim.errors import SolverError
from slsim.physics import units
from slsim.progress import Poll
from slsim.runs.job import from_json, to_json
from slsim.solvers.attractors.classifier import Attractor
from slsim.solvers.snapshot import Snapshot, group, restore, save
from slsim.studies.device.driven_device import UNLIMITED
from slsim.studies.device.experiment import Experiment
from slsim.studies.iv_sweep.jumps import is_plain_hop
from slsim.studies.iv_sweep.landings import described
from slsim.studies.iv_sweep.method import Ahead
from slsim.studies.iv_sweep.quasi_static import SlowSweep
from slsim.studies.iv_sweep.stations import Station

PARTS = 4
"""Newton's method follows a branch over a step in PARTS parts."""

_CURVE = "the curve that smaller steps would give"
_REMEDY = 'Use sweep.method = "quasi-static", whose curve does not depend on the step.'
_SAVED = group("check", sign="_sign", step_start="_step_start", repeating="is_repeating")
_REPEAT = "repeat."


class StepCheck:
    """Is shown each point of a sweep. While it `is_repeating` a step, call `advance` before going on.

    `warning` tells of the first step that went wrong, or may have.
    """

    def __init__(self, experiment: Experiment, max_steps: int, wanted: bool) -> None:
        self._experiment, self._max_steps, self._wanted = experiment, max_steps, wanted
        self._scale, self.warning, self.is_repeating = experiment.model.equations.scale, "", False
        self._last: Station | None = None  # the point that was shown last
        self._sign, self._step_start = 0, 0.0  # its polarity, and the voltage before it with the laboratory's sign

    def show(self, voltage: float, found: Attractor | None, is_harmless: bool = False) -> None:
        """Note the point at which the experiment stands. It may have failed, or be known to follow harmlessly."""
        before, sign_before, self._last = self._last, self._sign, None
        if not (self._wanted and found) or found.state == "unsettled" or self.warning:
            return
        self._last = now = Station.reached(self._experiment, abs(voltage), found)
        self._sign = self._experiment.model.sign
        if before and not is_harmless and self._is_doubtful(before, sign_before, now):
            is_rising = sign_before == self._sign and now.voltage > before.voltage
            self._slow.stand_at(before, sign_before, 1 if is_rising else -1)
            self._step_start, self.is_repeating = sign_before * before.voltage, True

    def advance(self, turn: float, poll: Poll) -> None:
        """Do a piece of the repeat, for a sweep that goes on as far as `turn`."""
        assert self._last
        slow, voltage = self._slow, self._sign * self._last.voltage
        try:
            found = slow.advance(Ahead(np.array([voltage]), self._sign, turn), UNLIMITED, poll).found
        except SolverError:
            self._warn(f"may have thrown the device off {_CURVE}: a slow sweep fails on the way")
            return
        if slow.forks:
            self._warn(f"passes the abrupt end or onset of an oscillation. Depending on its phase, {slow.forks[0]}")
        elif slow.hurried or (found and found.state == "unsettled"):
            self._warn(f"may have thrown the device off {_CURVE}: a slow sweep does not settle on the way")
        elif found:
            reached, self.is_repeating = Station.reached(self._twin, self._last.voltage, found), False
            if reached.state_word != self._last.state_word or not reached.is_same(self._last, self._scale):
                self._warn(f"has thrown the device off {_CURVE}, on which it {described(reached, self._twin.model)}")

    def snapshot(self) -> Snapshot:
        saved = save(self, _SAVED) | {"check.warning": to_json(self.warning)}
        repeat = self._slow.snapshot() | self._twin.snapshot() if self.is_repeating else {}
        saved |= {_REPEAT + name: values for name, values in repeat.items()}
        return saved | self._last.snapshot("check.last") if self._last else saved

    def restore(self, snapshot: Snapshot) -> None:
        restore(self, snapshot, _SAVED)
        self.warning, self._last = from_json(snapshot["check.warning"]), Station.restored(snapshot, "check.last")
        if self.is_repeating:
            repeat = {name.removeprefix(_REPEAT): snapshot[name] for name in snapshot if name.startswith(_REPEAT)}
            self._slow.restore(repeat, 0.0)
            self._twin.restore(repeat)

    @cached_property
    def _twin(self) -> Experiment:
        return Experiment(self._experiment.setup, self._experiment.drive, resolve_instability=False)

    @cached_property
    def _slow(self) -> SlowSweep:
        return SlowSweep(self._twin, None, self._max_steps)

    def _warn(self, fault: str) -> None:
        assert self._last
        start, end = (voltage / units.VOLT + 0.0 for voltage in (self._step_start, self._sign * self._last.voltage))
        self.warning, self.is_repeating = f"The step from {start:.6g} to {end:.6g} V {fault}. {_REMEDY}", False

    def _is_doubtful(self, before: Station, sign_before: int, now: Station) -> bool:
        if before.state_word != now.state_word:
            return True
        if not now.is_at_rest:
            return sign_before != self._sign or not now.is_like(before, self._scale)
        model = self._experiment.model
        old, new = self._experiment.oriented(sign_before).fields(before.state), model.fields(now.state)
        if (size := np.abs(new - old).max()) < self._scale:
            return False
        if sign_before != self._sign:
            return True
        end, is_stable = self._old_branch(before, now.voltage, 2 * size)
        if not is_stable:
            return True
        return not (end.is_same(now, self._scale) if end.voltage == now.voltage else is_plain_hop(old, new))

    def _old_branch(self, before: Station, voltage: float, reach: float) -> tuple[Station, bool]:
        """Follow the old branch towards the new voltage by Newton's method. Give its end, and whether it is stable."""
        solver, end, is_stable = self._experiment.classifier.solver, before, True
        for part in range(1, PARTS + 1):
            solver.system.offset = trial = voltage + (before.voltage - voltage) * (1 - part / PARTS)
            if not (found := solver.fixed_point_near(end.state, end.total_current, reach)):
                break
            end, is_stable = Station(trial, *found), is_stable and solver.is_stable()
        return end, is_stable
