"""Writes a dataset of a merged file a block of points at a time, since each call to HDF5 is slow."""

import math
from typing import Any

import h5py
import numpy as np

# A block's values take a megabyte. The limit in points keeps a block of texts to about a megabyte too.
_BLOCK_VALUES = 2**17
_BLOCK_POINTS = 2048

# Where most of a dataset is padding, a chunk has about _SPARSE_CHUNK_VALUES values of each point. Chunks that no point
# reaches then take no space, and the padding within the others is compressed away.
_SPARSE_CHUNK_VALUES = 256


def block_shape(grid_shape: tuple[int, ...], own_shape: tuple[int, ...]) -> tuple[int, ...]:
    """Choose a box of the grid whose points have consecutive numbers, and whose values fit into one block."""
    room = min(_BLOCK_POINTS, max(1, _BLOCK_VALUES // max(1, math.prod(own_shape))))
    box: list[int] = []
    for length in reversed(grid_shape):
        box.insert(0, _even_part(length, room))
        room = max(1, room // length)
    return tuple(box)


def storage_options(box: tuple[int, ...], own_shape: tuple[int, ...], is_sparse: bool) -> dict[str, Any]:
    """Return h5py's options for a dataset of numbers. No chunk spans two blocks, so each is written once."""
    options: dict[str, Any] = {"fillvalue": np.nan}
    if math.prod(own_shape):
        most_values = _SPARSE_CHUNK_VALUES if is_sparse else _BLOCK_VALUES
        rows = [_even_part(count, max(1, most_values // math.prod(own_shape[1:]))) for count in own_shape[:1]]
        options |= {"chunks": (*box, *rows, *own_shape[1:]), "rdcc_nbytes": 1}  # a cache would only take memory
        if is_sparse and own_shape:
            options |= {"compression": "gzip", "compression_opts": 1}
    return options


def _even_part(length: int, most: int) -> int:
    """Return the size of the fewest parts of at most `most` that cover `length`, made as equal as can be."""
    return math.ceil(length / math.ceil(length / most))


class BlockWriter:
    """Takes the values of points in rising order. `box` is the shape of a block over the scan's axes."""

    def __init__(self, dataset: h5py.Dataset, box: tuple[int, ...]) -> None:
        self._dataset, self._box = dataset, box
        self._grid_shape, own_shape = dataset.shape[: len(box)], dataset.shape[len(box) :]
        self.is_text = dataset.dtype.kind == "O"
        self._padding = "" if self.is_text else np.nan
        self._values = np.full((math.prod(box), *own_shape), self._padding, object if self.is_text else float)
        self._points = range(0)
        self._where: tuple[slice, ...] = ()
        self._reach = (0,) * len(own_shape)

    def put(self, point: int, values: Any) -> None:
        """Take a single value, or an array that may be shorter than the dataset along each of its dimensions."""
        if point not in self._points:
            self.flush()
            self._move_to(point)
        if self._reach:
            self._reach = tuple(map(max, self._reach, values.shape))
            self._values[point - self._points.start][tuple(map(slice, values.shape))] = values
        else:
            self._values[point - self._points.start] = values

    def flush(self) -> None:
        """Write the block in hand, as far as its longest arrays reach."""
        reached = tuple(map(slice, self._reach))
        block = self._values[: len(self._points), *reached]
        if block.size:
            box = tuple(part.stop - part.start for part in self._where)
            self._dataset[*self._where, *reached] = block.reshape(box + self._reach)
            block[...] = self._padding
        self._points, self._reach = range(0), (0,) * len(self._reach)

    def _move_to(self, point: int) -> None:
        position = np.unravel_index(point, self._grid_shape)
        corner = [int(index) // side * side for index, side in zip(position, self._box, strict=True)]
        ends = np.minimum(np.add(corner, self._box), self._grid_shape).tolist()
        self._where = tuple(map(slice, corner, ends))
        first = int(np.ravel_multi_index(corner, self._grid_shape))
        self._points = range(first, first + math.prod(part.stop - part.start for part in self._where))
