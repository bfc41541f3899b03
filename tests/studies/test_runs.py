"""What a run owes its user whatever the motion: round times, its limits, and a summary of its own end."""

import numpy as np
import pytest

import slsim
from slsim.results.quantities import Quantity, as_rows
from slsim.runs.job import run_in_memory
from tests.from_config import job_of
from tests.solvers.solver_tools import CONFIGS, dotted, sweep, transient

SMALL = {"superlattice__wells": 10}


def waveform(*corners):
    return {"transient__voltage_V": None, "transient__waveform_ns_V": corners}


def test_a_sample_at_a_step_of_the_source_is_of_the_moment_after():
    step = waveform([0, 0.1], [0.9, 0.1], [0.9, 0.5])
    result = transient("9-4", transient__duration_ns=3, transient__samples=11, **step, **SMALL)
    assert (result["time"][3], result["voltage"][3]) == (0.9, 0.5)
    assert result["current_density"][3] == pytest.approx(4.835, rel=1e-3)


@pytest.mark.parametrize(("duration", "samples", "digits"), [(30, 301, 1), (0.7, 701, 3), (2.1, 40001, 7)])
def test_times_are_decimal_numbers(duration, samples, digits):
    times = transient("9-4", transient__duration_ns=duration, transient__samples=samples, **SMALL)["time"].tolist()
    assert times == [float(f"{duration * k / (samples - 1):.{digits}f}") for k in range(samples)]


def test_voltages_are_decimal_numbers():
    ends = {"sweep__start_V": -0.3, "sweep__stop_V": 0.6, "sweep__step_V": 0.1 + 0.05, "sweep__direction": "up"}
    assert sweep("9-4", **ends, **SMALL)["voltage"].tolist() == [-0.3, -0.15, 0, 0.15, 0.3, 0.45, 0.6]


@pytest.mark.parametrize("later", [([605, 1.5], [605, 0.2]), ([601, 1.5], [700, -3])])
def test_a_corner_after_the_end_does_not_enter_the_summary(later):
    summary = transient("13.3-2.7", transient__samples=2, **waveform([0, 1.5], *later)).summary
    assert (summary["state"], summary["wave"]) == ("periodic", "monopole")
    assert summary["current_mean_A_cm2"] == pytest.approx(6.1502, rel=1e-4)


@pytest.mark.parametrize(("method", "limit"), [("relax", 5), ("relax", 300), ("continuation", 5)])
def test_a_sweep_keeps_to_its_limit_of_steps(cli, method, limit):
    changes = [f"--set=solver.max_steps={limit}", f"--set=sweep.method={method}", "--set=superlattice.wells=10"]
    failed = cli("iv-sweep", "9-4.toml", *changes, "--set=sweep.stop_V=1", "-o", "cut.h5", status=1)
    assert f"solver.max_steps = {limit} was used up" in failed.stderr
    stored = cli("show", "cut.h5", "--json").json
    assert stored["statistics"]["steps"] <= limit
    assert (stored["points"] > 0) == (limit > 5)


def test_a_misspelt_column_is_an_error():
    columns = {"voltage": Quantity("voltage", "V")}
    assert np.array_equal(as_rows(columns, {"voltage": [1, 2]}, 2)["voltage"], [1, 2])
    with pytest.raises(KeyError, match="voltage"):
        as_rows(columns, {"votlage": 1.0})


def test_a_settled_run_that_is_restored_at_its_end_adds_no_row():
    """That is the checkpoint of a run whose file could not be written."""
    changes = {"transient.voltage_V": 0.05, "transient.until": "settled", "transient.samples": 11} | dotted(SMALL)
    config = slsim.load_config(CONFIGS / "13.3-2.7.toml", "transient", changes)
    finished, restored = job_of("transient", config), job_of("transient", config)
    whole = run_in_memory(finished)
    restored.restore(finished.snapshot())
    rest = run_in_memory(restored)
    assert whole["time"][-1] < config.transient.duration_ns
    assert (rest["time"].size, rest.summary) == (0, whole.summary)


@pytest.mark.parametrize(
    ("drive", "words"), [({"transient__duration_ns": 30}, "not settled"), (waveform([0, 0], [1e3, 1]), "changing")]
)
def test_an_unknown_motion_has_its_reason(drive, words):
    assert words in transient("13.3-2.7", transient__samples=2, **drive).summary["motion_unknown_because"]
