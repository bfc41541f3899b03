"""The well-to-well current in the limit of narrow lines: flux = r × (uphill density − returning density)."""

from math import expm1, log

import numpy as np

from slsim.native.formula import Real, Vector, formula
from slsim.physics.device import Device, well_at
from slsim.physics.forms import form_of
from slsim.physics.junctions import Junction, filled_to
from slsim.physics.tunneling import higher_lines
from slsim.physics.units import HBAR
from slsim.physics.wells import density_of_states, lorentzian, occupation, supply


def escape_rate(device: Device, junction: Junction) -> Vector:
    """r = ħ³/(2m_w²) Σ_j B B T Γ_j/(detuning² + Γ_j²), with Γ_j = γ_1 + γ_j and B B T at the uphill first level.

    The junction's Fermi levels stand for the first levels. The lines have the weights of `spectral_rate`.
    """
    left, right = well_at(device, junction.barrier), well_at(device, junction.barrier + 1)
    coupling, added = form_of(device).coupling(device, junction, filled_to(junction)), device.half_widths[0]
    left_level, right_level = junction.left_fermi, junction.right_fermi
    first = left.line_weights[0] * right.line_weights[0] * lorentzian(left_level - right_level, 2 * added)
    rightward = higher_lines(
        device, right, right.subbands, left_level - junction.right_bottom, coupling.right_even, added
    )
    leftward = higher_lines(device, left, left.subbands, right_level, coupling.left_even, added)
    higher = junction.share * left.line_weights[0] * rightward + (1 - junction.share) * right.line_weights[0] * leftward
    return np.asarray(2 / (device.well_dispersion**2 * HBAR) * coupling.strength * (first + higher))


@formula
def sharp_fermi_energy(device: Device, density: float, kT: float) -> tuple[float, float]:
    """μ − ε_1 = kT ln(e^(n/n_0) − 1) of an unbroadened subband, and its derivative by the density."""
    states = density_of_states(device)
    if kT == 0:
        return density / states, 1 / states
    filling = -expm1(-max(density / (states * kT), 1e-100))
    return density / states + kT * log(filling), 1 / (states * filling)


@formula
def returning_density(device: Device, depth: Real, kT: float) -> tuple[Real, Real]:
    """The downhill well's electrons above the uphill level, which lies `depth` below their Fermi level.

    The second value is the derivative by the depth.
    """
    return density_of_states(device) * supply(depth, kT), density_of_states(device) * occupation(depth, kT)
