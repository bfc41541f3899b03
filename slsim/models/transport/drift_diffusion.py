"""The discrete drift-diffusion model, which is linear in the densities: Eqs. (47), (54) and (55).

    J_i = n_i v_f(F_i)/l − n_i+1 v_b(F_i)/l,    J_0 = j_e(F_0) − n_1 w_b(F_0)/l,    J_N = n_N w_f(F_N)/l

With v = v_f − v_b and D = l v_b, Eq. (44), the first is n_i v/l − (n_i+1 − n_i) D/l².
"""

from slsim.models.laws import ContactLaws, Filling, Flux, Transport, local_flux, table_tolerance, with_intensity
from slsim.models.linear_laws import Rates, in_lanes, one_barrier
from slsim.models.tables.compiled_curves import growing_tables
from slsim.models.tables.polynomials import Tables, look_up
from slsim.native.formula import ZERO, Real, Vector, formula
from slsim.physics.device import Device, barriers_alike
from slsim.physics.junctions import BETWEEN_WELLS, Fields
from slsim.physics.uniform import contact_barriers


@formula
def _between_wells(rates: Rates, left: Real, right: Real, left_doping: Real, right_doping: Real) -> Flux:
    forward, backward, forward_slope, backward_slope = rates
    onward, back, slope = left * forward, right * backward, left * forward_slope - right * backward_slope
    return with_intensity(local_flux(onward - back, forward, -backward, slope), onward + back)


@formula
def _emitter(
    device: Device, tables: Tables, barrier: int, left: Filling, right: Filling, fields: Fields, derive: int
) -> Flux:
    """The table holds w_b/l, and j_e over the first well's doping, so that both are rates."""
    inward, outward, inward_slope, outward_slope = look_up(tables.emitter, ZERO, fields.here)
    slope = device.dopings[1] * inward_slope - right.density * outward_slope
    onward, back = device.dopings[1] * inward, right.density * outward
    return with_intensity(local_flux(onward - back, 0.0, -outward, slope), onward + back)


@formula
def _collector(
    device: Device, tables: Tables, barrier: int, left: Filling, right: Filling, fields: Fields, derive: int
) -> Flux:
    outward, _, slope, _ = look_up(tables.collector, ZERO, fields.here)
    return local_flux(left.density * outward, outward, 0.0, left.density * slope)


def _bulk_tables(device: Device, tolerance: float) -> dict[str, Vector]:
    return {"bulk": growing_tables(device, barriers_alike(device), BETWEEN_WELLS, tolerance)}


def _contact_tables(device: Device, tolerance: float) -> dict[str, Vector]:
    tolerance = table_tolerance(tolerance)  # a contact's current is a small difference of its two fluxes
    emitter, collector = (growing_tables(device, [at.barrier], at.sides, tolerance) for at in contact_barriers(device))
    return {"emitter": emitter, "collector": collector}


TRANSPORT = Transport(
    one_barrier(_between_wells),
    ContactLaws(_emitter, _collector, _contact_tables),
    _bulk_tables,
    bulk_in_lanes=in_lanes(_between_wells),
    linearised=True,
)
