"""The units that keys carry, and the others that people use for the same quantity."""

import re
import unicodedata
from typing import NamedTuple

from slsim.config.schema.keys import Key
from slsim.config.text import plain_characters


class KeyUnit(NamedTuple):
    """A key's unit. `others` has the factor from each other unit to it; `slips` names those often used by mistake."""

    label: str
    others: dict[str, float]
    slips: dict[str, str]


# By the ending of a key; the first that matches holds. Other units are spelled as `_plain` leaves them.
_UNITS = {
    "ns_V": KeyUnit("ns and V", {}, {}),
    "kV_cm": KeyUnit("kV/cm", {"Vcm": 1e-3, "Vm": 1e-5, "MVm": 10}, {"Vcm": "V/cm", "Vm": "V/m"}),
    "A_cm2": KeyUnit("A/cm²", {"Am2": 1e-4, "mAcm2": 1e-3, "kAcm2": 1e3}, {}),
    "S_m": KeyUnit("S/m", {"Scm": 100}, {}),
    "nm": KeyUnit(
        "nm",
        {"m": 1e9, "cm": 1e7, "um": 1e3, "A": 0.1, "Å": 0.1, "angstrom": 0.1, "angstroms": 0.1, "ang": 0.1},
        {"m": "metres", "cm": "centimetres", "um": "micrometres", "Å": "ångströms"},
    ),
    "cm2": KeyUnit("cm⁻²", {"m2": 1e-4}, {"m2": "m⁻²"}),
    "cm3": KeyUnit("cm⁻³", {"m3": 1e-6}, {"m3": "m⁻³"}),
    "um2": KeyUnit("µm²", {"m2": 1e12, "cm2": 1e8, "mm2": 1e6}, {"m2": "m²"}),
    "meV": KeyUnit("meV", {"eV": 1e3, "J": 6.241509074e21}, {"eV": "eV", "J": "joules"}),
    "eV": KeyUnit("eV", {"meV": 1e-3, "J": 6.241509074e18}, {"meV": "meV", "J": "joules"}),
    "ns": KeyUnit("ns", {"s": 1e9, "ms": 1e6, "us": 1e3, "ps": 1e-3}, {"s": "seconds"}),
    "MHz": KeyUnit("MHz", {"Hz": 1e-6, "kHz": 1e-3, "GHz": 1e3, "THz": 1e6}, {"Hz": "Hz"}),
    "THz": KeyUnit("THz", {"Hz": 1e-12, "MHz": 1e-6, "GHz": 1e-3}, {"Hz": "Hz", "GHz": "GHz"}),
    "V": KeyUnit("V", {"mV": 1e-3, "kV": 1e3}, {}),
    "ohm": KeyUnit("Ω", {"kohm": 1e3, "kΩ": 1e3, "Mohm": 1e6, "MΩ": 1e6}, {}),
    "pF": KeyUnit("pF", {"F": 1e12, "uF": 1e6, "nF": 1e3, "fF": 1e-3}, {"F": "farads"}),
    "A": KeyUnit("A", {"mA": 1e-3, "uA": 1e-6, "nA": 1e-9, "pA": 1e-12}, {}),
    "deg": KeyUnit("degrees", {"rad": 57.29577951308232}, {}),
    "K": KeyUnit("K", {"mK": 1e-3}, {}),
    "mass": KeyUnit("electron masses", {"kg": 1 / 9.1093837e-31}, {"kg": "kilograms"}),
    "permittivity": KeyUnit("units of ε₀", {"Fm": 1 / 8.8541878e-12}, {"Fm": "F/m"}),
}

# The unit at the end of a name that a user has made up, whether or not any key has such a unit.
_ONE_UNIT = r"(?:[fpnuµμmckgt]?(?:m|s|hz|v|a|ev|j|k|f|h|t|w|pa|c|ohms?|ω)\d?|deg|rad|percent|bar|dbm?)"
_UNIT_AT_END = re.compile(rf"(.+?)_({_ONE_UNIT}(?:_(?:per_)?{_ONE_UNIT})*)", re.IGNORECASE)


def _ending(key: Key) -> str:
    return next((ending for ending in _UNITS if key.name.partition(".")[0].endswith(f"_{ending}")), "")


def unit_of(key: Key) -> KeyUnit | None:
    return _UNITS.get(_ending(key))


def stem(key: Key) -> str:
    """Give the key's name without its unit."""
    return key.name if _ending(key) in ("", "mass", "permittivity") else key.name.removesuffix(f"_{_ending(key)}")


def factor(key: Key, written: str) -> float | None:
    """Give the factor from the unit `written` to the key's unit, or None for a unit that is not known."""
    unit = unit_of(key)
    if unit is None:
        return None
    return {_plain(_ending(key)): 1.0, _plain(unit.label): 1.0, **unit.others}.get(_plain(written))


def split_written_unit(name: str) -> tuple[str, str]:
    """Split "series_inductance_nH" into "series_inductance" and "nH". The unit is "" if the name ends in none."""
    match = _UNIT_AT_END.fullmatch(name)
    return (match[1], match[2]) if match else (name, "")


def measures(written: str, key: Key) -> bool:
    """Tell whether a unit, in capitals or not, is one of the key's quantity."""
    own, unit = split_written_unit(key.name)[1], unit_of(key)
    others = list(unit.others) if unit else []
    if own == "K":
        others.append("C")  # it has no factor, but an offset
    return _plain(written).lower() in {_plain(each).lower() for each in (own, *others)}


def _plain(unit: str) -> str:
    return re.sub(r"[\s_/^{}*-]", "", plain_characters(unicodedata.normalize("NFKC", unit))).replace("μ", "u")
