"""Tables of the fluxes through a barrier between neutral wells, against the field, that NumPy builds at once."""

from collections.abc import Callable

import numpy as np

from slsim.models.tables.polynomials import CONTACT_FLOOR, Interpolant, interpolate, pack
from slsim.native.formula import Vector
from slsim.physics.device import Device, barriers_alike
from slsim.physics.junctions import BETWEEN_WELLS
from slsim.physics.uniform import UniformBarrier

TOLERANCE = 2e-7
"""The relative size of the last Chebyshev terms. The interpolation error is about a tenth of it."""

FIRST_CELLS = 16

MARGIN = 1e-10
"""A table ends at (1 − MARGIN) × the model's limiting field, since the integrals are not defined at the limit."""


def flux_table(barrier: UniformBarrier, start: float, stop: float) -> Interpolant:
    """The two fluxes, each over the doping of the well that it leaves: v_f/l and v_b/l between wells.

    The emitter's flux is divided by the first well's doping.
    """
    dopings = barrier.device.dopings[barrier.barrier : barrier.barrier + 2, None]

    def rates(field: Vector) -> Vector:
        return barrier.fluxes(field) / dopings

    edges = [*np.linspace(start, stop, FIRST_CELLS + 1), *(at for at in barrier.corners() if start < at < stop)]
    if barrier.sides == BETWEEN_WELLS:
        return interpolate(rates, edges, TOLERANCE)
    # A contact's supply can dwarf that of a well, so each curve is first brought to the same size.
    at_zero = rates(np.zeros(1))
    sizes = np.where(at_zero > 0, at_zero, 1.0)
    table = interpolate(lambda field: rates(field) / sizes, edges, TOLERANCE, CONTACT_FLOOR)
    return Interpolant(table.edges, table.coefficients * sizes[..., None])


def whole_table(barrier: UniformBarrier) -> Interpolant:
    """It spans every field at which the model holds, so a solution leaves it only by leaving the model."""
    low, high = (limit * (1 - MARGIN) for limit in barrier.field_limits())
    return flux_table(barrier, 0.0, high).with_mirror_image() if barrier.symmetric else flux_table(barrier, low, high)


def bulk_pack(device: Device, uniform: Callable[[Device, int], UniformBarrier]) -> Vector:
    """Entry i − 1 is the table of barrier i. Equal barriers share theirs."""
    return pack(barriers_alike(device), lambda barrier: whole_table(uniform(device, barrier)))
