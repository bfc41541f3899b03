"""Rewrites the tables of config.md from the schema, and those of results.md from the declared quantities."""

import re
from dataclasses import replace
from pathlib import Path

from slsim.batch.merge.labels import RUN_TEXTS
from slsim.commands import TABLES_OF
from slsim.config import limits
from slsim.config.explain.values import allowed, show
from slsim.config.schema import DEFAULT_BAND_NUMBERS
from slsim.config.schema.keys import KEYS, TABLES, Key
from slsim.results.quantities import Quantities, Quantity, alike, along
from slsim.studies import reported as shared
from slsim.studies.boundaries import reported as boundaries
from slsim.studies.coeffs import reported as coeffs
from slsim.studies.fit import reported as fit
from slsim.studies.iv_sweep import reported as sweep
from slsim.studies.transient import reported as transient

_LIMITS = {
    "Bytes in a config": limits.FILE_BYTES,
    "Wells": limits.WELLS,
    "Subbands": limits.SUBBANDS,
    "Lyapunov exponents": limits.EXPONENTS,
    "Fields of `coeffs`": limits.COEFFS_POINTS,
    "Samples of a transient": limits.SAMPLES,
    "Points of a sweep in steps, all directions together": limits.SWEEP_POINTS,
    "Frequencies of `probe_MHz`": limits.PROBES,
    "Samples × wells, and sweep points × wells or frequencies": limits.STORED_FIELDS,
    "Corners of a waveform": limits.WAVEFORM_CORNERS,
    "Values on one scan axis": limits.AXIS_POINTS,
    "Points of a scan": limits.SCAN_POINTS,
}


def refreshed(page: str) -> str:
    """Give the page with each generated part made anew."""
    parts = _result_tables() | {
        "keys": "\n\n".join(map(_table, TABLES)),
        "limits": "\n".join(
            ["| what | at most |", "|---|--:|", *(f"| {what} | {n:,} |" for what, n in _LIMITS.items())]
        ),
    }
    return re.sub(
        r"(?s)(<!-- generated (.+?) -->\n).*?(<!-- end of \2 -->)", lambda at: f"{at[1]}{parts[at[2]]}\n{at[3]}", page
    )


def _result_tables() -> dict[str, str]:
    numbers = [each for each in shared.LAYERS if each.name in ("barrier", "well")]
    profiles = along("row", *shared.profiles("current density"))
    trace = [each for each in transient.trace("") if each.name not in [other.name for other in profiles]]
    orbits = sweep.ORBITS + sweep.ORBIT_BIFURCATIONS
    return {
        "layers": _datasets(*(each for each in shared.LAYERS if each not in numbers)),
        "coeffs datasets": _datasets(*coeffs.CURVES, *alike(*numbers, only="unequal layers"), *coeffs.FILLING),
        "coeffs summary": _figures(coeffs.FIGURES),
        "profiles": _datasets(*numbers, *profiles),
        "transient datasets": _datasets(*trace, *transient.AT_THE_END),
        "transient summary": _figures(transient.FIGURES),
        "sweep datasets": _datasets(*sweep.POINT_FIGURES, *sweep.OSCILLATIONS),
        "small-signal datasets": _datasets(*sweep.SMALL_SIGNAL, sweep.PROBE_FREQUENCY),
        "sweep summary": _figures(sweep.RELAXED_FIGURES),
        "curve datasets": _datasets(*sweep.CURVE, *sweep.BIFURCATIONS),
        "orbit datasets": _datasets(*(replace(each, only=f"`orbits`, {each.only}".strip(", ")) for each in orbits)),
        "curve summary": _figures(sweep.CURVE_FIGURES),
        "boundaries datasets": _datasets(numbers[0], *boundaries.POINTS, *boundaries.CONTINUATIONS),
        "boundaries summary": _figures(boundaries.FIGURES),
        "merge datasets": _datasets(*along("axes", *RUN_TEXTS, *transient.OVER_SEEDS)),
        "fit datasets": _datasets(*fit.DATASETS),
        "fit summary": _figures(fit.FIGURES),
    }


def _datasets(*datasets: Quantity) -> str:
    """A dimension that has no dataset of its name is numbered, and gets a row where it first appears."""
    rows, known = [], {"row", "axes", "barrier", "well", *(each.name for each in datasets)}
    for each in datasets:
        numbered = [Quantity(dim, note="From 0.", only=each.only, dims=(dim,)) for dim in each.dims if dim not in known]
        known.update(each.dims)
        rows += [*numbered, each]
    lines = (f"| `{q.name}` | {', '.join(q.dims)} | {q.units} | {q.only} | {_meaning(q)} |" for q in rows)
    return "\n".join(["| dataset | dimensions | units | only | meaning |", "|---|---|---|---|---|", *lines])


def _figures(figures: Quantities) -> str:
    lines = (f"| `{each.key}` | {each.only} | {_meaning(each)} |" for each in figures)
    return "\n".join(["| summary key | only | meaning |", "|---|---|---|", *lines])


def _meaning(quantity: Quantity) -> str:
    return quantity.note or f"{quantity.long_name[0].upper()}{quantity.long_name[1:]}."


def _table(name: str) -> str:
    commands = [f"`{command}`" for command, tables in TABLES_OF.items() if name in tables]
    users = (
        ""
        if len(commands) == len(TABLES_OF)
        else f" For {' and '.join(filter(None, [', '.join(commands[:-1]), commands[-1]]))}."
    )
    heading = [f"### [{name}]", "", f"{TABLES[name].__doc__}{users}", "", "| key | default | allowed | meaning |"]
    return "\n".join([*heading, "|---|---|---|---|", *(_row(key) for key in KEYS.values() if key.table == name)])


def _row(key: Key) -> str:
    value = DEFAULT_BAND_NUMBERS.get(key.name, key.field.default)
    default = "required" if key.field.is_required() else "" if value is None else f"`{show(value)}`"
    values = re.sub(r"^a (number )?(from )?| in quotes|, such as .*", "", allowed(key))
    return f"| `{key.name}` | {default} | {values} | {key.field.description} |"


if __name__ == "__main__":
    for path in (Path(__file__).with_name(name) for name in ("config.md", "results.md")):
        path.write_text(refreshed(path.read_text(encoding="utf-8")), encoding="utf-8")
