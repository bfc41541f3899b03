"""Tells the charge of a front from the static charge of unequal layers.

Unequal layers carry one current at unequal fields, so charge sits between them for good. It does not move the field off
a rising branch of the drift curve. A front does: across it the field passes over a falling branch.
"""

from functools import lru_cache

import numpy as np

from slsim.models.model import DeviceModel
from slsim.native.formula import Vector
from slsim.physics.device import barriers_alike

FIELD_RATIO = 1.03
"""The drift curve is sampled from a hundredth of γ/el on, at fields that are each FIELD_RATIO × the one before."""


def without_static_charge(model: DeviceModel, states: Vector, weakest: float) -> Vector:
    """The fields of `model.fields`, but flat wherever there is no front, and with steps as for the nominal doping.

    A well holds a front if its step covers as much of a falling branch as `weakest` times its doping would, plus what
    the unequal barriers beside it can explain. Its neighbours keep steps of the same sign, which place the front.
    """
    device = model.device
    if device.wells < 3 or len(set(barriers_alike(device))) == 1:
        return model.fields(states)
    fields, dopings = model.own_fields(states), device.dopings[1:-1]
    detuning = fields - np.diff(device.levels[:: device.subbands]) / device.periods
    grid, falling_length, mismatch = _drift_curves(model)
    fallen = np.sign(detuning) * np.interp(np.abs(detuning), grid, falling_length)
    static = mismatch[:-1] + mismatch[1:]
    in_front = device.permittivity * np.abs(np.diff(fallen)) > (weakest + static) * dopings
    kept, same_sign = in_front.copy(), np.diff(np.sign(np.diff(fields))) == 0
    kept[:, 1:] |= in_front[:, :-1] & same_sign
    kept[:, :-1] |= in_front[:, 1:] & same_sign
    steps = (kept * np.diff(fields) * device.doping / dopings)[:, :: model.sign]
    return np.cumsum(np.pad(steps, ((0, 0), (1, 0))), axis=1)


@lru_cache(maxsize=2)
def _drift_curves(model: DeviceModel) -> tuple[Vector, Vector, Vector]:
    """Fields from 0 on; how much of the way to each the median barrier's current falls; and each barrier's mismatch.

    On the falling branches, a barrier's current between neutral wells and the median barrier's differ by mismatch × the
    larger of the two. To carry the same current, the well before the barrier must hold about mismatch × its electrons
    more or less.
    """
    size, fields, rows = model.equations.size, [model.equations.scale / 100], []
    direct = model.integrating_directly()
    while (currents := direct.currents(np.full(size, fields[-1]))) is not None:
        rows.append(currents[size - model.device.wells : -1])
        fields.append(FIELD_RATIO * fields[-1])
    grid, curves = np.array([0, *fields[:-1]]), np.array([np.zeros(model.device.wells - 1), *rows])
    median = np.median(curves, axis=1)
    falling = np.flatnonzero((np.diff(median) < 0) & (median[1:] != 0)) + 1
    own, usual = curves[falling], median[falling, None]
    mismatch = (np.abs(own - usual) / np.maximum(np.abs(own), np.abs(usual))).sum(axis=0) / max(falling.size, 1)
    lengths = np.zeros_like(grid)
    lengths[falling] = grid[falling] - grid[falling - 1]
    return grid, np.cumsum(lengths), np.pad(mismatch, 1)
