"""The axes of a scan as axes of a panel: numbers in any order, on a linear or log scale, or text."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from slsim.plots.style import plain
from slsim.plots.view import Array, View

_MOST_TICKS = 12
_LONGEST_TICK = 24


@dataclass(frozen=True)
class ScanAxis:
    """One axis of a scan. Its `values` ascend if they are numbers, and `indices` are their places in the result."""

    name: str
    units: str
    values: Array
    indices: Array

    def __len__(self) -> int:
        return len(self.values)

    @property
    def is_text(self) -> bool:
        return self.values.dtype.kind == "U"

    @property
    def is_log(self) -> bool:
        """Whether the values are spread more evenly on a log scale."""
        if self.is_text or len(self) < 2 or self.values[0] <= 0 or self.values[-1] < 8 * self.values[0]:
            return False
        linear, log = np.diff(self.values), np.diff(np.log(self.values))
        return len(self) == 2 or bool(log.max() / log.sum() < linear.max() / linear.sum())

    @property
    def positions(self) -> Array:
        return np.arange(len(self)) if self.is_text else self.values

    @property
    def edges(self) -> Array:
        """The edges of a map's cells, halfway between the positions."""
        centres = np.log(self.values) if self.is_log else self.positions.astype(float)
        if len(self) == 1:
            return np.asarray(centres + np.array([-0.5, 0.5]) * (abs(centres[0]) or 1))
        padded = np.pad(centres, 1, mode="reflect", reflect_type="odd")
        middles = (padded[:-1] + padded[1:]) / 2
        return np.asarray(np.exp(middles) if self.is_log else middles)

    def thinned(self, most: int) -> Self:
        """Keep at most so many values, evenly spread over the axis and including both ends."""
        kept = np.linspace(0, len(self) - 1, min(most, len(self))).round().astype(int)
        return replace(self, values=self.values[kept], indices=self.indices[kept])

    def describe(self, place: int) -> str:
        value = self.values[place]
        return (
            f"{self.name} = {_shortened(value)}" if self.is_text else f"{self.name} = {value:.4g} {self.units}".strip()
        )

    def apply(self, axis: Axis) -> None:
        axis.set_label_text(plain(f"{self.name} ({self.units})" if self.units else self.name))
        if self.is_text:
            places = np.arange(0, len(self), -(-len(self) // _MOST_TICKS))
            axis.set_ticks(places, [plain(_shortened(value)) for value in self.values[places]])
        elif self.is_log:
            axis.axes.set(**{"xscale" if axis is axis.axes.xaxis else "yscale": "log"})
            axis.set_minor_formatter(NullFormatter())
            if self.values[-1] < 100 * self.values[0] and self.values[0] < 1e4:
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
                axis.set_major_formatter("{x:g}")
        elif self.values.dtype.kind == "i":
            axis.set_major_locator(MaxNLocator("auto", integer=True))


def read_axis(view: View, key: str) -> ScanAxis:
    variable, values = view.variable(key), view[key]
    units = "" if variable.units == "1" else variable.units
    if values.dtype.kind == "U":
        return ScanAxis(variable.long_name, units, values, np.arange(values.size))
    return ScanAxis(variable.long_name, units, *np.unique(values, return_index=True))


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TICK else f"{text[: _LONGEST_TICK // 2]}…{text[-_LONGEST_TICK // 2 :]}"
