"""Locking to a sine: the ratios p/q on the devil's staircase, and on the Arnold tongues."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import islice

import numpy as np
from matplotlib.axes import Axes

from slsim.plots.view import Array

_SIMPLE_DENOMINATOR, _FEWEST_POINTS = 9, 3
"""A ratio with a larger denominator is labelled only if _FEWEST_POINTS points have it, or labels would crowd."""

_MOST_RATIOS = 30
_MOST_TRIED_PLACES = 50
_MOST_LABELS_OF_A_STEP = 2
_LARGEST_DENOMINATOR = 1000
_FONT_SIZE = 7
_CHARACTER_IN = np.array([0.62, 1.5]) * _FONT_SIZE / 72
"""The room that a character of a label takes."""


def ratio_text(winding_number: float) -> str:
    """Write the winding number of a periodic motion as p/q."""
    fraction = _fraction(winding_number)
    return f"{fraction.numerator}/{fraction.denominator}"


def label_steps(axes: Axes, staircases: Sequence[tuple[Array, Array]]) -> None:
    """Write p/q above the steps. Each staircase has its x and its winding numbers, which are NaN unless locked."""
    labels = _Labels(axes)
    for x, locked in staircases:
        for ratio in _ratios(locked):
            for _, first, last in islice(_stretches(locked[None] == ratio), _MOST_LABELS_OF_A_STEP):
                labels.add(ratio, (x[first] + x[last]) / 2, ratio, lift=0.65)


def label_tongues(axes: Axes, x: Array, y: Array, locked: Array) -> None:
    """Write p/q into the tongues of `locked` [y, x]. `x` and `y` are the edges of the cells."""
    labels = _Labels(axes)
    for ratio in _ratios(locked):
        for row, first, last in _stretches(locked == ratio):
            if labels.add(ratio, (x[first] + x[last + 1]) / 2, (y[row] + y[row + 1]) / 2):
                break


def outline_tongues(axes: Axes, x: Array, y: Array, locked: Array) -> None:
    """Draw the border of each tongue, since neighbours of one period, such as 1/1 and 2/1, have one colour."""
    ratios = np.nan_to_num(locked, nan=-1)
    rows, columns = np.nonzero(np.diff(ratios, axis=1))
    axes.vlines(x[columns + 1], y[rows], y[rows + 1], color="black", linewidth=0.4, rasterized=True)
    rows, columns = np.nonzero(np.diff(ratios, axis=0))
    axes.hlines(y[rows + 1], x[columns], x[columns + 1], color="black", linewidth=0.4, rasterized=True)


class _Labels:
    """Writes ratios into a panel, leaving out each that would cover an earlier one."""

    def __init__(self, axes: Axes) -> None:
        axes.autoscale_view()
        self._axes = axes
        self._taken: list[tuple[Array, Array]] = []

    def add(self, ratio: float, x: float, y: float, lift: float = 0.0) -> bool:
        """Write the ratio, `lift` lines above the place. Returns whether there was room."""
        text = ratio_text(ratio)
        centre = self._axes.transData.transform((x, y)) / self._axes.figure.dpi
        size = _CHARACTER_IN * (len(text) + 0.5, 1)
        if any((np.abs(centre - other) < (size + its) / 2).all() for other, its in self._taken):
            return False
        self._taken.append((centre, size))
        box = None if lift else {"color": "white", "alpha": 0.85, "pad": 0.6, "linewidth": 0}
        offset = (0, 72 * lift * size[1])
        label = self._axes.annotate(
            text, (x, y), offset, textcoords="offset points", ha="center", va="center", fontsize=_FONT_SIZE, bbox=box
        )
        label.set_in_layout(False)
        return True


def _ratios(locked: Array) -> list[float]:
    """Return the winding numbers that deserve a label, the commonest first."""
    ratios, counts = np.unique(locked[np.isfinite(locked)], return_counts=True)
    order = np.argsort(-counts, kind="stable")[:_MOST_RATIOS]
    return [
        float(ratio)
        for ratio, count in zip(ratios[order], counts[order], strict=True)
        if count >= _FEWEST_POINTS or _fraction(ratio).denominator <= _SIMPLE_DENOMINATOR
    ]


def _fraction(winding_number: float) -> Fraction:
    return Fraction(winding_number).limit_denominator(_LARGEST_DENOMINATOR)


def _stretches(flags: Array) -> Iterator[tuple[int, int, int]]:
    """Yield the row and the first and last column of unbroken stretches of flags, the longest first."""
    rows, edges = np.nonzero(np.diff(np.pad(flags, ((0, 0), (1, 1))), axis=1))
    rows, firsts, ends = rows[::2], edges[::2], edges[1::2]
    for index in np.lexsort((np.abs(rows - rows.mean()), firsts - ends))[:_MOST_TRIED_PLACES]:
        yield int(rows[index]), int(firsts[index]), int(ends[index]) - 1
