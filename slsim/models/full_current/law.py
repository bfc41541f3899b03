"""The laws of the full current. All models share one compiled library for each form of tunneling."""

from collections.abc import Callable
from math import isnan, nan

import numpy as np

from slsim.models.full_current.direct import (
    BY_AFTER,
    BY_BEFORE,
    BY_FIELD,
    BY_LEFT,
    BY_RIGHT,
    Current,
    Request,
    direct_current,
)
from slsim.models.full_current.search import new_supply_tables
from slsim.models.full_current.tabulated import tabulated_current
from slsim.models.laws import WITH_NOISE, Filling, Flux, Law, TableContents, thermal_intensity
from slsim.models.potentials import filled_well, potential_pack
from slsim.models.tables.polynomials import Tables
from slsim.native.formula import NO, YES, Vector, call, formula
from slsim.native.library import Library, shared_library
from slsim.physics.device import Device
from slsim.physics.forms import form_name, form_of
from slsim.physics.junctions import Fields, headroom, junction_at
from slsim.physics.wells import EMPTY


def _entry_point(tabulated: Current, direct: Current, derive: int) -> Callable[..., float]:
    def current(
        device: Device,
        tables: Tables,
        sides: int,
        barrier: int,
        local: int,
        left: float,
        right: float,
        before: float,
        here: float,
        after: float,
    ) -> float:
        request = Request(sides, barrier, local, left, right, Fields(before, here, after))
        junction = junction_at(device, sides, barrier, left, right, request.fields)
        if not headroom(junction) > 0:
            return nan
        value = tabulated(device, tables, request, junction, derive)
        return direct(device, request, junction, derive, tables.integral_slopes) if isnan(value) else value

    return current


def _potentials(device: Device, tables: Tables, densities: Vector, count: int, out: Vector) -> float:
    for index in range(count):
        potential = filled_well(device, tables, 1 + index % device.wells, densities[index]).potential
        out[index] = potential if abs(potential) < -EMPTY else nan
    return 0.0


def current_library(device: Device) -> Library:
    """The current has an entry point with its slopes and one without, which is then not slowed by their code."""

    def entries() -> dict[str, Callable[..., float]]:
        ways = tabulated_current(form_of(device)), direct_current(form_of(device))
        return {"current": _entry_point(*ways, NO), "with_slopes": _entry_point(*ways, YES), "potentials": _potentials}

    return shared_library(f"{form_name(device)}-current", entries)


def integral_tables(device: Device, tolerance: float) -> TableContents:
    """What the laws of `integral_law` read."""
    addresses = current_library(device).addresses
    entries = {"integral_entry": addresses["current"], "slopes_entry": addresses["with_slopes"]}
    return {**entries, "integral_slopes": np.zeros(BY_AFTER + 1), **new_supply_tables(device, tolerance)}


def full_current_tables(device: Device, tolerance: float) -> TableContents:
    """What a model reads that has the full current in every barrier, and fills its wells with `filled_well`."""
    return integral_tables(device, tolerance) | {"potential": potential_pack(device, range(1, device.wells + 1))}


def stored_potentials(device: Device, tables: Tables, densities: Vector) -> Vector:
    """μ for densities [..., well], from `full_current_tables`. It is NaN for an empty well."""
    densities, potentials = np.ascontiguousarray(densities), np.empty(densities.shape)
    current_library(device)["potentials"](device, tables, densities.ctypes.data, densities.size, potentials.ctypes.data)
    return potentials


def integral_law(sides: int, local: bool) -> Law:
    """The full tunneling current. A `local` law sees its own barrier's field in the neighbouring barriers too."""
    is_local = YES if local else NO

    @formula
    def law(
        device: Device, tables: Tables, barrier: int, left: Filling, right: Filling, fields: Fields, derive: int
    ) -> Flux:
        if local:
            fields = Fields(fields.here, fields.here, fields.here)
        before, here, after = fields
        mu_left, mu_right = left.potential, right.potential
        arguments = device, tables, sides, barrier, is_local, mu_left, mu_right, before, here, after
        entry = tables.slopes_entry if derive else tables.integral_entry
        value, slopes, intensity = call(entry, arguments), tables.integral_slopes, 0.0
        if derive == WITH_NOISE:
            junction = junction_at(device, sides, barrier, mu_left, mu_right, fields)
            intensity = thermal_intensity(device, value, junction.left_fermi - junction.right_fermi, slopes[BY_LEFT])
        by_left, by_right = slopes[BY_LEFT] * left.potential_slope, slopes[BY_RIGHT] * right.potential_slope
        return Flux(value, by_left, by_right, slopes[BY_FIELD], slopes[BY_BEFORE], slopes[BY_AFTER], intensity)

    return law
