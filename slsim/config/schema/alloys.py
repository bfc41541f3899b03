"""Material names, read into compositions. Their band parameters are in slsim.physics.materials."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from slsim.config.text import plain_characters

KNOWN_NAMES = "GaAs, AlAs, an alloy such as Al0.45Ga0.55As, InGaAs or InAlAs"

# The indium fraction that matches the lattice of InP, by the other metal.
_INDIUM_ON_INP = {"Ga": 0.53, "Al": 0.52}
_LATTICE_MATCH_TOLERANCE = 0.0051
_METAL = r"(al|ga|in)(\d?\.\d+|\d+)?"


@dataclass(frozen=True)
class Alloy:
    """The arsenide first(x) second(1 − x) As, where x is `fraction`."""

    first: str
    second: str
    fraction: float

    @property
    def name(self) -> str:
        if self.fraction in (0, 1):
            return f"{self.first if self.fraction else self.second}As"
        x, rest = (f"{share:.6f}".rstrip("0") for share in (self.fraction, 1 - self.fraction))
        return f"{self.first}{x}{self.second}{rest}As"

    @property
    def substrate(self) -> str:
        return "InP" if self.first == "In" else "GaAs"

    @property
    def aluminium(self) -> float:
        return {self.first: self.fraction, self.second: 1 - self.fraction}.get("Al", 0.0)


@lru_cache(maxsize=256)
def parse_alloy(name: str) -> Alloy:
    """Read a name in any letter case, with subscripts written as Al₀.₃, Al_{0.3} or Al(0.3). Raises ValueError."""
    plain = re.sub(r"[\s_(){}$]", "", plain_characters(unicodedata.normalize("NFKC", name))).lower()
    if re.fullmatch(r"al(x|1-x)?ga(x|1-x)?as|ga(x|1-x)?al(x|1-x)?as", plain):
        raise ValueError("needs its fractions as numbers, as in Al0.45Ga0.55As")
    if plain in ("gaas", "alas"):
        return Alloy("Al", "Ga", float(plain == "alas"))
    match = re.fullmatch(f"{_METAL}{_METAL}as", plain)
    if not match or match[1] == match[3]:
        hint = "write fractions with a decimal point" if "," in plain else f"use {KNOWN_NAMES}, or give the numbers"
        raise ValueError(f"is not a material that slsim knows; {hint}")
    fractions = {match[i].title(): float(match[i + 1]) if match[i + 1] else None for i in (1, 3)}
    first = "In" if "In" in fractions else "Al"
    (second,) = fractions.keys() - {first}
    x = _fraction(fractions[first], fractions[second], _INDIUM_ON_INP.get(second, 0.0))
    if first == "In" and abs(x - _INDIUM_ON_INP[second]) > _LATTICE_MATCH_TOLERANCE:
        matched = Alloy(first, second, _INDIUM_ON_INP[second]).name
        raise ValueError(f"is strained on InP, and slsim has no strain; use {matched}, or give the numbers")
    return Alloy(first, second, round(x, 6))


def _fraction(x: float | None, rest: float | None, unstated: float) -> float:
    """Find x from the fractions as written. Either one fixes the other, and a pair may be in percent."""
    if x is None:
        x = unstated if rest is None else 1 - rest
    elif rest is not None:
        if abs(x + rest - 100) < 1e-4:
            return x / 100
        if abs(x + rest - 1) > 1e-6:
            raise ValueError(f"has fractions that add up to {x + rest:g}; they must add up to 1, as in Al0.45Ga0.55As")
    if not 0 <= x <= 1:
        raise ValueError("has a fraction above 1; write it as in Al0.45Ga0.55As")
    return x
