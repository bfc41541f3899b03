"""The reader makes no point of what is not one, and gives no column a heading that may be another's."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from slsim.errors import InputError
from slsim.measured.curve import curve_from_arrays, read_curves

POINTS = [(0.1, 1.1e-3), (0.2, 2.2e-3), (0.3, 1.3e-3), (0.4, 1.9e-3), (0.5, 2.4e-3), (0.6, 1.5e-3)]
HEAD = "V (V),I (A)\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "curve.txt"

    def reader(text, columns=None):
        path.write_bytes(text.encode())
        (curve,) = read_curves(path, columns, area_um2=1e8)
        return curve

    return reader


def rows(form="{v},{i}", start=0, stop=6):
    points = list(enumerate(POINTS))[start:stop]
    return "".join(form.format(n=n, v=v, i=i, mA=1e3 * i, d=100 * i, c=12.5 - n) + "\n" for n, (v, i) in points)


def assert_points(curve):
    assert np.column_stack([curve.voltage, curve.current_density]) == pytest.approx(np.array(POINTS))


def labview_segment(start):
    settings = (
        f"Channels\t2\nSamples\t3\t3\nX_Dimension\tTime\tTime\nX0\t{start}.0E+00\t{start}.0E+00\nDelta_X\t1.0\t1.0\n"
    )
    headings = "***End_of_Header***\nX_Value\tVoltage (V)\tCurrent (A)\tComment\n"
    return f"\n{settings}{headings}" + rows("{n}.000\t{v}\t{i}", start, start + 3)


WITH_ERRORS = rows("{v} {mA} {d}")
READ = {
    "comment with commas": "# V (V), I (mA), dI (mA)\n" + WITH_ERRORS,
    "comment with semicolons": "% Bias voltage [V]; Current [mA]; Error [mA]\n" + WITH_ERRORS,
    "comment with spaces": "# V (V) I (mA) ΔI (mA)\n" + rows("{v},{mA},{d}"),
    "comment with a lead-in": "# Columns: V/V I/mA dI/mA\n" + WITH_ERRORS,
    "comment with a tab": "#\tV (V)\tI (mA)\tdI (mA)\n" + rows("{v}\t{mA}\t{d}"),
    "names of two words": "Bias voltage (V) Sample current (mA) Current error (mA)\n" + WITH_ERRORS,
    "aligned names": "Bias voltage in V   Current in mA   Current error\n" + WITH_ERRORS,
    "title of three words": "# Current vs voltage\n" + rows("{v} {i}"),
    "settings as a comment": "# V = 2 V, I = 10 mA\n" + rows(),
    "many comments below the headings": "I (mA),V (V)\n" + "# a remark\n" * 40 + rows("{mA},{v}"),
    "setting below the headings": HEAD + "Range,1,10\n" + rows(),
    "long preamble": "Setting,none\n" * 3000 + "U/V;I/A\n" + rows("{v};{i}").replace(".", ","),
    "segments": "LabVIEW Measurement\n***End_of_Header***\n" + labview_segment(0) + labview_segment(3),
    "other table below": HEAD + rows() + "\nV (V),C (pF)\n" + rows("{v},{c}"),
    "longer table above": "V (V),C (pF)\n" + rows("{v},{c}") * 2 + HEAD + rows(),
    "other table between": HEAD + rows(stop=3) + "t (s),T (K)\n" + rows("{n},4.2") + HEAD + rows(start=3),
    "other table under a comment": "# Voltage Current\n" + rows("{v} {i}") + "# Voltage Power\n" + rows("{v} {i}"),
    "statistics under headings": HEAD + rows() + "\nMean,Deviation\n0.35,0.0017\n",
    "settings under headings": "Bias (V),Current (A)\n0.7,0.002\n\n" + HEAD + rows(),
    "trailer with labels": HEAD + rows() + "R2,0.99\nT1,4.2,4.3\nPoints,6\n",
    "trailer below labelled rows": "name,V (V),I (A)\n" + rows("Data,{v},{i}") + "Elapsed,0.7,0.002\n",
    "remark of as many words": "V I\n" + rows("{v} {i}", stop=3) + "# going on\nSweep 2\n" + rows("{v} {i}", start=3),
    "remark with brackets": HEAD + rows(stop=3) + "# range (auto), filter (on)\n" + rows(start=3),
    "remark on the quantities": HEAD + rows(stop=5) + "# voltage reversed, current stable\n" + rows(start=5),
    "other table under a comment with units": HEAD + rows() + "# time (s), heater (mW)\n" + rows(),
    "blank line before the last row": HEAD + rows(stop=5) + "\n" + rows(start=5),
    "rows without values": HEAD + "---,---\nn/a,1e-6\n" + rows(stop=4) + "#N/A,#N/A\nNaN,NaN\n" + rows(start=4),
    "blank lines throughout": (HEAD + rows()).replace("\n", "\r\r\n"),
    "line breaks in headings": '"Voltage\n(V)","Current\r\n(mA)"\n' + rows("{v},{mA}"),
    "line breaks after a number sign": '#,"Voltage\n(V)","Current\n(mA)"\n' + rows("{n},{v},{mA}"),
    "numbers in a note": "V (V),I (A),note\n" + rows(stop=2) + '0.3,1.3e-3,"was\n0.35,0.002\n""so"""\n' + rows(start=3),
    "quotes that are never closed": 'V (V),I (A),note\n0.1,1.1e-3,"cold\n0.2,2.2e-3,3" wafer\n' + rows(start=2),
}


@pytest.mark.parametrize("form", READ)
def test_the_curve_is_read_and_nothing_else(read, form):
    assert_points(read(READ[form]))


def test_it_says_which_column_it_took_and_which_lines_it_did_not(read):
    assert 'column 2 ("I (mA)")' in read(READ["comment with commas"]).reading
    assert "not taken: 6, the first on line 10" in read(READ["other table below"]).reading
    with pytest.raises(InputError, match=r"line 5: '1\.2\.3'"):
        read('"V\n(V)","I\n(A)"\n1,2\n2,1.2.3\n3,4\n')


UNPAIRED = {
    "too few": ("V (V) I (mA) status\n" + rows("{n} {v} {mA} ok"), "2:V,3:mA"),
    "too many": ("Time stamp V I\n" + rows("{n} {v} {i}"), "2,3"),
    "comma in a name": ("Time, s,V (V),I (mA),dI (mA)\n" + rows("{n},{v},{mA},{d}"), "2:V,3:mA"),
    "commas and as many words as columns": ("# Bias voltage, Current\n" + rows("{v} {i} {d}"), "1,2"),
    "two columns": ("# T (K), I (A), V (V)\n" + rows(), "1,2"),
    "unnamed index": (",V (V),I (A),T (K)\n" + rows("{n},{v},{i}"), "2,3"),
    "either way": ("#\tV (V)\tI (mA)\tdI (mA)\n" + rows("{v}\t{mA}\t{d}\t"), "1:V,2:mA"),
    "two lines that disagree": ("Current,Voltage\nBias,Signal\n" + rows(), "1,2"),
}


@pytest.mark.parametrize("form", UNPAIRED)
def test_headings_that_do_not_pair_off_with_the_columns_are_not_trusted(read, form):
    text, columns = UNPAIRED[form]
    with pytest.raises(InputError, match=r"(?s)headings on line 1 are not used.*--columns"):
        read(text)
    assert_points(read(text, columns))


@pytest.mark.parametrize(
    ("text", "columns", "reason"),
    [
        ("V (V),J (A/cm2),T (K)\n" + rows(), "1,2", "cannot be told"),
        ("n V I\nV mA\n" + rows("{n} {v} {i}"), None, "--columns"),
        ("U,I\nV,counts\n" + rows(), None, "cannot be told"),
        ("V (V),dI (mA)\n" + rows(), None, "no columns have a heading that fits the current"),
        ("V (V),C (pF)\n" + "# remark\n" * 9 + rows(), None, "no columns have a heading that fits the current"),
        (HEAD + rows() + "\n0.35,0.0017\n", None, "from line 9 on stand apart"),
        (HEAD + rows() + "# means\n0.35,0.0017\n", None, "from line 9 on stand apart"),
        (HEAD + rows() + "2.1,0.0104,sum\n", None, "from line 8 on stand apart"),
        (HEAD + "1,0.3\n2,0.5\n3,0.4\n# in uA\n3,400\n2,500\n1,2\n", None, "from line 6 on stand apart"),
        ("V (V),-I (mA)\n" + rows(), None, "--columns"),
        ("Voltage per period (mV),I (mA)\n" + rows(), None, "--columns"),
        (HEAD + rows() + "Fit\n" + rows(), None, "from line 9 on stand apart"),
        (HEAD + rows() + "\n\n" + rows("{v},{c}"), None, "from line 10 on stand apart"),
        ("4.2 0.001\n\n" + rows("{v} {i}"), None, "from line 3 on stand apart"),
        ("t,V (V),I (A)\n" + rows("10:0{n},{v},{i}") + "Elapsed,12,0.003\n", None, "from line 8 on stand apart"),
        (HEAD + rows() + "way back,cold\n" + rows(), None, "different headings, from lines 2 and 9"),
        ("t,V (V),I (A)\n9:59,(0.1),(0.001)\n" + rows("10:0{n},{v},{i}"), None, r"line 2: '\(0\.1\)'"),
        ("# U (V), Signal\n" + rows("{v} {i}"), None, "no columns have a heading that fits the current"),
        (f"# {HEAD}{rows()}# Gate voltage,Gate current\n{rows(stop=2)}", None, "different headings"),
        ("t V I dI\n" + rows("{n} {v} {i} {d}").replace(" 0.3 ", "  "), None, "line 4 has 3 cells.*NaN"),
    ],
)
def test_in_doubt_it_asks(read, text, columns, reason):
    with pytest.raises(InputError, match=reason):
        read(text, columns)


def test_a_sweep_may_start_anew_after_a_blank_line_or_a_comment(read):
    assert read(HEAD + rows() + "\n" + rows() + "# again\n" + rows()).voltage.size == 18


def test_points_may_be_turned_into_comments(read):
    text = HEAD + rows(stop=2) + rows("# {v},{i}", 2, 5) + rows(start=5)
    assert read(text).voltage.tolist() == [0.1, 0.2, 0.6]


def test_every_row_counts_in_telling_the_columns_of_numbers(read):
    """Every third row lacks the current, so a sample of the rows might show none."""
    text = "".join(f"{n},{n},{'' if n % 3 == 0 else 1e-3}\n" for n in range(500))
    assert read("n,V (mV),I (A)\n" + text).voltage.size == 333


@seed(3)
@settings(max_examples=60, deadline=None, database=None)
@given(
    notes=st.lists(st.lists(st.sampled_from([*',;\t "\n\r#', "0.7", "7"])).map("".join), min_size=6, max_size=6),
    delimiter=st.sampled_from(",;\t"),
)
def test_whatever_the_csv_module_quotes_is_one_cell(read, notes, delimiter):
    text = io.StringIO()
    table = [(*point, f"see {note}") for point, note in zip(POINTS, notes, strict=True)]
    csv.writer(text, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC).writerows([("V\n(V)", "I (A)", "note"), *table])
    assert_points(read(text.getvalue()))


@pytest.mark.parametrize("join", [tuple, np.ma.stack, lambda pair: (pair[0], pair[1].tolist())])
def test_masked_points_are_missing_points(join):
    voltage, current = np.transpose([(0.05, 7.0), *POINTS, (9.0, 1e-3)])
    curve = curve_from_arrays(join([np.ma.masked_greater(voltage, 1), np.ma.masked_greater(current, 1)]), 1e8)
    assert_points(curve)
    assert "missing value: 2" in curve.reading


def test_complex_currents_are_refused():
    with pytest.raises(InputError, match="real arrays"):
        curve_from_arrays((np.arange(3), np.arange(3) * 1j), 1e8)
