"""Fronts of charge inside the lattice, and the kind of wave that they make."""

import numpy as np

from slsim.models.model import DeviceModel
from slsim.native.formula import Vector
from slsim.solvers.attractors.fronts import find_steepest
from slsim.studies.motion.static_charge import without_static_charge

WEAKEST = 0.05
"""A front has an excess or a lack of electrons of at least WEAKEST × the doping at its centre."""

TRAVEL = 3
"""A front travels if its centre visits TRAVEL wells in a row. A front that keeps to fewer wells only breathes."""


def find_fronts(model: DeviceModel, states: Vector, weakest: float = WEAKEST) -> dict[str, Vector]:
    """Give the positions of the strongest maxima of excess and of missing charge."""
    fields, factor = without_static_charge(model, states, weakest), 1 / model.equations.neighbour_scale
    accumulation, depletion = (find_steepest(fields, sign * factor, weakest) for sign in (1, -1))
    return {"accumulation_front": accumulation, "depletion_front": depletion}


def _travels(positions: Vector) -> bool:
    """Tell whether the fronts pass through a stretch of neighbouring wells, and not just stand in separate ones."""
    wells = np.unique(np.round(positions[np.isfinite(positions)]))
    return bool((wells[TRAVEL - 1 :] - wells[: 1 - TRAVEL] == TRAVEL - 1).any())


def wave_kind(accumulation: Vector, depletion: Vector) -> str:
    """Name the wave, from the positions of the fronts of both signs over whole oscillations."""
    if _travels(depletion):
        return "dipole" if np.isfinite(accumulation).any() else "monopole"
    return "monopole" if _travels(accumulation) else "none"
