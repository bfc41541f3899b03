"""The band diagram of one state of the microscopic model."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from slsim.config import Config
from slsim.plots.source import Array, Source
from slsim.plots.style import BLUE, RED

_CONTACT_PERIODS = 1.5


@dataclass(frozen=True)
class Bands:
    """Lengths in nm from the start of barrier 0; energies in meV from the band bottom deep in the contact there."""

    position: Array
    edge: Array
    wells: Array
    """[well, start or end]"""
    levels: Array
    """[well, subband]"""
    regions: Array
    """The first contact, the wells and the last contact: [region, start or end]."""
    fermi: Array
    """[region]"""


def has_bands(source: Source) -> bool:
    return "barrier_drop" in source


def read_bands(source: Source, row: int) -> Bands:
    from slsim.physics.build import build_device

    device = build_device(Config.model_validate(source.config))
    wells, period = device.wells, device.period
    drops = np.empty(2 * wells + 1)
    drops[0::2], drops[1::2] = source.read("barrier_drop", row), source.read("well_drop", row)
    (first_depth, first_bend), (last_depth, last_bend) = _contact_bends(
        source, row, device.emitter_fermi, device.collector_fermi
    )

    # Barriers and wells alternate, and each has a start and an end.
    faces = np.cumsum([0, *np.resize([device.barrier_width, device.well_width], drops.size)])
    bottom = -first_bend[-1] - np.cumsum([0, *drops])
    offset = np.resize([device.barrier_height, 0], drops.size)
    layers = np.column_stack([faces[:-1], faces[1:]])
    edges = np.column_stack([bottom[:-1] + offset, bottom[1:] + offset])
    beyond = bottom[-1] - last_bend[-1]
    start, end = -first_depth[0] - _CONTACT_PERIODS * period, faces[-1] + last_depth[0] + _CONTACT_PERIODS * period
    centres = edges[1::2].mean(axis=1)
    return Bands(
        position=np.concatenate([[start], -first_depth, layers.ravel(), faces[-1] + last_depth[::-1], [end]]),
        edge=np.concatenate([[0], -first_bend, edges.ravel(), beyond + last_bend[::-1], [beyond]]),
        wells=layers[1::2],
        levels=centres[:, None] + source["subband_energy"],
        regions=np.vstack([[start, 0], layers[1::2], [faces[-1], end]]),
        fermi=np.array(
            [device.emitter_fermi, *(centres + source.read("chemical_potential", row)), beyond + device.collector_fermi]
        ),
    )


def _contact_bends(source: Source, row: int, first_fermi: float, last_fermi: float) -> list[tuple[Array, Array]]:
    """For the contact at barrier 0 and that at barrier N: depths from the bulk up to the barrier, and the drop so far.

    Drops have the laboratory's sign. With negative polarity the emitter is the contact at barrier N.
    """

    def value(name: str) -> float:
        return float(source.read(name, row))

    sign = int(value("polarity"))
    depleted, whole = value("collector_depletion_length"), value("collector_drop")
    screened = (last_fermi if sign > 0 else first_fermi) if depleted > 0 else whole
    emitter = np.array([value("emitter_screening_length"), 0]), sign * np.array([0, value("emitter_drop")])
    collector = (
        np.array([depleted + value("collector_screening_length"), depleted, 0]),
        sign * np.array([0, screened, whole]),
    )
    return [emitter, collector][::sign]


def draw_bands(axes: Axes, source: Source, row: int, moment: str = "") -> None:
    bands = read_bands(source, row)
    width = min(1.0, 25 / len(bands.wells))
    axes.plot(bands.position, bands.edge, color="0.3", linewidth=0.7 * width, label="band edge")
    starts, ends = np.repeat(bands.wells, bands.levels.shape[1], axis=0).T
    axes.hlines(bands.levels.ravel(), starts, ends, color=BLUE, linewidth=1.8, label="levels")
    axes.hlines(bands.fermi, *bands.regions.T, color=RED, linewidth=0.9, label="Fermi energies")
    low, high = bands.edge.min(), bands.edge.max()
    axes.set(
        xlabel="position (nm)", ylabel="energy (meV)", ylim=(low - 0.04 * (high - low), high + 0.16 * (high - low))
    )
    axes.set_title(f"{moment}$V$ = {float(source.read('voltage', row)):.4g} V")
    axes.legend(loc="upper center", ncols=3)
