"""What a form of tunneling must supply. The forms themselves are in `forms/`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slsim.native.formula import Real, Vector
from slsim.physics.device import Device
from slsim.physics.junctions import Junction


class Coupling(NamedTuple):
    """The part of the tunneling rate that is smooth in the energy."""

    strength: Real
    """The transmission T, times the B of each well beside the barrier, for subbands of odd j."""
    left_even: Real
    """The B of the left well's subbands of even j, over that for odd j."""
    right_even: Real


def equal_weights(device: Device, width: Vector, level: Vector) -> Vector:
    return np.ones_like(level)


@dataclass(frozen=True)
class Form:
    """A `model.tunneling`."""

    coupling: Callable[[Device, Junction, Real], Coupling]
    """A formula of the energy above the band bottom on the left."""
    line_weights: Callable[[Device, Vector, Vector], Vector] = equal_weights
    """The factor on the line of a level in a well of some width."""
    mid_barrier: bool = False
    """The decay constant is taken at the barrier's middle, and not at its edge. No neighbouring barrier counts."""
    constant_confinement: bool = False
    """B stands in the line weights. The rate then rises from a well's band bottom as a square root."""
    parity_matters: bool = False
    """With unequal masses, subbands of even j have a B of their own."""
    band_width_from: str | None = None
    """The form that gives the true miniband width, if this one does not."""
