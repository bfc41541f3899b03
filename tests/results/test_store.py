"""The file format, its provenance, and what is said of files that cannot be read."""

import fcntl
import json
import subprocess
from dataclasses import replace
from importlib import metadata
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

import slsim
from slsim.results.corrections import corrections
from slsim.results.hdf5.provenance import git_commit
from slsim.results.hdf5.store import read_header
from slsim.results.hdf5.writing import create_hdf5, write_variables
from slsim.results.result import Result, Variable
from tests.results.stored import assert_same_numbers


@pytest.fixture
def result(workdir):
    variables = {
        "field": Variable(("time", "barrier"), np.arange(6000.0).reshape(3, -1), "kV/cm", "field"),
        "time": Variable(("time",), np.array([0.0, 0.5, np.nan]), "ns", "time"),
        "barrier": Variable(("barrier",), np.arange(2000), "1", "barrier"),
        "state": Variable(("time",), np.array(["stationary", "", "µ"]), "1", "state"),
        "stable": Variable(("time",), np.array([True, False, True]), "1", "stable"),
        "level": Variable((), np.array(2.5), "meV", "level"),
    }
    config = slsim.load_config("9-4.toml", "transient")
    summary = {"state": "[red]x[/red] \x1b[2J", "frequency_MHz": None}
    made = Result("transient", config, variables, summary, warnings=("thin [/barrier]",), statistics={"steps": 7})
    slsim.save_result(made, "good.h5")
    return made


def test_round_trip(result):
    loaded = slsim.load_result("good.h5")
    assert_same_numbers(result, loaded)
    assert (loaded.config, loaded.statistics) == (result.config, result.statistics)
    for name, variable in result.variables.items():
        assert (loaded.variables[name].dims, loaded.variables[name].units) == (variable.dims, variable.units)


def test_a_dimension_without_a_coordinate_is_numbered_across_blocks(result, monkeypatch):
    monkeypatch.setattr("slsim.results.hdf5.writing._INDEX_BLOCK", 300)
    slsim.save_result(replace(result, variables={"field": result.variables["field"]}), "bare.h5")
    assert slsim.load_result("bare.h5")["barrier"].tolist() == list(range(2000))


def test_needs_no_file_lock(result, cli_process):
    with Path("good.h5").open("rb") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        with pytest.raises(OSError, match="lock"):
            h5py.File("good.h5", locking=True)
        assert "complete" in cli_process("show", "good.h5", env={"HDF5_USE_FILE_LOCKING": "TRUE"}).stdout


def test_file_open_in_xarray_can_be_read_and_replaced(result):
    with xarray.open_dataset("good.h5"):
        slsim.save_result(slsim.load_result("good.h5"), "good.h5")
    assert_same_numbers(result, "good.h5")


def test_failed_write_leaves_the_old_file(result):
    before = Path("good.h5").read_bytes()
    clashing = result.variables | {"odd": Variable(("time",), np.zeros(4), "1", "odd")}
    with pytest.raises(ValueError, match="along time"), create_hdf5(Path("good.h5")) as file:
        write_variables(file, clashing)
    assert Path("good.h5").read_bytes() == before
    assert not list(Path().glob(".*"))


def test_saving_replaces_another_config_only_by_force(result):
    other = Result("transient", slsim.load_config("13.3-2.7.toml", "transient"), result.variables, {})
    with pytest.raises(slsim.InputError, match="force=True"):
        slsim.save_result(other, "good.h5")
    slsim.save_result(other, "good.h5", force=True)
    assert slsim.load_result("good.h5").config == other.config


@pytest.mark.parametrize("status", ["stopped", "failed", "incomplete"])
def test_a_part_replaces_the_whole_only_by_force(result, status):
    part = replace(result, status=status)
    with pytest.raises(slsim.InputError, match=r"holds more of this run.*force=True"):
        slsim.save_result(part, "good.h5")
    slsim.save_result(part, "good.h5", force=True)
    slsim.save_result(result, "good.h5")


def test_a_result_with_a_known_fault_does_not_replace_a_sound_one(result):
    warm = "[superlattice]\ntemperature_K = 77"
    faulty = replace(result, warnings=corrections(["0.2.0"], warm, 1.0))
    with pytest.raises(slsim.InputError, match="without the faults"):
        slsim.save_result(faulty, "good.h5")


def test_of_two_stopped_results_the_further_one_stands(result):
    early, late = (replace(result, status="stopped", summary={"progress": share}) for share in (0.2, 0.6))
    for result in (early, late, late):
        slsim.save_result(result, "part.h5")
    with pytest.raises(slsim.InputError, match="holds more"):
        slsim.save_result(early, "part.h5")


def make_bad_file(kind, path):
    good = Path("good.h5").read_bytes()
    contents = {"text": b"[superlattice]", "half": good[: len(good) // 2], "tail": good[:-1], "stub": good[:5]}
    path.write_bytes(contents.get(kind, good))
    if kind == "foreign":
        with h5py.File(path, "w") as file:
            file.attrs["format_version"] = 1
    elif kind == "newer":
        with h5py.File(path, "r+") as file:
            file.attrs["format_version"] = 2


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("text", "not an HDF5 file"),
        ("half", "truncated"),
        ("tail", "truncated"),
        ("stub", "truncated"),
        ("foreign", "another program"),
        ("newer", "newer format 2"),
    ],
)
def test_bad_files_are_explained_and_left_alone(result, cli, kind, words):
    bad = Path("[bold]é $x.h5")
    make_bad_file(kind, bad)
    before = bad.read_bytes()
    for command in (["show"], ["plot"], ["export"], ["transient", "9-4.toml", "--resume", "-o"]):
        refused = cli(*command, bad, status=2)
        assert words in refused.stderr
        assert bad.name in refused.stderr
        assert refused.stdout == ""
    assert bad.read_bytes() == before


def test_missing_file_and_folder(cli):
    assert "No such file" in cli("show", "nothing.h5", status=2).stderr
    assert "a folder" in cli("show", ".", status=2).stderr


def test_show_keeps_text_as_text(result, cli):
    shown = cli("show", "good.h5").stdout
    assert "[red]x[/red] \\x1b[2J" in shown
    assert "thin [/barrier]" in shown
    assert "time: 3, barrier: 2000" in shown
    assert cli("show", "good.h5", "--json").json["state"] == result.summary["state"]


def test_provenance_has_the_job_id_and_no_other_variable(result, monkeypatch):
    monkeypatch.setenv("SLURM_JOB_ID", "4711")
    monkeypatch.setenv("LAB_PASSPHRASE", "not-for-publication")
    slsim.save_result(result, "job.h5")
    attributes = read_header(Path("job.h5")).attributes
    assert attributes["job_id"] == "4711"
    assert attributes["libraries"]["numpy"] == np.__version__
    assert attributes["libraries"]["numba"] == metadata.version("numba")
    assert b"not-for-publication" not in Path("job.h5").read_bytes()


def test_git_commit_agrees_with_git(tmp_path):
    def git(*arguments):
        command = ["git", "-C", repository, "-c", "user.name=test", "-c", "user.email=test@localhost", *arguments]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()

    repository = tmp_path / "repository"
    package = repository / "slsim"
    package.mkdir(parents=True)
    assert git_commit(package) is None
    git("init")
    git("commit", "--allow-empty", "--no-gpg-sign", "-m", "first")
    commit = git("rev-parse", "HEAD")
    for step in (["status"], ["pack-refs", "--all"], ["worktree", "add", "../tree"], ["checkout", "--detach"]):
        git(*step)
        assert git_commit(package) == commit
    assert git_commit(tmp_path / "tree" / "slsim") == commit

    (package / "examples").mkdir()  # now it is a wheel installed into somebody's repository
    assert git_commit(package) is None
    record = repository / f"slsim-{slsim.__version__}.dist-info" / "direct_url.json"
    record.parent.mkdir()
    record.write_text(json.dumps({"vcs_info": {"commit_id": "abc123"}}))
    assert git_commit(package) == "abc123"
