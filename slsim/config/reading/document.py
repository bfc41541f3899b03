"""A config as it was written, with --set applied: its keys known and spelled one way, its values not yet checked."""

import os
import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from slsim.config import limits
from slsim.config.assignments import UNREADABLE, Assignment, Problem, flatten, split_axis
from slsim.config.schema import Config
from slsim.config.schema.defaults import forget_marked_defaults
from slsim.config.schema.keys import AXIS_PARTS, TABLES, Key, find_key, put
from slsim.config.text import plain_characters, plain_toml, read_text
from slsim.errors import InputError

ConfigLike = str | os.PathLike[str] | Config | Mapping[str, Any]


@dataclass(frozen=True)
class Document:
    """A config that has been read. `data` holds its values by table, and `overridden` the keys that --set gave.

    `problems` wait for `resolve` or `scan_axes`, which report them together with those of the values.
    """

    path: Path | None
    text: str
    data: dict[str, Any]
    overridden: set[str] = field(default_factory=set)
    problems: list[Problem] = field(default_factory=list)
    folder: Path = Path()
    warnings: tuple[str, ...] = ()
    overridden_by: str = "--set"


def as_document(config: ConfigLike) -> Document:
    """Read a path, a Config or nested dicts, so that all three go through the same checks."""
    if isinstance(config, str | os.PathLike):
        return read_document(Path(config))
    warnings = config._remarks.warnings if isinstance(config, Config) else ()
    if isinstance(config, Config):
        config = config.model_dump(exclude_unset=True, warnings=False)
    if not isinstance(config, Mapping):
        raise InputError(f"a config is a path, a Config or nested dicts, not {type(config).__name__}.")
    document = Document(None, "", {}, warnings=warnings)
    _enter_file(document, (each for each in flatten("", config) if each.value is not None))
    return document


def with_changes(document: Document, changes: Mapping[str, Any]) -> Document:
    """Apply `changes` to a copy as --set would: a fixed key loses its scan axis, and "scan.KEY" gives it one."""
    changed = replace(
        document,
        data={
            table: {name: copy(each) if table == "scan" else each for name, each in values.items()}
            for table, values in document.data.items()
        },
        overridden=set(document.overridden),
        problems=list(document.problems),
        overridden_by="changes",
    )
    for name, value in dotted_changes(changes):
        _override(changed, name, value)
    return changed


def dotted_changes(changes: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Give each change by its dotted key, also where it was written as {"table": {"key": value}}."""
    if not isinstance(changes, Mapping):
        raise InputError('changes must be a dict from dotted keys to values, such as {"superlattice.wells": 40}.')
    for name, value in changes.items():
        if str(name).lower() in (*TABLES, "scan") and isinstance(value, Mapping):
            yield from ((f"{name}.{inner}", content) for inner, content in value.items())
        else:
            yield str(name), value


def read_document(path: Path | str, overrides: Sequence[str] = ()) -> Document:
    return parse_document(read_text(Path(path)), overrides, Path(path))


def parse_document(text: str, overrides: Sequence[str] = (), path: Path | None = None) -> Document:
    # A config from a pipe has no folder of its own.
    folder = path.parent if path and path.is_file() and str(path.parent) not in ("/dev", "/dev/fd") else Path()
    document = Document(path, text, {}, folder=folder.absolute())
    try:
        _enter_file(document, flatten("", tomllib.loads(plain_toml(text))))
    except (ValueError, RecursionError) as error:
        document.problems.append(Problem(f"this is not valid TOML: {error}."))
    if document.problems:
        from slsim.config.explain.syntax import read_by_line

        by_line = Document(path, text, {}, folder=document.folder)
        entries, problems = read_by_line(text)
        by_line.problems.extend(problems)
        _enter_file(by_line, entries)
        document = by_line if by_line.problems else document
    forget_marked_defaults(document.data, text)
    for override in overrides:
        _enter_override(document, override)
    return document


def _enter_file(document: Document, entries: Iterable[Assignment]) -> None:
    lines: dict[str, int] = {}
    for entry in entries:
        if len(document.problems) > limits.PROBLEMS_SHOWN:
            return
        key = find_key(entry.name)
        name = key.dotted if key else entry.name.lower()
        if name in lines and entry.value != {}:
            first = f", first on line {lines[name]}" if entry.line else ""
            message = f"{entry.name} is given twice{first}. Keep one of them."
            document.problems.append(Problem(message, line=entry.line))
        else:
            lines[name] = entry.line
            _enter(document, entry, from_set=False)


def _enter_override(document: Document, override: str) -> None:
    name, equals, written = override.partition("=")
    name = plain_characters(name).strip().replace('"', "").replace("'", "")
    if not (name and equals and written.strip()):
        message = f"{override!r} needs a key and a value, as in --set superlattice.wells=40."
        document.problems.append(Problem(message, "--set"))
        return
    try:
        value = _override_value(find_key(name), written.strip())
    except (ValueError, RecursionError):
        from slsim.config.explain.syntax import explain_text

        document.problems.append(Problem(explain_text(name, written.strip()), "--set"))
        value = UNREADABLE
    _override(document, name, value)


def _override(document: Document, name: str, value: Any) -> None:
    is_axis = name.lower().startswith("scan.")
    if key := find_key(name[5:] if is_axis else name):
        document.data.get("scan", {}).pop(key.dotted, None)  # a new axis replaces the old one, and so does a value
        if is_axis and value is None:
            return
        if not is_axis:
            put(document.data.get(key.table, {}), key, None)  # a new table of layers replaces the old one
    for entry in flatten(name, value):
        _enter(document, entry, from_set=True)


def _override_value(key: Key | None, written: str) -> Any:
    """The shell has taken the quotes off, so words and paths need none."""
    plain = plain_toml(written)
    if key and key.takes_path and key.takes_list and plain.startswith("["):
        with suppress(ValueError):  # the name of a file may start with a bracket too
            return tomllib.loads(f"value = {plain}")["value"]
    if key and (key.takes_path or key.scalar in (str, bool)):
        return plain[1:-1] if len(plain) > 1 and plain[0] == plain[-1] in "\"'" else written
    if plain.isalpha():
        return plain
    (value,) = tomllib.loads(f"value = {plain}").values()
    return value


def _enter(document: Document, entry: Assignment, from_set: bool) -> None:
    name, folder = entry.name.lower(), Path() if from_set else document.folder
    if (name in TABLES or name == "scan") and entry.value == {}:
        return
    stem, _, part = name.rpartition(".")
    if (key := find_key(stem)) and key.takes_range:
        before = document.data.get(key.table, {}).get(key.name)
        name, entry = stem, entry._replace(value=(before if isinstance(before, dict) else {}) | {part: entry.value})
    axis, part = split_axis(name) if name.startswith("scan.") else ("", "")
    key = find_key(axis or name)
    if key is None or part not in ("", *AXIS_PARTS):
        from slsim.config.explain.names import explain_name

        message, meant = explain_name(entry.name, entry.value)
        document.problems.append(Problem(message, "--set" if from_set else "", entry.line))
        if meant:
            document.data.setdefault(meant.table, {}).setdefault(meant.name, UNREADABLE)
        return
    if axis:
        _enter_axis(document.data.setdefault("scan", {}), key, part, entry.value, folder)
    else:
        put(document.data.setdefault(key.table, {}), key, key.tidy(entry.value, folder))
    if from_set:
        document.overridden.add(f"scan.{key.dotted}" if axis else key.dotted)


def _enter_axis(axes: dict[str, dict[str, Any]], key: Key, part: str, value: Any, folder: Path) -> None:
    """Enter one part of a scan axis. An axis that is a plain list has only the part "values"."""
    part = part or "values"
    axes.setdefault(key.dotted, {})[part] = key.tidy(value, folder) if part == "values" else value
