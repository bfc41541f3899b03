"""A device under a drive: its trajectory, with the signs and the numbering of the laboratory."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from slsim.errors import ModelLimitError, SolverError
from slsim.models.interface import Equations
from slsim.models.model import DeviceModel, build_model
from slsim.models.setup import Setup
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.solvers.circuit.drive import Drive
from slsim.solvers.circuit.jumps import Jump, tangent_jump
from slsim.solvers.snapshot import Snapshot
from slsim.solvers.stepping.integrator import Integrator, StepError
from slsim.studies.device.field_range import outside_phrase, remedy_phrase

UNLIMITED = 2**62

AnyTrajectory = TypeVar("AnyTrajectory", bound=Integrator)


@dataclass(frozen=True)
class Frames:
    """Samples taken at one polarity. The states are in the model's frame; the rest has the laboratory's sign."""

    model: DeviceModel
    states: Vector
    currents: Vector
    sources: Vector
    voltages: Vector
    integrals: Vector
    conduction: Vector

    def part(self, chosen: NDArray[np.intp]) -> "Frames":
        """Give a copy of the chosen samples."""
        arrays = self.states, self.currents, self.sources, self.voltages, self.integrals, self.conduction
        return Frames(self.model, *(values[chosen] for values in arrays))


class DrivenDevice(Generic[AnyTrajectory]):
    """Runs a device through the pieces of its drive. The contacts trade roles whenever the source changes its sign."""

    def __init__(
        self, setup: Setup, drive: Drive, new_trajectory: Callable[[Equations], AnyTrajectory], rtol: float
    ) -> None:
        self.setup, self._rtol, self._models = setup, rtol, dict[int, DeviceModel]()
        self.drive, self.stretch_end, self._max_steps = drive, 0.0, setup.config.solver.max_steps
        self.model = self.oriented(drive.stretch(0.0)[1] or 1)
        self.trajectory = new_trajectory(self.model.equations)
        self.after_corner: Callable[[], None] | None = None
        """It is called at the start, and after each corner of the drive."""
        self._connect(self.model.sign, 0.0)

    @property
    def steps_left(self) -> int:
        return self._max_steps - self.trajectory.steps

    @property
    def time(self) -> float:
        return self.trajectory.time

    def oriented(self, sign: int) -> DeviceModel:
        """Give the model for a source of this sign."""
        if sign not in self._models:
            self._models[sign] = build_model(self.setup, sign, self._rtol)
        return self._models[sign]

    def twin(self, trajectory: AnyTrajectory) -> "DrivenDevice[AnyTrajectory]":
        """Give the same device under the same drive, on another trajectory that has the present equations."""
        twin: DrivenDevice[AnyTrajectory] = object.__new__(DrivenDevice)
        vars(twin).update(vars(self), trajectory=trajectory)
        twin._connect(self.model.sign, self.trajectory.system.origin)
        return twin

    def start(self, drive: Drive, fields: Vector | None, idle_sign: int = 1) -> None:
        """Start at time 0, from these fields or from none. A held voltage then shifts them all alike to its value."""
        self.connect(drive, idle_sign)
        self.trajectory.start(0.0, self.initial_state(fields))
        self._on_new_piece()
        if self.after_corner:
            self.after_corner()

    def connect(self, drive: Drive, idle_sign: int) -> None:
        """Set the source and the polarity of time 0. A source of 0 has `idle_sign`."""
        self.drive = drive
        self.stretch_end, sign = drive.stretch(0.0)
        self._connect(sign or idle_sign, 0.0)

    def connect_at(self, time: float) -> None:
        """Set the source and the polarity of a later time. A source of 0 keeps the present polarity."""
        self.stretch_end, sign = self.drive.stretch(time)
        self._connect(sign or self.model.sign, time)

    def initial_state(self, fields: Vector | None) -> Vector:
        return np.zeros(self.model.equations.size) if fields is None else self.model.state(fields)

    def advance(
        self, until: float, steps: int = UNLIMITED, times: Vector | None = None, pause: float = math.inf
    ) -> Frames:
        """Run one burst, and give the samples that it reached. One at a step of the source is of the moment after."""
        last_step_is_needed = times is not None and times[0] < self.time
        if self.time >= self.stretch_end and not last_step_is_needed:
            self.turn_corner()
        if times is not None:
            times = times[: times.searchsorted(self.stretch_end)]
        states, *circuit = self.trajectory.run(min(until, self.stretch_end), steps, times, pause)
        return Frames(self.model, states, *map(np.positive if self.model.sign > 0 else np.negative, circuit))

    def snapshot(self) -> Snapshot:
        drive = {
            "sign": self.model.sign,
            "stretch_end": self.stretch_end,
            "source_origin": self.trajectory.system.origin,
        }
        return {name: np.array(value) for name, value in drive.items()} | self.trajectory.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        self.stretch_end = float(snapshot["stretch_end"])
        self._connect(int(snapshot["sign"]), float(snapshot["source_origin"]))
        self.trajectory.restore(snapshot)

    def out_of_steps(self, remedy: str) -> SolverError:
        """Give the error for a run that has used up its steps."""
        return SolverError(
            f"{_where(self.model, self.trajectory.state, self.time)}, solver.max_steps = "
            f"{self.setup.config.solver.max_steps} was used up. Raise it, or try {remedy} or a larger solver.rtol."
        )

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Turn a step that fails in the block into an error that says where, in the user's terms."""
        try:
            yield
        except StepError as error:
            raise self.explained(error) from None

    def explained(self, error: SolverError) -> SolverError:
        if not isinstance(error, StepError):
            return error
        model = next(each for each in self._models.values() if each.equations is error.equations)
        where, source = _where(model, error.state, error.time), "current" if self.drive.fixed_current else "voltage"
        if error.outside is None:
            return SolverError(
                f"{where}, no time step was short enough to meet solver.rtol = {self.trajectory.rtol:g}. "
                "Try a larger solver.rtol, or a slower change of the drive."
            )
        field = model.sign * error.state[error.outside] / units.KV_PER_CM
        return ModelLimitError(
            f"{where}, the field of {field:.4g} kV/cm in barrier {model.barrier(error.outside)} "
            f"{outside_phrase(self.setup)}. Try a smaller {source} or {remedy_phrase(self.setup)}."
        )

    def _connect(self, sign: int, time: float) -> None:
        """Set the equations of a polarity, and the piece of the drive that goes on from `time`."""
        if sign != self.model.sign:
            self.model = self.oriented(sign)
            self.trajectory.set_equations(self.model.equations)
        self.trajectory.set_source(self.drive, self.drive.piece(time), sign)

    def turn_corner(self) -> Jump | None:
        """Go on to the next stretch of the drive. If the contacts trade roles, give what that does to small changes."""
        jump = None
        trajectory, before, piece = self.trajectory, self.model, self.drive.piece(self.time)
        self.stretch_end, sign = self.drive.stretch(self.time)
        unchanged = (
            piece.slope == trajectory.system.slope == 0 and piece.offset == before.sign * trajectory.system.offset
        )
        new_piece = piece.origin == self.time and not unchanged
        if new_piece or sign == -before.sign:
            voltage, gradient = before.voltage_and_gradient(trajectory.state)
            self._connect(sign or before.sign, self.time)
            if self.model is before:
                trajectory.resume(voltage)
            else:
                trajectory.state[:] = self.model.state(before.fields(trajectory.state))
                trajectory.resume(-voltage)
                after = self.model
                jump = tangent_jump(trajectory.system, lambda states: after.state(before.fields(states)), -gradient)
        if new_piece:
            self._on_new_piece()
        if self.after_corner:
            self.after_corner()
        return jump

    def _on_new_piece(self) -> None:
        """Do whatever else is needed at the start, and when the source has changed its course."""


def _where(model: DeviceModel, state: Vector, time: float) -> str:
    return f"At {model.sign * model.voltage(state) / units.VOLT + 0.0:.6g} V across the device, after {time:.6g} ns"
