"""Starting from an earlier result, and knowing when that result has been replaced."""

import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import lsq_linear

import slsim
from slsim.runs.identity import input_digests
from slsim.runs.initial_profile import configured_start
from slsim.runs.job import run_in_memory
from tests.from_config import job_of
from tests.results.stored import SMALL, assert_same_numbers
from tests.runs.interrupting import stopping_past

DEVICE = tomllib.loads(SMALL)
BRIEF = {"transient.duration_ns": 0.01}
# The field rises by 90 kV/cm and falls again, over wells whose electrons allow a fall of 23 kV/cm each.
DIPOLE = np.array([10.0, 10, 10, 100, 100, 78, 56, 34, 12, 10, 10])
SINE = {"transient.ac_amplitude_V": 0.01, "transient.ac_frequency_MHz": 250, "transient.duration_ns": 1}
NOISY = {"noise.shot": True, "noise.seed": 7, "superlattice.area_um2": 1e4, "transient.duration_ns": 0.1}


@pytest.fixture
def small(workdir):
    Path("small.toml").write_text(SMALL, encoding="utf-8")
    return "small.toml"


def test_a_profile_that_fits_is_kept():
    result = slsim.transient(DEVICE, BRIEF, initial=DIPOLE)
    np.testing.assert_allclose(np.diff(result["field"][0]), np.diff(DIPOLE), atol=1e-9)
    assert not [warning for warning in result.warnings if "initial" in warning]


@pytest.mark.parametrize(
    "changes",
    [
        {"superlattice.doping_cm2": 3e10},
        {"superlattice.doping_cm2": 3e10, "transient.voltage_V": -0.4},
        {"superlattice.doping_cm2": 3e10, "contacts.kind": "fixed-density", "contacts.excess": -0.5},
        {"materials.well_permittivity": 20, "superlattice.well_width_nm": 12},
        {"layers.doping_cm2.6": 1e10},
        {"disorder.doping_percent": 30},
    ],
)
def test_no_start_has_a_negative_density(workdir, changes):
    slsim.save_result(slsim.transient(DEVICE, BRIEF, initial=DIPOLE), "dipole.h5")
    result = slsim.transient(DEVICE, BRIEF | changes | {"transient.initial": "dipole.h5", "transient.initial_point": 0})
    assert 0 < result["density"].min() < 1e-3 * 2.5e11
    assert any("negative density" in warning for warning in result.warnings)


def test_the_adapted_profile_is_the_nearest_one():
    result = slsim.transient(DEVICE, BRIEF | {"superlattice.doping_cm2": 3e10}, initial=DIPOLE)
    steepest_fall = 0.999 * 3e14 * 1.602176634e-19 / (8.8541878e-12 * 13 / (9 / 12.9 + 4 / 10.06)) / 1e5
    steps = lsq_linear(np.tri(11), DIPOLE, ([-np.inf] + [-steepest_fall] * 10, np.inf), method="bvls").x
    np.testing.assert_allclose(np.diff(result["field"][0]), steps[1:], atol=1e-4)


def test_a_result_an_array_and_a_file_give_the_same_start_and_it_is_recorded(cli):
    earlier = slsim.iv_sweep(DEVICE)
    slsim.save_result(earlier, "sweep.h5")
    row = BRIEF | {"transient.initial_point": 3}
    started = slsim.transient(DEVICE, row, initial=earlier)
    assert_same_numbers(started, slsim.transient(DEVICE, row, initial=Path("sweep.h5")))
    assert_same_numbers(started, slsim.transient(DEVICE, BRIEF, initial=earlier.to_xarray().field[3]))
    assert not np.allclose(started["field"], slsim.transient(DEVICE, BRIEF, initial=earlier)["field"])

    slsim.save_result(started, "started.h5")
    Path("again.toml").write_text(cli("show", "started.h5", "--config").stdout, encoding="utf-8")
    assert_same_numbers(started, slsim.transient("again.toml"))
    with pytest.raises(slsim.InputError, match="initial was a list of 11, is now uniform"):
        slsim.save_result(slsim.transient(DEVICE, BRIEF), "started.h5")


@pytest.mark.parametrize(
    ("initial", "words"),
    [
        (lambda: DIPOLE[1:], "has 10 fields, but 10 wells have 11 barriers"),
        (lambda: np.tile(DIPOLE, (2, 1)), "not a number"),
        (lambda: DIPOLE * np.nan, "finite"),
        (lambda: 5.0, "list of fields"),
        (lambda: slsim.coeffs(DEVICE), "holds no field profile"),
        (lambda: slsim.transient(DEVICE, BRIEF | {"superlattice.wells": 9}), "with 9 wells"),
    ],
)
def test_what_is_no_profile_is_refused(initial, words):
    with pytest.raises(slsim.InputError, match=words):
        slsim.iv_sweep(DEVICE, initial=initial())


def test_a_chain_stretches_the_profile_to_another_number_of_wells():
    config = slsim.load_config(DEVICE, "transient", BRIEF | {"superlattice.wells": 20})
    earlier = slsim.transient(DEVICE, BRIEF, initial=DIPOLE)["field"][0]
    longer = run_in_memory(job_of("transient", config, initial=earlier))
    np.testing.assert_allclose(np.diff(longer["field"][0, ::2]), np.diff(DIPOLE), atol=1e-9)


def test_a_start_says_that_the_phase_of_the_sine_restarts(workdir):
    earlier = slsim.transient(DEVICE, SINE)
    slsim.save_result(earlier, "sine.h5")
    for initial in (earlier, "sine.h5"):
        assert "set transient.ac_phase_deg = 90." in "".join(slsim.transient(DEVICE, SINE, initial=initial).warnings)
        continued = slsim.transient(DEVICE, SINE | {"transient.ac_phase_deg": 90}, initial=initial)
        assert "phase" not in "".join(continued.warnings)
        assert continued["voltage"][0] == pytest.approx(earlier["voltage"][-1])


def test_the_phase_that_was_reached_counts_from_the_phase_at_the_start():
    earlier = slsim.transient(DEVICE, SINE | {"transient.ac_phase_deg": 300})
    assert "set transient.ac_phase_deg = 30." in "".join(slsim.transient(DEVICE, SINE, initial=earlier).warnings)


def test_a_start_says_that_the_same_noise_comes_again(workdir):
    def said(changes, initial):
        return "".join(slsim.transient(DEVICE, NOISY | changes, initial=initial).warnings)

    earlier = slsim.transient(DEVICE, NOISY)
    slsim.save_result(earlier, "noisy.h5")
    source_only = {"noise.shot": False, "noise.voltage_rms_V": 1e-4, "noise.bandwidth_MHz": 100}
    for initial in (earlier, "noisy.h5"):
        assert "had noise.seed = 7 too" in said({}, initial)
        for other in ({"noise.seed": 8}, {"noise.shot": False}, source_only):
            assert "starts again" not in said(other, initial)
    assert "starts again" in said(source_only, slsim.transient(DEVICE, NOISY | source_only))
    assert "starts again" not in said({}, slsim.transient(DEVICE, BRIEF))


def test_a_followed_scan_says_where_the_same_noise_comes_again():
    changes = {"scan.noise.seed": {"values": [7, 8, 8], "follow": True}, "scan.transient.voltage_V": [0.4, 0.5]}
    fixed = {key: value for key, value in NOISY.items() if key != "noise.seed"}
    said = slsim.scan("transient", DEVICE, fixed | changes, jobs=1)["run_warnings"]
    assert (np.char.find(said, "noise.seed = 8") >= 0).tolist() == [[False] * 2, [False] * 2, [True] * 2]


def test_the_last_profile_of_a_stopped_run_is_no_start(workdir):
    """It would be another once that run is resumed. A profile with a number stays what it is."""
    stopped = replace(slsim.transient(DEVICE, BRIEF), status="stopped")
    slsim.save_result(stopped, "stopped.h5")
    for initial in (stopped, "stopped.h5"):
        with pytest.raises(slsim.InputError, match=r"unfinished.* set transient\.initial_point = 2"):
            slsim.transient(DEVICE, BRIEF, initial=initial)
        started = slsim.transient(DEVICE, BRIEF | {"transient.initial_point": 2}, initial=initial)
        np.testing.assert_allclose(started["field"][0], stopped["field"][2], rtol=1e-9)


def test_more_rows_of_a_file_than_are_remembered_each_give_their_own_start(workdir):
    earlier = slsim.transient(DEVICE, BRIEF | {"transient.samples": 18}, initial=DIPOLE)
    slsim.save_result(earlier, "many.h5")
    for row in (*range(18), 0, 17):
        config = slsim.load_config(
            DEVICE, "transient", {"transient.initial": "many.h5", "transient.initial_point": row}
        )
        fields = configured_start("transient", config).fields_kV_cm
        np.testing.assert_array_equal(fields, earlier["field"][row])
        fields[:] = 0  # which must not reach the next caller


def test_a_replaced_initial_file_makes_another_run(cli, small):
    def write_start(voltage_V):
        cli("transient", small, f"--set=transient.voltage_V={voltage_V}", "-o", "start.h5", "--force")

    def run(output, status=0):
        options = ("--set=transient.initial=start.h5", "--set=transient.samples=5000", "--resume")
        return cli("transient", small, *options, "-o", output, status=status).stderr

    write_start(0.4)
    run("whole.h5")
    in_memory = slsim.load_result("whole.h5")
    with stopping_past(0.01):
        run("part.h5", 75)
    Path("part.h5").unlink()  # so that its checkpoint has to tell
    write_start(0.8)
    for output in ("whole.h5", "part.h5"):
        assert "the file of transient.initial has changed" in run(output, 2)
    with pytest.raises(slsim.InputError, match="has changed"):
        slsim.save_result(slsim.transient(in_memory.config), "whole.h5")
    write_start(0.4)
    assert "Resuming" in run("part.h5")
    Path("start.h5").unlink()
    assert "already finished" in run("whole.h5")


def test_the_identity_covers_the_file_of_coefficients(cli, small):
    config = slsim.load_config(small, "coeffs", {"model.coefficients": "mine.csv"})
    with pytest.raises(slsim.InputError, match=r"model\.coefficients: cannot read"):
        input_digests("coeffs", config)
    cli("coeffs", small, "-o", "ours.h5")
    cli("export", "ours.h5", "-o", "mine.csv")
    run = ("transient", small, "--set=model.coefficients=mine.csv", "--set=transient.duration_ns=0.01", "--resume")
    cli(*run)
    cli("coeffs", small, "--set=superlattice.broadening_meV=5", "-o", "ours.h5", "--force")
    cli("export", "ours.h5", "-o", "mine.csv")
    assert "the file of model.coefficients has changed" in cli(*run, status=2).stderr
