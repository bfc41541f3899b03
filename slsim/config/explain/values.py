"""Why a value does not fit its key, and what would."""

import difflib
import json
import math
from collections.abc import Iterable
from typing import Any

from slsim.config.explain.numbers import explain_number
from slsim.config.explain.units import unit_of
from slsim.config.schema.keys import KEYS, Key
from slsim.readable import spell

_EXAMPLES = {
    "wells": "40",
    "well_width_nm": "9.0",
    "barrier_width_nm": "4.0",
    "doping_cm2": "1.5e11",
    "broadening_meV": "4.0",
    "duration_ns": "600.0",
    "frequency_THz": "3.0",
    "field_kV_cm": "10.0",
    "key": '"superlattice.doping_cm2"',
    "start": "1e10",
    "stop": "1e11",
    "stop_V": "3.0",
}
_WAVEFORM = KEYS["transient.waveform_ns_V"]


def shorten(text: str) -> str:
    return text if len(text) <= 70 else f"{text[:67]}..."


def show(value: Any) -> str:
    """Write a value as it would stand in a config, shortened if it is long."""
    if isinstance(value, float):
        return spell(value, 15)
    if isinstance(value, tuple | list):
        return shorten(f"[{', '.join(map(show, value[:30]))}]")
    if isinstance(value, int) and abs(value) > 10**300:
        return "more than 1e300"
    return shorten(json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value))


def allowed(key: Key) -> str:
    if key.choices:
        return f"{', '.join(map(show, key.choices[:-1]))} or {show(key.choices[-1])}"
    if key is _WAVEFORM:
        return "a list of [time, voltage] pairs, such as [[0, 0], [10, 1.5]]"
    if key.takes_path:
        words = '"uniform", "domains"' if key.table == "transient" else '"uniform"'
        return f"{words}, a result's path or a list of fields" if key.takes_list else "a path"
    if key.scalar in (bool, str):
        return "true or false" if key.scalar is bool else "text in quotes"
    low, high, closed = key.bounds
    top = spell(high) if float(spell(high)) == high else high  # the largest seed has too many digits to be rounded
    span = f"from {spell(low)} to {top}" if closed else f"above {spell(low)}, up to {top}"
    if key.takes_layers:
        return f"a list of all, or a table of some by number, each {span}"
    if not key.takes_scalar:
        return f"a list of numbers {span}"
    return f"a {'whole ' * (key.scalar is int)}number {span}{', or a list of them' * key.takes_list}"


def explain_missing(key: Key) -> str:
    return f"{key.dotted} is missing. Give it under [{key.table}], as in {key.name} = {_EXAMPLES[key.name]}."


def explain_value(key: Key, value: Any, name: str = "") -> str:
    return f"{name or key.dotted} = {show(value)} {_fault(key, value)}"


def _fault(key: Key, value: Any) -> str:
    give = f"Give {allowed(key)}."
    if key.choices:
        close = difflib.get_close_matches(show(value).strip('"').lower(), key.choices, n=1)
        return f"is not a choice. {f'Did you mean {show(close[0])}? ' if close else ''}{give}"
    if key.takes_path and isinstance(value, tuple) and key.takes_list:
        return _entry_fault(KEYS["coeffs.start_kV_cm"], value) or give
    if key.takes_path:
        return f"is not a usable path. {give} In a config, put a path with \\ in single quotes."
    if key.scalar not in (int, float):
        return f"is of the wrong kind. {give}"
    if key is _WAVEFORM:
        return _waveform_fault(value) or f"is not a waveform. {give}"
    if key.takes_layers:
        entries = value.values() if isinstance(value, dict) else value if isinstance(value, tuple) else ()
        example = f"Give a list of all layers, or some by number, as in {key.name} = {{ 5 = ... }}."
        return _entry_fault(KEYS[f"superlattice.{key.name}"], entries) or f"names no layers. {example}"
    if isinstance(value, tuple) and key.takes_list:
        return _entry_fault(key, value) or give
    if not key.takes_scalar:
        return f"is not a list. {give} A list goes in square brackets."
    if isinstance(value, tuple):
        return f"is a list. {give} For several runs, list the values under [scan]."
    return _number_fault(key, value) or give


def _entry_fault(key: Key, entries: Iterable[Any]) -> str | None:
    faults = ((entry, _number_fault(key, entry)) for entry in entries)
    return next((f"holds {show(entry)}, which {fault}" for entry, fault in faults if fault), None)


def _waveform_fault(value: Any) -> str | None:
    for corner in value if isinstance(value, tuple) else ():
        if isinstance(corner, tuple) and len(corner) == 2:
            time, voltage = corner
            if isinstance(time, float) and time < 0:
                return f"has the time {show(time)}. Times count from 0, and each corner is [time, voltage]."
            if fault := _number_fault(KEYS["transient.voltage_V"], voltage):
                return f"has the voltage {show(voltage)}, which {fault}"
            if isinstance(time, float) and not math.isfinite(time):
                return f"has the time {show(time)}, which is not a finite number."
    return None


def _number_fault(key: Key, value: Any) -> str | None:
    give = f"Give {allowed(key)}."
    if isinstance(value, str):
        return explain_number(key, value) or f"is not a number. {give}"
    if type(value) not in (int, float):
        return f"is not a number. {give}"
    if isinstance(value, float) and not math.isfinite(value):
        return f"is not a finite number. {give}"
    low, high, closed = key.bounds
    if not low <= value <= high or (value == low and not closed):
        fault = "is past the limit" if key.scalar is int and value > high else "is out of range"
        return f"{fault}. {_slip(key, value)}{give}"
    if key.scalar is int and isinstance(value, float):
        return f"is not a whole number. {give}"
    return None


def _slip(key: Key, value: float) -> str:
    """Guess in which wrong unit a value out of range was given. Each sentence of the guess ends in a space."""
    if key.name == "temperature_K" and -273.15 <= value < 0:
        return f"If it is in °C, write {spell(value + 273.15, 6)}. "
    unit = unit_of(key)
    if unit is None or not 0 < value < 1e300:
        return ""
    low, high, _ = key.bounds
    slip = ""
    if unit.label == "cm⁻²" and value > high:
        slip = "It looks like a volume doping in cm⁻³: multiply that by the doped width in cm (9 nm is 9e-7 cm). "
    elif unit.label == "cm⁻³" and 1e8 <= value < low:
        slip = "It looks like a sheet doping in cm⁻², but a contact has a volume doping, such as 2e18. "
    for other, called in unit.slips.items():
        if low <= (converted := value * unit.others[other]) <= high:
            return f"{slip}If it is in {called}, write {spell(converted, 6)}: the key is in {unit.label}. "
    return slip
