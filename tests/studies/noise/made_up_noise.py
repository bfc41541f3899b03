"""Random signals whose spectra and intervals are known, and how often the stated errors cover the truth."""

from typing import NamedTuple

import numpy as np
from scipy.signal import freqz, lfilter

from slsim.studies.transient.noise.series import periodogram, variance_of
from slsim.studies.transient.noise.spikes import interval_figures


class Signal(NamedTuple):
    """Filtered white noise, plus white noise of this size. A field shows the first part alone, if there is one."""

    numerator: list
    denominator: list
    white: float = 0.0
    has_field: bool = True
    line: float = 0.0

    def spectrum(self, frequencies):
        return 2 * np.abs(freqz(self.numerator, self.denominator, frequencies, fs=1)[1]) ** 2 + 2 * self.white**2

    def draw(self, rng, size):
        field = lfilter(self.numerator, self.denominator, rng.normal(size=size + 2000))[-size:]
        line = self.line * np.sin(np.arange(size) / 9 + rng.uniform(0, 2 * np.pi))
        return field + self.white * rng.normal(size=size) + line, field


def low_pass(time, height=1.0):
    kept = np.exp(-1 / time)
    return [height * (1 - kept)], [1, -kept]


SIGNALS = {
    "white": Signal([1], [1]),
    "correlated": Signal(*low_pass(6)),
    "slow": Signal(*low_pass(40)),
    "white with a slow part": Signal(*low_pass(20, 3), white=1),
    "white with a faint slow part": Signal(*low_pass(20), white=1),
    "suppressed at zero": Signal([3, -2.8], [1, -0.8], has_field=False),
    "ringing": Signal([0.04], [1, -1.9, 0.94]),
    "beside a strong line": Signal([1], [1], has_field=False, line=1e4),
}

# Each gives so many intervals of the mean 1, and has this coefficient of variation.
INTERVALS = {
    "Gaussian": (lambda rng, count: rng.normal(1, 0.01, count), 0.01),
    "Gamma": (lambda rng, count: 0.25 + rng.gamma(4, 0.1875, count), 0.375),
    "exponential": (lambda rng, count: 0.2 + rng.exponential(0.8, count), 0.8),
}


def spectrum_misses(signal, trials, size=4096):
    """By figure, the distances from the truth in units of the stated error, in the records that get no warning."""
    rng, misses = np.random.default_rng(1), []
    variance = signal.spectrum(np.linspace(0, 0.5, 100_001)).mean() / 2 + signal.line**2 / 2
    for _ in range(trials):
        series, field = signal.draw(rng, size)
        slowest = periodogram(field, 1.0) if signal.has_field else None
        flat = slowest and slowest.flat
        spectrum = periodogram(series, 1.0, flat)
        if spectrum.is_resolved and (slowest or spectrum).is_resolved:
            frequency, *density = np.array(spectrum.bands())[:, rng.integers(15)]  # the narrowest bands are the hardest
            estimates = spectrum.mean, variance_of(series, spectrum, flat), spectrum.at_zero, density
            truths = 0, variance, *signal.spectrum([0, frequency])
            misses.append([(value - truth) / error for (value, error), truth in zip(estimates, truths, strict=True)])
    return dict(zip(("mean", "variance", "S(0)", "density"), np.transpose(misses), strict=True))


def interval_misses(kind, count, trials):
    (draw, variation), rng = INTERVALS[kind], np.random.default_rng(2)
    values, errors = np.transpose([interval_figures(draw(rng, count)) for _ in range(trials)])
    return dict(zip(("interval", "CV"), (values - [[1], [variation]]) / errors, strict=True))


def covered(misses):
    """The shares within one error and within two. Those of a Gaussian error are 68 % and 95 %."""
    return np.mean(np.abs(misses) < 1), np.mean(np.abs(misses) < 2)
