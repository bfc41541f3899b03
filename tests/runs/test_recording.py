"""Stopping, resuming, failing and refusing, on a job whose every step is under the test's control."""

import errno
import os
import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

import slsim
from slsim.results.hdf5.store import read_header
from slsim.results.quantities import Quantity
from slsim.results.resume import assembly, checkpoint
from slsim.runs import recording
from slsim.runs.job import run_in_memory
from tests.results.stored import assert_same_numbers
from tests.runs.fake_job import FakeJob

OUT = Path("out.h5")
SIDECAR = Path("out.h5.resume")
OTHER = ("--set", "transient.voltage_V=2.0")
SIZES = (
    *("runs.recording._PENDING_BYTES", "results.resume.rows._BLOCK_BYTES", "results.hdf5.writing._SYNC_BYTES"),
    *("results.hdf5.checksums._CHUNKS_WANTED", "results.hdf5.checksums._BLOCK_VALUES"),
)


@pytest.fixture
def fake(cli, monkeypatch):
    """Runs `slsim transient` on a FakeJob made with the keywords. `fake.jobs` are those started so far."""

    def invoke(*arguments, status=0, output=OUT, job_type=FakeJob, **keywords):
        def start_job(study, config, notify):
            invoke.jobs.append(job_type(study.command, config, **keywords))
            return invoke.jobs[-1]

        monkeypatch.setattr("slsim.runs.starting.start_job", start_job)
        return cli("transient", "9-4.toml", "-o", output, *arguments, status=status)

    invoke.jobs = []
    return invoke


def assert_as_uninterrupted(fake, **keywords):
    fake(output="whole.h5", **keywords)
    assert_same_numbers(OUT, "whole.h5")
    assert not SIDECAR.exists()
    assert not list(Path().glob(".*"))


def test_file_holds_what_the_job_gave(fake, monkeypatch):
    monkeypatch.setattr(recording, "_PENDING_BYTES", 300)  # some rows go through the sidecar, some do not
    fake()
    expected = run_in_memory(FakeJob("transient", None))
    with xarray.open_dataset(OUT) as dataset:
        for name, variable in expected.variables.items():
            assert dataset[name].dims == variable.dims
            np.testing.assert_array_equal(dataset[name], variable.values)
        assert dataset.state.values[0] == "stationary"
        assert dataset.sizes["event"] == 0
    assert not SIDECAR.exists()


@pytest.mark.parametrize("size", [1, 7, 150])
def test_no_block_or_buffer_changes_the_file(fake, monkeypatch, size):
    with monkeypatch.context() as patch:
        for name in SIZES:
            patch.setattr(f"slsim.{name}", size)
        patch.setattr("slsim.results.hdf5.checksums._CHUNK_VALUES", (size, 2 * size))
        fake(signal_at=4, status=75, width=11)
        fake("--resume", width=11)
        read_in_blocks = slsim.load_result(OUT)
    assert_as_uninterrupted(fake, width=11)
    assert_same_numbers(read_in_blocks, "whole.h5")


def test_a_thinned_result_has_a_bounded_number_of_rows(fake, monkeypatch):
    monkeypatch.setattr(recording, "_PENDING_BYTES", 300)
    monkeypatch.setattr(assembly, "QUICK_BYTES", 1000)
    monkeypatch.setattr(assembly, "_THINNED_ROWS", 5)
    fake(signal_at=8, status=75)
    assert slsim.load_result(OUT)["time"].tolist() == [0, 5, 10, 15, 20]


def test_of_many_differences_the_first_are_named(fake):
    fake()
    changes = ("wells=7", "well_width_nm=8", "barrier_width_nm=3", "doping_cm2=1e11", "temperature_K=4")
    refusal = fake(*(f"--set=superlattice.{change}" for change in changes), status=2).stderr
    assert (refusal.count(" is now "), "and 2 more" in refusal) == (3, True)


def test_short_run_writes_no_checkpoint(fake, monkeypatch):
    monkeypatch.setattr(recording, "write_checkpoint", lambda *_: pytest.fail("a checkpoint was written"))
    fake()
    assert slsim.load_result(OUT).status == "complete"


def test_stopped_twice_and_resumed_without_repeating_work(fake):
    stopped = fake("--json", signal_at=4, status=75)
    assert (stopped.json["status"], stopped.json["progress"]) == ("stopped", 0.4)
    assert "--resume" in stopped.stderr
    partial = slsim.load_result(OUT)
    assert (partial.status, len(partial["time"])) == ("stopped", 12)
    fake("--resume", signal_at=7, status=75)
    fake("--resume")
    assert [job.advances for job in fake.jobs] == [4, 3, 3]
    assert_as_uninterrupted(fake)


def test_the_wall_time_includes_the_runs_that_were_resumed(fake):
    fake(signal_at=4, status=75)
    checkpoint.write_checkpoint(OUT, replace(checkpoint.read_checkpoint(OUT), wall_time_s=1e6))
    fake("--resume", signal_at=7, status=75)
    fake("--resume")
    assert 1e6 <= read_header(OUT).attributes["wall_time_s"] < 2e6


def test_rows_after_the_checkpoint_and_temporary_files_are_dropped(fake):
    fake(signal_at=4, status=75)
    with (SIDECAR / "time.rows").open("ab") as rows:
        rows.write(b"torn" * 1001)
    Path(".out.h5.0123abcd.tmp").write_bytes(b"half a result")
    (SIDECAR / ".checkpoint.0123abcd.tmp").write_bytes(b"half a checkpoint")
    fake("--resume", "--checkpoint-interval", "1e-9")
    assert_as_uninterrupted(fake)


def test_resume_starts_a_missing_run_and_leaves_a_finished_one(fake):
    first = fake("--resume", "--json")
    before = OUT.stat().st_ino
    assert fake("--resume", "--json").json == first.json
    assert (len(fake.jobs), OUT.stat().st_ino) == (1, before)


@pytest.mark.parametrize("killed", [False, True])
@pytest.mark.parametrize(
    ("arguments", "words"), [((), "--resume"), (OTHER, "voltage_V was 1.5"), ((*OTHER, "--resume"), "different config")]
)
def test_unfinished_work_is_discarded_only_by_force(fake, killed, arguments, words):
    fake(signal_at=4, status=75)
    if killed:
        OUT.unlink()
    kept = (SIDECAR / "checkpoint").read_bytes()
    assert words in fake(*arguments, status=2).stderr
    assert (SIDECAR / "checkpoint").read_bytes() == kept
    fake(*arguments, "--force")
    assert fake.jobs[-1].advances == 10
    assert not SIDECAR.exists()


def test_force_with_resume_keeps_the_work(fake):
    fake(signal_at=4, status=75)
    OUT.write_bytes(OUT.read_bytes()[:2000])
    assert "truncated" in fake("--resume", status=2).stderr
    fake("--resume", "--force")
    assert fake.jobs[-1].advances == 6
    assert_as_uninterrupted(fake)


def test_partial_result_never_replaces_the_whole(fake):
    fake()
    fake(signal_at=4, status=75)
    assert "already finished" in fake("--resume").stderr
    assert_as_uninterrupted(fake)


def test_a_partial_result_with_additions_is_renamed_and_its_run_goes_on(fake):
    fake(signal_at=4, status=75)
    with h5py.File(OUT, "r+") as file:
        file["notes"] = "mine"
    assert "`notes`. Rename it" in fake("--resume", status=2).stderr
    OUT.rename("mine.h5")
    fake("--resume")
    assert fake.jobs[-1].advances == 6


def test_lost_checkpoint_is_announced(fake):
    fake(signal_at=4, status=75)
    shutil.rmtree(SIDECAR)
    assert "Starting over" in fake("--resume", "--quiet").stderr
    assert_as_uninterrupted(fake)


@pytest.mark.parametrize("name", ["checkpoint", "time.rows"])
@pytest.mark.parametrize(
    "damage", [lambda data: data[:-9], lambda data: data[:-9] + b"\xff" + data[-8:], lambda _: b""]
)
def test_damaged_sidecar_is_refused_before_computing(fake, name, damage):
    fake(signal_at=4, status=75)
    (SIDECAR / name).write_bytes(damage((SIDECAR / name).read_bytes()))
    assert "damaged" in fake("--resume", status=2).stderr
    assert sum(job.advances for job in fake.jobs) == 4
    fake("--force")
    assert_as_uninterrupted(fake)


def test_checkpoint_of_another_release_is_resumed_and_the_result_says_so(fake, monkeypatch):
    with monkeypatch.context() as patch:
        for module in (checkpoint, recording):
            patch.setattr(module, "__version__", "0.0.1")
        fake(signal_at=4, status=75)
    fake("--resume", signal_at=7, status=75)
    fake("--resume")
    assert [job.advances for job in fake.jobs] == [4, 3, 3]
    resumed = slsim.load_result(OUT)
    assert f"(0.0.1, {slsim.__version__})" in resumed.warnings[-1]
    np.testing.assert_array_equal(resumed["field"], run_in_memory(FakeJob("transient", None))["field"])


def test_checkpoint_of_a_newer_format_is_explained(fake, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "_FORMAT", 99)
        fake(signal_at=4, status=75)
    assert "newer format 99" in fake("--resume", status=2).stderr


def test_rows_with_other_columns_are_never_misread(fake):
    fake(signal_at=4, status=75)
    assert "other columns" in fake("--resume", width=5, status=2).stderr


@pytest.mark.parametrize("thinned", [False, True])
def test_a_column_added_by_a_later_release_is_filled_in_for_old_rows(fake, monkeypatch, thinned):
    class Later(FakeJob):
        def __init__(self, *arguments, **keywords):
            super().__init__(*arguments, **keywords)
            twice = Quantity("twice", "ns", dims=("time",), for_old_rows=lambda rows: 2 * rows["time"])
            self.streams["time"] = {"new": Quantity("new", "V", dims=("time",)), **self.streams["time"], "twice": twice}

    fake(signal_at=4, status=75)
    if thinned:
        monkeypatch.setattr(assembly, "QUICK_BYTES", 1000)
    fake("--resume", job_type=Later, signal_at=7, status=75)
    partial = slsim.load_result(OUT)
    fake("--resume", job_type=Later)
    result = slsim.load_result(OUT)
    np.testing.assert_array_equal(result["field"], run_in_memory(FakeJob("transient", None))["field"])
    np.testing.assert_array_equal(result["new"], [np.nan] * 12 + [0] * 18)
    np.testing.assert_array_equal(result["twice"], [*range(0, 24, 2)] + [0] * 18)
    np.testing.assert_array_equal(partial["twice"], result["twice"][: 21 : 1 + thinned])


def test_large_partial_result_is_thinned_and_says_so(fake, cli, monkeypatch):
    monkeypatch.setattr(assembly, "QUICK_BYTES", 200)
    stopped = fake(signal_at=5, status=75)
    assert "only 1 in 4 rows" in stopped.stderr
    partial = slsim.load_result(OUT)
    assert "only 1 in 4 rows" in partial.warnings[-1]
    fake("--resume")
    np.testing.assert_array_equal(partial["field"], slsim.load_result(OUT)["field"][:15:4])
    assert_as_uninterrupted(fake)


def test_signal_during_a_long_assembly_keeps_everything(fake, monkeypatch):
    monkeypatch.setattr(assembly, "QUICK_BYTES", 200)
    fake(signal_at=10, status=75)
    assert slsim.load_result(OUT).status == "stopped"
    fake("--resume")
    assert fake.jobs[-1].advances == 0
    assert_as_uninterrupted(fake)


def test_solver_failure_leaves_what_was_computed(fake):
    failed = fake("--json", "--checkpoint-interval", "1e-9", fail_at=3, status=1)
    assert "no step is small enough at 1.5 V" in failed.stderr
    result = slsim.load_result(OUT)
    assert (result.status, len(result["time"])) == ("failed", 9)
    assert result.summary["error"] == failed.json["error"] == "no step is small enough at 1.5 V"
    assert not SIDECAR.exists()
    assert fake("--resume", "--json", status=1).json == failed.json


@pytest.mark.parametrize("syncs_allowed", range(1, 9))
def test_write_error_at_any_sync_leaves_a_resumable_state(fake, monkeypatch, syncs_allowed):
    """NFS and quotas report a full disk only at the sync."""
    allowance = iter(range(syncs_allowed))

    def fsync(_):
        if next(allowance, None) is None:
            raise OSError(errno.EDQUOT, os.strerror(errno.EDQUOT))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        assert "quota" in fake("--checkpoint-interval", "1e-9", steps=4, status=75).stderr.lower()
    assert not OUT.exists()
    fake("--resume", steps=4)
    assert_as_uninterrupted(fake, steps=4)


@pytest.mark.parametrize("rival_stops_at", [None, 2])
def test_two_runs_on_one_file_do_not_mix(fake, rival_stops_at):
    class Overtaken(FakeJob):
        def advance(self, poll):
            if self.step == 0:
                fake(*OTHER, signal_at=rival_stops_at, status=None)
            return super().advance(poll)

    assert "(-o)" in fake("--checkpoint-interval", "1e-9", job_type=Overtaken, status=2).stderr
    assert slsim.load_result(OUT).config.transient.voltage_V == 2.0
    fake(*OTHER, "--resume", "--force")
    fake(*OTHER, output="whole.h5")
    assert_same_numbers(OUT, "whole.h5")


@pytest.mark.parametrize(
    ("output", "words"),
    [("missing/out.h5", "no folder"), (".", "folder"), ("9-4.toml", "is the config"), ("x" * 300, "too long")],
)
@pytest.mark.parametrize("force", [(), ("--force",)])
def test_output_is_checked_before_computing(fake, output, words, force):
    assert words in fake(*force, output=output, status=2).stderr
    assert fake.jobs == []


def test_only_force_replaces_another_result_or_a_foreign_file(fake):
    fake()
    fake()
    assert "transient.voltage_V was 1.5, is now 2.0" in fake(*OTHER, status=2).stderr
    assert slsim.load_result(OUT).config.transient.voltage_V == 1.5
    fake(*OTHER, "--force")
    assert slsim.load_result(OUT).config.transient.voltage_V == 2.0
    Path("thesis.tex").write_text("four years")
    assert "not an slsim result" in fake(output="thesis.tex", status=2).stderr
    assert Path("thesis.tex").read_text() == "four years"


def test_output_through_a_symbolic_link(fake):
    Path("scratch").mkdir()
    OUT.symlink_to("scratch/real.h5")
    fake()
    assert OUT.is_symlink()
    assert slsim.load_result("scratch/real.h5").status == "complete"
