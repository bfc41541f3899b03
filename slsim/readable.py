"""Numbers as people read them: four digits, a fitting prefix, and no more digits than their error leaves."""

import math
import re

DIGITS = 4

_PREFIXES = dict(zip(range(-18, 15, 3), [*"afpnµm", "", *"kMGT"], strict=True))
_SCALED = {
    "A": ("A", 0, range(-18, 1)),
    "V": ("V", 0, range(-9, 1)),
    "Ω": ("Ω", 0, range(13)),
    "MHz": ("Hz", 6, range(13)),
    "ns": ("s", -9, range(-15, 1)),
    "A/cm²": ("A/cm²", 0, range(-12, 7)),
}
"""For each unit that can change its prefix: the bare unit, its own power of ten, and the powers that are in use."""

_SMALLEST = {"V": 0.01, "A/cm²": 0.01}
"""Values from the given size up to 1 are usually written without a prefix: 0.05 V, not 50 mV."""

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def spell(value: float, digits: int = 12) -> str:
    """Write a number as a person would type it: 1.5e11, 40, 0.004."""
    if value == 0 or not math.isfinite(value) or 1e-4 <= abs(value) < 1e6:
        return f"{float(f'{value:.{digits}g}') + 0.0:.12g}"
    return re.sub(r"\.?0*e\+?(-?)0*", r"e\1", f"{value:.{digits - 1}e}")


def prefixed(size: float, unit: str) -> tuple[float, str]:
    """Choose a prefix of `unit` for values near `size`. Gives the factor that converts them, and the new unit."""
    if unit not in _SCALED or not 0 < abs(size) < math.inf or _SMALLEST.get(unit, 1) <= abs(size) < 1:
        return 1.0, unit
    bare, own, powers = _SCALED[unit]
    power = 3 * math.floor((math.log10(abs(size) * 1.00005) + own) / 3)
    power = min(max(power, powers[0]), powers[-1])
    return 10.0 ** (own - power), _PREFIXES[power] + bare


def amount(value: float, unit: str = "", error: float | None = None) -> str:
    """Write "42.32 µA", or "4.53 ± 0.16 meV"."""
    factor, unit = prefixed(max(abs(value), error or 0.0), unit)
    text = _with_error(factor * value, factor * error) if error else spell(factor * value, DIGITS)
    return f"{text} {unit}".strip()


def typeset(text: str) -> str:
    """Turn each 1.5e11 into 1.5×10¹¹, for a picture."""
    return re.sub(r"(?<=[\d)])e(-?\d+)\b", lambda found: f"×10{found[1].translate(_RAISED)}", text)


def _with_error(value: float, error: float) -> str:
    """The error gets two digits, and the value ends where it does."""
    size = max(abs(value), error)
    if not math.isfinite(size):
        return f"{value} ± {error}"
    power = 0 if 1e-3 <= size < 1e5 else math.floor(math.log10(size))
    error = max(error, 1e-7 * size)
    places = 1 - math.floor(math.log10(float(f"{error:.2g}"))) + power
    pair = " ± ".join(f"{round(each / 10**power, places):.{max(places, 0)}f}" for each in (value, error))
    return f"({pair})e{power}" if power else pair
