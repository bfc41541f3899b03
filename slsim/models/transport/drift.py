"""The discrete drift model, Eq. (53), which is drift-diffusion with D = 0.

J_i is the flux between neutral wells, times n/N_w of the well that it flows out of.
"""

from dataclasses import replace

from slsim.models.laws import Flux, local_flux
from slsim.models.rate_laws import Rates, in_lanes, one_barrier
from slsim.models.transport import drift_diffusion
from slsim.native.formula import Layers, Real, formula, where
from slsim.physics.device import Device


@formula
def _between_wells(
    device: Device, barrier: Layers, rates: Rates, field: Real, left: Real, right: Real, derive: int
) -> Flux:
    forward, backward, forward_slope, backward_slope = rates
    left_doping, right_doping = device.dopings[barrier], device.dopings[barrier + 1]
    drift = left_doping * forward - right_doping * backward
    slope = left_doping * forward_slope - right_doping * backward_slope
    per_donor = 1.0 / where(drift >= 0, left_doping, right_doping)
    share, rate = per_donor * where(drift >= 0, left, right), per_donor * drift
    return local_flux(share * drift, where(drift >= 0, rate, 0.0), where(drift >= 0, 0.0, rate), share * slope)


TRANSPORT = replace(
    drift_diffusion.TRANSPORT,
    irradiated_tables=None,
    bulk=one_barrier(_between_wells),
    bulk_in_lanes=in_lanes(_between_wells),
    diffuses=False,
)
