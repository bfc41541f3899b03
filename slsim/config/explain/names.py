"""What an unknown key or table was meant to be."""

import difflib
import re
from collections.abc import Iterable
from typing import Any

from slsim.config.assignments import split_axis
from slsim.config.explain.lacking import lacking_physics
from slsim.config.explain.units import factor, measures, split_written_unit, stem, unit_of
from slsim.config.explain.values import shorten
from slsim.config.schema.keys import AXIS_PARTS, KEYS, TABLES, Key, find_key
from slsim.readable import spell

_ALL_TABLES = (*TABLES, "scan")
_OTHER_WORDS = {
    "n": "wells",
    "periods": "wells",
    "gamma": "broadening_meV",
    "linewidth": "broadening_meV",
    "t": "temperature_K",
    "temp": "temperature_K",
    "bias": "voltage_V",
    "time": "duration_ns",
    "tolerance": "rtol",
    "type": "kind",
    "sigma": "conductivity_S_m",
}
_NAMING_NO_QUANTITY = ("start", "stop", "step", "through", "window", "probe", "waveform")
# The least of difflib's ratios for a slip of the pen. That of "series_inductance" and "series_resistance" is 0.76.
_SLIP, _SLIP_IN_A_WORD = 0.85, 0.75
_SHEET_DOPING = (
    "The doping is given per area: multiply the doped layer's density by its width. 2e17 cm⁻³ in 3 nm are "
    "superlattice.doping_cm2 = 6e10."
)


def explain_name(name: str, value: Any) -> tuple[str, Key | None]:
    """Word the message for an unknown name, and give the key that was probably meant."""
    name = shorten(name)
    table, dot, rest = name.partition(".")
    if lacking := lacking_physics(rest) or lacking_physics(table):
        return f"{name} is not known: {lacking}", None
    if table.lower() == "scan" and dot:
        return _explain_axis(name), None
    if not dot and name.lower() in _ALL_TABLES:
        example = f"{name.lower()}.kind" if name.lower() in ("model", "contacts") else "its keys"
        return f"{name} is a table, [{name.lower()}], and takes no value of its own. Set {example}.", None
    if not dot and not (isinstance(value, dict) and not value):
        advice, meant = _advice("", name, value)
        return f"{name} is in no table. {advice or _tables()}", meant
    if table.lower() not in TABLES:
        close = _nearest(table, _ALL_TABLES)
        advice = f"Did you mean [{close}]?" if close else _tables()
        return f"[{table}] is not a table. {advice}", find_key(f"{close}.{rest}")
    whole = find_key(f"{table}.{rest.partition('.')[0]}")
    if whole and whole.takes_layers:
        return f"{name} names no layer. Give its number, as in {whole.name} = {{ 5 = ... }} or {whole.dotted}.5.", None
    advice, meant = _advice(table.lower(), rest.partition(".")[0] if table.lower() == "layers" else rest, value)
    keys = f"[{table.lower()}] has {', '.join(TABLES[table.lower()].model_fields)}."
    return f"{name} is not a key. {advice or keys}", meant


def _explain_axis(name: str) -> str:
    axis, part = split_axis(name)
    if find_key(axis):
        close = _nearest(part, AXIS_PARTS)
        advice = f"Did you mean {close}? " if close else ""
        return f"the scan axis {axis} has no key {part}. {advice}An axis takes {', '.join(AXIS_PARTS)}."
    table, dot, rest = axis.partition(".")
    close_table = _nearest(table, TABLES) if dot else None
    written = rest if close_table else table
    _, meant = _advice(close_table or "", written, None)
    advice = f'Did you mean "{meant.dotted}"?' if meant else 'Name a table and its key, as in "contacts.doping_cm3".'
    return f"the scan axis {axis if close_table else table} is not a key. {advice}"


def _advice(table: str, name: str, value: Any) -> tuple[str, Key | None]:
    plain = re.sub(r"[\s-]+", "_", name)
    if re.match(r"doped|dop\w+_(width|thick)", plain.lower()):
        return _SHEET_DOPING, None
    own = [key for key in KEYS.values() if key.table == table]
    elsewhere = [key for key in KEYS.values() if key.name.lower() == plain.lower() and key.table != table]
    moved = " or ".join(f"[{key.table}], as {key.dotted}" for key in elsewhere)
    if meant := _same_quantity(own, plain):
        advice = _with_unit(meant, meant.name, plain, value)
        return (f"{advice} Or it belongs in {moved}." if moved else advice), meant
    if elsewhere:
        return f"It belongs in {moved}.", elsewhere[0]
    word = _OTHER_WORDS.get(plain.lower()) or _OTHER_WORDS.get(plain.lower().partition("_")[0], "")
    for keys in (own, list(KEYS.values())):
        meant = _same_quantity(keys, plain)
        if meant:
            return _with_unit(meant, meant.dotted, plain, value), meant
        alike = [key for key in keys if _may_be_meant(key, plain, word)]
        close = _nearest(plain, (key.name for key in alike)) or word
        if meant := next((key for key in alike if key.name == close), None):
            return f"Did you mean {meant.name if meant.table == table else meant.dotted}?", meant
    return "", None


def _may_be_meant(key: Key, name: str, synonym: str) -> bool:
    """A key of another quantity is never meant, however alike it is spelled.

    The name's unit tells its quantity. Without a unit its last word does, unless all of it is a slip of the pen.
    """
    words, unit = split_written_unit(name)
    if unit:
        return measures(unit, key)
    words = words.lower().replace("thickness", "width")
    own = stem(key).lower()
    return (
        key.name == synonym
        or _nearest(words, [own, key.name], _SLIP) is not None
        or _nearest(words.rpartition("_")[2], own.split("_"), _SLIP_IN_A_WORD) is not None
    )


def _same_quantity(keys: list[Key], name: str) -> Key | None:
    """Find the key that differs from `name` in its unit alone."""
    for key in keys:
        if unit_of(key) and (match := re.fullmatch(rf"{stem(key)}(?:_(.*))?", name, re.IGNORECASE)):
            unit = match[1] or ""
            if unit and stem(key) in _NAMING_NO_QUANTITY and not measures(unit, key):
                continue
            if len(unit) <= 4 or factor(key, unit):
                return key
    return None


def _with_unit(key: Key, called: str, name: str, value: Any) -> str:
    unit = unit_of(key)
    scale = factor(key, name[len(stem(key)) :])
    if scale and type(value) in (int, float) and abs(value) < 1e300:
        return f"slsim takes it in {unit and unit.label}: write {called} = {spell(value * scale)}."
    return f"Did you mean {called}, in {unit and unit.label}?"


def _nearest(name: str, names: Iterable[str], cutoff: float = 0.65) -> str | None:
    by_lower_case = {each.lower(): each for each in names}
    close = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=cutoff)
    return by_lower_case[close[0]] if close else None


def _tables() -> str:
    return f"The tables are {', '.join(_ALL_TABLES)}."
