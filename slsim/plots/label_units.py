"""Reads the unit from the label of an axis, as people write it: "I (µA)", "J [A cm$^{-2}$]", "U / mV", "t in ns"."""

import re
import unicodedata
from typing import NamedTuple

from slsim.measured.headings import with_symbols
from slsim.plots.view import AMPERES, DENSITIES, PER_AREA, unit_with

_RESPELLED = {
    r"\\(math)?(rm|it)|\\text\w*|\\[,;! ]|[${}^]|wells": "",
    r"(\\mu|μ)\s*": "u",
    r"\\Omega|Ω|Ohm": "ohm",
    r"\\cdot|[·*~]": " ",
    "\N{MINUS SIGN}": "-",
}
_FACTOR = r"([fpnumckMGT]?)(A|V|S|s|Hz|ohm|m|K|eV)(-?\d)?"
_UNIT = re.compile(rf"(?:^|[(\[/,]|\bin )\s*(?P<unit>(?:1?/)?{_FACTOR}(?:\s*(?:/\s*\(?)?{_FACTOR})*)[)\]\s]*$")
POWER_OF_TEN = re.compile(r"10\$?(\^|\*\*|[⁻⁰¹²³⁴-⁹])|\b1[eE][-+]?\d|[×/]\s*10|\bx\s*10")


class Factor(NamedTuple):
    prefix: str
    symbol: str
    power: int


def in_ascii(text: str) -> str:
    """Write the units in a text without TeX, raised digits and Greek letters."""
    text = unicodedata.normalize("NFKC", text)
    for pattern, spelling in _RESPELLED.items():
        text = re.sub(pattern, spelling, text)
    return text


def unit_in(label: str) -> list[Factor]:
    """Give the factors of the unit in which a label ends. There are none if it names no unit that is known here."""
    found = _UNIT.search(with_symbols(in_ascii(label)))
    above, _, below = found["unit"].partition("/") if found else ("", "", "")
    return [
        Factor(prefix, symbol, sign * int(power or 1))
        for sign, part in ((1, above), (-1, below))
        for prefix, symbol, power in re.findall(_FACTOR, part)
    ]


def current_unit_in(label: str) -> str | None:
    """Give the unit of the current that a label implies: "mA" for a label in mA, in mA² or in mS."""
    unit = unit_in(label)
    for current in (*AMPERES, *DENSITIES):
        if any(unit == unit_in(unit_with(units, current)) for units in PER_AREA):
            return current
    return None
