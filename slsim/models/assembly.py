"""Joins a model's laws with Poisson's equation into the entry points that solvers call."""

from collections.abc import Callable
from math import isnan

from slsim.models.interface import INSIDE
from slsim.models.laws import WITH_NOISE, ContactLaws, Flux, Transport
from slsim.models.tables import Tables
from slsim.native.formula import NO, YES, Real, Vector, formula
from slsim.physics.device import Device
from slsim.physics.junctions import Fields


@formula
def poisson_density(device: Device, doping: Real, field_before: Real, field_after: Real) -> Real:
    """n_i = N_w,i + ε̄(F_i − F_i−1)/e, Eq. (51)."""
    return doping + device.permittivity * (field_after - field_before)


@formula
def _store(
    inverse: float, flux: Flux, row: int, currents: Vector, jacobian: Vector, noise: Vector, derive: int
) -> None:
    """Currents are fluxes over ε̄, which makes them rates of change of the field in Ampère's law, Eq. (33)."""
    currents[row] = flux.value * inverse
    if derive:
        jacobian[3 * row] = flux.by_before * inverse - flux.by_left
        jacobian[3 * row + 1] = flux.by_field * inverse + flux.by_left - flux.by_right
        jacobian[3 * row + 2] = flux.by_after * inverse + flux.by_right
    if derive == WITH_NOISE:
        noise[row] = flux.intensity * inverse * inverse


def entry_points(transport: Transport, contacts: ContactLaws, noisy: bool = False) -> dict[str, Callable[..., float]]:
    """The functions that `Equations` and `Fluctuations` describe. Row r of the state is barrier r + `first`."""
    filling, bulk, bias = transport.filling, transport.bulk, transport.voltage
    emitter, collector, held_excess = contacts.emitter or bulk, contacts.collector, contacts.held_excess
    first = NO if contacts.emitter else YES

    @formula
    def sweep(
        device: Device, tables: Tables, x: Vector, out: Vector, jacobian: Vector, noise: Vector, derive: int
    ) -> float:
        last, inverse, dopings = device.wells - first, device.inverse_permittivity, device.dopings
        before, here = (x[0] - held_excess(device, tables) * inverse, x[0]) if first else (x[0], x[1])
        left = filling(device, tables, YES, poisson_density(device, dopings[1], before, here))
        if not first:
            flux = emitter(device, tables, NO, left, left, Fields(before, before, here), derive)
            if isnan(flux.value):
                return 0.0
            _store(inverse, flux, NO, out, jacobian, noise, derive)
        for row in range(1 - first, last):
            barrier, after = row + first, x[row + 1]
            right = filling(device, tables, barrier + 1, poisson_density(device, dopings[barrier + 1], here, after))
            flux = bulk(device, tables, barrier, left, right, Fields(before, here, after), derive)
            if isnan(flux.value):
                return float(row)
            _store(inverse, flux, row, out, jacobian, noise, derive)
            left, before, here = right, here, after
        flux = collector(device, tables, device.wells, left, left, Fields(before, here, here), derive)
        if isnan(flux.value):
            return float(last)
        _store(inverse, flux, last, out, jacobian, noise, derive)
        if derive:
            # What lies beyond an end of the state is no variable: it is absent, or moves with the end.
            jacobian[1] += jacobian[0]
            jacobian[3 * last + 1] += jacobian[3 * last + 2]
            jacobian[0] = jacobian[3 * last + 2] = 0.0
        return INSIDE

    def currents(device: Device, tables: Tables, x: Vector, out: Vector, jacobian: Vector, derive: int) -> float:
        # Two inlined copies, so that plain evaluations do not pay for slopes.
        if derive:
            return sweep(device, tables, x, out, jacobian, out, YES)
        return sweep(device, tables, x, out, jacobian, out, NO)

    def voltage(device: Device, x: Vector, gradient: Vector) -> float:
        return bias(device, first, x, gradient)

    def noisy_currents(
        device: Device, tables: Tables, x: Vector, out: Vector, jacobian: Vector, noise: Vector
    ) -> float:
        return sweep(device, tables, x, out, jacobian, noise, WITH_NOISE)

    return {"noisy_currents": noisy_currents} if noisy else {"currents": currents, "voltage": voltage}
