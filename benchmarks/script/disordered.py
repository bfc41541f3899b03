"""Drift-diffusion in a lattice whose layers all differ, with ohmic contacts. Each barrier has its own spline table."""

import numpy as np
from scipy.interpolate import CubicSpline

from benchmarks.script import tunneling
from benchmarks.script.drift_diffusion import DriftDiffusion
from benchmarks.script.sample import A_CM2, HBAR, KV_CM, Array, Sample

FIELD_RANGE = (-2.0, 14.0)
"""The tables span these fields, in mV/nm, which is no more than the benchmark's sweep needs."""


class Disordered(DriftDiffusion):
    """`resolution` is the number of Gauss nodes in each of three panels, and of knots in three line widths."""

    def __init__(self, nominal: Sample, widths: Array, barriers: Array, dopings_cm2: Array, resolution: int) -> None:
        wells = [nominal.with_well(width, doping) for width, doping in zip(widths, dopings_cm2, strict=True)]
        self.sample, self._doping = nominal, 1e-14 * dopings_cm2
        self._density = np.concatenate([[1.0], self._doping, [0.0]])
        self._well_drops, self._barrier_drops = (
            nominal.well_drop * widths / nominal.w,
            nominal.barrier_drop * barriers / nominal.d,
        )
        halves = np.append(self._well_drops, self._well_drops[-1]) / 2
        lengths = self._barrier_drops[1:] + halves[:-1] + halves[1:]
        self.length, self.shares = lengths.sum(), np.append(0.0, lengths / lengths.sum())

        self._step = 3 * nominal.field_scale / resolution
        self._knots = self._step * np.arange(FIELD_RANGE[0] // self._step, FIELD_RANGE[1] // self._step + 2)
        rates = np.zeros((self._knots.size, len(wells) + 1, 2))
        rates[:, 0, 0] = nominal.conductivity_S_m * 10 * KV_CM / A_CM2 * self._knots
        rates[:, -1, 0] = rates[:, 0, 0] / self._doping[-1]
        for index in range(1, len(wells)):
            rates[:, index] = self._between(wells[index - 1], wells[index], index, barriers[index], resolution)
        spline = CubicSpline(self._knots, rates / nominal.permittivity)
        self._table, self._slopes = spline.c, spline.derivative().c
        self._barriers = np.arange(len(wells) + 1)

    def _between(self, left: Sample, right: Sample, index: int, width: float, nodes: int) -> Array:
        """Give the forward and the backward flux through one barrier, per electron of a neutral well, at all knots."""
        s, field = self.sample, self._knots
        before, own, after = np.outer(self._barrier_drops[index - 1 : index + 2], field)
        in_left, in_right = np.outer(self._well_drops[index - 1 : index + 1] / 2, field)
        drop, aligned = in_left + own + in_right, right.levels[0] - left.levels[0]
        edges = s.height + np.array(
            [in_left + np.maximum(before, 0), -in_left - np.minimum(own, 0), -drop - in_right - np.minimum(after, 0)]
        )
        downhill = np.clip(0.5 + (drop - aligned) / (2 * abs(aligned)), 0, 1)
        bottom, fermis = np.maximum(-drop, 0), (left.neutral_mu + 0 * drop, right.neutral_mu - drop)

        fluxes = []
        for well, fermi in zip((left, right), fermis, strict=True):
            limits = np.maximum([bottom, fermi - 4 * s.gamma, fermi, fermi + tunneling.TAIL * s.kT], bottom)
            x, weights = tunneling.quadrature(nodes, rooted=False)
            spans = np.diff(limits, axis=0)[:, None]
            energy = np.maximum(limits[:-1, None] + spans * x[:, None], bottom + 1e-9)
            decay2 = edges[:, None, None] - energy
            transmission, depths = tunneling.transmission(s, width, energy, energy + drop, decay2)
            ours, theirs = (
                [1 / ((above - level) ** 2 + s.gamma**2) for level in side.levels]
                for side, above in ((left, energy), (right, energy + drop))
            )
            lines = ours[0] * (theirs[0] + downhill * sum(theirs[1:])) + (1 - downhill) * theirs[0] * sum(ours[1:])
            reach = (left.w * s.k2**0.5 + depths[0] + depths[1]) * (right.w * s.k2**0.5 + depths[1] + depths[2])
            rate = transmission * lines * np.sqrt(energy * (energy + drop)) / reach
            integral = (rate * s.supply(fermi - energy) * spans * weights[:, None]).sum(axis=(0, 1))
            fluxes.append(16 * s.gamma**2 * s.k2 / (np.pi**2 * HBAR) * integral / well.doping)
        return np.transpose(fluxes)

    def _look_up(self, table: Array, field: Array) -> tuple[Array, Array]:
        cell = np.clip((field - self._knots[0]) // self._step, 0, self._knots.size - 2).astype(int)
        offset, (values, *lower) = (field - self._knots[cell])[:, None], table[:, cell, self._barriers]
        for coefficient in lower:
            values = values * offset + coefficient
        return values[:, 0], values[:, 1]
