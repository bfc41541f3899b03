"""Prints what a command has to say, as --json and --quiet ask."""

import json
import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from slsim.cli import messages
from slsim.cli.plotting import plot_files
from slsim.cli.viewing import picture_beside


class Reporter:
    """`arguments` are the words of the command line."""

    def __init__(self, arguments: list[str], as_json: bool, quiet: bool) -> None:
        self.command_line, self.as_json, self.quiet = shlex.join(arguments), as_json, quiet

    def note(self, text: str) -> None:
        if not self.quiet:
            messages.note(text)

    def show(self, for_people: str, for_scripts: dict[str, Any], warnings: Iterable[str] = ()) -> None:
        for warning in warnings:
            messages.warning(warning)
        if self.as_json or not self.quiet:
            print(json.dumps(for_scripts) if self.as_json else for_people, flush=True)

    def draw(self, output: Path) -> None:
        plot_files([output], picture_beside(output))
        self.note(f"Wrote {picture_beside(output)}")


def as_data(outcome: Any, output: Path) -> dict[str, Any]:
    """Give what --json prints of a result or of its header."""
    facts = {"command": outcome.command, "status": outcome.status, "output": str(output), "warnings": outcome.warnings}
    return dict(outcome.summary | facts)
