"""Summaries for people: any dict whose keys end in their units, as aligned plain text."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from slsim.cli.messages import printable
from slsim.key_units import split_unit

if TYPE_CHECKING:
    from slsim.results.quantities import Quantities

_NAMES = ("fano", "hopf", "lyapunov")
_LONGEST_LIST = 12
_INDENT = "  "


def format_summary(title: str, summary: Mapping[str, Any], figures: "Quantities" = ()) -> str:
    """The name and the unit of a key that is not among `figures` are read off its ending."""
    declared = {each.key: (each.name.removesuffix("_A"), each.units * (each.units != "1")) for each in figures}
    return printable("\n".join([title, *_lines(summary, _INDENT, declared)]))


def format_table(title: str, rows: Sequence[Mapping[str, Any]]) -> str:
    return printable("\n".join([title, *(_INDENT + line for line in _table(rows))]))


def _lines(summary: Mapping[str, Any], indent: str, declared: Mapping[str, tuple[str, str]]) -> Iterator[str]:
    width = max((len(_label_and_unit(key, declared.get(key))[0]) for key in summary), default=0)
    for key, value in summary.items():
        label, unit = _label_and_unit(key, declared.get(key))
        if unit == "A" and f"{key}_cm2" in summary:
            continue  # it stands beside its density
        if isinstance(value, Mapping) and value:
            yield indent + _heading(key)
            yield from _lines(value, indent + _INDENT, {})
        elif isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
            yield indent + _heading(key)
            yield from (indent + _INDENT + line for line in _table(value[:_LONGEST_LIST]))
            if len(value) > _LONGEST_LIST:
                yield indent + _INDENT + _more(value)
        else:
            text = _text(value)
            if unit == "A/cm²" and (amperes := summary.get(key.removesuffix("_cm2"))) is not None:
                unit += f" ({_text(amperes)} A)"
            yield f"{indent}{label:<{width}}  {text} {unit if text != 'none' else ''}".rstrip()


def _table(rows: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    keys = dict.fromkeys(key for row in rows for key in row)
    columns = [[_heading(key), *(_text(row.get(key)) for row in rows)] for key in keys]
    widths = [max(map(len, column)) for column in columns]
    for cells in zip(*columns, strict=True):
        yield "  ".join(cell.ljust(width) for cell, width in zip(cells, widths, strict=True)).rstrip()


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, list | tuple) and value:
        items = [f"({_text(item)})" if isinstance(item, list | tuple) else _text(item) for item in value]
        return ", ".join(items if len(items) <= _LONGEST_LIST else [*items[:_LONGEST_LIST], _more(items)])
    return "none" if value in (None, [], (), {}) else str(value)


def _more(items: Sequence[Any]) -> str:
    return f"and {len(items) - _LONGEST_LIST} more (see --json)"


def _heading(key: str) -> str:
    label, unit = _label_and_unit(key)
    return f"{label} ({unit})" if unit else label


def _label_and_unit(key: str, declared: tuple[str, str] | None = None) -> tuple[str, str]:
    name, unit = declared or split_unit(key)
    return " ".join(word.capitalize() if word in _NAMES else word for word in name.split("_")), unit
