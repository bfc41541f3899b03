"""The command fit."""

import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from slsim.cli import messages
from slsim.cli.fit_summary import format_fit
from slsim.cli.options import ConfigPath, Force, Jobs, Json, Overrides, Quiet
from slsim.cli.reporter import Reporter, as_data
from slsim.cli.status import ExitStatus
from slsim.cli.stopping import Stopper
from slsim.cli.viewing import Columns, check_result_name, picture_beside
from slsim.errors import InputError, StopRequest

if TYPE_CHECKING:
    from slsim.batch.fitting import Fit

_Data = Annotated[Path, typer.Argument(metavar="DATA", help="A measured I-V curve, as a text table.")]
_Vary = Annotated[
    list[str],
    typer.Option("--vary", metavar="KEY[=LOW:HIGH]", help="A key to fit, with optional bounds. Repeatable."),
]
_Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="The result file. By default STEM.fit.h5, here.")
]
_Seed = Annotated[int, typer.Option(min=0, metavar="N", help="Of the random search.")]
_Plot = Annotated[bool, typer.Option("--plot", help="Also draw data, best curve and residuals, as a PNG.")]
_NOTHING_KEPT = "Nothing was written: a fit starts over when it is run again."


def fit(
    context: typer.Context,
    config: ConfigPath,
    data: _Data,
    vary: _Vary,
    output: _Output = None,
    columns: Columns = None,
    overrides: Overrides = None,
    seed: _Seed = 1,
    jobs: Jobs = None,
    as_json: Json = False,
    quiet: Quiet = False,
    force: Force = False,
    plot: _Plot = False,
) -> None:
    """Vary keys of the config until its sweep matches a measured curve."""
    with Stopper(None, _NOTHING_KEPT) as stopper:
        from slsim.batch.fitting import Fit
        from slsim.config import read_document
        from slsim.results.hdf5.store import write_result

        reporter = Reporter(context.obj, as_json, quiet)
        output, document = output or Path(f"{config.stem}.fit.h5"), read_document(config, overrides or [])
        job = Fit(document, data, _parse_vary(vary), columns, seed)
        _claim(output, job, {"the config": config, "the measured file": data}, force, plot)
        reporter.note(job.problem.curve.reading)
        try:
            with messages.progress_bar("fit", quiet) as show_progress:
                result = job.run(jobs, stopper.poll, show_progress, reporter.note)
        except StopRequest:
            raise typer.Exit(stopper.say_stopped()) from None
        origin = {"config_original": document.text, "command_line": reporter.command_line}
        wall_time = {"wall_time_s": round(time.monotonic() - stopper.started, 3)}
        write_result(output, replace(result, attributes=result.attributes | origin | wall_time))
        stopper.advice = f"{output} is complete."
        text = format_fit(f"{output}: fit, {result.status}", result.summary)
        reporter.show(text, as_data(result, output), result.warnings)
        if plot:
            reporter.draw(output)
    if result.status != "complete":
        messages.error(
            f"the search did not converge, or points of the best sweep did not. {output} holds the best found."
        )
        raise typer.Exit(ExitStatus.FAILED)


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


def _claim(output: Path, job: "Fit", sources: dict[str, Path], force: bool, plot: bool) -> None:
    from slsim.results.atomic import check_writable
    from slsim.runs.identity import Identity, input_files
    from slsim.runs.overwriting import check_distinct, claim_file

    check_result_name(output)
    sources |= {f"the file of {key}": path for key, path in input_files("iv-sweep", job.problem.config).items()}
    for target in [output, picture_beside(output)] if plot else [output]:
        check_writable(target)
        for role, source in sources.items():
            check_distinct(target, source, role)
    claim_file(output, Identity("fit", "", job.identity, {}), force)
