"""Files and --set as people write them: the same config, or the line, the cause and the right spelling."""

import io
import random
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from slsim.config import limits, parse_document, resolve, scan_axes
from slsim.config.text import decode
from slsim.errors import InputError
from tests.config.config_tools import TEXT, edited, load, load_config, refusal

SAVED = {
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "mixed": TEXT.encode() + "# µ\n".encode("cp1252"),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "upper case": TEXT.upper().encode(),
    "lower case": TEXT.lower().encode(),
    "no-break spaces": TEXT.replace(" ", "\xa0").encode(),
    "joined files": edited("[sweep]", "\ufeff[sweep]").encode(),
}


SMALL = [
    "V (V),I (µA)\n0.1,2\n0.2,3\n",
    "U/V;I/µA;T/°C\r\n0,1;2,5;20\r\n0,2;3,5;21\r\n",
    "# 90 Å\nwells = 40\n",
    "wells = 40  # at 20 °C\n",
    "Spannung\tStromstärke in µA\n1\t2\n3\t4\n",
    "V,J (A/cm²)\n1,2\n3,4\n",
    "kind = “tunneling”\nvoltage_V = –1.5\n",
    "0.1 1e-6\n0.2 2e-6\n",
    "# V (V) I (μA) ΔI (μA) R (kΩ)\n" + "0.1 1.1 0.11 90\n" * 12,
    "# ────────────────\n# 试样 7, образец 7\n# ────────────────\nwells = 40\n",
    "t,V,I\n" + "1,0.25,1.5e-06\n" * 3000 + "# in µA\n" + "1,0.25,1.5e-06\n" * 700,
]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"]
)
def test_small_files_are_decoded_exactly(encoding):
    texts = [text for text in SMALL if text.encode(encoding, "replace").decode(encoding) == text]
    assert len(texts) >= 9
    assert [decode(text.encode(encoding)) for text in texts] == texts
    assert decode("".encode(encoding)) == ""


def test_help_and_a_stored_config_do_not_load_the_decoder():
    for arguments in (["-m", "slsim", "--help"], ["-c", f"import slsim.config as c; c.parse_document({TEXT!a})"]):
        report = subprocess.run([sys.executable, "-X", "importtime", *arguments], check=True, capture_output=True)
        assert b"slsim" in report.stderr
        assert b"charset_normalizer" not in report.stderr


def zipped(text):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("a.toml"), text, zipfile.ZIP_DEFLATED)
    return content.getvalue()


@pytest.mark.parametrize("form", SAVED)
def test_a_file_saved_another_way_is_the_same_config(tmp_path, form):
    path = tmp_path / "mon réseau.toml"
    path.write_bytes(SAVED[form])
    assert load_config(path, "transient") == load()


@pytest.mark.parametrize(
    ("key", "clean", "written"),
    [
        *(("superlattice.wells", "40", written) for written in ("40.0", "4e1", '"40"', "' 4E1 '", "“40”")),
        *(("transient.voltage_V", "-1.5", written) for written in ("−1.5", "–1.5", '"−1.5"', "-15e−1")),
        *(("contacts.kind", '"tunneling"', written) for written in ("“tunneling”", "‘Tunneling’", "„TUNNELING“")),
    ],
)
def test_a_value_written_another_way_is_the_same(key, clean, written):
    assert load(text=edited(f"= {clean}", f"= {written}")) == load(f"{key} = {written}") == load()


def test_set_needs_no_quotes_and_the_last_one_wins():
    config = load("MODEL.Kind=Local_Field", "transient.lyapunov=True", "solver.rtol=1", "solver.rtol=1e-8")
    assert (config.model.kind, config.transient.lyapunov, config.solver.rtol) == ("local-field", True, 1e-8)


@pytest.mark.parametrize(
    ("written", "cause", "spelling"),
    [
        ("9,0", "decimal comma", "9.0"),
        ("1,500", "comma", "1500 or 1.500"),
        ("1 500", "thousands", "1500"),
        ("1.5x10^11", "power of ten", "1.5e11"),
        ("1,5 × 10⁻¹", "power of ten", "1.5e-1"),
        ("10**2", "power of ten", "1e2"),
        ("1.5d11", "Fortran", "1.5e11"),
        ("9 nm", "unit", "9"),
        ("90Å", "unit", "9"),
        ("0.009 µm", "unit", "9"),
        (".5", "before the point", "0.5"),
        ("9.", "after the point", "9.0"),
        ("09", "leading zero", "9"),
        ('"9,0"', "decimal comma", "9.0"),
    ],
)
def test_a_miswritten_number_gets_its_cause_and_spelling(written, cause, spelling):
    in_file = refusal(text=edited("= 9.0", f"= {written}"))
    by_set = refusal(f"superlattice.well_width_nm={written}")
    assert cause in in_file
    assert in_file.endswith(f"Write {spelling}.")
    assert in_file.replace("line 3", "--set") == by_set != in_file


@pytest.mark.parametrize(
    ("old", "new", "line", "advice"),
    [
        ("wells = 40", "wells = 40\nwells = 50", 3, "twice, first on line 2"),
        ("wells = 40", "wells = 40\nWells = 50", 3, "twice, first on line 2"),
        ("[sweep]", "[contacts]\n[sweep]", 12, "twice, first on line 8"),
        ("wells = 40", "wells: 40", 2, "Write wells = 40"),
        ("wells = 40", "wells =", 2, "no value"),
        ("wells = 40", "wells = true", 2, "not a number"),
        ("wells = 40", "wells = 40.5", 2, "whole"),
        ("wells = 40", "wells = [40, 50]", 2, "[scan]"),
        ("wells = 40", "wells = 40 // periods", 2, "starts with #"),
        ('"tunneling"', "tunneling", 9, 'Write "tunneling"'),
        ('"tunneling"', '"tunneling', 9, "closing quote"),
        ('"tunneling"', '"tunnelling"', 9, 'Did you mean "tunneling"'),
        ("[contacts]", "[contacts", 8, "Write [contacts]"),
        ("[contacts]", "[[contacts]]", 8, "Write [contacts]"),
        ("[contacts]", "[contact]", 8, "Did you mean [contacts]"),
        ("meV = 4.0", "meV = [4.0,\n  5.0", 6, "bracket"),
        ("meV = 4.0", "meV = [\n  4.0,  # first\n  .5,\n]", 6, "Write 0.5"),
        ("meV = 4.0", "meV = 4, 5, 6", 6, "[4, 5, 6]"),
        ("600.0", '600.0\ninitial = "C:\\data\\a.h5"', 19, "Write 'C:\\data\\a.h5'"),
        ("600.0", '600.0\ninitial = "runs\\new.h5"', 19, "single quotes"),
        ("well_width_nm = 9.0", "well_width_A = 90", 3, "write well_width_nm = 9"),
        ("well_width_nm", "well_widht_nm", 3, "Did you mean well_width_nm"),
        ("well_width_nm", "well_width", 3, "Did you mean well_width_nm, in nm"),
        ("broadening_meV", "gamma", 6, "broadening_meV"),
        ("600.0", "600.0\nrtol = 1e-8", 19, "belongs in [solver]"),
        ("step_V = 0.01", "step_mV = 10", 14, "write step_V = 0.01"),
        ("[superlattice]", "rtol = 1e-8\n[superlattice]", 1, "belongs in [solver]"),
        ("600.0", '600.0\n[scan]\n"contacts.doping" = [1e17]', 20, '"contacts.doping_cm3"'),
    ],
)
def test_one_mistake_gives_one_message_with_its_line(old, new, line, advice):
    message = refusal(text=edited(old, new))
    assert message.startswith(f"the config, line {line}: ")
    assert advice in message
    assert "\n" not in message


def test_all_problems_come_at_once_in_the_order_of_the_file(tmp_path):
    text = TEXT.replace("= 9.0", "= 9,0").replace("= 4.0\ndoping_cm2", "= 4e-9\ndopng_cm2").replace("0.01", "-0.01")
    (tmp_path / "a.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match="has 6 problems") as caught:
        load_config(tmp_path / "a.toml", "iv-sweep", ["solver.rtol=1", "wells"])
    places = re.findall(r"a\.toml, (line \d+|--set)", str(caught.value))
    assert places == ["line 3", "line 4", "line 5", "line 14", "--set", "--set"]


@pytest.mark.parametrize("override", ["", "wells", "=4", "superlattice.wells=", "superlattice=4", "solver.rtol=1\nx=2"])
def test_a_set_that_is_not_a_key_and_a_value(override):
    assert "--set" in refusal(override)


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        (b"\x89HDF\r\n\x1a\n\0\0", "show RESULT --config"),
        (zipped(TEXT), "not plain text"),
        (bytes(range(256)) * 4, "not plain text"),
        (bytes(1000), "not plain text"),
        (b"#" * (limits.FILE_BYTES + 1), "10 MB"),
        (b"", "superlattice.wells is missing"),
        (b"a = " + b"[" * 5000, "line 1"),
        (b"".join(b"key%d = 1\n" % index for index in range(200)), "more than 50 problems"),
    ],
    ids=["result", "zip", "binary", "zeros", "large", "empty", "nested", "foreign"],
)
def test_a_file_that_is_no_config(tmp_path, content, advice):
    (tmp_path / "a.toml").write_bytes(content)
    with pytest.raises(InputError, match=advice):
        load_config(tmp_path / "a.toml", "coeffs")


@pytest.mark.parametrize(("name", "advice"), [("absent.toml", "no such file"), (".", "cannot read")])
def test_a_path_that_is_no_file(tmp_path, name, advice):
    with pytest.raises(InputError, match=advice):
        load_config(tmp_path / name, "coeffs")


def test_initial_counts_from_where_it_was_written(tmp_path, monkeypatch):
    folder, name = tmp_path.resolve(), "l’été – 1\xa0#.h5"
    monkeypatch.chdir(folder)
    Path("in").mkdir()
    Path("in/a.toml").write_text(f'{TEXT}initial = "{name}"', encoding="utf-8")
    assert load_config("in/a.toml", "transient").transient.initial == str(folder / "in" / name)
    assert load_config("in/a.toml", "transient", [f"transient.initial={name}"]).transient.initial == str(folder / name)
    assert load(changes={"transient.initial": Path(name)}).transient.initial == str(folder / name)
    assert load("transient.initial=Uniform") == load()


def test_no_slip_of_the_finger_gives_a_traceback():
    chance = random.Random(6)
    whole = (
        f'{TEXT}waveform_ns_V = [[0, 1], [2, 3]]\n[scan]\n"solver.rtol" = {{ start = 1e-8, stop = 1e-6, points = 3 }}'
    )
    whole = whole.replace("voltage_V = -1.5\n", "")
    refused = 0
    for _ in range(500):
        text = whole
        for at in chance.sample(range(len(whole)), 2):
            text = text[:at] + chance.choice([*"[]{}\"'=.,\n#\\-0e “−é", ""]) + text[at + chance.randrange(3) :]
        document = parse_document(text)
        try:
            resolve(document, "transient")
            scan_axes(document)
        except InputError:
            refused += 1
    assert 300 < refused < 500
