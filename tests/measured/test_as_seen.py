"""The reader sees what the user sees in the spreadsheet, and counts each row that it leaves out."""

import csv
import re
import struct
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xlwt
from openpyxl.chart import ScatterChart

from slsim import InputError
from slsim.measured import workbook
from slsim.measured.coefficients import parse_coefficients
from slsim.measured.curve import curve_from_arrays, read_curves
from tests.conftest import ROOT
from tests.measured.workbooks import write_workbook

pytestmark = [pytest.mark.usefixtures("workdir"), pytest.mark.filterwarnings("error")]
HEAD = ["V (V)", "I (A)"]
POINTS = [[0.0, 0.0], *([round(0.05 * n, 2), (20 + 2 * (n % 4)) / 1e5] for n in range(1, 12))]
DOUBLED = [[volts, 2 * amperes] for volts, amperes in POINTS]
WORKBOOKS = pytest.mark.parametrize("name", ["a.xlsx", "a.xls"])
ALL_FORMATS = pytest.mark.parametrize("name", ["a.xlsx", "a.xls", "a.csv"])


def save(name, rows, **looks):
    if not name.endswith(".csv"):
        return write_workbook(name, Data=rows, **looks)
    with Path(name).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return name


def read(path, columns=None):
    (curve,) = read_curves(Path(path), columns, 1e8)
    return curve


def points(curve):
    return np.column_stack([curve.voltage, curve.current_density]).tolist()


def edit_xml(path, pattern, replacement):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(re.search(pattern, text) for text in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, re.sub(pattern, replacement, text))


NOTES = {
    "settings": {0: ["T (K)", 5], 1: ["Area", 1e4], 2: ["Light", "off"], 3: ["Delay", 0.1]},
    "statistics": {0: ["Mean", 2e-4], 1: ["Max", 2.6e-4]},
    "both ends": {0: ["start"], 11: ["end"]},
    "scattered": {1: ["check"], 5: [None, "check"], 6: ["tooth 2"], 10: ["noisy?"]},
    "most rows": {at: ["ok"] for at in range(2, 10)} | {5: ["odd"]},
}


@ALL_FORMATS
@pytest.mark.parametrize("notes", NOTES)
def test_notes_left_of_the_table_cost_no_point(name, notes):
    rows = [[*[*NOTES[notes].get(at, ()), None, None, None][:3], *point] for at, point in enumerate(POINTS)]
    curve = read(save(name, [["Sample", "A12", None, *HEAD], *rows]))
    assert points(curve) == POINTS
    assert "line" not in curve.reading


def test_a_named_row_that_is_no_step_of_the_sweep_is_no_point():
    rows = [[None, *HEAD], *([None, *point] for point in POINTS)]
    assert "not taken: 1, the first on line 14" in read(save("a.csv", [*rows, ["Mean", 0.3, 2e-4]])).reading
    for at, volts, amperes in ((1, 20, 1e-3), (7, 20, 1e-3), (13, 20, 1e-3), (13, 0.6, 0.99)):
        with pytest.raises(InputError, match="stand apart"):
            read(save("a.csv", [*rows[:at], ["Range", volts, amperes], *rows[at:]]))


@ALL_FORMATS
def test_rows_of_words_and_comments_are_counted(name):
    curve = read(save(name, [HEAD, ["ERR", "ERR"], *POINTS[:8], ["# 0.38", 1.0], *POINTS[8:], ["lost", "lost"]]))
    assert points(curve) == POINTS
    assert "comments: 1, the first on line 11. Left out as text: 2, the first on line 2." in curve.reading


@WORKBOOKS
def test_sheets_are_numbered_as_their_tabs_are_seen(name):
    write_workbook(name, hidden_sheets=["old"], old=[HEAD, *DOUBLED], cold=[HEAD, *POINTS], Notes=[["none"]])
    assert (points(read(f"{name}:1")), read(f"{name}:1").name) == (POINTS, f"{name}:cold")
    assert points(read(name)) == POINTS
    assert 'Sheet: "cold"' in read(name).reading
    assert points(read(f"{name}:old")) == DOUBLED
    with pytest.raises(InputError, match='no sheet "3"'):
        read(f"{name}:3")


@WORKBOOKS
def test_a_hidden_sheet_is_read_only_by_its_name(name):
    write_workbook(name, hidden_sheets=["old"], Notes=[["none"]], old=[HEAD, *POINTS])
    with pytest.raises(InputError, match='"old"'):
        read(name)


def test_the_tab_of_a_chart_has_a_number_too():
    book = openpyxl.load_workbook(write_workbook("a.xlsx", cold=[HEAD, *POINTS], warm=[HEAD, *DOUBLED]))
    book.create_chartsheet("Plot", 0).add_chart(ScatterChart())
    book.save("a.xlsx")
    assert (points(read("a.xlsx:2")), read("a.xlsx:2").doubts) == (POINTS, ())
    with pytest.raises(InputError, match='chart as its tab "Plot"'):
        read("a.xlsx:1")


@WORKBOOKS
@pytest.mark.parametrize("hidden", [[3, 4, 5, 6], [2, 13], [3, 5, 7, 9, 11]])
def test_hidden_rows_are_left_out_and_counted(name, hidden):
    rows = [[volts, 9e-3 if line in hidden else amperes] for line, (volts, amperes) in enumerate(POINTS, 2)]
    curve = read(save(name, [HEAD, *rows], hidden_rows=hidden))
    assert points(curve) == [point for line, point in enumerate(POINTS, 2) if line not in hidden]
    assert f"hidden or filtered out: {len(hidden)}, the first on line {hidden[0]}." in curve.reading


@WORKBOOKS
def test_a_hidden_column_is_not_read_but_a_hidden_row_of_units_is(name):
    rows = [["V", "I raw", "I"], ["V", "A", "mA"], *([volts, 7, amperes] for volts, amperes in POINTS)]
    curve = read(save(name, rows, hidden_rows=[2], hidden_columns=[2]))
    assert curve.current_density == pytest.approx(1e-3 * np.array(POINTS)[:, 1])
    assert "Hidden columns, not read: 2." in curve.reading


@WORKBOOKS
def test_a_row_of_height_0_and_a_column_of_width_0_are_hidden(name):
    rows = [["V (V)", "I raw (A)", "I (A)"], *([volts, 7, amperes] for volts, amperes in POINTS)]
    if name == "a.xlsx":
        save(name, rows, hidden_rows=[5], hidden_columns=[2])
        edit_xml(name, rb'<row r="5"[^>]*>', b'<row r="5" ht="0" customHeight="1">')
        edit_xml(name, rb"<col [^>]*/>", b'<col min="2" max="2" width="0" customWidth="1"/>')
    else:
        sheet = (book := xlwt.Workbook()).add_sheet("Data")
        for (y, x), cell in np.ndenumerate(np.array(rows, object)):
            sheet.write(y, x, cell)
        sheet.row(4).height, sheet.row(4).height_mismatch, sheet.col(1).width = 0, True, 0
        book.save(name)
    curve = read(name)
    assert points(curve) == POINTS[:3] + POINTS[4:]
    assert "Hidden columns, not read: 2." in curve.reading


def test_it_warns_if_it_cannot_tell_what_is_hidden(monkeypatch):
    monkeypatch.setattr(workbook, "looks_of_xls", lambda content: 1 / 0)
    curve = read(save("a.xls", [HEAD, *POINTS]))
    assert points(curve) == POINTS
    assert "cannot tell hidden rows" in curve.doubts[0]


WITH_FORMULAS = [["V (V)", "I raw (A)", "I (A)"], *([*point, f"=B{n}-0.00005"] for n, point in enumerate(POINTS, 2))]


@ALL_FORMATS
def test_formulas_that_were_never_calculated_are_named(name):
    save(name, WITH_FORMULAS)
    for columns in (None, "1,3"):
        with pytest.raises(InputError, match=r'"I \(A\)"\) .* never calculated'):
            read(name, columns)
    assert points(read(name, "1,2")) == POINTS
    with pytest.raises(InputError, match="never calculated"):
        read(save(name, [row[::2] for row in WITH_FORMULAS]))


def test_a_stored_zero_is_no_result_of_a_formula():
    edit_xml(save("a.xlsx", WITH_FORMULAS), rb"<v ?/>|<v></v>", b"<v>0</v>")
    with pytest.raises(InputError, match="never calculated"):
        read("a.xlsx", "1,3")
    (doubt,) = read(save("a.xls", [HEAD, *([volts, 0] for volts, _ in POINTS)])).doubts
    assert "never calculated" in doubt


def test_calculated_formulas_give_their_results():
    save("a.xlsx", [HEAD, *([volts, f"={amperes}"] for volts, amperes in POINTS), [0.6, "=NA()"], ['=""']])
    edit_xml("a.xlsx", rb"<f>([\d.]+)</f>(<v ?/>|<v></v>)", rb"<f>\1</f><v>\1</v>")
    edit_xml("a.xlsx", rb"><f>NA\(\)</f>(<v ?/>|<v></v>)", b' t="e"><f>NA()</f><v>#N/A</v>')
    edit_xml("a.xlsx", rb'><f>""</f>', b' t="str"><f>""</f>')
    curve = read("a.xlsx")
    assert (points(curve), curve.doubts) == (POINTS, ())
    assert "missing value: 1" in curve.reading


@WORKBOOKS
@pytest.mark.parametrize("at", [0, 5, 12])
def test_rows_of_errors_are_counted(name, at):
    curve = read(save(name, [HEAD, *POINTS[:at], *[["#REF!", "#REF!"]] * 6, *POINTS[at:]]))
    assert points(curve) == POINTS
    assert f"missing value: 6, the first on line {at + 2}." in curve.reading


@WORKBOOKS
@pytest.mark.parametrize("labels", [(5, 77), ("5 K", "77 K"), ("cold", "warm")])
def test_a_merged_cell_belongs_to_all_its_rows(name, labels):
    rows = [[{0: labels[0], 12: labels[1]}.get(at), *point] for at, point in enumerate(POINTS + DOUBLED)]
    curves = read_curves(save(name, [["T (K)", *HEAD], *rows], merged=[(2, 13, 1), (14, 25, 1)]), None, 1e8)
    assert [points(curve) for curve in curves] == [POINTS, DOUBLED]
    assert curves[1].name.endswith(f"= {str(labels[1]).removesuffix(' K')}")


@ALL_FORMATS
def test_keithleys_marks_are_no_readings(name):
    marks = [[0.6, 7e22], [0.65, float(np.float32(1e22))], [-1e23, 1e-4]]
    curve = read(save(name, [HEAD, *POINTS, *marks]))
    assert points(curve) == POINTS
    assert "missing value: 3" in curve.reading
    assert points(curve_from_arrays(np.transpose(POINTS + marks), 1e8)) == POINTS


SETTINGS = [
    ["Device Terminal", "Drain", "Source"],
    ["Name", "DrainV", "SourceV"],
    ["Forcing Function", "Voltage Sweep", "Voltage Bias"],
    *[["Start/Level", "0", "0"], ["Step", "0.05", "0"], ["Number of Points", "12", "0"], ["Compliance", "0.1", "0.1"]],
]


@WORKBOOKS
@pytest.mark.parametrize("other", [SETTINGS, [["t (s)", "T (K)"], *([n, 4.2] for n in range(20))]])
def test_the_only_sheet_with_a_curve_is_read(name, other):
    write_workbook(name, Other=other, Data=[["DrainI(3)", "DrainV(3)"], *(point[::-1] for point in POINTS)], Calc=[])
    curve = read(name)
    assert points(curve) == POINTS
    assert '"DrainV(3)"), which has no unit and is taken as V' in curve.reading


@WORKBOOKS
@pytest.mark.parametrize("other", [POINTS, [HEAD, *POINTS, [1, "1.2.3"]], [row[::2] for row in WITH_FORMULAS]])
def test_a_sheet_that_is_hard_to_read_may_still_be_the_one_meant(name, other):
    write_workbook(name, Data=[HEAD, *POINTS], Other=other)
    with pytest.raises(InputError, match="Which is meant"):
        read(name)


@pytest.mark.parametrize(
    "text",
    [
        "<html><body><table>\n" + "<tr><td>0.1</td><td>2e-4</td></tr>\n" * 5 + "</table></body></html>",
        '<?xml version="1.0"?>\n<Workbook><Row>\n<Cell><Data ss:Type="Number">0.1</Data></Cell></Row></Workbook>',
        "MIME-Version: 1.0\n\n<TABLE><TR>\n<TD align=right> 0.1 </TD> <TD> 0.2 </TD></TR></TABLE>",
    ],
)
def test_markup_under_the_name_of_a_workbook_is_named(text):
    Path("a.xls").write_text(text, encoding="utf-16")
    with pytest.raises(InputError, match="is HTML or XML"):
        read("a.xls")


@WORKBOOKS
def test_number_cells_say_nothing_about_the_comma_in_text_cells(name):
    rows = [[str(cell).replace(".", ",") if at % 2 else cell for cell in point] for at, point in enumerate(POINTS)]
    assert points(read(save(name, [HEAD, *rows]))) == POINTS
    with pytest.raises(InputError, match="'1,125', it is unclear"):
        read(save(name, [HEAD, *POINTS, ["1,125", 2e-4]]))


def test_a_chart_in_an_xls_does_not_overwrite_the_cells(monkeypatch):
    """A chart lies within its sheet's records, and keeps a copy of the numbers that it draws."""
    begin, end = struct.pack("<6H2I", 0x809, 16, 0x600, 0x20, 0, 0, 0, 6), struct.pack("<2H", 0xA, 0)
    chart = begin + struct.pack("<5Hd", 0x203, 14, 3, 1, 0, 0.007) + end
    plain = xlwt.Worksheet.get_biff_data
    monkeypatch.setattr(xlwt.Worksheet, "get_biff_data", lambda sheet: plain(sheet)[: -len(end)] + chart + end)
    assert points(read(save("a.xls", [HEAD, *POINTS]))) == POINTS
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    (bound,) = (each.partition(">=")[2] for each in project["dependencies"] if "calamine" in each)
    assert [*map(int, bound.split("."))] >= [0, 9, 1]


def test_a_table_of_coefficients_counts_its_rows_too():
    rows = [["F (kV/cm)", "v (cm/s)"], [0, 0], [1, 5], [2, 900], [None, 7], [4, 6], [5, 4]]
    path = save("a.xlsx", rows, hidden_rows=[4])
    table = parse_coefficients(path, path.read_bytes())
    assert table.field.tolist() == [0, 1, 4, 5]
    assert re.search("value: 1, the first on line 5.*filtered out: 1, the first on line 4", table.remarks[0])
