"""A superlattice's levels, filling and contacts."""

from copy import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import constants
from scipy.integrate import quad
from scipy.optimize import brentq

Array = NDArray[np.float64]

MEV = 1e-3 * constants.e
HBAR = constants.hbar / MEV * 1e9
KV_CM = 10.0  # in one mV/nm
A_CM2 = constants.e * 1e23  # in one electron per nm² and ns

_THERMAL = np.linspace(-25, 25, 101)
_THERMAL_WEIGHTS = 0.125 / np.cosh(_THERMAL / 2) ** 2


class Sample:
    def __init__(self, config: dict[str, Any]) -> None:
        """Take the tables of a config file."""
        lattice, materials = config["superlattice"], config["materials"]
        if materials["well_mass"] != materials["barrier_mass"]:
            raise ValueError("the script is written for equal masses")
        self.kT = constants.k * lattice["temperature_K"] / MEV
        self.conductivity_S_m = config["contacts"].get("conductivity_S_m")
        self.wells, self.w, self.d = lattice["wells"], lattice["well_width_nm"], lattice["barrier_width_nm"]
        self.period = self.w + self.d
        self.doping, self.gamma = 1e-14 * lattice["doping_cm2"], lattice["broadening_meV"]
        self.height = 1e3 * materials["barrier_height_eV"]
        self.k2 = 2 * materials["well_mass"] * constants.m_e * MEV / constants.hbar**2 * 1e-18  # k² per meV

        vacuum = constants.epsilon_0 / constants.e * 1e-12
        in_well, in_barrier = vacuum * materials["well_permittivity"], vacuum * materials["barrier_permittivity"]
        self.permittivity = self.period / (self.w / in_well + self.d / in_barrier)
        # The drops per unit of the mean field.
        self.well_drop = self.permittivity * self.w / in_well
        self.barrier_drop = self.permittivity * self.d / in_barrier

        donors = 1e-21 * config["contacts"].get("doping_cm3", 1e18)  # ohmic contacts have none, and use none of this
        self.fermi, self.bending = self._contact(donors)
        self.emitter_drop = self.permittivity / in_well * np.sqrt(4 * in_well * self.bending / (3 * donors))
        self.critical_field = in_well / self.permittivity * np.sqrt(donors * self.bending / (4 * in_well))

        self.field_scale = self.gamma / self.period
        self._fill()

    def with_well(self, width: float, doping_cm2: float) -> "Sample":
        """Give a copy with the levels and the filling of another well."""
        other = copy(self)
        other.w, other.doping = width, 1e-14 * doping_cm2
        other._fill()
        return other

    def _contact(self, donors: float) -> tuple[float, float]:
        """Give a contact's chemical potential and Θ, from the formulas of 0 K averaged like n(μ)."""
        cold = (3 * np.pi**2 * donors) ** (2 / 3) / self.k2
        if self.kT == 0:
            return cold, cold

        def mean(power: float, mu: float) -> float:
            lowest = max(-mu / self.kT, -40)
            return quad(lambda x: (mu + self.kT * x) ** power / (2 * np.cosh(x / 2)) ** 2, lowest, max(lowest, 0) + 40)[
                0
            ]

        fermi = brentq(lambda mu: mean(1.5, mu) - cold**1.5, -20 * self.kT, cold + self.kT, xtol=1e-13)
        return fermi, cold**1.5 / mean(0.5, fermi)

    def _fill(self) -> None:
        self.levels = [brentq(self._phase, 0, self.height, args=(j,), xtol=1e-13) for j in (1, 2, 3)]
        self.neutral_mu = brentq(lambda mu: self.density(mu) - self.doping, 0, self.height, xtol=1e-13)

    def _phase(self, energy: float, level: int) -> float:
        return np.sqrt(self.k2 * energy) * self.w + 2 * np.arcsin(np.sqrt(energy / self.height)) - level * np.pi

    def density(self, mu: Array) -> Array:
        """Give n(μ): that of 0 K, averaged over the slope of the Fermi function by the trapezoidal rule."""
        if self.kT == 0:
            return self._cold_density(mu)
        return self._cold_density(np.maximum(np.add.outer(mu, self.kT * _THERMAL), 0)) @ _THERMAL_WEIGHTS

    def supply(self, depth: Array) -> Array:
        """Give kT ln(1 + exp(depth/kT)), for a state that lies `depth` below the Fermi level."""
        return self.kT * np.logaddexp(0, depth / self.kT) if self.kT else np.maximum(depth, 0)

    def _cold_density(self, mu: Array) -> Array:
        top, bottom = (mu - self.levels[0]) / self.gamma, -self.levels[0] / self.gamma
        integral = top * (np.arctan(top) - np.arctan(bottom)) - np.log((1 + top**2) / (1 + bottom**2)) / 2
        return self.k2 / (2 * np.pi**2) * self.gamma * integral

    def densities(self, field: Array) -> Array:
        return self.doping + self.permittivity * (field[1:] - field[:-1])

    def collector_drop(self, field: float) -> tuple[float, float]:
        """Give the collector's drop Δ_c and its slope."""
        u, s = field / self.critical_field, 3**-0.5
        if u >= 1:
            g = (u + (u * u + 8) ** 0.5) / 4
            drop, slope = 1 + g * (u - g) / 2, (g + g * (u - 2 * g) / (4 * g - u)) / 2
        elif u > 0:
            a, b = 8 / 3 - 2 * s, s - 5 / 3
            drop, slope = u * (s + u * (a + u * b)), s + u * (2 * a + 3 * u * b)
        else:
            drop, slope = s * u, s
        return self.bending * drop, self.bending * slope / self.critical_field
