"""Names, units and long names of what a merged file has beside its runs' results."""

import json
from typing import Any

import numpy as np

from slsim.batch.journal.record import STATUSES
from slsim.key_units import split_unit
from slsim.results.quantities import Quantity
from slsim.results.result import Variable

# By a config key's name without its unit. Any other key is its own long name.
_LONG_NAMES = {
    "contacts.doping": "contact doping",
    "superlattice.doping": "sheet doping of a well",
    "model.kind": "model",
    "model.tunneling": "form of tunneling",
    "contacts.kind": "kind of contact",
    "transient.current": "current density",
    "transient.ac_amplitude": "amplitude of the sine",
    "transient.ac_frequency": "frequency of the sine",
    "transient.ac_phase": "phase of the sine",
    "layers.well_width": "width of well",
    "layers.barrier_width": "width of barrier",
    "layers.doping": "sheet doping of well",
    "disorder.well_width": "disorder in the well width",
    "disorder.barrier_width": "disorder in the barrier width",
    "disorder.doping": "disorder in the doping",
    "disorder.seed": "seed of the disorder",
    "noise.seed": "seed of the noise",
    "noise.shot": "shot noise",
    "noise.voltage_rms": "rms noise of the source",
}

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
    whole_key, _, layer = key.rpartition(".") if key.count(".") > 1 else (key, "", "")
    name, units = split_unit(whole_key)
    long_name = _LONG_NAMES.get(name, name.rpartition(".")[2].replace("_", " "))
    return Variable((key,), array, units or "1", f"{long_name} {layer}".rstrip())
