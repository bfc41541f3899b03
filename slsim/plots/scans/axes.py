"""The axes of a scan as axes of a panel: numbers in any order, on a linear or log scale, or text."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from slsim.config.explain.words import setting_in_words
from slsim.plots.style import plain
from slsim.plots.view import Array, View, cell_edges, spaced

_MOST_TICKS = 12
_LONGEST_TICK = 24
_WAYS = {1: "way up", -1: "way down", 0: "held"}


@dataclass(frozen=True)
class ScanAxis:
    """One axis of a scan. `indices` are the places of its `values` in the result.

    Numbers ascend, except that a followed axis has them in the order visited. Only its `ways` can be drawn.
    """

    key: str
    name: str
    units: str
    values: Array
    indices: Array
    is_followed: bool = False
    way: str = ""
    """Which part of a followed axis this is, if there are several."""

    def __len__(self) -> int:
        return len(self.values)

    @property
    def is_text(self) -> bool:
        return self.values.dtype.kind == "U"

    @property
    def is_of_the_sine(self) -> bool:
        return self.key.startswith("transient.ac_")

    @property
    def is_log(self) -> bool:
        """Whether the values are spread more evenly on a log scale."""
        if self.is_text or len(self) < 2 or self.values[0] <= 0 or self.values[-1] < 8 * self.values[0]:
            return False
        linear, log = np.diff(self.values), np.diff(np.log(self.values))
        return bool(
            self.values[-1] > 30 * self.values[0]
            if len(self) == 2
            else log.max() / log.sum() < linear.max() / linear.sum()
        )

    @property
    def positions(self) -> Array:
        return np.arange(len(self)) if self.is_text else self.values

    @property
    def edges(self) -> Array:
        """The edges of a map's cells, halfway between the positions."""
        if self.is_log:
            return np.asarray(np.exp(cell_edges(np.log(self.values))))
        edges = cell_edges(self.positions)
        if not self.is_text and self.values[0] >= 0 and self.units != "V":  # there is no negative temperature or doping
            edges[0] = max(edges[0], 0)
        return edges

    def thinned(self, most: int) -> Self:
        """Keep at most `most` values, evenly spread over the axis and including both ends."""
        kept = spaced(len(self), most)
        return replace(self, values=self.values[kept], indices=self.indices[kept])

    def ways(self) -> list[Self]:
        """Cut a followed axis where it turns or repeats a value. A turning point belongs to both of its ways."""
        if not self.is_followed or len(self) == 1:
            return [self]
        signs = np.sign(np.diff(self.values))
        held = np.flatnonzero(~np.pad(signs != 0, (1, 0)) & ~np.pad(signs != 0, (0, 1)))
        steps = np.split(np.arange(signs.size), 1 + np.flatnonzero(np.diff(signs)))
        spans = [(each[0], each[-1] + 2, int(signs[each[0]])) for each in steps if signs[each[0]]]
        spans = sorted(spans + [(place, place + 1, 0) for place in held])
        ways = []
        for number, (start, stop, sign) in enumerate(spans, 1):
            places = np.arange(start, stop)[:: sign or 1]
            name = "" if len(spans) == 1 else _WAYS[sign] if len(spans) == 2 and sign else f"{number}: {_WAYS[sign]}"
            ways.append(replace(self, values=self.values[places], indices=places, is_followed=False, way=name))
        return ways

    def describe(self, place: int) -> str:
        value = self.values[place].item()
        step = f" (step {self.indices[place] + 1})" if self.is_followed else ""
        return setting_in_words(self.key, _shortened(value) if self.is_text else value) + step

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
    is_followed = view.result.attributes.get("scan_follow") == key
    if is_followed or values.dtype.kind == "U":
        return ScanAxis(key, variable.long_name, units, values, np.arange(values.size), is_followed)
    return ScanAxis(key, variable.long_name, units, *np.unique(values, return_index=True))


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TICK else f"{text[: _LONGEST_TICK // 2]}…{text[-_LONGEST_TICK // 2 :]}"
