"""The `slsim` command and its subcommands. Each imports what it needs only when it runs."""

from collections.abc import Sequence
from typing import Annotated

import typer

from slsim.cli import examples, fitting, messages, plotting, viewing
from slsim.cli.run_arguments import study_command
from slsim.cli.scan_arguments import merge, scan, submit
from slsim.cli.status import ExitStatus
from slsim.commands import COMMANDS
from slsim.errors import InputError, SlsimError
from slsim.version import __version__


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit status. `context.obj` is that command line."""
    try:
        _build_app()(args=list(arguments), prog_name="slsim", obj=["slsim", *arguments])
    except SystemExit as request:
        return int(request.code or ExitStatus.DONE)
    except SlsimError as error:
        messages.error(str(error))
        return ExitStatus.BAD_INPUT if isinstance(error, InputError) else ExitStatus.FAILED
    except OSError as error:
        messages.error(f"{error.filename}: {error.strerror}." if error.filename else str(error))
        return ExitStatus.FAILED
    except MemoryError:
        messages.error("out of memory. Ask for more, or use fewer wells or samples.")
        return ExitStatus.FAILED
    return ExitStatus.DONE


def _build_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    app.command()(examples.init)
    for name, usage in COMMANDS.items():
        app.command(name, help=usage.description)(study_command(name))
    for command in (fitting.fit, viewing.show, plotting.plot, viewing.export, scan, submit, merge):
        app.command()(command)
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"slsim {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """Simulate electron transport in weakly coupled semiconductor superlattices.

    To begin: slsim init 9-4 && slsim iv-sweep 9-4.toml --plot
    """
