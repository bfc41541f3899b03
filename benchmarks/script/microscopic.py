"""The microscopic model, with the quadrature of all the barriers in one set of array operations."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from benchmarks.script import tunneling
from benchmarks.script.sample import Array, Sample

CONTACT_PANELS = 4
"""A contact's Fermi sea is many line widths deep, so its integrals are cut into this many panels."""

MIRROR = np.eye(5)[[1, 0, 4, 3, 2]] * [1, 1, -1, -1, -1]
"""The matrix that mirrors a barrier's two chemical potentials and three fields."""


class Microscopic:
    def __init__(self, sample: Sample, nodes: int) -> None:
        """Between wells, each barrier has two panels of `nodes`: up to the lower Fermi level, and on to the higher.

        Above 0 K, a third covers the tail of the Fermi function.
        """
        self.sample, wells = sample, sample.wells
        parts = 3 if sample.kT else 2
        mu = np.linspace(0, sample.levels[1], 2000)
        self._mu_by_root_density = CubicSpline(np.sqrt(np.abs(sample.density(mu))), mu)

        x, weights = tunneling.quadrature(nodes, rooted=False)
        cuts = np.arange(CONTACT_PANELS)
        places = (x[:, None] + cuts) / CONTACT_PANELS
        shares = np.tile(weights[:, None] / CONTACT_PANELS, CONTACT_PANELS)
        rooted_x, rooted_weights = tunneling.quadrature(nodes, rooted=True)
        places[:, 0], shares[:, 0] = rooted_x / CONTACT_PANELS, rooted_weights / CONTACT_PANELS

        # One column per panel: its barrier, its part of that barrier's range, and its nodes and weights in that part.
        counts = np.array([CONTACT_PANELS, *[1] * (wells - 1), CONTACT_PANELS])
        self._barrier = np.repeat(np.arange(wells + 1), parts * counts)
        self._part = np.concatenate([np.repeat(range(parts), count) for count in counts])
        self._places, self._weights = (
            np.hstack([*[contact] * parts, np.tile(bulk[:, None], parts * (wells - 1)), *[contact] * parts])
            for contact, bulk in ((places, x), (shares, weights))
        )
        self._contacts = slice(parts * CONTACT_PANELS), slice(-parts * CONTACT_PANELS, None)
        self._level_drop = np.array([0, 0, 1, 2, 1]) * sample.well_drop / 4 + np.array(
            [0, 0, 0, sample.barrier_drop, 0]
        )
        self._gradient = np.full(wells + 1, sample.period)
        self._gradient[0] += sample.emitter_drop - sample.well_drop / 2

    def shifted(self, field: Array, voltage: float) -> Array:
        return field + brentq(lambda shift: self._voltage(field + shift) - voltage, -100, 100, xtol=1e-14)

    def currents(self, field: Array) -> Array:
        s, barrier, part = self.sample, self._barrier, self._part
        mu = self._mu_by_root_density(np.sqrt(np.maximum(s.densities(field), 0)))
        profile = np.empty((6, field.size))
        profile[:, 0] = tunneling.emitter_profile(s, mu[0], field[0], field[1])
        bulk = np.array([mu[:-1], mu[1:], field[:-2], field[1:-1], field[2:]])
        uphill = np.flatnonzero(self._level_drop @ bulk < 0)
        if uphill.size:
            bulk[:, uphill] = MIRROR @ bulk[:, uphill]
        profile[:, 1:-1] = tunneling.bulk_profile(s, *bulk)
        profile[:, -1] = tunneling.collector_profile(s, mu[-1], field[-2], field[-1], s.collector_drop(field[-1])[0])
        left, right, bottom = profile[:3]
        higher = np.maximum(left, right)
        limits = [bottom, np.minimum(left, right), higher, *([higher + tunneling.TAIL * s.kT] if s.kT else [])]
        limits = np.maximum(limits, np.maximum(bottom, 0))
        start, profile = limits[part, barrier], profile.take(barrier, axis=1)
        width = limits[part + 1, barrier] - start
        energy = start + width * self._places
        rate = tunneling.spectral_rate(s, profile, energy, *self._contacts)
        supply = s.supply(profile[tunneling.LEFT_FERMI] - energy) - s.supply(profile[tunneling.RIGHT_FERMI] - energy)
        currents = np.bincount(barrier, (rate * supply * self._weights).sum(axis=0) * width) / s.permittivity
        currents[uphill + 1] *= -1
        return currents

    def rates(self, time: float, field: Array) -> Array:
        currents = self.currents(field)
        return self._shares(field) @ currents - currents

    def jacobian(self, time: float, field: Array) -> Array:
        """Take finite differences. The currents' part is tridiagonal, so three differences give all of it."""
        step, index, currents = 1e-7 * self.sample.field_scale, np.arange(field.size), self.currents(field)
        changes = np.array([self.currents(field + step * (index % 3 == k)) - currents for k in range(3)]) / step
        matrix = np.where(abs(index[:, None] - index) <= 1, changes[index % 3].T, 0.0)
        return self._shares(field) @ matrix - matrix

    def _voltage(self, field: Array) -> float:
        s = self.sample
        last = (s.period - s.well_drop / 2) * field[-1] + s.collector_drop(field[-1])[0]
        return self._gradient[:-1] @ field[:-1] + last

    def _shares(self, field: Array) -> Array:
        s = self.sample
        self._gradient[-1] = s.period - s.well_drop / 2 + s.collector_drop(field[-1])[1]
        return self._gradient / self._gradient.sum()
