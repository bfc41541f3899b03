"""Joins a model's laws with Poisson's equation into the entry points that solvers call."""

from collections.abc import Callable
from math import isnan

from slsim.models.interface import INSIDE
from slsim.models.laws import WITH_NOISE, ContactLaws, Outputs, Tables, Transport, poisson_density, store_flux
from slsim.native.formula import NO, ONE, YES, ZERO, Vector, formula
from slsim.physics.device import Device
from slsim.physics.junctions import Fields


def entry_points(transport: Transport, contacts: ContactLaws, noisy: bool = False) -> dict[str, Callable[..., float]]:
    """The functions that `Equations` and `Fluctuations` describe. Row r of the state is barrier r + `first`."""
    bulk, bias = transport.bulk, transport.voltage
    emitter, collector, held_excess = contacts.emitter or bulk, contacts.collector, contacts.held_excess
    bulk_in_lanes, all_in_lanes = transport.bulk_in_lanes, contacts.with_bulk
    first = ZERO if contacts.emitter else ONE

    @formula
    def by_parts(device: Device, tables: Tables, x: Vector, out: Outputs) -> float:
        derive = out.derive
        last, inverse, dopings = device.wells - first, device.inverse_permittivity, device.dopings
        before, here = (x[0] - held_excess(device, tables) * inverse, x[0]) if first else (x[0], x[1])
        left = poisson_density(device, dopings[1], before, here)
        if not first:
            flux = emitter(device, tables, ZERO, left, left, Fields(before, before, here), derive)
            if isnan(flux.value):
                return 0.0
            store_flux(device, flux, ZERO, out)
        in_lanes = not all_in_lanes and bulk_in_lanes(device, tables, first, x, out)
        for row in range(1 - first, 1 if in_lanes else last):
            barrier, after = row + first, x[row + 1]
            right = poisson_density(device, dopings[barrier + 1], here, after)
            flux = bulk(device, tables, barrier, left, right, Fields(before, here, after), derive)
            if isnan(flux.value):
                return float(row)
            store_flux(device, flux, row, out)
            left, before, here = right, here, after
        if in_lanes:
            before, here = x[last - 1], x[last]
            left = poisson_density(device, dopings[device.wells], before, here)
        flux = collector(device, tables, device.wells, left, left, Fields(before, here, here), derive)
        if isnan(flux.value):
            return float(last)
        store_flux(device, flux, last, out)
        return INSIDE

    @formula
    def sweep(device: Device, tables: Tables, x: Vector, out: Outputs) -> float:
        jacobian, last = out.jacobian, device.wells - first
        is_done = all_in_lanes and bulk_in_lanes(device, tables, first, x, out)
        verdict = INSIDE if is_done else by_parts(device, tables, x, out)
        if out.derive and verdict == INSIDE:
            # What lies beyond an end of the state is no variable: it is absent, or moves with the end.
            jacobian[1] += jacobian[0]
            jacobian[3 * last + 1] += jacobian[3 * last + 2]
            jacobian[0] = jacobian[3 * last + 2] = 0.0
        return verdict

    def currents(device: Device, tables: Tables, x: Vector, out: Vector, jacobian: Vector, derive: int) -> float:
        # Two inlined copies, so that plain evaluations do not pay for slopes.
        if derive:
            return sweep(device, tables, x, Outputs(out, jacobian, out, YES))
        return sweep(device, tables, x, Outputs(out, jacobian, out, NO))

    def voltage(device: Device, x: Vector, gradient: Vector) -> float:
        return bias(device, first, x, gradient)

    def noisy_currents(
        device: Device, tables: Tables, x: Vector, out: Vector, jacobian: Vector, noise: Vector
    ) -> float:
        return sweep(device, tables, x, Outputs(out, jacobian, noise, WITH_NOISE))

    return {"noisy_currents": noisy_currents} if noisy else {"currents": currents, "voltage": voltage}
