"""The rows of one stream: the latest in memory, the earlier ones in a raw file."""

import os
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from slsim.errors import InputError
from slsim.results.quantities import Columns, as_rows, row_dtype

_BLOCK_BYTES = 2**21


Layout = list[list[Any]]
"""The name, dtype, shape and units of each column of a row."""


class SavedRows(TypedDict):
    """What counts of a stream's file: its parts, each as [layout, bytes], and the CRC-32 of them all.

    There are several parts only after a release that added a column has gone on with the run.
    """

    parts: list[list[Any]]
    checksum: int


class RowLog:
    """Keeps the rows of a stream. Whatever follows the saved rows in the file is overwritten.

    Raises ValueError if saved rows have a column that `columns` lacks, or holds in another shape or unit.
    """

    def __init__(self, path: Path, columns: Columns, saved: SavedRows | None = None) -> None:
        self.path, self.columns, self.dtype = path, columns, row_dtype(columns)
        self.pending = bytearray()
        self._layout: Layout = [
            [name, self.dtype[name].base.str, list(c.shape), c.units] for name, c in columns.items()
        ]
        self._parts = [list(part) for part in saved["parts"]] if saved else []
        self._checksum = saved["checksum"] if saved else 0
        if any(column not in self._layout for layout, _ in self._parts for column in layout):
            raise ValueError("its rows have other columns")
        if not self._parts or self._parts[-1][0] != self._layout:
            self._parts.append([self._layout, 0])

    @property
    def saved(self) -> SavedRows:
        return {"parts": self._parts, "checksum": self._checksum}

    @property
    def total_bytes(self) -> int:
        return self._saved_bytes + len(self.pending)

    @property
    def count(self) -> int:
        return sum(count for _, _, count in self._stored()) + len(self.pending) // self.dtype.itemsize

    def append(self, rows: NDArray[Any]) -> None:
        if rows.dtype != self.dtype:
            raise TypeError(f"rows of type {rows.dtype} do not fit the columns of {self.path.stem}")
        self.pending += rows.tobytes()

    def save(self) -> None:
        """Move the pending rows to the disk. After an error it can be called again."""
        if not self.pending:
            return
        with self.path.open("r+b" if self._saved_bytes else "wb") as file:
            file.seek(self._saved_bytes)
            file.write(self.pending)
            file.flush()
            os.fsync(file.fileno())
        self._parts[-1][1] += len(self.pending)
        self._checksum = zlib.crc32(self.pending, self._checksum)
        self.pending = bytearray()

    def blocks(self) -> Iterator[NDArray[Any]]:
        """All rows, in pieces of bounded size. Raises InputError, at the latest after the last, if any is damaged."""
        checksum = 0
        for offset, dtype, count in self._stored():
            at_once = max(1, _BLOCK_BYTES // dtype.itemsize)
            for first in range(0, count, at_once):
                block = self._read(offset + first * dtype.itemsize, min(at_once, count - first) * dtype.itemsize)
                checksum = zlib.crc32(block, checksum)
                yield self._filled_in(np.frombuffer(block, dtype))
        if checksum != self._checksum:
            raise self._damaged()
        yield np.frombuffer(self.pending, self.dtype)

    def pick(self, indices: range) -> NDArray[Any]:
        """Read some rows, and not the others."""
        picked, first = [], 0
        for offset, dtype, count in self._stored():
            starts = [offset + (index - first) * dtype.itemsize for index in indices if first <= index < first + count]
            data = b"".join(self._read(start, dtype.itemsize) for start in starts)
            picked.append(self._filled_in(np.frombuffer(data, dtype)))
            first += count
        pending = np.frombuffer(self.pending, self.dtype)[[index - first for index in indices if index >= first]]
        return np.concatenate([*picked, pending])

    @property
    def _saved_bytes(self) -> int:
        return sum(size for _, size in self._parts)

    def _stored(self) -> Iterator[tuple[int, np.dtype[Any], int]]:
        """Give each part's place in the file, the type of its rows and their number."""
        offset = 0
        for layout, size in self._parts:
            dtype = np.dtype([(name, kind, tuple(shape)) for name, kind, shape, _ in layout])
            yield offset, dtype, size // dtype.itemsize
            offset += size

    def _filled_in(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Give rows of an earlier release the columns that were added since."""
        if rows.dtype == self.dtype:
            return rows
        old = {name: rows[name] for name in rows.dtype.names or ()}
        added = {name: column.for_old_rows(rows) for name, column in self.columns.items() if name not in old}
        return as_rows(self.columns, old | added, len(rows))

    def _read(self, start: int, size: int) -> bytes:
        try:
            with self.path.open("rb") as file:
                file.seek(start)
                data = file.read(size)
        except FileNotFoundError:
            raise self._damaged() from None
        if len(data) != size:
            raise self._damaged()
        return data

    def _damaged(self) -> InputError:
        return InputError(f"{self.path} is missing, truncated or damaged. To start over, use --force without --resume.")
