"""What slsim computes. A study's folder has `study.py`, which starts it, and `reported.py`, which names its results.

Studies return plain results and never print. Each is imported only when it is asked for.
"""

from importlib import import_module
from typing import TYPE_CHECKING, cast

from slsim.commands import COMMANDS, Command

if TYPE_CHECKING:
    from slsim.results.quantities import Report
    from slsim.runs.study import Study


def study_of(command: Command) -> "Study":
    return cast("Study", import_module(f"{__name__}.{command.replace('-', '_')}.study").STUDY)


def report_of(command: str | None) -> "Report":
    """Give what a command reports, without importing any solver. A merge has no figures of its own."""
    from slsim.results.quantities import Report

    if command not in (*COMMANDS, "fit"):
        return Report()
    return cast(Report, import_module(f"{__name__}.{str(command).replace('-', '_')}.reported").REPORT)
