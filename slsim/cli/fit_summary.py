"""The summary of a fit for people: its values, their correlations and its curves as tables."""

from collections.abc import Mapping
from typing import Any

from slsim.cli.summary import format_summary, format_table
from slsim.readable import amount


def format_fit(title: str, summary: Mapping[str, Any]) -> str:
    values = [
        {"": number, "key": name, "value": _amount(name, each["value"], each["error"])}
        | {"start": _amount(name, each["start"]), "remark": _remark(each) or None}
        | {"bounds": f"{_amount(name, each['low'])} to {_amount(name, each['high'])}"}
        for number, (name, each) in enumerate(summary["parameters"].items(), 1)
    ]
    figures = {name: summary[name] for name in ("good_fit", "points")}
    figures |= {name: summary.get(name) or None for name in ("left_out", "outliers")}
    figures |= {name: _percent(summary[name]) for name in ("misfit", "noise")}
    curves = [
        {
            "data": each["data"],
            **{key.partition(".")[2]: value for key, value in each["values"].items()},
            "points": each["points"],
            "left_out": each["left_out"],
        }
        | {name: _percent(each[name]) for name in ("misfit", "noise") if name in each}
        for each in summary.get("curves", ())
    ]
    sections = [format_summary(title, figures | ({} if curves else {"data": summary["data"]}))]
    sections += [format_table("Curves", curves)] if curves else []
    sections.append(format_table("Parameters", values))
    if len(values) > 1 and all(each["error"] is not None for each in summary["parameters"].values()):
        correlations = [
            {"": number} | {str(column): f"{value:+.3f}" for column, value in enumerate(row.values(), 1)}
            for number, row in enumerate(summary["correlations"].values(), 1)
        ]
        sections.append(format_table("Correlations", correlations))
    return "\n\n".join(sections)


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.3g} %"


def _amount(key: str, value: float | None, error: float | None = None) -> str | None:
    from slsim.config.explain.words import in_words

    return None if value is None else amount(value, in_words(key)[1], error)


def _remark(parameter: Mapping[str, Any]) -> str:
    is_loose = not parameter["determined"] and parameter["error"] is not None
    remarks = {"not fixed by the data": is_loose, "at a bound": parameter["at_bound"]}
    return ", ".join(remark for remark, applies in remarks.items() if applies)
