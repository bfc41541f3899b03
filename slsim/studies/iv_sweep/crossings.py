"""Tells from a barrier's field which domain it is in.

A domain has its field on a rising branch of the drift current. To join the next domain, a barrier must cross the range
of negative differential conductance between a peak of that current and the following valley.
"""

from functools import lru_cache

import numpy as np

from slsim.models.setup import Setup
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.studies.device.field_range import SAFE_SHARE

_FIELDS = np.linspace(0, 1, 101) ** 2
"""Where the drift current is sampled, as fractions of the model's highest field. The first peak is the narrowest."""


def crossings(setup: Setup, fields_kV_cm: Vector) -> Vector:
    """Count the falling ranges of the drift current below each field. Inside such a range the count grows evenly.

    So 0 is the low-field domain, 1 the domain of the second subband, and 0.5 a barrier halfway between the two.
    """
    turns = _turning_fields_kV_cm(setup.nominal)
    return np.interp(fields_kV_cm, turns, np.arange(turns.size) // 2)


def first_fall_kV_cm(setup: Setup) -> float:
    """Give the width of the first falling range, or infinity if there is none. Two domains differ by more."""
    turns = _turning_fields_kV_cm(setup.nominal)
    return float(turns[2] - turns[1]) if turns.size > 2 else np.inf


@lru_cache(maxsize=8)
def _turning_fields_kV_cm(setup: Setup) -> Vector:
    """Give 0, the fields of the first peak, the first valley, the second peak and so on, and the highest field."""
    barrier = setup.transport.uniform(setup.device, 1)
    fields = _FIELDS * SAFE_SHARE * barrier.field_limits()[1]
    if barrier.dark is not barrier:  # each resonance has its replicas
        beside = np.add.outer(
            barrier.corners(), np.linspace(-3, 3, 7) * setup.device.half_widths[0] / setup.device.period
        )
        fields = np.unique(np.clip([*fields, *beside.ravel()], 0, fields[-1]).round(9))
    rises = np.diff(np.subtract(*barrier.fluxes(fields))) > 0
    turns = np.flatnonzero(np.diff(rises, prepend=True))
    return np.asarray(np.array([0.0, *fields[turns], fields[-1]]) / units.KV_PER_CM)
