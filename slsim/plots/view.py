"""A result as the pictures see it: read a piece at a time, and reduced to what a panel can show."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from slsim.errors import InputError
from slsim.studies.result import Result, Variable

Array = NDArray[Any]

PIXELS = 2000
"""More values than this along one side of a panel cannot be seen."""

_BLOCK_VALUES = 2**20
"""So many values are read at once, which bounds the memory that a picture takes."""


@dataclass(frozen=True)
class View:
    """A result and its name in the legend. In a merged scan, `position` selects one run.

    The arrays may still be in their file, so only their `shape` and their slices are used.
    """

    result: Result
    label: str = ""
    position: tuple[int, ...] = ()

    def __contains__(self, name: str) -> bool:
        return name in self.result.variables

    def __getitem__(self, name: str) -> Array:
        return self.read(name)

    @property
    def summary(self) -> dict[str, Any]:
        return self.result.summary

    def at(self, position: tuple[int, ...], label: str) -> Self:
        """Return the view of one run of a merged scan."""
        return replace(self, position=position, label=label)

    def variable(self, name: str) -> Variable:
        if name not in self:
            raise InputError(f"{self.label} has no `{name}` to draw. `slsim show` lists what it holds.")
        return self.result.variables[name]

    def shape(self, name: str) -> tuple[int, ...]:
        return self.variable(name).values.shape

    def read(self, name: str, *where: int | slice) -> Array:
        """Return a part of a dataset. The runs of a scan share their coordinates, so `position` skips those."""
        variable = self.variable(name)
        return np.asarray(variable.values[where if variable.dims == (name,) else (*self.position, *where)])

    def trace(self, name: str, along: str) -> tuple[Array, Array]:
        """Return x and y of the lowest and the highest value in each pixel, so that thinning loses no spike."""
        size = _group_size(self.shape(name)[0], PIXELS)
        xs, ys = [np.empty(0)], [np.empty(0)]
        for rows in self._blocks(name, size):
            x, y = self.read(along, rows), self.read(name, rows)
            groups = np.pad(y, (0, -y.size % size), mode="edge").reshape(-1, size)
            starts = size * np.arange(len(groups))
            kept = np.unique([0, y.size - 1, *(starts + groups.argmin(axis=1)), *(starts + groups.argmax(axis=1))])
            xs.append(x[kept])
            ys.append(y[kept])
        return np.concatenate(xs), np.concatenate(ys)

    def image(self, name: str) -> Array:
        """Return the mean of each pixel. Picking every nth row would turn a fast oscillation into a false slow one."""
        height, width = (_group_size(size, PIXELS // 2) for size in self.shape(name))
        count = self.shape(name)[0]
        sums = np.zeros((math.ceil(count / height), math.ceil(self.shape(name)[1] / width)))
        for rows in self._blocks(name, 1):
            values = self.read(name, rows)
            starts = np.arange(0, values.shape[1], width)
            means = np.add.reduceat(values, starts, axis=1) / np.diff(starts, append=values.shape[1])
            pixels, firsts = np.unique(np.arange(rows.start, rows.stop) // height, return_index=True)
            sums[pixels] += np.add.reduceat(means, firsts, axis=0)
        return np.asarray(sums / np.diff(np.arange(0, count, height), append=count)[:, None])

    def _blocks(self, name: str, multiple: int) -> Iterator[slice]:
        count, *rest = self.shape(name)
        step = multiple * max(1, _BLOCK_VALUES // (multiple * math.prod(rest)))
        return (slice(start, min(start + step, count)) for start in range(0, count, step))


def _group_size(count: int, most_groups: int) -> int:
    return max(1, math.ceil(count / most_groups))
