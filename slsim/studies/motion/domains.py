"""The profile of a low-field and a high-field domain, with a wall between them."""

import math

import numpy as np

from slsim.errors import InputError
from slsim.models.setup import Setup
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.physics.roots import find_roots
from slsim.solvers.circuit.drive import Drive
from slsim.solvers.circuit.system import steady_source
from slsim.studies.device.experiment import Experiment
from slsim.studies.motion.wall import RTOL

MOST_FIELDS = 20_000
"""The drift current is searched for its branches at up to MOST_FIELDS fields, a quarter of the equations' scale
apart."""

_NO_DOMAINS = (
    'transient.initial = "domains" needs at least three wells, and a drift current with a peak, a valley and '
    "a second rise. This device has not: see `slsim coeffs`. Start from a uniform field."
)


def domain_profile(setup: Setup, drive: Drive, first_high: int | None) -> Vector:
    """Give the fields of a low- and a high-field domain that carry the same current.

    That is the source's or, under a voltage, the one at which they come nearest to the voltage at the start. The first
    barrier of the high field counts from the emitter, and is by default in the middle.
    """
    experiment = Experiment(setup, drive, rtol=RTOL)  # the wall's velocity shall not depend on the run's tolerance
    model, system = experiment.model, experiment.trajectory.system
    fields, currents = _drift_curve(experiment)
    peak, valley, _ = _turning_points(currents)
    lowest, highest = max(currents[0], currents[valley]), min(currents[peak], currents[-1])
    if lowest >= highest:
        raise InputError(_NO_DOMAINS)
    is_high = np.arange(model.device.wells + 1)[-system.size :] >= (first_high or (model.device.wells + 1) // 2)

    def profile(current: float) -> Vector:
        low = np.interp(current, currents[: peak + 1], fields[: peak + 1])
        return np.where(is_high, np.interp(current, currents[valley:], fields[valley:]), low)

    def surplus(current: Vector) -> Vector:
        source = system.offset + system.amplitude * math.sin(system.phase)
        return np.array([steady_source(system, model.voltage(profile(each)), each) - source for each in current])

    if not drive.fixed_current:
        ends = np.array([lowest, highest])
        excess = surplus(ends)
        current = ends[np.abs(excess).argmin()]
        if excess.prod() < 0:
            (current,) = find_roots(surplus, ends[0], ends[1], 1e-9 * (highest - lowest))
    elif not lowest < (current := system.offset) < highest:
        low, high = (each * model.device.permittivity / units.A_PER_CM2 for each in (lowest, highest))
        raise InputError(
            f'transient.initial = "domains" needs a current that both domains can carry: between {low:.4g} and '
            f"{high:.4g} A/cm² in size. Change transient.current_A_cm2, or start from a uniform field."
        )
    return model.fields(profile(current))


def _drift_curve(experiment: Experiment) -> tuple[Vector, Vector]:
    """Give the current of a uniform field, from the start of its first rising branch until the next one has passed the
    first peak or ends. Under radiation, the current may fall at first."""
    trajectory, fields, currents = experiment.trajectory, list[float](), list[float]()
    size, peak = trajectory.state.size, math.inf
    for field in trajectory.equations.scale / 4 * np.arange(MOST_FIELDS if size > 2 else 0):
        total, each = trajectory.currents_at(0.0, np.full(size, field))
        if math.isnan(total):
            break
        fields.append(field)
        currents.append(float(each[1:-1].mean()))
        if len(currents) == 2 and currents[1] < currents[0]:
            del fields[0], currents[0]
        if len(currents) > 1 and peak == math.inf and currents[-1] < currents[-2]:
            peak = currents[-2]
        if currents[-1] > peak:
            break
    turns = _turning_points(np.array(currents))
    if turns[1] == turns[2]:
        raise InputError(_NO_DOMAINS)
    return np.array(fields[: turns[2] + 1]), np.array(currents[: turns[2] + 1])


def _turning_points(currents: Vector) -> list[int]:
    """Give the indices of the first peak, the valley and the second peak. The last index stands for any missing."""
    turns = 1 + np.flatnonzero(np.diff(np.diff(currents) > 0))
    return [*turns.tolist(), *[currents.size - 1] * 3][:3]
