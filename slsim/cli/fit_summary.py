"""The summary of a fit for people: its values, their correlations and its curves as tables."""

from collections.abc import Mapping
from typing import Any

from slsim.cli.summary import format_summary, format_table


def format_fit(title: str, summary: Mapping[str, Any]) -> str:
    values = [
        {"": number, "key": name, "value": each["value"], "error": _error(each), "start": each["start"]}
        | {"bounds": f"{each['low']:.4g} to {each['high']:.4g}", "remark": _remark(each)}
        for number, (name, each) in enumerate(summary["parameters"].items(), 1)
    ]
    figures = {name: summary[name] for name in ("good_fit", "points", "outliers")}
    figures |= {"left_out": summary["left_out"]} if summary.get("left_out") else {}
    figures |= {name: _percent(summary[name]) for name in ("misfit", "noise")}
    curves = [
        {"data": each["data"], **each["values"], "points": each["points"], "left_out": each["left_out"]}
        | {"misfit": _percent(each["misfit"])}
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


def _percent(share: float) -> str:
    return f"{100 * share:.3g} %"


def _error(parameter: Mapping[str, Any]) -> str:
    return "unknown" if parameter["error"] is None else f"± {parameter['error']:.2g}"


def _remark(parameter: Mapping[str, Any]) -> str:
    is_loose = not parameter["determined"] and parameter["error"] is not None
    return ", ".join(["not fixed by the data"] * is_loose + ["at a bound"] * parameter["at_bound"])
