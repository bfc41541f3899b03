"""Checksums, so that a damaged result file is an error and not a wrong number.

Arrays of numbers have HDF5's Fletcher-32 filter, which every HDF5 and netCDF-4 reader checks. HDF5 cannot filter text
of variable length, so the CRC-32 of each text array and each root attribute stands in the root attribute `checksums`.
"""

import io
import json
import math
import struct
import zlib
from collections.abc import Iterator
from itertools import takewhile
from typing import Any

import h5py

from slsim.results.hdf5.reading import is_text, root_datasets

ATTRIBUTE = "checksums"

LIBRARY_VERSIONS = ("v110", "v110")
"""The first format in which HDF5 also checks the index that locates the chunks of an array."""

# Changing one value means checking its whole chunk anew, as a merge does for every point. So chunks are as small as
# they can be without making a large array slow to read.
_CHUNKS_WANTED = 4096
_CHUNK_VALUES = (2**10, 2**16)
_BLOCK_VALUES = 2**18

# HDF5 keeps text in "global heap collections". The collection and each object in it have a header of 16 bytes.
_HEAP_SIGNATURE = b"GCOL\x01\0\0\0"
_HEAP_HEADER = struct.Struct("<H6xQ")  # the object's number, which is 0 for free space, and its size


class HeapCheckingFile(io.FileIO):
    """A file for HDF5 to read. It refuses a heap of text with a damaged size, on which HDF5 would loop for ever."""

    def readinto(self, buffer: Any, /) -> int:
        count = super().readinto(buffer) or 0
        start = bytes(memoryview(buffer)[: min(count, _HEAP_HEADER.size)])
        if len(start) == _HEAP_HEADER.size and start.startswith(_HEAP_SIGNATURE):
            here = self.tell()
            size = min(_HEAP_HEADER.unpack(start)[1], self.seek(0, io.SEEK_END))
            self.seek(here - count)
            _check_heap(self.read(size))
            self.seek(here)
        return count


def _check_heap(heap: bytes) -> None:
    place = _HEAP_HEADER.size
    while place + _HEAP_HEADER.size <= len(heap):
        number, size = _HEAP_HEADER.unpack_from(heap, place)
        # Free space counts its own header. An object does not, and is padded to a multiple of 8 bytes.
        step = _HEAP_HEADER.size + -(-size // 8) * 8 if number else size
        if not 0 < step <= len(heap) - place:
            raise ValueError("a block of text has an impossible size")
        place += step


def filter_options(shape: tuple[int, ...]) -> dict[str, Any]:
    """Give the options of `create_dataset` that protect an array of numbers. One without values or axes can't be."""
    if not shape or 0 in shape:
        return {}
    fewest, most = _CHUNK_VALUES
    return {"fletcher32": True, "chunks": _box(shape, min(max(math.prod(shape) // _CHUNKS_WANTED, fewest), most))}


class ChangedTextError(Exception):
    """A text, which the message names, is not what slsim wrote. Damage and an edit look the same."""


def seal(file: h5py.File) -> None:
    """Record the checksums of all text. It is the last thing that is written to a file."""
    sums = {name: _crc(value) for name, value in file.attrs.items() if isinstance(value, str)}
    file.attrs[ATTRIBUTE] = json.dumps(
        sums | {_label(each): _text_crc(each) for each in root_datasets(file).values() if is_text(each)}
    )


def check_attributes(attributes: dict[str, Any]) -> list[str]:
    """Check the root attributes, given in the file's order, and name those that were plainly edited on purpose.

    HDF5 lists an edited attribute after the checksums, and all others before. A copy may list them in any order, and
    then nothing tells an edit from damage.
    """
    sums = _recorded(attributes)
    changed = [name for name, value in attributes.items() if name in sums and _crc(str(value)) != sums[name]]
    before = set(takewhile(lambda name: name != ATTRIBUTE, attributes))
    has_our_order = before and before.issuperset(attributes.keys() & sums.keys() - set(changed))
    for name in changed:
        if name in before or not has_our_order:
            raise ChangedTextError(f"the attribute `{name}`")
    return changed


def check_array(dataset: h5py.Dataset, attributes: dict[str, Any]) -> None:
    """Read an array a block at a time, if it is protected. `attributes` are those of the file's root."""
    try:
        if is_text(dataset):
            recorded = _recorded(attributes).get(_label(dataset))
            if recorded is not None and _text_crc(dataset) != recorded:
                raise ChangedTextError(f"the array `{dataset.name[1:]}`")
        elif dataset.fletcher32:
            _read_through(dataset)
    except OSError as error:
        if error.errno:  # from the system
            raise
        raise ValueError(f"the array `{dataset.name[1:]}` fails its checksum") from error


def blocks(shape: tuple[int, ...], values: int) -> Iterator[tuple[slice, ...]]:
    """Cover `shape` with boxes of at most `values` elements each, the last dimension running fastest."""
    if not shape:
        yield ()
        return
    step = _box(shape, values)[0]
    for start in range(0, shape[0], step):
        for rest in blocks(shape[1:], values):
            yield (slice(start, min(start + step, shape[0])), *rest)


def _box(shape: tuple[int, ...], values: int) -> tuple[int, ...]:
    """Give the largest box of at most `values` elements that is contiguous in an array of the given `shape`."""
    return tuple(max(1, min(size, values // max(math.prod(shape[axis + 1 :]), 1))) for axis, size in enumerate(shape))


def _read_through(dataset: h5py.Dataset) -> None:
    for block in blocks(dataset.shape, _BLOCK_VALUES):
        dataset[block]


def _recorded(attributes: dict[str, Any]) -> dict[str, int]:
    """A file of release 0.1.0 has none."""
    return dict(json.loads(attributes.get(ATTRIBUTE, "{}")))


def _label(dataset: h5py.Dataset) -> str:
    """The shape is part of it, so that a slice which another program saved does not count as damaged."""
    return f"{dataset.name}{list(dataset.shape)}"


def _crc(text: str) -> int:
    return zlib.crc32(text.encode(errors="surrogateescape"))


def _text_crc(dataset: h5py.Dataset) -> int:
    crc = 0
    for block in blocks(dataset.shape, _CHUNK_VALUES[0]):
        for text in dataset[(*block, ...)].flat:
            crc = zlib.crc32(text + b"\0", crc)
    return crc
