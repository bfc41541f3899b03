"""The arguments of each study's command."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from slsim.cli.options import ConfigPath, Force, Json, MaxWallTime, Overrides, Quiet, parse_seconds
from slsim.cli.reporter import Reporter
from slsim.cli.stopping import Stopper
from slsim.commands import Command

_Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="The result file. By default STEM.COMMAND.h5, here."),
]
_Plot = Annotated[bool, typer.Option("--plot", help="Also draw the result, as a PNG beside it.")]
_Resume = Annotated[
    bool, typer.Option("--resume", help="Go on with a stopped run, start a missing one, leave a finished one alone.")
]
_CheckpointInterval = Annotated[
    float, typer.Option(parser=parse_seconds, metavar="TIME", help="The most work that a kill may cost, in seconds.")
]


def study_command(command: Command) -> Callable[..., None]:
    def study(
        context: typer.Context,
        config: ConfigPath,
        output: _Output = None,
        overrides: Overrides = None,
        as_json: Json = False,
        quiet: Quiet = False,
        force: Force = False,
        plot: _Plot = False,
        resume: _Resume = False,
        max_wall_time: MaxWallTime = None,
        checkpoint_interval: _CheckpointInterval = 30.0,
    ) -> None:
        with Stopper(max_wall_time) as stopper:
            from slsim.cli.running import Arguments, run_study

            output = output or Path(f"{config.stem}.{command}.h5")
            given = Arguments(command, config, overrides or [], output, force, plot, resume, checkpoint_interval)
            raise typer.Exit(run_study(given, stopper, Reporter(context.obj, as_json, quiet)))

    return study
