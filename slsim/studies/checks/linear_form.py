"""How far the drift-diffusion model's linear current, Eq. (47), is from the full one, Eq. (46)."""

import math

import numpy as np

from slsim.models.setup import Setup
from slsim.native.formula import Vector
from slsim.physics.device import well_at
from slsim.physics.fluxes import opposed_fluxes
from slsim.physics.junctions import BETWEEN_WELLS, Fields, headroom, junction_at
from slsim.physics.wells import chemical_potential
from slsim.studies.checks.field_range import interesting_field


def first_branch_fields(setup: Setup) -> Vector:
    """Fields up to half the second resonance, closer together near the first peak."""
    return np.linspace(0, 1, 25) ** 2 * interesting_field(setup) / 2.8


def linear_form_error(setup: Setup, barrier: int = 1) -> float:
    """The error of the linear form when one of the barrier's two wells has half or 1.5 times its doping.

    It is the largest difference up to half the second resonance, over the largest full current there. It is infinite
    if the fuller well is outside the model.
    """
    device, shares = setup.device, np.array([0.5, 1.0, 1.5])
    wells = [well_at(device, barrier + step) for step in (0, 1)]
    levels = np.repeat([well.levels[0] for well in wells], 3)
    densities = np.outer([well.doping for well in wells], shares)
    fields = np.repeat(first_branch_fields(setup), shares.size)
    left, right = np.tile(chemical_potential(device, levels, densities.ravel()).reshape(2, -1), fields.size // 3)
    junction = junction_at(device, BETWEEN_WELLS, barrier, left, right, Fields(fields, fields, fields))
    if not (headroom(junction) > 0).all():
        return math.inf
    fluxes = opposed_fluxes(device, junction).reshape(2, -1, shares.size)
    difference = fluxes - shares * fluxes[..., 1:2]
    full = np.abs([fluxes[0] - fluxes[1, :, 1:2], fluxes[0, :, 1:2] - fluxes[1]])
    return float(np.abs(difference).max() / full.max())
