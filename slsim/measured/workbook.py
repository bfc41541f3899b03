"""From an Excel workbook to the rows of cells that a text table of one of its sheets would have."""

import io
import re
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from slsim.config.text import plain_characters
from slsim.errors import InputError
from slsim.measured.cells import FILE_BYTES, Row, is_number, split_row, too_large
from slsim.measured.layout import FEWEST_ROWS

_XLSX, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

MOST_CELLS = FILE_BYTES // 2
"""In the rectangle from a sheet's corner to its last values, which is read whole. A text table could not hold more."""

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]{1,7})(\d{1,10})["'][^>]*(?<!/)>""")


def is_workbook(content: bytes) -> bool:
    return content.startswith((_XLSX, _XLS))


def split_sheet_name(path: Path) -> tuple[Path, str | None]:
    """Take FILE:SHEET apart, unless a file has that very name. The name of a sheet cannot hold a colon."""
    file, _, sheet = path.name.rpartition(":")
    with suppress(OSError):
        if file and not path.exists():
            return path.with_name(file), sheet
    return path, None


def workbook_rows(path: Path, content: bytes, wanted: str | None) -> list[Row]:
    """Read the sheet of this name or number or, without one, the only sheet that holds a table."""
    sheets = _read_sheets(path, content)
    filled = [name for name, rows in sheets.items() if _holds_table(rows)]
    choices = ", ".join(f'"{name}"' for name in filled or sheets)
    if wanted is None:
        if len(filled) > 1:
            raise InputError(
                f"{path} has data on {len(filled)} sheets: {choices}. Which is meant? "
                f'Name it after the file, as in "{path}:{filled[0]}". For several, name each in that way.'
            )
        return sheets[filled[0]] if filled else max(sheets.values(), key=len, default=[])
    for spell in (lambda _, name: name, lambda _, name: name.strip().lower(), lambda number, _: str(number)):
        for number, name in enumerate(sheets, 1):
            if spell(number, name) in (wanted, wanted.strip().lower()):
                return sheets[name]
    raise InputError(f'{path} has no sheet "{wanted}". Choose among {choices}.')


def _holds_table(rows: list[Row]) -> bool:
    return sum(sum(map(is_number, row.cells)) > 1 for row in rows) >= FEWEST_ROWS


def _read_sheets(path: Path, content: bytes) -> dict[str, list[Row]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    try:
        if content.startswith(_XLSX):
            _check_unpacked(path, content)
        book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)), {}
        for name in (each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet):
            sheet = book.get_sheet_by_name(name)
            if (sheet.total_height + 1) * (sheet.total_width + 1) > MOST_CELLS:
                raise _too_wide(path)
            lines = ("\t".join(map(_as_text, cells)) for cells in sheet.to_python(skip_empty_area=False))
            sheets[name] = [row for number, line in enumerate(lines, 1) if (row := split_row(number, line, "\t")).cells]
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic of the library is no Exception
        raise InputError(
            f"{path} cannot be read as an Excel workbook ({error}). Save the spreadsheet again, as .xlsx or CSV and "
            "without a password."
        ) from None
    return sheets


def _check_unpacked(path: Path, content: bytes) -> None:
    """Count what is really unpacked, since the library trusts the archive and would run out of memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in (name.replace("\\", "/").lower() for name in archive.namelist()):
            raise InputError(f"{path} is an archive or a spreadsheet, but no .xlsx. Save the sheet as .xlsx or CSV.")
        room = FILE_BYTES
        for member in archive.infolist():
            with archive.open(member) as file:
                text = file.read(room + 1)
            if (room := room - len(text)) < 0:
                raise too_large(path, " when it is unpacked")
            places = _FILLED_CELL.findall(text)
            width = max(map(_column_number, {column for column, _ in places}), default=0)
            if width * max((int(row) for _, row in places), default=0) > MOST_CELLS:
                raise _too_wide(path)


def _column_number(letters: bytes) -> int:
    return sum((letter % 32) * 26**place for place, letter in enumerate(reversed(letters)))


def _too_wide(path: Path) -> InputError:
    return InputError(f"{path} has a sheet that spans over {MOST_CELLS:,} cells. Delete those far from the table.")


def _as_text(cell: Any) -> str:
    """A number is written so that its point cannot be taken for a mark of thousands, as it could in 1.125."""
    if isinstance(cell, float):
        return re.sub(r"\.\d{3}$", r"\g<0>0", repr(cell))
    return " ".join(plain_characters(str(cell)).replace('"', "'").split())
