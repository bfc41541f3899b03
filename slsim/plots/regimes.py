"""Phase diagrams: what each point of a scan settled into, as a colour."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from slsim.plots.style import BLUE, GREEN, ORANGE, PINK, RED, SKY
from slsim.plots.view import Array

REGIMES = {
    "missing": "white",
    "stationary": "0.85",
    "monopole": BLUE,
    "dipole": RED,
    "periodic, no wave": GREEN,
    "aperiodic": PINK,
    "unsettled": "#F0E442",
    "crosses-before-peak": SKY,
    "no-crossing": ORANGE,
    "no-peak": "0.65",
    "not-applicable": "0.45",
    "failed": "black",
}
FAILURES = ("failed", "crashed", "timed-out")


def regime_numbers(words: Array) -> Array:
    """Return each word's index in REGIMES. Any other word counts as missing."""
    numbers = np.zeros(words.shape, np.int8)
    for number, name in enumerate(REGIMES):
        numbers[words == name] = number
    return numbers


def motion_words(state: Array, wave: Array) -> Array:
    """Return each point's regime: its state or, if that is periodic, its kind of wave."""
    return np.where(state == "periodic", np.where(wave == "none", "periodic, no wave", wave), state)


def draw_regimes(axes: Axes, x_edges: Array, y_edges: Array, numbers: Array) -> list[Artist]:
    """Colour a map by `numbers` [y, x] from `regime_numbers`. Returns legend entries for the regimes that occur."""
    palette = ListedColormap(list(REGIMES.values()))
    axes.pcolormesh(x_edges, y_edges, numbers, cmap=palette, vmin=-0.5, vmax=len(REGIMES) - 0.5, rasterized=True)
    return [
        Patch(facecolor=colour, edgecolor="0.3", linewidth=0.5, label=name)
        for number, (name, colour) in enumerate(REGIMES.items())
        if number in numbers
    ]
