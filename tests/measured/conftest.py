"""Every file that a test in this folder reads must be accounted for: each row is a point, or counted as left out."""

import re

import openpyxl
import pytest
import xlrd

from slsim.config.text import decode
from slsim.measured.curve import CurveFile
from slsim.measured.left_out import Reason
from slsim.measured.workbook import split_sheet_name


def filled_lines(path, sheet):
    """Find the lines that hold a letter or a digit, without the reader."""
    content = path.read_bytes()
    if content.startswith(b"PK"):
        rows = openpyxl.load_workbook(path)[sheet].iter_rows(values_only=True)
        lines = ["".join(str(cell) for cell in row if cell is not None) for row in rows]
    elif content.startswith(b"\xd0\xcf"):
        lines = ["".join(str(cell.value) for cell in row) for row in xlrd.open_workbook(path)[sheet]]
    else:
        lines = re.split(r"\r\n?|\n", decode(content))
    return {number for number, line in enumerate(lines, 1) if re.search(r"\w", line)}


def check_account(file, path):
    reading, rows = file._reading("", file._valid), file.sheet.tab.rows
    points = int(re.match(r": (\d+) points", reading)[1])
    counted = sum(map(int, re.findall(r": (\d+), the first on line", reading)))
    head = [line for line, why in file.left_out.items() if why is Reason.HEAD]
    assert points + counted + len(head) == len(rows)
    assert max(head, default=0) < file.sheet.rows[0].line
    covered = {line for row in rows for line in range(row.line, row.line + row.text.count("\n") + 1)}
    assert filled_lines(split_sheet_name(path)[0], file.sheet.tab.name) <= covered


@pytest.fixture(autouse=True, scope="module")
def accounted():
    opened = CurveFile.__init__

    def open_and_check(file, path, *arguments, **options):
        opened(file, path, *arguments, **options)
        check_account(file, path)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(CurveFile, "__init__", open_and_check)
        yield
