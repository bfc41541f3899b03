"""Which subbands each well has in use, and where they lie."""

import numpy as np

from slsim.config.schema.device_tables import Superlattice
from slsim.errors import InputError
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.physics.device import Device
from slsim.physics.wells import bound_count, bound_levels

DEFAULT_SUBBANDS = 3


def subband_levels(layers: Superlattice, device: Device, widths: Vector) -> Vector:
    """The levels of wells 1…N as [well, subband], with NaN where a well binds fewer than another.

    Measured levels are those of the nominal width. Another width shifts them as far as it shifts the computed ones.
    """
    distinct, which = np.unique([layers.well_width_nm, *widths], return_inverse=True)
    bound = bound_count(device, distinct)
    listed = layers.broadening_meV if isinstance(layers.broadening_meV, tuple) else ()
    asked = layers.subbands or len(layers.levels_meV or listed)
    numbers = np.arange(1, (asked or min(DEFAULT_SUBBANDS, bound[which[1:]].max())) + 1)
    # A measured level that has no computed partner moves with the highest that both widths bind.
    highest = np.minimum(bound, bound[which[0]])[:, None] if layers.levels_meV else bound[:, None]
    levels = bound_levels(device, distinct[:, None], np.minimum(numbers, highest))
    if layers.levels_meV:
        shifts = levels - levels[which[0]][np.minimum(numbers, highest) - 1]
        levels = (np.array(layers.levels_meV) + shifts)[which[1:]]
        _check_measured(levels, device.barrier_height)
        return np.asarray(levels)
    narrowest = int(np.argmin(widths))
    if asked > (count := bound[which[1 + narrowest]]):
        key = "subbands" if "subbands" in layers.model_fields_set and layers.subbands else "broadening_meV"
        name = "" if widths[narrowest] == layers.well_width_nm else f" (well {narrowest + 1})"
        raise InputError(
            f"superlattice.{key} asks for {asked} subbands, but a {widths[narrowest]:g} nm well{name} between "
            f"{device.barrier_height / units.EV:g} eV barriers binds only {count}. "
            f"Ask for at most {count}, or make the well wider or the barrier higher."
        )
    return np.asarray(np.where(numbers <= highest, levels, np.nan)[which[1:]])


def _check_measured(levels: Vector, height: float) -> None:
    for well in np.flatnonzero((levels.max(axis=1) >= height) | (levels.min(axis=1) <= 0))[:1]:
        level = levels[well].max() if levels[well].min() > 0 else levels[well].min()
        name = "" if (levels == levels[0]).all() else f", shifted for the width of well {well + 1},"
        raise InputError(
            f"superlattice.levels_meV: {level:g} meV{name} is not "
            + (f"below the barrier's top at {height:g} meV. " if level > 0 else "above the bottom of the well. ")
            + "Give bound levels only, measured from the bottom of the well."
        )
