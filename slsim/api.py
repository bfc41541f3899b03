"""slsim's commands as Python functions. They print nothing and write no result unless asked."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, cast

from numpy.typing import ArrayLike

from slsim.commands import Command
from slsim.config import Config, ConfigLike, as_document, resolve, with_changes
from slsim.config.reading.document import dotted_changes
from slsim.config.schema.keys import Key
from slsim.errors import InputError
from slsim.export.xarray_dataset import to_dataset
from slsim.progress import progress_bar
from slsim.results.hdf5.store import read_result, write_result
from slsim.results.result import Result as PlainResult
from slsim.results.result import with_coordinates
from slsim.runs.identity import identity_of
from slsim.runs.initial_profile import check_wells, initial_key, start_from
from slsim.runs.job import run_in_memory
from slsim.runs.overwriting import claim_file
from slsim.runs.starting import restart_warnings, start_job
from slsim.studies import study_of

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Result(PlainResult):
    """What the functions here return: a mapping from the names of datasets to their arrays, with a `summary`."""

    __module__ = "slsim"  # the name by which pickles find it

    def plot(self, **options: Any) -> "Figure":
        """Draw this result, with the options of `slsim.plot`."""
        return plot(self, **options)

    def to_xarray(self) -> "xarray.Dataset":
        """Give the dataset that xarray would read from the result's file. It needs `pip install xarray`."""
        return to_dataset(self)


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


def boundaries(config: ConfigLike, changes: Changes = None, progress: bool = False) -> Result:
    """Trace the Hopf and fold curves in the plane of the voltage and a key. The arguments are those of `transient`."""
    return _run("boundaries", load_config(config, "boundaries", changes), progress)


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
        return _public(scan_in_memory(command, document, keep, _checked(jobs), show))


def fit(
    config: ConfigLike,
    data: FilePath | ArrayLike | Sequence[FilePath | ArrayLike],
    vary: Iterable[str] | Mapping[str, tuple[float, float] | None],
    changes: Changes = None,
    *,
    each: Mapping[str, Iterable[Any] | str | None] | None = None,
    columns: str | Sequence[str] | None = None,
    seed: int = 1,
    jobs: int | None = None,
    progress: bool = False,
) -> Result:
    """Vary keys of the config until its sweep matches measured curves. The result's `config` is the best one.

    `data` is the path of a table, or a pair of arrays in V and A. `vary` is a list of dotted keys, or a dict from keys
    to (low, high). `columns` chooses among a table's columns as --columns does, for instance "1:mV,3:uA".
    For several curves, `data` is a list, and `each` gives a key's value for each of them; None takes it from a column.
    """
    from slsim.batch.fitting import Fit

    job = Fit(with_changes(as_document(config), {} if changes is None else changes), data, vary, columns, seed, each)
    with progress_bar("fit", progress, job.best.in_words) as show:
        return _public(job.run(_checked(jobs), lambda: None, show))


def plot(
    *results: Result | FilePath,
    measured: FilePath | ArrayLike | Sequence[FilePath | ArrayLike] | None = None,
    labels: Sequence[str] | str | None = None,
    panels: Sequence[str] | str | None = None,
    unit: str | None = None,
    log: bool = False,
    ax: "Axes | None" = None,
    xlim: tuple[float, float] | None = None,
    ylim: tuple[float, float] | None = None,
    columns: str | None = None,
    device_voltage: bool = False,
) -> "Figure":
    """Draw results or their files as `slsim plot` does. Your backend and style stay as they are.

    The figure's `show()` shows it, in a script or a notebook. With `ax`, one panel goes there, by default the first.
    """
    from slsim.batch.targets import as_entries
    from slsim.plots import Wishes, draw
    from slsim.plots.measured import read_measured

    named = [_named(each, f"result {number}" if results[1:] else "result") for number, each in enumerate(results, 1)]
    if not named:
        raise InputError("there is nothing to plot. Give one or more results.")
    curves = read_measured([] if measured is None else as_entries(measured), columns, [result for _, result in named])
    for doubt in (doubt for curve in curves for doubt in curve.doubts):
        warnings.warn(doubt, stacklevel=2)
    labels, panels = ([each] if isinstance(each, str) else each for each in (labels, panels))
    return draw(named, Wishes(curves, labels, panels, unit, log, xlim, ylim, device_voltage), ax)


def load_config(config: ConfigLike, command: Command, changes: Changes = None) -> Config:
    """Give the checked config of one command, with every default filled in."""
    return resolve(as_document(config), command, {} if changes is None else changes)


def load_result(path: FilePath) -> Result:
    """Read a result file: that of a run, a merged scan or a fit."""
    return _public(read_result(Path(path)))


def save_result(result: Result, path: FilePath, *, force: bool = False) -> None:
    """Write the file that the command line would. Only `force` replaces anything but a result of the same config.

    It also takes `force` to replace a file that somebody has added to, or a result by one that has come less far.
    """
    claim_file(Path(path), identity_of(result), force, result, ("Choose another path", "force=True"))
    write_result(Path(path), result)


def _run_from(initial: Initial, command: Command, config: ConfigLike, changes: Changes, progress: bool) -> Result:
    """The initial profile becomes part of the config, so that the result records it and can be run again."""
    if initial is None:
        return _run(command, load_config(config, command, changes), progress)
    key = cast(Key, initial_key(command)).dotted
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
        return _public(with_coordinates(run_in_memory(start_job(study_of(command), config), show_progress=show)))


def _named(result: object, name: str) -> tuple[str, PlainResult]:
    if isinstance(result, str | os.PathLike):
        return Path(result).name.removesuffix(".h5"), load_result(result)
    if not isinstance(result, PlainResult):
        raise InputError(
            f"plot takes results or their paths, not a {type(result).__name__}. For a list, use plot(*list)."
        )
    return name, result


def _checked(jobs: int | None) -> int | None:
    if jobs is not None and (not isinstance(jobs, Integral) or jobs < 1):
        raise InputError(f"jobs = {jobs!r} is no number of processes. Give 1 or more, or None for one on each CPU.")
    return jobs


def _public(result: PlainResult) -> Result:
    return Result(**vars(result))
