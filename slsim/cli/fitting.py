"""The command fit."""

import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from slsim.cli import messages
from slsim.cli.fit_summary import format_fit
from slsim.cli.options import ConfigPath, Force, Jobs, Json, Overrides, Quiet, parse_seconds
from slsim.cli.reporter import Reporter, as_data
from slsim.cli.status import ExitStatus
from slsim.cli.stopping import Stopper
from slsim.cli.viewing import COLUMNS_HELP, check_result_name, picture_beside
from slsim.errors import InputError, StopRequest

if TYPE_CHECKING:
    from slsim.batch.fitting import Fit
    from slsim.results.result import Result

_Data = Annotated[
    list[Path],
    typer.Argument(metavar="DATA...", help="Measured I-V curves: text tables, Excel workbooks or WORKBOOK:SHEET."),
]
_Each = Annotated[
    list[str] | None,
    typer.Option(
        "--each",
        metavar="KEY[=V1,V2,...]",
        help="A value of KEY for each curve. Without values, or as KEY=@COLUMN, they come from a column. Repeatable.",
    ),
]
_Columns = Annotated[
    list[str] | None,
    typer.Option("--columns", metavar="VOLTAGE,CURRENT", help=f"{COLUMNS_HELP} Once, or for each DATA."),
]
_MaxWallTime = Annotated[
    float | None,
    typer.Option(
        parser=parse_seconds,
        metavar="TIME",
        help="Stop after this long (90, 15m, 2h), and keep the best values so far.",
    ),
]
_Vary = Annotated[
    list[str],
    typer.Option("--vary", metavar="KEY[=LOW:HIGH]", help="A key to fit, with optional bounds. Repeatable."),
]
_Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="The result file. By default STEM.fit.h5, here.")
]
_Seed = Annotated[int, typer.Option(min=0, metavar="N", help="Of the random search.")]
_Plot = Annotated[bool, typer.Option("--plot", help="Also draw data, best curve and residuals, as a PNG.")]
_NOTHING_KEPT = "Nothing was written, since no device had been tried yet."


def fit(
    context: typer.Context,
    config: ConfigPath,
    data: _Data,
    vary: _Vary,
    output: _Output = None,
    each: _Each = None,
    columns: _Columns = None,
    overrides: Overrides = None,
    seed: _Seed = 1,
    jobs: Jobs = None,
    max_wall_time: _MaxWallTime = None,
    as_json: Json = False,
    quiet: Quiet = False,
    force: Force = False,
    plot: _Plot = False,
) -> None:
    """Vary keys of the config until its sweep matches measured curves."""
    with Stopper(max_wall_time, _NOTHING_KEPT) as stopper:
        from slsim.batch.fitting import Fit
        from slsim.config import read_document
        from slsim.results.hdf5.store import write_result

        reporter = Reporter(context.obj, as_json, quiet)
        output, document = output or Path(f"{config.stem}.fit.h5"), read_document(config, overrides or [])
        chosen = columns[0] if columns and len(columns) == 1 else columns
        job = Fit(document, data, _parse_vary(vary), chosen, seed, _parse_each(each or []))
        _claim(output, job, config, data, force, plot)
        for target in job.problem.targets:
            reporter.note(target.curve.reading)
        try:
            with messages.progress_bar("fit", quiet, job.best.in_words) as show_progress:
                result = job.run(jobs, stopper.poll, show_progress, reporter.note)
        except StopRequest:
            result = _worth_keeping(job, output, force, stopper)
        origin = {"config_original": document.text, "command_line": reporter.command_line}
        wall_time = {"wall_time_s": round(time.monotonic() - stopper.started, 3)}
        write_result(output, replace(result, attributes=result.attributes | origin | wall_time))
        stopper.advice = f"{output} is complete."
        if result.status == "stopped":
            stopper.advice = (
                f"{output} holds the best values so far. `slsim show {output} --config` gives a start from them."
            ) + f" For their picture, run `slsim plot {output}`." * plot
        text = format_fit(f"{output}: fit, {result.status}", result.summary)
        reporter.show(text, as_data(result, output), result.warnings)
        if plot and result.status != "stopped":
            reporter.draw(output)
        if result.status == "stopped":
            raise typer.Exit(stopper.say_stopped())
    if result.status != "complete":
        messages.error(
            f"the search did not converge, or points of the best sweep did not. {output} holds the best found."
        )
        raise typer.Exit(ExitStatus.FAILED)


def _worth_keeping(job: "Fit", output: Path, force: bool, stopper: Stopper) -> "Result":
    """Give a stopped fit's best values. Exit if there are none, or if the file holds the same fit, finished."""
    from slsim.runs.identity import identity_of
    from slsim.runs.overwriting import claim_file

    if result := job.so_far():
        with suppress(InputError):
            claim_file(output, identity_of(result), force, result)
            return result
        stopper.advice = f"{output} still holds the finished fit."
    raise typer.Exit(stopper.say_stopped())


def _parse_each(options: list[str]) -> dict[str, Any]:
    each: dict[str, Any] = {}
    for option in options:
        name, equals, values = (part.strip() for part in option.partition("="))
        if name in each:
            raise InputError(f"--each names {name} twice. Keep one.")
        listed = [value.strip() for value in values.strip("[]").split(",")]
        each[name] = None if not equals else values if values.startswith("@") else listed
    return each


def _parse_vary(options: list[str]) -> dict[str, Any]:
    vary: dict[str, Any] = {}
    for option in options:
        name, equals, bounds = (part.strip() for part in option.partition("="))
        if name in vary:
            raise InputError(f"{name} is varied twice. Keep one.")
        if equals and bounds.count(":") != 1:
            raise InputError(f"--vary {option}: write the bounds as {name}=LOW:HIGH. To fix a value, use --set.")
        vary[name] = bounds.split(":") if equals else None
    return vary


def _claim(output: Path, job: "Fit", config: Path, data: list[Path], force: bool, plot: bool) -> None:
    from slsim.measured.workbook import split_sheet_name
    from slsim.results.atomic import check_writable
    from slsim.runs.identity import Identity, input_files
    from slsim.runs.overwriting import check_distinct, claim_file

    check_result_name(output)
    sources = [("the config", config), *(("the measured file", split_sheet_name(path)[0]) for path in data)]
    for each in job.problem.targets:
        sources += [(f"the file of {key}", path) for key, path in input_files("iv-sweep", each.config).items()]
    for target in [output, picture_beside(output)] if plot else [output]:
        check_writable(target)
        for role, source in sources:
            check_distinct(target, source, role)
    claim_file(output, Identity("fit", "", job.identity, {}), force)
