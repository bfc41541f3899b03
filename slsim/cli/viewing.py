"""The commands show, plot and export, which read result files."""

import io
import json
import sys
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from slsim.cli import messages
from slsim.cli.fit_summary import format_fit
from slsim.cli.options import Json
from slsim.cli.summary import format_summary, format_table
from slsim.errors import InputError
from slsim.results.atomic import check_writable, replacing
from slsim.studies import report_of

if TYPE_CHECKING:
    from slsim.measured.curve import MeasuredCurve
    from slsim.results.result import Result

_Result = Annotated[Path, typer.Argument(metavar="RESULT", help="An HDF5 file written by slsim.")]
COLUMNS_HELP = "The columns of DATA, by name or by number from 1, each with an optional unit: 1:mV,3:uA."
_PICTURE_TYPES = (".png", ".pdf", ".svg")


def show(
    result: _Result,
    config: Annotated[bool, typer.Option("--config", help="Print only the TOML that reruns it.")] = False,
    as_json: Json = False,
) -> None:
    """Print a result's summary, contents and provenance."""
    from slsim.results.hdf5.store import check_intact, read_contents, read_header

    if config and as_json:
        raise InputError("use either --config or --json. The JSON holds the config too.")
    header = read_header(result)
    if not config:  # which is how a damaged result is made again
        check_intact(result)
    if config:
        _use_utf8_output()
        print(header.config, end="")
    elif as_json:
        facts = asdict(header)
        summary, attributes = facts.pop("summary"), facts.pop("attributes")
        print(json.dumps(summary | facts | {"provenance": attributes}, default=str))
    else:
        origin = {name: value for name, value in header.attributes.items() if name != "config_original"}
        if "scan_runs" in origin:
            origin["scan_runs"] = f"{len(json.loads(origin['scan_runs']))} (see --json)"
        figures = report_of(header.command).figures
        describe = format_fit if header.command == "fit" else partial(format_summary, figures=figures)
        sections = [
            describe(f"{result}: {header.command}, {header.status}", header.summary),
            format_summary("Warnings", {str(number): text for number, text in enumerate(header.warnings, 1)}),
            format_table("Datasets", read_contents(result)),
            format_summary("Solver", header.statistics),
            format_summary("Provenance", origin | {"config_hash": header.config_hash}),
        ]
        print("\n\n".join([sections[0], *(section for section in sections[1:] if "\n" in section)]))


def plot(
    results: Annotated[list[Path], typer.Argument(metavar="RESULT...", help="Several are laid over each other.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="A .png, .pdf or .svg. By default a PNG beside RESULT."),
    ] = None,
    measured: Annotated[
        list[Path] | None,
        typer.Option("--measured", metavar="DATA", help="A measured I-V curve to draw underneath. Repeatable."),
    ] = None,
    columns: Annotated[str | None, typer.Option(metavar="VOLTAGE,CURRENT", help=COLUMNS_HELP)] = None,
) -> None:
    """Draw results."""
    if columns is not None and not measured:
        raise InputError("--columns chooses the columns of a measured file. Name that with --measured.")
    _check_sources(results, output)
    picture = output or picture_beside(results[0])
    if picture.suffix.lower() not in _PICTURE_TYPES:
        raise InputError(f"cannot tell what kind of picture {picture} is. End its name in {', '.join(_PICTURE_TYPES)}.")
    check_writable(picture)

    plot_files(results, picture, measured or (), columns)
    messages.note(f"Wrote {picture}")


def plot_files(paths: Sequence[Path], picture: Path, measured: Sequence[Path] = (), columns: str | None = None) -> None:
    """Draw result files into one picture. Each is labelled by its name, or by its path where names repeat."""
    from slsim.plots import draw
    from slsim.plots.style import save
    from slsim.results.hdf5.store import read_lazily

    names = [path.name.removesuffix(".h5") for path in paths]
    labels = names if len(set(names)) == len(names) else map(str, paths)
    results = dict(zip(labels, map(read_lazily, paths), strict=True))
    curves = [curve for path in measured for curve in _read_measured(path, columns, [*results.values()])]
    save(draw(results, curves), picture)


def _read_measured(path: Path, columns: str | None, results: Sequence["Result"]) -> list["MeasuredCurve"]:
    """Read a file's curves to draw under these results, which give the area and [measurement], and say how."""
    from slsim.measured.curve import read_curves
    from slsim.measured.instrument import as_measured

    if not any(result.config.sweep and "current_density" in result.variables for result in results):
        raise InputError("--measured draws under current-voltage curves. Give the result of an iv-sweep or a fit.")
    areas = {result.config.superlattice.area_um2 for result in results} - {None}
    scanned = any("superlattice.area_um2" in result.variables for result in results)
    config = next((result.config for result in results if result.config.measurement), results[0].config)
    area_um2 = areas.pop() if len(areas) == 1 and not scanned else None
    curves = [as_measured(curve, config) for curve in read_curves(path, columns, area_um2)]
    for curve in curves:
        if curve.bare_peak is not None and "current_density" in results[0].variables:
            curve.check_scale(results[0]["current_density"][...])
        messages.note(curve.reading)
        for doubt in curve.doubts:
            messages.warning(doubt)
    return curves


def export(
    result: _Result,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="By default, standard output.")
    ] = None,
) -> None:
    """Write a result as CSV."""
    _check_sources([result], output)

    from slsim.export.csv_table import export_csv

    if output is None or str(output) in ("-", "/dev/stdout"):
        _use_utf8_output()
        export_csv(result, sys.stdout)
        return
    check_writable(output)
    with replacing(output) as temporary, temporary.open("w", encoding="utf-8", newline="") as table:
        export_csv(result, table)
    messages.note(f"Wrote {output}")


def picture_beside(result: Path) -> Path:
    return result.with_name(f"{result.name.removesuffix('.h5').removesuffix('.hdf5')}.png")


def check_result_name(output: Path) -> None:
    """Whoever asks for `-o curve.csv` expects a table, and would get HDF5 under that name."""
    suffix = output.suffix.lower()
    if suffix == ".csv" or suffix in _PICTURE_TYPES:
        maker = "export" if suffix == ".csv" else "plot"
        raise InputError(
            f"{output} is named like a {suffix[1:].upper()} file, but a result is HDF5. "
            f"Write {output.with_suffix('.h5')}, and make {output} from it with `slsim {maker}`."
        )


def _check_sources(results: Sequence[Path], output: Path | None) -> None:
    from slsim.results.corrections import is_correction
    from slsim.results.hdf5.opened import ResultFile
    from slsim.results.hdf5.store import header_of
    from slsim.runs.overwriting import check_distinct

    for result in results:
        with ResultFile(result) as file:
            file.check_arrays()
            header, has_data = header_of(file), bool(file.variables())
        for warning in filter(is_correction, header.warnings):
            messages.warning(f"{result}: {warning}")
        if not has_data:
            raise InputError(f"{result} holds no data: its run was stopped at the start. Finish it with --resume.")
        if header.status != "complete":
            messages.warning(f'{result} has the status "{header.status}", not "complete".')
        if output is not None:
            check_distinct(output, result, "the result itself")
    if output is not None and output.suffix.lower() in (".h5", ".hdf5", ".toml"):
        raise InputError(f"{output} is named like a result or a config. Choose another file with -o.")


def _use_utf8_output() -> None:
    """TOML and CSV are data: their bytes must not depend on the locale."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="")
