"""Several curves in one table, which a column such as the temperature tells apart."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slsim.measured.directions import OVERLAP, Array, legs, repeat_difference, shared_range
from slsim.measured.layout import FEWEST_ROWS
from slsim.measured.sheet import Sheet

MOST_CURVES = 100

_NUMBER_IN_TEXT = re.compile(r"(?:\w+ ?= ?)?([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?) ?([^\W\d]*|°[CK])")
_TEMPERATURE = re.compile(r"temp|kelvin|^T(?![a-z])(?!.*[\[(/ ]m?s\b)|[\[(/_ ]m?K\b|°C", re.IGNORECASE)


class Family(NamedTuple):
    """A column, its median value and its name in each curve, and each point's curve, from 0 in the order measured."""

    column: int
    values: list[float]
    names: list[str]
    curves: NDArray[np.intp]


def is_temperature(heading: str) -> bool:
    return _TEMPERATURE.search(heading) is not None and heading.strip() != "t"


def unit_in_cells(sheet: Sheet, index: int) -> str:
    """Give the letters after a column's first number, as in `77 K`."""
    return match[2] if (match := _NUMBER_IN_TEXT.fullmatch(sheet.rows[0].cell(index))) else ""


def find_family(sheet: Sheet, taken: tuple[int, int], valid: NDArray[np.bool_], voltage: Array) -> Family | None:
    """Find a column, other than the two `taken`, that has another value each time that the sweep is repeated."""
    if repeat_difference(voltage, voltage) is None and np.mean(np.diff(voltage) == 0) < OVERLAP:
        return None
    others = [index for index in range(len(sheet.headings)) if index not in taken]
    for index in sorted(others, key=lambda index: not is_temperature(sheet.headings[index].text)):
        if (family := family_by(sheet, index, valid, voltage)) and len(family.values) > 1:
            return family
    return None


def numbers_in(sheet: Sheet, index: int, valid: NDArray[np.bool_]) -> Array | None:
    """Read a column's valid rows, whatever letters follow the numbers. Gives None if one has no number."""
    cells = [_NUMBER_IN_TEXT.fullmatch(row.cell(index)) for row, kept in zip(sheet.rows, valid, strict=True) if kept]
    return np.array([float(cell[1].replace(",", ".")) for cell in cells if cell]) if all(cells) else None


def family_by(sheet: Sheet, index: int, valid: NDArray[np.bool_], voltage: Array) -> Family | None:
    """Divide the valid rows by one column, into as many curves as it shows. Its values may jitter or drift.

    The curves follow each other, or else take turns at each voltage. Words count as 1, 2, … Gives None for a gap.
    """
    cells = [sheet.rows[at].cell(index) for at in np.flatnonzero(valid)]
    if not all(cells):
        return None
    numbers, ranks = numbers_in(sheet, index, valid), {word: rank for rank, word in enumerate(dict.fromkeys(cells), 1)}
    values = np.array([ranks[cell] for cell in cells], float) if numbers is None else numbers
    levels = np.unique(values)
    widest = np.argsort(-np.diff(levels), kind="stable")[:MOST_CURVES]
    for count in range(widest.size, -1, -1):
        groups = np.searchsorted(levels[np.sort(widest[:count])], values)
        if not count or _are_curves(groups, count + 1, values, voltage):
            break
    firsts = np.unique(groups, return_index=True)[1]
    order = np.argsort(firsts)
    medians = [float(np.median(values[groups == each])) for each in order]
    names = [cells[first] for first in firsts[order]] if numbers is None else [f"{each:g}" for each in medians]
    return Family(index, medians, names, np.argsort(order)[groups])


def _are_curves(groups: NDArray[np.intp], count: int, values: Array, voltage: Array) -> bool:
    in_blocks = np.count_nonzero(np.diff(groups)) == count - 1
    if np.bincount(groups).min() < FEWEST_ROWS or not (in_blocks or (groups[count:] == groups[:-count]).all()):
        return False
    members = [groups == each for each in range(count)]
    lows, highs = np.array([(values[each].min(), values[each].max()) for each in members]).T
    if (highs - lows).max() >= (lows[1:] - highs[:-1]).min():
        return False
    # Each must go over a good part of what the longest does, in the same direction. The legs of one loop do not.
    passes = [[(leg.heading, voltage[each][leg.points]) for leg in legs(voltage[each])] for each in members]
    longest = int(np.argmax([np.ptp(voltage[each]) for each in members]))
    return all(
        any(
            way == other_way and shared_range(own, other) > OVERLAP * max(np.ptp(voltage[each]), np.ptp(voltage) / 4)
            for way, own in its_passes
            for other_way, other in passes[longest]
        )
        for each, its_passes in zip(members, passes, strict=True)
    )
