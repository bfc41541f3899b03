"""From a config with a [scan] table to a scan, every point of which has been checked."""

import hashlib
import json
import tomllib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from slsim.batch.grid import Grid, describe_point
from slsim.batch.journal.folder import Keep, Scan, open_folder
from slsim.batch.plan.checking import check_points
from slsim.config import Command, Config, Document, config_warnings, parse_document, resolve, scan_axes, to_toml
from slsim.config.reading.axes import followed_axis
from slsim.config.schema import TABLES_OF
from slsim.config.schema.defaults import mark_defaults
from slsim.config.schema.keys import KEYS
from slsim.errors import InputError
from slsim.runs.job import Poll


def plan_scan(
    document: Document, command: Command, keep: Keep, jobs: int | None, warn: Callable[[str], None], poll: Poll
) -> Scan:
    """Check every point. Raises InputError with the number of bad points, and the problems of the first."""
    grid = _grid(document, command, warn)
    findings = check_points(document, command, grid, jobs, poll)
    if findings.bad_points:
        named = (f"At {describe_point(grid.changes(point))}:\n{text}" for text, point in findings.problems.items())
        heading = f"{findings.bad_points} of {grid.size} points are not valid, so none was run."
        raise InputError("\n".join([heading, *named]))
    first = resolve(document, command, grid.changes(0))
    if grid.followed:
        _check_followed(grid, command, first)
    text, digests = _config_text(first, command, findings.varying, grid), list(findings.digests.values())
    # The points run from that text and give its warnings. It no longer shows which keys came from --set.
    repeated = config_warnings(resolve(parse_document(text), command, grid.changes(0)))
    for warning in config_warnings(first):
        if warning not in repeated:
            warn(warning)
    return Scan(command, text, document.text, _identity(command, text, digests, keep), keep, digests)


def planned_before(document: Document, command: Command, keep: Keep, folder: Path) -> Scan | None:
    """Return the folder's scan if the document is its own copy of the config, so that tasks check no point again."""
    try:
        scan = open_folder(folder).scan
    except InputError:
        return None
    is_copy = document.text == scan.config and not document.overridden and not document.problems
    # A scan that reads files has their digests in its identity. It does not match here, and they are read again.
    return scan if is_copy and _identity(command, scan.config, [], keep) == scan.identity else None


def _identity(command: Command, text: str, digests: Sequence[str], keep: Keep) -> str:
    """Hash what the scan means. Defaults are left out, so that a release with a new key still recognises the folder."""
    tables = tomllib.loads(text)
    axes = tables.pop("scan")
    values = {f"{table}.{name}": value for table, content in tables.items() for name, value in content.items()}
    meaning = {key: value for key, value in values.items() if key not in KEYS or value != KEYS[key].field.default}
    described = [command, meaning, list(axes.items()), digests, *([keep] if keep != "all" else [])]
    return hashlib.sha256(json.dumps(described, sort_keys=True).encode()).hexdigest()


def _grid(document: Document, command: Command, warn: Callable[[str], None]) -> Grid:
    if command not in TABLES_OF:
        raise InputError(f"{command!r} is not a command that can be scanned. Use one of {', '.join(TABLES_OF)}.")
    axes = {}
    for key, values in scan_axes(document).items():
        if key.partition(".")[0] not in TABLES_OF[command]:
            warn(f"{command} does not use {key}, so that axis is left out.")
        else:
            axes[key] = values
    if not axes:
        raise InputError(
            f"{document.path or 'the config'}: there is nothing to scan for {command}. Add an axis, such as\n"
            '[scan]\n"contacts.doping_cm3" = [1e17, 2e18]'
        )
    followed = followed_axis(document)
    if followed in axes and ".initial" in followed:
        raise InputError(f"the scan axis {followed} chooses the start, and so does follow = true. Leave out follow.")
    return Grid(axes, followed if followed in axes else None)


def _check_followed(grid: Grid, command: Command, first: Config) -> None:
    methods = grid.axes.get("sweep.method", [first.sweep and first.sweep.method])
    if command == "coeffs" or "continuation" in methods:
        study = "coeffs" if command == "coeffs" else "continuation"
        raise InputError(
            f"the scan axis {grid.followed} has follow = true, but {study} does not start from a field profile. "
            "Leave out follow, or scan a transient or a relaxed sweep."
        )


def _config_text(first: Config, command: Command, varying: set[str], grid: Grid) -> str:
    """Write TOML that gives the same points from any working folder.

    A default that changes with an axis is left out. A key of [layers] stays if an axis changes only one of its layers.
    """
    partly_scanned = {key.rpartition(".")[0] for key in grid.axes}
    left_out = (varying - partly_scanned) | set(grid.axes)
    tables = {
        name: {key: value for key, value in table.items() if f"{name}.{key}" not in left_out}
        for name, table in tomllib.loads(to_toml(first, command)).items()
    }
    axes = {
        key: {"values": values, "follow": True} if key == grid.followed else values for key, values in grid.axes.items()
    }
    lines = "".join(f'"{key}" = {_inline(axis)}\n' for key, axis in axes.items())
    return f"{mark_defaults(tomli_w.dumps(tables), first)}\n[scan]\n{lines}"


def _inline(value: Any) -> str:
    """Spell a value on one line. tomli_w would move a table to the end, and so change the order of the axes."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(entry)}" for key, entry in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return tomli_w.dumps({"value": value}).removeprefix("value = ").rstrip("\n")
