"""From a config with a [scan] table to a scan, every point of which has been checked."""

import hashlib
import json
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from slsim.batch.folder import Scan, open_folder
from slsim.batch.grid import Grid, describe_point
from slsim.config import Command, Config, Document, resolve, scan_axes, to_toml
from slsim.config.keys import KEYS
from slsim.config.schema import TABLES_OF
from slsim.errors import InputError
from slsim.results.identity import input_digests, input_files
from slsim.results.initial import initial_source
from slsim.studies.start import check

_MOST_PROBLEMS = 5


def plan_scan(document: Document, command: Command, warn: Callable[[str], None], poll: Callable[[], None]) -> Scan:
    """Raises InputError with the problems of the first bad points, and the number of them all."""
    grid = _grid(document, command, warn)
    common: dict[str, dict[str, Any]] | None = None
    initial_digests: dict[Any, dict[str, str]] = {}
    problems: dict[str, int] = {}
    bad_points = 0
    for point in (int(each) for device in grid.by_device(np.arange(grid.size)) for each in device):
        poll()
        try:
            config = resolve(document, command, grid.changes(point))
            check(command, config)
            source = initial_source(command, config), config.superlattice.wells, *input_files(command, config).values()
            if source not in initial_digests:
                initial_digests[source] = input_digests(command, config)
        except InputError as error:
            bad_points += 1
            if len(problems) < _MOST_PROBLEMS:
                problems.setdefault(str(error), point)
        else:
            common = _shared_with(config, tomllib.loads(to_toml(config, command)) if common is None else common)
    if bad_points or common is None:
        named = (f"At {describe_point(grid.changes(point))}:\n{problem}" for problem, point in problems.items())
        raise InputError("\n".join([f"{bad_points} of {grid.size} points are not valid, so none was run.", *named]))
    text = _config_text(common, grid)
    return Scan(
        command,
        text,
        document.text,
        _identity(command, text, [d for each in initial_digests.values() for d in each.values()]),
    )


def planned_before(document: Document, command: Command, folder: Path) -> Scan | None:
    """The folder's scan, if the document is its own copy of the config. An array's tasks then check no point again."""
    try:
        scan = open_folder(folder).scan
    except InputError:
        return None
    is_copy = document.text == scan.config and not document.overridden and not document.problems
    # A stored initial field is part of the identity, and its file may have changed.
    return scan if is_copy and _identity(command, scan.config, []) == scan.identity else None


def _identity(command: Command, text: str, initial_digests: list[str]) -> str:
    """Without the defaults, so that a release with a new key still recognises the folder."""
    tables = tomllib.loads(text)
    axes = tables.pop("scan")
    values = {f"{table}.{name}": value for table, content in tables.items() for name, value in content.items()}
    meaning = {key: value for key, value in values.items() if key not in KEYS or value != KEYS[key].field.default}
    described = [command, meaning, list(axes.items()), initial_digests]
    return hashlib.sha256(json.dumps(described, sort_keys=True).encode()).hexdigest()


def _grid(document: Document, command: Command, warn: Callable[[str], None]) -> Grid:
    axes = {}
    for key, values in scan_axes(document).items():
        if key.partition(".")[0] not in TABLES_OF[command]:
            warn(f"{command} does not use {key}, so that axis is left out.")
        else:
            axes[key] = values
    if not axes:
        raise InputError(
            f"{document.path}: there is nothing to scan for {command}. Add an axis, such as\n"
            '[scan]\n"contacts.doping_cm3" = [1e17, 2e18]'
        )
    return Grid(axes)


def _shared_with(config: Config, tables: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """The keys of `tables` that have the same value in `config`. A default that follows an axis is thus dropped."""
    resolved = config.model_dump(mode="json")
    return {
        name: {key: value for key, value in table.items() if resolved[name][key] == value}
        for name, table in tables.items()
    }


def _config_text(common: dict[str, dict[str, Any]], grid: Grid) -> str:
    """TOML that gives the same points from any working folder."""
    tables = {
        name: {key: value for key, value in table.items() if f"{name}.{key}" not in grid.axes}
        for name, table in common.items()
    }
    axes = {key: list(values) for key, values in grid.axes.items()}
    return tomli_w.dumps(tables | {"scan": axes})
