"""Names, units and long names for the axes and the summaries in a merged file."""

import json
from functools import cache
from typing import Any

import numpy as np

from slsim.key_units import split_unit
from slsim.results.result import Variable

# By a key's name without its unit. Any other key is its own long name.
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
    "current_mean": "mean current density",
    "current_min": "minimum current density",
    "current_max": "maximum current density",
    "final_current": "current density at the end",
    "current_mean_A": "mean current",
    "current_min_A": "minimum current",
    "current_max_A": "maximum current",
    "final_current_A": "current at the end",
    "lyapunov": "largest Lyapunov exponent",
    "lyapunov_spectrum": "Lyapunov exponents, largest first",
    "chaos_seen": "time over which chaos was seen",
    "motion": "kind of motion",
    "winding_number": "winding number",
    "front_velocity": "front velocity towards the collector",
    "fano_factor": "Fano factor",
    "spike_interval_mean": "mean interval between spikes",
    "spike_interval_cv": "coefficient of variation of the intervals between spikes",
    "levels": "subband levels",
    "wave": "kind of charge wave",
    "run_status": "how the run ended",
    "run_message": "why the run did not finish",
    "run_warnings": "warnings of the run, one a line",
    "run_summary": "whole summary of the run, as JSON",
}


def axis_variable(key: str, values: tuple[Any, ...]) -> Variable:
    """Make an axis's coordinate. Values that are not all numbers become text, spelled as in a config."""
    if all(isinstance(value, int | float) and not isinstance(value, bool) for value in values):
        array = np.array(values)
    else:
        array = np.array([value if isinstance(value, str) else json.dumps(value) for value in values])
    whole_key, _, layer = key.rpartition(".") if key.count(".") > 1 else (key, "", "")
    _, units, long_name = describe(whole_key)
    return Variable((key,), array, units, f"{long_name} {layer}".rstrip())


@cache
def describe(key: str) -> tuple[str, str, str]:
    """Return the name without its unit, the unit and the long name of a key of a config or a summary."""
    name, units = split_unit(key)
    name = key if units == "A" else name  # the bare name is the current density's
    quantity = name.replace("_error", "")
    long_name = _LONG_NAMES.get(quantity, quantity.rpartition(".")[2].replace("_", " "))
    return name, units or "1", long_name if quantity == name else f"error of the {long_name}"
