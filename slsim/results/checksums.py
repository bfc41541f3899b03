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


def seal(file: h5py.File) -> None:
    """Record the checksums of all text. It is the last thing that is written to a file."""
    sums = {name: _crc(value) for name, value in file.attrs.items() if isinstance(value, str)}
    file.attrs[ATTRIBUTE] = json.dumps(
        sums | {_label(each): _text_crc(each) for each in _arrays(file) if _is_text(each)}
    )


def check_attributes(file: h5py.File) -> None:
    """Raise ValueError if the text of a root attribute is damaged."""
    sums = _recorded(file)
    # Attributes are listed in the order of writing, so one that a user has edited on purpose comes after ours.
    for name in takewhile(lambda name: name != ATTRIBUTE, file.attrs) if sums else ():
        if name in sums and _crc(file.attrs[name]) != sums[name]:
            raise ValueError(f"the attribute `{name}` fails its checksum")


def check_arrays(file: h5py.File) -> None:
    """Read every protected array, a block at a time, and raise ValueError if one is damaged."""
    sums = _recorded(file)
    for dataset in _arrays(file):
        try:
            if dataset.fletcher32:
                _read_through(dataset)
            elif _label(dataset) in sums and _text_crc(dataset) != sums[_label(dataset)]:
                raise OSError
        except OSError as error:
            if error.errno:  # from the system
                raise
            raise ValueError(f"the array `{dataset.name[1:]}` fails its checksum") from error


def blocks(shape: tuple[int, ...], values: int) -> Iterator[tuple[slice, ...]]:
    """Cover `shape` with boxes of at most so many values, the last dimension running fastest."""
    if not shape:
        yield ()
        return
    step = _box(shape, values)[0]
    for start in range(0, shape[0], step):
        for rest in blocks(shape[1:], values):
            yield (slice(start, min(start + step, shape[0])), *rest)


def _box(shape: tuple[int, ...], values: int) -> tuple[int, ...]:
    """Give the largest box of at most so many values that is contiguous in an array of this shape."""
    return tuple(max(1, min(size, values // max(math.prod(shape[axis + 1 :]), 1))) for axis, size in enumerate(shape))


def _read_through(dataset: h5py.Dataset) -> None:
    for block in blocks(dataset.shape, _BLOCK_VALUES):
        dataset[block]


def _recorded(file: h5py.File) -> dict[str, int]:
    """A file of release 0.1.0 has none."""
    return dict(json.loads(file.attrs.get(ATTRIBUTE, "{}")))


def _arrays(file: h5py.File) -> Iterator[h5py.Dataset]:
    return (item for name in file if isinstance(item := file[name], h5py.Dataset))


def _is_text(dataset: h5py.Dataset) -> bool:
    return h5py.check_string_dtype(dataset.dtype) is not None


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
