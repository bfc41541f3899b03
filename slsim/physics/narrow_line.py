"""The well-to-well current in the limit of narrow lines: flux = r × (uphill density − returning density)."""

from slsim.native.formula import Real, exp, formula, heaviside, log, log1p, maximum, minimum, where
from slsim.physics.device import Device, well_at
from slsim.physics.form import Coupling
from slsim.physics.junctions import Junction
from slsim.physics.tunneling import higher_lines
from slsim.physics.units import HBAR
from slsim.physics.wells import density_of_states, lorentzian


@formula
def escape_rate(device: Device, junction: Junction, coupling: Coupling) -> Real:
    """r = ħ³/(2m_w²) Σ_j B B T Γ_j/(detuning² + Γ_j²), with Γ_j = γ_1 + γ_j and B B T at the uphill first level.

    The junction's Fermi levels stand for the first levels, so `coupling` is that at `filled_to`. The lines have the
    weights of `spectral_rate`.
    """
    left, right = well_at(device, junction.barrier), well_at(device, junction.barrier + 1)
    left_level, right_level, added = junction.left_fermi, junction.right_fermi, device.half_widths[0]
    first = left.line_weights[0] * right.line_weights[0] * lorentzian(left_level - right_level, 2 * added)
    rightward = higher_lines(
        device, right, right.subbands, left_level - junction.right_bottom, coupling.right_even, added
    )
    leftward = higher_lines(device, left, left.subbands, right_level, coupling.left_even, added)
    higher = junction.share * left.line_weights[0] * rightward + (1 - junction.share) * right.line_weights[0] * leftward
    return 2 / (device.well_dispersion * device.well_dispersion * HBAR) * coupling.strength * (first + higher)


@formula
def fermi_difference(device: Device, left: Real, right: Real, kT: float) -> Real:
    """The difference of μ − ε_1 = kT ln(e^(n/n_0) − 1) between two unbroadened subbands, for kT > 0."""
    per_state = 1 / density_of_states(device)
    on_left = maximum(1.0 - exp(maximum(left, 0.0) * (-per_state / kT)), 1e-100)
    on_right = maximum(1.0 - exp(maximum(right, 0.0) * (-per_state / kT)), 1e-100)
    return (left - right) * per_state + kT * log(on_left / on_right)


@formula
def returning_density(device: Device, density: Real, climb: Real, kT: float) -> tuple[Real, Real, Real]:
    """The downhill well's electrons above the uphill level, n_0 ln[1 + e^(−climb/kT) (e^(n/n_0) − 1)].

    Its derivatives by the density and by the climb follow. It is written so that no exponential overflows.
    """
    states = density_of_states(device)
    density, below = maximum(density, 0.0), states * climb
    surplus = density - below
    if kT == 0:
        return maximum(surplus, 0.0), heaviside(surplus), -states * heaviside(surplus)
    tail = exp(abs(surplus) * (-1 / (states * kT)))
    excited = tail * (1.0 - exp(minimum(density, below) * (-1 / (states * kT))))
    share = 1.0 / (1.0 + excited)
    by_density, occupation = (
        where(surplus > 0, share, tail * share),
        where(surplus > 0, 1.0 - tail * share, excited * share),
    )
    return maximum(surplus, 0.0) + states * kT * log1p(excited), by_density, -states * occupation
