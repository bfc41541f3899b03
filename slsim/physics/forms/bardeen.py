"""Bardeen's transfer Hamiltonian for parabolic bands. It gives the band width of the Kronig–Penney model."""

from slsim.native.formula import Real, cos, exp, formula
from slsim.physics.bands import transmission, wave_number
from slsim.physics.device import Device, barrier_at, well_at
from slsim.physics.form import Coupling, Form
from slsim.physics.junctions import Junction


@formula
def _confinement(device: Device, well: int, k: Real, decay: Real, other_decay: Real) -> tuple[Real, Real]:
    """B = k/[w + (1/α + 1/α′)((m_b/m_w) sin²(kw/2) + cos²(kw/2))], Eq. (4); then B for even j over this B.

    For even j, sin² and cos² trade places.
    """
    width, product, total = well_at(device, well).width, decay * other_decay, decay + other_decay
    mean = width * product + total * ((1 + device.mass_ratio) / 2)
    if device.mass_ratio == 1:
        return k * product / mean, 0.0 * k + 1.0
    swing = total * ((1 - device.mass_ratio) / 2) * cos(k * width)
    return k * product / (mean + swing), (mean + swing) / (mean - swing)


@formula
def coupling(device: Device, junction: Junction, energy: Real) -> Coupling:
    """B B T, with the T of Eq. (8) times (m_w/m_b)²."""
    k_left = wave_number(device.well_dispersion, energy)
    k_right = wave_number(device.well_dispersion, energy - junction.right_bottom)
    decay = wave_number(device.barrier_dispersion, junction.edge - energy)
    attenuation = exp(decay * (-2 * barrier_at(device, junction.barrier).width))
    strength = transmission(k_left, k_right, decay * (1 / device.mass_ratio), attenuation)
    left_even = right_even = 0.0 * strength + 1.0
    if junction.left_lines:
        decay_before = wave_number(device.barrier_dispersion, junction.edge_before - energy)
        confinement, left_even = _confinement(device, junction.barrier, k_left, decay, decay_before)
        strength = strength * confinement
    if junction.right_lines:
        decay_after = wave_number(device.barrier_dispersion, junction.edge_after - energy)
        confinement, right_even = _confinement(device, junction.barrier + 1, k_right, decay, decay_after)
        strength = strength * confinement
    return Coupling(strength, left_even, right_even)


FORM = Form(coupling)
