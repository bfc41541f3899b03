"""Names, units and long names for what a merged file holds over the axes alone."""

import json
from functools import cache
from typing import Any

import numpy as np

from slsim.batch.record import Record
from slsim.key_units import split_unit
from slsim.studies.result import Variable

_LONG_NAMES = {
    "contacts.doping": "contact doping",
    "superlattice.doping": "sheet doping of a well",
    "model.kind": "model",
    "contacts.kind": "kind of contact",
    "current_mean": "mean current density",
    "current_min": "minimum current density",
    "current_max": "maximum current density",
    "final_current": "current density at the end",
    "current_mean_A": "mean current",
    "current_min_A": "minimum current",
    "current_max_A": "maximum current",
    "final_current_A": "current at the end",
    "lyapunov": "largest Lyapunov exponent",
    "wave": "kind of charge wave",
}


def axis_variable(key: str, values: tuple[Any, ...]) -> Variable:
    """Values that are not all numbers become text, spelled as in a config."""
    if all(isinstance(value, int | float) and not isinstance(value, bool) for value in values):
        array = np.array(values)
    else:
        array = np.array([value if isinstance(value, str) else json.dumps(value) for value in values])
    return Variable((key,), array, *_describe(key)[1:])


def summary_variables(record: Record) -> dict[str, Variable]:
    """The scalars of a point's summary, named without their units. A number that is None there is NaN here."""
    variables = {}
    for key, value in record.summary.items():
        if not isinstance(value, list | dict):
            name, units, long_name = _describe(key)
            variables[name] = Variable((), np.array(np.nan if value is None else value), units, long_name)
    return variables


def run_variables(record: Record) -> dict[str, Variable]:
    texts = {
        "run_status": (record.status, "how the run ended"),
        "run_message": (record.message, "why the run did not finish"),
        "run_warnings": ("\n".join(record.warnings), "warnings of the run, one a line"),
        "run_summary": (json.dumps(record.summary), "whole summary of the run, as JSON"),
    }
    return {name: Variable((), np.array(text), "1", long_name) for name, (text, long_name) in texts.items()}


@cache
def _describe(key: str) -> tuple[str, str, str]:
    name, units = split_unit(key)
    name = key if units == "A" else name  # the bare name is the current density's
    return name, units or "1", _LONG_NAMES.get(name, name.rpartition(".")[2].replace("_", " "))
