"""The field profile from which a run starts, taken from an earlier result in a file or in memory."""

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from slsim.config import Command, Config, from_toml
from slsim.config.keys import KEYS
from slsim.errors import InputError
from slsim.results.store import check_intact, dimensions, open_result
from slsim.studies.result import Result

START_TABLES = {"transient": "transient", "iv-sweep": "sweep"}
"""The table that holds `initial`, for the commands that have a start."""


class Start(NamedTuple):
    """The fields of barriers 0 to N, and the phase that the earlier run's sine had reached, if it had one."""

    fields_kV_cm: NDArray[np.float64]
    sine_phase_deg: float | None = None


def initial_source(command: Command, config: Config) -> tuple[Path, int] | None:
    """Give the file and the row that the config starts from, if it starts from a file."""
    key = KEYS.get(f"{START_TABLES.get(command)}.initial")
    if key is None or not key.is_path(path := key.value_in(config)):
        return None
    return Path(path), KEYS[f"{key.dotted}_point"].value_in(config)


def configured_start(command: Command, config: Config) -> Start | None:
    """Read the profile that the config lists or names. A start that is given by a word has none."""
    key = KEYS.get(f"{START_TABLES.get(command)}.initial")
    if key is None:
        return None
    if isinstance(listed := key.value_in(config), tuple):
        return Start(np.array(listed))
    if (source := initial_source(command, config)) is None:
        return None
    path, row = source
    try:
        with open_result(path) as file:
            _check_once(path, path.stat().st_ctime_ns)
            dims = dimensions(file["field"]) if "field" in file else ()
            start = _start(str(path), file, dims, file.attrs, row, f"{key.dotted}_point")
            check_wells(str(path), start, config)
            return start._replace(sine_phase_deg=_sine_phase_deg(from_toml(file.attrs["config"]), file, row))
    except InputError as error:
        raise InputError(f"{key.dotted}: {error}") from None


def start_from(result: Result, row: int = -1, row_key: str = "initial_point") -> Start:
    """Take the profile of one sample or sweep point of a result."""
    dims = result.variables["field"].dims if "field" in result else ()
    start = _start("the initial result", result, dims, result.attributes | {"status": result.status}, row, row_key)
    return start._replace(sine_phase_deg=_sine_phase_deg(result.config, result, row))


def check_wells(name: str, start: Start, config: Config) -> None:
    if (wells := start.fields_kV_cm.size - 1) != config.superlattice.wells:
        raise InputError(f"{name} is of a device with {wells} wells, but this one has {config.superlattice.wells}.")


@lru_cache(maxsize=16)
def _check_once(path: Path, changed_ns: int) -> None:
    """Every point of a scan reads the same file, which may be large."""
    check_intact(path)


def _start(
    name: str, arrays: Mapping[str, Any], dims: tuple[str, ...], attributes: Mapping[str, Any], row: int, row_key: str
) -> Start:
    if dims not in (("time", "barrier"), ("point", "barrier")):
        raise InputError(f"{name} holds no field profile. Give the result of a transient or an iv-sweep.")
    rows = len(arrays["field"])
    if rows == 0:
        raise InputError(f"{name} holds no field profile: its run ended before the first one.")
    if not -rows <= row < rows:
        raise InputError(f"{name} has points 0 to {rows - 1} (-1 is the last), but {row_key} is {row}.")
    # Such a row would be another one once that run is resumed.
    if "thinned" in attributes:
        raise InputError(f"{name} is unfinished and lacks most of its rows. Finish it with --resume first.")
    if attributes["status"] == "stopped" and row < 0:
        raise InputError(f"{name} is unfinished. Finish it with --resume, or set {row_key} = {row % rows}.")
    fields = np.array(arrays["field"][row % rows], dtype=np.float64)
    if not np.isfinite(fields).all():
        raise InputError(f"point {row} of {name} failed and has no field profile. Choose another {row_key}.")
    return Start(fields)


def _sine_phase_deg(config: Config, arrays: Mapping[str, Any], row: int) -> float | None:
    table = config.transient
    if table is None or not table.ac_amplitude_V or "time" not in arrays:
        return None
    cycles = 1e-3 * (table.ac_frequency_MHz or 0.0) * float(arrays["time"][row % len(arrays["time"])])
    return (table.ac_phase_deg + 360 * cycles) % 360
