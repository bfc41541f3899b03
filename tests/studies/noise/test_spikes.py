"""A spike is one cycle of the fields' own motion."""

import numpy as np
import pytest
from scipy.signal import lfilter

import slsim
from tests.studies.noise.noise_tools import noisy, spikes_of

FAINT = {"noise.shot": True, "superlattice.area_um2": 1e9, "transient.until": "end", "transient.samples": 2}
PHASES = 2 * np.pi * np.arange(8000) / 61.7


@pytest.mark.parametrize("poles", [[0.0], [0.8], [0.98], [0.95, 0.95], [0.97 * np.exp(0.2j), 0.97 * np.exp(-0.2j)]])
def test_gaussian_noise_does_not_spike(poles):
    rng = np.random.default_rng(4)
    signals = (lfilter([1], np.poly(poles), rng.normal(size=12_000)) for _ in range(15))
    assert not any(spikes_of(signal, since=1500)[0] for signal in signals)


@pytest.mark.parametrize(
    "poles", [[0.95, 0.95], [0.99 * np.exp(0.2j), 0.99 * np.exp(-0.2j)]], ids=["smooth", "ringing"]
)
@pytest.mark.parametrize("size", [300, 1000, 3000])
def test_a_short_stretch_of_noise_without_fronts_seldom_spikes(poles, size):
    rng = np.random.default_rng(7)
    signals = (lfilter([1], np.poly(poles), rng.normal(size=size + 500))[500:] for _ in range(60))
    assert sum(bool(spikes_of(each, since=size / 8, fronts_travel=False)[0]) for each in signals) <= 2


@pytest.mark.parametrize("flicker", [0.0, np.finfo(float).eps])
def test_fields_that_the_bias_holds_still_have_no_spikes_and_no_wave(flicker):
    spikes, probe = spikes_of(1 + 4 * flicker * np.random.default_rng(8).integers(2, size=500).repeat(3), since=60)
    assert (spikes, probe.wave(60)) == (None, "none")


def test_a_few_equal_cycles_are_spikes_without_any_front():
    signal = np.sin(PHASES[:450]) + 0.02 * np.random.default_rng(8).normal(size=450)
    assert spikes_of(signal, fronts_travel=False)[0].interval.value == pytest.approx(61.7, rel=3e-3)


@pytest.mark.parametrize("size", [20_000, 300_000])
def test_an_oscillation_whose_height_wanders_is_counted_in_a_run_of_any_length(size):
    wander = lfilter([1], [1, -0.998], np.random.default_rng(3).normal(size=size))
    signal = (1 + 0.6 * np.tanh(wander / wander.std())) * np.sin(2 * np.pi * np.arange(size) / 61.7)
    spikes = spikes_of(signal, since=1500, fronts_travel=False)[0]
    assert spikes.number == pytest.approx((size - 1500) / 61.7, abs=2)


def test_one_odd_cycle_near_the_end_is_no_pattern():
    lengths = 61.7 + 0.3 * np.random.default_rng(2).normal(size=143)
    lengths[-4] += 15
    signal = np.sin(2 * np.pi * np.interp(np.arange(int(lengths.sum())), np.cumsum([0, *lengths]), np.arange(144)))
    assert spikes_of(signal)[0].interval.value == pytest.approx(61.8, rel=0.01)


def test_a_drift_without_a_whole_cycle_has_an_unknown_wave():
    assert spikes_of(np.arange(500.0))[1].wave(60) == "unknown"


@pytest.mark.parametrize("height", [15.0, -15.0])
def test_spikes_under_noise_give_their_interval_and_its_variation(height):
    rng = np.random.default_rng(5)
    starts = np.cumsum(100 + rng.gamma(4, 75, size=80)).astype(int)
    signal = rng.normal(size=starts[-1] + 200)
    signal[starts[:, None] + np.arange(40)] += height * rng.uniform(0.8, 1.3, size=(80, 1))
    number, interval, variation = spikes_of(signal, 0.5)[0]
    assert number == 80
    intervals = np.diff(starts) / 2
    assert (interval.value, variation.value) == pytest.approx(
        (intervals.mean(), intervals.std() / intervals.mean()), rel=0.02
    )


def test_a_ringing_noise_is_no_train_of_spikes_for_its_lack_of_small_swings():
    rng, pole = np.random.default_rng(9), 0.99 * np.exp(0.2j)
    signals = (lfilter([1], np.poly([pole, pole.conjugate()]), rng.normal(size=2500))[500:] for _ in range(60))
    assert sum(bool(spikes_of(each, since=250)[0]) for each in signals) <= 3


def test_a_few_small_spikes_above_a_wide_gap_count():
    heights = np.random.default_rng(6).permutation(np.tile([40, 38, 39, 22, 41, 37, 6], 5))
    signal = (heights[:, None] * np.sin(np.arange(50) * np.pi / 50) ** 2).ravel()
    assert spikes_of(signal + np.random.default_rng(6).normal(size=signal.size))[0].number == 30


@pytest.mark.parametrize(
    ("signal", "cycles"),
    [
        (np.sin(PHASES) + 0.5 * np.sin(7 * PHASES + 1), 1),
        (np.sin(PHASES) + 0.03 * np.sin(PHASES / 2), 2),
        (np.sin(PHASES) + 0.2 * np.sin(PHASES / 2 + 1) + 0.04 * np.sin(PHASES / 4), 4),
        (np.sin(PHASES) * (1 + 0.9 * np.sin(PHASES / 11 + 0.4)), 11),
    ],
    ids=["spikelets", "doubled", "doubled twice", "swings of all sizes"],
)
def test_a_periodic_signal_spikes_once_in_its_period(signal, cycles):
    number, interval, variation = spikes_of(signal + 1e-5 * np.random.default_rng(1).normal(size=8000), since=500)[0]
    assert number == pytest.approx(7500 / 61.7 / cycles, abs=1)
    assert interval.value == pytest.approx(61.7 * cycles, rel=1e-4)
    assert variation.value < 2e-3


@pytest.mark.parametrize("ratio", [(5**0.5 - 1) / 2, 2**0.5 - 1, 1 / np.e, np.pi / 10])
def test_a_torus_has_no_longer_period(ratio):
    assert spikes_of(np.sin(PHASES) + 0.1 * np.sin(ratio * PHASES))[0].interval.value == pytest.approx(61.7, rel=1e-3)


def test_the_spacing_of_the_readings_makes_no_pattern():
    """Three periods of this sawtooth have 80 readings, so the errors of its times repeat after three."""
    signal = (np.arange(4000) * 3 / 80 + 0.01) % 1
    assert spikes_of(signal)[0].interval.value == pytest.approx(80 / 3, rel=1e-3)


def test_the_scatter_of_a_dipole_with_many_spikelets_falls_with_the_noise():
    device = {"wells": 33, "well_width_nm": 8.63, "barrier_width_nm": 5.22, "doping_cm2": 6.47e10}
    tables = {
        "superlattice": device | {"broadening_meV": 8.66, "temperature_K": 5},
        "materials": {"well": "GaAs", "barrier": "Al0.7Ga0.3As"},
        "model": {"tunneling": "two-band"},
        "contacts": {"kind": "ohmic", "conductivity_S_m": 0.00176},
        "transient": {"voltage_V": 1.43, "duration_ns": 25_000, "samples": 2},
    }
    quiet = slsim.transient(tables)
    small, large = (
        slsim.transient(tables, FAINT | {"superlattice.area_um2": area}, initial=quiet).summary for area in (100, 1e4)
    )
    assert large["spike_interval_mean_ns"] == pytest.approx(quiet.summary["period_ns"], rel=1e-4)
    assert large["spike_interval_cv"] < 1e-4
    assert large["spike_interval_cv"] == pytest.approx(small["spike_interval_cv"] / 10, rel=0.3)


@pytest.mark.parametrize(
    ("example", "changes"),
    [
        ("13.3-2.7", {"transient.voltage_V": -1.5, "circuit.series_resistance_ohm": 1e-4}),
        ("route-to-chaos", {"transient.ac_amplitude_V": 0.03}),
        ("route-to-chaos", {"transient.ac_amplitude_V": 0.032}),
    ],
    ids=["negative, with a resistor", "ten cycles of a sine", "seven cycles of a sine"],
)
def test_faint_noise_gives_the_period_without_noise(example, changes):
    run = FAINT | changes | {"transient.duration_ns": 3000, "transient.lyapunov": False}
    quiet, loud = (noisy(example, run, {"noise.shot": shot}).summary for shot in (False, True))
    assert loud["spike_interval_mean_ns"] == pytest.approx(quiet["period_ns"], rel=2e-4)
    assert loud["spike_interval_cv"] < 1e-4
    assert loud["wave"] == quiet["wave"]


@pytest.mark.parametrize("duration", [130, 400, 2500])
def test_noise_feigns_no_depletion_front_however_long_the_run(duration):
    """A well has 400 electrons, so the noise is as large as the weakest front that counts without it."""
    run = {"superlattice.area_um2": 2, "transient.duration_ns": duration, "solver.rtol": 1e-4}
    assert noisy("13.3-2.7", FAINT, run).summary["wave"] == "monopole"


def test_too_few_cycles_give_no_count_and_say_why():
    result = noisy("13.3-2.7", FAINT, {"transient.duration_ns": 130})
    assert (result.summary["spike_count"], result.summary["wave"]) == (None, "monopole")
    assert "cycles are too few" in result.warnings[-1]
