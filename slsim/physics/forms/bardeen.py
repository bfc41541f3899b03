"""Bardeen's transfer Hamiltonian for parabolic bands. It gives the band width of the Kronig–Penney model."""

from slsim.native.formula import Layers, Real, cos, exp, formula, maximum, sqrt
from slsim.physics.bands import transmission, wave_number
from slsim.physics.device import Device
from slsim.physics.form import Coupling, Form
from slsim.physics.junctions import Junction


@formula
def _side(
    device: Device, well: Layers, lines: int, k_square: Real, decay: Real, depth: Real
) -> tuple[Real, Real, Real]:
    """One side's factor in the coupling: k B for a well, and k for a contact.

    Divisions are slow, so it comes as a numerator and a denominator. The third value is B of an even subband over B.

    B = k/[w + (1/α + 1/α′)((m_b/m_w) sin²(kw/2) + cos²(kw/2))], Eq. (4), where α′ is the decay constant at `depth` in
    the well's other barrier. For even j, sin² and cos² trade places.
    """
    one = 0.0 * k_square + 1.0
    if lines == 0:
        return sqrt(k_square), one, one
    width, other = device.well_widths[well], wave_number(device.barrier_dispersion, depth)
    mean = width * decay * other + (decay + other) * ((1 + device.mass_ratio) / 2)
    if device.mass_ratio == 1:
        return k_square * decay * other, mean, one
    swing = (decay + other) * ((1 - device.mass_ratio) / 2) * cos(sqrt(k_square) * width)
    return k_square * decay * other, mean + swing, (mean + swing) / (mean - swing)


@formula
def coupling(device: Device, junction: Junction, energy: Real) -> Coupling:
    """B B T, with the T of Eq. (8) times (m_w/m_b)²."""
    barrier = junction.barrier
    left = device.well_dispersion * maximum(energy, 0.0)  # k², Eq. (5)
    right = device.well_dispersion * maximum(energy - junction.right_bottom, 0.0)
    decay = wave_number(device.barrier_dispersion, junction.edge - energy)
    attenuation = exp(decay * (-2 * device.barrier_widths[barrier]))
    numerator, denominator = transmission(left, right, decay * (1 / device.mass_ratio), attenuation)
    left_numerator, left_denominator, left_even = _side(
        device, barrier, junction.left_lines, left, decay, junction.edge_before - energy
    )
    right_numerator, right_denominator, right_even = _side(
        device, barrier + 1, junction.right_lines, right, decay, junction.edge_after - energy
    )
    return Coupling(
        numerator * left_numerator * right_numerator / (denominator * left_denominator * right_denominator),
        left_even,
        right_even,
    )


FORM = Form(coupling, parity_matters=True)
