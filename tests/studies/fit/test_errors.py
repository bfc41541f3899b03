"""The search and its errors, on formulas that are quick enough to fit hundreds of times."""

from types import SimpleNamespace

import numpy as np
import pytest

from slsim.config.schema.keys import KEYS
from slsim.studies.fit import run
from slsim.studies.fit import search as searching
from slsim.studies.fit.errors import uncertainty
from slsim.studies.fit.parameters import Parameter
from slsim.studies.fit.problem import Trials
from slsim.studies.fit.quality import quality
from slsim.studies.fit.search import polish, refine, search

X = np.linspace(0, 1, 150)
TRUTH = np.array([0.62, 0.4])


def sawtooth(position):
    """Its teeth move with the first parameter, so it jumps and has many false minima."""
    return (X * (4 + 8 * position[0])) % 1 + position[1] * (1 + X)


def trials_of(model, data):
    parameters = [Parameter(KEYS["circuit.series_resistance_ohm"], None, 0.3, 0.0, 1.0)] * 2
    problem = SimpleNamespace(parameters=parameters, curve_numbers=np.zeros(data.size, int))
    return Trials(problem, lambda positions: [data - model(each) for each in positions])


def test_the_search_passes_the_false_minima_in_which_least_squares_ends():
    trials = trials_of(sawtooth, sawtooth(TRUTH) + 0.01 * np.random.default_rng(0).standard_normal(X.size))
    assert quality(trials([refine(trials, np.array([0.3, 0.3]))])[0]).is_bad
    shares = []
    found = search(trials, np.random.default_rng(1), shares.append)
    assert found.converged
    assert found.positions == pytest.approx(TRUTH, abs=0.01)
    assert not quality(trials([found.positions])[0]).is_bad
    assert shares == sorted(shares)


@pytest.mark.parametrize("noise", ["even", "growing", "drifting"])
def test_errors_cover_the_truth_as_often_as_they_claim(noise):
    def line(position):
        return position[0] + position[1] * X

    rng, deviations = np.random.default_rng(2), []
    for _ in range(100):
        draws = 0.01 * rng.standard_normal(X.size)
        kinds = {
            "even": draws,
            "growing": draws * (0.5 + X),
            "drifting": np.convolve(draws, 0.6 ** np.arange(20))[:150],
        }
        trials = trials_of(line, line(TRUTH) + kinds[noise])
        best = refine(trials, TRUTH)
        deviations.append((best - TRUTH) / uncertainty(trials, trials, best).errors)
    assert np.std(deviations, axis=0) == pytest.approx([1, 1], abs=0.2)


@pytest.mark.parametrize("start", [0.0, 1e-9, 1.0])
def test_least_squares_leaves_a_bound(start):
    noise = 0.01 * (-1.0) ** np.arange(X.size)
    trials = trials_of(lambda position: position[0] + position[1] * X, 0.004 + 0.002 * X + noise)
    assert refine(trials, np.full(2, start)) == pytest.approx([0.004, 0.002], abs=5e-4)


@pytest.mark.parametrize("width", [1e3, 1e6, 1e9])
def test_values_and_errors_do_not_depend_on_how_wide_the_bounds_are(width):
    def found(width):
        def model(position):
            return np.log1p(width * position[0] * X) + position[1]

        trials = trials_of(model, np.log1p(0.6 * X) + 0.4 + 0.01 * np.random.default_rng(5).standard_normal(X.size))
        best = polish(trials, np.array([0.0, 0.3]))
        return np.array([best, uncertainty(trials, trials, best).errors]) * [width, 1]

    assert found(width) == pytest.approx(found(1), rel=0.05)


def test_the_final_values_do_not_depend_on_the_limit_of_local_steps(monkeypatch):
    def model(position):
        return np.exp(3 * position[0] * X) * (1 + position[1])

    monkeypatch.setattr(searching, "_LOCAL_STEPS", 3)
    trials = trials_of(model, model(TRUTH) + 0.01 * (-1.0) ** np.arange(X.size))
    start = np.array([0.3, 0.9])
    assert refine(trials, start) != pytest.approx(TRUTH, abs=1e-3)
    assert polish(trials, start) == pytest.approx(TRUTH, abs=1e-3)


def test_searches_that_run_out_of_generations_say_so_and_are_repeated_up_to_their_limit(monkeypatch):
    monkeypatch.setattr(searching, "GENERATIONS_PER_KEY", 1)
    monkeypatch.setattr(run, "SAME_MISFIT", 0.0)
    minima = run._minima(trials_of(sawtooth, sawtooth(TRUTH) + 3 * X**2), 1, lambda share: None)
    assert [each.converged for each in minima] == [False] * run.MOST_SEARCHES


def test_errors_of_a_sawtooth_are_those_of_its_slopes_even_at_a_jump():
    at_jump = np.array([(5 / X[80] - 4) / 8 + 1e-6, 0.4])
    noise = 0.01 * (-1.0) ** np.arange(X.size)
    trials = trials_of(sawtooth, sawtooth(at_jump) + noise)
    slopes = np.column_stack([8 * X, 1 + X])
    expected = 0.01**2 * np.linalg.inv(slopes.T @ slopes)
    found = uncertainty(trials, trials, at_jump)
    assert found.errors == pytest.approx(np.sqrt(np.diag(expected)), rel=0.05)
    assert found.correlations[0, 1] == pytest.approx(expected[0, 1] / np.sqrt(np.diag(expected).prod()), abs=0.01)


def test_keys_that_make_up_for_each_other_are_not_fixed_even_by_exact_data():
    def product(position):
        return (1 + position[0]) * (1 + position[1]) * X

    trials = trials_of(product, product(TRUTH))
    found = uncertainty(trials, trials, TRUTH)
    assert found.errors.tolist() == pytest.approx([1, 1])
    assert found.correlations[0, 1] < -0.99


def test_a_second_minimum_that_fits_as_well_widens_the_error():
    def even(position):
        return (position[0] - 0.5) ** 2 + position[1] * X

    trials = trials_of(even, even(TRUTH) + 0.001 * np.random.default_rng(3).standard_normal(X.size))
    best = refine(trials, TRUTH)
    assert uncertainty(trials, trials, best).errors[0] < 0.002
    refine(trials, np.array([0.3, 0.3]))
    assert uncertainty(trials, trials, best).errors[0] == pytest.approx(0.24, abs=0.01)


@pytest.mark.filterwarnings("error")
def test_keys_without_any_effect_are_not_fixed():
    trials = trials_of(lambda position: X, X + 0.01 * np.random.default_rng(4).standard_normal(X.size))
    best = search(trials, np.random.default_rng(1), lambda share: None).positions
    assert uncertainty(trials, trials, best).errors.tolist() == pytest.approx([1, 1])
