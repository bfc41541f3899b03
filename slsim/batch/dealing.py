"""Which entries of a grid belong to one shard, found without listing the whole grid.

An entry with the indices i_k has the turn Σ i_k s_k mod N, for N shards. Each stride s_k is coprime to N, so every line
of the grid is dealt to all shards in turn. Taking every Nth entry would instead give one shard the same voltage of
every device. The entries are put in the order of their turns, and that list is cut into N parts of equal length.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.intp]


def dealt_to(shard: int, shards: int, shape: Sequence[int]) -> Numbers:
    """Give the numbers of a shard's entries, in rising order. The last axis of `shape` runs fastest."""
    turns, size = _Turns(shape, shards), math.prod(shape)
    first, end = (-(-size * index // shards) for index in (shard, shard + 1))
    if first == end:
        return np.zeros(0, np.intp)
    lowest = bisect_right(range(shards + 1), first, key=turns.count_below) - 1
    beyond = bisect_left(range(shards + 1), end, key=turns.count_below)
    skipped = turns.count_below(lowest)
    return np.sort(turns.entries(lowest, beyond)[first - skipped : end - skipped])


class _Turns:
    """Sees the grid as a table that is as square as its axes allow. An entry's turn is its row's plus its column's."""

    def __init__(self, shape: Sequence[int], shards: int) -> None:
        along_axes, stride = list[Numbers](), 1
        for length in reversed(shape):
            while math.gcd(stride, shards) > 1:
                stride += 1
            along_axes.insert(0, np.arange(length) * (stride % shards))
            stride *= length
        cut = min(range(len(shape) + 1), key=lambda cut: math.prod(shape[:cut]) + math.prod(shape[cut:]))
        self._shards = shards
        self._of_rows, self._of_columns = (
            np.ravel(sum(np.ix_(*axes))) % shards for axes in (along_axes[:cut], along_axes[cut:])
        )
        self._columns_in_turn = np.argsort(self._of_columns)
        in_turn = self._of_columns[self._columns_in_turn]
        self._two_rounds = np.concatenate([in_turn, in_turn + shards])

    def count_below(self, turn: int) -> int:
        return int((self._places(turn) - self._places(0)).sum())

    def entries(self, lowest: int, beyond: int) -> Numbers:
        """Give the entries with lowest ≤ turn < beyond, ordered by their turn and then by their number."""
        starts, stops = self._places(lowest), self._places(beyond)
        rows = np.repeat(np.arange(starts.size), stops - starts)
        places = starts[rows] + np.arange(rows.size) - np.searchsorted(rows, rows)
        columns = self._columns_in_turn[places % self._of_columns.size]
        numbers = rows * self._of_columns.size + columns
        turns = (self._of_rows[rows] + self._of_columns[columns]) % self._shards
        return np.asarray(numbers[np.lexsort((numbers, turns))])

    def _places(self, turn: int) -> Numbers:
        """For each row, the place in `_two_rounds` of the first column that gives it at least this turn."""
        return np.asarray(np.searchsorted(self._two_rounds, -self._of_rows % self._shards + turn))
