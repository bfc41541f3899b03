"""The state of an unfinished run, kept in a folder beside its output, since HDF5 does not survive being killed.

The folder holds one file of raw rows per stream, and a checkpoint that says how many of those rows count.
docs/development/checkpoints.md lists what is in it.
"""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from slsim.errors import InputError
from slsim.results.arrays import array_bytes, array_types, read_arrays
from slsim.results.atomic import remove_leftovers, replacing
from slsim.results.resume.rows import SavedRows
from slsim.results.resume.upgrade import upgraded
from slsim.solvers.snapshot import Snapshot
from slsim.version import __version__

_MAGIC = b"slsim-checkpoint"
_FORMAT = 4


@dataclass(frozen=True)
class Checkpoint:
    """All that a run needs to go on. `versions` are the releases of slsim that have worked on it."""

    command: str
    config: str
    config_hash: str
    progress: float
    wall_time_s: float
    versions: list[str]
    streams: dict[str, SavedRows]
    snapshot: Snapshot = field(repr=False)
    inputs: dict[str, str] = field(default_factory=dict)
    """The digest of each file that the run reads, by config key. Release 0.1.0 kept none."""
    corrections: list[str] = field(default_factory=list)
    """The warnings about what releases before the last one got wrong in their part of the work."""


def sidecar_folder(output: Path) -> Path:
    return output.with_name(f"{output.name}.resume")


def rows_file(output: Path, stream: str) -> Path:
    return sidecar_folder(output) / f"{stream}.rows"


def write_checkpoint(output: Path, checkpoint: Checkpoint) -> None:
    """One line with format, version and checksum; one line of JSON; then the bytes of the snapshot's arrays.

    They are not copied on the way: there may be tens of megabytes, and two seconds to stop in.
    """
    facts = {item.name: getattr(checkpoint, item.name) for item in fields(checkpoint)}
    facts["snapshot"] = array_types(checkpoint.snapshot)
    parts = [memoryview(json.dumps(facts).encode() + b"\n"), *array_bytes(checkpoint.snapshot.values())]
    with replacing(_checkpoint_file(output)) as temporary, temporary.open("wb") as file:
        file.write(b"%s %d %s %s\n" % (_MAGIC, _FORMAT, __version__.encode(), _digest(parts)))
        file.writelines(parts)


def read_checkpoint(output: Path) -> Checkpoint | None:
    """None if there is none; InputError if there is one that cannot be used."""
    path = _checkpoint_file(output)
    try:
        with path.open("rb") as file:
            first_line, text, packed = file.readline(), file.readline(), file.read()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    words = first_line.split()
    if words[:1] == [_MAGIC] and len(words) > 2 and words[1].isdigit() and int(words[1]) > _FORMAT:
        raise InputError(
            f"{path} has the newer format {int(words[1])}, from slsim {words[2].decode(errors='replace')}. "
            f"This is slsim {__version__}, which reads up to format {_FORMAT}: upgrade it."
        )
    if words[:1] == [_MAGIC] and words[3:] == [_digest([text, packed])]:
        with suppress(AttributeError, KeyError, TypeError, ValueError):
            return _unpack(int(words[1]), json.loads(text), packed)
    raise InputError(f"{path} is truncated or damaged.")


def checkpoint_stamp(output: Path) -> bytes:
    """Changes with every checkpoint; empty if there is none."""
    try:
        with _checkpoint_file(output).open("rb") as file:
            return file.readline()
    except FileNotFoundError:
        return b""


def remove_sidecar(output: Path) -> None:
    """The checkpoint goes first, so that it never points at missing rows. Files that are not ours stay."""
    folder = sidecar_folder(output)
    if not folder.is_dir():
        return
    _checkpoint_file(output).unlink(missing_ok=True)
    remove_leftovers(_checkpoint_file(output))
    for rows in folder.glob("*.rows"):
        rows.unlink(missing_ok=True)
    with suppress(OSError):
        folder.rmdir()


def _checkpoint_file(output: Path) -> Path:
    return sidecar_folder(output) / "checkpoint"


def _unpack(file_format: int, facts: dict[str, Any], packed: bytes) -> Checkpoint:
    facts = upgraded(file_format, facts | {"snapshot": read_arrays(facts["snapshot"], packed)})
    return Checkpoint(**{item.name: facts[item.name] for item in fields(Checkpoint) if item.name in facts})


def _digest(parts: Iterable[bytes | memoryview]) -> bytes:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return digest.hexdigest().encode()
