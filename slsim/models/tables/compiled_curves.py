"""The compiled integrals that every model needs. Each form of tunneling has one library of them."""

from collections.abc import Callable, Sequence

import numpy as np

from slsim.models.tables.growth import find
from slsim.models.tables.rates import fill_given, filling_with, given_table, neutral_rates, rate_table
from slsim.models.tables.table import Table
from slsim.native.formula import NO, Vector
from slsim.native.library import Library, Notify, shared_library
from slsim.physics.device import Device
from slsim.physics.fluxes import compiled_fluxes
from slsim.physics.form import Form
from slsim.physics.forms import form_name, form_of
from slsim.physics.junctions import BETWEEN_WELLS, Fields, junction_at
from slsim.physics.uniform import UniformBarrier
from slsim.physics.wells import compiled_chemical_potential


def _entry_points(form: Form) -> dict[str, Callable[..., float]]:
    opposed, neutral = compiled_fluxes(form), filling_with(neutral_rates(form))

    def fluxes(device: Device, barrier: int, points: Vector, count: int, out: Vector) -> float:
        for index in range(count):
            left, right, field = points[index], points[count + index], points[2 * count + index]
            junction = junction_at(device, BETWEEN_WELLS, barrier, left, right, Fields(field, field, field))
            out[index], out[count + index], _, _ = opposed(device, junction, NO)
        return 0.0

    def potential(device: Device, level: float, density: float) -> float:
        return compiled_chemical_potential(device, level, density, level)

    return {"fluxes": fluxes, "potential": potential, "find": find, "rates": neutral, "given": fill_given}


def curve_library(device: Device, notify: Notify | None = None) -> Library:
    return shared_library(f"{form_name(device)}-curves", lambda: _entry_points(form_of(device)), notify)


def entries_of(device: Device, library: Library, fill: str) -> dict[str, int]:
    """The addresses that a table needs, if the entry point `fill` of this library fills its cells."""
    return {"fill_entry": library.addresses[fill], "find_entry": curve_library(device).addresses["find"]}


def neutral_table(barriers: Sequence[UniformBarrier], tolerance: float) -> Table:
    return rate_table(barriers, tolerance, **entries_of(barriers[0].device, curve_library(barriers[0].device), "rates"))


def own_table(barriers: Sequence[UniformBarrier]) -> Table:
    return given_table(barriers, **entries_of(barriers[0].device, curve_library(barriers[0].device), "given"))


def compiled_potentials(device: Device, levels: Vector, densities: Vector) -> Vector:
    """The same as `chemical_potential`, many times as fast."""
    return np.array([curve_library(device)["potential"](device, *each) for each in zip(levels, densities, strict=True)])


def compiled_bulk_fluxes(device: Device, barrier: int, left: Vector, right: Vector, field: Vector) -> Vector:
    """The same as `bulk_fluxes`, several times as fast."""
    points, out = np.array(np.broadcast_arrays(left, right, field)), np.empty((2, field.size))
    curve_library(device)["fluxes"](device, barrier, points.ctypes.data, field.size, out.ctypes.data)
    return out
