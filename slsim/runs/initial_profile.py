"""The field profile from which a run starts, taken from an earlier result in a file or in memory."""

from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slsim.commands import TABLES_OF, Command
from slsim.config import Config
from slsim.config.schema.keys import KEYS, Key
from slsim.config.schema.run_tables import Noise
from slsim.errors import InputError
from slsim.results.corrections import is_correction
from slsim.results.hdf5.opened import ResultFile
from slsim.results.hdf5.store import check_intact, result_in
from slsim.results.quantities import Quantity, Report
from slsim.results.result import Result

_READ = Quantity("field", "kV/cm"), Quantity("time", "ns")


class Start(NamedTuple):
    """The fields of barriers 0 to N, and what else matters of the run that they come from.

    That is the phase that its sine had reached, its noise, and any warnings that its release got it wrong.
    """

    fields_kV_cm: NDArray[np.float64]
    sine_phase_deg: float | None = None
    noise: Noise | None = None
    warnings: tuple[str, ...] = ()


def initial_key(command: Command) -> Key | None:
    """Give the key that sets the start, if the command has one."""
    return next(filter(None, (KEYS.get(f"{table}.initial") for table in TABLES_OF[command])), None)


def initial_source(command: Command, config: Config) -> tuple[Path, int] | None:
    """Give the file and the row that the config starts from, if it starts from a file."""
    key = initial_key(command)
    if key is None or not key.is_path(path := key.value_in(config)):
        return None
    return Path(path), KEYS[f"{key.dotted}_point"].value_in(config)


def configured_start(command: Command, config: Config) -> Start | None:
    """Read the profile that the config lists or names. A start that is given by a word has none."""
    if (key := initial_key(command)) is None:
        return None
    if isinstance(listed := key.value_in(config), tuple):
        return Start(np.array(listed))
    if (source := initial_source(command, config)) is None:
        return None
    path, row = source
    try:
        start = _stored_start(path, _stamp(path), row, f"{key.dotted}_point")
        check_wells(str(path), start, config)
    except InputError as error:
        raise InputError(f"{key.dotted}: {error}") from None
    return start._replace(fields_kV_cm=start.fields_kV_cm.copy())


def start_from(
    result: Result, row: int = -1, row_key: str = "initial_point", name: str = "the initial result"
) -> Start:
    """Take the profile of one sample or sweep point of a result."""
    if "field" not in result or result.variables["field"].dims not in (("time", "barrier"), ("point", "barrier")):
        raise InputError(f"{name} holds no field profile. Give the result of a transient or an iv-sweep.")
    Report(datasets=_READ).check_units(result, name)
    rows = result["field"].shape[0]
    if rows == 0:
        raise InputError(f"{name} holds no field profile: its run ended before the first one.")
    if not -rows <= row < rows:
        raise InputError(f"{name} has points 0 to {rows - 1} (-1 is the last), but {row_key} is {row}.")
    # Such a row would be another one once that run is resumed.
    if "thinned" in result.attributes:
        raise InputError(f"{name} is unfinished and lacks most of its rows. Finish it with --resume first.")
    if result.status == "stopped" and row < 0:
        raise InputError(f"{name} is unfinished. Finish it with --resume, or set {row_key} = {row % rows}.")
    fields = np.array(result["field"][row % rows], dtype=np.float64)
    if not np.isfinite(fields).all():
        raise InputError(f"point {row} of {name} failed and has no field profile. Choose another {row_key}.")
    faults = tuple(f"About {name}: {warning}" for warning in result.warnings if is_correction(warning))
    return Start(fields, _sine_phase_deg(result, row % rows), result.config.noise, faults)


def check_wells(name: str, start: Start, config: Config) -> None:
    if (wells := start.fields_kV_cm.size - 1) != config.superlattice.wells:
        raise InputError(f"{name} is of a device with {wells} wells, but this one has {config.superlattice.wells}.")


def _stamp(path: Path) -> tuple[int, ...]:
    """Give numbers that change whenever the file does."""
    with suppress(OSError):  # opening it says why
        status = path.stat()
        return status.st_ino, status.st_size, status.st_ctime_ns
    return ()


@lru_cache(maxsize=16)
def _check_once(path: Path, stamp: tuple[int, ...]) -> None:
    """The points of a scan may read many rows of the same file, which may be large."""
    check_intact(path)


@lru_cache(maxsize=16)
def _stored_start(path: Path, stamp: tuple[int, ...], row: int, row_key: str) -> Start:
    _check_once(path, stamp)
    with ResultFile(path) as file:
        return start_from(result_in(file, file.variables()), row, row_key, str(path))


def _sine_phase_deg(result: Result, row: int) -> float | None:
    table = result.config.transient
    if table is None or not table.ac_amplitude_V or "time" not in result:
        return None
    cycles = 1e-3 * (table.ac_frequency_MHz or 0.0) * float(result["time"][row])
    return (table.ac_phase_deg + 360 * cycles) % 360
