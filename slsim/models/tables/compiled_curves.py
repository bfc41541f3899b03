"""The compiled integrals from which the tables of a device are built. Each form of tunneling has one library."""

from collections.abc import Callable, Sequence

import numpy as np

from slsim.models.tables.growing import cell_finder, growing_pack
from slsim.native.formula import NO, Vector
from slsim.native.library import Library, Notify, shared_library
from slsim.physics.device import Device
from slsim.physics.fluxes import compiled_fluxes
from slsim.physics.form import Form
from slsim.physics.forms import form_name, form_of
from slsim.physics.junctions import BETWEEN_WELLS, Fields, junction_at
from slsim.physics.uniform import UniformBarrier
from slsim.physics.wells import compiled_sheet_density


def _entry_points(form: Form) -> dict[str, Callable[..., float]]:
    opposed = compiled_fluxes(form)

    def fluxes(device: Device, barrier: int, points: Vector, count: int, out: Vector) -> float:
        for index in range(count):
            left, right, field = points[index], points[count + index], points[2 * count + index]
            junction = junction_at(device, BETWEEN_WELLS, barrier, left, right, Fields(field, field, field))
            out[index], out[count + index], _, _ = opposed(device, junction, NO)
        return 0.0

    def densities(device: Device, level: float, potentials: Vector, count: int, out: Vector) -> float:
        for index in range(count):
            out[index] = compiled_sheet_density(device, level, potentials[index])
        return 0.0

    return {"fluxes": fluxes, "densities": densities, "find": cell_finder(form)}


def curve_library(device: Device, notify: Notify | None = None) -> Library:
    return shared_library(f"{form_name(device)}-curves", lambda: _entry_points(form_of(device)), notify)


def compiled_density(device: Device, level: float, potential: Vector) -> Vector:
    """The same as `sheet_density`, several times as fast."""
    potential, density = np.ascontiguousarray(potential), np.empty(potential.size)
    curve_library(device)["densities"](device, level, potential.ctypes.data, potential.size, density.ctypes.data)
    return density


def compiled_bulk_fluxes(device: Device, barrier: int, left: Vector, right: Vector, field: Vector) -> Vector:
    """The same as `bulk_fluxes`, several times as fast."""
    points, out = np.array(np.broadcast_arrays(left, right, field)), np.empty((2, field.size))
    curve_library(device)["fluxes"](device, barrier, points.ctypes.data, field.size, out.ctypes.data)
    return out


def growing_tables(device: Device, barriers: Sequence[int], sides: int, tolerance: float) -> Vector:
    """A pack with a table of the fluxes through each of these barriers."""
    find = curve_library(device).addresses["find"]
    return growing_pack(barriers, lambda barrier: UniformBarrier(device, barrier, sides), tolerance, find)
