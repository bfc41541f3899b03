"""The tunneling integrals of Bonilla, Platero and Sánchez (arXiv:cond-mat/9909449), for many barriers at once."""

from functools import cache

import numpy as np

from benchmarks.script.sample import HBAR, Array, Sample

LEFT_FERMI, RIGHT_FERMI, RIGHT_BOTTOM, EDGE_BEFORE, EDGE, EDGE_AFTER = range(6)
"""The rows of a band profile, which has one column per barrier. Energies count from the band bottom on the left."""

TAIL = 16
"""Above 0 K, integrals go on for this many kT past the Fermi level."""


def bulk_profile(s: Sample, left_mu: Array, right_mu: Array, before: Array, field: Array, after: Array) -> Array:
    """Give the band profile for levels that fall from left to right. Each barrier counts with its higher edge."""
    left, right = s.well_drop / 4 * (before + field), s.well_drop / 4 * (field + after)
    bottom = -(left + s.barrier_drop * field + right)
    edge_before = s.height + left + s.barrier_drop * np.maximum(before, 0)
    edge = s.height - left - s.barrier_drop * np.minimum(field, 0)
    edge_after = s.height + bottom - right - s.barrier_drop * np.minimum(after, 0)
    return np.array([left_mu, right_mu + bottom, bottom, edge_before, edge, edge_after])


def emitter_profile(s: Sample, mu: Array, field: Array, after: Array) -> Array:
    left, right = s.emitter_drop * field / 2, s.well_drop / 4 * (field + after)
    bottom, edge = -(left + s.barrier_drop * field + right), s.height - left
    return np.array([s.fermi + left, mu + bottom, bottom, edge, edge, s.height + bottom - right])


def collector_profile(s: Sample, mu: Array, before: Array, field: Array, drop: Array) -> Array:
    left = s.well_drop / 4 * (before + field)
    bottom, edge = -(left + s.barrier_drop * field + drop / 2), s.height - left
    return np.array([mu, s.fermi + bottom - drop / 2, bottom, s.height + left + s.barrier_drop * before, edge, edge])


def transmission(s: Sample, width: float, energy: Array, right_energy: Array, decay2: Array) -> tuple[Array, Array]:
    """Give T/16 of a barrier, and the depths 1/α of it and its two neighbours, from their three α²."""
    depths, own = 1 / np.sqrt(decay2), decay2[1]
    attenuation = np.exp(-2 * width * s.k2**0.5 / depths[1])
    return np.sqrt(energy * right_energy) * own * attenuation / (energy + own) / (right_energy + own), depths


def spectral_rate(s: Sample, profile: Array, energy: Array, emitter: slice, collector: slice) -> Array:
    """Give the rate at energies [node, barrier]. The two slices say which of the barriers border on a contact.

    Wave numbers are in units of √(2m·1 meV)/ħ.
    """
    unit = s.k2**0.5
    right_energy = energy - profile[RIGHT_BOTTOM]
    k_left, k_right = np.sqrt(energy), np.sqrt(right_energy)
    passing, depths = transmission(s, s.d, energy, right_energy, profile[EDGE_BEFORE:, None] - energy)
    width, gamma2 = s.w * unit + depths[1], s.gamma**2
    lines = sum(1 / ((right_energy - level) ** 2 + gamma2) for level in s.levels)
    sent = k_left / ((width + depths[0]) * ((energy - s.levels[0]) ** 2 + gamma2))
    received = k_right / (width + depths[2]) * lines
    sent[:, emitter] = received[:, collector] = 1 / (2 * s.gamma)
    return 16 * gamma2 * s.k2 / (np.pi**2 * HBAR) * passing * sent * received


@cache
def quadrature(nodes: int, rooted: bool) -> tuple[Array, Array]:
    """Give Gauss's rule on [0, 1]. `rooted` takes it in √x, for the square root at a contact's band bottom."""
    x, weights = np.polynomial.legendre.leggauss(nodes)
    x, weights = (x + 1) / 2, weights / 2
    return (x * x, 2 * x * weights) if rooted else (x, weights)
