"""The compiled tunneling integrals, and the laws that call them.

Each form of tunneling has one library of its own, which all models share and call by its address.
"""

from collections.abc import Callable
from math import isnan, nan

import numpy as np

from slsim.models.laws import WITH_NOISE, Filling, Flux, Law, thermal_intensity
from slsim.models.tables import Tables
from slsim.native.formula import NO, Vector, call, formula, routine
from slsim.native.library import Library, Notify
from slsim.physics.device import Device, well_at
from slsim.physics.fluxes import compiled_fluxes
from slsim.physics.form import Form
from slsim.physics.forms import form_name, form_of
from slsim.physics.junctions import Fields, junction_at
from slsim.physics.uniform import UniformBarrier
from slsim.physics.wells import compiled_sheet_density

FIELD_STEP = 3e-5
"""The step of central differences in the field, in line widths per period. Their relative error is near 1e-9."""

_libraries: dict[str, Library] = {}


def _entry_points(form: Form) -> dict[str, Callable[..., float]]:
    opposed = compiled_fluxes(form)

    @routine
    def fluxes(
        device: Device, sides: int, barrier: int, left: float, right: float, fields: Fields, derive: int
    ) -> tuple[float, float, float, float]:
        return opposed(device, junction_at(device, sides, barrier, left, right, fields), derive)

    def integral(
        device: Device,
        sides: int,
        barrier: int,
        left: float,
        right: float,
        before: float,
        here: float,
        after: float,
        derive: int,
        slopes: Vector,
    ) -> float:
        forward, backward, by_left, by_right = fluxes(
            device, sides, barrier, left, right, Fields(before, here, after), derive
        )
        if derive:
            slopes[0], slopes[1] = by_left, -by_right
        return forward - backward

    def uniform_fluxes(device: Device, sides: int, barrier: int, fields: Vector, count: int, out: Vector) -> float:
        left, right = well_at(device, barrier).neutral_potential, well_at(device, barrier + 1).neutral_potential
        for index in range(count):
            field = fields[index]
            out[index], out[count + index], _, _ = fluxes(
                device, sides, barrier, left, right, Fields(field, field, field), NO
            )
        return 0.0

    def densities(device: Device, level: float, potentials: Vector, count: int, out: Vector) -> float:
        for index in range(count):
            out[index] = compiled_sheet_density(device, level, potentials[index])
        return 0.0

    return {"integral": integral, "uniform_fluxes": uniform_fluxes, "densities": densities}


def integral_library(device: Device, notify: Notify | None = None) -> Library:
    name = form_name(device)
    if name not in _libraries:
        _libraries[name] = Library(_entry_points(form_of(device)), f"{name}-tunneling", notify)
    return _libraries[name]


class CompiledBarrier(UniformBarrier):
    """The same fluxes from the compiled integrals, which are several times as fast as NumPy's."""

    def fluxes(self, field: Vector) -> Vector:
        field, out = np.ascontiguousarray(field), np.empty((2, field.size))
        compute = integral_library(self.device)["uniform_fluxes"]
        compute(self.device, self.sides, self.barrier, field.ctypes.data, field.size, out.ctypes.data)
        return out


def integral_law(sides: int, local: bool) -> Law:
    """The full tunneling current. A `local` law sees its own barrier's field in the neighbouring barriers too."""

    @formula
    def integral(
        device: Device, tables: Tables, barrier: int, left: Filling, right: Filling, at: Fields, derive: int
    ) -> float:
        arguments = (
            device,
            sides,
            barrier,
            left.potential,
            right.potential,
            at.before,
            at.here,
            at.after,
            derive,
            tables.integral_slopes,
        )
        return call(tables.integral_entry, arguments)

    @formula
    def slope(
        device: Device, tables: Tables, barrier: int, left: Filling, right: Filling, at: Fields, along: Fields
    ) -> float:
        step = FIELD_STEP * device.half_widths[0] / device.period
        difference = 0.0
        for shift in (step, -step):
            moved = Fields(
                at.before + shift * along.before, at.here + shift * along.here, at.after + shift * along.after
            )
            difference += integral(device, tables, barrier, left, right, moved, NO) / (2 * shift)
        return difference

    @formula
    def law(
        device: Device, tables: Tables, barrier: int, left: Filling, right: Filling, fields: Fields, derive: int
    ) -> Flux:
        if local:
            fields = Fields(fields.here, fields.here, fields.here)
        value = integral(device, tables, barrier, left, right, fields, derive)
        by_field = by_before = by_after = 0.0
        if derive and local:
            by_field = slope(device, tables, barrier, left, right, fields, Fields(1.0, 1.0, 1.0))
        elif derive:
            by_before = slope(device, tables, barrier, left, right, fields, Fields(1.0, 0.0, 0.0))
            by_field = slope(device, tables, barrier, left, right, fields, Fields(0.0, 1.0, 0.0))
            by_after = slope(device, tables, barrier, left, right, fields, Fields(0.0, 0.0, 1.0))
        if isnan(by_field + by_before + by_after):
            value = nan
        by_left, by_right = tables.integral_slopes[0], tables.integral_slopes[1]
        intensity = 0.0
        if derive == WITH_NOISE:
            junction = junction_at(device, sides, barrier, left.potential, right.potential, fields)
            intensity = thermal_intensity(device, value, junction.left_fermi - junction.right_fermi, by_left)
        by_left, by_right = by_left * left.potential_slope, by_right * right.potential_slope
        return Flux(value, by_left, by_right, by_field, by_before, by_after, intensity)

    return law
