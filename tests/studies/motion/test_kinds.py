"""What a motion is called, on the Rössler system and on devices."""

import numpy as np
import pytest

import slsim
from slsim.solvers.attractors.relaxation import relax
from tests.solvers.solver_tools import classifier_of, rossler, run_to, sweep, transient


def attractor_after(classifier, time):
    run_to(classifier.trajectory, time)
    return classifier.classify(lambda: None)


def test_chaos_is_never_periodic_and_is_always_handed_on_to_the_exponents():
    """Recurrence alone takes chance for a trend now and then. The exponents then decide."""
    classifier = classifier_of(rossler(0.2, 0.2, 5.7, rtol=1e-6))
    found = [attractor_after(classifier, time) for time in np.arange(1e3, 4e4, 1e3)]
    assert all(each.span and each.state != "periodic" for each in found)
    assert np.mean([each.state == "aperiodic" for each in found]) > 0.75


@pytest.mark.parametrize(("c", "loops"), [(2.5, 1), (3.5, 2), (4.0, 4)])
def test_the_period_doubles(c, loops):
    attractor = attractor_after(classifier_of(rossler(0.2, 0.2, c)), 3e3)
    assert attractor.state == "periodic"
    assert attractor.cycle.period / loops == pytest.approx(5.77, abs=0.04)


@pytest.mark.parametrize("time", [3e2, 3e3, 1e4])
def test_a_slowly_dying_oscillation_is_not_periodic(time):
    trajectory = rossler(-1e-4, 0.0, 50.0)  # a linear spiral that loses 3e-4 per turn
    assert attractor_after(classifier_of(trajectory), time).state == "unsettled"


def test_a_dying_oscillation_ends_stationary():
    assert relax(classifier_of(rossler(-1e-2, 0.0, 50.0)), 10**6, lambda: None).state == "stationary"


def test_an_unstable_state_is_not_called_stationary():
    trajectory = rossler(0.2, 0.2, 2.5)
    z = (2.5 - np.sqrt(2.5**2 - 0.16)) / 0.4
    trajectory.start(0.0, np.array([-z, 0.2 * z, z]))
    classifier = classifier_of(trajectory)
    assert attractor_after(classifier, 10.0).state == "unsettled"
    assert relax(classifier, 10**6, lambda: None).state == "periodic"


def test_spikes_of_a_single_dipole_are_not_a_period():
    changes = {"contacts__doping_cm3": 2e17, "transient__voltage_V": 1.0}
    assert transient("9-4", transient__duration_ns=380, **changes).summary["state"] == "unsettled"
    point = sweep("9-4", contacts__doping_cm3=2e17, sweep__start_V=1.0, sweep__stop_V=1.0, sweep__direction="up")
    assert point["state"].tolist() == ["stationary"]
    assert point["current_density"] == pytest.approx(4.31730, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "wave", "period", "low", "high"),
    [("13.3-2.7", "monopole", 24.115, 5.6906, 6.5665), ("9-4-dipole", "dipole", 397.88, 2.8985, 9.118)],
)
def test_an_oscillating_point_of_a_sweep(name, wave, period, low, high):
    point = sweep(name, sweep__start_V=1.5, sweep__stop_V=1.5, sweep__direction="up")
    assert (point["state"][0], point["wave"][0], point["period_multiplicity"][0]) == ("periodic", wave, 1)
    measured = [1e3 / point["frequency"][0], point["current_min"][0], point["current_max"][0]]
    assert measured == pytest.approx([period, low, high], rel=1e-4)
    assert np.ptp(point["accumulation_front"][np.isfinite(point["accumulation_front"])]) > 5
    assert point["spectrum_frequency"][0, 0] == pytest.approx(point["frequency"][0])


def test_the_spectrum_holds_the_variance_of_the_current():
    result = transient("13.3-2.7", transient__duration_ns=1000, transient__samples=20001)
    late = result["current_density"][result["time"] > 1000 - 20 * result.summary["period_ns"]]
    assert result["power_spectrum"].sum() == pytest.approx(late.var(), rel=1e-3)


def test_many_samples_in_the_last_step_before_a_corner():
    waveform = [[0, 0.05], [1e4, 0.05], [1e4, 0.1]]
    drive = {"transient__voltage_V": None, "transient__waveform_ns_V": waveform, "transient__duration_ns": 2e4}
    result = transient("9-4", transient__samples=20001, **drive)
    assert np.ptp(result["current_density"][5000:10000]) < 1e-5
    assert result["voltage"][[9999, 10000]].tolist() == [0.05, 0.1]


@pytest.mark.parametrize("rtol", [1e-4, 1e-6])
def test_a_slow_ramp_does_not_step_over_the_onset_of_oscillation(rtol):
    """The Hopf point is at 0.886 V. At rtol = 1e-9, the oscillation has grown by 0.897 V."""
    ramp = {"transient__voltage_V": None, "transient__waveform_ns_V": [[0, 0.5], [1e5, 1.5]]}
    result = transient("13.3-2.7", transient__duration_ns=4.5e4, solver__rtol=rtol, **ramp)
    falls = (np.diff(result["current_density"]) < -2e-3) & (result["voltage"][1:] > 0.8)
    assert 0.886 < result["voltage"][1:][falls][0] < 0.92
    assert "depend on the tolerance" in result.warnings[0]


@pytest.mark.parametrize(
    ("name", "corners", "depends"),
    [
        ("9-4-dipole", [[0, 0], [2e4, 1]], True),
        ("13.3-2.7", [[0, 0.5], [300, 1.5]], False),  # too fast for the start's ringing to die out
        ("13.3-2.7", [[0, 1.5], [500, 2]], False),  # oscillates throughout
        ("9-4", [[0, 0.1], [5000, 1]], False),  # jumps at folds
    ],
)
def test_a_drive_through_an_onset_is_warned_of_where_the_tolerance_matters(name, corners, depends):
    drive = {"transient__voltage_V": None, "transient__waveform_ns_V": corners, "transient__duration_ns": corners[1][0]}
    usual, fine = (transient(name, solver__rtol=rtol, **drive) for rtol in (1e-6, 1e-8))
    change = np.abs(usual["current_density"] - fine["current_density"]).max() / fine["current_density"].max()
    assert (change > 1e-3) == depends == any("onset" in warning for warning in usual.warnings)


@pytest.mark.parametrize(("name", "voltage", "state"), [("9-4", 0.15, "stationary"), ("13.3-2.7", 0.95, "periodic")])
def test_a_transient_leaves_an_unstable_state(name, voltage, state, tmp_path):
    curve = sweep(name, sweep__method="continuation", sweep__stop_V=1.0)
    index = int(np.where(curve["stable"], np.inf, np.abs(curve["voltage"] - voltage)).argmin())
    slsim.save_result(curve, tmp_path / "curve.h5")
    start = {"transient__initial": str(tmp_path / "curve.h5"), "transient__initial_point": index}
    result = transient(name, transient__voltage_V=float(curve["voltage"][index]), transient__duration_ns=3000, **start)
    assert result.summary["state"] == state
    assert np.abs(result["field"][-1] - curve["field"][index]).max() > 0.1


def test_too_few_samples_are_warned_of():
    sparse, dense = (transient("13.3-2.7", transient__duration_ns=2000, transient__samples=n) for n in (101, 1001))
    assert "1.2 samples in a period" in sparse.warnings[0]
    assert dense.warnings == ()
