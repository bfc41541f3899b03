"""Numbers written in ways that TOML does not have: the cause, and the right spelling."""

import re
import unicodedata

from slsim.config.explain.units import factor, unit_of
from slsim.config.schema.keys import Key
from slsim.config.text import plain_characters
from slsim.readable import spell

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_POWER = r"10\s*(?:\^|\*\*)\s*[({]?([+-]?\d+)[)}]?"

# Applied in turn: what is wrong, its pattern, and the replacement.
_REPAIRS = (
    ("has separators between thousands", r"(?<=\d)[ '’](?=\d{3}(?!\d))", ""),
    (
        "has separators between thousands",
        r"^([+-]?\d{1,3})((?:,\d{3}){2,}|,\d{3}(?=\.))",
        lambda m: m[0].replace(",", ""),
    ),
    ("has a decimal comma", r"^([+-]?\d*),(\d+)", r"\1.\2"),
    ("writes out the power of ten", rf"\s*(?:[xX×*·⋅]|\\times|\\cdot)\s*{_POWER}", r"e\1"),
    ("writes out the power of ten", rf"^([+-]?){_POWER}", r"\g<1>1e\2"),
    ("has a Fortran exponent", r"(?<=[\d.])[dD](?=[+-]?\d)", "e"),
    ("has a space in the number", r"(?<=^[+-])\s+|(?<=\d)\s+(?=[eE][+-]?\d)|(?<=\d[eE])\s+", ""),
    ("has no digit before the point", r"^([+-]?)\.(?=\d)", r"\g<1>0."),
    ("has no digit after the point", r"^([+-]?\d+)\.(?!\d)", r"\1.0"),
    ("has a leading zero", r"^([+-]?)0+(?=\d)", r"\1"),
    ("ends in punctuation", r"\s*[,;]$", ""),
)


def explain_number(key: Key | None, written: str) -> str | None:
    """Say what is wrong with a number, as in "has a decimal comma. Write 9.0.". Give None if it is no number at all."""
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+", lambda raised: "^" + raised[0].translate(_SUPERSCRIPTS), written.strip()[:200])
    text = plain_characters(unicodedata.normalize("NFKC", text))
    if re.fullmatch(r"[+-]?(nan|inf|infinity|∞)", text, re.IGNORECASE):
        return "is not a finite number. Give one that is."
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
        if key and key.scalar is int:
            return f"has a comma. Write {text.replace(',', '')}."
        return f"has a comma, which could mean two things. Write {text.replace(',', '')} or {text.replace(',', '.')}."
    causes = []
    for cause, pattern, replacement in _REPAIRS:
        text, count = re.subn(pattern, replacement, text)
        if count:
            causes.append(cause)
    match = re.fullmatch(r"([+-]?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?)\s*((?:/?[^\W\d]|[°%]).*)?", text)
    if not match:
        return None
    number, suffix = match.groups()
    if suffix:
        unit = key and unit_of(key)
        if not (key and unit):
            return f"has text after the number. Write the number alone, as in {number}."
        scale = factor(key, suffix)
        if scale is None:
            return f"has text after the number. Write the number alone, in {unit.label}."
        causes.append(f"has a unit, but the key is always in {unit.label}")
        number = number if scale == 1 else spell(float(number) * scale)
    return f"{' and '.join(causes) or 'is not a number as TOML writes them'}. Write {number}."
