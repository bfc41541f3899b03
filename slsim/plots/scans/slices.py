"""A merged scan, cut into the slices that fit on a page."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from slsim.config.schema.keys import SEED_KEYS
from slsim.plots.regimes import (
    FAILURES,
    NUMBERS,
    PERIODIC,
    locking_numbers,
    motion_numbers,
    regime_numbers,
    wall_numbers,
)
from slsim.plots.scans.axes import ScanAxis, read_axis
from slsim.plots.style import plain
from slsim.plots.view import Array, View, spaced

MOST_SLICES = 12
_ACROSS = {"V": 1, "MHz": 2}
"""Of two axes, the one whose unit ranks higher here runs across the page, as is the custom."""


@dataclass(frozen=True)
class Slice:
    """The runs along the `free` axes and the axes of `seeds`, with every other axis at one place.

    Keys number the file's axes. An array has a dimension for each free axis, and a last one for all the seeds, which
    has the length 1 if the scan is no ensemble.
    """

    view: View
    free: dict[int, ScanAxis]
    seeds: dict[int, int]
    """The length of each axis of seeds."""
    fixed: dict[int, int]
    names: tuple[str, ...]
    """What tells this slice from the others."""

    @property
    def axis(self) -> ScanAxis:
        """The only free axis."""
        (axis,) = self.free.values()
        return axis

    @property
    def seed_count(self) -> int:
        return math.prod(self.seeds.values())

    @property
    def title(self) -> str:
        return "\n".join(self.names)

    def read(self, name: str, default: float | str = np.nan) -> Array:
        """Read a dataset that has one value for each run. If no run has produced it, all have the `default`."""
        if name not in self.view:
            return np.full([*map(len, self.free.values()), self.seed_count], default)
        where = [self.fixed.get(number, slice(None)) for number in range(len(self.view.result.axes))]
        values = self.view.read(name, *where).transpose(np.argsort(np.argsort([*self.free, *self.seeds])))
        values = values.reshape(*values.shape[: len(self.free)], self.seed_count)
        return values[np.ix_(*(axis.indices for axis in self.free.values()))]

    def rows(self, name: str, axis: ScanAxis, most: int | None = None) -> Array:
        """Read the first values of a list that each run has, along a thinned copy of the only free axis."""
        order = np.argsort(axis.indices)  # HDF5 reads only rising indices
        where = [self.fixed.get(number, axis.indices[order]) for number in range(len(self.view.result.axes))]
        return np.asarray(self.view.read(name, *where, slice(most))[np.argsort(order)])

    @cached_property
    def regimes(self) -> Array:
        """Each run's index in REGIMES."""
        status = self.read("run_status")
        if self.view.result.scan_command == "transient":
            numbers = motion_numbers(*(self.read(name, "") for name in ("state", "motion", "wave")))
            if self.view.fixed_current:
                numbers = wall_numbers(numbers, self.read("front_velocity"))
        else:
            numbers = regime_numbers(self.read("recycling") if "recycling" in self.view else status)
        return np.where(np.isin(status, FAILURES), NUMBERS["failed"], numbers)

    @cached_property
    def shows_locking(self) -> bool:
        """Whether the slice varies a sine, and has winding numbers."""
        varied = any(axis.is_of_the_sine for axis in self.free.values())
        return varied and bool(np.isfinite(self.read("winding_number")).any())

    def shown_regimes(self) -> Array:
        """Return the regimes for a map. Where it `shows_locking`, the periodic runs are told by their period."""
        if not self.shows_locking:
            return self.regimes
        return locking_numbers(self.regimes, self.locked(), self.read("period_multiplicity"))

    def locked(self) -> Array:
        """Return the winding numbers of the periodic runs, and NaN for all others."""
        return np.where(np.isin(self.regimes, PERIODIC), self.read("winding_number"), np.nan)

    def at(self, axis: ScanAxis, place: int) -> Self:
        """Fix the only free axis at a place of `axis`, which may be a thinned copy of it."""
        (number,) = self.free
        fixed = self.fixed | {number: int(axis.indices[place])}
        return replace(self, free={}, fixed=fixed, names=(*self.names, plain(axis.describe(place))))

    def runs(self, most: int = 1) -> list[View]:
        """Return the runs of at most `most` seeds, in a slice without a free axis."""
        seeds = (np.unravel_index(flat, tuple(self.seeds.values())) for flat in spaced(self.seed_count, most))
        places = (self.fixed | dict(zip(self.seeds, map(int, each), strict=True)) for each in seeds)
        return [self.view.at(tuple(each[number] for number in sorted(each)), "") for each in places]


class SlicedScan:
    """A scan of which up to `most_free` axes are drawn: a followed one, and then the longest numeric ones.

    Each combination of the other axes' values is one slice, and so is each way along a followed axis. Axes of seeds
    belong to every slice.
    """

    def __init__(self, view: View, most_free: int) -> None:
        self.view = view
        axes = dict(enumerate(read_axis(view, key) for key in view.result.axes))
        self.seeds = {number: len(axis) for number, axis in axes.items() if axis.key in SEED_KEYS and len(axis) > 1}
        ranked = sorted(axes.keys() - self.seeds, key=lambda number: (*_rank(axes[number]), number))
        varying = max(not self.seeds, sum(len(axes[number]) > 1 for number in ranked))
        free = sorted(ranked[: min(most_free, varying)], key=lambda number: _ACROSS.get(axes[number].units, 0))
        self.free = {number: axes[number].ways() for number in free}
        self._others = {number: axes[number] for number in sorted(ranked) if number not in free}
        self._shape = [*map(len, self._others.values()), *map(len, self.free.values())]
        self.count = math.prod(self._shape)

    def slices(self, most: int = MOST_SLICES) -> Iterator[Slice]:
        """Yield at most `most` slices, evenly spread over all of them."""
        for flat in spaced(self.count, most):
            place = dict(zip([*self._others, *self.free], map(int, np.unravel_index(flat, self._shape)), strict=True))
            fixed = {number: int(axis.indices[place[number]]) for number, axis in self._others.items()}
            free = {number: ways[place[number]] for number, ways in self.free.items()}
            names = [axis.describe(place[number]) for number, axis in self._others.items() if len(axis) > 1]
            names += [axis.way for axis in free.values() if axis.way]
            yield Slice(self.view, free, self.seeds, fixed, tuple(map(plain, names)))


def _rank(axis: ScanAxis) -> tuple[bool, bool, bool, int]:
    return len(axis) == 1, not axis.is_followed, axis.is_text, -len(axis)
