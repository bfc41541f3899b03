"""A merged scan, cut into the slices that fit on a page."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from slsim.plots.axes import ScanAxis, read_axis
from slsim.plots.regimes import FAILURES, motion_words, regime_numbers
from slsim.plots.style import plain
from slsim.plots.view import Array, View

MOST_SLICES = 12


@dataclass(frozen=True)
class Slice:
    """The runs along the `free` axes, with every other axis at one place. Keys number the file's axes."""

    view: View
    free: dict[int, ScanAxis]
    fixed: dict[int, int]
    title: str

    def read(self, name: str) -> Array:
        """Return a dataset with one value for each run, as an array over the free axes in their order."""
        where = [self.fixed.get(number, slice(None)) for number in range(len(self.free) + len(self.fixed))]
        values = self.view.read(name, *where).transpose(np.argsort(np.argsort(list(self.free))))
        return values[np.ix_(*(axis.indices for axis in self.free.values()))]

    def numbers(self, name: str) -> Array:
        """Read a dataset of numbers. If no run has produced it, all are NaN."""
        return self.read(name) if name in self.view else np.full([len(axis) for axis in self.free.values()], np.nan)

    def regimes(self) -> Array:
        status = self.read("run_status")
        if "wave" in self.view:
            words = motion_words(self.read("state"), self.read("wave"))
        else:
            words = self.read("recycling") if "recycling" in self.view else status
        return regime_numbers(np.where(np.isin(status, FAILURES), "failed", words))

    def runs(self, axis: ScanAxis) -> list[View]:
        """Return the runs along the only free axis, of which `axis` may be a thinned copy."""
        (number,) = self.free
        positions = [dict(sorted((self.fixed | {number: int(index)}).items())) for index in axis.indices]
        return [self.view.at(tuple(each.values()), axis.describe(place)) for place, each in enumerate(positions)]


class SlicedScan:
    """A scan whose longest numeric axes are drawn. Each combination of the other axes' values is one slice."""

    def __init__(self, view: View, most_free: int) -> None:
        self.view = view
        keys = view.result.axes
        self._axes = [read_axis(view, key) for key in keys]
        ranked = sorted(range(len(keys)), key=lambda number: _rank(self._axes[number]))
        varying = max(1, sum(len(axis) > 1 for axis in self._axes))
        # Voltage, if it is drawn, comes last and so runs across the page.
        free = sorted(ranked[: min(most_free, varying)], key=lambda number: self._axes[number].units == "V")
        self.free = {number: self._axes[number] for number in free}
        self._others = {number: axis for number, axis in enumerate(self._axes) if number not in free}
        self.count = math.prod(len(axis) for axis in self._others.values())

    def slices(self, most: int = MOST_SLICES) -> Iterator[Slice]:
        """Yield at most so many slices, evenly spread over all of them."""
        shape = [len(axis) for axis in self._others.values()]
        for flat in np.linspace(0, self.count - 1, min(most, self.count)).round().astype(int):
            places = map(int, np.unravel_index(flat, shape))
            chosen = list(zip(self._others.items(), places, strict=True))
            fixed = {number: int(axis.indices[place]) for (number, axis), place in chosen}
            title = "\n".join(plain(axis.describe(place)) for (_, axis), place in chosen if len(axis) > 1)
            yield Slice(self.view, self.free, fixed, title)


def _rank(axis: ScanAxis) -> tuple[bool, bool, int]:
    return len(axis) == 1, axis.is_text, -len(axis)
