"""The table that the benchmarks print."""

import os
import platform
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

from benchmarks.precision import Curve


@dataclass(frozen=True)
class Row:
    case: str
    measured: str
    details: str


@dataclass
class Findings:
    rows: list[Row]
    curves: dict[str, dict[str, Curve]] = field(default_factory=dict)
    """The curves of the work-precision plot, by case and then by solver."""


def ratio_row(case: str, ratio: float, details: str) -> Row:
    return Row(case, f"{ratio:.3g}×", details)


def duration(seconds: float) -> str:
    unit, factor = ("s", 1) if seconds >= 0.9995 else ("ms", 1e3) if seconds >= 0.9995e-3 else ("µs", 1e6)
    return f"{seconds * factor:.3g} {unit}"


def table(rows: Iterable[Row]) -> str:
    lines = ["| case | measured | times and achieved errors |", "|---|---|---|"]
    lines += [f"| {row.case} | {row.measured} | {row.details} |" for row in rows]
    return "\n".join(lines)


def hardware() -> str:
    listing = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else None
    processor = named[1] if named else platform.processor()
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba", "scikit-sundae"))
    return (
        f"{processor}, {os.cpu_count()} logical CPUs, {platform.system()} {platform.machine()}; "
        f"Python {platform.python_version()}, {libraries}."
    )
