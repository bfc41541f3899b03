"""The numbers that describe a device, in slsim's own units. Formulas see nothing else of it.

Wells are 1…N and barriers 0…N, so barrier i lies between wells i and i + 1. Wells 0 and N + 1 repeat their neighbours,
which gives the outer barriers a well on both sides wherever a formula needs one. In memory, LANES copies of its last
entry follow each array, so that a `block` may reach past the lattice.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from slsim.native.formula import Vector, formula, shifted
from slsim.native.struct import Struct


class Device(Struct):
    """The materials, the contacts and the layers. Read one well with `well_at`."""

    wells: int
    period: float  # l = w + d, of the nominal period
    doping: float  # N_w, of the nominal period
    thermal_energy: float  # kT

    form: int  # of tunneling, as an index into `forms.FORMS`
    mid_barrier: bool  # these two are copied from that form, for compiled code
    constant_confinement: bool

    barrier_height: float  # V_b
    well_dispersion: float  # 2m_w/ħ², so that k² is this times the kinetic energy
    barrier_dispersion: float  # 2m_b/ħ²
    mass_ratio: float  # m_b/m_w
    inverse_well_gap: float  # 1/G_w, which is 0 for a parabolic band
    inverse_barrier_gap: float  # 1/G_b

    permittivity: float  # the mean ε̄ of the nominal period, Eq. (42)
    inverse_permittivity: float  # spares the time loop a division
    well_permittivity: float  # ε_w
    barrier_permittivity: float  # ε_b

    emitter_fermi: float  # μ_c, from the contact's band bottom; it may be negative
    emitter_screening: float  # δ1
    collector_fermi: float
    collector_bending: float  # Θ
    collector_doping: float
    collector_critical_field: float  # the mean field at which the collector starts to deplete

    photon: float = 0.0  # ħΩ of the radiation
    sideband_order: int = 0  # the highest that counts
    sideband_weights: Vector = np.ones(1)  # J_m(α)² as [barrier, m], for m from 0 to that order

    half_widths: Vector = np.empty(0)  # γ_j of each subband
    subbands: int = 0  # the most that any well has in use

    # One entry for each of the wells 0…N + 1; see `Well`.
    well_widths: Vector = np.empty(0)
    dopings: Vector = np.empty(0)
    well_drops: Vector = np.empty(0)
    neutral_potentials: Vector = np.empty(0)
    well_subbands: Vector = np.empty(0)
    levels: Vector = np.empty(0)  # `subbands` entries for each well
    line_weights: Vector = np.empty(0)  # likewise

    # One entry for each of the barriers 0…N.
    barrier_widths: Vector = np.empty(0)
    barrier_drops: Vector = np.empty(0)  # ε̄d/ε_b, the drop across the barrier in a unit field
    drops_before: Vector = np.empty(0)  # the same of its two neighbours, or its own where it has none
    drops_after: Vector = np.empty(0)
    periods: Vector = np.empty(0)  # the drop between the centres of its two wells in a unit field; l for equal layers
    alignments: Vector = np.empty(0)  # U*, the drop at which their first levels line up; 0 for equal wells


class Well(NamedTuple):
    width: float
    doping: float
    """Its sheet density of donors."""
    drop_per_field: float
    """ε̄w/ε_w, the drop across the well in a unit field."""
    neutral_potential: float
    """The chemical potential at which it holds as many electrons as donors."""
    subbands: int
    levels: Vector
    """From the well's bottom. The first `subbands` are its own."""
    line_weights: Vector
    """A constant factor on each subband's line, which the form of tunneling sets."""


@formula
def well_at(device: Device, well: int) -> Well:
    first = well * device.subbands
    return Well(
        device.well_widths[well],
        device.dopings[well],
        device.well_drops[well],
        device.neutral_potentials[well],
        int(device.well_subbands[well]),
        shifted(device.levels, first),
        shifted(device.line_weights, first),
    )


def levels_of(device: Device, well: int = 1) -> Vector:
    """A copy of the levels that a well has in use."""
    record = well_at(device, well)
    return record.levels[: record.subbands].copy()


def first_alike(*columns: Vector) -> list[int]:
    """For each row of `columns`, the index of the first row that equals it. Equal layers share their work that way."""
    seen: dict[tuple[float, ...], int] = {}
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return [seen.setdefault(row, index) for index, row in enumerate(rows)]


@lru_cache(maxsize=16)
def wells_alike(device: Device) -> tuple[int, ...]:
    """For each of the wells 0…N + 1, the first that has its width and doping."""
    return tuple(first_alike(device.well_widths, device.dopings))


@lru_cache(maxsize=16)
def barriers_alike(device: Device) -> tuple[int, ...]:
    """For each of the barriers 1…N, the first that has the same two wells and three barriers around it."""
    wells, widths = np.array(wells_alike(device)), np.append(device.barrier_widths, device.barrier_widths[-1])
    return tuple(1 + first for first in first_alike(wells[1:-1], wells[2:], widths[:-2], widths[1:-1], widths[2:]))


def inner_barriers(device: Device) -> list[int]:
    """One of each sort of barrier between wells. A single well has none, and gets the barrier to its own copy."""
    return sorted(set(barriers_alike(device)[:-1] or [1]))
