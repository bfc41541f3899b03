"""A device under a drive: its trajectory, with the signs and the numbering of the laboratory."""

import math
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np

from slsim.config import Config
from slsim.errors import ModelLimitError, SolverError
from slsim.models.model import DeviceModel, build_model
from slsim.native.formula import Vector
from slsim.native.library import Notify
from slsim.physics import units
from slsim.solvers.attractors import Classifier, PoincareSection, TangentSpace, dimension
from slsim.solvers.circuit.drive import Drive
from slsim.solvers.snapshot import Snapshot
from slsim.solvers.stepping import Trajectory
from slsim.studies.field_range import outside_phrase, remedy_phrase
from slsim.studies.job import Poll

UNLIMITED = 2**62


@dataclass(frozen=True)
class Frames:
    """Samples taken at one polarity. The states are in the model's frame; the rest has the laboratory's sign."""

    model: DeviceModel
    states: Vector
    total_currents: Vector
    sources: Vector
    voltages: Vector


class Experiment:
    """Runs a device through the pieces of its drive. The contacts trade roles whenever the source changes its sign."""

    def __init__(
        self, config: Config, drive: Drive, notify: Notify | None = None, resolve_instability: bool = True
    ) -> None:
        self._config, self._notify, self._models = config, notify, dict[int, DeviceModel]()
        self.drive, self._stretch_end = drive, 0.0
        self.model = self.oriented(drive.stretch(0.0)[1] or 1)
        self.trajectory = Trajectory(self.model.equations, config.solver.rtol, resolve_instability)
        # A cycle would keep the buffers of finished runs alive through a scan.
        self.trajectory.explain = partial(Experiment._explained, weakref.proxy(self))
        self.section = PoincareSection(self.trajectory)
        self.classifier = Classifier(self.trajectory, self.section)
        self.tangents: TangentSpace | None = None
        self.carry_tangents(0)
        self._connect(self.model.sign, 0.0)

    @property
    def time(self) -> float:
        return self.trajectory.time

    def oriented(self, sign: int) -> DeviceModel:
        """Give the model for a source of this sign."""
        if sign not in self._models:
            self._models[sign] = build_model(self._config, sign, self._notify)
        return self._models[sign]

    def start(self, drive: Drive, fields: Vector | None, idle_sign: int = 1) -> None:
        """Start at time 0, from these fields or from none. A held voltage then shifts them all alike to its value."""
        self.drive = drive
        self._stretch_end, sign = drive.stretch(0.0)
        self._connect(sign or idle_sign, 0.0)
        self.trajectory.start(0.0, np.zeros(self.model.equations.size) if fields is None else self.model.state(fields))
        self.section.clear()

    def carry_tangents(self, count: int) -> TangentSpace | None:
        """From now on, carry so many new tangent vectors along, or none."""
        count = min(count, dimension(self.trajectory.system))
        self.tangents = TangentSpace(self.trajectory, count) if count else None
        self.trajectory.show_steps_to(self.section, *([self.tangents] if self.tangents else []))
        return self.tangents

    def advance(
        self, until: float, steps: int = UNLIMITED, times: Vector | None = None, pause: float = math.inf
    ) -> Frames:
        """Run one burst, and give the samples that it reached. One at a step of the source is of the moment after."""
        last_step_is_needed = times is not None and times[0] < self.time
        if self.time >= self._stretch_end and not last_step_is_needed:
            self._turn_corner()
        if times is not None:
            times = times[: np.searchsorted(times, self._stretch_end)]
        states, *circuit = self.trajectory.run(min(until, self._stretch_end), steps, times, pause)
        return Frames(self.model, states, *(self.model.sign * values for values in circuit))

    def run_to(self, time: float, poll: Poll) -> None:
        while self.time < time:
            poll()
            self.advance(time)

    def observe(self, times: Vector, poll: Poll) -> Iterator[Frames]:
        """Run on, and give the samples at these times. Each burst's are valid until the next."""
        taken = 0
        while taken < times.size:
            poll()
            frames = self.advance(math.inf, times=times[taken:])
            taken += len(frames.states)
            yield frames

    def section_points(self, count: int) -> tuple[Vector, Vector]:
        """Give the total currents and the fields [return, barrier] of the latest returns, the oldest first."""
        returns, sign, origin = self.section.latest(count), self.model.sign, self.trajectory.system.origin
        times, states = returns.times[::-1], returns.states[::-1]
        if times.size:  # under a sine through zero, the returns may be of the other polarity
            self._connect(self.drive.stretch(times[-1])[1] or sign, origin)
        currents = np.array([self.trajectory.currents_at(*each)[0] for each in zip(times, states, strict=True)])
        points = self.model.sign * currents, self.model.fields(states)
        self._connect(sign, origin)
        return points

    def snapshot(self) -> Snapshot:
        drive = {
            "sign": self.model.sign,
            "stretch_end": self._stretch_end,
            "source_origin": self.trajectory.system.origin,
        }
        saved = {name: np.array(value) for name, value in drive.items()}
        saved |= self.trajectory.snapshot() | self.section.snapshot()
        return saved | self.tangents.snapshot() if self.tangents else saved

    def restore(self, snapshot: Snapshot) -> None:
        self._stretch_end = float(snapshot["stretch_end"])
        self._connect(int(snapshot["sign"]), float(snapshot["source_origin"]))
        self.trajectory.restore(snapshot)
        self.section.restore(snapshot)
        self.carry_tangents(len(snapshot.get("lyapunov.vectors", ())))
        if self.tangents:
            self.tangents.restore(snapshot)

    @contextmanager
    def looking_ahead(self) -> Iterator[None]:
        """Let the block run the experiment on, and afterwards put it back to where it stood."""
        before = self.snapshot()
        try:
            self.carry_tangents(0)
            yield
        finally:
            self.restore(before)

    def where(self) -> str:
        """Give the voltage and the time, as the beginning of a message."""
        voltage = self.model.sign * self.model.voltage(self.trajectory.state) / units.VOLT
        return f"At {voltage + 0.0:.6g} V across the device, after {self.time:.6g} ns"

    def out_of_steps(self, remedy: str) -> SolverError:
        """Give the error for a run that has used up its steps."""
        return SolverError(
            f"{self.where()}, solver.max_steps = {self._config.solver.max_steps} was used up. "
            f"Raise it, or try {remedy} or a larger solver.rtol."
        )

    def _explained(self, outside: int | None) -> SolverError:
        if outside is None:
            return SolverError(
                f"{self.where()}, no time step was short enough to meet solver.rtol = {self.trajectory.rtol:g}. "
                "Try a larger solver.rtol, or a slower change of the drive."
            )
        field = self.model.sign * self.trajectory.state[outside] / units.KV_PER_CM
        source = "current" if self.drive.fixed_current else "voltage"
        return ModelLimitError(
            f"{self.where()}, the field of {field:.4g} kV/cm in barrier {self.model.barrier(outside)} "
            f"{outside_phrase(self._config)}. Try a smaller {source} or {remedy_phrase(self._config)}."
        )

    def _connect(self, sign: int, time: float) -> None:
        """Set the equations of a polarity, and the piece of the drive that goes on from `time`."""
        if sign != self.model.sign:
            self.model = self.oriented(sign)
            self.trajectory.set_equations(self.model.equations)
        self.trajectory.set_source(self.drive, self.drive.piece(time), sign)

    def _turn_corner(self) -> None:
        """Go on to the next stretch of the drive, which may be another piece or have the other sign."""
        trajectory, before, piece = self.trajectory, self.model, self.drive.piece(self.time)
        self._stretch_end, sign = self.drive.stretch(self.time)
        unchanged = (
            piece.slope == trajectory.system.slope == 0 and piece.offset == before.sign * trajectory.system.offset
        )
        new_piece = piece.origin == self.time and not unchanged
        if new_piece or sign == -before.sign:
            self._connect(sign or before.sign, self.time)
            if self.model is not before:
                trajectory.state[:] = self.model.state(before.fields(trajectory.state))
                if self.tangents:
                    self.tangents.transform(lambda state: self.model.state(before.fields(state)))
            trajectory.resume()
        if new_piece:
            self.section.clear()
