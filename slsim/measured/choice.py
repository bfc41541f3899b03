"""Choosing the voltage and the current among a table's columns, by their headings or by --columns."""

import csv
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slsim.errors import InputError
from slsim.measured.headings import Measurand, Unit, parse_unit
from slsim.measured.sheet import Sheet

REMEDY = "Name the voltage and the current with --columns, each with its unit, as in --columns 1:V,2:mA."

LARGEST_BARE = {Measurand.VOLTAGE: 100.0, Measurand.CURRENT: 1.0}
"""Numbers without a unit are refused above this size, where they are as likely to be mV or mA as V or A."""

_ROLES = {"voltage": (Measurand.VOLTAGE,), "current": (Measurand.CURRENT, Measurand.CURRENT_DENSITY)}
_EXPORTED = ("voltage_V", "current_A", "current_density_A_cm2")
"""The curve in a table of `slsim export`, which has many other voltages and currents."""

_PREFIXED_UNIT = re.compile(r"(?<![\w.])(?<!\d )([mµμunp][AV]\b|(?i:(milli|micro|nano)-?(amp|volt)))")
"""A unit such as mA in running text, unless it follows a number as in the setting "range 10 mA"."""


class Channel(NamedTuple):
    """A chosen column, converted to its quantity's own unit. `words` say where it and its unit came from."""

    values: NDArray[np.float64]
    quantity: Measurand
    is_assumed: bool
    words: str
    column: int


def choose_channels(sheet: Sheet, columns: str | None, prefer_amperes: bool) -> tuple[Channel, Channel]:
    """Return the voltage and the current. `columns` is the text of --columns."""
    chosen = _by_heading(sheet, prefer_amperes) if columns is None else _by_option(sheet, columns)
    if chosen[0][0] == chosen[1][0]:
        raise InputError(f"--columns names {sheet.describe(chosen[0][0])} of {sheet.path} twice.")
    voltage, current = (_channel(sheet, role, *each) for role, each in zip(_ROLES, chosen, strict=True))
    unnamed = columns is None and not any(each.text for each in sheet.headings)
    if unnamed and _peak(current.values) > _peak(voltage.values) and current.is_assumed:
        raise _unclear(sheet, "it has no headings, and its first column looks like the current")
    return voltage, current


def _unclear(sheet: Sheet, reason: str) -> InputError:
    return InputError(f"{sheet.path}: {reason}. Its columns of numbers are:{sheet.listing()}\n{REMEDY}")


def _by_heading(sheet: Sheet, prefer_amperes: bool) -> list[tuple[int, Unit | None]]:
    headings = {index: sheet.headings[index] for index in sheet.numeric}
    if len(headings) == 2 and not sheet.unpaired and not any(each.text or each.unit for each in headings.values()):
        return [(index, None) for index in headings]
    if {_EXPORTED[0], _EXPORTED[-1]} <= {each.text for each in headings.values()}:
        headings = {index: each for index, each in headings.items() if each.text in _EXPORTED}
    chosen: list[tuple[int, Unit | None]] = []
    for role, quantities in _ROLES.items():
        found = [index for index, each in headings.items() if each.quantity in quantities and not each.is_auxiliary]
        by_quantity = {headings[index].quantity: index for index in found}
        if len(found) == len(by_quantity) == 2:  # a current and its density
            found = [by_quantity[Measurand.CURRENT if prefer_amperes else Measurand.CURRENT_DENSITY]]
        if len(found) != 1:
            raise _unclear(sheet, f"{len(found) or 'no'} columns have a heading that fits the {role}")
        chosen.append((found[0], None))
    return chosen


def _by_option(sheet: Sheet, columns: str) -> list[tuple[int, Unit | None]]:
    parts = next(csv.reader([" ".join(columns.splitlines())], skipinitialspace=True), [])
    if len(parts) != 2:
        raise _unclear(sheet, f"--columns {columns} does not name two columns")
    return [_find(sheet, part.strip()) for part in parts]


def _find(sheet: Sheet, part: str) -> tuple[int, Unit | None]:
    """Look up `NAME`, `NAME:UNIT` or the same with a number. A name may itself hold a colon."""
    name, unit = part, None
    if ":" in part and not columns_called(sheet, part):
        name, _, symbol = (each.strip() for each in part.rpartition(":"))
        if (unit := parse_unit(symbol, any_case=True)) is None:
            raise InputError(f"--columns: {symbol!r} is not a unit that slsim knows. Write it like mV, uA or A/cm2.")
    found = columns_called(sheet, name)
    if len(found) != 1:
        raise _unclear(sheet, f"{len(found) or 'no'} columns of numbers are called {name!r}")
    return found[0], unit


def columns_called(sheet: Sheet, name: str) -> list[int]:
    if name.isdecimal():
        return [index for index in range(len(sheet.headings)) if str(index + 1) == name]
    exact = [index for index in sheet.numeric if sheet.headings[index].text == name]
    spellings = {index: (each.text.lower(), each.name.lower()) for index, each in enumerate(sheet.headings)}
    return exact or [index for index in sheet.numeric if name.lower() in spellings[index]]


def _channel(sheet: Sheet, role: str, index: int, given: Unit | None) -> Channel:
    heading, where, quantities = sheet.headings[index], sheet.describe(index), _ROLES[role]
    given = None if sheet.has_units_in_rows(index) else given
    if unit := given or heading.unit:
        if unit.quantity not in quantities:
            raise _unclear(sheet, f"{where} is in {unit.symbol}, so it cannot be the {role}")
        overruled = f" by --columns (the file says {heading.unit.symbol})" if heading.unit not in (None, unit) else ""
        return Channel(sheet.values(index, unit), unit.quantity, False, f"{where} in {unit.symbol}{overruled}", index)
    quantity = quantities[0]
    if heading.unknown_unit or heading.quantity not in (None, quantity):
        raise _unclear(sheet, f"the unit of the {role} in {where} cannot be told")
    if mention := _PREFIXED_UNIT.search(sheet.preamble):
        raise _unclear(sheet, f"{where} has no unit, and the text above the numbers mentions {mention[0]}")
    values = sheet.values(index, Unit(quantity.value, quantity, 1.0))
    if (peak := _peak(values)) > LARGEST_BARE[quantity]:
        raise _unclear(sheet, f"{where} has no unit, and {peak:g} may be {quantity.value} or m{quantity.value}")
    return Channel(values, quantity, True, f"{where}, which has no unit and is taken as {quantity.value}", index)


def _peak(values: NDArray[np.float64]) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0.0))
