"""An append-only file of checksummed frames, which stays readable wherever its writer is cut off.

A line with the format's number comes first. Each frame then has a key (int64), the length of its data (uint64), the
data's CRC-32, the CRC-32 of those three, and the data.
"""

import os
import struct
import time
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from slsim.errors import InputError

_FAMILY = b"slsim journal "
_SIGNATURES = (_FAMILY + b"1\n", _FAMILY + b"2\n")  # the last is the one that is written
_FIELDS = struct.Struct("<qQI")
_HEAD_SIZE = _FIELDS.size + 4
_SYNC_INTERVAL_S = 1.0  # the most that a power cut may cost


class Frame(NamedTuple):
    key: int
    data: bytes
    offset: int


class FrameWriter:
    """Writes a new file. After an OSError the last frame may be torn, so append nothing more."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("xb")
        self._file.write(_SIGNATURES[-1])
        self._synced = -_SYNC_INTERVAL_S

    def append(self, key: int, data: bytes) -> None:
        self._file.write(_with_checksum(_FIELDS.pack(key, len(data), zlib.crc32(data))))
        self._file.write(data)
        self._file.flush()
        if time.monotonic() - self._synced >= _SYNC_INTERVAL_S:
            self._sync()

    def close(self) -> None:
        with self._file:
            self._sync()

    def _sync(self) -> None:
        os.fsync(self._file.fileno())
        self._synced = time.monotonic()


def read_frames(path: Path, wanted: Callable[[int], bool]) -> Iterator[Frame]:
    """Yield each intact frame whose key is wanted. The data of the others are not read."""
    with path.open("rb") as file:
        if _has_signature(file, path):
            yield from frames_from(file, file.tell(), wanted)


def frames_from(file: BinaryIO, offset: int, wanted: Callable[[int], bool] = lambda key: True) -> Iterator[Frame]:
    """Do the same from a frame's offset on, in an open file."""
    file.seek(offset)
    while len(head := file.read(_HEAD_SIZE)) == _HEAD_SIZE and head == _with_checksum(head[: _FIELDS.size]):
        key, length, checksum = _FIELDS.unpack_from(head)
        if not wanted(key):
            file.seek(length, os.SEEK_CUR)
        elif len(data := file.read(length)) == length and zlib.crc32(data) == checksum:
            yield Frame(key, data, offset)
        offset += _HEAD_SIZE + length


def _with_checksum(fields: bytes) -> bytes:
    return fields + zlib.crc32(fields).to_bytes(4, "little")


def _has_signature(file: BinaryIO, path: Path) -> bool:
    """A file whose beginning never reached the disk has none, and counts as empty."""
    signature = file.readline(64)
    if signature not in _SIGNATURES and signature.startswith(_FAMILY) and signature.endswith(b"\n"):
        raise InputError(f"{path} was written in a newer format. Upgrade slsim to read it.")
    return signature in _SIGNATURES
