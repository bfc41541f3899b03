"""What a solution in time has with and without noise: its source, its samples, and its short bursts of steps."""

import time as clock
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np

from slsim.errors import SolverError
from slsim.models.interface import Equations
from slsim.native.formula import Vector, formula, shifted
from slsim.native.struct import Struct
from slsim.solvers.circuit.drive import Drive, Piece
from slsim.solvers.circuit.system import System, attach, connect, new_system
from slsim.solvers.circuit.vectors import workspace
from slsim.solvers.snapshot import Snapshot

GOING, LEFT_MODEL, STALLED = 0, 1, 2

# A sample is a header with the entries named below, then the state. Only a run with noise fills INTEGRAL and
# SOURCE_NOISE, and only a run without noise fills CONDUCTION.
SOURCE, VOLTAGE, CURRENT, INTEGRAL, SOURCE_NOISE, CONDUCTION = range(6)
SAMPLE_HEADER = 8

BURST_SECONDS = 0.02
"""Compiled code cannot be interrupted, so it returns about every BURST_SECONDS. Where it returns changes no number."""

SAMPLE_VALUES = 2**16
MOST_OBSERVERS = 4

EXIT_BISECTIONS = 20
"""The moment at which the state leaves its bounds is found by halving a step this many times."""


@dataclass(eq=False)
class StepError(SolverError):
    """No step could be taken from this state. `outside` is the current that left the model, if one did."""

    equations: Equations
    time: float
    state: Vector
    outside: int | None


class Output(Struct):
    """The times at which samples are wanted, the room for them, and who observes the steps."""

    times: Vector
    wanted: int = 0
    taken: int = 0
    values: Vector
    weights: Vector  # of the currents I in a sample's CONDUCTION
    observers: int = 0
    addresses: Vector  # of each observer's entry point and memory; floats hold them exactly
    is_bounded: bool = False
    bounds: Vector  # the lowest and the highest value of each x_i
    exit_time: float = inf  # at which the state has left them; no step is taken after it


@formula
def is_outside(system: System, output: Output, x: Vector) -> bool:
    lows, highs, outside = output.bounds, shifted(output.bounds, system.size), False
    for index in range(system.size):
        outside |= (x[index] < lows[index]) | (x[index] > highs[index])
    return outside


class Samples(NamedTuple):
    """The solution at some times: the states, the source's currents and values, and the device's voltages."""

    states: Vector
    currents: Vector
    sources: Vector
    voltages: Vector
    integrals: Vector
    """With noise, the current is white, and what counts is its integral since the start; at a fixed current, ∫V dt."""
    conduction: Vector
    """Without noise, the mean of the currents I with the weights of `Trajectory.weigh_currents`."""


class Integrator(ABC):
    """Call `set_source` and `start`, then `run` as often as needed."""

    state: Vector

    def __init__(self, equations: Equations, rtol: float) -> None:
        self.equations, self.rtol, self.system = equations, rtol, new_system(equations)
        width = SAMPLE_HEADER + self.system.length
        self._rows = np.zeros((max(SAMPLE_VALUES // width, 8), width))
        self._output = Output(
            times=np.zeros(len(self._rows)),
            values=self._rows,
            weights=workspace(equations.size),
            bounds=np.zeros(2 * equations.size),
            addresses=np.zeros(2 * MOST_OBSERVERS),
        )
        self._burst, self._no_samples = 8, self._samples(0)

    @property
    @abstractmethod
    def time(self) -> float: ...

    @property
    @abstractmethod
    def steps(self) -> int: ...

    @property
    def earliest_sample(self) -> float:
        """The earliest time whose state can still be given."""
        return self.time

    @property
    def sample_capacity(self) -> int:
        """The most samples that one burst takes."""
        return min(len(self._rows), 8 * self._burst)

    @property
    def exit_time(self) -> float:
        """The time at which the state has left the bounds of `stop_outside`, or infinity."""
        return self._output.exit_time

    @exit_time.setter
    def exit_time(self, time: float) -> None:
        self._output.exit_time = time

    def stop_outside(self, bounds: Vector | None) -> None:
        """Stop for good where any x_i leaves its bounds [lowest or highest, i]. That changes no step before."""
        self._output.is_bounded = bounds is not None
        self._output.bounds[:] = 0.0 if bounds is None else bounds.ravel()

    def set_source(self, drive: Drive, piece: Piece, sign: int = 1) -> None:
        """Connect one piece of a drive. `start`, `resume` or `restore` must follow."""
        connect(self.system, drive, piece, sign)

    def set_equations(self, equations: Equations) -> None:
        """Change to other equations of the same size. `start`, `resume` or `restore` must follow."""
        self.equations = equations
        attach(self.system, equations)

    @abstractmethod
    def start(self, time: float, state: Vector) -> None:
        """Start anew. The state is shifted to the bias."""

    @abstractmethod
    def resume(self, voltage_before: float) -> None:
        """Go on after the source or the equations have been changed, when the device had this voltage."""

    def run(self, until: float, steps: int, times: Vector | None = None, pause: float = inf) -> Samples:
        """Run one burst of at most `steps` steps, which ends early at the last of `times` or once past `pause`.

        Only `until` shortens a step. Returns the samples that it reached. They are valid until the next call.
        """
        wanted = 0 if times is None else min(times.size, self.sample_capacity)
        if times is not None and wanted:
            if times[0] < self.earliest_sample or (wanted > 1 and (times[1:wanted] < times[: wanted - 1]).any()):
                raise ValueError(f"the times of samples must rise, and begin at {self.earliest_sample} or later")
            self._output.times[:wanted] = times[:wanted]
        self._check(self.burst(partial(self._advance, until, pause), steps, wanted))
        return self._samples(taken) if (taken := self._output.taken) else self._no_samples

    def burst(self, advance: Callable[[int], float], steps: int, samples: int = 0) -> float:
        """Call compiled code with the steps that it may take: at most `steps`, and few enough to return soon."""
        self._output.wanted, self._output.taken = samples, 0
        started = clock.perf_counter()
        outcome = advance(min(steps, self._burst))
        elapsed = clock.perf_counter() - started
        if elapsed > 2 * BURST_SECONDS:
            self._burst = max(1, self._burst // 2)
        elif elapsed < BURST_SECONDS / 4 and steps >= self._burst:
            self._burst = min(4 * self._burst, max(8, 200_000 // self.equations.size))
        return outcome

    def _samples(self, count: int) -> Samples:
        rows = self._rows[:count]
        states = rows[:, SAMPLE_HEADER : SAMPLE_HEADER + self.equations.size]
        return Samples(
            states, rows[:, CURRENT], rows[:, SOURCE], rows[:, VOLTAGE], rows[:, INTEGRAL], rows[:, CONDUCTION]
        )

    @abstractmethod
    def snapshot(self) -> Snapshot: ...

    @abstractmethod
    def restore(self, snapshot: Snapshot) -> None:
        """Go back to a snapshot. The equations and the source must have been set as they were."""

    @abstractmethod
    def _advance(self, until: float, pause: float, steps: int) -> float:
        """Call the compiled loop, and give its outcome."""

    def _check(self, outcome: float) -> None:
        if outcome != GOING:
            outside = self.system.outside if outcome == LEFT_MODEL else None
            raise StepError(self.equations, self.time, self.state.copy(), outside)
