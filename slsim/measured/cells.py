"""From a file to rows of cells, and from cells to numbers."""

import csv
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from slsim.config.text import decode, plain_characters
from slsim.errors import InputError
from slsim.measured.headings import Unit, parse_unit

FILE_BYTES = 10_000_000
"""The size limit. Reading so much takes several seconds and a few hundred MB."""

OVERFLOW = 9.9e37
"""SCPI instruments report this for a reading out of range, and 9.91e37 for none at all."""

_SAMPLE_LINES = 400
"""So many lines, spread over the file, decide its delimiter."""

_NUMBER = re.compile(
    r"(?P<digits>[+-]?(?:\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?|\d[\d.,]*(?<!,)|[.,]\d+))"
    r"(?:[eEdD](?P<exponent>[+-]?\d{1,4}))?\s*(?P<unit>[^\W\d].*)?"
)
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?([eE][+-]?\d{1,4})?")
"""The usual form, which takes a quicker way."""
_NONZERO_TO_ONE = str.maketrans("23456789", "11111111")
_MISSING = re.compile(r"|[+-]?(nan|inf|infinity)|n/?a|null|none|-+|#[\w/]+[!?]?|over(flow|load|range)?|ol", re.I)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_COMMENT = re.compile(r"\s*(#(?!N/A|\w+[!?]|DIV)|[%!*]|//)[#%!*]*")
_OTHER_FORMATS = {
    b"PK\x03\x04": "a spreadsheet or an archive. Save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet. Save the sheet as CSV",
    b"\x89HDF": "an HDF5 file. If it is a result of slsim, `slsim export` writes it as CSV",
}


class Row(NamedTuple):
    """One line that is not blank. Lines count from 1."""

    line: int
    cells: list[str]
    is_comment: bool

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    for signature, what in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise InputError(f"{path} is {what}.")
    if len(content) > FILE_BYTES:
        raise InputError(
            f"{path} is larger than {FILE_BYTES // 10**6} MB, the limit for a table. Keep fewer rows or columns."
        )
    return content


def split_rows(path: Path, content: bytes) -> list[Row]:
    """Decode a text file, find its delimiter and split each line at it."""
    text = plain_characters(decode(content)).rstrip("\0\x1a")
    if text.count("\0") > len(text) / 500:  # a few may pad the names of an export
        raise InputError(f"{path} is not a text file. Save the table as CSV.")
    lines = re.split(r"\r\n|\r|\n", text.replace("\0", ""))
    try:
        delimiter = _find_delimiter(lines[:: math.ceil(len(lines) / _SAMPLE_LINES) | 1])
        rows = (_split(number, line, delimiter) for number, line in enumerate(lines, 1))
        return [row for row in rows if row.cells]
    except csv.Error as error:
        raise InputError(f"{path} is not a table: {error}.") from None


def _split(number: int, line: str, delimiter: str) -> Row:
    if comment := _COMMENT.match(line):
        line = line[comment.end() :]
    if delimiter == " ":
        # A unit belongs to what it follows, as in `I (mA)`, `U / mV` or `0.5 V`.
        cells = re.findall(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]]|\s+(?:/|in)\s+\S+)?', line.replace("\t", " "))
        cells = [cell.strip('"') for cell in cells]
    elif '"' not in line:
        cells = line.split(delimiter)
    else:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return Row(number, cells, comment is not None)


def _find_delimiter(lines: list[str]) -> str:
    """Choose the delimiter that yields rows of numbers. Commas and spaces come last, as they also occur in cells."""
    row_counts, digit_counts = {}, {}
    for delimiter in "\t;|, ":
        numbers = [[cell for cell in _split(0, line, delimiter).cells if is_number(cell)] for line in lines]
        rows = [row for row in numbers if len(row) > 1]
        row_counts[delimiter], digit_counts[delimiter] = len(rows), sum(len(cell) for row in rows for cell in row)
    most = max(row_counts.values())
    return next((each for each in "\t;|" if 2 * row_counts[each] > most), max(", ", key=digit_counts.__getitem__))


def is_number(cell: str) -> bool:
    """Tell whether the cell holds a number, perhaps followed by its unit. A date such as 1.2.2025 is none."""
    if _PLAIN_NUMBER.fullmatch(cell):
        return True
    match = _NUMBER.fullmatch(cell)
    if match is None or (match["unit"] and parse_unit(match["unit"]) is None):
        return False
    digits = match["digits"]
    return digits.count(".") + digits.count(",") < 2 or any(_plain_digits(digits, mark) for mark in ".,")


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the marks, "." or ",", that some number can only mean as its decimal mark. 1,234 shows neither."""
    marks = set()
    for match in filter(None, map(_NUMBER.fullmatch, {cell.translate(_NONZERO_TO_ONE) for cell in cells})):
        possible = [mark for mark in ".," if _plain_digits(match["digits"], mark, grouping=not match["exponent"])]
        if len(possible) == 1:
            marks.add(possible[0])
    return marks


def parse_number(cell: str, decimal_mark: str) -> tuple[float, Unit | None] | None:
    """Return the number and the unit that stands in the same cell, or None. A missing or overflowed value is NaN."""
    if decimal_mark == "." and _PLAIN_NUMBER.fullmatch(cell):
        return _in_range(float(cell)), None
    if is_missing(cell):
        return math.nan, None
    match = _NUMBER.fullmatch(cell)
    if match is None or not is_number(cell) or not (digits := _plain_digits(match["digits"], decimal_mark)):
        return None
    return _in_range(float(f"{digits}e{match['exponent'] or 0}")), parse_unit(match["unit"] or "")


def _in_range(value: float) -> float:
    """The margin takes in an overflow value that has passed through single precision."""
    return value if abs(value) < 0.999 * OVERFLOW else math.nan


def _plain_digits(digits: str, decimal_mark: str, grouping: bool = True) -> str | None:
    """Rewrite the digits with a point and no thousands separators. None if they cannot have this decimal mark."""
    other = "," if decimal_mark == "." else "."
    whole, _, fraction = digits.partition(decimal_mark)
    if "." in fraction or "," in fraction or (other in whole and not (grouping and _GROUPED[other].fullmatch(whole))):
        return None
    return re.sub(r"[.,\s'’]", "", whole) + "." + fraction
