"""slsim's commands as Python functions. They print nothing and write no result unless asked."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import ArrayLike

from slsim.config import Command, Config, ConfigLike, as_document, resolve, with_changes
from slsim.config.reading.document import dotted_changes
from slsim.errors import InputError
from slsim.export.xarray_dataset import to_dataset
from slsim.progress import progress_bar
from slsim.results.atomic import check_writable
from slsim.results.hdf5.store import Header, read_result, write_result
from slsim.results.result import Result, with_coordinates
from slsim.runs.initial_profile import START_TABLES, check_wells, start_from
from slsim.runs.job import run_in_memory
from slsim.runs.overwriting import check_replaceable, refusal_advice
from slsim.runs.starting import restart_warnings, start_job

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FilePath = str | os.PathLike[str]
Changes = Mapping[str, Any] | None
Initial = Result | ArrayLike | FilePath | None


def coeffs(config: ConfigLike, changes: Changes = None, *, progress: bool = False) -> Result:
    """Compute the subband levels and the transport coefficients. The arguments are those of `transient`."""
    return _run("coeffs", load_config(config, "coeffs", changes), progress)


def iv_sweep(config: ConfigLike, changes: Changes = None, *, initial: Initial = None, progress: bool = False) -> Result:
    """Compute the current-voltage curve. The arguments are those of `transient`."""
    return _run_from(initial, "iv-sweep", config, changes, progress)


def transient(
    config: ConfigLike, changes: Changes = None, *, initial: Initial = None, progress: bool = False
) -> Result:
    """Compute the current and the field profile in time.

    `config` is the path of a TOML file, a Config or nested dicts, and `changes` replaces its values by dotted key.
    `initial` is an earlier Result to start from, or the N + 1 fields in kV/cm. `progress` shows a bar during long work.
    """
    return _run_from(initial, "transient", config, changes, progress)


def scan(
    command: Command,
    config: ConfigLike,
    changes: Changes = None,
    jobs: int | None = None,
    *,
    keep: Literal["all", "summary"] = "all",
    progress: bool = False,
) -> Result:
    """Run a command at every point of the config's [scan] axes, on `jobs` processes, and give the merged result.

    In `changes`, "scan.KEY" adds or replaces an axis, and a fixed value takes its key's axis away.
    With `keep="summary"`, each run keeps its summary and its Poincaré section, and none of its other arrays.
    """
    from slsim.batch.in_memory import scan_in_memory

    document = with_changes(as_document(config), {} if changes is None else changes)
    with progress_bar("scan", progress) as show:
        return scan_in_memory(command, document, keep, jobs, show)


def fit(
    config: ConfigLike,
    data: FilePath | ArrayLike,
    vary: Iterable[str] | Mapping[str, tuple[float, float] | None],
    changes: Changes = None,
    *,
    columns: str | None = None,
    seed: int = 1,
    jobs: int | None = None,
    progress: bool = False,
) -> Result:
    """Vary keys of the config until its sweep matches a measured curve. The result's `config` is the best one.

    `data` is the path of a table, or a pair of arrays in V and A. `vary` is a list of dotted keys, or a dict from keys
    to (low, high). `columns` chooses among a table's columns as --columns does, for instance "1:mV,3:uA".
    """
    from slsim.batch.fitting import Fit

    job = Fit(with_changes(as_document(config), {} if changes is None else changes), data, vary, columns, seed)
    with progress_bar("fit", progress) as show:
        return job.run(jobs, lambda: None, show)


def load_config(config: ConfigLike, command: Command, changes: Changes = None) -> Config:
    """Give the checked config of one command, with every default filled in."""
    return resolve(as_document(config), command, {} if changes is None else changes)


def load_result(path: FilePath) -> Result:
    """Read a result file: that of a run, a merged scan or a fit."""
    return read_result(Path(path))


def save_result(result: Result, path: FilePath, *, force: bool = False) -> None:
    """Write the file that the command line would. Only `force` replaces anything but a result of the same config.

    It also takes `force` to replace a file that somebody has added to, or a result by one that has come less far.
    """
    if not force:
        try:
            if (old := check_replaceable(Path(path), result)) and _reach(result) < _reach(old):
                raise InputError(f"{path} holds more of this run: it is {old.status}, and this result {result.status}.")
        except InputError as error:
            raise InputError(f"{error} {refusal_advice(Path(path), 'Choose another path', 'force=True')}") from None
    check_writable(Path(path))
    write_result(Path(path), result)


def _reach(result: Result | Header) -> tuple[bool, bool, float]:
    """Give a key that grows with how far a run has come."""
    return result.status == "complete", result.status != "stopped", result.summary.get("progress", 1.0)


def _run_from(initial: Initial, command: Command, config: ConfigLike, changes: Changes, progress: bool) -> Result:
    """The initial profile becomes part of the config, so that the result records it and can be run again."""
    if initial is None:
        return _run(command, load_config(config, command, changes), progress)
    key = f"{START_TABLES[command]}.initial"
    changes = {name.lower(): value for name, value in dotted_changes(changes or {})}
    if key in changes:
        raise InputError(f"the start is given twice, as initial= and as {key} in changes. Keep one.")
    if not isinstance(initial, Result):
        return _run(command, load_config(config, command, changes | {key: initial}), progress)
    row = changes.get(f"{key}_point", -1)
    if not isinstance(row, Integral):
        raise InputError(f"{key}_point = {row!r} is not a whole number.")
    start = start_from(initial, int(row), f"{key}_point")
    changes |= {f"{key}_point": None}
    check_wells("the initial result", start, load_config(config, command, changes | {key: "uniform"}))
    resolved = load_config(config, command, changes | {key: start.fields_kV_cm})
    result = _run(command, resolved, progress)
    return replace(result, warnings=restart_warnings(resolved, start) + result.warnings)


def _run(command: Command, config: Config, progress: bool) -> Result:
    with progress_bar(command, progress) as show:
        job = start_job(command, config)
        return with_coordinates(run_in_memory(job, lambda: show(job.progress)))


def _draw(result: Result) -> "Figure":
    from slsim.plots import draw

    return draw({"result": result})


Result._to_figure, Result._to_dataset = _draw, to_dataset
