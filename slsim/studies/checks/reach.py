"""Warnings about what happens only at high fields, for the runs that get there."""

from collections.abc import Iterator

import numpy as np

from slsim.models.setup import Setup
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.physics.device import inner_barriers
from slsim.physics.materials import band_parameters
from slsim.physics.uniform import NarrowLineBarrier
from slsim.readable import spell
from slsim.studies.device.field_range import field_limits


def between_wells(fields: Vector) -> Vector:
    """Give the sizes of the fields [..., barrier] without those of the contacts' barriers, if any others exist."""
    return np.abs(fields[..., 1:-1] if fields.shape[-1] > 2 else fields)


def highest_field(fields: Vector) -> float:
    """Give the largest field between wells; 0 if all are missing."""
    return float(np.fmax.reduce(between_wells(fields), axis=None, initial=0.0))


def high_field_warnings(setup: Setup, highest_kV_cm: float) -> Iterator[str]:
    highest = highest_kV_cm * units.KV_PER_CM
    onsets = {
        "the X valley of a barrier lies below the first level. Tunneling through it is not in the model, and would "
        "add to the current.": _x_valley_onset(setup),
        "a barrier's edge lies below the first level. Electrons then pass over the barriers, and the model's current "
        "is too small.": _unbound_level_onset(setup, highest),
    }
    for fault, onset in onsets.items():
        if onset < highest:
            reached, start = spell(highest_kV_cm, 3), spell(onset / units.KV_PER_CM, 3)
            yield f"The field reaches {reached} kV/cm. From {start} kV/cm on, {fault}"


def _x_valley_onset(setup: Setup) -> float:
    """The drop from the middle of a well to the far side of a barrier closes the gap between the two."""
    config, device = setup.config, setup.device
    valley_eV = band_parameters(config.materials, config.superlattice.temperature_K).barrier_x_valley_eV
    if valley_eV is None or valley_eV * units.EV >= device.barrier_height:
        return np.inf
    gaps = valley_eV * units.EV - device.levels[:: device.subbands][1:-1]
    lengths = device.well_drops[1:-1] / 2 + np.maximum(device.barrier_drops[:-1], device.barrier_drops[1:])
    return max(0.0, float((gaps / lengths).min()))


def _unbound_level_onset(setup: Setup, highest: float) -> float:
    """A dilute well has its Fermi level below its first level, so a barrier's edge passes the level first."""
    device = setup.device
    if (device.neutral_potentials >= device.levels[:: device.subbands]).all():
        return np.inf
    barriers = (NarrowLineBarrier(device, at) for at in inner_barriers(device))
    onset = min((each.field_limits()[1] for each in barriers if each.headroom(highest) <= 0), default=np.inf)
    return onset if onset == np.inf or onset < field_limits(setup)[1] else np.inf
