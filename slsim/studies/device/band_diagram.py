"""The band edge, the levels and the Fermi energies along the device, as in the paper's Figure 1."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from slsim.config import Config
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.physics.build import build_device, contact_dopings_cm3
from slsim.physics.contacts import fermi_energy

StoredState = Callable[[str], Vector]
"""Gives one row of a result's dataset by its name, such as "barrier_drop"."""

_CONTACT_PERIODS = 1.5
"""How much of each contact's flat band is included, in periods of the lattice."""


@dataclass(frozen=True)
class BandDiagram:
    """Lengths are in nm from the start of barrier 0, and energies in meV from the band bottom deep in that contact."""

    position: Vector
    edge: Vector
    wells: Vector
    """[well, start or end]"""
    levels: Vector
    """[well, subband]"""
    regions: Vector
    """The first contact, the wells and the last contact: [region, start or end]."""
    fermi: Vector
    """[region]"""


def band_diagram(config: Config, state: StoredState) -> BandDiagram:
    """Add up the stored potential drops of one state of the microscopic model."""
    device = build_device(config)
    wells, period = device.wells, device.period
    drops = np.empty(2 * wells + 1)
    drops[0::2], drops[1::2] = state("barrier_drop"), state("well_drop")
    (first_depth, first_bend), (last_depth, last_bend) = _contact_bends(state)
    first_fermi, last_fermi = _contact_fermi_levels(config, state)

    # Barriers and wells alternate, and each has a start and an end.
    faces = np.cumsum(np.column_stack([device.well_widths[:-1], device.barrier_widths])) - device.well_widths[0]
    bottom = -first_bend[-1] - np.cumsum([0, *drops])
    offset = np.resize([device.barrier_height, 0], drops.size)
    layers = np.column_stack([faces[:-1], faces[1:]])
    edges = np.column_stack([bottom[:-1] + offset, bottom[1:] + offset])
    beyond = bottom[-1] - last_bend[-1]
    start, end = -first_depth[0] - _CONTACT_PERIODS * period, faces[-1] + last_depth[0] + _CONTACT_PERIODS * period
    centres = edges[1::2].mean(axis=1)
    return BandDiagram(
        position=np.concatenate([[start], -first_depth, layers.ravel(), faces[-1] + last_depth[::-1], [end]]),
        edge=np.concatenate([[0], -first_bend, edges.ravel(), beyond + last_bend[::-1], [beyond]]),
        wells=layers[1::2],
        levels=centres[:, None] + device.levels.reshape(-1, device.subbands)[1:-1],
        regions=np.vstack([[start, 0], layers[1::2], [faces[-1], end]]),
        fermi=np.array([first_fermi, *(centres + state("chemical_potential")), beyond + last_fermi]),
    )


def _contact_fermi_levels(config: Config, state: StoredState) -> list[float]:
    """Return the Fermi levels of the contacts at barriers 0 and N, each from its own band bottom.

    Releases before 0.3.0 gave the contacts their Fermi energy of 0 K. The stored screening length shows such a state.
    """
    sign = int(state("polarity"))
    device = build_device(config, mirrored=sign < 0)
    if math.isclose(state("emitter_screening_length"), device.emitter_screening):
        return [device.emitter_fermi, device.collector_fermi][::sign]
    return [fermi_energy(doping * units.PER_CM3, device.well_dispersion) for doping in contact_dopings_cm3(config)]


def _contact_bends(state: StoredState) -> list[tuple[Vector, Vector]]:
    """Return the band bending of the contacts at barriers 0 and N: depths, from the bulk outwards, and their drops.

    Drops have the laboratory's sign. With negative polarity the emitter is the contact at barrier N.
    """

    def value(name: str) -> float:
        return float(state(name))

    sign = int(value("polarity"))
    depleted, whole = value("collector_depletion_length"), value("collector_drop")
    screening = value("collector_screening_length")
    screened = whole * screening / (depleted + screening)  # both parts have the same mean field, Eq. (23)
    emitter = np.array([value("emitter_screening_length"), 0]), sign * np.array([0, value("emitter_drop")])
    collector = (
        np.array([depleted + screening, depleted, 0]),
        sign * np.array([0, screened, whole]),
    )
    return [emitter, collector][::sign]
