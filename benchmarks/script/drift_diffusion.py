"""The discrete drift-diffusion model, from spline tables and with its analytic Jacobian."""

from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline, PPoly

from benchmarks.script import tunneling
from benchmarks.script.sample import Array, Sample

TABLE_NODES = 96
KNOTS_PER_LINE_WIDTH = 60
FIELD_RANGE = (-5.0, 30.0)
NONE, ALL = slice(0), slice(None)


def _supplied(s: Sample, profile: Array, side: int, emitter: slice = NONE, collector: slice = NONE) -> Array:
    """Give the flux out of one side, per electron of a neutral well."""
    x, weights = tunneling.quadrature(TABLE_NODES, rooted=True)
    bottom = np.maximum(profile[tunneling.RIGHT_BOTTOM], 0)
    depth = np.maximum(profile[side] - bottom, 0)
    rate = tunneling.spectral_rate(s, profile, bottom + x[:, None] * depth, emitter, collector)
    return (weights * (1 - x)) @ rate * depth**2 / s.doping


def _coefficients(s: Sample, field: Array) -> Array:
    """Give five columns of rates: both ways between wells, both ways at the emitter, and out to the collector."""
    mu, sides = np.full_like(field, s.neutral_mu), (tunneling.LEFT_FERMI, tunneling.RIGHT_FERMI)
    drop = np.array([s.collector_drop(max(value, s.critical_field))[0] for value in field])
    bulk = tunneling.bulk_profile(s, mu, mu, *[np.abs(field)] * 3)
    emitter = tunneling.emitter_profile(s, mu, field, field)
    collector = tunneling.collector_profile(s, mu, field, field, drop)
    between = np.array([_supplied(s, bulk, side) for side in sides])
    columns = [*np.where(field < 0, between[::-1], between), *(_supplied(s, emitter, side, ALL) for side in sides)]
    return np.transpose([*columns, _supplied(s, collector, sides[0], collector=ALL)])


def _table(s: Sample) -> PPoly:
    """Join one spline between each pair of the curves' corners."""
    corners, pieces = (FIELD_RANGE[0], 0.0, s.critical_field, FIELD_RANGE[1]), []
    for start, stop in pairwise(corners):
        field = np.linspace(start, stop, int(KNOTS_PER_LINE_WIDTH * (stop - start) / s.field_scale) + 4)
        pieces.append(CubicSpline(field, _coefficients(s, field) / s.permittivity))
    table = PPoly(pieces[0].c, pieces[0].x)
    for piece in pieces[1:]:
        table.extend(piece.c, piece.x[1:])
    return table


class DriftDiffusion:
    """dF_i/dt = J − I_i, with I_i = n_i forward(F_i) − n_i+1 backward(F_i) and the J that holds l Σ F_i."""

    def __init__(self, sample: Sample) -> None:
        if sample.kT:
            raise ValueError("these tables are written for 0 K")
        self.sample, self._table = sample, _table(sample)
        self._doping, self.length = sample.doping, sample.wells * sample.period
        self._slopes = self._table.derivative()
        self._density = np.zeros(sample.wells + 2)
        self._density[0] = sample.doping  # the emitter's rate is per electron of a neutral well, too
        self.shares = np.append(0.0, np.full(sample.wells, 1 / sample.wells))

    def shifted(self, field: Array, voltage: float) -> Array:
        return field + voltage / self.length - self.shares @ field

    def opposed_currents(self, field: Array) -> tuple[Array, Array]:
        density = self._density
        density[1:-1] = self._doping + self.sample.permittivity * (field[1:] - field[:-1])
        forward, backward = self._look_up(self._table, field)
        return density[:-1] * forward, density[1:] * backward

    def currents(self, field: Array) -> Array:
        onward, back = self.opposed_currents(field)
        return onward - back

    def rates(self, time: float, field: Array) -> Array:
        currents = self.currents(field)
        return self.shares @ currents - currents

    def jacobian(self, time: float, field: Array) -> Array:
        density, permittivity, size = self._density, self.sample.permittivity, field.size
        density[1:-1] = self._doping + self.sample.permittivity * (field[1:] - field[:-1])
        forward, backward = self._look_up(self._table, field)
        forward_slope, backward_slope = self._look_up(self._slopes, field)
        forward[0] = 0.0
        matrix = np.zeros((size, size))
        diagonal = density[:-1] * forward_slope - density[1:] * backward_slope + permittivity * (forward + backward)
        matrix.flat[:: size + 1] = diagonal
        matrix.flat[size :: size + 1] = -permittivity * forward[1:]
        matrix.flat[1 :: size + 1] = -permittivity * backward[:-1]
        return self.shares @ matrix - matrix

    @staticmethod
    def _look_up(table: PPoly, field: Array) -> tuple[Array, Array]:
        values = table(field)
        forward, backward = values[:, 0], values[:, 1]
        forward[0], backward[0], forward[-1], backward[-1] = values[0, 2], values[0, 3], values[-1, 4], 0.0
        return forward, backward
