"""A seed gives one path, whatever is asked of it; and the summary describes the end of the run."""

import numpy as np
import pytest

import slsim
from tests.runs.interrupting import stopping_past
from tests.studies.noise.noise_tools import EIGHT_WELLS, deviation, noisy

SOURCE = {"noise.voltage_rms_V": 0.002, "noise.bandwidth_MHz": 500}
RUN = EIGHT_WELLS | SOURCE | {"transient.voltage_V": 0.5, "transient.duration_ns": 90, "transient.samples": 101}
SINE = {"transient.ac_amplitude_V": 0.6, "transient.ac_frequency_MHz": 300}


@pytest.mark.parametrize("drive", [{}, SINE], ids=["constant", "sine through zero"])
def test_more_samples_and_a_longer_run_keep_the_path(drive):
    usual = noisy("9-4", RUN, drive)
    denser = noisy("9-4", RUN, drive, {"transient.samples": 9001})
    longer = noisy("9-4", RUN, drive, {"transient.samples": 201, "transient.duration_ns": 180})
    assert np.array_equal(denser["field"][::90], usual["field"])
    assert np.array_equal(longer["field"][:101], usual["field"])
    assert denser["current_density"][1:].reshape(100, 90).mean(axis=1) == pytest.approx(usual["current_density"][1:])
    assert (denser.summary, denser.statistics) == (usual.summary, usual.statistics)
    assert not np.allclose(noisy("9-4", RUN, drive, {"noise.seed": 2})["field"], usual["field"], rtol=1e-4)


def test_a_sine_gives_the_stroboscopic_section():
    result = noisy("9-4", RUN, SINE, {"transient.samples": 28, "noise.voltage_rms_V": 1e-6})  # one sample a cycle
    assert result["section_field"] == pytest.approx(result["field"][14:27], abs=1e-3)
    quiet = noisy("9-4", RUN, SINE, {"noise.shot": False, "noise.voltage_rms_V": 0, "transient.samples": 28})
    assert result["section_current"] == pytest.approx(quiet["current_density"][14:27], rel=0.05)


@pytest.mark.parametrize(
    "drive",
    [
        {"transient.voltage_V": 0.03, "transient.ac_phase_deg": 90},
        {"transient.voltage_V": -0.03, "transient.ac_phase_deg": -200},
        {"transient.waveform_ns_V": [[0, -0.02], [33, 0.03]], "transient.ac_phase_deg": 301},
    ],
    ids=["positive", "negative", "waveform"],
)
def test_the_section_is_at_the_phase_that_it_has_without_noise(drive):
    run = {"superlattice.wells": 6, "superlattice.area_um2": 1e8, "transient.duration_ns": 300, "transient.samples": 2}
    run |= drive | {"transient.ac_amplitude_V": 0.01, "transient.ac_frequency_MHz": 50}
    quiet, loud = (noisy("9-4", run, {"noise.shot": shot}) for shot in (False, True))
    assert loud["section_current"] == pytest.approx(quiet["section_current"][0], rel=1e-3)
    assert loud["section_field"][-1] == pytest.approx(quiet["section_field"][0], abs=0.01)


def test_the_variance_is_that_of_the_means_within_its_bandwidth():
    run = EIGHT_WELLS | {"transient.voltage_V": 0.03, "transient.duration_ns": 200}
    summary = noisy("9-4", run).summary
    trace = noisy("9-4", run, {"transient.samples": 1 + round(200 * 2e-3 * summary["variance_bandwidth_MHz"])})
    means = trace["current_density"][trace["time"] > summary["statistics_from_ns"]]
    assert summary["current_variance_A2_cm4"] == pytest.approx(means.var(), rel=0.05)


def test_a_negative_bias_mirrors_the_device_and_its_noise():
    forward, backward = (noisy("9-4", RUN, {"transient.voltage_V": voltage}) for voltage in (0.5, -0.5))
    assert np.array_equal(backward["field"], -forward["field"][:, ::-1])
    assert backward.summary["current_mean_A_cm2"] == -forward.summary["current_mean_A_cm2"]
    assert backward.summary["fano_factor"] == forward.summary["fano_factor"] > 0


def test_the_statistics_are_of_the_drive_at_the_end():
    def after(*corners):
        return noisy("9-4", EIGHT_WELLS, {"transient.duration_ns": 1000, "transient.waveform_ns_V": corners})

    summary = after([0, 0.01], [400, 0.01], [400, 0.03], [500, 0.03], [1001, 0.03], [1001, 1.0]).summary
    assert 400 < summary["statistics_from_ns"] < 500
    assert abs(deviation(summary, "current_mean", 20.0470, "_A_cm2")) < 3
    ramp = after([0, 0.01], [1100, 0.03])
    assert ramp.summary.keys() == summary.keys()
    assert (ramp.summary["current_mean_A_cm2"], ramp.summary["fano_factor"]) == (None, None)
    assert "steady" in ramp.warnings[0]


def test_the_start_is_left_out_or_warned_of():
    """The wall of 9-4 hops for 150 ns, and then the current is 4.60063 A/cm²."""
    shot = {"noise.shot": True, "superlattice.area_um2": 100}
    settled, early = (noisy("9-4", shot, {"transient.duration_ns": duration}) for duration in (600, 200))
    assert settled.summary["statistics_from_ns"] > 150
    assert abs(deviation(settled.summary, "current_mean", 4.60063, "_A_cm2")) < 3
    assert settled.summary["wave"] == "none"
    assert "start has not died out" in early.warnings[0]


def test_a_slow_mode_that_the_current_hides_widens_the_error():
    """At 0.5 V the spectrum is 0.24 × 2eI from 40 MHz on, and rises to 0.7611 only over the last few frequencies."""
    run = EIGHT_WELLS | {"transient.voltage_V": 0.5, "transient.samples": 2, "solver.rtol": 1e-4}
    results = [noisy("9-4", run, {"noise.seed": seed}) for seed in range(10)]
    assert sum(abs(deviation(each.summary, "fano_factor", 0.7611)) > 3 and not each.warnings for each in results) <= 1


def test_a_stopped_run_goes_on_to_the_same_file(cli):
    arguments = ["transient", "coherence-resonance.toml", "--set=transient.duration_ns=2000"]
    cli(*arguments, "-o", "whole.h5")
    with stopping_past(0.5):
        cli(*arguments, "-o", "cut.h5", status=75)
    assert 0 < slsim.load_result("cut.h5")["time"].size < 4001
    cli(*arguments, "-o", "cut.h5", "--resume")
    whole, cut = slsim.load_result("whole.h5"), slsim.load_result("cut.h5")
    assert (cut.variables, cut.summary, cut.statistics) == (whole.variables, whole.summary, whole.statistics)


def test_starts_from_domains_and_from_a_result():
    first = noisy(
        "9-4", EIGHT_WELLS, {"transient.voltage_V": 0.5, "transient.duration_ns": 5, "transient.initial": "domains"}
    )
    assert np.ptp(first["field"][0]) > 50
    second = slsim.transient(first.config, initial=first)
    assert second["field"][0] == pytest.approx(first["field"][-1], rel=1e-12)


def test_a_seed_is_an_axis_of_a_scan():
    config = noisy("9-4", RUN).config
    merged = slsim.scan("transient", config, {"scan.noise.seed": [1, 2]}, jobs=1)
    alone = slsim.transient(config, {"noise.seed": 2})
    assert np.array_equal(merged["current_density"][1], alone["current_density"])
    assert merged["current_variance"][1] == alone.summary["current_variance_A2_cm4"]
    assert merged.variables["current_variance"].units == "A²/cm⁴"


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"solver.max_steps": 100}, "max_steps = 100 was used up"), ({"noise.voltage_rms_V": 5.0}, "outside the model")],
)
def test_a_run_that_cannot_go_on_says_why(changes, message):
    with pytest.raises(slsim.SolverError, match=message):
        noisy("9-4", RUN, changes)
