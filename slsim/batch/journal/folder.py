"""A scan's folder: what is being scanned, and a journal for each invocation that computed something."""

import hashlib
import json
import os
import re
import tomllib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from slsim.batch.grid import Grid, Shard
from slsim.batch.journal.file import JournalReader, JournalWriter
from slsim.batch.journal.record import Record
from slsim.commands import Command
from slsim.config import config_hash, parse_document, resolve
from slsim.config.schema.keys import KEYS
from slsim.errors import InputError
from slsim.results.atomic import check_writable, replacing
from slsim.results.corrections import corrections
from slsim.runs.identity import changed_keys

Keep = Literal["all", "summary"]

_FORMAT_VERSION = 2
_MANIFEST = "scan.json"
_CONFIG = "scanned.toml"


@dataclass(frozen=True)
class Scan:
    """What is scanned. Two scans with the same `identity` give the same results, and each journal names its scan's.

    `config` is TOML with the defaults filled in and the values of each axis listed; `config_original` is the user's.
    `input_digests` are those of the files that the points read. A folder of format 1 does not list them.
    """

    command: Command
    config: str
    config_original: str
    identity: str
    keep: Keep = "all"
    input_digests: list[str] | None = None

    def identity_by_text(self) -> str:
        """Hash the values of the config's text, less the defaults."""
        tables = tomllib.loads(self.config)
        axes = tables.pop("scan")
        values = {f"{table}.{name}": value for table, content in tables.items() for name, value in content.items()}
        meaning = {key: value for key, value in values.items() if key not in KEYS or value != KEYS[key].field.default}
        described = [self.command, meaning, list(axes.items()), self.input_digests]
        if self.keep != "all":
            described.append(self.keep)
        return hashlib.sha256(json.dumps(described, sort_keys=True).encode()).hexdigest()

    def identity_by_points(self) -> str:
        """Hash the config of every point, as releases 0.3 and 0.4 did. That is slow for a large scan."""
        combined, grid = 0, self.grid
        for point, own_hash in enumerate(self._config_hashes(range(grid.size))):
            combined ^= int(hashlib.sha256(f"{point} {own_hash}".encode()).hexdigest(), 16)
        described = [combined, list(grid.axes.items()), grid.followed, sorted(self.input_digests or ()), self.keep]
        return hashlib.sha256(json.dumps(described).encode()).hexdigest()

    def has_the_points_of(self, other: "Scan") -> bool:
        """Tell whether both give the same results, however their configs are spelled and whatever release made them."""
        if self.identity == other.identity:
            return True
        if self._outline() != other._outline():
            return False
        sample = self.grid.sample.tolist()
        return list(self._config_hashes(sample)) == list(other._config_hashes(sample))

    def _outline(self) -> tuple[Any, ...]:
        files = None if self.input_digests is None else sorted(self.input_digests)
        return self.command, self.keep, list(self.grid.axes.items()), self.grid.followed, files

    def _config_hashes(self, points: Iterable[int]) -> Iterator[str]:
        document = parse_document(self.config)
        return (config_hash(resolve(document, self.command, self.grid.changes(at)), self.command) for at in points)

    @cached_property
    def grid(self) -> Grid:
        axes = tomllib.loads(self.config)["scan"]
        followed = next((key for key, axis in axes.items() if isinstance(axis, dict)), None)
        return Grid({key: tuple(axis["values"] if key == followed else axis) for key, axis in axes.items()}, followed)


@dataclass(frozen=True)
class Folder:
    """The folder of a scan. Any number of processes may add journals to it at once."""

    path: Path
    scan: Scan

    @property
    def config_path(self) -> Path:
        """A copy of the config that stays as it is while jobs wait in a queue."""
        return self.path / _CONFIG

    @property
    def merged_path(self) -> Path:
        return self.path / "merged.h5"

    def holds(self, file: Path) -> bool:
        """Tell whether the scan needs this file."""
        own_files = (self.path / _MANIFEST, self.config_path, *self.path.glob("*.journal"))
        return file.resolve() in {own.resolve() for own in own_files}

    def new_journal(self, shard: Shard, origin: dict[str, Any]) -> JournalWriter:
        path = self.path / f"shard-{shard.index}-of-{shard.count}-{os.urandom(6).hex()}.journal"
        return JournalWriter(path, self.scan.identity, origin)

    def journals(self, shard: Shard | None = None) -> list[JournalReader]:
        """Return the journals that have a header. Raises InputError if one belongs to another scan.

        With a `shard`, the journals of the other shards of the same division stay closed: they hold none of its points.
        """
        names = (path.name for path in self.path.glob("*.journal"))
        if shard:
            of_another_shard = re.compile(rf"shard-(?!{shard.index}-)\d+-of-{shard.count}-")
            names = (name for name in names if not of_another_shard.match(name))
        readers = (JournalReader(self.path / name, self.scan.identity) for name in sorted(names))
        return [reader for reader in readers if reader.origin is not None]

    def records(
        self, wanted: Callable[[int], bool] = lambda point: True, shard: Shard | None = None
    ) -> Iterator[Record]:
        """Yield every intact record of the wanted points, which all belong to `shard`. A point may have several."""
        return (record for journal in self.journals(shard) for _, record in journal.records(wanted))


def release_warnings(scan: Scan, origins: Iterable[dict[str, Any]]) -> list[str]:
    """Warn if the journals with these origins are of several releases, or of one whose numbers were corrected since."""
    releases = sorted({origin["slsim_version"] for origin in origins})
    mixed = [f"The points come from several versions of slsim: {', '.join(releases)}."] if len(releases) > 1 else []
    return [*corrections(releases, scan.config, stored_share=float(scan.keep == "all")), *mixed]


def open_folder(path: Path) -> Folder:
    """Open the folder of an existing scan, or raise InputError."""
    manifest = path / _MANIFEST
    try:
        fields = json.loads(manifest.read_bytes())
        if fields["format_version"] > _FORMAT_VERSION:
            raise InputError(f"{path} was written in a newer format. Upgrade slsim to read it.")
        scan = Scan(**fields["scan"])
        if not scan.grid.size:
            raise ValueError
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path} is not a folder that `slsim scan` wrote: there is no {manifest}.") from None
    except OSError as error:
        raise InputError(f"cannot read {manifest}: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{manifest} is truncated, or not slsim's. If this is a scan's folder, delete that file and repeat "
            "the `slsim scan` command: the points that are done are kept."
        ) from None
    return Folder(path, scan)


def check_folder(path: Path, scan: Scan) -> Scan:
    """Give the scan with the identity by which this folder knows it. Raises InputError if it holds another scan."""
    if not (path / _MANIFEST).exists():
        with suppress(InputError):
            Folder(path, scan).journals()
            return scan
        former = replace(scan, identity=scan.identity_by_points())
        Folder(path, former).journals()
        return former
    found = open_folder(path)
    if not scan.has_the_points_of(found.scan):
        raise InputError(
            f"{path} belongs to a different config ({_difference(found.scan, scan)}). "
            f"Choose another folder with -o; the config of this one is {found.config_path}."
        )
    return replace(scan, identity=found.scan.identity)


def claim_folder(path: Path, scan: Scan) -> Folder:
    """Make the folder this scan's, unless it is another's. Any number of processes may do so at once."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        check_writable(path / _MANIFEST)
        scan = check_folder(path, scan)
        _create(path / _MANIFEST, json.dumps({"format_version": _FORMAT_VERSION, "scan": asdict(scan)}, indent=1))
        folder = Folder(path, check_folder(path, scan))  # another process may have come first
        _create(folder.config_path, scan.config)
    except FileExistsError:
        raise InputError(f"{path} is a file. A scan needs a folder: choose another name with -o.") from None
    except OSError as error:
        raise InputError(f"cannot write to {path}: {error.strerror}.") from None
    return folder


def _create(path: Path, text: str) -> None:
    """Write a file unless it exists. Of several writers the first wins, since a hard link is atomic even on NFS."""
    if path.exists():
        return
    draft = path.with_name(f".{path.name}.{os.urandom(6).hex()}")
    try:
        with replacing(draft) as temporary:
            temporary.write_bytes(text.encode())
        with suppress(OSError):
            os.link(draft, path)
        if not path.exists():  # a file system without hard links
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _difference(old: Scan, new: Scan) -> str:
    if old.command != new.command:
        return f"it is a scan of `{old.command}`"
    if old.keep != new.keep:
        return f"it was begun with --keep {old.keep}, and goes on only with that"
    otherwise = "its order of axes differs, or a file that it reads, such as its initial field"
    return changed_keys(old.config, new.config, otherwise)
