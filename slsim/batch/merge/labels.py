"""Names, units and long names of what a merged file has beside its runs' results."""

import json
from typing import Any

import numpy as np

from slsim.batch.journal.record import STATUSES
from slsim.config.explain.words import in_words
from slsim.results.quantities import Quantity
from slsim.results.result import Variable

RUN_TEXTS = (
    Quantity("run_status", "1", "how the run ended", f"One of `{'`, `'.join(reversed(STATUSES))}`."),
    Quantity("run_message", "1", "why the run did not finish"),
    Quantity("run_warnings", "1", "warnings of the run, one a line"),
    Quantity("run_summary", "1", "whole summary of the run, as JSON"),
)


def axis_variable(key: str, values: tuple[Any, ...]) -> Variable:
    """Make an axis's coordinate. Values that are not all numbers become text, spelled as in a config."""
    if all(isinstance(value, int | float) and not isinstance(value, bool) for value in values):
        array = np.array(values)
    else:
        array = np.array([value if isinstance(value, str) else json.dumps(value) for value in values])
    long_name, units = in_words(key)
    return Variable((key,), array, units or "1", long_name)
