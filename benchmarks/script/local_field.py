"""The local-field model with two-band tunneling and ohmic contacts, above 0 K, from a spline in two variables.

The flux to the right is n f(F, n), where n is the density on the left. That to the left is its mirror image.
"""

from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import constants
from scipy.interpolate import CubicSpline, RectBivariateSpline
from scipy.optimize import brentq

from benchmarks.script import tunneling
from benchmarks.script.sample import HBAR, MEV, Array

HIGHEST_FIELD, FULLEST = 16.0, 12.0
"""The table reaches to 160 kV/cm, and to twelve times the doping."""


class LocalField:
    def __init__(self, config: dict[str, Any], materials: dict[str, float]) -> None:
        """Take the tables of a config file, and the band parameters of its materials."""
        lattice, vacuum = config["superlattice"], constants.epsilon_0 / constants.e * 1e-12
        self._w, self._d, self._gamma = lattice["well_width_nm"], lattice["barrier_width_nm"], lattice["broadening_meV"]
        self._kT, self._doping = constants.k * lattice["temperature_K"] / MEV, 1e-14 * lattice["doping_cm2"]
        self._k2 = 2 * materials["well_mass"] * constants.m_e * MEV / constants.hbar**2 * 1e-18
        self._ratio, self._height = (
            materials["barrier_mass"] / materials["well_mass"],
            1e3 * materials["barrier_height_eV"],
        )
        self._gaps, self._period = (
            (1e3 * materials["well_gap_eV"], 1e3 * materials["barrier_gap_eV"]),
            self._w + self._d,
        )
        inverse = self._w / materials["well_permittivity"] + self._d / materials["barrier_permittivity"]
        self._permittivity, wells = vacuum * self._period / inverse, lattice["wells"]
        self._contact_rate = config["contacts"]["conductivity_S_m"] / constants.e * 1e-21 / self._permittivity
        self.sample = SimpleNamespace(wells=wells, field_scale=self._gamma / self._period)
        self._shares, self._table = np.append(0.0, np.full(wells, 1 / wells)), self._tabulate()

    def shifted(self, field: Array, voltage: float) -> Array:
        return field + voltage / (self._period * self.sample.wells) - self._shares @ field

    def rates(self, time: float, field: Array) -> Array:
        density, inner = self._doping + self._permittivity * (field[1:] - field[:-1]), field[1:-1]
        sources = np.concatenate([density[:-1], density[1:]])
        fluxes = sources * self._table.ev(np.concatenate([inner, -inner]), sources)
        currents = self._contact_rate * field
        currents[1:-1] = fluxes[: inner.size] - fluxes[inner.size :]
        currents[-1] *= density[-1] / self._doping
        self._currents = currents
        return self._shares @ currents - currents

    def jacobian(self, time: float, field: Array) -> Array:
        """Take finite differences. The currents' part is tridiagonal, so three differences give all of it."""
        step, index, currents = 1e-7 * self.sample.field_scale, np.arange(field.size), []
        for part in range(4):
            self.rates(time, field + step * (index % 3 == part))
            currents.append(self._currents)
        changes = (np.array(currents[:3]) - currents[3]) / step
        matrix = np.where(abs(index[:, None] - index) <= 1, changes[index % 3].T, 0.0)
        return self._shares @ matrix - matrix

    def _in_well(self, energy: Array) -> tuple[Array, Array]:
        k = np.sqrt(self._k2 * energy * (1 + energy / self._gaps[0]))
        return k, k / (1 + energy / self._gaps[0])

    def _in_barrier(self, depth: Array) -> tuple[Array, Array]:
        decay = np.sqrt(self._k2 * self._ratio * depth * (1 - depth / self._gaps[1]))
        return decay, decay / (self._ratio * (1 - depth / self._gaps[1]))

    def _phase(self, energy: Any, turns: int = 0) -> Any:
        (k, p), (_, a) = self._in_well(energy), self._in_barrier(self._height - energy)
        return 2 * k * self._w + 4 * np.arctan2(p, a) - 2 * np.pi * turns

    def _tabulate(self) -> RectBivariateSpline:
        count = int(self._phase(self._height) / (2 * np.pi))
        levels = np.array([brentq(self._phase, 0, self._height, args=(j + 1,), xtol=1e-13) for j in range(count)])
        weights = 2e-3 * self._k2 / (self._phase(levels + 1e-3) - self._phase(levels - 1e-3))
        places, shares = tunneling.quadrature(1200, rooted=True)

        def line(energy: Array, subband: int) -> Array:
            return self._gamma / ((energy - levels[subband]) ** 2 + self._gamma**2)

        def supply(mu: Array, energy: Array) -> Array:
            return self._kT * np.logaddexp(0, (mu[:, None] - energy) / self._kT)

        mu, top = np.linspace(-15, 8, 300) * self._kT, 40 * self._kT
        filled = self._k2 / (2 * np.pi**2) * supply(mu, top * places) @ (top * shares * line(top * places, 0))
        densities = self._doping * np.linspace(1e-3, FULLEST, 60)
        mu, rows = CubicSpline(np.log(filled), mu)(np.log(densities)), []
        fields = np.linspace(-HIGHEST_FIELD, HIGHEST_FIELD, 1601)
        for drop in fields * self._period:
            bottom, edge = max(-drop, 0), self._height - drop / 2
            energy = bottom + (edge - bottom) * places
            p, q = self._in_well(energy)[1], self._in_well(energy + drop)[1]
            decay, a = self._in_barrier(edge - energy)
            passing = 16 * p * q * a * a * np.exp(-2 * decay * self._d) / ((p * p + a * a) * (q * q + a * a))
            uphill, downhill = energy + min(drop, 0), energy + max(drop, 0)
            lines = weights[0] * line(uphill, 0) * sum(weights[j] * line(downhill, j) for j in range(count))
            rate = passing * lines * (edge - bottom) * shares / (np.pi**2 * HBAR * self._k2)
            rows.append(supply(mu, energy) @ rate / (densities * self._permittivity))
        return RectBivariateSpline(fields, densities, np.array(rows))
