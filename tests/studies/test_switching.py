"""`until = "switched"`, against a separate implementation's times and against the traces of whole runs."""

import numpy as np
import pytest
from scipy.stats import CensoredData, ecdf

import slsim
from slsim.studies.transient.survival import over_seeds, survival_curve
from tests.models.short_lattice import LAYERS, config, every_pair
from tests.runs.interrupting import small_pieces, stopping_past
from tests.studies.sweep.sweep_tools import run

EIGHT = "superlattice.wells=8"
STEP = (EIGHT, "transient.initial=tooth.h5", "transient.until=switched", "transient.duration_ns=100")
NOISE = {"noise.shot": True, "superlattice.area_um2": 1}
SWITCHED = {"transient.until": "switched"}


@pytest.fixture
def tooth(cli):
    """Gives a function that scans steps from 0.4 V, on a tooth that ends at 0.410895 V."""
    sweep = f"--set={EIGHT}", "--set=sweep.through_V=[0, 0.4]", "--set=sweep.method=quasi-static"
    cli("iv-sweep", "9-4.toml", *sweep, "-o", "tooth.h5")

    def scan(*settings):
        cli("scan", "transient", "9-4.toml", *(f"--set={each}" for each in (*STEP, *settings)), "-oscan", "--jobs=1")
        cli("merge", "scan", "-o", "merged.h5")
        return slsim.load_result("merged.h5")

    return scan


def stepped(kind="drift-diffusion", contacts="tunneling", sign=1, **tables):
    """Two domains, and at 3 ns a step of the source that is too large for their wall to stay."""
    waveform = [[0, sign * 0.45], [3, sign * 0.45], [3, sign * 0.7]]
    transient = {"initial": "domains", "waveform_ns_V": waveform, "duration_ns": 30, "samples": 6001}
    return config(kind, contacts, transient=transient, **tables)


def first_crossing(result, level, since):
    """Read the time and the barrier off the samples."""
    after = result["time"] >= since
    times, offsets = result["time"][after], result["field"][after][:, np.isin(result["barrier"], range(1, 6))] - level
    row, column = np.argwhere(offsets * offsets[0] < 0)[0]
    share = offsets[row - 1, column] / (offsets[row - 1, column] - offsets[row, column])
    return times[row - 1] + share * (times[row] - times[row - 1]) - since, column + 1


def test_the_check_values_come_out_of_the_command_line_and_are_drawn(tooth):
    scan = tooth("scan.transient.voltage_V=[0.405, 0.412, 0.42, 0.46]")
    assert slsim.load_result("tooth.h5")["current_density"][-1] == pytest.approx(19.046, rel=1e-4)
    assert scan["switching_time"] == pytest.approx([np.nan, 30.845, 11.536, 3.6045], rel=1e-3, nan_ok=True)
    assert scan["state"].tolist() == ["stationary", "switched", "switched", "switched"]
    times, bounds = scan.plot().axes[0].lines
    assert times.get_ydata() == pytest.approx(scan["switching_time"], nan_ok=True)
    assert bounds.get_ydata() == pytest.approx([100, np.nan, np.nan, np.nan], nan_ok=True)


def test_a_run_that_does_not_switch_says_null(cli, tooth):
    summary = run(cli, "9-4", *STEP, "transient.voltage_V=0.405", command="transient").summary
    assert (summary["switching_time_ns"], summary["switching_watched_ns"]) == (None, 100)


@every_pair
@pytest.mark.parametrize("sign", [1, -1])
def test_the_time_is_that_of_a_whole_runs_trace(kind, contacts, sign):
    device = stepped(kind, contacts, sign, layers=LAYERS)
    whole, short = slsim.transient(device), slsim.transient(device, SWITCHED | {"transient.samples": 2})
    fields = whole["field"][600][np.isin(whole["barrier"], range(1, 6))]
    level = short.summary["switch_field_kV_cm"]
    assert level == pytest.approx((fields.min() + fields.max()) / 2, rel=1e-6)
    time, barrier = first_crossing(whole, level, 3)
    assert (short.summary["switching_time_ns"], short.summary["switched_barrier"]) == (
        pytest.approx(time, rel=1e-3),
        barrier,
    )
    assert short["time"].tolist() == [0, pytest.approx(3 + short.summary["switching_time_ns"])]
    assert short["field"][-1][short["barrier"] == barrier] == pytest.approx(level, rel=1e-6)


@pytest.mark.parametrize("noise", [{}, NOISE], ids=["quiet", "noisy"])
@pytest.mark.parametrize("kind", ["drift-diffusion", "microscopic"])
def test_the_path_is_that_of_the_whole_run_whatever_the_samples(kind, noise):
    device = stepped(kind)
    whole, short = slsim.transient(device, noise), slsim.transient(device, noise | SWITCHED)
    kept, time = short["time"].size - 1, short.summary["switching_time_ns"]
    assert kept > 650
    for name in ("time", "field", "current_density"):
        assert np.array_equal(short[name][:kept], whole[name][:kept])
    assert time == pytest.approx(first_crossing(whole, short.summary["switch_field_kV_cm"], 3)[0], abs=0.01)
    other = {"transient.samples": 7, "transient.duration_ns": 1000}
    assert slsim.transient(device, noise | SWITCHED | other).summary["switching_time_ns"] == pytest.approx(time, 1e-9)


@pytest.mark.parametrize(
    ("fields", "fault"),
    [("uniform", "there is no domain wall"), ([3, 3, 3, 60, 117, 117, 117], "barrier 3 is already")],
)
def test_a_start_without_a_clear_wall_needs_a_field(fields, fault):
    device = config(transient={"initial": fields, "voltage_V": 0.5, "duration_ns": 50, "until": "switched"})
    with pytest.raises(slsim.InputError, match=rf"{fault}.*transient\.switch_field_kV_cm"):
        slsim.transient(device)
    result = slsim.transient(device, {"transient.switch_field_kV_cm": 50})
    assert np.abs(result["field"][-1] - 50).min() < 1e-4 or result.summary["switching_time_ns"] is None
    assert result.summary["switch_field_kV_cm"] == pytest.approx(50)


@pytest.mark.parametrize(
    ("corners", "words"),
    [
        ([[3, 0.45], [3.001, 0.7]], "the ramp after that is no step"),
        ([[3, 0.45], [3, 0.46], [9, 0.46], [9, 0.45]], "only after the waveform's last step, at 9 ns"),
        ([[3, 0.46], [3, 0.7]], None),
    ],
)
def test_a_waveform_that_may_mean_another_moment_gets_a_warning(corners, words):
    result = slsim.transient(stepped(), SWITCHED | {"transient.waveform_ns_V": [[0, 0.45], *corners]})
    assert [words in each for each in result.warnings if "step" in each] == [True] * bool(words)
    assert ("switched after" in result.plot().get_suptitle()) == (result.summary["state"] == "switched")


def test_a_step_after_the_end_is_refused():
    with pytest.raises(slsim.InputError, match=r"last step, at 3 ns"):
        slsim.transient(stepped(), SWITCHED | {"transient.duration_ns": 2})


def test_a_stopped_run_resumes_to_the_same_time(cli, tooth):
    settings = [f"--set={each}" for each in (*STEP, "transient.voltage_V=0.412", "transient.samples=20001")]
    whole = cli("transient", "9-4.toml", *settings, "-o", "whole.h5", "--json").json
    with small_pieces(), stopping_past(0.01):
        cli("transient", "9-4.toml", *settings, "-o", "cut.h5", status=75)
    resumed = cli("transient", "9-4.toml", *settings, "-o", "cut.h5", "--resume", "--json").json
    assert resumed["switching_time_ns"] == whole["switching_time_ns"] > 30
    assert np.array_equal(*(slsim.load_result(name)["field"] for name in ("whole.h5", "cut.h5")))


def test_seeds_give_a_mean_that_counts_the_runs_that_have_not_switched(tooth):
    noise = (f"{key}={str(value).lower()}" for key, value in NOISE.items())
    scan = tooth(*noise, "scan.noise.seed=[1, 2, 3, 4, 5, 6]", "scan.transient.voltage_V=[0.39, 0.4105, 0.46]")
    times, means = scan["switching_time"].T, scan["switching_time_mean"][0]
    missed = np.isnan(times).sum(axis=1)
    assert (missed[0], 0 < missed[1] < 6, missed[2]) == (6, True, 0)
    assert scan["unswitched_runs"][0].tolist() == missed.tolist()
    assert np.isnan(means[0])
    delay = np.nanmin(times[1])
    censored = np.nanmean(times[1]) + (100 - delay) * missed[1] / (6 - missed[1])
    assert means[1:] == pytest.approx([censored, times[2].mean()])
    assert scan["switching_time_mean_error"][0, 2] == pytest.approx(times[2].std(ddof=1) / 6**0.5)
    against_voltage, survival = scan.plot().axes
    assert against_voltage.lines[0].get_ydata() == pytest.approx(means, nan_ok=True)
    assert [line.get_ydata()[-1] for line in survival.lines][:2] == pytest.approx(missed[:2] / 6)


def test_a_mean_that_rests_on_few_runs_gets_a_warning(tooth):
    noise = (f"{key}={str(value).lower()}" for key, value in NOISE.items())
    seeds = "scan.noise.seed={ start = 1, stop = 16, points = 16 }"
    scan = tooth(*noise, seeds, "transient.voltage_V=0.42", "transient.duration_ns=11.4")
    assert 4 < scan.summary["unswitched_runs"] < 13
    assert scan.summary["switching_time_mean_ns"] == pytest.approx(11.536, rel=0.15)
    assert any("Many runs have not switched" in each for each in scan.warnings)


def test_censored_exponential_times_give_their_mean_its_error_and_scipys_curve():
    true = 3 + np.random.default_rng(1).exponential(2.0, (2000, 400))
    figures = {"switching_time": np.where(true < 4, true, np.nan), "switching_watched": np.minimum(true, 4)}
    found = over_seeds(figures.get)
    assert found["switching_time_mean"].mean() == pytest.approx(5, rel=0.005)
    assert found["switching_time_mean_error"].mean() == pytest.approx(found["switching_time_mean"].std(), rel=0.05)
    assert "Many runs have not switched" in found["warnings"][0]
    assert over_seeds(dict.fromkeys(figures, true).get)["warnings"] == []
    times, shares = survival_curve(*(each[0] for each in figures.values()))
    expected = ecdf(CensoredData.right_censored(figures["switching_watched"][0], true[0] >= 4)).sf
    assert shares == pytest.approx(expected.evaluate(times))
