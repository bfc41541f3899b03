"""A device with a model and contacts, ready for the solvers."""

import threading
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from slsim.models.assembly import entry_points
from slsim.models.interface import INSIDE, Equations, Fluctuations
from slsim.models.laws import TableBuilder, TableContents, Tables, no_shifts, poisson_density, table_tolerance
from slsim.models.setup import Setup
from slsim.models.sidebands import SUMS, shifts_of, sum_of
from slsim.models.tables.compiled_curves import curve_library
from slsim.native.formula import LANES, Real, Vector
from slsim.native.library import Library, shared_library
from slsim.physics import units
from slsim.physics.device import Device


@dataclass(frozen=True)
class DeviceModel:
    """Its equations drive electrons from barrier 0 to barrier N. Negative bias uses those of the mirrored device.

    `sign` is −1 for that. A `state` is in the equations' frame, and `fields` (barriers 0 to N) in the laboratory's.
    """

    device: Device
    equations: Equations
    sign: int
    held_step: float
    """F_1 − F_0, if the contact holds the first well's density."""

    @property
    def dopings(self) -> Vector:
        """The dopings of wells 1 to N, in the laboratory's order."""
        return self.device.dopings[1:-1][:: self.sign]

    @property
    def inner_weights(self) -> Vector:
        """The weights of barriers 0 to N in a mean over those between wells, or over both contacts' if N is 1."""
        wells = self.device.wells
        return np.array([0.0, *[1 / (wells - 1)] * (wells - 1), 0.0]) if wells > 1 else np.full(2, 0.5)

    def state_weights(self, weights: Vector) -> Vector:
        """Turn weights of the barriers into those of the state. A held density ties barrier 0 to barrier 1."""
        tied = weights.size - self.equations.size
        return np.append(weights[: tied + 1].sum(), weights[tied + 1 :])

    def own_fields(self, state: Vector) -> Vector:
        """The fields of barriers 0 to N in the equations' frame."""
        if self.equations.size > self.device.wells:
            return state
        return np.concatenate([state[..., :1] - self.held_step, state], axis=-1)

    def fields(self, state: Vector) -> Vector:
        return self._turned(self.own_fields(state))

    def state(self, fields: Vector) -> Vector:
        return self._turned(fields)[..., -self.equations.size :].copy()

    def voltage(self, state: Vector) -> float:
        """The voltage across the device, in the equations' frame."""
        return self.voltage_and_gradient(state)[0]

    def voltage_and_gradient(self, state: Vector) -> tuple[float, Vector]:
        state, gradient = np.ascontiguousarray(state), np.zeros(state.size)
        return self.equations.library["voltage"](self.device, state.ctypes.data, gradient.ctypes.data), gradient

    def currents(self, state: Vector) -> Vector | None:
        """The currents I of the equations, or None outside the model."""
        state, currents, equations = np.ascontiguousarray(state), np.empty(state.size), self.equations
        verdict = equations.library["currents"](
            self.device, equations.tables, state.ctypes.data, currents.ctypes.data, 0, 0
        )
        return currents if verdict == INSIDE else None

    def evaluate(self, state: Vector) -> tuple[Vector, float]:
        """The currents, which are NaN outside the model, and the voltage."""
        currents = self.currents(state)
        return np.nan * state if currents is None else currents, self.voltage(state)

    def with_tables(self, **changes: Any) -> "DeviceModel":
        """A copy whose laws read other tables."""

        def changed(tables: Any) -> Tables:
            contents: dict[str, Any] = {name: getattr(tables, name) for name in Tables.fields} | changes
            if tables.sidebands:
                contents |= sum_of(self.device, self.equations.size, list(map(changed, tables.sidebands.kept_alive)))
            return Tables(**contents)

        return replace(self, equations=replace(self.equations, tables=changed(self.equations.tables)))

    def integrating_directly(self) -> "DeviceModel":
        """A copy that builds no tables of the full current. That is quicker for states that are visited once."""
        return self.with_tables(integrates=True)

    def densities(self, fields: Vector) -> Vector:
        """The electron densities of wells 1 to N, from the laboratory's fields."""
        return np.asarray(poisson_density(self.device, self.dopings, fields[..., :-1], fields[..., 1:]))

    def current_density(self, total_current: Real) -> Real:
        """The current density in A/cm², from the equations' total current J/ε̄."""
        return total_current * self.device.permittivity / units.A_PER_CM2

    def barrier(self, index: int) -> int:
        """The laboratory's number for the barrier of the state's component `index`."""
        own = index + self.device.wells + 1 - self.equations.size
        return own if self.sign > 0 else self.device.wells - own

    def _turned(self, fields: Vector) -> Vector:
        return fields if self.sign > 0 else -fields[..., ::-1]


def build_model(setup: Setup, sign: int = 1, rtol: float | None = None) -> DeviceModel:
    """Put the equations together for a source of this sign, with tables for `rtol` or else for the config's."""
    device, transport, contacts = (setup if sign > 0 else setup.mirrored).device, setup.transport, setup.contact_laws
    library, size = model_library(setup), device.wells if contacts.emitter is None else device.wells + 1
    fluctuations = _fluctuations(setup)
    curve_library(device, setup.notify)  # asked for before any library is used, so that all are compiled together
    tolerance = table_tolerance(rtol or setup.config.solver.rtol)
    builders = [contacts.tables] if contacts.with_bulk else [transport.tables, contacts.tables]
    new_tables = partial(Tables, contact=setup.contact_numbers, scratch=np.empty(3 * LANES))
    each = _table_contents(device, tolerance, threading.get_ident(), transport.sums_sidebands, *builders)
    contents = each[len(each) // 2]
    if transport.sums_sidebands:
        contents = contents | sum_of(device, size, [new_tables(**own) for own in each])
        contents["dark_entry"] = _dark_library(setup, noisy=False).addresses["currents"]
        if setup.config.has_oscillator or (fluctuations and fluctuations.library):
            contents["dark_noise_entry"] = _dark_library(setup, noisy=True).addresses["noisy_currents"]
    tables = new_tables(**contents)
    equations = Equations(
        size=size,
        library=library,
        parameters=device,
        tables=tables,
        linear_voltage=not transport.has_contact_drops,
        scale=float(device.half_widths.min()) / device.period,
        neighbour_scale=device.doping / device.permittivity,
        least_rises=-device.dopings[:-1][-size:][1:] * device.inverse_permittivity,
        fluctuations=fluctuations,
    )
    return DeviceModel(device, equations, sign, contacts.held_excess(device, tables) * device.inverse_permittivity)


def model_library(setup: Setup, noisy: bool = False) -> Library:
    dark = _dark_library(setup, noisy)
    if not setup.transport.sums_sidebands:
        return dark
    voltage = _dark_library(setup, noisy=False).entries["voltage"]
    return shared_library(
        f"{setup.config.model.kind}-{setup.config.contacts.kind}-sidebands",
        lambda: SUMS | {"voltage": voltage},
        setup.notify,
    )


def _dark_library(setup: Setup, noisy: bool) -> Library:
    name = f"{setup.config.model.kind}-{setup.config.contacts.kind}" + ("-noise" if noisy else "")
    return shared_library(name, lambda: entry_points(setup.transport, setup.contact_laws, noisy), setup.notify)


def _fluctuations(setup: Setup) -> Fluctuations | None:
    noise = setup.config.noise
    if not (noise and noise.is_on):
        return None
    return Fluctuations(model_library(setup, noisy=True), setup.area) if noise.shot and setup.area else Fluctuations()


@lru_cache(maxsize=8)
def _table_contents(
    device: Device, tolerance: float, thread: int, sums_sidebands: bool, *builders: TableBuilder
) -> list[TableContents]:
    """Give those of each sideband, or just one set.

    They are kept, so that a scan over voltages builds them once. Some grow with use, so each thread has its own.
    """
    each = []
    for shifts in shifts_of(device) if sums_sidebands else [no_shifts(device)]:
        contents = {name: content for build in builders for name, content in build(device, tolerance).items()}
        if "batch" in contents:
            contents["batch"].shifts = shifts
        each.append(contents | {"shifts": shifts})
    return each
