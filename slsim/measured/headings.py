"""What a column's heading says: which quantity it holds, and in which unit."""

import re
import unicodedata
from dataclasses import dataclass, replace
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

from slsim.config.text import plain_characters


class Measurand(Enum):
    """Each value is the unit to which numbers of that quantity are converted."""

    VOLTAGE = "V"
    CURRENT = "A"
    CURRENT_DENSITY = "A/cm²"
    FIELD = "kV/cm"
    VELOCITY = "cm/s"
    DIFFUSIVITY = "cm²/s"


class Unit(NamedTuple):
    """A number in this unit times `factor` is in the quantity's own unit."""

    symbol: str
    quantity: Measurand
    factor: float


_PREFIXES = {"k": 1e3, "": 1.0, "m": 1e-3, "µ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_LENGTHS_CM = {"m": 1e2, "cm": 1.0, "mm": 0.1, "µm": 1e-4, "nm": 1e-7}
_UNITS = [
    *(Unit(f"{prefix}V", Measurand.VOLTAGE, _PREFIXES[prefix]) for prefix in ("k", "", "m", "µ")),
    *(Unit(f"{prefix}A", Measurand.CURRENT, size) for prefix, size in _PREFIXES.items()),
    *(
        Unit(f"{prefix}{top}/{length}{power}", quantity, size * scale / cm**exponent)
        for top, power, exponent, quantity, scale in (
            ("A", "²", 2, Measurand.CURRENT_DENSITY, 1.0),
            ("V", "", 1, Measurand.FIELD, 1e-3),
        )
        for prefix, size in (_PREFIXES | {"M": 1e6}).items()
        for length, cm in _LENGTHS_CM.items()
    ),
    *(Unit(f"{length}/s", Measurand.VELOCITY, cm) for length, cm in _LENGTHS_CM.items()),
    *(Unit(f"{length}²/s", Measurand.DIFFUSIVITY, cm**2) for length, cm in _LENGTHS_CM.items()),
]

_SPELLED = re.compile(r"(kilo|milli|micro|mikro|nano|pico)?-?(volts?|amp[eè]res?|amps?)", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[<]([^()\[\]<>]*)[)\]>]")
_RUN_NUMBER = re.compile(r"(?<=[A-Za-z])\([1-9]\d?\)$")
"""A Keithley 4200 numbers the sweeps of a test, as in `DrainV(3)`."""
_SEPARATOR = re.compile(r"\s+in\s+|[\s/_,;:.-]+")
_RESCALED = re.compile(
    r"10\s*(\^|\*\*|-\d)|\de[+-]?\d|[x×*/]\s*10|1000|(\b|_)(log\d*|ln|lg|milli|micro|nano)(\b|_)"
    r"|^[-−][ijuv]|per[ _](period|well|barrier)"
)
"""A name with a power of ten, a logarithm, a minus or "per period" in it: its numbers are not what the unit says."""

_NAMES = {
    Measurand.CURRENT_DENSITY: r"j|current ?density|stromdichte",
    Measurand.VOLTAGE: r"[uv](ds?|sd|gs?|dc|bias|set|meas|in|out)?|volt|voltage|bias|spannung|tensi[oó]ne?|voltaje",
    Measurand.CURRENT: r"i(ds?|sd|gs?|dc|set|meas|in|out)?|curr|current|strom(stärke)?|courant|corri?ente",
}
_STATISTICS = {"sd", "std", "stdev", "dev", "deviation", "sigma", "err", "error", "uncertainty", "fehler"}
_SETTINGS = {"min", "max", "limit", "compliance", "range", "step"}
_DIFFERENCE = re.compile(r"(d|[Dd]elta|[Δ∆δσ±])[ _]?[IJUV]")


def _spelling(text: str) -> str:
    """Reduce the many ways to write a unit to one: `A/cm²`, `A cm^-2` and `A_cm2` all become `A/cm2`."""
    text = plain_characters(unicodedata.normalize("NFKC", text)).replace("μ", "u").replace("Μ", "u")
    text = re.sub(r"[\^{}$()\[\]]|\*\*|\s+DC\b", "", text).strip()
    text = with_symbols(text)
    text = re.sub(r"[\s·*.]*([cmun]?m|s)-([12])$", lambda per: f"/{per[1]}{per[2].strip('1')}", text)
    return re.sub(r"\s*[/_]\s*|\s+per\s+", "/", text)


def with_symbols(text: str) -> str:
    """Write volts and amperes as symbols: `millivolts` becomes `mV`."""
    return _SPELLED.sub(lambda word: _short_prefix(word[1] or "") + word[2][0].upper(), text)


def _short_prefix(word: str) -> str:
    return "u" if word.lower() in ("micro", "mikro") else word[:1].lower()


_BY_SPELLING = {_spelling(unit.symbol): unit for unit in _UNITS}
# Whatever its letter case, a prefix on V or A is not mega; on a density or a field it may be.
_BY_LOWER_CASE = {text.lower(): unit for text, unit in _BY_SPELLING.items() if not re.match("[mM][AV]/", text)}


@lru_cache(maxsize=1024)
def parse_unit(text: str, any_case: bool = False) -> Unit | None:
    """Return the unit that the text spells, if any. Without `any_case`, `Pa` does not pass for picoamperes."""
    spelling = _spelling(text)
    return _BY_SPELLING.get(spelling) or (_BY_LOWER_CASE.get(spelling.lower()) if any_case else None)


@dataclass(frozen=True)
class Heading:
    """`name` is the `text` without its unit."""

    text: str = ""
    name: str = ""
    unit: Unit | None = None
    unknown_unit: bool = False
    """The heading seems to state a unit or a scale, but none that is understood."""

    @property
    def quantity(self) -> Measurand | None:
        return self.unit.quantity if self.unit else _named_quantity(self.name)

    @property
    def is_auxiliary(self) -> bool:
        """Whether it names a statistic or a setting of the instrument, such as "voltage SD", "dI" or "I limit"."""
        return bool({*words(self.name)} & (_STATISTICS | _SETTINGS) or _DIFFERENCE.match(self.name))


def words(name: str) -> list[str]:
    """Split a name into lower-case words, also where only a capital marks the border, as in `DrainV`."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z\d])(?=[A-Z])", " ", name).lower())


def parse_heading(text: str) -> Heading:
    """Read headings such as `I [mA]`, `U/mV`, `J (A/cm²)`, `Current in uA`, `voltage_V` or `DrainI`."""
    text = text.strip()
    if text != "V" and (unit := parse_unit(text)):  # a lone V is more often the voltage's symbol than its unit
        return Heading(text, "", unit)
    if _RUN_NUMBER.search(text):
        return replace(parse_heading(_RUN_NUMBER.sub("", text)), text=text)
    bracketed = [(text[: each.start()] + text[each.end() :], each[1]) for each in _BRACKETS.finditer(text)]
    trailing = [(text[: each.start()], text[each.end() :]) for each in _SEPARATOR.finditer(text) if each.start()]
    glued = re.findall(r"^(.+?)([mµμunp][AV])$", text)
    for name, rest in bracketed or trailing or glued:
        name = name.strip(" /_,:")
        named = _named_quantity(name)
        if (unit := parse_unit(rest, any_case=named is not None)) and not _RESCALED.search(name.lower()):
            if (named is Measurand.VOLTAGE) == (unit.quantity is Measurand.VOLTAGE) or not _is_electrical(named, unit):
                return Heading(text, name, unit)
            return Heading(text, text, unknown_unit=True)  # such as I(V), the current as a function of V
    unknown = bool(bracketed or "/" in text or "\ufffd" in text or _RESCALED.search(text.lower()))
    return Heading(text, text, unknown_unit=unknown)


def _is_electrical(named: Measurand | None, unit: Unit) -> bool:
    return named is not None and unit.quantity in _NAMES


def _named_quantity(name: str) -> Measurand | None:
    """Return the quantity that the name's first telling word stands for. A derivative such as dI/dV has none."""
    if re.search(r"d[IJUV]\s*/\s*d[IJUV]", name):
        return None
    spoken = " ".join(words(name))
    found = [
        (match.start(), rank, quantity)
        for rank, (quantity, pattern) in enumerate(_NAMES.items())
        if (match := re.search(rf"\b({pattern})\b", spoken))
    ]
    return min(found)[2] if found else None
