"""The tunneling rate through one barrier at one energy: the integrands of Eqs. (1) to (3), without their supplies.

flux = ∫ spectral_rate(ε) [supply(left Fermi level − ε) − supply(right Fermi level − ε)] dε
"""

import math

import numpy as np

from slsim.native.formula import Real, Vector, formula
from slsim.physics.device import Device, Well, well_at
from slsim.physics.form import Coupling
from slsim.physics.forms import FORMS, form_name, form_of
from slsim.physics.junctions import BETWEEN_WELLS, Fields, Junction, junction_at
from slsim.physics.units import HBAR
from slsim.physics.wells import EMPTY, lorentzian


@formula
def higher_lines(device: Device, well: Well, count: int, energy: Real, even: Real, added_width: float) -> Real:
    """Σ A_j over 1 < j ≤ count, each with its weight, and `added_width` wider. `even` multiplies those of even j."""
    odd_lines = even_lines = 0.0 * energy
    for index in range(1, count):
        half_width = device.half_widths[index] + added_width
        line = well.line_weights[index] * lorentzian(energy - well.levels[index], half_width)
        if index & 1:
            even_lines = even_lines + line
        else:
            odd_lines = odd_lines + line
    return odd_lines + even * even_lines


@formula
def spectral_rate(device: Device, junction: Junction, energy: Real, coupling: Coupling) -> Real:
    """The coupling times the wells' lines, with the factor 1/(2π²ħ) beside a contact and ħ/(2π²m_w) between wells.

    With L for the left well and R for the right, the lines are A_1^L A_1^R + s A_1^L Σ A_j^R + (1 − s) A_1^R Σ A_j^L,
    where the sums are over j > 1. A contact's side has no line.
    """
    left, right = well_at(device, junction.barrier), well_at(device, junction.barrier + 1)
    right_energy, factor = energy - junction.right_bottom, 1 / (2 * math.pi**2 * HBAR)
    left_first = right_first = 0.0 * energy + 1.0
    if junction.left_lines:
        left_first = left.line_weights[0] * lorentzian(energy - left.levels[0], device.half_widths[0])
    if junction.right_lines:
        right_first = right.line_weights[0] * lorentzian(right_energy - right.levels[0], device.half_widths[0])
    if junction.left_lines and junction.right_lines:
        factor *= 2 / device.well_dispersion
    rightward = higher_lines(device, right, junction.right_lines, right_energy, coupling.right_even, 0.0)
    leftward = higher_lines(device, left, junction.left_lines, energy, coupling.left_even, 0.0)
    lines = left_first * (right_first + junction.share * rightward) + (1 - junction.share) * right_first * leftward
    return factor * coupling.strength * lines


def miniband_widths(device: Device, barrier: int = 1) -> Vector:
    """4H of each subband, where H² = (ħ²/2m_w)² B B T is the coupling through this barrier at zero field."""
    left, right = well_at(device, barrier), well_at(device, barrier + 1)
    form, count = FORMS[form_of(device).band_width_from or form_name(device)], min(left.subbands, right.subbands)
    junction = junction_at(device, BETWEEN_WELLS, barrier, EMPTY, EMPTY, Fields(0.0, 0.0, 0.0))
    coupling = form.coupling(device, junction, (left.levels[:count] + right.levels[:count]) / 2)
    even = np.where(np.arange(count) & 1, coupling.left_even * coupling.right_even, 1.0)
    weights = left.line_weights[:count] * right.line_weights[:count] * even
    return np.asarray(4 * np.sqrt(weights * coupling.strength) / device.well_dispersion)
