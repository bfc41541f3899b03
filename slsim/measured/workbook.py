"""From an Excel workbook to the rows of cells that a text table of one of its sheets would have."""

import io
import re
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from slsim.config.text import plain_characters
from slsim.errors import InputError
from slsim.measured.cells import FILE_BYTES, NumberCell, Row, split_row, stands_for_a_number, too_large
from slsim.measured.layout import may_hold_curve
from slsim.measured.looks import Looks, looks_of_xls, looks_of_xlsx

_XLSX, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

MOST_CELLS = FILE_BYTES // 2
"""In the rectangle from a sheet's corner to its last values, which is read whole. A text table could not hold more."""

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]{1,7})(\d{1,10})["'][^>]*(?<!/)>""")


class Tab(NamedTuple):
    """The rows of one sheet. `remarks` go with what was read, and `doubts` are warnings."""

    rows: list[Row]
    name: str = ""
    remarks: Sequence[str] = ()
    doubts: Sequence[str] = ()


def is_workbook(content: bytes) -> bool:
    return content.startswith((_XLSX, _XLS))


def split_sheet_name(path: Path) -> tuple[Path, str | None]:
    """Take FILE:SHEET apart, unless a file has that very name. The name of a sheet cannot hold a colon."""
    file, _, sheet = path.name.rpartition(":")
    with suppress(OSError):
        if file and not path.exists():
            return path.with_name(file), sheet
    return path, None


def read_tab(path: Path, content: bytes, wanted: str | None) -> Tab:
    """Read the sheet of this name or number or, without one, the only visible sheet that may hold a curve."""
    visible, tabs = _read_tabs(path, content)
    if wanted is not None:
        numbered = {str(number): name for number, name in enumerate(visible, 1)}
        spelled = numbered | {name.strip().lower(): name for name in tabs}
        if (name := spelled.get(wanted.strip().lower(), wanted)) not in tabs:
            fault = f'a chart as its tab "{name}"' if name in visible else f'no sheet "{wanted}"'
            raise InputError(f"{path} has {fault}. Choose among {_quoted([*filter(tabs.get, visible)])}.")
        return tabs[name]
    filled = [name for name in visible if name in tabs and tabs[name].rows]
    names = [name for name in filled if may_hold_curve([row for row in tabs[name].rows if not row.is_hidden])]
    names = names or [name for name, tab in tabs.items() if tab.rows]  # the message then names hidden sheets too
    if len(names) > 1 or not {*names} <= {*filled}:
        raise InputError(
            f"{path} has data on the sheets {_quoted(names)}. Which is meant? "
            f'Name it after the file, as in "{path}:{names[0]}". For several, name each in that way.'
        )
    tab = tabs[names[0]] if names else Tab([])
    return tab._replace(remarks=[f'Sheet: "{tab.name}".', *tab.remarks])


def _quoted(names: Sequence[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def _read_tabs(path: Path, content: bytes) -> tuple[list[str], dict[str, Tab]]:
    """Give the names of the tabs that one sees, charts among them, and every sheet of cells by its name."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        if content.startswith(_XLSX):
            _check_unpacked(path, content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        listed = book.sheets_metadata
        names = [each.name for each in listed if each.typ == SheetTypeEnum.WorkSheet]
        sheets = [book.get_sheet_by_name(name, load_merged_cells=True) for name in names]
        for sheet in sheets:
            ends = [sheet.end or (0, 0), *(end for _, end in sheet.merged_cell_ranges)]
            if any((row + 1) * (column + 1) > MOST_CELLS for row, column in ends):
                raise _too_wide(path)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic of the library is no Exception
        raise InputError(
            f"{path} cannot be read as an Excel workbook ({error}). Save the spreadsheet again, as .xlsx or CSV and "
            "without a password."
        ) from None
    looks = dict[str, Looks]()
    with suppress(Exception):  # these libraries refuse files that calamine reads, and the user is then warned
        looks.update(looks_of_xlsx(content) if content.startswith(_XLSX) else looks_of_xls(content))
    visible = [each.name for each in listed if each.visible == SheetVisibleEnum.Visible]
    return visible, {sheet.name: _as_seen(path, sheet, looks.get(sheet.name)) for sheet in sheets}


def _as_seen(path: Path, sheet: Any, looks: Looks | None) -> Tab:
    """A merged cell belongs to each row that it spans. A row covers the hidden lines below it, which leave no gap."""
    unknown = f"slsim cannot tell hidden rows or uncalculated formulas in {path}. Save it again, as .xlsx."
    hidden_rows, hidden_columns, uncalculated = looks or Looks(set(), set(), set())
    grid, rows, hidden = sheet.to_python(skip_empty_area=False, preserve_errors=True), list[Row](), list[Row]()
    for (top, left), (bottom, _) in sheet.merged_cell_ranges:
        for values in grid[top : bottom + 1]:
            values[left : left + 1] = grid[top][left : left + 1]
    for line, values in enumerate(grid, 1):
        cells = ["=formula" if (line, at) in uncalculated else _as_text(value) for at, value in enumerate(values, 1)]
        cells = ["" if at in hidden_columns else cell for at, cell in enumerate(cells, 1)]
        row = split_row(line, "\t".join(cells), "\t")
        # Hidden headings still give the units.
        if line in hidden_rows and (not row.cells or any(map(stands_for_a_number, cells))):
            hidden += [row._replace(is_hidden=True)] if row.cells else []
            rows[-1:] = [above._replace(last_line=above.last_line + 1) for above in rows[-1:]]
        elif row.cells:
            rows.append(row if row.is_comment else row._replace(cells=cells[: len(row.cells)]))
    columns = ", ".join(str(at) for at in sorted(hidden_columns) if grid and at <= len(grid[0]))
    remarks = [f"Hidden columns, not read: {columns}."] if columns else []
    return Tab(sorted(rows + hidden), sheet.name, remarks, [] if looks else [unknown])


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
    if type(cell).__name__ == "CellError":  # calamine is imported only when a workbook is read
        return "#N/A"
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return NumberCell(repr(cell).removesuffix(".0"))
    return " ".join(plain_characters(str(cell)).replace('"', "'").strip("' ").split())
