"""A result as the pictures see it: read a piece at a time, and reduced to what a panel can show."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from slsim.config.schema.run_tables import Transient
from slsim.errors import InputError
from slsim.results.result import Result, Variable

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

    @property
    def fixed_current(self) -> bool:
        """Whether the result is of transients that are driven by a current."""
        return self._transient is not None and self._transient.current_A_cm2 is not None

    @property
    def stops_when_settled(self) -> bool:
        return self._transient is not None and self._transient.until == "settled"

    @property
    def _transient(self) -> Transient | None:
        is_transient = "transient" in (self.result.command, self.result.scan_command)
        return self.result.config.transient if is_transient else None

    def motions(self) -> Array:
        """Return the motion at each point of a sweep. It is empty text in the results of slsim 0.1.0."""
        return self["motion"] if "motion" in self else np.full(self.shape("state"), "")

    def at(self, position: tuple[int, ...], label: str) -> Self:
        """Return the view of one run of a merged scan."""
        return replace(self, position=position, label=label)

    def variable(self, name: str) -> Variable:
        if name not in self:
            raise InputError(f"{self.label} has no `{name}` to draw. `slsim show` lists what it holds.")
        return self.result.variables[name]

    def shape(self, name: str) -> tuple[int, ...]:
        variable = self.variable(name)
        return variable.values.shape[0 if variable.dims == (name,) else len(self.position) :]

    def read(self, name: str, *where: int | slice | Array) -> Array:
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

    def means(self, name: str) -> Array:
        """Return a list of values whole if a panel can show them all, and otherwise the mean of each pixel."""
        size = _group_size(self.shape(name)[0], 2 * PIXELS)
        blocks = (self.read(name, rows) for rows in self._blocks(name, size))
        return np.concatenate([np.empty(0), *(_group_means(block[None], size)[0] for block in blocks)])

    def image(self, name: str) -> Array:
        """Return the mean of each pixel. Picking every nth row would turn a fast oscillation into a false slow one."""
        height, width = (_group_size(size, PIXELS // 2) for size in self.shape(name))
        count = self.shape(name)[0]
        sums = np.zeros((math.ceil(count / height), math.ceil(self.shape(name)[1] / width)))
        for rows in self._blocks(name, 1):
            means = _group_means(self.read(name, rows), width)
            pixels, firsts = np.unique(np.arange(rows.start, rows.stop) // height, return_index=True)
            sums[pixels] += np.add.reduceat(means, firsts, axis=0)
        return np.asarray(sums / np.diff(np.arange(0, count, height), append=count)[:, None])

    def _blocks(self, name: str, multiple: int) -> Iterator[slice]:
        count, *rest = self.shape(name)
        step = multiple * max(1, _BLOCK_VALUES // (multiple * math.prod(rest)))
        return (slice(start, min(start + step, count)) for start in range(0, count, step))


def spaced(count: int, most: int) -> Array:
    """Return at most so many of the indices below `count`, evenly spread and including both ends."""
    return np.asarray(np.linspace(0, count - 1, min(most, count)).round().astype(int))


def _group_means(values: Array, size: int) -> Array:
    """Average each `size` neighbours in a row of `values`."""
    starts = np.arange(0, values.shape[1], size)
    return np.asarray(np.add.reduceat(values, starts, axis=1) / np.diff(starts, append=values.shape[1]))


def _group_size(count: int, most_groups: int) -> int:
    return max(1, math.ceil(count / most_groups))
