"""A device on the bench: its trajectory under a drive, seen from the laboratory."""

import math
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np

from slsim.config import Config
from slsim.errors import ModelLimitError, SolverError
from slsim.models.model import Model, build_model
from slsim.native.formula import Vector
from slsim.native.library import Notify
from slsim.physics import units
from slsim.solvers.drive import Drive
from slsim.solvers.kernels import SAMPLE_HEADER, SOURCE, TOTAL, VOLTAGE
from slsim.solvers.settling import Judge
from slsim.solvers.snapshot import Snapshot
from slsim.solvers.trajectory import Trajectory
from slsim.studies.field_range import OUTSIDE
from slsim.studies.job import Poll

UNLIMITED = 2**62


@dataclass(frozen=True)
class Frames:
    """States of one orientation of the model. `totals` are J; all but `states` have the laboratory's sign."""

    model: Model
    states: Vector
    totals: Vector
    sources: Vector
    voltages: Vector


class Experiment:
    """The contacts trade roles whenever the source changes its sign."""

    def __init__(self, config: Config, drive: Drive, notify: Notify | None = None) -> None:
        self._config, self._notify, self._models = config, notify, dict[int, Model]()
        self.drive = drive
        self.model = self.oriented(drive.stretch(0.0)[1] or 1)
        self.trajectory = Trajectory(self.model.equations, config.solver.rtol, notify)
        # A cycle would keep the buffers of finished runs alive through a scan.
        self.trajectory.explain = partial(Experiment._explained, weakref.proxy(self))
        self.judge, self._stretch_end = Judge(self.trajectory), 0.0

    @property
    def time(self) -> float:
        return self.trajectory.stepper.time

    def oriented(self, sign: int) -> Model:
        if sign not in self._models:
            self._models[sign] = build_model(self._config, sign, self._notify)
        return self._models[sign]

    def start(self, drive: Drive, fields: Vector | None, idle_sign: int = 1) -> None:
        """At time 0, from these fields or none. A held voltage then shifts them all alike to its value."""
        self.drive, self.trajectory.stepper.time = drive, 0.0
        self._stretch_end, sign = drive.stretch(0.0)
        self._orient(sign or idle_sign)
        self.trajectory.set_source(drive, drive.piece(0.0), self.model.sign)
        self.trajectory.start(0.0, np.zeros(self.model.equations.size) if fields is None else self.model.state(fields))

    def advance(self, until: float, steps: int = UNLIMITED, times: Vector | None = None) -> Frames:
        """One burst, with the samples that it reached. At a step of the source, a sample is of the moment after."""
        last_step_is_needed = times is not None and times[0] < self.time
        if self.time >= self._stretch_end and not last_step_is_needed:
            self._turn_corner()
        if times is not None:
            times = times[: np.searchsorted(times, self._stretch_end)]
        rows = self.trajectory.run(min(until, self._stretch_end), steps, times)
        sign = self.model.sign
        return Frames(self.model, rows[:, SAMPLE_HEADER:], *(sign * rows[:, k] for k in (TOTAL, SOURCE, VOLTAGE)))

    def observe(self, times: Vector, poll: Poll) -> Iterator[Frames]:
        taken = 0
        while taken < times.size:
            poll()
            frames = self.advance(math.inf, times=times[taken:])
            taken += len(frames.states)
            yield frames

    def statistics(self) -> dict[str, int]:
        control = self.trajectory.control
        return {"steps": control.steps, "implicit_steps": control.implicit_steps, "rejected_steps": control.rejections}

    def snapshot(self) -> Snapshot:
        place = {
            "sign": self.model.sign,
            "stretch_end": self._stretch_end,
            "source_origin": self.trajectory.system.origin,
        }
        return self.trajectory.snapshot() | {name: np.array(value) for name, value in place.items()}

    def restore(self, snapshot: Snapshot) -> None:
        self.model, self._stretch_end = self.oriented(int(snapshot["sign"])), float(snapshot["stretch_end"])
        self.trajectory.set_source(self.drive, self.drive.piece(float(snapshot["source_origin"])), self.model.sign)
        self.trajectory.restore(snapshot, self.model.equations)

    @contextmanager
    def excursion(self) -> Iterator[None]:
        """Whatever happens within, the experiment then stands where it stood."""
        before = self.snapshot()
        try:
            yield
        finally:
            self.restore(before)

    def where(self) -> str:
        trajectory = self.trajectory
        voltage = self.model.sign * self.model.voltage(trajectory.state) / units.VOLT
        return f"At {voltage + 0.0:.6g} V across the device, after {self.time:.6g} ns"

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
            f"{OUTSIDE}. Try a smaller {source} or a higher barrier."
        )

    def _orient(self, sign: int) -> None:
        if sign != self.model.sign:
            before, after = self.model, self.oriented(sign)
            self.trajectory.switch(after.equations, lambda state: after.state(before.fields(state)))
            self.model = after

    def _turn_corner(self) -> None:
        trajectory, piece = self.trajectory, self.drive.piece(self.time)
        self._stretch_end, sign = self.drive.stretch(self.time)
        system = trajectory.system
        unchanged = piece.slope == system.slope == 0 and piece.offset == self.model.sign * system.offset
        new_piece = piece.origin == self.time and not unchanged
        if new_piece or sign == -self.model.sign:
            self._orient(sign or self.model.sign)
            trajectory.set_source(self.drive, piece, self.model.sign)
            trajectory.resume()
        if new_piece:
            trajectory.forget()
