"""The table inside a file: its headings and its rows of numbers, without the lines above, between and below."""

import hashlib
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slsim.errors import InputError
from slsim.measured.cells import Row, decimal_marks, is_missing, is_number, parse_number, split_rows
from slsim.measured.headings import Heading, Unit, parse_heading, parse_unit

_HEADER_LINES = 4
"""Headings may stand so far above the numbers, with units, comments or a rule of dashes in between."""

_FEWEST_ROWS = 3
"""Fewer lines of numbers under a heading of their own are an instrument's settings, not a second table."""

_UNIT_HEADING = re.compile(r"^$|unit|einheit", re.IGNORECASE)
_STATISTIC = re.compile(r"(total|summe?|mean|average|median|min|max|std\w*)\W*", re.IGNORECASE)


class _Block(NamedTuple):
    """Consecutive rows of numbers, and the rows of text before them."""

    above: list[Row]
    rows: list[Row]


@dataclass(frozen=True)
class Sheet:
    """Columns are indexed from 0 here, and from 1 in messages."""

    path: Path
    sha256: str
    headings: list[Heading]
    rows: list[Row]
    preamble: str
    """All the text above the numbers."""

    @cached_property
    def numeric(self) -> list[int]:
        """The columns that hold numbers in most rows. A side statistic, with one number at its top, is not one."""
        return _numeric_columns(self.rows)

    def describe(self, index: int) -> str:
        text = self.headings[index].text
        return f'column {index + 1} ("{text}")' if text else f"column {index + 1}"

    def listing(self) -> str:
        """List the columns of numbers, one a line, each with its first value."""
        return "".join(
            f"\n  {index + 1}: {self.headings[index].text or '(no name)'}, starting with {self.rows[0].cell(index)}"
            for index in self.numeric
        )

    def has_units_in_rows(self, index: int) -> bool:
        return _unit_in_row(self.rows[0], index, self.headings) is not None

    def values(self, index: int, unit: Unit) -> NDArray[np.float64]:
        """Return a column in its quantity's own unit. `unit` is for the rows that state none. A gap is NaN."""
        mark, values = self._decimal_mark(index), []
        for row in self.rows:
            number = parse_number(row.cell(index), mark)
            own = (number and number[1]) or _unit_beside(row, index, self.headings) or unit
            if number is None or own.quantity is not unit.quantity:
                raise InputError(
                    f"{self.path}, line {row.line}: {row.cell(index)!r} in {self.describe(index)} is not a number in "
                    f"{unit.symbol} like the others. Correct that line or delete it."
                )
            values.append(number[0] * own.factor)
        return np.array(values)

    def _decimal_mark(self, index: int) -> str:
        """Take the decimal mark from the column itself or, if that leaves it open, from the whole table."""
        cells = [row.cell(index) for row in self.rows]
        marks = decimal_marks(cells) or decimal_marks(row.cell(each) for row in self.rows for each in self.numeric)
        if len(marks) == 1:
            return marks.pop()
        # With no comma anywhere, 1.500 has a decimal point, unless it follows numbers such as 900.
        doubtful = {",", "."} if marks or any(re.fullmatch(r"[+-]?\d{3}", cell) for cell in cells) else {","}
        if unclear := next((row for row in self.rows if doubtful.intersection(row.cell(index))), None):
            raise InputError(
                f"{self.path}, line {unclear.line}: in {unclear.cell(index)!r}, it is unclear what marks the decimals "
                "and what the thousands. Save the table with decimal points and no thousands separators."
            )
        return "."


def parse_sheet(path: Path, content: bytes) -> Sheet:
    """Read the longest table of a file. It may be interrupted by comments or by repeats of its headings."""
    lines = split_rows(path, content)
    blocks = _blocks(lines)
    if not blocks:
        raise InputError(f"{path} holds no table: no line has two numbers.")
    longest = max(blocks, key=lambda block: len(block.rows))
    numeric, width = (
        _numeric_columns(longest.rows),
        Counter(len(row.cells) for row in longest.rows).most_common(1)[0][0],
    )
    if len(numeric) < 2:
        raise InputError(f"{path} holds no table: its lines do not have their numbers in the same columns.")
    labels = {row.cell(0) for row in longest.rows}

    def belongs(row: Row) -> bool:
        """A row that starts unlike those of the table is a setting or a statistic, as in `Mean, 0.5, 0.2`."""
        if row.is_comment or not any(is_number(row.cell(index)) for index in numeric):
            return False
        if 0 in numeric:
            return bool(re.search(r"\d", row.cell(0))) or is_missing(row.cell(0))
        if any(map(_STATISTIC.fullmatch, row.cells[: numeric[0]])):
            return False
        return len(labels) > 1 or row.cell(0) in labels or len(longest.rows) < _FEWEST_ROWS

    blocks = [kept for block in blocks if (kept := block._replace(rows=[*filter(belongs, block.rows)])).rows]
    if not blocks:
        raise InputError(f"{path} holds no table: its numbers are all statistics.")
    headings, first, last = _extent(path, blocks, numeric, width)
    # A damaged first or last row has fewer than two numbers, and must not be dropped unsaid.
    before = [*takewhile(belongs, (row for row in reversed(lines) if row.line < first and headings))][::-1]
    after = takewhile(lambda row: belongs(row) and _is_value(row.cell(0)), (row for row in lines if row.line > last))
    rows = [*before, *(row for row in lines if first <= row.line <= last and belongs(row)), *after]
    _check_widths(path, rows, max(width, len(headings)))
    headings += [Heading()] * (width - len(headings))
    headings = [
        replace(each, unit=_unit_in_row(rows[0], at, headings) or each.unit) for at, each in enumerate(headings)
    ]
    preamble = "\n".join(" ".join(row.cells) for row in lines if row.line < first)
    return Sheet(path, hashlib.sha256(content).hexdigest(), headings, rows, preamble)


def _blocks(lines: Sequence[Row]) -> list[_Block]:
    blocks, above = list[_Block](), list[Row]()
    for are_numbers, group in groupby(lines, _has_two_numbers):
        if are_numbers:
            blocks.append(_Block(above, list(group)))
        else:
            above = list(group)
    return blocks


def _has_two_numbers(row: Row) -> bool:
    numbers = filter(is_number, row.cells)
    return not row.is_comment and next(numbers, None) is not None and next(numbers, None) is not None


def _numeric_columns(rows: Sequence[Row]) -> list[int]:
    sample = rows[:: len(rows) // 200 | 1]
    counts = Counter(at for row in sample for at, cell in enumerate(row.cells) if cell and _is_value(cell))
    return sorted(index for index, count in counts.items() if 2 * count > len(sample))


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_missing(cell)


def _extent(path: Path, blocks: list[_Block], numeric: list[int], width: int) -> tuple[list[Heading], int, int]:
    """Return the table's headings and its first and last line. A block without headings continues the one before."""
    tables: list[tuple[list[Heading], list[Row]]] = []
    for block in blocks:
        headings = _headings(block.above, numeric, width)
        telling = sum(each.quantity is not None for each in headings) > 1
        if tables and (not telling or headings == tables[-1][0]):
            tables[-1][1].extend(block.rows)
        else:
            tables.append((headings, list(block.rows)))
    headings, rows = max(tables, key=lambda table: len(table[1]))
    rivals = [other for _, other in tables if len(other) >= _FEWEST_ROWS and _numeric_columns(other) == numeric]
    if len(rivals) > 1:
        raise InputError(
            f"{path} holds tables with different headings, from lines {rivals[0][0].line} and {rivals[1][0].line}. "
            "Save each in a file of its own."
        )
    return headings, rows[0].line, rows[-1].line


def _headings(above: list[Row], numeric: list[int], width: int) -> list[Heading]:
    """Find the headings among the lines above the numbers, and join them with a row of units below them."""
    lines = [_undoubled(row.cells, width) for row in above[-_HEADER_LINES:]]
    lines = [cells for cells in lines if sum(map(bool, cells)) > 1 and len(cells) > max(numeric[:2], default=0)]
    candidates = [[parse_heading(cell) for cell in cells] for cells in lines]
    for place, cells in enumerate(lines):
        units = [parse_unit(cell) for cell in cells]
        if sum(unit is not None for unit in units) > 1:
            names = lines[place - 1] if place else []
            texts = [(names[at] if at < len(names) else "", cell.strip("()[]")) for at, cell in enumerate(cells)]
            return [parse_heading(f"{name} ({unit})" if unit else name) for name, unit in texts]
    if not candidates:
        return []
    best = max(reversed(candidates), key=lambda row: sum(each.quantity is not None for each in row))
    return best if len(best) > max(numeric, default=0) else []


def _undoubled(cells: list[str], width: int) -> list[str]:
    """Drop the empty cells of a header whose delimiters are doubled, as some programs do to align it."""
    filled = [cell for cell in cells if cell]
    return filled if len(filled) == width else cells


def _unit_in_row(row: Row, index: int, headings: Sequence[Heading]) -> Unit | None:
    """Return the unit that follows a number, in the same cell or in a column of units, as in `4.8e-07,Amp DC`."""
    number = parse_number(row.cell(index), ".") or parse_number(row.cell(index), ",")
    return None if number is None else number[1] or _unit_beside(row, index, headings)


def _unit_beside(row: Row, index: int, headings: Sequence[Heading]) -> Unit | None:
    cell = row.cell(index + 1)
    is_unit = cell[:1].isalpha() and index + 1 < len(headings) and _UNIT_HEADING.search(headings[index + 1].text)
    return parse_unit(cell) if is_unit else None


def _check_widths(path: Path, rows: Sequence[Row], width: int) -> None:
    for row in rows:
        if is_number(row.cell(width)):
            raise InputError(
                f"{path}, line {row.line} has {len(row.cells)} cells, but the table has {width} columns. "
                "Look for a decimal comma or a lost line break there."
            )
