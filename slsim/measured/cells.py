"""From a file to rows of cells, and from cells to numbers."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from slsim.config.text import decode, plain_characters
from slsim.errors import InputError
from slsim.measured.headings import Unit, parse_unit

FILE_BYTES = 10_000_000
"""The size limit. Reading a file of this size takes several seconds and a few hundred MB."""

OVERFLOW = 1e20
"""No reading is this large. Keithley's instruments mark a failed one by 1e22 to 1e23, and SCPI by 9.9e37."""

UNCALCULATED = "formulas that were never calculated. Open the file in a spreadsheet, recalculate it and save it."
FORMULA = re.compile(r"=[\w(+$'-].*")
"""A formula without its result stands for a number, so that its column is not overlooked."""

_NUMBER = re.compile(
    r"(?P<digits>[+-]?(?:\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?|\d[\d.,]*(?<!,)|[.,]\d+))"
    r"(?:[eEdD](?P<exponent>[+-]?\d{1,4}))?\s*(?P<unit>[^\W\d].*)?"
)
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?([eE][+-]?\d{1,4})?")
"""The usual form, which takes a quicker way."""
_NONZERO_TO_ONE = str.maketrans("23456789", "11111111")
_DIGITS_TO_ONE = str.maketrans("023456789", "111111111")
_MISSING = re.compile(r"|[+-]?(nan|inf|infinity)|n/?a|null|none|-+|#[\w/]+[!?]?|over(flow|load|range)?|ol", re.I)
_ACCOUNTING = re.compile(r"\(\d[\d.,eE+-]*\)|\d[\d.,eE+-]*-")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_COMMENT = re.compile(r"[^\S\n]*(?:#(?!N/A|\w+[!?]|DIV)|[%!*]|//)[#%!*]*")
_MARKUP = re.compile(r"<(td|frameset|(\w+:)?(table-)?cell)[\s>]", re.IGNORECASE)
_HDF5 = b"\x89HDF"


class NumberCell(str):
    """A cell that a workbook stores as a number. It has a decimal point, whatever mark the text cells have."""


class Row(NamedTuple):
    """A row that is not blank. It covers `line` to `last_line`, from 1. Its `cells` end with the last filled one."""

    line: int
    last_line: int
    cells: list[str]
    is_comment: bool
    text: str
    """The row as it was written, without the mark of a comment."""
    delimiter: str
    width: int
    """The number of cells, with the empty ones at the end."""
    is_hidden: bool = False

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    if content.startswith(_HDF5):
        raise InputError(f"{path} is an HDF5 file. If it is a result of slsim, `slsim export` writes it as CSV.")
    if len(content) > FILE_BYTES:
        raise too_large(path)
    return content


def too_large(path: Path, when: str = "") -> InputError:
    limit = f"{FILE_BYTES // 10**6} MB{when}"
    return InputError(f"{path} is larger than {limit}, the limit for a table. Keep fewer rows or columns.")


def split_rows(path: Path, content: bytes) -> list[Row]:
    """Decode a text file, find its delimiter and split each row at it."""
    text = decode(content)
    if text is None or text.rstrip("\0").count("\0") > len(text) / 500:  # a few may pad the names of an export
        raise InputError(f"{path} is not a text file in UTF-8, UTF-16 or Windows-1252. Save the table as CSV in UTF-8.")
    if _MARKUP.search(text):
        raise InputError(f"{path} is HTML or XML, whatever its name says. Open it in a spreadsheet and save it as CSV.")
    text = re.sub(r"\r\n?", "\n", plain_characters(text).replace("\0", "").rstrip("\x1a"))
    try:
        delimiter, line, rows = _find_delimiter(text), 1, list[Row]()
        for record in _records(text, delimiter):
            row = split_row(line, record, delimiter)
            rows += [row] if row.cells else []
            line = row.last_line + 1
    except csv.Error as error:
        raise InputError(f"{path} is not a table: {error}.") from None
    return rows


def _records(text: str, delimiter: str) -> list[str]:
    """Split the text at its line breaks, except at those within a quoted cell (RFC 4180).

    A quote that does not both open and close a cell is an ordinary character, so it cannot swallow the rows below it.
    """
    if '"' not in text:
        return text.split("\n")
    ends = r" \t\n" if delimiter == " " else rf"{delimiter}\n"
    cell = rf'(?: *+"(?:[^"]|"")*+"(?= *+(?:[{ends}]|\Z)))?[^{ends}]*+'
    comment = rf"(?:{_COMMENT.pattern})(?!{re.escape(delimiter)}\")[^\n]*"
    # An atomic group, since Python before 3.11.5 misreads a look-ahead in a possessive repeat.
    return [each[1] for each in re.finditer(rf"({comment}|{cell}(?>(?:(?!\n)[{ends}]{cell})*))(?:\n|\Z)", text)]


def split_row(line: int, record: str, delimiter: str) -> Row:
    comment = _COMMENT.match(record)
    text = record[comment.end() if comment else 0 :]
    cells = split_cells(text, delimiter)
    width = len(cells)
    while cells and not cells[-1]:
        cells.pop()
    return Row(line, line + text.count("\n"), cells, comment is not None, text, delimiter, width)


def split_cells(text: str, delimiter: str) -> list[str]:
    """Split one row. The delimiter " " stands for any run of spaces and tabs."""
    text = text.replace("\n", " ")
    if delimiter == " ":
        # A unit belongs to what it follows, as in `I (mA)`, `U / mV` or `0.5 V`.
        cells = re.findall(r'"(?:[^"]|"")*"|\S+(?:\s+[(\[][^)\]]*[)\]]|\s+(?:/|in)\s+\S+)?', text.replace("\t", " "))
        cells = [cell.strip('"') for cell in cells]
    elif '"' not in text:
        cells = text.split(delimiter)
    else:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip().strip("'") for cell in cells]


def _find_delimiter(text: str) -> str:
    """Choose the delimiter that yields rows of numbers. Commas and spaces come last, as they also occur in cells."""
    # With all digits alike, a long table has few different rows.
    text, rows, digits = text.translate(_DIGITS_TO_ONE), Counter[str](), Counter[str]()
    for delimiter in "\t;|, ":
        for record, count in Counter(_records(text, delimiter)).items():
            row = split_row(0, record, delimiter)
            if not row.is_comment and len(numbers := [*filter(is_number, row.cells)]) > 1:
                rows[delimiter] += count
                digits[delimiter] += count * sum(map(len, numbers))
    most = max(rows.values(), default=0)
    return next((each for each in "\t;|" if 2 * rows[each] > most), max(", ", key=digits.__getitem__))


def is_number(cell: str) -> bool:
    """Tell whether the cell holds a number, perhaps followed by its unit. A date such as 1.2.2025 is none."""
    if _PLAIN_NUMBER.fullmatch(cell) or FORMULA.fullmatch(cell):
        return True
    match = _NUMBER.fullmatch(cell)
    if match is None or (match["unit"] and parse_unit(match["unit"]) is None):
        return False
    digits = match["digits"]
    return digits.count(".") + digits.count(",") < 2 or any(_plain_digits(digits, mark) for mark in ".,")


def is_value(cell: str) -> bool:
    return is_number(cell) or _MISSING.fullmatch(cell) is not None


def stands_for_a_number(cell: str) -> bool:
    """Tell whether a filled cell is a number, a mark for a missing one, or a form such as (0.5) that is not read."""
    return bool(cell and (is_value(cell) or _ACCOUNTING.fullmatch(cell)))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the marks, "." or ",", that some number can only mean as its decimal mark. 1,234 shows neither."""
    marks, forms = set(), {cell.translate(_NONZERO_TO_ONE) for cell in cells if not isinstance(cell, NumberCell)}
    for match in filter(None, map(_NUMBER.fullmatch, forms)):
        possible = [mark for mark in ".," if _plain_digits(match["digits"], mark, grouping=not match["exponent"])]
        if len(possible) == 1:
            marks.add(possible[0])
    return marks


def parse_number(cell: str, decimal_mark: str) -> tuple[float, Unit | None] | None:
    """Return the number and the unit that stands in the same cell, or None. A missing value is NaN."""
    if isinstance(cell, NumberCell) or (decimal_mark == "." and _PLAIN_NUMBER.fullmatch(cell)):
        return float(cell), None
    if _MISSING.fullmatch(cell):
        return math.nan, None
    match = _NUMBER.fullmatch(cell)
    if match is None or not is_number(cell) or not (digits := _plain_digits(match["digits"], decimal_mark)):
        return None
    return float(f"{digits}e{match['exponent'] or 0}"), parse_unit(match["unit"] or "")


def _plain_digits(digits: str, decimal_mark: str, grouping: bool = True) -> str | None:
    """Rewrite the digits with a point and no thousands separators. None if they cannot have this decimal mark."""
    other = "," if decimal_mark == "." else "."
    whole, _, fraction = digits.partition(decimal_mark)
    if "." in fraction or "," in fraction or (other in whole and not (grouping and _GROUPED[other].fullmatch(whole))):
        return None
    return re.sub(r"[.,\s'’]", "", whole) + "." + fraction
