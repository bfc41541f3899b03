"""What calamine does not report of a sheet: hidden rows and columns, and formulas without a result."""

import io
import warnings
from collections.abc import Iterator
from typing import NamedTuple


class Looks(NamedTuple):
    """Rows and columns count from 1. A row of height 0 and a column of width 0 are hidden too."""

    hidden_rows: set[int]
    hidden_columns: set[int]
    uncalculated: set[tuple[int, int]]


def looks_of_xlsx(content: bytes) -> Iterator[tuple[str, Looks]]:
    """Some programs store 0 in place of a result, so one result in a column must show that it was calculated."""
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which do not matter here
        typed, shown = (load_workbook(io.BytesIO(content), data_only=results) for results in (False, True))
    for sheet in shown.worksheets:
        cells = sheet._cells  # iter_rows would create all the empty cells too
        formulas = [place for place, cell in typed[sheet.title]._cells.items() if cell.data_type == "f"]
        calculated = {place[1] for place in formulas if cells[place].value or cells[place].data_type != "n"}
        rows = {number for number, row in sheet.row_dimensions.items() if row.hidden or row.height == 0}
        columns = [each for each in sheet.column_dimensions.values() if each.hidden or each.width == 0]
        spans = [range(each.min, each.max + 1) for each in columns]
        yield sheet.title, Looks(rows, set().union(*spans), {at for at in formulas if at[1] not in calculated})


def looks_of_xls(content: bytes) -> Iterator[tuple[str, Looks]]:
    """A formula shows only by its result. Without one it is an empty text, in a column that has no numbers."""
    import xlrd

    for sheet in xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO()):
        cells = {(y, x): cell for y, row in enumerate(sheet, 1) for x, cell in enumerate(row, 1)}
        calculated = {column for (_, column), cell in cells.items() if cell.ctype == xlrd.XL_CELL_NUMBER}
        empty = [place for place, cell in cells.items() if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value]
        rows = {index + 1 for index, row in sheet.rowinfo_map.items() if row.hidden or row.height == 0}
        columns = {index + 1 for index, column in sheet.colinfo_map.items() if column.hidden or column.width == 0}
        yield sheet.name, Looks(rows, columns, {at for at in empty if at[1] not in calculated})
