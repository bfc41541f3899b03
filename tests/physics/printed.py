"""The formulas of Bonilla, Platero and Sánchez (arXiv:cond-mat/9909449) in SI units, under adaptive quadrature.

Nothing here comes from slsim. Energies are in J, drops in V, and a flux counts electrons per m² and s.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from math import cos, exp, log, log1p, pi, sin, sqrt

import numpy as np
from scipy.constants import Boltzmann, e, epsilon_0, hbar, m_e
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import expit

MEV = 1e-3 * e
KV_CM = 1e5
A_CM2 = 1e4 / e
EMPTY = -np.inf


@dataclass(frozen=True)
class Sample:
    """A device in the config's units. The defaults are the 9/4 superlattice."""

    well_nm: float = 9.0
    barrier_nm: float = 4.0
    doping_cm2: float = 1.5e11
    broadening_meV: float | tuple = 4.0
    temperature_K: float = 0.0
    barrier_mass: float = 0.067
    height_eV: float = 1.0
    emitter_cm3: float = 2e18
    collector_cm3: float = 2e18
    tunneling: str = "published"
    measured_meV: tuple | None = None
    gaps_eV: tuple | None = None

    def tables(self, kind="drift-diffusion", wells=4):
        layers = {"wells": wells, "well_width_nm": self.well_nm, "barrier_width_nm": self.barrier_nm}
        layers |= {name: getattr(self, name) for name in ("doping_cm2", "broadening_meV", "temperature_K")}
        gaps = dict(zip(("well_gap_eV", "barrier_gap_eV"), self.gaps_eV or (), strict=False))
        return {
            "superlattice": layers | ({"levels_meV": self.measured_meV} if self.measured_meV else {}),
            "materials": {"barrier_mass": self.barrier_mass, "barrier_height_eV": self.height_eV} | gaps,
            "contacts": {"emitter_doping_cm3": self.emitter_cm3, "collector_doping_cm3": self.collector_cm3},
            "model": {"kind": kind, "tunneling": self.tunneling},
        }


@cache
def neutral_contact(doping, kT, mass=0.067 * m_e):
    """The chemical potential μ_c and Θ = 3N_D/(2 dN_D/dμ_c) of a contact. They stand for the printed ε_F."""
    cold = hbar**2 * (3 * pi**2 * doping) ** (2 / 3) / (2 * mass)
    if not kT:
        return cold, cold
    states = (2 * mass * kT / hbar**2) ** 1.5 / (2 * pi**2)

    def thermal_mean(power, mu):
        """∫ ε^power (−∂f/∂ε) dε, with energies in kT."""
        options = {"epsabs": 0, "epsrel": 1e-12, "limit": 200}
        if mu > 50:
            return quad(lambda x: (mu + x) ** power * expit(x) * expit(-x), -50, 50, **options)[0]
        return quad(lambda x: x**power * expit(x - mu) * expit(mu - x), 0, max(mu, 0) + 50, **options)[0]

    mu = brentq(lambda mu: log(states * thermal_mean(1.5, mu) / (1.5 * doping)), -40, cold / kT + 1, xtol=1e-13)
    return kT * mu, 1.5 * doping * kT / (states * thermal_mean(0.5, mu))


class Printed:
    def __init__(self, sample):
        self.sample, self.bardeen = sample, sample.tunneling == "bardeen"
        self.w, self.d = 1e-9 * sample.well_nm, 1e-9 * sample.barrier_nm
        self.period, self.doping, self.kT = self.w + self.d, 1e4 * sample.doping_cm2, Boltzmann * sample.temperature_K
        self.m_w, self.m_b, self.top = 0.067 * m_e, sample.barrier_mass * m_e, e * sample.height_eV
        self.eps_w, self.eps_b = 12.9 * epsilon_0, 10.06 * epsilon_0
        self.eps_mean = self.period / (self.d / self.eps_b + self.w / self.eps_w)
        self.emitter_doping, self.collector_doping = 1e6 * sample.emitter_cm3, 1e6 * sample.collector_cm3
        self.levels = [MEV * level for level in sample.measured_meV or ()] or self.bound_levels()[:3]
        self.gammas = (MEV * np.broadcast_to(sample.broadening_meV, len(self.levels))).tolist()

    # One well

    def k(self, kinetic):
        return sqrt(2 * self.m_w * kinetic) / hbar

    def alpha(self, depth):
        return sqrt(2 * self.m_b * depth) / hbar

    def bound_levels(self):
        def mismatch(share):
            """The product of the conditions for even and for odd states."""
            k, alpha = self.k(share * self.top), self.alpha((1 - share) * self.top) * self.m_w / self.m_b
            s, c = sin(k * self.w / 2), cos(k * self.w / 2)
            return (k * s - alpha * c) * (k * c + alpha * s)

        grid = np.linspace(1e-4, 1, 400) ** 2
        changes = np.flatnonzero(np.diff(np.sign([mismatch(share) for share in grid])))
        return [self.top * brentq(mismatch, grid[i], grid[i + 1], xtol=1e-16) for i in changes]

    def line(self, j, energy, added=0.0):
        gamma = self.gammas[j] + added
        return gamma / ((energy - self.levels[j]) ** 2 + gamma**2)

    def supply(self, depth):
        return max(depth, 0.0) + (self.kT * log1p(exp(-abs(depth) / self.kT)) if self.kT else 0.0)

    def integral(self, integrand, lower, upper, lines, fermis):
        lower, upper = float(lower), float(upper)  # NumPy's scalars would make the integrand several times as slow
        if not self.kT:
            upper = min(upper, max(fermis))
        if upper <= lower:
            return 0.0
        marks = [line + side * self.gammas[0] for line in lines for side in (-8, 0, 8)]
        marks += [max(fermi, lower) + side * self.kT for fermi in fermis for side in (-30, 0, 30)]
        inside = {round((mark - lower) / (upper - lower), 14) for mark in marks if lower < mark < upper} - {0, 1}
        options = {"points": sorted(inside) or None, "epsabs": 0, "epsrel": 1e-9, "limit": 400}
        return (upper - lower) * quad(lambda x: integrand(lower + x * (upper - lower)), 0, 1, **options)[0]

    def density(self, mu):
        def integrand(energy):
            return self.line(0, energy) * self.supply(mu - energy)

        upper = max(mu, 0) + 60 * self.kT
        return self.m_w / (pi * hbar) ** 2 * self.integral(integrand, 0, upper, self.levels[:1], [mu])

    def mu(self, density):
        if density <= 0:
            return EMPTY
        low = -15 * self.kT / MEV
        return MEV * brentq(lambda mu: sqrt(self.density(MEV * mu) / density) - 1, low, 150, xtol=1e-10)

    @cached_property
    def doped_mu(self):
        return self.mu(self.doping)

    # The contacts

    def fermi(self, doping):
        return neutral_contact(doping, self.kT, self.m_w)[0]

    def bending(self, doping):
        return neutral_contact(doping, self.kT, self.m_w)[1]

    def screening_length(self, doping):
        return sqrt(2 * self.eps_w / (e**2 * 1.5 * doping / self.bending(doping)))

    def screened_drop(self, doping, V):
        return e * self.eps_b * V * self.screening_length(doping) / (self.eps_w * self.d)

    @cached_property
    def critical_drop(self):
        return (
            self.d * sqrt(self.eps_w * self.collector_doping * self.bending(self.collector_doping)) / (2 * self.eps_b)
        )

    def depletion(self, V):
        """δ2, δ3 and Δ2, solved from the collector's conditions and not taken from their printed solution."""
        doping, fermi = self.collector_doping, self.bending(self.collector_doping)

        def delta2(delta3):
            return 2 * (self.eps_b * V / self.d - self.eps_w * fermi / (e * delta3)) / (e * doping)

        def charge(delta3):
            return 2 * self.eps_w * fermi / (e * delta3) - e * doping * (delta2(delta3) + delta3 / 2)

        delta3 = brentq(charge, 1e-12, 1e-4, xtol=1e-24)
        return delta2(delta3), delta3, fermi * delta2(delta3) / delta3

    def collector_drop(self, V):
        fermi, u, s = self.bending(self.collector_doping), V / self.critical_drop, 1 / sqrt(3)
        if u >= 1:
            return fermi + self.depletion(V)[2]
        if u <= 0:
            return self.screened_drop(self.collector_doping, V)
        return fermi * (s * u + (8 / 3 - 2 * s) * u**2 + (s - 5 / 3) * u**3)

    # The three currents

    def barrier_drop(self, field):
        return self.eps_mean * field * self.d / self.eps_b

    def well_drop(self, V_before, V_after):
        return self.eps_b * self.w * (V_before + V_after) / (2 * self.d * self.eps_w)

    def confinement(self, k, alpha_before, alpha_after, j=0):
        s, c = sin(k * self.w / 2) ** 2, cos(k * self.w / 2) ** 2
        if self.bardeen and j % 2:
            s, c = c, s
        return k / (self.w + (1 / alpha_before + 1 / alpha_after) * (self.m_b / self.m_w * s + c))

    def transmission(self, k_left, k_right, alpha):
        matched = (self.m_w * alpha / self.m_b) ** 2
        value = 16 * k_left * k_right * alpha**2 * exp(-2 * alpha * self.d)
        value /= (k_left**2 + matched) * (k_right**2 + matched)
        return value * (self.m_w / self.m_b) ** 2 if self.bardeen else value

    def received(self, kinetic, alpha, alpha_after, added=0.0):
        k = self.k(kinetic)
        return sum(
            self.line(j, kinetic, added) * self.confinement(k, alpha, alpha_after, j) for j in range(len(self.levels))
        )

    def _profile(self, V_before, V, V_after):
        """The drop between the wells' centres, and the higher edges of the three barriers."""
        left, right = self.well_drop(V_before, V), self.well_drop(V, V_after)
        faces = e * (left / 2 + V_before - np.cumsum([0, V_before, left, V, right, V_after]))
        return float(e * (V + (left + right) / 2)), (self.top + faces.reshape(3, 2).max(axis=1)).tolist()

    def _coupling(self, energy, U, edges, added=0.0):
        before, here, after = (self.alpha(edge - energy) for edge in edges)
        k = self.k(energy)
        value = self.confinement(k, before, here) * self.transmission(k, self.k(energy + U), here)
        return value * self.received(energy + U, here, after, added) / (self.m_w if self.bardeen else self.m_b)

    def between_wells(self, mu_left, mu_right, V_before, V, V_after):
        U, edges = self._profile(V_before, V, V_after)
        if U < 0:
            return -self.between_wells(mu_right, mu_left, -V_after, -V, -V_before)

        def integrand(energy):
            supplies = self.supply(mu_left - energy) - self.supply(mu_right - U - energy)
            return self.line(0, energy) * self._coupling(energy, U, edges) * supplies

        lines = [self.levels[0], *(level - U for level in self.levels)]
        return hbar / (2 * pi**2) * self.integral(integrand, 0, min(edges), lines, [mu_left, mu_right - U])

    def from_emitter(self, mu, V_0, V_1):
        """Energies count from the band bottom deep in the emitter."""
        V_0, V_1 = float(V_0), float(V_1)
        fermi, drop = self.fermi(self.emitter_doping), self.screened_drop(self.emitter_doping, V_0)
        half_well = e * self.well_drop(V_0, V_1) / 2
        W_0, W_1 = drop / 2, drop + e * V_0 + half_well
        edges = self.top - drop, self.top - W_1 - half_well

        def integrand(energy):
            alpha_0, alpha_1 = (self.alpha(edge - energy) for edge in edges)
            supplies = self.supply(fermi - energy) - self.supply(mu - W_1 - energy)
            transmitted = self.transmission(self.k(energy + W_0), self.k(energy + W_1), alpha_0)
            return self.received(energy + W_1, alpha_0, alpha_1) * transmitted * supplies

        lines = [level - W_1 for level in self.levels]
        return self.integral(integrand, max(-W_0, -W_1), min(edges), lines, [fermi, mu - W_1]) / (2 * pi**2 * hbar)

    def to_collector(self, mu, V_before, V_N, depleted):
        """Energies count from the bottom of the last well."""
        V_before, V_N = float(V_before), float(V_N)
        drop = self.collector_drop(max(V_N, self.critical_drop) if depleted else V_N)
        half_well = e * self.well_drop(V_before, V_N) / 2
        W = half_well + e * V_N + drop / 2
        fermi = EMPTY if depleted else self.fermi(self.collector_doping) - W - drop / 2
        edges = self.top + half_well + e * V_before, self.top - half_well

        def integrand(energy):
            before, here = (self.alpha(edge - energy) for edge in edges)
            k, supplies = self.k(energy), self.supply(mu - energy) - self.supply(fermi - energy)
            return (
                self.line(0, energy)
                * self.confinement(k, before, here)
                * self.transmission(k, self.k(energy + W), here)
                * supplies
            )

        return self.integral(integrand, max(0, -W), min(edges), self.levels[:1], [mu, fermi]) / (2 * pi**2 * hbar)

    # The reduced models

    def narrow_line(self, n_left, n_right, field):
        if field < 0:
            return -self.narrow_line(n_right, n_left, -field)
        U, edges = self._profile(*[self.barrier_drop(field)] * 3)
        rate = hbar**3 / (2 * self.m_w) * self._coupling(self.levels[0], U, edges, self.gammas[0])
        states = self.m_w / (pi * hbar**2)
        if not self.kT:
            return rate * (n_left - max(n_right - states * U, 0))
        n_0 = states * self.kT
        return rate * (n_left - n_0 * log1p(exp(-U / self.kT) * (exp(n_right / n_0) - 1)))

    def coefficients(self, field):
        """v, D, j_e, w_b and w_f."""
        V, mu, per_flux = self.barrier_drop(field), self.doped_mu, self.period / self.doping
        injected = self.from_emitter(EMPTY, V, V)
        return (
            per_flux * self.between_wells(mu, mu, V, V, V),
            -per_flux * self.period * self.between_wells(EMPTY, mu, V, V, V),
            injected,
            per_flux * (injected - self.from_emitter(mu, V, V)),
            per_flux * self.to_collector(mu, V, V, depleted=True),
        )


SAMPLES = {
    "9-4": Sample(),
    "13.3-2.7": Sample(well_nm=13.3, barrier_nm=2.7, doping_cm2=2e10, broadening_meV=8.0),
    "sharp-0K": Sample(broadening_meV=0.1, emitter_cm3=1e17, collector_cm3=1e16),
    "sharp-400K-heavy": Sample(broadening_meV=0.1, temperature_K=400, barrier_mass=0.15),
    "broad-0K-bardeen": Sample(broadening_meV=30.0, barrier_mass=0.15, tunneling="bardeen"),
    "broad-400K-low-barrier": Sample(well_nm=7.0, broadening_meV=30.0, temperature_K=400, height_eV=0.36),
    "300K-dilute-contacts": Sample(temperature_K=300, emitter_cm3=1e16, collector_cm3=1e14),
    "cold-light": Sample(broadening_meV=10.0, temperature_K=0.3, barrier_mass=0.04, doping_cm2=1e9),
    "77K-bardeen-measured": Sample(
        broadening_meV=(2.0, 5.0, 9.0),
        measured_meV=(45.0, 180.0, 410.0),
        temperature_K=77,
        barrier_mass=0.15,
        tunneling="bardeen",
        emitter_cm3=3e17,
    ),
}
