"""A solution in time. It owns the memory of the compiled time loop."""

from collections.abc import Sequence
from functools import cache
from math import nan
from typing import Protocol

import numpy as np

from slsim.models.interface import Equations
from slsim.native.formula import Vector
from slsim.native.library import Library, entry_points
from slsim.solvers.circuit.system import source, source_current
from slsim.solvers.circuit.vectors import unpadded
from slsim.solvers.snapshot import Snapshot, group, restore, save
from slsim.solvers.stationary.solver import stationary_library
from slsim.solvers.stepping import loop
from slsim.solvers.stepping.control import CompiledMethod, Control
from slsim.solvers.stepping.integrator import Integrator
from slsim.solvers.stepping.rosenbrock import RODAS
from slsim.solvers.stepping.runge_kutta import DORMAND_PRINCE, STABILISED
from slsim.solvers.stepping.step_limit import StepLimit
from slsim.solvers.stepping.stepper import Method, new_stepper
from slsim.solvers.stepping.switching import IMPLICIT, MethodSwitch

DEFAULT_METHODS = DORMAND_PRINCE, STABILISED, RODAS

time_loop_library = entry_points("time-loop", loop.advance, loop.resume, loop.evaluate)

_SAVED = (  # of the stepper, the control, the switch and the limit
    {"time": "time", "total_current": "total_current"} | group("last_step", start="start_time", length="last_step"),
    group("control", "rtol step last_log_error") | group("count", "steps rejections"),
    group("switch", "method steps span patience stiff_rounds") | group("count", "implicit_steps"),
    group("limit", "modulus longest_step checked_step stable_pace onset"),
)


class Observer(Protocol):
    """Compiled code that is shown every step, and changes nothing of the trajectory."""

    @property
    def addresses(self) -> tuple[int, int]:
        """Its entry point and its memory. It is called as entry(system, stepper, memory, rtol, steps so far).

        If it returns anything but 0, the burst ends after that step.
        """


@cache
def method_library(method: Method) -> Library:
    return Library({"attempt": method.attempt, "complete": method.complete}, method.name)


class Trajectory(Integrator):
    """A solution without noise.

    `methods` are the three between which `switching` chooses. With `resolve_instability`, steps are
    kept short enough for a growing mode to grow.
    """

    def __init__(
        self,
        equations: Equations,
        rtol: float,
        resolve_instability: bool = True,
        methods: Sequence[Method] = DEFAULT_METHODS,
    ) -> None:
        self._library, stationary = time_loop_library(), stationary_library()
        super().__init__(equations, rtol)
        self.stepper = new_stepper(equations.size)
        self.state = self.stepper.state[: equations.size]
        self._control = Control(rtol=rtol)
        self._switch = MethodSwitch(accurate_limit=methods[0].stiffness_limit, stable_limit=methods[1].stiffness_limit)
        self._limit = StepLimit(
            active=resolve_instability,
            growing_modes=stationary.addresses["growing_modes"],
            grows_faster_than=stationary.addresses["grows_faster_than"],
            eigenvalue=np.zeros(2),
        )
        self._methods = [
            CompiledMethod(**method_library(each).addresses, error_order=each.error_order, damping=each.damping)
            for each in methods
        ]
        self._structs = self.system, self._control, self.stepper, self._switch, self._limit
        self.loop_memory = *self._structs, *self._methods, self._output
        """The first arguments of the time loop's `advance`."""

    @property
    def time(self) -> float:
        return self.stepper.time

    @property
    def earliest_sample(self) -> float:
        return self.stepper.start_time

    @property
    def total_current(self) -> float:
        return self.stepper.total_current

    @property
    def source_current(self) -> float:
        return self.source_current_at(self.time, self.state)

    @property
    def steps(self) -> int:
        return self._control.steps

    @property
    def statistics(self) -> dict[str, int]:
        rejected = self._control.rejections
        return {"steps": self.steps, "implicit_steps": self._switch.implicit_steps, "rejected_steps": rejected}

    @property
    def onset(self) -> float:
        """The time at which a slow drive first carried a stationary state into instability, or NaN."""
        return self._limit.onset

    def show_steps_to(self, *observers: Observer) -> None:
        """Replace the observers. The caller must keep them alive."""
        self._output.observers = len(observers)
        self._output.addresses[: 2 * len(observers)] = [address for each in observers for address in each.addresses]

    def weigh_currents(self, weights: Vector) -> None:
        """Set the weights of the currents I in the samples' `conduction`."""
        self._output.weights[: weights.size] = weights

    def start(self, time: float, state: Vector, rtol: float | None = None) -> None:
        """Start anew, with a tolerance for this start alone if one is given. The state is shifted to the bias."""
        self.stepper.time, self.state[:] = time, state
        self._control.rtol, self._switch.method = rtol or self.rtol, IMPLICIT
        self.resume(nan)

    def resume(self, voltage_before: float) -> None:
        self._check(self._library["resume"](*self._structs, voltage_before))

    def currents_at(self, time: float, state: Vector) -> tuple[float, Vector]:
        """Give the total current J and the currents I for any state. J is NaN outside the model."""
        x, rate = self.stepper.trial, self.stepper.trial_rate  # both are free between steps
        x[: state.size] = state
        total = self._library["evaluate"](self.system, time, x.ctypes.data, rate.ctypes.data, 0, 0)
        return total, self.system.currents[: state.size].copy()

    def source_current_at(self, time: float, state: Vector) -> float:
        """Give the current that an instrument sees in any state."""
        system, (total, _) = self.system, self.currents_at(time, state)
        voltage_rate = float((system.gradient * self.stepper.trial_rate).sum())
        return source_current(system, source(system, time)[0], total, voltage_rate)

    def snapshot(self) -> Snapshot:
        saved = {name: array.copy() for name, array in self._saved_arrays().items()}
        for struct, names in self._saved_numbers():
            saved |= save(struct, names)
        return saved

    def restore(self, snapshot: Snapshot) -> None:
        """Go back to a snapshot. The equations and the source must have been set as they were."""
        for name, array in self._saved_arrays().items():
            array[:] = snapshot[name]
        for struct, names in self._saved_numbers():
            restore(struct, snapshot, names)
        self.stepper.linearised = False

    def _advance(self, until: float, pause: float, steps: int) -> float:
        return self._library["advance"](*self.loop_memory, until, pause, steps)

    def _saved_arrays(self) -> dict[str, Vector]:
        size, stepper = self.equations.size, self.stepper
        return {"state": self.state, "rate": stepper.rate[:size], "last_step.polynomial": unpadded(stepper.dense, size)}

    def _saved_numbers(self) -> "zip[tuple[object, dict[str, str]]]":
        return zip((self.stepper, self._control, self._switch, self._limit), _SAVED, strict=True)
