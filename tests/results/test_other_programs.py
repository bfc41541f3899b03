"""A result that another program has copied or added to still opens, and slsim does not destroy what was added."""

import shutil
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

import slsim
from slsim.export import csv_table as table
from slsim.results.hdf5.opened import ResultFile
from slsim.runs import starting
from tests.results.other_programs import ADDITIONS, COPIES, add_with_h5py
from tests.results.stored import SMALL, assert_same_numbers

OLD = Path(__file__).parent / "format-1"
RUN = ("iv-sweep", "small.toml", "-o", "out.h5")
START = {"transient.duration_ns": 0.01}


@pytest.fixture(scope="module")
def sweep():
    return slsim.iv_sweep(tomllib.loads(SMALL))


@pytest.fixture(autouse=True)
def stored(workdir, sweep):
    Path("small.toml").write_text(SMALL, encoding="utf-8")
    slsim.save_result(sweep, "out.h5")


def slow_but(programs, *quick):
    return [pytest.param(name, marks=() if name in quick else pytest.mark.slow) for name in programs]


def assert_opens_alike(cli, path, original):
    found, expected = slsim.load_result(path), slsim.load_result(original)
    assert {name: found.variables[name] for name in expected} == expected.variables
    assert (found.summary, found.config, found.warnings) == (expected.summary, expected.config, expected.warnings)
    assert cli("show", path, "--json").json["config_hash"]
    assert cli("export", path).stdout == cli("export", original).stdout


@pytest.mark.parametrize("program", slow_but(COPIES, "netcdf4", "h5py"))
def test_a_copy_is_as_good_as_the_original(cli, sweep, program):
    COPIES[program](Path("out.h5").rename("first.h5"), "out.h5")
    assert_opens_alike(cli, "out.h5", "first.h5")
    assert_same_numbers(*(slsim.transient("small.toml", START, initial=each) for each in ("out.h5", sweep)))
    assert "already finished" in cli(*RUN, "--resume").stderr
    slsim.save_result(sweep, "out.h5")  # what the program keeps for itself is no addition


@pytest.mark.parametrize("program", slow_but(ADDITIONS, "h5py", "h5netcdf"))
def test_additions_do_no_harm_and_come_to_none(cli, sweep, program):
    shutil.copy("out.h5", "first.h5")
    ADDITIONS[program]("out.h5")
    assert_opens_alike(cli, "out.h5", "first.h5")
    assert_same_numbers(*(slsim.transient("small.toml", START, initial=each) for each in ("out.h5", sweep)))
    before = Path("out.h5").read_bytes()
    assert "already finished" in cli(*RUN, "--resume").stderr
    for changes in ((), ("--set=sweep.stop_V=0.9",)):
        refusal = cli(*RUN, *changes, status=2).stderr
        assert "`notes`" in refusal
        assert "--force" not in refusal
    with pytest.raises(slsim.InputError, match="`notes`"):
        slsim.save_result(sweep, "out.h5")
    assert Path("out.h5").read_bytes() == before


@pytest.mark.slow
@pytest.mark.parametrize("name", ["coeffs", "transient", "continuation", "merge"])
@pytest.mark.parametrize("program", ["h5netcdf", "netcdf4", "nccopy", "h5repack"])
def test_every_kind_of_result_survives_a_copy_and_additions(cli, name, program):
    COPIES[program](OLD / f"{name}.h5", "copy.h5")
    add_with_h5py("copy.h5")
    assert_opens_alike(cli, "copy.h5", OLD / f"{name}.h5")
    cli("plot", "copy.h5")


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda file: file.create_group("mine"), "`mine`"),
        (lambda file: file.attrs.update(sample=17), "the attribute `sample`"),
        (lambda file: file["field"].attrs.update(note="a"), "the attribute `note` of `field`"),
        (lambda file: file.attrs.update(warnings='["Annealed."]'), "the edited attribute `warnings`"),
        (lambda file: file.attrs.update(dict.fromkeys("abcdefg", 1)), "the attribute `e` and 2 more"),
    ],
)
def test_only_force_discards_an_addition(cli, change, named):
    with h5py.File("out.h5", "r+") as file:
        change(file)
    assert f"{named}." in cli(*RUN, status=2).stderr
    cli(*RUN, "--force")
    with ResultFile(Path("out.h5")) as file:
        assert file.additions(None) == []


def test_a_result_that_has_the_additions_itself_may_replace_the_file():
    ADDITIONS["h5netcdf"]("out.h5")
    slsim.save_result(slsim.load_result("out.h5"), "out.h5")
    again = xarray.load_dataset("out.h5")
    assert (again.notes.values.tolist(), again.notes.units, again.sample) == ([1, 2, 3], "W", "µ 17")


def test_an_addition_during_the_run_is_not_lost_either(cli, monkeypatch):
    start_job = starting.start_job
    monkeypatch.setattr(starting, "start_job", lambda *given: add_with_h5py("out.h5") or start_job(*given))
    assert "during this run" in cli(*RUN, status=2).stderr
    with h5py.File("out.h5") as file:
        assert "notes" in file


def test_files_of_releases_that_did_not_list_their_datasets(cli):
    """The added dataset has labels and dimensions, just as slsim's own have."""
    shutil.unpack_archive(OLD / "unfinished.tar.xz", filter="data")
    shutil.copy(OLD / "merge.h5", "merged.h5")
    cli("merge", "unfinished-scan", "-o", "merged.h5", status=1)
    shutil.copy(OLD / "merge.h5", "merged.h5")
    ADDITIONS["h5netcdf"]("merged.h5")
    assert "added: `" in (refusal := cli("merge", "unfinished-scan", "-o", "merged.h5", status=2).stderr)
    assert all(name in refusal for name in ("`notes`", "`bare`", "`single`", "`sample`."))


@pytest.mark.parametrize("program", COPIES)
def test_a_flipped_bit_in_a_copy_is_noticed(program):
    COPIES[program]("out.h5", "copy.h5")
    content = Path("copy.h5").read_bytes()
    Path("copy.h5").write_bytes(content.replace(b'"points": 14', b'"points": 15'))
    with pytest.raises(slsim.InputError, match="damaged"):
        slsim.load_result("copy.h5")


def test_an_edit_in_a_copy_is_not_simply_called_damage_and_the_advice_works():
    xarray.load_dataset("out.h5").assign_attrs(warnings='["Annealed."]').to_netcdf("copy.h5")
    with pytest.raises(slsim.InputError, match=r"or was edited.*delete the file's attribute `checksums`"):
        slsim.load_result("copy.h5")
    with h5py.File("copy.h5", "r+") as file:
        del file.attrs["checksums"]
    assert slsim.load_result("copy.h5").warnings == ("Annealed.",)


def test_a_copy_that_is_cut_packed_or_rearranged_gives_no_wrong_number(cli, sweep):
    whole = xarray.load_dataset("out.h5")
    whole.field[0, 0] = np.nan
    packing = {"field": {"dtype": "int16", "scale_factor": 0.01, "add_offset": 50.0, "_FillValue": -9999}}
    whole.isel(point=slice(4)).drop_vars("density").drop_encoding().to_netcdf("cut.h5", encoding=packing)
    np.testing.assert_allclose(slsim.load_result("cut.h5")["field"], whole.field[:4], atol=0.0051)
    assert len(cli("export", "cut.h5").stdout.splitlines()) == 5
    whole.drop_vars("point").to_netcdf("lacking.h5")
    assert "has no `point`" in cli("export", "lacking.h5", status=2).stderr
    whole.drop_encoding().transpose("barrier", ...).to_netcdf("turned.h5")
    assert slsim.load_result("turned.h5").variables["field"].dims == ("barrier", "point")
    for command in ("export", "plot"):
        assert "rearranged" in cli(command, "turned.h5", status=2).stderr


def test_a_copy_in_other_units_is_neither_drawn_nor_started_from(cli, sweep):
    whole = xarray.load_dataset("out.h5")
    whole.assign(field=(whole.field / 10).assign_attrs(units="MV/m")).to_netcdf("copy.h5")
    assert "field_1_MV_m" in cli("export", "copy.h5").stdout
    assert "`field` in MV/m" in cli("plot", "copy.h5", status=2).stderr
    copy = slsim.load_result("copy.h5")
    with pytest.raises(slsim.InputError, match="needs kV/cm"):
        slsim.iv_sweep(copy.config, initial=copy)


def test_a_file_that_is_open_for_writing_can_be_read(cli):
    with h5py.File("out.h5", "r+"):
        assert "complete" in cli("show", "out.h5").stdout


def test_a_compression_that_h5py_lacks_is_not_called_damage(cli, monkeypatch):
    monkeypatch.setattr(h5py.h5z, "filter_avail", lambda number: number != h5py.h5z.FILTER_FLETCHER32)
    assert "filter 3, which this h5py lacks" in cli("show", "out.h5", status=2).stderr


@pytest.mark.parametrize("error", [KeyError, TypeError, ValueError])
def test_an_error_of_the_reading_code_is_not_blamed_on_the_file(cli, monkeypatch, error):
    def faulty(*_):
        raise error

    monkeypatch.setattr(table, "_cells", faulty)
    with pytest.raises(error):
        cli("export", "out.h5")
