"""A domain wall: the profile that starts one, and the velocity with which it moves at a fixed current."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from slsim.errors import InputError, SolverError
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.physics.roots import find_roots
from slsim.studies.experiment import Experiment
from slsim.studies.fronts import find_fronts
from slsim.studies.job import Poll

MOST_FIELDS = 20_000
"""The drift current is searched for its branches at so many fields, a quarter of the equations' scale apart."""

CLEARANCE = 3
"""A wall within so many wells of a contact feels it, and is not followed further."""

STEADY = 1e-4
"""A wall moves steadily once two hops in a row take the same time, within this share."""

FEWEST_HOPS, MOST_HOPS, MOST_STEPS_PER_HOP = 3, 200, 20_000
"""Among unequal layers no two hops are alike, and the velocity is the mean over at least and at most so many."""


class Wall(NamedTuple):
    """A wall's velocity in wells per time, positive towards the collector. It is 0 for a pinned wall."""

    velocity: float
    error: float = 0.0
    hops_evenly: bool = False
    from_the_start: bool = False
    """Whether it hopped evenly from the moment at which it was first followed."""


def domain_profile(experiment: Experiment, first_high: int | None) -> Vector:
    """Give the fields of a low- and a high-field domain that carry the same current.

    That is the source's or, under a voltage, the one at which they come nearest to the voltage at the start. The first
    barrier of the high field counts from the emitter, and is by default in the middle.
    """
    model, system = experiment.model, experiment.trajectory.system
    fields, currents = _drift_curve(experiment)
    peak, valley, _ = _turning_points(currents)
    highest = min(currents[peak], currents[-1])
    is_high = np.arange(model.device.wells + 1)[-system.size :] >= (first_high or (model.device.wells + 1) // 2)

    def profile(current: float) -> Vector:
        low = np.interp(current, currents[: peak + 1], fields[: peak + 1])
        return np.where(is_high, np.interp(current, currents[valley:], fields[valley:]), low)

    def surplus(current: Vector) -> Vector:
        source = system.offset + system.amplitude * math.sin(system.phase)
        return np.array([model.voltage(profile(each)) + system.resistance * each - source for each in current])

    if not system.fixed_current:
        ends = np.array([currents[valley], highest])
        excess = surplus(ends)
        current = ends[np.abs(excess).argmin()]
        if excess.prod() < 0:
            (current,) = find_roots(surplus, ends[0], ends[1], 1e-9 * highest)
    elif not currents[valley] < (current := system.offset) < highest:
        low, high = (each * model.device.permittivity / units.A_PER_CM2 for each in (currents[valley], highest))
        raise InputError(
            f'transient.initial = "domains" needs a current that both domains can carry: between {low:.4g} and '
            f"{high:.4g} A/cm² in size. Change transient.current_A_cm2, or start from a uniform field."
        )
    return model.fields(profile(current))


def follow_wall(experiment: Experiment, poll: Poll) -> Wall | None:
    """Time the hops of the strongest wall from well to well. Gives None if there is none, or it is too near a contact.

    Advances the run.
    """
    hops: list[tuple[float, int]] = []
    try:
        for hop in _hops(experiment, poll):
            if hop is None:
                return Wall(0.0)
            hops.append(hop)
            velocities = [way / (end - start) for (start, _), (end, way) in pairwise(hops)]
            if len(velocities) > 1 and (error := abs(velocities[-1] - velocities[-2])) < STEADY * abs(velocities[-1]):
                return Wall(velocities[-1], error, True, len(velocities) <= FEWEST_HOPS)
    except SolverError:  # the wall's far side has left the model, after the end of the run
        pass
    if len(hops) <= FEWEST_HOPS + 1:
        return None
    intervals = np.diff([time for time, _ in hops[1:]])
    velocity = sum(way for _, way in hops[2:]) / float(intervals.sum())
    return Wall(velocity, abs(velocity) * float(intervals.std(ddof=1) / intervals.mean()) / math.sqrt(intervals.size))


def find_wall(experiment: Experiment) -> int | None:
    """Give the state's index just past the steepest front, if there is one away from the contacts."""
    model, state = experiment.model, experiment.trajectory.state
    places = np.concatenate([*find_fronts(model, state[None]).values()], axis=None)
    wells = np.round(places[np.isfinite(places)]).astype(int)
    indices = (wells if model.sign > 0 else model.device.wells + 1 - wells) - (model.device.wells + 1 - state.size)
    indices = indices[(indices > CLEARANCE) & (indices < state.size - CLEARANCE)]
    return int(indices[np.abs(state[indices] - state[indices - 1]).argmax()]) if indices.size else None


def _hops(experiment: Experiment, poll: Poll) -> Iterator[tuple[float, int] | None]:
    """Give the time and the direction of each hop, and None if the wall comes to rest.

    A hop is the moment at which the field of a barrier passes the middle of the wall.
    """
    state, classifier = experiment.trajectory.state, experiment.classifier
    if (index := find_wall(experiment)) is None:
        return
    middle, rise = (state[index] + state[index - 1]) / 2, np.sign(state[index] - state[index - 1])
    for _ in range(MOST_HOPS):
        for step in range(MOST_STEPS_PER_HOP):
            poll()
            before = experiment.time
            experiment.advance(math.inf, steps=1)
            if way := int(rise * (state[index] - middle) < 0) - int(rise * (state[index - 1] - middle) > 0):
                break
            if step % 16 == 15 and classifier.fixed_point(classifier.reach()) and classifier.solver.is_stable():
                yield None
                return
        else:
            return
        times, barrier = np.linspace(before, experiment.time, 33), index if way > 0 else index - 1
        passing = np.concatenate([frames.states[:, barrier].copy() for frames in experiment.observe(times, poll)])
        yield float(np.interp(0.0, way * rise * (middle - passing), times)), way
        index += way
        if not CLEARANCE < index < state.size - CLEARANCE:
            return


def _drift_curve(experiment: Experiment) -> tuple[Vector, Vector]:
    """Give the current of a uniform field, from zero until its third branch has passed the first peak or ends."""
    trajectory, fields, currents = experiment.trajectory, list[float](), list[float]()
    size, peak = trajectory.state.size, math.inf
    for field in trajectory.equations.scale / 4 * np.arange(MOST_FIELDS if size > 2 else 0):
        total, each = trajectory.currents_at(0.0, np.full(size, field))
        if math.isnan(total):
            break
        fields.append(field)
        currents.append(float(each[1:-1].mean()))
        if len(currents) > 1 and peak == math.inf and currents[-1] < currents[-2]:
            peak = currents[-2]
        if currents[-1] > peak:
            break
    turns = _turning_points(np.array(currents))
    if turns[1] == turns[2]:
        raise InputError(
            'transient.initial = "domains" needs at least three wells, and a drift current with a peak, a valley and '
            "a second rise. This device has not: see `slsim coeffs`. Start from a uniform field."
        )
    return np.array(fields[: turns[2] + 1]), np.array(currents[: turns[2] + 1])


def _turning_points(currents: Vector) -> list[int]:
    """Give the indices of the first peak, the valley and the second peak. The last index stands for any missing."""
    turns = 1 + np.flatnonzero(np.diff(np.diff(currents) > 0))
    return [*turns.tolist(), *[currents.size - 1] * 3][:3]
