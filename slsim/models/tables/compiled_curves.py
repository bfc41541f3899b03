"""The compiled integrals from which the tables of a device are built. Each form of tunneling has one library."""

from collections.abc import Callable

import numpy as np

from slsim.native.formula import NO, Vector
from slsim.native.library import Library, Notify, shared_library
from slsim.physics.device import Device, well_at
from slsim.physics.fluxes import compiled_fluxes
from slsim.physics.form import Form
from slsim.physics.forms import form_name, form_of
from slsim.physics.junctions import Fields, junction_at
from slsim.physics.uniform import UniformBarrier
from slsim.physics.wells import compiled_sheet_density


def _entry_points(form: Form) -> dict[str, Callable[..., float]]:
    opposed = compiled_fluxes(form)

    def fluxes(device: Device, sides: int, barrier: int, fields: Vector, count: int, out: Vector) -> float:
        left, right = well_at(device, barrier).neutral_potential, well_at(device, barrier + 1).neutral_potential
        for index in range(count):
            field = fields[index]
            junction = junction_at(device, sides, barrier, left, right, Fields(field, field, field))
            out[index], out[count + index], _, _ = opposed(device, junction, NO)
        return 0.0

    def densities(device: Device, level: float, potentials: Vector, count: int, out: Vector) -> float:
        for index in range(count):
            out[index] = compiled_sheet_density(device, level, potentials[index])
        return 0.0

    return {"fluxes": fluxes, "densities": densities}


def curve_library(device: Device, notify: Notify | None = None) -> Library:
    return shared_library(f"{form_name(device)}-curves", lambda: _entry_points(form_of(device)), notify)


def compiled_density(device: Device, level: float, potential: Vector) -> Vector:
    """The same as `sheet_density`, several times as fast."""
    potential, density = np.ascontiguousarray(potential), np.empty(potential.size)
    curve_library(device)["densities"](device, level, potential.ctypes.data, potential.size, density.ctypes.data)
    return density


class CompiledBarrier(UniformBarrier):
    """The same fluxes from the compiled integrals, which are several times as fast as NumPy's."""

    def fluxes(self, field: Vector) -> Vector:
        field, out = np.ascontiguousarray(field), np.empty((2, field.size))
        compute = curve_library(self.device)["fluxes"]
        compute(self.device, self.sides, self.barrier, field.ctypes.data, field.size, out.ctypes.data)
        return out
