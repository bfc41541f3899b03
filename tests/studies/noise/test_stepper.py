"""The random numbers and the stochastic trapezoidal rule, on equations whose statistics are known exactly."""

import numpy as np
import pytest
from scipy import integrate, stats

from slsim.solvers.circuit.drive import Drive
from slsim.solvers.stochastic.brownian import philox
from tests.studies.noise.noise_tools import Linearised, chain, sampled

HELD = Drive((0.0,), (0.0,))
ONES = 2**32 - 1


@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [
        ((0, 0, 0, 0), 0, "6627e8d5 e169c58d bc57ac4c 9b00dbd8"),
        ((ONES,) * 4, 2**64 - 1, "408f276d 41c83b0e a20bc7c6 6d5451fd"),
        ((0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344), 0x299F31D0A4093822, "d16cfe09 94fdcceb 5001e420 24126ea1"),
    ],
)
def test_philox_gives_the_known_answers_of_random123(counter, key, expected):
    assert " ".join(f"{word:08x}" for word in philox(counter, key)) == expected


def test_the_compiled_noise_is_box_and_muller_of_philox():
    """Without a drift, x = −W. The end of the span is the first number drawn."""
    seed, span = 2**62 + 12345, 2.0**44
    trajectory = chain([0.0], [1.0], seed=seed)
    trajectory._control.longest = span
    trajectory.resume(np.nan)
    radius, _, angle, _ = philox((0, 0, 1, 0), seed)
    expected = np.sqrt(-2 * np.log((radius + 0.5) / 2**32)) * np.cos(2 * np.pi * angle / 2**32)
    assert -sampled(trajectory, np.array([span])).states[0, 0] / np.sqrt(span) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("interval", [1.37e-9, 0.0137, 0.25, 3.3])
def test_increments_are_independent_and_gaussian_within_steps_and_across_them(interval):
    count = 4000
    steps = np.diff(sampled(chain([0.0] * 20, [1.0] * 20), interval * np.arange(count + 1)).states, axis=0)
    steps /= np.sqrt(interval)
    assert stats.kstest(steps.ravel(), "norm").pvalue > 1e-3
    assert steps.var() == pytest.approx(1, abs=4 * np.sqrt(2 / steps.size))
    correlations = np.corrcoef(np.hstack([steps[1:], steps[:-1]]).T) - np.eye(40)
    assert np.abs(correlations).max() < 4.5 / np.sqrt(count)


@pytest.mark.parametrize("rtol", [1e-6, 1e-3])
def test_every_mode_has_its_variance_however_stiff(rtol):
    """Ornstein–Uhlenbeck processes, with rate times step up to 10⁶. Backward Euler would leave them 2/(rate × step)."""
    rates = np.array([0.5, 5.0, 50.0, 1e3, 1e5, 1e6])
    trajectory = chain(rates, 2 * rates, rtol=rtol)
    times = 50 + 3.25 * np.arange(20_000)
    assert sampled(trajectory, times).states.var(axis=0) == pytest.approx(1, abs=0.07 if rtol < 1e-4 else 0.14)
    assert trajectory.steps < 2 * times[-1] / 0.25


def test_a_held_voltage_gives_the_covariance_and_the_noise_of_the_linear_theory():
    rates, noise = np.array([1.0, 3.0, 400.0, 2.0]), np.array([1.0, 2.0, 50.0, 0.5])
    theory = Linearised(np.diag(rates) - 0.7 * np.eye(4, k=-1), noise, np.ones(4))
    samples = sampled(chain(rates, noise, HELD, coupling=0.7, resolution=8.0), 96.0 * np.arange(1, 4002))
    assert np.abs(samples.states.sum(axis=1)).max() < 1e-12
    assert samples.states.var(axis=0) == pytest.approx(np.diag(theory.covariance()), rel=0.08)
    assert 2 * np.diff(samples.integrals).var() / 96 == pytest.approx(theory.spectrum(0.0), rel=0.08)


def test_the_noise_is_in_itos_sense():
    """dx = (1 − x) dt − √0.3 x dW has the mean 1. In Stratonovich's sense it would be 1.18."""
    drive = Drive((0.0,), (1.0,), fixed_current=True)
    x = sampled(chain([1.0] * 8, [0.0] * 8, drive, start=1.0, growth=0.3), 2.0 * np.arange(5, 10_000)).states
    assert x.mean() == pytest.approx(1, abs=0.008)
    assert x.var() == pytest.approx(0.3 / 1.7, rel=0.06)


@pytest.mark.parametrize("rate", [1.0, 300.0])
def test_a_double_well_has_boltzmanns_distribution(rate):
    """The noise is as large as the scale of the curvature here, so it is the control that must find the step."""
    trajectory = chain([-rate] * 8, [0.5 * rate] * 8, cubic=rate, start=1.0)
    x = sampled(trajectory, 2.03 / rate * np.arange(5, 1000)).states
    norm, square = (integrate.quad(lambda x, p=p: x**p * np.exp(2 * x**2 - x**4), -4, 4)[0] for p in (0, 2))
    assert (x**2).mean() == pytest.approx(square / norm, rel=0.025)
    assert trajectory.statistics["rejected_steps"] < 1e-3 * trajectory.steps


def test_a_stiff_start_decays_and_does_not_ring():
    rates, times = np.array([1.0, 1e3, 1e7]), np.array([0.5, 1.0, 1.25, 1.5])
    states = sampled(chain(rates, np.zeros(3), start=1.0, resolution=0.25), times).states
    assert states == pytest.approx(np.exp(-np.outer(times, rates)), abs=2e-4)


def test_a_finer_tolerance_follows_the_same_noise_ever_more_closely():
    def path(rtol):
        return sampled(chain([1.0, 2.0], [0.1, 0.1], rtol=rtol, cubic=1.0), 0.77 * np.arange(100)).states

    finest = path(1e-12)
    errors = np.array([(path(rtol) - finest).std() for rtol in (1e-5, 1e-7, 1e-9)])
    assert (errors[1:] < 0.4 * errors[:-1]).all()  # the steps shrink fourfold, and the strong order is 1


def test_the_sources_noise_has_its_size_and_its_correlation_time():
    samples = sampled(chain([1.0, 2.0], [0.0, 0.0], HELD, source=(0.3, 2.0)), 2.0 * np.arange(40_000))
    assert samples.states.sum(axis=1) == pytest.approx(samples.sources, abs=1e-12)
    assert samples.sources.std() == pytest.approx(0.3, rel=0.015)
    assert np.corrcoef(samples.sources[1:], samples.sources[:-1])[0, 1] == pytest.approx(np.exp(-1), abs=0.015)


def test_the_floor_holds_and_moves_no_charge_through_the_circuit():
    times = 0.37 * np.arange(3000)
    free, kept = (sampled(chain([1.0] * 12, [1.0] * 12, least_rise=least), times).states for least in (-1e9, -0.2))
    assert np.diff(free).min() < -3
    assert np.diff(kept).min() == pytest.approx(-0.2, abs=1e-14)
    assert kept.sum(axis=1) == pytest.approx(free.sum(axis=1), abs=1e-9)
