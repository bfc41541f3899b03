"""The stated errors cover the truth, on made-up signals whose spectra and spikes are known."""

import numpy as np
import pytest
from scipy.signal import lfilter

from slsim.studies.noise.series import has_settled, periodogram, start_length
from slsim.studies.noise.spikes import find_spikes

SIZE = 4096


def relaxing(rng, time, size=SIZE):
    """White noise of unit variance through a low pass, which keeps its spectral density of 2 at zero frequency."""
    kept = np.exp(-1 / time)
    return lfilter([1 - kept], [1, -kept], rng.normal(size=size + int(10 * time)))[-size:]


SIGNALS = {
    "white": lambda rng: rng.normal(size=SIZE),
    "correlated": lambda rng: relaxing(rng, 6),
    "suppressed at zero": lambda rng: lfilter([3, -2.8], [1, -0.8], rng.normal(size=SIZE + 50))[50:],
    "beside a strong line": lambda rng: rng.normal(size=SIZE) + 1e4 * np.sin(np.arange(SIZE) / 9 + rng.uniform(0, 7)),
}


@pytest.mark.parametrize("signal", SIGNALS)
def test_errors_cover_the_truth(signal):
    rng = np.random.default_rng(1)
    spectra = [periodogram(SIGNALS[signal](rng), 1.0) for _ in range(150)]
    for estimates, truth in (([each.mean for each in spectra], 0), ([each.at_zero for each in spectra], 2)):
        misses = np.array([abs(value - truth) / error for value, error in estimates])
        assert 0.57 < (misses < 1).mean() < 0.82
        assert (misses < 2).mean() > 0.87
    assert np.mean([each.is_resolved for each in spectra]) > 0.93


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


@pytest.mark.parametrize("time", [0.1, 5, 50])
def test_gaussian_noise_does_not_spike(time):
    rng = np.random.default_rng(4)
    assert not any(find_spikes(relaxing(rng, time, 4 * SIZE), 1.0) for _ in range(20))


@pytest.mark.parametrize("height", [3.0, -3.0])
def test_spikes_under_noise_give_their_interval_and_its_variation(height):
    """The intervals are 100 plus a Gamma variable, with the mean 400 and the coefficient of variation 0.375."""
    rng, misses = np.random.default_rng(5), []
    for _ in range(30):
        starts = np.cumsum(100 + rng.gamma(4, 75, size=80)).astype(int)
        signal = rng.normal(size=starts[-1] + 200)
        signal[starts[:, None] + np.arange(40)] += height
        number, interval, variation = find_spikes(signal, 0.5)
        assert number == 80
        misses.append([(interval.value - 200) / interval.error, (variation.value - 0.375) / variation.error])
    assert np.sqrt(np.mean(np.square(misses), axis=0)) == pytest.approx(1, abs=0.35)
