"""The discrete drift model, Eq. (53), which is drift-diffusion with D = 0.

J_i is the flux between neutral wells, times n/N_w of the well that it flows out of.
"""

from dataclasses import replace

from slsim.models.laws import Filling, Flux, local_flux
from slsim.models.tables import Tables, look_up
from slsim.models.transport import drift_diffusion
from slsim.native.formula import formula
from slsim.physics.device import Device
from slsim.physics.junctions import Fields


@formula
def _between_wells(
    device: Device, tables: Tables, barrier: int, left: Filling, right: Filling, fields: Fields, derive: int
) -> Flux:
    forward, backward, forward_slope, backward_slope = look_up(tables.bulk, barrier - 1, fields.here)
    left_doping, right_doping = device.dopings[barrier], device.dopings[barrier + 1]
    drift = left_doping * forward - right_doping * backward
    slope = left_doping * forward_slope - right_doping * backward_slope
    if drift >= 0:
        share = left.density / left_doping
        return local_flux(share * drift, drift / left_doping, 0.0, share * slope)
    share = right.density / right_doping
    return local_flux(share * drift, 0.0, drift / right_doping, share * slope)


TRANSPORT = replace(drift_diffusion.TRANSPORT, bulk=_between_wells, diffuses=False)
