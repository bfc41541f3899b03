"""From a config with a [scan] table to a scan. Only a sample of its points is looked at."""

import tomllib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import tomli_w

from slsim.batch.grid import Grid, Points
from slsim.batch.journal.folder import Keep, Scan
from slsim.batch.plan.checking import check_points
from slsim.commands import TABLES_OF, Command
from slsim.config import Config, Document, config_warnings, parse_document, resolve, scan_axes, to_toml
from slsim.config.reading.axes import followed_axis
from slsim.config.schema.defaults import mark_defaults
from slsim.config.schema.keys import find_key
from slsim.errors import InputError
from slsim.progress import Poll


def plan_scan(
    document: Document, command: Command, keep: Keep, jobs: int | None, warn: Callable[[str], None], poll: Poll
) -> Scan:
    """Check each value on its own, the grid's sample and every file. Raises InputError for what is wrong."""
    grid = _grid(document, command, warn)
    checked = check_points(document, command, grid, np.union1d(grid.sample, _reading_every_file(grid)), jobs, poll)
    first = resolve(document, command, grid.changes(0))
    if grid.followed and not checked.all_start_from_profile:
        raise InputError(
            f"the scan axis {grid.followed} has follow = true, but {'continuation' if first.sweep else command} does "
            "not start from a field profile. Leave out follow, or scan a transient or a relaxed sweep."
        )
    text, digests = _config_text(first, command, checked.varying, grid), list(checked.digests.values())
    # The points run from that text and give its warnings. It no longer shows which keys came from --set.
    repeated = config_warnings(resolve(parse_document(text), command, grid.changes(0)))
    for warning in config_warnings(first):
        if warning not in repeated:
            warn(warning)
    scan = Scan(command, text, document.text, "", keep, digests)
    return replace(scan, identity=scan.identity_by_text())


def _reading_every_file(grid: Grid) -> Points:
    """Give a point for each file that the axes name, and for each row of such a file."""
    keys = (
        name for name in grid.axes if name.endswith(".initial_point") or ((key := find_key(name)) and key.takes_path)
    )
    return grid.crossing({name: range(len(grid.axes[name])) for name in keys})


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
