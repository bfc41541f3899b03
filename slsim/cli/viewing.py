"""The commands show and export, which read result files."""

import io
import json
import sys
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from slsim.cli import messages
from slsim.cli.fit_summary import format_fit
from slsim.cli.options import Json
from slsim.cli.summary import format_summary, format_table
from slsim.errors import InputError
from slsim.results.atomic import check_writable, replacing
from slsim.studies import report_of

_Result = Annotated[Path, typer.Argument(metavar="RESULT", help="An HDF5 file written by slsim.")]
COLUMNS_HELP = "The columns of DATA, by name or by number from 1, each with an optional unit: 1:mV,3:uA."
PICTURE_TYPES = (".png", ".pdf", ".svg")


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
        summary = {key: value for key, value in header.summary.items() if value or header.command != "merge"}
        sections = [
            describe(f"{result}: {header.command}, {header.status}", summary),
            format_summary("Warnings", {str(number): text for number, text in enumerate(header.warnings, 1)}),
            format_table("Datasets", read_contents(result)),
            format_summary("Solver", header.statistics),
            format_summary("Provenance", origin | {"config_hash": header.config_hash}),
        ]
        print("\n\n".join([sections[0], *(section for section in sections[1:] if "\n" in section)]))


def export(
    result: _Result,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="By default, standard output.")
    ] = None,
    spectrum: Annotated[
        bool, typer.Option("--spectrum", help="Write the spectra, with a row for each frequency.")
    ] = False,
    orbits: Annotated[bool, typer.Option("--orbits", help="Write the orbits of a continuation.")] = False,
) -> None:
    """Write a result as CSV."""
    if spectrum and orbits:
        raise InputError("Give --spectrum or --orbits, not both.")
    check_sources([result], output)

    from slsim.export.csv_table import export_csv
    from slsim.export.spectra import export_spectra

    write = export_spectra if spectrum else partial(export_csv, orbits=orbits)
    if output is None or str(output) in ("-", "/dev/stdout"):
        _use_utf8_output()
        write(result, sys.stdout)
        return
    check_writable(output)
    with replacing(output) as temporary, temporary.open("w", encoding="utf-8", newline="") as table:
        write(result, table)
    messages.note(f"Wrote {output}")


def picture_beside(result: Path) -> Path:
    return result.with_name(f"{result.name.removesuffix('.h5').removesuffix('.hdf5')}.png")


def check_result_name(output: Path) -> None:
    """Whoever asks for `-o curve.csv` expects a table, and would get HDF5 under that name."""
    suffix = output.suffix.lower()
    if suffix == ".csv" or suffix in PICTURE_TYPES:
        maker = "export" if suffix == ".csv" else "plot"
        raise InputError(
            f"{output} is named like a {suffix[1:].upper()} file, but a result is HDF5. "
            f"Write {output.with_suffix('.h5')}, and make {output} from it with `slsim {maker}`."
        )


def check_sources(results: Sequence[Path], output: Path | None) -> None:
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
