"""Measured curves in Excel workbooks."""

import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from slsim import InputError
from slsim.measured.cells import FILE_BYTES
from slsim.measured.curve import read_curves
from tests.measured.workbooks import write_workbook

pytestmark = pytest.mark.usefixtures("workdir")
VOLTS = [1.125, 1.25, 1.375, 1.5, 2.0]
MICROAMPERES = [1.001, 2.5, 3.0, 4.25e-3, 5.0]
TABLE = [["Sample 12", None], [], ["U (V)", "I (µA)"], *zip(VOLTS, MICROAMPERES, strict=True)]
SETTINGS = [["Compliance", 0.01], ["Speed", "Normal"]]
FORMATS = pytest.mark.parametrize("name", ["curve.xlsx", "curve.xls"])


def microamperes(path):
    (curve,) = read_curves(Path(path), None, 1e8)
    assert curve.voltage.tolist() == VOLTS
    return 1e6 * curve.current_density


@FORMATS
def test_the_one_sheet_with_a_table_is_read(name):
    write_workbook(name, Settings=SETTINGS, Data=TABLE, Empty=[])
    assert microamperes(name) == pytest.approx(MICROAMPERES, rel=1e-15)


@FORMATS
def test_several_sheets_with_data_are_a_question(name):
    write_workbook(name, Cold=TABLE, Warm=[TABLE[2], *((volts, 2 * current) for volts, current in TABLE[3:])])
    with pytest.raises(InputError, match=f'"Cold", "Warm". Which is meant.*{name}:Cold'):
        microamperes(name)
    for sheet in ("Warm", "warm", "2"):
        assert microamperes(f"{name}:{sheet}") == pytest.approx(2 * np.array(MICROAMPERES))
    with pytest.raises(InputError, match='no sheet "Hot"'):
        microamperes(f"{name}:Hot")


@FORMATS
def test_a_cell_that_is_no_number_is_named(name):
    write_workbook(name, Data=[*TABLE[:5], [1.3, "1,2,3"], *TABLE[5:]])
    with pytest.raises(InputError, match="line 6"):
        microamperes(name)


@FORMATS
def test_a_damaged_workbook_is_refused(name):
    path = write_workbook(name, Data=TABLE)
    path.write_bytes(path.read_bytes()[:700])
    with pytest.raises(InputError, match="cannot be read as an Excel workbook"):
        microamperes(name)


def test_the_limit_on_size_holds_for_what_is_unpacked():
    path = write_workbook("curve.xlsx", Data=TABLE)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * FILE_BYTES)
    assert path.stat().st_size < 1e5
    with pytest.raises(InputError, match="when it is unpacked"):
        microamperes(path)


def test_a_cell_in_the_far_corner_does_not_fill_the_memory():
    book = openpyxl.load_workbook(write_workbook("curve.xlsx", Data=TABLE))
    book["Data"]["XFD1048576"] = 1
    book.save("curve.xlsx")
    with pytest.raises(InputError, match="spans over"):
        microamperes("curve.xlsx")


def test_a_text_table_does_not_load_the_library():
    Path("curve.csv").write_text("V,I\n0.1,1e-6\n0.2,2e-6\n0.3,3e-6\n")
    script = "import sys, pathlib, slsim.measured.curve as c; c.read_curves(pathlib.Path('curve.csv'), None, 1)"
    script += "; assert not {'python_calamine', 'openpyxl', 'xlrd'} & {*sys.modules}"
    subprocess.run([sys.executable, "-c", script], check=True)
