"""A noisy run that release 0.2.0 began gives each figure rightly or not at all."""

import tarfile
from pathlib import Path

import numpy as np
import pytest

import slsim
from slsim.results.resume.checkpoint import read_checkpoint
from slsim.results.resume.upgrade import upgraded
from slsim.runs.job import run_in_memory
from tests.from_config import job_of
from tests.runs.interrupting import small_pieces


@pytest.fixture
def stopped(workdir):
    """The config and the snapshot of a run that was stopped halfway, under a sine that starts at 90°."""
    with tarfile.open(Path(__file__).parents[2] / "results" / "release-0.2.0" / "unfinished.tar.xz") as archive:
        archive.extractall(filter="data")
    return slsim.load_result("noise-sine.h5").config, read_checkpoint(Path("noise-sine.h5")).snapshot


def finished(config, snapshot):
    job = job_of("transient", config)
    job.restore(snapshot)
    return run_in_memory(job)


def test_its_spikes_are_null_and_its_section_is_at_the_rising_zero(stopped):
    resumed, afresh = finished(*stopped), slsim.transient(stopped[0])
    assert afresh.summary["spike_interval_mean_ns"] == pytest.approx(20, rel=1e-3)
    assert (resumed.summary["spike_count"], resumed.summary["spike_interval_mean_ns"]) == (None, None)
    assert "Release 0.2.0 began this run" in resumed.warnings[-1]
    assert resumed["section_current"] == pytest.approx(afresh["section_current"], rel=1e-4)


def test_it_can_be_stopped_again_and_forgets_the_returns_at_the_old_phase(stopped):
    config, snapshot = stopped
    job = job_of("transient", config)
    job.restore(snapshot)
    with small_pieces():
        while job.progress < 0.7:
            job.advance(lambda: None)
    later = job.snapshot()
    assert finished(config, later).summary == finished(config, snapshot).summary
    old = {name: value for name, value in later.items() if not name.startswith(("swings.", "probe.unread"))}
    old["probe.section_field"] = old["probe.section_field"] + 1
    fields = finished(config, upgraded(2, {"snapshot": old})["snapshot"])["section_field"]
    whole = finished(config, snapshot)["section_field"]
    assert len(fields) < len(whole)
    assert fields == pytest.approx(whole[len(whole) - len(fields) :], rel=1e-9)


def test_one_that_has_passed_its_samples_is_refused(stopped):
    config, snapshot = stopped
    with pytest.raises(slsim.InputError, match="Start over"):
        finished(config, snapshot | {"samples_taken": np.array(10)})
