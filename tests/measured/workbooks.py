"""Writes workbooks with libraries that share no code with the reader."""

from pathlib import Path

import openpyxl
import xlwt


def write_workbook(name, *, hidden_rows=(), hidden_columns=(), hidden_sheets=(), merged=(), **sheets):
    """Each sheet is a list of rows. The name's ending chooses the format. Rows and columns count from 1.

    A text such as "=A1" is a formula, and "#REF!" an error. `merged` has the first row, last row and column of each.
    """
    write = _xls if str(name).endswith(".xls") else _xlsx
    write(sheets, hidden_rows, hidden_columns, hidden_sheets, merged).save(str(name))
    return Path(name)


def _xls(sheets, hidden_rows, hidden_columns, hidden_sheets, merged):
    book = xlwt.Workbook()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title, cell_overwrite_ok=True)
        sheet.visibility = int(title in hidden_sheets)
        for y, x, cell in ((y, x, cell) for y, row in enumerate(rows) for x, cell in enumerate(row)):
            if cell == "#REF!":
                sheet.row(y).set_cell_error(x, cell)
            else:
                sheet.write(y, x, xlwt.Formula(cell[1:]) if str(cell).startswith("=") else cell)
        for number in hidden_rows:
            sheet.row(number - 1).hidden = True
        for number in hidden_columns:
            sheet.col(number - 1).hidden = True
        for first, last, column in merged:
            sheet.merge(first - 1, last - 1, column - 1, column - 1)
    return book


def _xlsx(sheets, hidden_rows, hidden_columns, hidden_sheets, merged):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden_sheets else "visible"
        for row in rows:
            sheet.append(list(row))
        for number in hidden_rows:
            sheet.row_dimensions[number].hidden = True
        for number in hidden_columns:
            sheet.column_dimensions[openpyxl.utils.get_column_letter(number)].hidden = True
        for first, last, column in merged:
            sheet.merge_cells(start_row=first, end_row=last, start_column=column, end_column=column)
    return book
