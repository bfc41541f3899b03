"""What the keys of a config are called in words, on axes and in legends."""

import json
from typing import Any

from slsim.key_units import split_unit
from slsim.readable import amount, typeset

# By a config key's name without its unit. Any other key is its own long name.
_LONG_NAMES = {
    "contacts.doping": "contact doping",
    "superlattice.doping": "sheet doping of a well",
    "circuit.series_resistance": "resistor",
    "circuit.parallel_capacitance": "capacitance",
    "measurement.current_offset": "offset",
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
    "radiation.field": "terahertz amplitude",
    "radiation.frequency": "frequency of the radiation",
    "noise.seed": "seed of the noise",
    "noise.shot": "shot noise",
    "noise.voltage_rms": "rms noise of the source",
}


def in_words(key: str) -> tuple[str, str]:
    """Give a dotted key's name and its unit, which is empty if it has none. The key may end in a layer's number."""
    whole_key, _, layer = key.rpartition(".") if key.count(".") > 1 else (key, "", "")
    name, units = split_unit(whole_key)
    return f"{_LONG_NAMES.get(name, name.rpartition('.')[2].replace('_', ' '))} {layer}".rstrip(), units


def setting_in_words(key: str, value: Any, error: float | None = None) -> str:
    """Write "temperature = 77 K"."""
    name, units = in_words(key)
    if type(value) is int and not units:
        return f"{name} = {value}"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{name} = {typeset(amount(value, units, error))}"
    return f"{name} = {value if isinstance(value, str) else 'none' if value is None else json.dumps(value)}"
