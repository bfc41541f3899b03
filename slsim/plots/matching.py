"""Finds the computed curve that a measured one belongs to, by the numbers in its name."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from slsim.plots.label_units import in_ascii

_SAME_VALUE = 0.05
_PREFIXES = {"": 1.0, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "k": 1e3, "M": 1e6, "G": 1e9}
_DATE = re.compile(r"\d{4}[-_.]\d\d[-_.]\d\d|\d\d[-_.]\d\d[-_.]\d{4}")
_NUMBER = re.compile(
    r"(?P<word>[^\W\d_])?(?P<digits>(?:(?<![^\W_])-)?\d+(?:[.,p]\d+)?(?:[eE][-+]?\d+)?)"
    r"(?:[ _]?(?P<prefix>[pnumkMG]?)(?P<unit>(?i:K|V|ohm|Hz|eV)|A|F|m2?|s|%)(?![a-z\d]))?"
)


class _Number(NamedTuple):
    value: float
    bare: float
    """The value as it is written, without the prefix of its unit."""
    unit: str
    ends_a_word: bool
    """As in dev5, which is more likely a count than a setting."""


def matches(names: Sequence[str], settings: Sequence[str]) -> list[int | None]:
    """Give for each name the place of its curve among `settings`, such as "temperature = 77 K", or None.

    A number that ends a word counts only if each name thereby finds a curve of its own, as with T5 and T77.
    """
    curves = [_numbers(" ; ".join(re.findall(r"= (\S+(?: [^\s,]+)?)", each)) or each) for each in settings]
    # A curve of a file with several is named by its value last.
    numbers = [_numbers(name.rpartition(" = ")[2]) for name in names]
    found = [_nearest([each for each in own if each.unit or not each.ends_a_word], curves) for own in numbers]
    loosely = [_nearest(own, curves) if place is None else place for own, place in zip(numbers, found, strict=True)]
    return loosely if None not in loosely and len(set(loosely)) == len(names) else found


def _numbers(text: str) -> list[_Number]:
    numbers = []
    for found in _NUMBER.finditer(_DATE.sub("", in_ascii(text).replace("×10", "e"))):
        bare = float(re.sub("[,p]", ".", found["digits"]))
        value, unit = bare * _PREFIXES[found["prefix"] or ""], (found["unit"] or "").lower()
        numbers.append(_Number(value, bare, unit, bool(found["word"])))
    return numbers


def _nearest(numbers: list[_Number], curves: list[list[_Number]]) -> int | None:
    """Choose the one curve with which most numbers agree. Of neighbours that agree with one number, the nearest."""
    agreeing: dict[int, list[tuple[float, _Number]]] = {}
    for place, curve in enumerate(curves):
        for setting in curve:
            # Numbers in the setting's unit overrule those without one. Those in another unit never count.
            alike = [(each.value, setting.value, each) for each in numbers if each.unit == setting.unit]
            plain = [(each.bare, setting.bare, each) for each in numbers if not each.unit]
            gaps = [
                (abs(value - wanted) / (abs(wanted) or 1), number)
                for value, wanted, number in alike or plain
                if math.isclose(value, wanted, rel_tol=_SAME_VALUE)
            ]
            if gaps:
                agreeing.setdefault(place, []).append(min(gaps))
    most = max(map(len, agreeing.values()), default=0)
    best = {place: own for place, own in agreeing.items() if len(own) == most}
    if len({tuple(number for _, number in own) for own in best.values()}) != 1:
        return None  # no number agrees, or different numbers point to different curves
    distances = {place: sum(gap for gap, _ in own) for place, own in best.items()}
    nearest = [place for place, distance in distances.items() if distance == min(distances.values())]
    return nearest[0] if len(nearest) == 1 else None
