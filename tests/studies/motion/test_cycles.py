"""The figures of an oscillation belong to its orbit: the period, the wave, the section and the spectrum."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import slsim
from slsim.solvers.attractors import section as ring
from slsim.studies.motion import analysis, oscillation
from tests.design_space import configure
from tests.solvers.solver_tools import layered, sweep, transient

SINE = {"transient__ac_frequency_MHz": 67, "transient__samples": 2}
ONE_POINT = {"sweep__start_V": 1.5, "sweep__stop_V": 1.5, "sweep__direction": "up"}


def device(*layers, area, conductivity, ohms, barrier=None):
    tables = layered(*layers, barrier_material=barrier)
    tables["superlattice"]["area_um2"] = area
    ohmic = {"kind": "ohmic", "conductivity_S_m": conductivity}
    return tables | {"contacts": ohmic, "circuit": {"series_resistance_ohm": ohms}}


@cache
def locked_profile():
    """On the orbit of five cycles, which doubles at an amplitude of 0.02745 V."""
    run = {"transient__ac_amplitude_V": 0.027, "transient__duration_ns": 200e3 / 67}
    return transient("13.3-2.7", **SINE, **run)["field"][-1].tolist()


def beside_the_doubling(amplitude, cycles):
    run = {"transient__ac_amplitude_V": amplitude, "transient__duration_ns": cycles * 1e3 / 67}
    return transient("13.3-2.7", transient__initial=locked_profile(), transient__lyapunov=True, **SINE, **run)


@pytest.mark.parametrize("amplitude", [0.0274, 0.02743])
def test_an_alternation_that_dies_slowly_is_no_doubled_period(amplitude):
    """After 40 cycles of the sine, every tenth return repeats and every fifth does not yet."""
    result = beside_the_doubling(amplitude, 40)
    summary = result.summary
    assert (summary["motion"], summary["period_multiplicity"]) == ("periodic", 5)
    assert len(np.unique(result["section_current"])) == 5
    assert -0.02 < summary["lyapunov_per_ns"] * summary["period_ns"] < 0


def test_a_slight_doubling_that_lasts_is_kept():
    assert beside_the_doubling(0.0277, 700).summary["period_multiplicity"] == 10


def test_an_orbit_that_has_only_just_doubled_is_not_taken_for_stable():
    """The multiplier of the orbit of five cycles is just past −1, and the alternation still grows."""
    assert beside_the_doubling(0.0275, 40).summary.get("period_multiplicity") != 5


@pytest.mark.slow
def test_without_a_sine_a_dying_alternation_is_no_doubled_period():
    """Whether every second return repeats first depends on the rounding. The summary must not."""
    fields = """
    12.526162800743856 11.814604689739175 11.119189701362574 10.44550758451286 9.7984868364831 9.181995025012593
    8.598833849970791 8.050972179373415 7.539796217103048 7.066259628950388 6.630926355897297 6.233947879646916
    5.875017711106945 5.553334171521398 5.267604990788382 5.016193454191515 4.797845004938244 4.614801397011082
    4.484535534987874 4.479736443003502 4.882327827653402 7.13747628366993 28.50107672057799 38.83383255197016
    41.69778920827303 41.84725089078891 40.94211394418907 39.605275297237355 38.065226930185275 36.408194772598314
    34.67296404355183 32.88151333788781 31.048485509586875 29.100250937780594
    """
    run = {"voltage_V": 1.1712, "duration_ns": 274000, "samples": 2, "until": "settled"}
    run["initial"] = [float(each) for each in fields.split()]
    tables = device(33, 11.7, 2.55, 1.33e10, 3.78, 50, area=400, conductivity=0.0239, ohms=13600, barrier="AlAs")
    summary = slsim.transient(configure("transient", tables | {"transient": run})).summary
    assert (summary["frequency_MHz"], summary["period_multiplicity"]) == (pytest.approx(12.626, rel=1e-4), 1)


def test_an_orbit_at_the_border_between_two_waves_has_one_wave():
    tables = device(35, 13.1, 3.5, 3.71e10, 6.72, 77, area=400, conductivity=0.0294277, ohms=96000)
    runs = ({"voltage_V": -1.276, "duration_ns": duration, "samples": 2} for duration in (6500, 6900, 7250, 7600, 8000))
    assert {slsim.transient(configure("transient", tables | {"transient": run})).summary["wave"] for run in runs} == {
        "monopole"
    }


def test_a_period_is_sampled_from_the_same_moment_wherever_the_run_ends():
    there_and_back = sweep(
        "13.3-2.7", sweep__start_V=1.5, sweep__stop_V=1.6, sweep__step_V=0.1, sweep__direction="both"
    )
    first, *_, last = there_and_back["accumulation_front"]
    slow = sweep("13.3-2.7", sweep__start_V=1.3, sweep__stop_V=1.5, sweep__step_V=0.2, sweep__method="quasi-static")
    assert np.abs(there_and_back["field"][0] - slow["field"][1]).max() > 1
    assert np.nanmax(np.abs(first - slow["accumulation_front"][1])) < 0.01
    assert np.nanmax(np.abs(first - last)) < 0.01


def test_the_section_of_an_orbit_has_one_return_in_each_cycle():
    tables = device(50, 7, 4, 6e10, 5, 300, area=900, conductivity=1, ohms=50, barrier="Al0.45Ga0.55As")
    voltages = {"start_V": 2.1, "stop_V": 2.7, "step_V": 0.1, "direction": "up"}
    result = slsim.iv_sweep(configure("iv-sweep", tables | {"sweep": voltages}))
    currents = result["section_current"]
    assert result["period_multiplicity"].tolist() == [1] * 7
    assert (np.nanmax(currents, axis=1) - np.nanmin(currents, axis=1) < 1e-3).all()
    assert (np.diff(currents[:, 0]) > 0).all(), "the same return stands for the cycle at each voltage"


def test_the_section_of_a_motion_without_a_period_has_one_return_in_each_cycle(monkeypatch):
    """The dipole's orbit has ten maxima of the moment. Here it is kept from being recognised."""
    monkeypatch.setattr("slsim.solvers.attractors.recurrence.Recurrence.proposals", lambda self, early: [])
    monkeypatch.setattr(analysis, "aperiodic_kind", lambda *_: "chaotic")
    currents = transient("9-4-dipole", transient__duration_ns=8000, transient__samples=2)["section_current"]
    assert len(currents) in (8, 9)  # of the ten periods in the later half
    assert np.ptp(currents) < 1e-3


@pytest.mark.parametrize(("capacity", "state"), [(16, "periodic"), (8, "unsettled")])
def test_a_section_that_has_overflowed_finds_the_period_or_none(monkeypatch, capacity, state):
    """The period has ten returns."""
    monkeypatch.setattr(ring, "MOST_RETURNS", capacity)
    summary = transient("9-4-dipole", transient__duration_ns=4000, transient__samples=2).summary
    assert (summary["state"], summary.get("period_ns", 397.88)) == (state, pytest.approx(397.88, rel=1e-4))


def test_lines_that_share_a_bin_keep_their_power_and_their_place(monkeypatch):
    monkeypatch.setattr("slsim.studies.motion.datasets.BINS", 2)
    whole = transient("9-4-dipole", transient__samples=2)
    monkeypatch.setattr("slsim.studies.transient.summary.MOST_BINS", 8)
    merged = transient("9-4-dipole", transient__samples=2)
    harmonics = np.arange(1, 1000) * whole.summary["frequency_MHz"]
    lines = round(np.diff(merged["spectrum_frequency"])[0] / harmonics[0])
    assert lines > 2
    assert merged["spectrum_frequency"] == pytest.approx(harmonics[: 8 * lines].reshape(8, lines).mean(axis=1))
    assert merged["power_spectrum"][:6] == pytest.approx(
        whole["power_spectrum"][: 6 * lines].reshape(6, lines).sum(axis=1)
    )


def test_a_period_that_its_samples_do_not_resolve_says_so(monkeypatch):
    resolved = transient("9-4-dipole", transient__samples=2)
    monkeypatch.setattr(oscillation, "MOST_SAMPLES", oscillation.PHASES)
    coarse = transient("9-4-dipole", transient__samples=2).summary
    assert "current_max_error_A_cm2" not in resolved.summary
    for name in ("mean", "min", "max"):
        missed = abs(coarse[f"current_{name}_A_cm2"] - resolved.summary[f"current_{name}_A_cm2"])
        assert missed < coarse[f"current_{name}_error_A_cm2"]


@pytest.mark.parametrize("limit", ["MOST_STEPS", "MOST_VALUES"])
def test_a_torus_that_is_cut_short_has_errors_that_cover_it(monkeypatch, limit):
    run = {"transient__ac_amplitude_V": 0.015, "transient__duration_ns": 2000}
    whole = transient("13.3-2.7", **SINE, **run).summary
    monkeypatch.setattr(analysis, limit, 1)
    monkeypatch.setattr(analysis, "FEWEST_BLOCKS", 1)
    short = transient("13.3-2.7", **SINE, **run).summary
    assert short["state"] == "aperiodic"
    assert short["motion"] == "quasi-periodic" or "too short" in short["motion_unknown_because"]
    assert 0 < abs(short["current_mean_A_cm2"] - whole["current_mean_A_cm2"]) < 2 * short["current_mean_error_A_cm2"]


@pytest.mark.parametrize(("kind", "is_seen"), [("chaotic", True), ("quasi-periodic", False)])
def test_a_sweep_gives_the_time_observed_for_chaos_alone(monkeypatch, kind, is_seen):
    def renamed(*given):
        return replace(analysis.analyse_motion(*given), state="aperiodic", kind=kind, observed=123.0)

    monkeypatch.setattr("slsim.studies.iv_sweep.points.analyse_motion", renamed)
    assert (sweep("13.3-2.7", **ONE_POINT)["chaos_seen"][0] == 123) == is_seen


@pytest.mark.parametrize("rtol", [1e-6, 1e-8])
def test_deep_in_a_cascade_the_period_does_not_depend_on_the_tolerance(rtol):
    """The orbit has eight cycles. At a rough tolerance it seems unstable, and that of four cycles stable."""
    fields = """74.4227115834943 81.33422773416153 36.02223282538683 30.019474829045627 26.50880110314984
    24.390905296382215 22.435746503412997 21.18996427783378 20.621399872737495 20.239325976606636 20.424508509540566
    20.362311002736075 20.25893510567425 20.447307222341724 20.42418943205022 20.08814355002978"""
    run = {"voltage_V": -0.5934859824318307, "duration_ns": 57618, "initial": [-float(x) for x in fields.split()]}
    tables = layered(15, 8.442646890693071, 4.48646697505902, 60166802468.205284, 8.318596377325944, 77.0) | {
        "contacts": {"kind": "ohmic", "conductivity_S_m": 0.008844103861330842},
        "disorder": {"barrier_width_nm": 0.005, "doping_percent": 1.502462100249638, "seed": 39},
        "transient": run | {"samples": 2},
    }
    summary = slsim.transient(tables, {"solver.rtol": rtol}).summary
    assert (summary["motion"], summary["frequency_MHz"]) == ("periodic", pytest.approx(0.694229, rel=1e-5))
