"""A journal holds the records that one invocation of a scan computed. None is reopened, so no file needs a lock.

Its frames are a header, templates and records. A record's key is its point. Records repeat the same names and texts,
so the first of each kind leaves its line of JSON as a template, and zlib compresses the lines with that as its
dictionary. A record's data are then a zero byte, the template's number (uint32), the zlib stream and whatever was left
uncompressed. A record that starts with "{" is not compressed at all, as in format 1.
"""

import json
import struct
import zlib
from collections.abc import Callable, Hashable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from slsim.batch.journal.frames import FrameWriter, frames_from, read_frames
from slsim.batch.journal.record import Record, count_values
from slsim.errors import InputError

_HEADER_KEY = -1
_FIRST_TEMPLATE_KEY = -2  # the others count downwards
_TEMPLATE_NUMBER = struct.Struct("<xI")


class JournalWriter:
    """Starts a journal of the scan with this `identity`. `origin` is the provenance of the invocation."""

    def __init__(self, path: Path, identity: str, origin: dict[str, Any]) -> None:
        self._frames = FrameWriter(path)
        self._frames.append(_HEADER_KEY, json.dumps({"identity": identity, "origin": origin}).encode())
        self._templates: dict[Hashable, tuple[int, bytes]] = {}

    def append(self, record: Record) -> None:
        line, arrays = record.encode()
        kind = (record.status, len(record.warnings), *record.summary, *record.variables)
        if kind not in self._templates:
            self._frames.append(_FIRST_TEMPLATE_KEY - len(self._templates), line)
            self._templates[kind] = len(self._templates), line
        number, template = self._templates[kind]
        # Computed numbers hardly shrink, so compressing the arrays is worth its time only if most is padding.
        values = [each.values for each in record.variables.values()]
        padded = 2 * sum(map(count_values, values)) < sum(each.size for each in values)
        compressed, plain = (line + arrays, b"") if padded else (line, arrays)
        stream = zlib.compressobj(wbits=13, memLevel=5, zdict=template)  # with small tables it starts sooner
        parts = _TEMPLATE_NUMBER.pack(number), stream.compress(compressed), stream.flush(), plain
        self._frames.append(record.point, b"".join(parts))

    def close(self) -> None:
        self._frames.close()


class JournalReader:
    """Reads a journal of the scan with this `identity`. `origin` is None if its header was never written whole."""

    def __init__(self, path: Path, identity: str) -> None:
        self.path = path
        self.origin: dict[str, Any] | None = None
        self._templates: dict[int, bytes] = {}
        if frame := next(read_frames(path, lambda key: key == _HEADER_KEY), None):
            header = json.loads(frame.data)
            if header["identity"] != identity:
                raise InputError(f"{path} belongs to another scan. Move it out of this folder.")
            self.origin = header["origin"]

    def records(self, wanted: Callable[[int], bool] = lambda point: True) -> Iterator[tuple[int, Record]]:
        """Yield the offset and the record of each intact frame of a wanted point."""
        for key, data, offset in read_frames(self.path, lambda key: wanted(key) if key >= 0 else key != _HEADER_KEY):
            if key < 0:
                self._templates[_FIRST_TEMPLATE_KEY - key] = data
            elif record := self._decode(data):
                yield offset, record

    def read_again(self, file: BinaryIO, offset: int) -> Record:
        """Read a record that `records` has yielded, from this journal opened as `file`."""
        frame = next(frames_from(file, offset), None)
        if frame and frame.offset == offset and (record := self._decode(frame.data)):
            return record
        raise InputError(f"{self.path} was changed while it was being read. Run the command again.")

    def _decode(self, data: bytes) -> Record | None:
        """A record whose template is damaged is lost, and its point runs again."""
        if data.startswith(b"{"):
            return Record.decode(data)
        template = self._templates.get(_TEMPLATE_NUMBER.unpack_from(data)[0])
        if template is None:
            return None
        stream = zlib.decompressobj(zdict=template)
        return Record.decode(stream.decompress(memoryview(data)[_TEMPLATE_NUMBER.size :]) + stream.unused_data)
