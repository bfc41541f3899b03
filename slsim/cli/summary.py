"""Summaries for people: any dict whose keys end in their units, as aligned plain text.

What does not exist is left out. A figure stands on one line with its error, and a current with its density.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from slsim.cli.messages import printable
from slsim.key_units import split_unit
from slsim.readable import amount

if TYPE_CHECKING:
    from slsim.results.quantities import Quantities

Units = Mapping[str, tuple[str, str]]
"""The name and the unit of each key. Those of any other key are read off its ending."""

_NAMES = ("fano", "hopf", "lyapunov")
_UNRESOLVED = "not resolved"
_LONGEST_LIST = 8
_INDENT = "  "


def format_summary(title: str, summary: Mapping[str, Any], figures: "Quantities" = ()) -> str:
    declared = {
        each.key: (each.heading or each.name.removesuffix("_A"), "" if each.units == "1" else each.units)
        for each in figures
    }
    idle = [each.key for each in figures if each.key in summary and not each.applies(summary[each.key], summary)]
    shown = {key: value for key, value in summary.items() if key not in idle}
    lines = [title, *_lines(shown, _INDENT, declared)]
    if any(map(_is_unresolved, summary.get("plateaus") or ())):
        lines.append(f"{_INDENT}A smaller sweep.step_V would give the plateaus' missing figures.")
    return printable("\n".join(lines))


def _is_unresolved(plateau: Mapping[str, Any]) -> bool:
    """At any step, a spacing needs two teeth and a hysteresis needs a way down."""
    if None in (plateau["from_V"], plateau["to_V"], plateau["teeth"]):
        return True
    return plateau["teeth"] > 1 and plateau["spacing_V"] is None


def format_table(title: str, rows: Sequence[Mapping[str, Any]]) -> str:
    return printable("\n".join([title, *(_INDENT + line for line in _table(rows))]))


def _lines(summary: Mapping[str, Any], indent: str, declared: Units) -> Iterator[str]:
    entries = _entries(summary, declared)
    width = max((len(label) for label, value in entries.items() if isinstance(value, str)), default=0)
    for label, value in entries.items():
        if isinstance(value, str):
            yield f"{indent}{label:<{width}}  {value}".rstrip()
            continue
        yield indent + label
        if isinstance(value, Mapping):
            yield from _lines(value, indent + _INDENT, {})
        else:
            yield from (indent + _INDENT + line for line in (*_table(value[:_LONGEST_LIST]), *_more(value)))


def _entries(summary: Mapping[str, Any], declared: Units) -> dict[str, Any]:
    """Give the text of each figure by its label. A table or a group of figures stays as it is."""
    known = {
        declared.get(key) or split_unit(key): value for key, value in summary.items() if value not in (None, [], {})
    }

    def text(name: str, unit: str) -> str:
        value, error = known[name, unit], known.get((f"{name}_error", unit))
        if not isinstance(value, list | tuple):
            return _text(value, unit, error)
        errors = error or [None] * len(value)
        return ", ".join([*map(_text, value[:_LONGEST_LIST], [unit] * len(value), errors), *_more(value)])

    entries: dict[str, Any] = {}
    for (name, unit), value in known.items():
        is_error = name.endswith("_error") and (name.removesuffix("_error"), unit) in known
        if is_error or (unit == "A" and (name, "A/cm²") in known):
            continue
        label = " ".join(word.capitalize() if word in _NAMES else word for word in name.split("_"))
        if isinstance(value, Mapping) or (isinstance(value, list | tuple) and isinstance(value[0], Mapping)):
            entries[label] = value
        elif unit == "A/cm²" and (name, "A") in known:
            entries[label] = f"{text(name, 'A')} ({text(name, unit)})"
        else:
            entries[label] = text(name, unit)
    return entries


def _table(rows: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """Where there are amperes, a table has no room for the densities."""
    doubles = {f"{key}_cm2" for row in rows for key in row if key.endswith("_A")}
    entries = [_entries({key: value for key, value in row.items() if key not in doubles}, {}) for row in rows]
    labels = dict.fromkeys(label for row in sorted(entries, key=len, reverse=True) for label in row)
    columns = [[label, *(str(row.get(label, "")) for row in entries)] for label in labels]
    if not columns:
        yield _UNRESOLVED
    widths = [max(map(len, column)) for column in columns]
    for cells in zip(*columns, strict=True):
        yield "  ".join(cell.ljust(width) for cell, width in zip(cells, widths, strict=True)).rstrip() or _UNRESOLVED


def _text(value: Any, unit: str, error: float | None) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return amount(value, unit, error) if isinstance(value, float) else f"{value} {unit}".rstrip()


def _more(items: Sequence[Any]) -> list[str]:
    return [f"and {len(items) - _LONGEST_LIST} more (see --json)"] if len(items) > _LONGEST_LIST else []
