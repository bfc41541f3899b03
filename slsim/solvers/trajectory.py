"""A solution in time: owns the memory of the compiled integrator, and runs it in short bursts."""

import time as clock
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from slsim.models.interface import Equations
from slsim.native.formula import Vector
from slsim.native.library import Notify
from slsim.solvers.control import GOING, LEFT_MODEL, Control
from slsim.solvers.drive import Drive, Piece
from slsim.solvers.kernels import SAMPLE_HEADER, Samples, kernels
from slsim.solvers.landmarks import EXCURSION, HEADER, STEPS, TIME, forget, new_landmarks
from slsim.solvers.newton import new_newton
from slsim.solvers.separation import SEPARATION, new_growth
from slsim.solvers.snapshot import Snapshot, restore, save
from slsim.solvers.stepper import new_stepper
from slsim.solvers.system import attach, new_system

BURST_SECONDS = 0.02
"""Compiled code cannot be interrupted, so it returns about this often. Where it returns changes no number."""

SAMPLE_VALUES = 2**16

_SAVED_STEPPER = {
    "time": "time",
    "total_current": "total",
    "last_step.start": "start_time",
    "last_step.length": "last_step",
}
_SAVED_CONTROL = {
    "control.rtol": "rtol",
    "control.step": "step",
    "control.last_log_error": "last_level",
    "count.steps": "steps",
    "count.implicit_steps": "implicit_steps",
    "count.rejections": "rejections",
    "switch.stiff": "implicit",
    "switch.steps": "review_steps",
    "switch.span": "review_span",
    "switch.patience": "patience",
    "switch.stiff_reviews": "waited",
    "limit.active": "vigilant",
    "limit.modulus": "ringing",
    "limit.longest_step": "longest_implicit",
    "limit.checked_step": "watched_step",
}
_SAVED_SECTION = {
    "section.count": "count",
    "section.excursion": "excursion",
    "section.next_cycle": "next_period",
    "section.rising": "rising",
    "section.peak": "peak",
    "section.trough": "trough",
    "section.last_slope": "last_slope",
}
_SAVED_GROWTH = {"lyapunov.total": "total", "lyapunov.steps": "steps", "lyapunov.stride": "stride"}


def ripple(size: int, seed: int = 0) -> Vector:
    """A fixed pattern between −1 and 1 with a part along every mode, for disturbing a state."""
    index = np.arange(size)
    return np.asarray((np.sin(seed + 2.4 * index**2) + np.cos(seed + np.pi * (index + 0.5) / size)) / 2)


class Trajectory:
    def __init__(self, equations: Equations, rtol: float, notify: Notify | None = None) -> None:
        self.equations, self.rtol, self.kernels = equations, rtol, kernels(notify)
        self.system, self.control = new_system(equations), Control(rtol=rtol)
        self.stepper, self.shadow = new_stepper(equations.size), new_stepper(equations.size)
        self.landmarks, self.growth = new_landmarks(equations.size), new_growth()
        self.state = self.stepper.state[: equations.size]
        self._modes = new_newton(equations.size)
        self._modes.jacobian = self.stepper.jacobian
        width = SAMPLE_HEADER + self.system.length
        self._rows = np.zeros((max(SAMPLE_VALUES // width, 8), width))
        self._samples = Samples(times=np.zeros(len(self._rows)), wanted=0, values=self._rows)
        self._burst = 8
        self.explain: Callable[[int | None], Exception] = ArithmeticError
        """Makes the error to raise, from the current that left the model, or None if the steps became too short."""

    def set_source(self, drive: Drive, piece: Piece, sign: int = 1) -> None:
        """`start` or `resume` must follow."""
        system = self.system
        system.origin, system.offset, system.slope = piece.origin, sign * piece.offset, sign * piece.slope
        system.amplitude, system.angular_frequency = sign * drive.amplitude, drive.angular_frequency
        system.phase, system.resistance, system.fixed_current = drive.phase, drive.resistance, drive.fixed_current

    def switch(self, equations: Equations, convert: Callable[[Vector], Vector]) -> None:
        """To other equations of the same size. `resume` must follow."""
        self.equations = equations
        attach(self.system, equations)
        for stepper in (self.stepper, self.shadow):
            stepper.state[: equations.size] = convert(stepper.state[: equations.size])

    def start(self, time: float, state: Vector) -> None:
        """A state that does not have the source's voltage is shifted to it."""
        self.stepper.time, self.state[:] = time, state
        control = self.control
        control.rtol, control.shadowed, control.implicit, control.switches = self.rtol, False, True, True
        self.forget()
        self.resume()

    def resume(self) -> None:
        for stepper in (self.shadow, self.stepper) if self.control.shadowed else (self.stepper,):
            self._check(self.kernels["restart"](self.system, self.control, stepper))

    def forget(self) -> None:
        """The motion so far says nothing about that to come."""
        forget(self.landmarks, self.system, self.stepper.time)

    def cast_shadow(self) -> None:
        """From now on, measure how fast a neighbouring solution departs."""
        control, size = self.control, self.equations.size
        control.shadowed, control.implicit, control.switches = True, True, False
        self.growth = new_growth()
        self.shadow.time = self.stepper.time
        self.shadow.state[:size] = self.state + SEPARATION * self.equations.scale * ripple(size)
        self.resume()

    @property
    def sample_capacity(self) -> int:
        return min(len(self._rows), 8 * self._burst)

    def run(self, until: float, steps: int, times: Vector | None = None) -> Vector:
        """One burst of at most `steps` steps, which ends early at the last of `times`. Returns the samples it took.

        They are valid until the next call, and laid out as `kernels` says.
        """
        samples, wanted = self._samples, 0 if times is None else min(times.size, self.sample_capacity)
        if times is not None:
            samples.times[:wanted] = times[:wanted]
        samples.wanted, samples.taken = wanted, 0
        started = clock.perf_counter()
        structs = (
            self.system,
            self.control,
            self.stepper,
            self.landmarks,
            self.shadow,
            self.growth,
            self._modes,
            samples,
        )
        self._check(self.kernels["advance"](*structs, until, min(steps, self._burst)))
        elapsed = clock.perf_counter() - started
        if elapsed > 2 * BURST_SECONDS:
            self._burst = max(1, self._burst // 2)
        elif elapsed < BURST_SECONDS / 4 and steps >= self._burst:
            self._burst = min(4 * self._burst, max(8, 200_000 // self.equations.size))
        return self._rows[: samples.taken, : SAMPLE_HEADER + self.equations.size]

    def snapshot(self) -> Snapshot:
        size, stepper, shadow, growth = self.equations.size, self.stepper, self.shadow, self.growth
        saved = (
            save(stepper, _SAVED_STEPPER) | save(self.control, _SAVED_CONTROL) | save(self.landmarks, _SAVED_SECTION)
        )
        arrays = {name: self._ring()[self._kept_slots(), columns] for name, columns in self._section_columns().items()}
        arrays |= {"state": self.state, "rate": stepper.rate[:size], "last_step.polynomial": self._polynomial()}
        if self.control.shadowed:
            saved |= save(growth, _SAVED_GROWTH) | {"lyapunov.total_current": np.array(shadow.total)}
            arrays |= {"lyapunov.times": growth.times[: growth.count], "lyapunov.totals": growth.totals[: growth.count]}
            arrays |= {"lyapunov.state": shadow.state[:size], "lyapunov.rate": shadow.rate[:size]}
        return saved | {name: array.copy() for name, array in arrays.items()}

    def restore(self, snapshot: Snapshot, equations: Equations) -> None:
        """The source must be set as it was."""
        size, stepper, shadow, growth = equations.size, self.stepper, self.shadow, self.growth
        self.equations = equations
        attach(self.system, equations)
        for struct, names in (
            (stepper, _SAVED_STEPPER),
            (self.control, _SAVED_CONTROL),
            (self.landmarks, _SAVED_SECTION),
        ):
            restore(struct, snapshot, names)
        self.state[:], stepper.rate[:size] = snapshot["state"], snapshot["rate"]
        self._polynomial()[:] = snapshot["last_step.polynomial"]
        for name, columns in self._section_columns().items():
            self._ring()[self._kept_slots(), columns] = snapshot[name]
        stepper.linearised = shadow.linearised = False
        self.control.shadowed = "lyapunov.state" in snapshot
        self.control.switches = not self.control.shadowed
        if self.control.shadowed:
            restore(growth, snapshot, _SAVED_GROWTH)
            count = growth.count = snapshot["lyapunov.times"].size
            growth.times[:count], growth.totals[:count] = snapshot["lyapunov.times"], snapshot["lyapunov.totals"]
            shadow.time, shadow.total = stepper.time, float(snapshot["lyapunov.total_current"])
            shadow.state[:size], shadow.rate[:size] = snapshot["lyapunov.state"], snapshot["lyapunov.rate"]

    def _polynomial(self) -> Vector:
        return self.stepper.dense.reshape(-1, self.system.length)[:, : self.equations.size]

    def _ring(self) -> Vector:
        return self.landmarks.ring.reshape(self.landmarks.capacity, -1)

    def _kept_slots(self) -> NDArray[np.intp]:
        """The oldest first, and last the candidate for the next."""
        count, capacity = self.landmarks.count, self.landmarks.capacity
        return np.arange(max(count + 1 - capacity, 0), count + 1) % capacity

    def _section_columns(self) -> dict[str, Any]:
        size, length = self.equations.size, self.system.length
        return {
            "section.times": TIME,
            "section.steps": STEPS,
            "section.excursions": EXCURSION,
            "section.states": slice(HEADER, HEADER + size),
            "section.velocities": slice(HEADER + length, HEADER + length + size),
        }

    def _check(self, outcome: float) -> None:
        if outcome != GOING:
            raise self.explain(self.system.outside if outcome == LEFT_MODEL else None)
