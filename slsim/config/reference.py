"""Rewrites the tables of docs/config.md from the schema: `python -m slsim.config.reference docs/config.md`."""

import re
import sys
from pathlib import Path

from slsim.config import limits
from slsim.config.explain.values import allowed, show
from slsim.config.schema import DEFAULT_BAND_NUMBERS, TABLES_OF
from slsim.config.schema.keys import KEYS, TABLES, Key

_LIMITS = {
    "Bytes in a config": limits.FILE_BYTES,
    "Wells": limits.WELLS,
    "Subbands": limits.SUBBANDS,
    "Lyapunov exponents": limits.EXPONENTS,
    "Fields of `coeffs`": limits.COEFFS_POINTS,
    "Samples of a transient": limits.SAMPLES,
    "Points of a relaxed sweep, both directions together": limits.SWEEP_POINTS,
    "Samples × wells, and sweep points × wells": limits.STORED_FIELDS,
    "Corners of a waveform": limits.WAVEFORM_CORNERS,
    "Values on one scan axis": limits.AXIS_POINTS,
    "Points of a scan": limits.SCAN_POINTS,
}


def refreshed(page: str) -> str:
    """Give the page with each generated part made anew."""
    parts = {
        "keys": "\n\n".join(map(_table, TABLES)),
        "limits": "\n".join(
            ["| what | at most |", "|---|--:|", *(f"| {what} | {n:,} |" for what, n in _LIMITS.items())]
        ),
    }
    for name, text in parts.items():
        start, end = f"<!-- generated {name} -->", f"<!-- end of {name} -->"
        page = f"{page[: page.index(start)]}{start}\n{text}\n{page[page.index(end) :]}"
    return page


def _table(name: str) -> str:
    commands = [f"`{command}`" for command, tables in TABLES_OF.items() if name in tables]
    users = "" if len(commands) == len(TABLES_OF) else f" For {' and '.join(commands)}."
    heading = [f"### [{name}]", "", f"{TABLES[name].__doc__}{users}", "", "| key | default | allowed | meaning |"]
    return "\n".join([*heading, "|---|---|---|---|", *(_row(key) for key in KEYS.values() if key.table == name)])


def _row(key: Key) -> str:
    value = DEFAULT_BAND_NUMBERS.get(key.name, key.field.default)
    default = "required" if key.field.is_required() else "" if value is None else f"`{show(value)}`"
    values = re.sub(r"^a (number )?(from )?| in quotes|, such as .*", "", allowed(key))
    return f"| `{key.name}` | {default} | {values} | {key.field.description} |"


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(refreshed(path.read_text(encoding="utf-8")), encoding="utf-8")
