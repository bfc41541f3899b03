"""The microscopic sequential tunneling model, Eqs. (33) to (38). Each current depends on two densities and three drops.

The state is the barrier drops, each divided by ε̄d/ε_b, which makes it the same field as in the other models.
"""

from functools import partial

from slsim.models.full_current.law import full_current, full_tables, in_batches, tunneling_contacts
from slsim.models.laws import Transport, period_voltage
from slsim.native.formula import Vector, formula
from slsim.physics.contacts import collector_drop, emitter_drop
from slsim.physics.device import Device


@formula
def _voltage(device: Device, first_barrier: int, field: Vector, gradient: Vector) -> float:
    """The difference of the contacts' Fermi levels, Eq. (35): every drop, and the offset between their μ_c."""
    last = device.wells
    periods = period_voltage(device, first_barrier, field, gradient)
    drop, drop_slope = collector_drop(device, field[last])
    missing_half = device.well_drops[last] / 2  # the last period counts half of a well that is not there
    gradient[0] = device.barrier_drops[0] + device.well_drops[1] / 2 + emitter_drop(device, 1.0)
    gradient[last] += drop_slope - missing_half
    ends = gradient[0] * field[0] - missing_half * field[last] + drop
    return float(periods + ends + device.emitter_fermi - device.collector_fermi)


TRANSPORT = Transport(
    full_current,
    tunneling_contacts(local=False),
    partial(full_tables, local=False),
    bulk_in_lanes=in_batches,
    voltage=_voltage,
)
