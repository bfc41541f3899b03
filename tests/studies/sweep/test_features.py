"""What the summary and the terminal say of a sweep is what its curve shows."""

import numpy as np
import pytest
from scipy.signal import find_peaks

import slsim
from slsim.readable import amount
from slsim.studies.iv_sweep.stable_states import NONE, ONE, UNKNOWN, count_stable_states
from tests.runs.interrupting import small_pieces, stopping_past
from tests.solvers.solver_tools import sweep

REAL = {"model__kind": "drift-diffusion", "superlattice__area_um2": 1e4}
WARM_DRIFT = {"model__kind": "drift", "contacts": {"kind": "fixed-density", "excess": 0.1}}


def test_the_peak_and_the_plateaus_of_a_sawtooth():
    result = sweep("9-4-real", sweep__stop_V=7, **REAL)
    voltage, up, down = result["voltage"][:701], result["current"][:701], result["current"][:700:-1]
    maxima, (first, second) = find_peaks(up)[0], result.summary["plateaus"]
    assert (result.summary["first_peak_voltage_V"], result.summary["first_peak_current_A"]) == (
        voltage[maxima[0]],
        up[maxima[0]],
    )
    assert (first["from_V"], second["to_V"]) == (voltage[maxima[0]], 7)
    # The wall moves on by one well for each tooth, and so raises one more period of 13 nm to the high field.
    low, high = result["field"][maxima[19], [5, -5]]
    assert (first["teeth"], first["spacing_V"]) == pytest.approx((38, 13e-4 * (high - low)), rel=0.01)
    assert second["spacing_V"] == pytest.approx(0.187, rel=0.08)  # the gap between the second and the third level
    for plateau in (first, second):
        inside = (voltage > plateau["from_V"]) & (voltage <= plateau["to_V"])
        assert plateau["teeth"] == inside[maxima].sum()
        assert (plateau["current_A"], plateau["hysteresis_A"]) == pytest.approx(
            (up[inside].mean(), (up - down)[inside].mean())
        )


def test_each_sign_of_a_loop_has_its_plateaus():
    positive, negative = sweep("9-4-real", sweep__through_V=[0, 3, -3, 0], **REAL).summary["plateaus"]
    signed = ("from_V", "to_V", "current_A", "current_A_cm2")
    assert negative == pytest.approx(positive | {key: -positive[key] for key in signed})


def test_a_sweep_that_only_goes_down_has_plateaus_but_no_first_peak():
    result = sweep("9-4-real", sweep__through_V=[3, 0], **REAL)
    (plateau,) = result.summary["plateaus"]
    assert plateau["teeth"] == find_peaks(result["current"])[0].size - 1 > 20  # the last maximum is the peak
    assert "first_peak_voltage_V" not in result.summary


def test_what_the_steps_do_not_resolve_is_not_claimed():
    coarse = sweep("9-4-real", sweep__step_V=0.14, **REAL).summary
    assert [plateau["teeth"] for plateau in coarse["plateaus"]] == [None]
    late = sweep("9-4-real", sweep__start_V=1.0, **REAL).summary
    assert (coarse["first_peak_voltage_V"], "first_peak_voltage_V" in late) == (None, False)
    assert "plateaus" not in sweep("9-4-real", sweep__stop_V=0.1, **REAL).summary


def test_a_second_peak_does_not_pass_for_the_first_where_the_steps_hide_that():
    coarse = sweep("9-4-real", superlattice__wells=8, sweep__stop_V=2.0, sweep__step_V=0.13, **REAL)
    assert np.diff(coarse["current"][:16]).min() < 0
    assert coarse.summary["first_peak_voltage_V"] is None


def test_an_inner_loop_keeps_the_first_peak_and_the_spacing_is_finer_than_the_step():
    whole, fine = (sweep("9-4-real", sweep__stop_V=3, sweep__step_V=step, **REAL).summary for step in (0.025, 0.002))
    inner = sweep("9-4-real", sweep__through_V=[0, 1, 0.6, 3], sweep__step_V=0.025, **REAL).summary
    assert inner["first_peak_voltage_V"] == whole["first_peak_voltage_V"]
    assert [(each["from_V"], each["to_V"], each["teeth"]) for each in inner["plateaus"]] == [
        (each["from_V"], each["to_V"], each["teeth"]) for each in whole["plateaus"]
    ]
    assert whole["plateaus"][0]["spacing_V"] == pytest.approx(fine["plateaus"][0]["spacing_V"], rel=0.03)


def test_the_end_of_a_smooth_plateau_does_not_hang_on_a_dip_beyond_it():
    long, short = (sweep("13.3-2.7", sweep__stop_V=each, sweep__direction="up") for each in (4.0, 3.7))
    assert find_peaks(long["current_density"])[0].size > find_peaks(short["current_density"])[0].size
    (plateau,) = long.summary["plateaus"]
    assert [plateau] == short.summary["plateaus"]
    below = short["current_density"] <= 1.1 * short.summary["first_peak_current_A_cm2"]
    assert plateau["to_V"] == short["voltage"][below].max()


def test_a_plateau_ends_where_its_current_collapses():
    result = sweep("room-temperature", **WARM_DRIFT, sweep__step_V=0.1, sweep__direction="up")
    fall = np.diff(result["current_density"]).argmin()
    assert result["current_density"][fall + 1] < 0.6 * result["current_density"][fall]
    assert [each["to_V"] for each in result.summary["plateaus"]] == [result["voltage"][fall]]


def test_the_maximum_before_an_oscillation_is_no_tooth():
    late = sweep("13.3-2.7", sweep__start_V=0.6, sweep__stop_V=1.2, sweep__step_V=0.01, sweep__direction="up")
    assert [each["teeth"] for each in late.summary["plateaus"]] == [0]


def test_the_widest_hysteresis_is_found_off_the_plateau_too():
    result = sweep("9-4-real", sweep__stop_V=3, circuit__series_resistance_ohm=1500, **REAL)
    gaps, summary = result["current"][:301] - result["current"][:300:-1], result.summary
    assert summary["widest_hysteresis_A"] == pytest.approx(gaps.max())
    assert (
        summary["widest_hysteresis_voltage_V"] == result["voltage"][gaps.argmax()] <= summary["plateaus"][0]["from_V"]
    )
    assert "widest_hysteresis_A" not in sweep("9-4-real", sweep__stop_V=0.1, **REAL).summary


@pytest.mark.parametrize(("stop_V", "figure"), [(1.0, "all_branches_to_V"), (-1.0, "all_branches_from_V")])
def test_no_count_of_stable_states_is_claimed_where_branches_are_missing(stop_V, figure):
    cut, longer = (sweep("9-4", sweep__method="continuation", sweep__stop_V=each) for each in (stop_V, 3 * stop_V))
    edge, folds = abs(cut.summary[figure]), np.abs(longer["bifurcation_voltage"])
    assert folds[cut["bifurcation_voltage"].size :].min() == pytest.approx(edge, abs=5e-3)
    edges, counts = count_stable_states(np.arange(4.0), np.array([True, False, False]), np.nan, 2.5)
    assert (edges.tolist(), counts.tolist()) == ([0, 1, 2.5, 3], [ONE, NONE, UNKNOWN])


def test_a_search_for_missing_branches_that_runs_out_claims_nothing(monkeypatch):
    whole = sweep("9-4", sweep__method="continuation", sweep__stop_V=0.3).summary
    monkeypatch.setattr("slsim.solvers.continuation.beyond.STEPS_PER_UNKNOWN", -2)
    cut = sweep("9-4", sweep__method="continuation", sweep__stop_V=0.3).summary
    assert cut["all_branches_to_V"] == 0 < whole["all_branches_to_V"]


def test_the_terminal_says_where_it_oscillates_and_how_fast(cli):
    text = cli("iv-sweep", "13.3-2.7.toml", "--set=sweep.through_V=[0, 1.5, 0]", "--set=sweep.step_V=0.1").stdout
    result = slsim.load_result("13.3-2.7.iv-sweep.h5")
    moving = result["frequency"][result["frequency"] > 0]
    assert f"both 0.9 V 1.5 V periodic monopole {moving.min():.4g} MHz {moving.max():.4g} MHz" in " ".join(text.split())
    assert not any(word in text for word in ("none", "failed", "unsettled", "dipole"))


def test_a_continuation_says_where_the_stability_changes(cli):
    text = cli("iv-sweep", "13.3-2.7.toml", "--set=sweep.method=continuation").stdout
    curve = slsim.load_result("13.3-2.7.iv-sweep.h5")
    summary, is_hopf = curve.summary, curve["bifurcation_kind"] == "hopf"
    hopf, folds = curve["bifurcation_voltage"][is_hopf], curve["bifurcation_voltage"][~is_hopf]
    assert [each["voltage_V"] for each in summary["changes_at_hopf_points"]] == hopf.tolist()
    assert [end for each in summary["no_stable_state"] for end in each.values()] == pytest.approx(hopf)
    assert [end for each in summary["several_stable_states"] for end in each.values()] == pytest.approx(np.sort(folds))
    assert "no stable stationary state found from to 0.8862 V 2.397 V" in " ".join(text.split())


@pytest.mark.parametrize("method", ["quasi-static", "continuation"])
def test_a_resumed_sweep_describes_its_whole_curve(cli, method):
    arguments = "iv-sweep", "9-4.toml", f"--set=sweep.method={method}", "--set=sweep.stop_V=0.7", "--json"
    with small_pieces(), stopping_past(0.6):
        cli(*arguments, status=75)
    resumed, whole = cli(*arguments, "--resume").json, cli(*arguments).json
    assert resumed == whole
    assert {"plateaus", "several_stable_states"} & whole.keys()


def test_a_warning_comes_once_in_a_scan(cli):
    settings = "--set=sweep.stop_V=0.02", "--set=scan.superlattice.doping_cm2=[1e11, 1.2345678e11, 2e11]"
    scanned, merged = cli("scan", "iv-sweep", "9-4.toml", *settings, "-o", "scan"), cli("merge", "scan", "--json")
    assert (scanned.stderr.count("warning:"), merged.stderr.count("warning:"), len(merged.json["warnings"])) == (
        1,
        0,
        1,
    )
    assert "First at superlattice.doping_cm2=1e11. 3 points have it" in scanned.stderr
    assert len(set(slsim.load_result("scan/merged.h5")["run_warnings"])) == 3


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((4.23227e-05, "A"), "42.32 µA"),
        ((9.99999e-4, "A"), "1 mA"),
        ((-0.0, "V"), "0 V"),
        ((0.06, "V"), "0.06 V"),
        ((1892.3, "MHz"), "1.892 GHz"),
        ((0.80017, "MHz"), "800.2 kHz"),
        ((27825594022.1, "cm⁻²"), "2.783e10 cm⁻²"),
        ((4.5276, "meV", 0.16), "4.53 ± 0.16 meV"),
        ((4527.6, "", 160.0), "4530 ± 160"),
        ((3.9, "nm", 0.0996), "3.90 ± 0.10 nm"),
        ((1.503e11, "cm⁻²", 2.1e9), "(1.503 ± 0.021)e11 cm⁻²"),
    ],
)
def test_numbers_have_fitting_prefixes_and_digits(arguments, text):
    assert amount(*arguments) == text
