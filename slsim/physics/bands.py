"""Wave numbers in the wells and decay constants in the barriers.

The masses are those of Kane's two-band model. A parabolic band is the case of an infinite gap.
"""

from slsim.native.formula import Real, formula, maximum, sqrt
from slsim.physics.device import Device


@formula
def wave_number(dispersion: float, energy: Real) -> Real:
    """√(2mε)/ħ, Eqs. (5) and (6), where `dispersion` is 2m/ħ². It stays above 0, so that one may divide by it."""
    return sqrt(dispersion * maximum(energy, 1e-100))


@formula
def in_well(device: Device, energy: Real) -> tuple[Real, Real]:
    """k and k m_w/m_w(ε) at the energy ε above the well's bottom, where m_w(ε) = m_w (1 + ε/G_w)."""
    mass = 1 + energy * device.inverse_well_gap
    k = wave_number(device.well_dispersion, mass * energy)
    return k, k / mass


@formula
def in_barrier(device: Device, depth: Real) -> tuple[Real, Real]:
    """α and α m_w/m_b(b) at the depth b below the barrier's edge, where m_b(b) = m_b (1 − b/G_b)."""
    mass = 1 - depth * device.inverse_barrier_gap
    decay = wave_number(device.barrier_dispersion, mass * depth)
    return decay, decay / (mass * device.mass_ratio)


@formula
def transmission(left_square: Real, right_square: Real, inside: Real, attenuation: Real) -> tuple[Real, Real]:
    """T = 16 p p′ a² e^(−2αd)/[(p² + a²)(p′² + a²)] of a thick barrier, where `attenuation` is e^(−2αd).

    p and p′ are the wave numbers on the two sides, and a is the decay constant inside, each over its layer's mass.
    Roots and divisions are slow, so this gives the numerator without p p′, and the denominator.
    """
    square = inside * inside
    return 16 * square * attenuation, (left_square + square) * (right_square + square)
