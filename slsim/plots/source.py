"""A stored result, read a piece at a time and reduced to what a picture can show."""

import math
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np
from numpy.typing import NDArray

from slsim.errors import InputError
from slsim.results.store import Header, open_result, read_header

Array = NDArray[Any]

PIXELS = 2000
"""More values than this along one side of a panel cannot be seen."""

_BLOCK_VALUES = 2**20


@dataclass(frozen=True)
class Entry:
    shape: tuple[int, ...]
    units: str
    long_name: str
    is_coordinate: bool


@dataclass(frozen=True)
class Source:
    """`source["time"]` is a whole array. In a merged scan, `position` selects one run."""

    path: Path
    label: str
    header: Header
    entries: dict[str, Entry]
    position: tuple[int, ...] = ()

    def __contains__(self, name: str) -> bool:
        return name in self.entries

    def __getitem__(self, name: str) -> Array:
        return self.read(name)

    @property
    def config(self) -> dict[str, Any]:
        return tomllib.loads(self.header.config)

    def at(self, position: tuple[int, ...], label: str) -> Self:
        return replace(self, position=position, label=label)

    def entry(self, name: str) -> Entry:
        if name not in self:
            raise InputError(f"{self.path} has no `{name}` to draw. `slsim show` lists what it holds.")
        return self.entries[name]

    def read(self, name: str, *where: int | slice) -> Array:
        index = where if self.entry(name).is_coordinate else (*self.position, *where)
        with open_result(self.path) as file:
            dataset = file[name]
            if h5py.check_string_dtype(dataset.dtype) is None:
                return np.asarray(dataset[index])
            return np.asarray(dataset.asstr()[index], dtype=str)

    def trace(self, name: str, along: str) -> tuple[Array, Array]:
        """The curve through the lowest and highest value of each pixel, so that thinning loses no spike."""
        size = _group_size(self.entry(name).shape[0], PIXELS)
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
        """Means over pixels. Picking every nth row instead would turn a fast oscillation into a false slow one."""
        height, width = (_group_size(size, PIXELS // 2) for size in self.entry(name).shape)
        count = self.entry(name).shape[0]
        sums = np.zeros((math.ceil(count / height), math.ceil(self.entry(name).shape[1] / width)))
        for rows in self._blocks(name, 1):
            values = self.read(name, rows)
            starts = np.arange(0, values.shape[1], width)
            means = np.add.reduceat(values, starts, axis=1) / np.diff(starts, append=values.shape[1])
            pixels, firsts = np.unique(np.arange(rows.start, rows.stop) // height, return_index=True)
            sums[pixels] += np.add.reduceat(means, firsts, axis=0)
        return np.asarray(sums / np.diff(np.arange(0, count, height), append=count)[:, None])

    def _blocks(self, name: str, multiple: int) -> Iterator[slice]:
        count, *rest = self.entry(name).shape
        step = multiple * max(1, _BLOCK_VALUES // (multiple * math.prod(rest)))
        return (slice(start, min(start + step, count)) for start in range(0, count, step))


def open_sources(paths: Sequence[Path]) -> list[Source]:
    """Each is labelled by its name, or by its path where names repeat."""
    names = [path.name.removesuffix(".h5") for path in paths]
    labels = names if len(set(names)) == len(names) else map(str, paths)
    return [Source(path, label, read_header(path), _entries(path)) for path, label in zip(paths, labels, strict=True)]


def _entries(path: Path) -> dict[str, Entry]:
    with open_result(path) as file:
        return {
            name: Entry(item.shape, item.attrs["units"], item.attrs["long_name"], item.is_scale)
            for name, item in file.items()
            if isinstance(item, h5py.Dataset)
        }


def _group_size(count: int, most_groups: int) -> int:
    return max(1, math.ceil(count / most_groups))
