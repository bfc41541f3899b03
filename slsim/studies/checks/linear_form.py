"""How far the drift-diffusion model's linear current, Eq. (47), is from the full one, Eq. (46)."""

import math

import numpy as np

from slsim.models.setup import Setup
from slsim.models.tables.compiled_curves import compiled_bulk_fluxes, compiled_potentials
from slsim.native.formula import Vector
from slsim.physics.device import well_at
from slsim.physics.uniform import bulk_fluxes
from slsim.physics.wells import chemical_potential
from slsim.studies.device.field_range import first_barriers_interesting_field


def first_branch_fields(setup: Setup) -> Vector:
    """Fields up to half the second resonance, closer together near the first peak."""
    return np.linspace(0, 1, 25) ** 2 * first_barriers_interesting_field(setup) / 2.8


def linear_form_error(setup: Setup, barrier: int = 1, compiled: bool = False) -> float:
    """The error of the linear form when one of the barrier's two wells has half or 1.5 times its doping.

    It is the largest difference up to half the second resonance, over the largest full current there. It is infinite
    if the fuller well is outside the model. A run that compiles anyway gets it quicker with `compiled`.
    """
    device, shares = setup.device, np.array([0.5, 1.0, 1.5])
    wells = [well_at(device, barrier + step) for step in (0, 1)]
    fields = np.repeat(first_branch_fields(setup), shares.size)
    invert, fluxes_at = (compiled_potentials, compiled_bulk_fluxes) if compiled else (chemical_potential, bulk_fluxes)
    levels, densities = (
        np.repeat([well.levels[0] for well in wells], 3),
        np.outer([well.doping for well in wells], shares),
    )
    potentials = invert(device, levels, densities.ravel())
    left, right = np.tile(potentials.reshape(2, -1), fields.size // 3)
    fluxes = fluxes_at(device, barrier, left, right, fields)
    if np.isnan(fluxes := fluxes.reshape(2, -1, shares.size)).any():
        return math.inf
    difference = fluxes - shares * fluxes[..., 1:2]
    full = np.abs([fluxes[0] - fluxes[1, :, 1:2], fluxes[0, :, 1:2] - fluxes[1]])
    return float(np.abs(difference).max() / full.max())
