"""The arguments of the commands scan, submit and merge."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from slsim.cli.options import ConfigPath, Force, Jobs, Json, MaxWallTime, Overrides, Quiet, parse_seconds
from slsim.cli.reporter import Reporter
from slsim.cli.stopping import Stopper
from slsim.commands import COMMANDS

if TYPE_CHECKING:
    from slsim.batch.journal.folder import Keep
    from slsim.batch.shard.run import ScanRequest


def _one_of(*choices: str) -> Callable[[str], str]:
    def check(text: str) -> str:
        if text not in choices:
            raise typer.BadParameter(f"{text!r} is not one of {', '.join(choices)}.")
        return text

    return check


_Command = Annotated[
    str,
    typer.Argument(metavar="COMMAND", callback=_one_of(*COMMANDS), help=f"One of {', '.join(COMMANDS)}."),
]
_Keep = Annotated[
    str,
    typer.Option(
        metavar="all|summary",
        callback=_one_of("all", "summary"),
        help="With summary, store each run's summary and Poincaré section, and none of its other arrays.",
    ),
]
_Folder = Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The scan's folder.")]
_PointWallTime = Annotated[
    float | None,
    typer.Option(parser=parse_seconds, metavar="TIME", help="Give a point up after TIME, and go on to the next."),
]
_RetryFailed = Annotated[bool, typer.Option("--retry-failed", help="Also run again the points whose solver failed.")]


def scan(
    context: typer.Context,
    command: _Command,
    config: ConfigPath,
    output: _Folder,
    jobs: Jobs = None,
    shard: Annotated[str, typer.Option(metavar="K/N", help="Run only part K of N. K counts from 0.")] = "0/1",
    overrides: Overrides = None,
    keep: _Keep = "all",
    point_wall_time: _PointWallTime = None,
    max_wall_time: MaxWallTime = None,
    retry_failed: _RetryFailed = False,
    resume: Annotated[bool, typer.Option("--resume", help="Changes nothing: a scan always resumes.")] = False,
    plot: Annotated[
        bool, typer.Option("--plot", help="When no point is left, also write DIR/merged.h5 and DIR/merged.png.")
    ] = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Run a command at every point of the config's [scan] axes.

    Run it again to do only what is missing.
    """
    with Stopper(max_wall_time, "Run the same command to go on.") as stopper:
        from slsim.cli.scanning import run_scan

        request = _request(command, config, overrides, output, keep, jobs, point_wall_time, retry_failed, shard)
        raise typer.Exit(run_scan(request, plot, stopper, Reporter(context.obj, as_json, quiet)))


def submit(
    context: typer.Context,
    command: _Command,
    config: ConfigPath,
    output: _Folder,
    tasks: Annotated[
        str, typer.Option(metavar="N[%M]", help="The number of tasks in the array; with %M, at most M run at once.")
    ],
    sbatch_options: Annotated[
        list[str] | None, typer.Argument(metavar="[-- SBATCH OPTIONS]", help="Passed on to both jobs.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print the scripts; write and submit nothing.")] = False,
    jobs: Jobs = None,
    overrides: Overrides = None,
    keep: _Keep = "all",
    point_wall_time: _PointWallTime = None,
    retry_failed: _RetryFailed = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Submit a scan as a Slurm array, with a merge job after it."""
    from slsim.cli.scanning import run_submit

    request = _request(command, config, overrides, output, keep, jobs, point_wall_time, retry_failed)
    run_submit(request, tasks, sbatch_options or [], dry_run, Reporter(context.obj, as_json, quiet))


def merge(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A scan's folder.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="By default merged.h5 in DIR.")
    ] = None,
    force: Force = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Gather a scan into one HDF5 file, and name what it lacks."""
    with Stopper(None, "The scan is unharmed: run the same command again.") as stopper:
        from slsim.cli.scanning import run_merge

        raise typer.Exit(run_merge(folder, output, force, stopper, Reporter(context.obj, as_json, quiet)))


def _request(
    command: str,
    config: Path,
    overrides: list[str] | None,
    folder: Path,
    keep: str,
    jobs: int | None,
    budget_s: float | None,
    retry_failed: bool,
    shard: str = "0/1",
) -> "ScanRequest":
    from slsim.batch.grid import Shard
    from slsim.batch.shard.run import ScanRequest
    from slsim.config import read_document

    document = read_document(config, overrides or [])
    return ScanRequest(command, document, folder, cast("Keep", keep), jobs, budget_s, retry_failed, Shard.parse(shard))
