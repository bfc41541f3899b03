"""Unequal layers and two-band tunneling as docs/models.md states them, in SI units and under adaptive quadrature.

Nothing here comes from slsim. Each well is a `Printed` lattice of its own, which brings its levels and its filling.
"""

from dataclasses import replace
from math import atan2, exp, expm1, log1p, pi, sqrt

import numpy as np
from scipy.constants import e, hbar
from scipy.optimize import brentq

from tests.physics.printed import EMPTY, Printed


class TwoBand(Printed):
    def __init__(self, sample):
        self.well_gap, self.barrier_gap = (e * gap for gap in sample.gaps_eV)
        super().__init__(sample)
        step = 1e-6 * min(self.levels[0], self.top - self.levels[-1]) * 10
        slopes = [(self.phase(level + step) - self.phase(level - step)) / (2 * step) for level in self.levels]
        self.B = [2 * self.m_w / hbar**2 / slope for slope in slopes]

    def well_mass(self, energy):
        return self.m_w * (1 + energy / self.well_gap)

    def barrier_mass(self, depth):
        return self.m_b * (1 - depth / self.barrier_gap)

    def k(self, kinetic):
        return sqrt(2 * self.well_mass(kinetic) * kinetic) / hbar

    def alpha(self, depth):
        return sqrt(2 * self.barrier_mass(depth) * depth) / hbar

    def phase(self, energy):
        p, a = (
            self.k(energy) / self.well_mass(energy),
            self.alpha(self.top - energy) / self.barrier_mass(self.top - energy),
        )
        return 2 * self.k(energy) * self.w + 4 * atan2(p, a)

    def bound_levels(self):
        numbers = range(1, int(self.phase(self.top) / (2 * pi)) + 1)
        return [
            self.top * brentq(lambda x, j=j: self.phase(x * self.top) - 2 * pi * j, 0, 1, xtol=1e-16) for j in numbers
        ]

    def through(self, left_energy, right_energy, depth, d):
        if depth >= self.barrier_gap:
            return 0.0
        p, q = (self.k(energy) / self.well_mass(energy) for energy in (left_energy, right_energy))
        a = self.alpha(depth) / self.barrier_mass(depth)
        return 16 * p * q * a**2 * exp(-2 * self.alpha(depth) * d) / ((p**2 + a**2) * (q**2 + a**2))


class Stack:
    """`fields` are always those of the barrier before, this one and the one after. Wells count from 1."""

    def __init__(self, sample, widths_nm, barriers_nm, dopings_cm2):
        self.two_band = sample.tunneling == "two-band"
        kind = TwoBand if self.two_band else Printed
        self.nominal, self.d = kind(sample), [1e-9 * width for width in barriers_nm]
        wells = [kind(replace(sample, well_nm=w, doping_cm2=n)) for w, n in zip(widths_nm, dopings_cm2, strict=True)]
        self.wells = [None, *wells, wells[-1]]

    def barrier_drop(self, barrier, field):
        """As an energy."""
        return (
            e * self.nominal.eps_mean * float(field) * self.d[np.clip(barrier, 0, len(self.d) - 1)] / self.nominal.eps_b
        )

    def half_well(self, well, *fields):
        return e * self.nominal.eps_mean * float(sum(fields)) * self.wells[well].w / (4 * self.nominal.eps_w)

    def level_drop(self, barrier, fields):
        halves = self.half_well(barrier, *fields[:2]) + self.half_well(barrier + 1, *fields[1:])
        return halves + self.barrier_drop(barrier, fields[1])

    def confinement(self, well, j, kinetic, depths):
        if self.two_band:
            return well.B[j]
        return well.confinement(well.k(kinetic), *map(well.alpha, depths), j)

    def transmission(self, barrier, left_energy, right_energy, depth):
        nominal, d = self.nominal, self.d[barrier]
        if self.two_band:
            return nominal.through(left_energy, right_energy, depth, d)
        alpha = nominal.alpha(depth)
        return nominal.transmission(nominal.k(left_energy), nominal.k(right_energy), alpha) * exp(
            2 * alpha * (nominal.d - d)
        )

    def _between(self, barrier, fields):
        """U, the three edges, and for each pair of subbands its weight times B B T/m as a function of the energy."""
        left, right, U = self.wells[barrier], self.wells[barrier + 1], self.level_drop(barrier, fields)
        drops = [self.barrier_drop(barrier + step, field) for step, field in zip((-1, 0, 1), fields, strict=True)]
        halves = self.half_well(barrier, *fields[:2]), self.half_well(barrier + 1, *fields[1:])
        steps = np.cumsum([0, drops[0], 2 * halves[0], drops[1], 2 * halves[1], drops[2]])
        faces = (left.top + halves[0] + drops[0] - steps).reshape(3, 2)
        edges = [float(faces[1].mean())] * 3 if self.two_band else faces.max(axis=1).tolist()
        aligned = right.levels[0] - left.levels[0]
        s = min(max(0.5 + (U - aligned) / (2 * abs(aligned)), 0), 1) if aligned else float(U >= 0)
        pairs = (
            {(0, 0): 1}
            | {(0, j): s for j in range(1, len(right.levels))}
            | {(j, 0): 1 - s for j in range(1, len(left.levels))}
        )
        mass = left.m_b if left.sample.tunneling == "published" else left.m_w

        def terms(energy):
            depths = [edge - energy for edge in edges]
            T = self.transmission(barrier, energy, energy + U, depths[1]) / mass
            for (i, j), weight in pairs.items():
                if weight:
                    B = self.confinement(left, i, energy, depths[:2]) * self.confinement(
                        right, j, energy + U, depths[1:]
                    )
                    yield i, j, weight * B * T

        return U, edges, terms

    def between_wells(self, barrier, mu_left, mu_right, fields):
        left, right = self.wells[barrier : barrier + 2]
        U, edges, terms = self._between(barrier, fields)

        def integrand(energy):
            lines = sum(term * left.line(i, energy) * right.line(j, energy + U) for i, j, term in terms(energy))
            return lines * (left.supply(mu_left - energy) - left.supply(mu_right - U - energy))

        lines = [*left.levels, *(level - U for level in right.levels)]
        return hbar / (2 * pi**2) * left.integral(integrand, max(0, -U), min(edges), lines, [mu_left, mu_right - U])

    def narrow_line(self, barrier, n_left, n_right, field):
        left, right = self.wells[barrier : barrier + 2]
        U, _, terms = self._between(barrier, [field] * 3)
        rate = 0
        for i, j, term in terms(max(left.levels[0], right.levels[0] - U)):
            width = left.gammas[i] + right.gammas[j]
            rate += hbar**3 / (2 * left.m_w) * term * width / ((left.levels[i] - right.levels[j] + U) ** 2 + width**2)
        step, n_0 = U - right.levels[0] + left.levels[0], left.m_w * left.kT / (pi * hbar**2)
        upper, lower = (n_left, n_right) if step >= 0 else (n_right, n_left)
        return np.sign(step) * rate * (upper - n_0 * log1p(exp(-abs(step) / left.kT) * expm1(lower / n_0)))

    def _contact(self, barrier, well, subbands, mu, fermi, bottom, edges):
        """The flux into the well, with energies from the well's bottom."""

        def integrand(energy):
            depths = [edge - energy for edge in edges]
            lines = sum(well.line(j, energy) * self.confinement(well, j, energy, depths) for j in range(subbands))
            T = self.transmission(barrier, energy - bottom, energy, depths[0])
            return lines * T * (well.supply(fermi - energy) - well.supply(mu - energy))

        return well.integral(integrand, max(bottom, 0), min(edges), well.levels, [fermi, mu]) / (2 * pi**2 * hbar)

    def from_emitter(self, mu, fields):
        nominal, well = self.nominal, self.wells[1]
        half, drop = self.half_well(1, *fields[1:]), self.barrier_drop(0, fields[1])
        bend = nominal.screened_drop(nominal.emitter_doping, nominal.barrier_drop(float(fields[1])))
        edges = [well.top + half + drop / 2] * 2 if self.two_band else [well.top + half + drop, well.top - half]
        fermi = half + drop + bend + nominal.fermi(nominal.emitter_doping)
        return self._contact(0, well, len(well.levels), mu, fermi, half + drop + bend / 2, edges)

    def to_collector(self, mu, fields, depleted):
        nominal, last = self.nominal, len(self.d) - 1
        half, drop, V = (
            self.half_well(last, *fields[:2]),
            self.barrier_drop(last, fields[1]),
            nominal.barrier_drop(float(fields[1])),
        )
        bend = nominal.collector_drop(max(V, nominal.critical_drop) if depleted else V)
        before = nominal.top + half + self.barrier_drop(last - 1, fields[0])
        edges = [nominal.top - half - drop / 2] * 2 if self.two_band else [nominal.top - half, before]
        fermi = EMPTY if depleted else nominal.fermi(nominal.collector_doping) - half - drop - bend
        return -self._contact(last, self.wells[last], 1, mu, fermi, -half - drop - bend / 2, edges)

    def fluxes(self, mus, fields, local):
        """Through every barrier, for the wells' chemical potentials and the barriers' fields."""
        padded, last = [fields[0], *fields, fields[-1]], len(mus)
        seen = [[fields[i]] * 3 if local else padded[i : i + 3] for i in range(last + 1)]
        bulk = [self.between_wells(i, mus[i - 1], mus[i], seen[i]) for i in range(1, last)]
        return np.array([self.from_emitter(mus[0], seen[0]), *bulk, self.to_collector(mus[-1], seen[-1], local)])
