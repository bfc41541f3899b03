"""The Poincaré section: the whole state at comparable moments of the motion, which are called returns.

Under a sine it is stroboscopic, with one return in each cycle. Otherwise the returns are the local maxima in time of
the profile's first moment, which follows the position of a moving front.
"""

from math import floor, inf, pi
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from slsim.native.formula import Vector, formula, routine, shifted
from slsim.native.library import entry_points
from slsim.native.struct import Struct
from slsim.solvers.circuit.system import System
from slsim.solvers.circuit.vectors import combine, distance, dot, padded_length, row, workspace
from slsim.solvers.snapshot import Snapshot, group, restore, save
from slsim.solvers.stepping.stepper import Stepper, dense_slopes, interpolate
from slsim.solvers.stepping.trajectory import Trajectory

MOST_RETURNS = 1024
MOST_VALUES = 2**21
"""The section keeps MOST_RETURNS returns, or fewer if their states would hold more than MOST_VALUES numbers."""

HYSTERESIS = 3.0
"""A maximum counts once the moment has risen to it, and fallen from it, by HYSTERESIS × the tolerance of a step."""

EARLY = 1e-9
"""Under a sine, a return comes EARLY cycles before the phase 0, since a pure sine changes the polarity at that
phase."""

# A return is a header with the entries named below, then the state and the velocity.
TIME, STEPS, EXCURSION = range(3)
HEADER = 8

_SAVED = group("section", "count excursion next_cycle strobe_origin rising peak trough last_slope")


class Ring(Struct):
    """The latest returns. The slot after the newest holds the best candidate for the next."""

    capacity: int
    count: int = 0
    returns: Vector
    weights: Vector  # of the first moment
    excursion: float = 0.0  # the furthest that the state has been from the newest return

    # Under a sine, the next return is `next_cycle` cycles after the time `strobe_origin`.
    strobe_origin: float = 0.0
    next_cycle: int = 1

    # The search for the next maximum of the moment.
    rising: bool = False
    peak: float = -inf
    trough: float = inf
    last_slope: float = 0.0


@formula
def forget_returns(ring: Ring) -> None:
    ring.count, ring.excursion, ring.rising = 0, 0.0, False
    ring.peak, ring.trough, ring.last_slope = -inf, inf, 0.0


@formula
def _slot(ring: Ring, number: int, length: int) -> Vector:
    return row(ring.returns, number % max(ring.capacity, 1), HEADER + 2 * length)


@routine
def _propose(system: System, stepper: Stepper, ring: Ring, share: float, steps: int) -> None:
    """Make the state after a share of the last step the candidate for the next return."""
    length = system.length
    slot = _slot(ring, ring.count, length)
    slot[TIME], slot[STEPS] = stepper.start_time + share * stepper.last_step, steps
    interpolate(system, stepper, share, shifted(slot, HEADER))
    velocity, changes = shifted(slot, HEADER + length), row(stepper.dense, 1, length)
    combine(system.zeros, 1 / stepper.last_step, dense_slopes(share), changes, velocity, length)


@formula
def _confirm(ring: Ring, length: int) -> None:
    _slot(ring, ring.count, length)[EXCURSION] = ring.excursion
    ring.count, ring.excursion = ring.count + 1, 0.0


@routine
def _local_maximum(stepper: Stepper, weights: Vector, length: int) -> float:
    """Find, by bisection, the share of the last step after which the moment stopped rising."""
    first = dot(weights, row(stepper.dense, 1, length), length)
    second = dot(weights, row(stepper.dense, 2, length), length)
    third = dot(weights, row(stepper.dense, 3, length), length)
    fourth = dot(weights, row(stepper.dense, 4, length), length)
    low, high = 0.0, 1.0
    for _ in range(24):
        middle = (low + high) / 2
        _, b, c, d = dense_slopes(middle)
        if first + b * second + c * third + d * fourth > 0:
            low = middle
        else:
            high = middle
    return low


def _observe(system: System, stepper: Stepper, ring: Ring, rtol: float, steps: int) -> float:
    """Look for a return within the last step."""
    length, weights = system.length, ring.weights
    if ring.count > 0:
        newest = shifted(_slot(ring, ring.count - 1, length), HEADER)
        ring.excursion = max(ring.excursion, distance(stepper.state, newest, length))
    if system.amplitude != 0:
        due = ring.strobe_origin + 2 * pi * ring.next_cycle / system.angular_frequency
        if due <= stepper.time:
            _propose(system, stepper, ring, (due - stepper.start_time) / stepper.last_step, steps)
            _confirm(ring, length)
            ring.next_cycle += 1
        return 0.0
    moment, slope = dot(weights, stepper.state, length), dot(weights, stepper.rate, length)
    noise = HYSTERESIS * rtol * (system.scale + abs(moment))
    if not ring.rising:
        ring.trough = min(ring.trough, moment)
        ring.rising = moment > ring.trough + noise
    if ring.rising and ring.last_slope > 0 >= slope:
        share = _local_maximum(stepper, weights, length)
        interpolate(system, stepper, share, stepper.trial)
        height = dot(weights, stepper.trial, length)
        if height > ring.peak:
            ring.peak = height
            _propose(system, stepper, ring, share, steps)
    if moment < ring.peak - noise:
        _confirm(ring, length)
        ring.rising, ring.peak, ring.trough = False, -inf, moment
    ring.last_slope = slope
    return 0.0


section_library = entry_points("poincare-section", _observe)


class Returns(NamedTuple):
    """Returns to the section, each with the number of steps before it and the state's velocity there.

    An excursion is the furthest that the state went from the return before.
    """

    times: Vector
    steps: Vector
    excursions: Vector
    states: Vector
    velocities: Vector


class PoincareSection:
    """An observer that collects a trajectory's returns."""

    def __init__(self, trajectory: Trajectory) -> None:
        size, length = trajectory.equations.size, padded_length(trajectory.equations.size)
        self._trajectory, self.capacity = trajectory, min(MOST_RETURNS, max(MOST_VALUES // length, 64))
        weights = workspace(size)
        weights[:size] = np.linspace(-0.9, 1.1, size)  # not quite balanced, so that a uniform change shows too
        weights /= np.abs(weights).sum()
        self._rows = np.zeros((self.capacity, HEADER + 2 * length))
        self.ring = Ring(capacity=self.capacity, returns=self._rows, weights=weights)
        states, velocities = slice(HEADER, HEADER + size), slice(HEADER + length, HEADER + length + size)
        self._columns: tuple[Any, ...] = (TIME, STEPS, EXCURSION, states, velocities)
        self.addresses = section_library().addresses["observe"], self.ring.address

    @property
    def count(self) -> int:
        """The number of returns since the section was last cleared."""
        return self.ring.count

    def clear(self) -> None:
        """Forget the returns, because the motion so far says nothing about the motion to come."""
        ring, system = self.ring, self._trajectory.system
        forget_returns(ring)
        if system.amplitude != 0:
            ring.strobe_origin = -(system.phase + 2 * pi * EARLY) / system.angular_frequency
            ring.next_cycle = floor((self._trajectory.time * system.angular_frequency + system.phase) / (2 * pi)) + 1

    def latest(self, most: int = MOST_RETURNS, with_first: bool = False) -> Returns:
        """Give the latest returns, the newest first. The very first has no excursion."""
        rows = self._rows[
            (self.count - 1 - np.arange(min(self.count - (not with_first), self.capacity - 1, most))) % self.capacity
        ]
        return Returns(*(rows[:, column] for column in self._columns))

    def moments(self, states: Vector) -> Vector:
        """Give the first moment of each state, whose maxima are the returns without a sine."""
        return np.asarray((states * self.ring.weights[: states.shape[1]]).sum(axis=1))

    def snapshot(self) -> Snapshot:
        rows = self._rows[self._slots_in_use()]
        arrays = {
            f"section.{name}": rows[:, column] for name, column in zip(Returns._fields, self._columns, strict=True)
        }
        return save(self.ring, _SAVED) | arrays

    def restore(self, snapshot: Snapshot) -> None:
        restore(self.ring, snapshot, _SAVED)
        slots = self._slots_in_use()
        for name, column in zip(Returns._fields, self._columns, strict=True):
            self._rows[slots, column] = snapshot[f"section.{name}"]

    def _slots_in_use(self) -> NDArray[np.intp]:
        """Give the slots of the returns, the oldest first, and last that of the candidate."""
        return np.arange(max(self.count + 1 - self.capacity, 0), self.count + 1) % self.capacity
