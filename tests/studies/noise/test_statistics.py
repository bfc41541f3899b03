"""The stated errors cover the truth, on made-up signals whose spectra and intervals are known."""

import numpy as np
import pytest
from scipy.signal import lfilter

import slsim
from slsim.studies.transient.noise.series import has_settled, periodogram, start_length
from tests.studies.noise.made_up_noise import INTERVALS, SIGNALS, covered, interval_misses, spectrum_misses
from tests.studies.noise.noise_tools import deviation

SIZE = 4096


def relaxing(rng, time, size=SIZE):
    """White noise of unit variance through a low pass, which keeps its spectral density of 2 at zero frequency."""
    kept = np.exp(-1 / time)
    return lfilter([1 - kept], [1, -kept], rng.normal(size=size + int(10 * time)))[-size:]


@pytest.mark.parametrize("signal", sorted(SIGNALS.keys() - {"slow", "ringing", "white with a slow part"}))
def test_errors_cover_the_truth(signal):
    """`make noise` tries all signals, with many more records."""
    for figure, misses in spectrum_misses(SIGNALS[signal], 120).items():
        one, two = covered(misses)
        assert misses.size > 110
        assert two > 0.85, figure
        assert one > 0.55, figure
        if figure == "S(0)":  # its error is skewed, and allows for slow modes that most signals do not have
            assert np.sqrt(np.mean(misses**2)) > 0.3
        else:
            assert one < 0.87, figure


@pytest.mark.parametrize("kind", INTERVALS)
def test_the_errors_of_a_few_intervals_cover_the_truth(kind):
    for figure, misses in interval_misses(kind, 6, 300).items():
        one, two = covered(misses)
        assert one < 0.9, figure
        assert two > 0.9, figure


def test_an_estimate_that_is_low_by_chance_has_no_smaller_error():
    """This seed's lowest eight densities are a quarter of the true 7e-19 V²/Hz, which is a rare chance."""
    device = {"wells": 4, "well_width_nm": 11.2, "barrier_width_nm": 4.23, "doping_cm2": 9.9e10, "broadening_meV": 4.57}
    start = [9.643255086, 2.277926445, 0.6811899702, -0.3808407276, -7.288192389]
    tables = {
        "superlattice": device | {"temperature_K": 5, "area_um2": 2500},
        "materials": {"well": "GaAs", "barrier": "Al0.7Ga0.3As"},
        "model": {"tunneling": "two-band"},
        "contacts": {"kind": "tunneling", "doping_cm3": 1.29e17},
        "transient": {"current_A_cm2": 3.65, "duration_ns": 5000, "samples": 2, "initial": start},
        "noise": {"shot": True},
    }
    result = slsim.transient(tables)
    assert result["voltage_spectral_density"][:2].mean() < 2.5e-19
    assert abs(deviation(result.summary, "voltage_low_frequency_noise", 7e-19, "_V2_Hz")) < 3


def test_a_record_shorter_than_its_correlations_is_noticed():
    rng = np.random.default_rng(2)
    assert np.mean([periodogram(relaxing(rng, 300), 1.0).is_resolved for _ in range(40)]) < 0.1


@pytest.mark.parametrize("line", [0, 1e4])
def test_a_slow_drift_is_noticed_even_beside_a_line(line):
    time = np.arange(SIZE)
    signal = np.random.default_rng(2).normal(size=SIZE) + 30 * time / SIZE + line * np.sin(time / 9)
    assert not periodogram(signal, 1.0).is_resolved


def test_the_start_is_found():
    noise, time = np.random.default_rng(3).normal(size=SIZE), np.arange(SIZE)
    assert start_length(noise) == SIZE // 8
    decaying = noise + 100 * np.exp(-time / 150)
    assert abs(periodogram(decaying[start_length(decaying) :], 1.0).mean.value) < 0.06
    assert has_settled(decaying)
    assert not has_settled(noise + 100 * np.exp(-time / 800))
