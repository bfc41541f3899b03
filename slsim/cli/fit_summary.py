"""The summary of a fit for people: its values and their correlations as two tables."""

from collections.abc import Mapping
from typing import Any

from slsim.cli.summary import format_summary, format_table


def format_fit(title: str, summary: Mapping[str, Any]) -> str:
    values = [
        {"": number, "key": name, "value": each["value"], "error": f"± {each['error']:.2g}", "start": each["start"]}
        | {"bounds": f"{each['low']:.4g} to {each['high']:.4g}", "remark": _remark(each)}
        for number, (name, each) in enumerate(summary["parameters"].items(), 1)
    ]
    correlations = [
        {"": number} | {str(column): f"{value:+.3f}" for column, value in enumerate(row.values(), 1)}
        for number, row in enumerate(summary["correlations"].values(), 1)
    ]
    figures = {name: summary[name] for name in ("good_fit", "points", "outliers")}
    figures |= {name: f"{100 * summary[name]:.3g} %" for name in ("misfit", "noise")}
    sections = [format_summary(title, figures | {"data": summary["data"]}), format_table("Parameters", values)]
    return "\n\n".join(sections + [format_table("Correlations", correlations)] * (len(values) > 1))


def _remark(parameter: Mapping[str, Any]) -> str:
    return ", ".join(["not fixed by the data"] * (not parameter["determined"]) + ["at a bound"] * parameter["at_bound"])
