"""The commands coeffs, iv-sweep and transient: their arguments."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from slsim.cli.options import ConfigPath, Force, Json, MaxWallTime, Overrides, Quiet, parse_seconds
from slsim.cli.stopping import Stopper

if TYPE_CHECKING:
    from slsim.config import Command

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


def register(app: typer.Typer) -> None:
    _add(app, "coeffs", "Subband levels and transport coefficients against the field.")
    _add(app, "iv-sweep", "The current-voltage curve.")
    _add(app, "transient", "Current and field profile in time.")


def _add(app: typer.Typer, command: "Command", description: str) -> None:
    @app.command(command, help=description)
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
            from slsim.cli.running import Invocation, run_study

            invocation = Invocation(
                command=command,
                config=config,
                overrides=overrides or [],
                output=output or Path(f"{config.stem}.{command}.h5"),
                command_line=context.obj,
                as_json=as_json,
                quiet=quiet,
                force=force,
                plot=plot,
                resume=resume,
                checkpoint_interval_s=checkpoint_interval,
            )
            raise typer.Exit(run_study(invocation, stopper))
