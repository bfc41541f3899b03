"""Tunneling in Kane's two-band model, where an electron deep below a barrier's edge is lighter than at the edge."""

import numpy as np

from slsim.native.formula import Real, Vector, exp, formula
from slsim.physics.bands import in_barrier, in_well, transmission
from slsim.physics.device import Device
from slsim.physics.form import Coupling, Form
from slsim.physics.junctions import Junction


@formula
def coupling(device: Device, junction: Junction, energy: Real) -> Coupling:
    """T alone, with the decay constant at the barrier's middle."""
    _, left = in_well(device, energy)
    _, right = in_well(device, energy - junction.right_bottom)
    decay, inside = in_barrier(device, junction.edge - energy)
    attenuation = exp(decay * (-2 * device.barrier_widths[junction.barrier]))
    above, below = transmission(left * left, right * right, inside, attenuation)
    return Coupling(left * right * above / below, 1.0, 1.0)


def confinement(device: Device, width: Vector, level: Vector) -> Vector:
    """B_j = (2m_w/ħ²)/φ′(ε_j), where φ = 2kw + 4 arctan(p/a) is the phase of a round trip in the well."""
    depth = device.barrier_height - level
    (k, p), (_, a) = in_well(device, level), in_barrier(device, depth)
    well_mass, barrier_mass = 1 + level * device.inverse_well_gap, 1 - depth * device.inverse_barrier_gap
    k_slope = k * (2 * well_mass - 1) / (2 * level * well_mass)
    log_ratio_slope = 1 / (2 * level * well_mass) + 1 / (2 * depth * barrier_mass)  # of ln(p/a)
    return np.asarray(device.well_dispersion / (2 * width * k_slope + 4 * p * a / (p * p + a * a) * log_ratio_slope))


FORM = Form(coupling, confinement, mid_barrier=True, constant_confinement=True)
