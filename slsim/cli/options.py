"""Arguments and options that several commands share."""

import re
from pathlib import Path
from typing import Annotated

import typer

_SECONDS_PER_UNIT = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def parse_seconds(text: str | float) -> float:
    """Read a positive time, written as seconds, a number with s, m, h or d, or H:MM:SS."""
    spelled = str(text).strip().lower()
    seconds = 0.0
    if clock := re.fullmatch(r"(\d+):([0-5]\d):([0-5]\d)", spelled):
        seconds = 3600 * float(clock[1]) + 60 * float(clock[2]) + float(clock[3])
    elif amount := re.fullmatch(r"((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?) *([a-z]*)", spelled):
        seconds = float(amount[1]) * _SECONDS_PER_UNIT.get(amount[2], 0)
    if not 0 < seconds < float("inf"):
        raise typer.BadParameter(f"{text!r} is not a positive time. Write it like 90, 90s, 15m, 2h or 1:30:00.")
    return seconds


ConfigPath = Annotated[Path, typer.Argument(metavar="CONFIG", help="A TOML file; `slsim init` writes one.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="TABLE.KEY=VALUE", help="Change one key of the config. Repeatable."),
]
Json = Annotated[bool, typer.Option("--json", help="Print the summary as one JSON object.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings, errors and what --json asks for.")]
Force = Annotated[bool, typer.Option("--force", help="Replace whatever is in the way.")]
Jobs = Annotated[
    int | None, typer.Option("--jobs", "-j", min=1, max=4096, metavar="N", help="Processes. By default one per CPU.")
]
MaxWallTime = Annotated[
    float | None,
    typer.Option(
        "--max-wall-time",
        parser=parse_seconds,
        metavar="TIME",
        help="Stop after this long (90, 15m, 2h, 1:30:00), keep the work and exit with status 75.",
    ),
]
