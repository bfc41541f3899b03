"""The points of a scan: their numbers, their division into shards, and the order of work."""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from slsim.batch.dealing import dealt_to
from slsim.commands import DEVICE_TABLES
from slsim.errors import InputError
from slsim.readable import spell

Points = NDArray[np.intp]

_LARGEST_GROUP = 500  # so that a group is a small piece of work, and takes little memory
_LARGEST_SAMPLED_WHOLE = 32  # points


@dataclass(frozen=True)
class Shard:
    """Part number `index`, counted from 0, of a scan that is divided into `count` parts."""

    index: int = 0
    count: int = 1

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text)
        if not match or int(match[1]) >= int(match[2]):
            raise InputError(f"--shard {text}: write K/N with K from 0 to N-1; four shards are 0/4, 1/4, 2/4 and 3/4.")
        return cls(int(match[1]), int(match[2]))


@dataclass(frozen=True)
class Grid:
    """The product of the axes. A point is its number in that product, in which the last axis runs fastest.

    A chain is the line of points along the `followed` axis. If no axis is followed, each point is a chain of its own.
    """

    axes: dict[str, tuple[Any, ...]]
    followed: str | None = None

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.axes.values())

    @cached_property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def chain_length(self) -> int:
        return len(self.axes[self.followed]) if self.followed else 1

    @cached_property
    def chain_stride(self) -> int:
        """The difference between the numbers of two successive points of a chain."""
        return math.prod(self.shape[list(self.axes).index(self.followed) + 1 :]) if self.followed else 1

    def changes(self, point: int) -> dict[str, Any]:
        """Return the value of each axis at the point."""
        position = np.unravel_index(point, self.shape)
        return {key: values[index] for (key, values), index in zip(self.axes.items(), position, strict=True)}

    def chains(self, shard: Shard) -> Points:
        """Return a shard's points, with a row for each chain. The shards differ by at most one chain."""
        lengths = [len(values) for key, values in self.axes.items() if key != self.followed]
        outer, inner = np.divmod(dealt_to(shard.index, shard.count, lengths), self.chain_stride)
        starts = outer * self.chain_length * self.chain_stride + inner
        return np.asarray(starts[:, None] + np.arange(self.chain_length) * self.chain_stride)

    def crossing(self, indices: Mapping[str, Sequence[int]]) -> Points:
        """Return the points with every combination of these indices. The other axes stay at their first value."""
        return np.ravel(np.ravel_multi_index(np.ix_(*(indices.get(key, [0]) for key in self.axes)), self.shape))

    @cached_property
    def sample(self) -> Points:
        """A few points that stand for the scan, however long its axes of numbers are. A small scan is its own sample.

        A limit is passed first where numbers are extreme, so these are the corners of each pair of numeric axes. Words,
        lists and files have no order, so each of them comes once.
        """
        if self.size <= _LARGEST_SAMPLED_WHOLE:
            return np.arange(self.size)
        extremes = {key: found for key, values in self.axes.items() if (found := _extremes(values))}
        lines = [self.crossing({key: extremes.get(key, range(len(values)))}) for key, values in self.axes.items()]
        corners = [self.crossing(dict(pair)) for pair in combinations(extremes.items(), 2)]
        return np.unique(np.concatenate([self.crossing({}), *lines, *corners]))

    def by_device(self, points: Points) -> Iterator[Points]:
        """Divide the points into groups that share their transport coefficients."""
        device = np.zeros_like(points)
        for (key, values), index in zip(self.axes.items(), np.unravel_index(points, self.shape), strict=True):
            if key.partition(".")[0] in DEVICE_TABLES:
                device = device * len(values) + index
        ordered = points[np.argsort(device, kind="stable")]
        end = 0
        for count in np.unique(device, return_counts=True)[1]:
            first, end = end, end + count
            for start in range(first, end, _LARGEST_GROUP):
                yield ordered[start : min(start + _LARGEST_GROUP, end)]

    def code_variant(self, point: int) -> tuple[Any, ...]:
        """Return a key that is equal for points which run the same compiled code.

        That code depends on the model, the form of tunneling, the kind of contact, the method of a sweep, and on which
        sources of noise and disorder are on. It does not depend on their strengths or seeds.
        """
        variant = []
        for key, value in self.changes(point).items():
            table, _, name = key.partition(".")
            if table == "model" or key in ("contacts.kind", "sweep.method"):
                variant.append(value)
            elif table in ("noise", "disorder") and name != "seed":
                variant.append(bool(value))
        return tuple(variant)


def _extremes(values: tuple[Any, ...]) -> list[int]:
    """Give the indices of the lowest number, the highest and the one nearest to zero; none unless all are numbers."""
    if not all(type(value) in (int, float) for value in values):
        return []
    return [values.index(extreme) for extreme in (min(values), max(values), min(values, key=abs))]


def describe_point(changes: dict[str, Any]) -> str:
    """Spell a point's values as --set would take them."""
    return ", ".join(f"{key}={_spell(value)}" for key, value in changes.items())


def _spell(value: Any) -> str:
    return spell(value, 6) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
