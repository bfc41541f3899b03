"""Writes workbooks with libraries that share no code with the reader."""

from pathlib import Path

import openpyxl
import xlwt


def write_workbook(name, **sheets):
    """Each sheet is a list of rows. The name's ending chooses the format."""
    if str(name).endswith(".xls"):
        book = xlwt.Workbook()
        for title, rows in sheets.items():
            sheet = book.add_sheet(title)
            for place, cell in (((y, x), cell) for y, row in enumerate(rows) for x, cell in enumerate(row)):
                sheet.write(*place, cell)
    else:
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(list(row))
    book.save(str(name))
    return Path(name)
