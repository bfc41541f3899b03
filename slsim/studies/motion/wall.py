"""The velocity of a domain wall at a fixed current.

The wall is one front: the steepest of the initial profile. It is followed from the start of the run, in an experiment
of its own, so its velocity depends neither on how long the run lasts nor on the fronts that come later.
"""

import math
from typing import NamedTuple

import numpy as np

from slsim.config.schema import with_values
from slsim.errors import SolverError
from slsim.models.model import DeviceModel
from slsim.models.setup import Setup, set_up
from slsim.native.formula import Vector
from slsim.physics.device import barriers_alike
from slsim.physics.layers import has_own_layers
from slsim.progress import Poll
from slsim.solvers.circuit.drive import Drive
from slsim.studies.device.experiment import Experiment
from slsim.studies.motion.fronts import find_fronts

RTOL = 1e-8
"""The tolerance with which a wall is followed."""

CLEARANCE = 3
"""A wall within CLEARANCE wells of a contact feels the contact, and is not followed further."""

FLAT = 0.01
"""At the start, a domain begins where the field's step between barriers is below FLAT × the wall's steepest step."""

IN_DOMAIN = 0.25
"""Later, a barrier belongs to a domain if their fields differ by less than IN_DOMAIN × the wall's height."""

PRECISION = 1e-4
"""A wall is pinned once all its barriers carry the source's current, to a relative error of PRECISION. A wall hops
evenly once the last third of its hops take the same time, to a relative error of PRECISION/2."""

FEWEST_INTERVALS, MOST_STEPS_PER_HOP = 3, 20_000

LENGTHENINGS, MOST_WELLS = 2, 1000
"""If a wall among equal layers ends before it can be timed, the lattice is made four times as long. That happens at
most LENGTHENINGS times, and only to a lattice of at most MOST_WELLS wells."""


class Wall(NamedTuple):
    """A wall's velocity in wells per time, positive towards the collector. It is 0 for a pinned wall."""

    velocity: float
    error: float = 0.0
    hops_evenly: bool = False


def find_wall(model: DeviceModel, state: Vector) -> int | None:
    """Give the state's index just past the steepest front, if there is one away from the contacts."""
    places = np.concatenate([*find_fronts(model, state[None]).values()], axis=None)
    wells = np.round(places[np.isfinite(places)]).astype(int)
    indices = (wells if model.sign > 0 else model.device.wells + 1 - wells) - (model.device.wells + 1 - state.size)
    indices = indices[(indices > CLEARANCE) & (indices < state.size - CLEARANCE)]
    return int(indices[np.abs(state[indices] - state[indices - 1]).argmax()]) if indices.size else None


class WallTrack:
    """Follows the wall that lies just before component `index` of an initial state, as far as it is asked about.

    A hop is the moment at which the field of a barrier passes the middle between the two domains.
    """

    def __init__(self, setup: Setup, drive: Drive, state: Vector, index: int, lengthenings: int = LENGTHENINGS) -> None:
        self._setup, self._experiment, self._lengthenings = setup, Experiment(setup, drive, rtol=RTOL), lengthenings
        self._start, self._feet = state, _feet(state, index)
        with self._experiment.explaining():
            self._experiment.start(drive, self._experiment.model.fields(state))
        first, last = self._feet
        self._index = first + int(np.argmax(self._rise(state)[first : last + 1] > 0.5))
        self._hops: list[tuple[float, int]] = []  # their times and directions
        self._steps_since_hop, self._end = 0, math.inf
        self._wall: Wall | None = None

    def timed(self, poll: Poll) -> Wall | None:
        """Give the wall's velocity, or None if the wall ends too soon to tell."""
        while self._wall is None and self._end == math.inf:
            self._step(poll)
        # Beside a capacitance, the velocity depends on the length of the domains.
        if self._wall is None and (has_own_layers(self._setup.config) or self._experiment.drive.capacitance):
            self._wall = self._mean_of_hops()
        elif self._wall is None and self._lengthenings and self._start.size <= MOST_WELLS:
            self._wall, self._lengthenings = self._in_longer_lattice().timed(poll), 0
        return self._wall

    def moves_at(self, time: float, poll: Poll) -> bool:
        """Tell whether the wall is still on its way at this time."""
        while self._experiment.time <= time and self._end == math.inf:
            self._step(poll)
        return time < self._end

    def _rise(self, state: Vector) -> Vector:
        """Give the fields on a scale from 0 in the domain before the wall to 1 in the domain behind it."""
        before, behind = self._start[list(self._feet)]
        return np.asarray((state - before) / (behind - before))

    def _step(self, poll: Poll) -> None:
        experiment, before = self._experiment, self._experiment.time
        poll()
        try:
            experiment.advance(math.inf, steps=1)
            self._steps_since_hop += 1
            goes_on = self._note_hops(before) and self._steps_since_hop < MOST_STEPS_PER_HOP
        except SolverError:  # another part of the lattice has left the model
            goes_on = False
        if not goes_on:
            self._end = before

    def _note_hops(self, since: float) -> bool:
        """Note the hops of the last step. Returns False if the wall has ended, or has come to rest."""
        experiment = self._experiment
        rise = self._rise(experiment.trajectory.state)
        if (extent := _extent(rise, self._index)) is None:
            return False
        while way := int(rise[self._index] < 0.5) - int(rise[self._index - 1] > 0.5):
            times = np.linspace(since, experiment.time, 33)
            barrier = self._index - 1 if way < 0 else self._index
            passing = [self._rise(frames.states[:, barrier]) for frames in experiment.observe(times, lambda: None)]
            time = float(np.interp(0.0, way * (0.5 - np.concatenate(passing)), times))
            if self._hops and time <= self._hops[-1][0]:
                return False  # the barriers ahead have changed sides by themselves, so this is no longer one front
            self._hops.append((time, way))
            self._index, self._steps_since_hop = self._index + way, 0
            if not CLEARANCE < self._index < rise.size - CLEARANCE:
                return False
            self._wall = self._wall or self._hopping_evenly()
        _, currents = experiment.trajectory.currents_at(experiment.time, experiment.trajectory.state)
        total = abs(experiment.drive.values[0])  # the device's own lacks what a capacitance takes
        if is_pinned := bool(np.abs(currents[extent] - total).max() < PRECISION * total):
            self._wall = self._wall or Wall(0.0)
        return not is_pinned

    def _hopping_evenly(self) -> Wall | None:
        count = max(len(self._hops) // 3, FEWEST_INTERVALS)
        if len(self._hops) <= count:
            return None
        times, ways = np.array(self._hops[-count - 1 :]).T
        velocities = ways[1:] / np.diff(times)
        velocity, model = float(velocities[-1]), self._experiment.model
        # Among unequal layers, hops take the same time only by chance.
        passed = barriers_alike(model.device)[max(self._index - count - 2, 0) : self._index + count + 2]
        if np.ptp(velocities) > PRECISION / 2 * abs(velocity) or len(set(passed)) > 1:
            return None
        return Wall(velocity, PRECISION * abs(velocity), hops_evenly=True)

    def _mean_of_hops(self) -> Wall | None:
        """Give the mean velocity. The first hop still feels the start, and the last may feel the wall's end."""
        if len(self._hops) < FEWEST_INTERVALS + 3:
            return None
        times, ways = np.array(self._hops[1:-1]).T
        intervals = np.diff(times)
        velocity = float(ways[1:].sum() / intervals.sum())
        return Wall(velocity, abs(velocity) * float(intervals.std(ddof=1) / intervals.mean() / intervals.size**0.5))

    def _in_longer_lattice(self) -> "WallTrack":
        """Give the same wall with longer domains. Among equal layers its velocity is the same."""
        added, config, copies = 3 * self._start.size // 2, self._setup.config, np.ones(self._start.size, int)
        copies[list(self._feet)] += added
        longer = set_up(with_values(config, "superlattice", wells=config.superlattice.wells + 2 * added))
        state = np.repeat(self._start, copies)
        first, last = (foot + added for foot in self._feet)
        steepest = first + 1 + int(np.abs(np.diff(state[first : last + 1])).argmax())
        return WallTrack(longer, self._experiment.drive, state, steepest, self._lengthenings - 1)


def _feet(state: Vector, index: int) -> tuple[int, int]:
    """Give the last component of the domain before the wall at `index`, and the first of the domain behind it."""
    steps = np.diff(state)
    flat = np.flatnonzero(steps / steps[index - 1] < FLAT)
    return int(flat[flat < index - 1].max(initial=-1)) + 1, int(flat[flat >= index].min(initial=steps.size))


def _extent(rise: Vector, index: int) -> slice | None:
    """Give the components that make up the wall at `index`, or None if one of its domains has vanished."""
    ends = []
    for side in (rise[index - 1 :: -1], 1 - rise[index:]):  # each falls to 0 on the way out of the wall
        inside = np.flatnonzero(side < IN_DOMAIN)
        way = side[: inside[0] + 1] if inside.size else side
        if not inside.size or (way - np.minimum.accumulate(way)).max() > IN_DOMAIN / 4:
            return None  # the wall has met a contact, or another front takes the field back
        ends.append(int(inside[0]))
    return slice(max(index - ends[0] - 2, 0), index + ends[1] + 2)
