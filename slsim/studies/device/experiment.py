"""A device under a drive without noise, and the instruments that watch its motion."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from slsim.models.model import model_library
from slsim.models.setup import Setup
from slsim.native.formula import Vector
from slsim.progress import Poll
from slsim.solvers.attractors.classifier import Classifier
from slsim.solvers.attractors.lyapunov import TangentSpace, dimension
from slsim.solvers.attractors.section import PoincareSection
from slsim.solvers.circuit.drive import Drive
from slsim.solvers.circuit.jumps import Jump
from slsim.solvers.orbits.adjoint import adjoint_library
from slsim.solvers.orbits.segments import Shooter, spare_trajectory
from slsim.solvers.snapshot import Snapshot
from slsim.solvers.stepping.trajectory import Trajectory
from slsim.studies.device.driven_device import DrivenDevice, Frames
from slsim.studies.device.libraries import request_libraries


class Experiment(DrivenDevice[Trajectory]):
    """A driven device with a Poincaré section, a classifier of its motion and, if asked for, tangent vectors."""

    def __init__(self, setup: Setup, drive: Drive, resolve_instability: bool = True, rtol: float | None = None) -> None:
        rtol = rtol or setup.config.solver.rtol
        request_libraries(setup.notify)
        if setup.config.has_oscillator:
            adjoint_library(setup.notify)
            model_library(setup, noisy=True)
        super().__init__(setup, drive, lambda equations: Trajectory(equations, rtol, resolve_instability), rtol)
        self.trajectory.weigh_currents(self.model.state_weights(self.model.inner_weights))
        self.section = PoincareSection(self.trajectory)
        self.classifier = Classifier(self.trajectory, self.section, self.shooter)
        self.tangents: TangentSpace | None = None
        self.carry_tangents(0)

    def carry_tangents(self, count: int) -> TangentSpace | None:
        """From now on, carry `count` new tangent vectors along, or none."""
        count = min(count, dimension(self.trajectory.system))
        self.tangents = TangentSpace(self.trajectory, count) if count else None
        self.trajectory.show_steps_to(self.section, *([self.tangents] if self.tangents else []))
        return self.tangents

    def shooter(self, poll: Poll) -> Shooter:
        """Give the means to solve for orbits under the present drive and polarity, without disturbing the run."""
        return Shooter(self.twin(spare_trajectory(self.model.equations)), poll)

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

    def move_to(self, time: float, state: Vector) -> None:
        """Go on from a state, in the frame of the polarity that the drive has at this time."""
        self.connect_at(time)
        self.trajectory.start(time, state)
        self.section.clear()

    def section_points(self, times: Vector, states: Vector) -> tuple[Vector, Vector]:
        """Give the source's currents and the fields [return, barrier] of some returns."""
        sign, origin = self.model.sign, self.trajectory.system.origin
        if times.size:  # under a sine through zero, the returns may be of the other polarity
            self._connect(self.drive.stretch(times[-1])[1] or sign, origin)
        currents = np.array([self.trajectory.source_current_at(*each) for each in zip(times, states, strict=True)])
        points = self.model.sign * currents, self.model.fields(states)
        self._connect(sign, origin)
        return points

    def snapshot(self) -> Snapshot:
        saved = super().snapshot() | self.section.snapshot()
        return saved | self.tangents.snapshot() if self.tangents else saved

    def restore(self, snapshot: Snapshot) -> None:
        super().restore(snapshot)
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

    def _on_new_piece(self) -> None:
        self.section.clear()

    def turn_corner(self) -> Jump | None:
        if (jump := super().turn_corner()) and self.tangents:
            self.tangents.cross_jump(jump)
        return jump
