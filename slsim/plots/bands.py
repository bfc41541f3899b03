"""The band diagram of one state of the microscopic model."""

import numpy as np
from matplotlib.axes import Axes

from slsim.plots.style import BLUE, RED
from slsim.plots.view import View
from slsim.studies.device.band_diagram import BandDiagram, band_diagram


def has_bands(view: View) -> bool:
    return "barrier_drop" in view


def read_bands(view: View, row: int) -> BandDiagram:
    return band_diagram(view.result.config, lambda name: view.read(name, row))


def draw_bands(axes: Axes, view: View, row: int, moment: str = "") -> None:
    bands = read_bands(view, row)
    width = min(1.0, 25 / len(bands.wells))
    axes.plot(bands.position, bands.edge, color="0.3", linewidth=0.7 * width, label="band edge")
    starts, ends = np.repeat(bands.wells, bands.levels.shape[1], axis=0).T
    axes.hlines(bands.levels.ravel(), starts, ends, color=BLUE, linewidth=1.8, label="levels")
    axes.hlines(bands.fermi, *bands.regions.T, color=RED, linewidth=0.9, label="Fermi energies")
    # A hot, dilute contact has its Fermi level below its band edge.
    low, high = min(bands.edge.min(), np.nanmin(bands.fermi)), bands.edge.max()
    axes.set(
        xlabel="position (nm)", ylabel="energy (meV)", ylim=(low - 0.04 * (high - low), high + 0.16 * (high - low))
    )
    axes.set_title(f"{moment}$V$ = {float(view.read('voltage', row)):.4g} V")
    axes.legend(loc="upper center", ncols=3)
