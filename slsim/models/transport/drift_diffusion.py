"""The discrete drift-diffusion model, which is linear in the densities: Eqs. (47), (54) and (55).

    J_i = n_i v_f(F_i)/l − n_i+1 v_b(F_i)/l,    J_0 = j_e(F_0) − n_1 w_b(F_0)/l,    J_N = n_N w_f(F_N)/l

With v = v_f − v_b and D = l v_b, Eq. (44), the first is n_i v/l − (n_i+1 − n_i) D/l².
"""

from slsim.models.laws import (
    ContactLaws,
    Flux,
    TableContents,
    Tables,
    Transport,
    local_flux,
    table_tolerance,
    with_intensity,
)
from slsim.models.rate_laws import Rates, in_lanes, one_barrier, rates_at
from slsim.models.tables.compiled_curves import neutral_table
from slsim.native.formula import ZERO, Layers, Real, formula
from slsim.physics.device import Device, barriers_alike
from slsim.physics.junctions import Fields
from slsim.physics.radiation import lit_barriers
from slsim.physics.uniform import UniformBarrier, contact_barriers


@formula
def _between_wells(
    device: Device, barrier: Layers, rates: Rates, field: Real, left: Real, right: Real, derive: int
) -> Flux:
    forward, backward, forward_slope, backward_slope = rates
    onward, back, slope = left * forward, right * backward, left * forward_slope - right * backward_slope
    return with_intensity(local_flux(onward - back, forward, -backward, slope), onward + back)


@formula
def _emitter(
    device: Device, tables: Tables, barrier: int, left: float, right: float, fields: Fields, derive: int
) -> Flux:
    """The table holds w_b/l, and j_e over the first well's doping, so that both are rates."""
    inward, outward, inward_slope, outward_slope = rates_at(tables.emitter, ZERO, fields.here)
    slope = device.dopings[1] * inward_slope - right * outward_slope
    onward, back = device.dopings[1] * inward, right * outward
    return with_intensity(local_flux(onward - back, 0.0, -outward, slope), onward + back)


@formula
def _collector(
    device: Device, tables: Tables, barrier: int, left: float, right: float, fields: Fields, derive: int
) -> Flux:
    outward, _, slope, _ = rates_at(tables.collector, ZERO, fields.here)
    return local_flux(left * outward, outward, 0.0, left * slope)


def _bulk_tables(device: Device, tolerance: float) -> TableContents:
    return {"bulk": neutral_table([UniformBarrier(device, each) for each in barriers_alike(device)], tolerance)}


def _irradiated_tables(device: Device, tolerance: float) -> TableContents:
    return {"bulk": neutral_table(lit_barriers(UniformBarrier, device), tolerance)}


def _contact_tables(device: Device, tolerance: float) -> TableContents:
    tolerance = table_tolerance(tolerance)  # a contact's current is a small difference of its two fluxes
    emitter, collector = (neutral_table([each], tolerance) for each in contact_barriers(device))
    return {"emitter": emitter, "collector": collector}


TRANSPORT = Transport(
    one_barrier(_between_wells, shifts=False),
    ContactLaws(_emitter, _collector, _contact_tables),
    _bulk_tables,
    bulk_in_lanes=in_lanes(_between_wells, shifts=False),
    irradiated_tables=_irradiated_tables,
    linearised=True,
)
