"""Phase diagrams: what each point of a scan settled into, as a colour."""

from collections.abc import Iterable

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from slsim.plots.view import Array

_LOCKED = {
    "period 1": "#08306B",
    "period 2": "#1561A9",
    "period 3": "#3F8FC5",
    "period 4": "#7DB8DA",
    "period 5": "#B0D2E8",
    "period 6 or more": "#DCEAF6",
}
"""Locked to a sine, by the number of its cycles in one period."""

WALLS = {1: "wall moves downstream", 0: "wall is pinned", -1: "wall moves upstream"}
"""By the sign of the wall's velocity."""

STABLE_STATES = (
    "no stable stationary state found",
    "one stable stationary state found",
    "several stable stationary states",
    "branches beyond the range",
)
OSCILLATION, COEXISTENCE = "stable oscillation alone", "rest and oscillation"
"""Only a continuation with orbits knows these."""

REGIMES = {
    "missing": "white",
    "stationary": "0.85",
    "monopole": "#6A51A3",
    "dipole": "#A6611A",
    "periodic, no wave": "#8FA838",
    **_LOCKED,
    "periodic": "#4D7A2A",
    "quasi-periodic": "#EBCF94",
    "chaotic": "#A0204C",
    "noisy": "#80CDC1",
    "aperiodic": "#E7A5C4",
    "switched": "#F781BF",
    "unsettled": "#F0E442",
    "unknown": "#2F5D62",
    WALLS[1]: "#9ECAE1",
    WALLS[0]: "#C7E9C0",
    WALLS[-1]: "#FDAE6B",
    STABLE_STATES[0]: "#F4C2A1",
    STABLE_STATES[1]: "#F1F1E6",
    STABLE_STATES[2]: "#A9C4DE",
    STABLE_STATES[3]: "0.7",
    OSCILLATION: "#8FD3B6",
    COEXISTENCE: "#E08214",
    "crosses-before-peak": "#74C4B4",
    "no-crossing": "#E3B23C",
    "no-peak": "#BCBDDC",
    "not-applicable": "#5F7F3F",
    "complete": "#D5E8D4",
    "incomplete": "#FFF3A0",
    "failed": "black",
}
"""No two have one colour, and none has that of a curve."""

NUMBERS = {name: number for number, name in enumerate(REGIMES)}
PERIODIC = [NUMBERS[name] for name in ("monopole", "dipole", "periodic, no wave")]
FAILURES = ("failed", "crashed", "timed-out")


def regime_numbers(words: Array) -> Array:
    """Return each word's index in REGIMES. Any other word counts as missing."""
    numbers = np.zeros(words.shape, np.int8)
    for name, number in NUMBERS.items():
        numbers[words == name] = number
    return numbers


def motion_numbers(state: Array, motion: Array, wave: Array) -> Array:
    """Return each point's regime: its motion or, if that is periodic, its kind of wave.

    A point that slsim 0.1.0 computed has an empty motion, and is known by its state.
    """
    by_state = (motion == "") | ((motion == "unknown") & ~np.isin(state, ("aperiodic", "unsettled")))
    numbers = np.where(by_state, regime_numbers(state), regime_numbers(motion))
    waves = regime_numbers(wave)
    return np.where(numbers == NUMBERS["periodic"], np.where(waves, waves, NUMBERS["periodic, no wave"]), numbers)


def wall_numbers(numbers: Array, velocity: Array) -> Array:
    """Tell the points that have a domain wall by the way that it moves."""
    return np.select([np.sign(velocity) == way for way in WALLS], [NUMBERS[name] for name in WALLS.values()], numbers)


def locking_numbers(numbers: Array, locked: Array, cycles: Array) -> Array:
    """Tell the periodic points by the `cycles` of the sine in a period, wherever `locked` has a winding number."""
    periods = NUMBERS["period 1"] - 1 + np.fmin(cycles, len(_LOCKED)).astype(int)
    return np.select([np.isfinite(locked), np.isin(numbers, PERIODIC)], [periods, NUMBERS["periodic"]], numbers)


def commonest(numbers: Array) -> Array:
    """Return the regime that most seeds have, along the last dimension. Missing runs have no vote."""
    occurring = np.union1d(numbers, [NUMBERS["missing"]])
    votes = [(numbers == each).sum(axis=-1) * (each != NUMBERS["missing"]) for each in occurring]
    return np.asarray(occurring[np.argmax(votes, axis=0)])


def in_order(keys: Iterable[Artist]) -> list[Artist]:
    """Put the regimes among a legend's entries last, in the order of REGIMES."""
    return sorted(keys, key=lambda key: NUMBERS.get(str(key.get_label()), -1) if isinstance(key, Patch) else -1)


def draw_regimes(axes: Axes, x_edges: Array, y_edges: Array, numbers: Array) -> list[Artist]:
    """Colour a map by `numbers` [y, x] from `regime_numbers`. Returns legend entries for the regimes that occur."""
    palette = ListedColormap(list(REGIMES.values()))
    axes.pcolormesh(x_edges, y_edges, numbers, cmap=palette, vmin=-0.5, vmax=len(REGIMES) - 0.5, rasterized=True)
    return [
        Patch(facecolor=colour, edgecolor="0.3", linewidth=0.5, label=name)
        for name, colour in REGIMES.items()
        if NUMBERS[name] in numbers
    ]
