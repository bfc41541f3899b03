"""Files in the forms that instruments and spreadsheets save are read exactly, or refused with a remedy."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from scipy import constants

from slsim.errors import InputError
from slsim.measured import cells
from slsim.measured.curve import curve_from_arrays, read_curves
from slsim.measured.headings import Measurand, parse_heading, parse_unit

ONE_CM2 = 1e8
VOLTS = [-0.5, 0.25, 0.75, 1.5, 0.75]
AMPERES = [-1.25e-6, 3.5e-7, 2.125e-4, 4e-3, 1.5e-4]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "curve.csv"

    def reader(text, columns=None, encoding="utf-8", area_um2=ONE_CM2):
        path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        (curve,) = read_curves(path, columns, area_um2)
        return curve

    return reader


def rows(form, volt=1.0, ampere=1.0):
    points = enumerate(zip(VOLTS, AMPERES, strict=True))
    return "".join(form.format(n=number, v=v / volt, i=i / ampere) + "\n" for number, (v, i) in points)


FORMS = {
    "buffer with unit columns": "Style,Standard\nCapacity,100000\nBase Time,01/02/2025 10:00:00.5\n"
    "Reading,Unit,Range Digits,Origin,Value,Unit,Digits,Relative Time\n"
    + rows("{i:e},Amp DC,.1,Main,{v},Volt DC,10,{n}"),
    "spreadsheet with side statistics": "\ufeffno,voltage/V,current/A,voltage SD,current SD\n"
    + rows("{n},{v},{i:E},,").replace(",,\n", ",0.7,0.002\n", 1)
    + ",,,,\n" * 9,
    "analyser with labelled rows": (
        "\nTitle, Sweep\nParameter, Mode, V, COMMON, V\nParameter, Range, 1nA, 1nA\nParameter, Limit, 0.1, 0.1\n"
        "Dimension1, 5, 5\nDimension2, 1, 1\nDataName, GateV, GateI\n" + rows("DataValue, {v}, {i:E}")
    ).replace("\n", "\r\n"),
    "doubled tabs": "*! logger 2\n\n#! type sweep\nt\t\tV\t\tI\t\tP\t\t\n" + rows("{n}.5\t{v}\t{i}\t1e-9\t"),
    "no header": "# Sample 7 at 4 K\n" + rows(" {v}  {i}"),
    "comment as header": "# U (mV)  I (nA)\n" + rows("{v:.6e} {i:.6e}", 1e-3, 1e-9),
    "decimal commas": "Spannung U/mV;Strom I/µA\n" + rows("{v:.3f};{i:.3f}", 1e-3, 1e-6).replace(".", ","),
    "row of units": "Bias\tCurrent\nV\tmA\nup and down\t4 K\n" + rows("{v}\t{i}", 1, 1e-3),
    "units in the cells": "source,reading\n" + rows("{v} mV,{i} uA", 1e-3, 1e-6),
    "channel A": "U/V,I/mA,channel\n" + rows("{v},{i},A", 1, 1e-3),
    "density": "J (A/m²),U [V]\n" + rows("{i},{v}", 1, 1e-4),
    "repeated header and a footer": "V (V),I (mA)\n"
    + rows("{v},{i}", 1, 1e-3).replace("\n1.5", "\n\n# back\nV (V),I (mA)\n1.5")
    + "Mean,0.86\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(read, form):
    curve = read(FORMS[form])
    assert curve.voltage == pytest.approx(VOLTS, rel=1e-12)
    assert curve.current_density == pytest.approx(AMPERES, rel=1e-12)
    assert ("taken as A" in curve.reading) == (form in ("analyser with labelled rows", "doubled tabs", "no header"))


@pytest.mark.parametrize(
    ("heading", "symbol"),
    [
        *[(text, "mA") for text in ("I [mA]", "CURRENT (MA)", "current_mA", "I in milliamps", "ImA", "I, mA")],
        *[(text, "A/cm²") for text in ("J/(A/cm^2)", "j (A cm⁻²)", "current_density_A_cm2", "J / A cm$^{-2}$")],
        *[(text, None) for text in ("I (10^-6 A)", "I/1e-3 A", "log I (A)", "I(V)", "dI/dV", "p (Pa)", "I (a.u.)")],
    ],
)
def test_headings(heading, symbol):
    unit = parse_heading(heading).unit
    assert (unit and unit.symbol) == symbol


PREFIXES = {"M": "mega", "k": "kilo", "m": "milli", "u": "micro", "µ": "micro", "n": "nano", "p": "pico", "f": "femto"}
SI = {"": 1.0} | {prefix: getattr(constants, name) for prefix, name in PREFIXES.items()}
METRES = {"cm": constants.centi} | {f"{prefix}m": SI[prefix] for prefix in ("", "m", "u", "µ", "n")}


def test_every_unit_has_its_size_in_si():
    expected = {f"{prefix}V": (Measurand.VOLTAGE, SI[prefix]) for prefix in ("k", "", "m", "u", "µ")}
    expected |= {f"{prefix}A": (Measurand.CURRENT, size) for prefix, size in SI.items() if prefix != "M"}
    for prefix in ("kilo", "milli", "micro", "nano", "pico"):
        expected[f"{prefix}amperes"] = Measurand.CURRENT, getattr(constants, prefix)
    for length, metres in METRES.items():
        expected[f"{length}/s"] = Measurand.VELOCITY, metres
        expected[f"{length}^2/s"] = Measurand.DIFFUSIVITY, metres**2
        for prefix, size in SI.items():
            expected[f"{prefix}A/{length}²"] = Measurand.CURRENT_DENSITY, size / metres**2
            expected[f"{prefix}V/{length}"] = Measurand.FIELD, size / metres
    in_si = {"V": 1, "A": 1, "A/cm²": 1e4, "kV/cm": 1e5, "cm/s": 1e-2, "cm²/s": 1e-4}
    for symbol, (quantity, size) in expected.items():
        unit = parse_unit(symbol)
        assert (unit.quantity, unit.factor * in_si[quantity.value] / size) == (quantity, pytest.approx(1)), symbol


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (",Voltage Set,Current Measure,Current Set,Voltage Measure\n" + rows("{n},{v},{i},1,0.1"), "2 columns"),
        (rows("{n},{v},{i}"), "no columns"),
        ("V,I\n" + rows("{v},{i}", 1, 1e-3), "4 may be A or mA"),
        ("V,I\n" + rows("{v},{i}", 1e-3), "1500 may be V or mV"),
        ("# currents in mA\nV,I\n" + rows("{v},{i}"), "mentions mA"),
        ("V (V),I (arb. units)\n" + rows("{v},{i}"), "cannot be told"),
        ("V (V),J\n" + rows("{v},{i}"), "cannot be told"),
        (rows("{i},{v}", 10), "looks like the current"),
    ],
)
def test_what_is_ambiguous_lists_the_columns_and_names_the_option(read, text, reason):
    with pytest.raises(InputError, match=rf"(?s){reason}.*\n  2: .*--columns"):
        read(text)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("U/mV\tI/uA\n900\t7\n1,000\t8\n", "line 3: in '1,000'"),
        ("U/mV;I/uA\n900;7\n1.000;8\n", "line 3: in '1.000'"),
        ("U/V,I/A\n1,2\n2,3\n3,1.2.3\n4,5\n", "line 4: '1.2.3'"),
        ("U/V,I/A\nca. 1,2\n2,3\n4,5\n", "line 2: 'ca. 1'"),
        ("U/V,I/A\n1,2\n2,3,5\n4,5\n", "line 3 has 3 cells"),
        ("U/V,I/A\n" + rows("{v},{i}") + "U/V,I/mA\n" + rows("{v},{i}"), "different headings"),
        ("U/V,I/A\n", "no table"),
        (b"PK\x03\x04", "spreadsheet"),
    ],
)
def test_damage_is_named(read, text, reason):
    with pytest.raises(InputError, match=reason):
        read(text)


@pytest.mark.parametrize("columns", ["3:mV,1:uA", "B:mV, a:µA", '"b:mV",1:UA'])
def test_columns_by_name_or_number(read, columns):
    curve = read("a,t,b\n" + rows("{i},{n},{v}", 1e-3, 1e-6), columns)
    assert np.array([curve.voltage, curve.current_density]) == pytest.approx(np.array([VOLTS, AMPERES]))
    assert 'column 3 ("b") in mV' in curve.reading


@pytest.mark.parametrize("columns", ["1", "1,1", "1,4", "0,1", "1,x", "1:V,2:furlong", "2,1", ""])
def test_bad_columns(read, columns):
    with pytest.raises(InputError, match="--columns"):
        read("U/V,I/A\n" + rows("{v},{i}"), columns)


def test_overflows_and_gaps_are_left_out_and_counted(read):
    curve = read("U/mV,I/nA\n0,\n1,5\n2,+9.9E+37\n3,-9.91e37\n4,NaN\n5,6\n6")
    assert curve.voltage.tolist() == [1e-3, 5e-3]
    assert "value: 5, the first on line 2" in curve.reading


def test_amperes_need_the_area(read):
    text = "U (V),I (mA),J (A/cm2)\n1,2,7\n2,3,8\n"
    assert read(text, area_um2=None).current_density.tolist() == [7, 8]
    assert read(text, area_um2=1e4).current_density == pytest.approx([20, 30])
    with pytest.raises(InputError, match="area_um2"):
        read(text, "1,2", area_um2=None)


def test_bare_numbers_far_above_the_computed_currents_are_not_taken_for_amperes(read):
    milliamperes = read("0,0.01\n1,0.03\n")
    milliamperes.check_scale(np.array([0.02]))
    with pytest.raises(InputError, match="--columns"):
        milliamperes.check_scale(np.array([3e-5]))


def test_size_limit(read, monkeypatch):
    monkeypatch.setattr(cells, "FILE_BYTES", 10**6)
    with pytest.raises(InputError, match="larger than 1 MB"):
        read("1,0.001\n" * 125_001)
    with pytest.raises(InputError, match="cannot read"):
        read_curves(Path("none.csv"), None, None)


@pytest.mark.parametrize(
    ("voltages", "directions"),
    [([0, 1, 0.999, 2, 2, 1, 0], "++++---"), ([0, -1, -2, -1], "+++-"), ([2, 1, 0, 1], "---+"), ([1, 1], "++")],
)
def test_the_way_up_is_told_from_the_way_down(voltages, directions):
    curve = curve_from_arrays((voltages, voltages), 1.0)
    assert "".join("+" if each > 0 else "-" for each in curve.direction) == directions


SIZES = {"": 1.0, "m": 1e-3, "µ": 1e-6, "u": 1e-6}


@seed(1)
@settings(max_examples=150, deadline=None, database=None)
@given(
    points=st.lists(st.tuples(*[st.floats(-1e4, 1e4, allow_subnormal=False)] * 2), min_size=2, max_size=12),
    prefixes=st.tuples(*[st.sampled_from(list(SIZES))] * 2),
    heading=st.sampled_from(["{} ({})", "{} [{}]", "{}/{}", "{}_{}", "{} in {}", "below"]),
    delimiter=st.sampled_from(",;\t "),
    decimal=st.sampled_from(".,"),
    digits=st.sampled_from(["{!r}", "{:+.6E}", "{:.5f}"]),
    order=st.permutations([0, 1, 2]),
    preamble=st.sampled_from(["", "Sample 7, cooled to 4 K\n\n", "# 2025-01-02\nPoints;12\n"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be"]),
)
def test_any_mix_of_forms_gives_the_same_numbers(
    read, points, prefixes, heading, delimiter, decimal, digits, order, preamble, newline, encoding
):
    written = [[digits.format(value) for value in (*point, 0.25)] for point in points]
    names, units = ("Voltage", "I", "time"), (f"{prefixes[0]}V", f"{prefixes[1]}A", "s")
    header = [names, units] if heading == "below" else [[*map(heading.format, names, units)]]
    table = [*header, *([cell.replace(".", decimal) for cell in row] for row in written)]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows([row[at] for at in order] for row in table)
    curve = read((preamble + text.getvalue()).replace("\n", newline), encoding=encoding)
    expected = np.array(written, float)[:, :2] * [SIZES[prefix] for prefix in prefixes]
    assert np.array_equal(np.column_stack([curve.voltage, curve.current_density]), expected)


PIECES = [*',;\t \n\n\n"#', "1", "0.5", "1,5", "-2e-3", "V", "mA", "I (A)", "U/V", "nan", "Mean", "1,2\n", "\0", "é"]


@seed(2)
@settings(max_examples=400, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=40).map("".join) | st.binary(), st.sampled_from([None, "1:V,2:A"]))
def test_anything_is_read_or_refused(read, content, columns):
    try:
        curve = read(content, columns)
    except InputError:
        return
    assert np.isfinite([curve.voltage, curve.current_density]).all()
    assert curve.direction.shape == curve.voltage.shape
