"""The table of a file, whose columns can be read as numbers in a known unit."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from slsim.errors import InputError
from slsim.measured.cells import (
    FORMULA,
    OVERFLOW,
    UNCALCULATED,
    NumberCell,
    Row,
    decimal_marks,
    parse_number,
    split_rows,
)
from slsim.measured.header import HeadingRow
from slsim.measured.headings import Heading, Unit, parse_unit
from slsim.measured.layout import find_table
from slsim.measured.left_out import Reason, reason_for
from slsim.measured.seams import Seam, find_seams
from slsim.measured.workbook import Tab, is_workbook, read_tab

_UNIT_HEADING = re.compile(r"^$|unit|einheit", re.IGNORECASE)


@dataclass(frozen=True)
class Sheet:
    """Columns are indexed from 0 here, and from 1 in messages."""

    path: Path
    sha256: str
    headings: list[Heading]
    rows: list[Row]
    numeric: list[int]
    """The columns with numbers in most rows."""
    preamble: str
    """All the text above the numbers."""
    unpaired: HeadingRow | None
    """Headings that were not used, since they do not pair off with the columns."""
    seams: list[Seam]
    left_out: dict[int, Reason]
    """For each line that is neither blank nor one of the `rows`, the reason why."""
    tab: Tab

    def describe(self, index: int) -> str:
        text = self.headings[index].text
        return f'column {index + 1} ("{text}")' if text else f"column {index + 1}"

    def listing(self) -> str:
        """List the columns of numbers, one a line, each with its first value."""
        listed = "".join(
            f"\n  {index + 1}: {self.headings[index].text or '(no name)'}, starting with {self.rows[0].cell(index)}"
            for index in self.numeric
        )
        if self.unpaired:
            listed += (
                f"\nThe headings on line {self.unpaired.line} are not used: they do not pair off with the columns."
            )
        if formulas := [index for index in self.numeric if FORMULA.fullmatch(self.rows[0].cell(index))]:
            listed += f"\nIn {self.describe(formulas[0])} are {UNCALCULATED}"
        return listed

    def has_units_in_rows(self, index: int) -> bool:
        return _unit_in_row(self.rows[0], index, self.headings) is not None

    def values(self, index: int, unit: Unit) -> NDArray[np.float64]:
        """Return a column in its quantity's own unit. `unit` is for the rows that state none. A gap is NaN."""
        mark, values = self._decimal_mark(index), []
        for row in self.rows:
            number = parse_number(row.cell(index), mark)
            own = (number and number[1]) or _unit_beside(row, index, self.headings) or unit
            if number is None and FORMULA.fullmatch(row.cell(index)):
                raise InputError(f"{self.path}, line {row.line}: {self.describe(index)} holds {UNCALCULATED}")
            if number is None or own.quantity is not unit.quantity:
                raise InputError(
                    f"{self.path}, line {row.line}: {row.cell(index)!r} in {self.describe(index)} is not a number in "
                    f"{unit.symbol} like the others. Correct that line or delete it."
                )
            values.append(number[0] * own.factor if abs(number[0]) < OVERFLOW else np.nan)
        return np.array(values)

    def _decimal_mark(self, index: int) -> str:
        """Take the decimal mark from the column itself or, if that leaves it open, from the whole table."""
        cells = [row.cell(index) for row in self.rows]
        marks = decimal_marks(cells) or decimal_marks(row.cell(each) for row in self.rows for each in self.numeric)
        if len(marks) == 1:
            return marks.pop()
        # With no comma anywhere, 1.500 has a decimal point, unless it follows numbers such as 900.
        doubtful = {",", "."} if marks or any(re.fullmatch(r"[+-]?\d{3}", cell) for cell in cells) else {","}
        typed = (row for row in self.rows if not isinstance(row.cell(index), NumberCell))
        if unclear := next((row for row in typed if doubtful.intersection(row.cell(index))), None):
            raise InputError(
                f"{self.path}, line {unclear.line}: in {unclear.cell(index)!r}, it is unclear what marks the decimals "
                "and what the thousands. Save the table with decimal points and no thousands separators."
            )
        return "."


def parse_sheet(path: Path, content: bytes, name: str | None = None) -> Sheet:
    """Read the table from the contents of the file at `path`. `name` chooses among the sheets of a workbook."""
    if name is not None and not is_workbook(content):
        raise InputError(f'{path} is no Excel workbook, and so has no sheet "{name}".')
    tab = read_tab(path, content, name) if is_workbook(content) else Tab(split_rows(path, content))
    path, name = (path, "") if name is None else (Path(f"{path}:{tab.name}"), tab.name)
    lines = [row for row in tab.rows if not row.is_hidden]
    header, numeric, segments = find_table(path, lines)
    rows = [row for segment in segments for row in segment]
    unpaired = header if header and not header.is_paired else None
    found = header.headings if header and header.is_paired else []
    # If headings that cannot be placed tell of another unit than V or A, it may be that of any column.
    nameless = Heading(unknown_unit=unpaired is not None and any(map(_is_scaled, unpaired.headings)))
    found = found + [nameless] * (max(len(row.cells) for row in rows) - len(found))
    headings = [replace(each, unit=_unit_in_row(rows[0], at, found) or each.unit) for at, each in enumerate(found)]
    preamble = "\n".join(" ".join(row.cells) for row in lines if row.line < rows[0].line)
    taken = {row.line for row in rows}
    others = [row for row in tab.rows if row.line not in taken]
    top = header.last_line if header and header.line < rows[0].line else rows[0].line
    left_out = {row.line: reason_for(row, top) for row in others}
    seams = find_seams(segments, [row for row in others if not row.is_hidden], has_headings=header is not None)
    digest = hashlib.sha256(content + name.encode(errors="replace")).hexdigest()
    return Sheet(path, digest, headings, rows, numeric, preamble, unpaired, seams, left_out, tab)


def _is_scaled(heading: Heading) -> bool:
    return heading.quantity is not None and (
        heading.unit.symbol not in ("V", "A") if heading.unit else heading.unknown_unit
    )


def _unit_in_row(row: Row, index: int, headings: Sequence[Heading]) -> Unit | None:
    """Return the unit that follows a number, in the same cell or in a column of units, as in `4.8e-07,Amp DC`."""
    number = parse_number(row.cell(index), ".") or parse_number(row.cell(index), ",")
    return None if number is None else number[1] or _unit_beside(row, index, headings)


def _unit_beside(row: Row, index: int, headings: Sequence[Heading]) -> Unit | None:
    cell = row.cell(index + 1)
    is_unit = cell[:1].isalpha() and index + 1 < len(headings) and _UNIT_HEADING.search(headings[index + 1].text)
    return parse_unit(cell) if is_unit else None
