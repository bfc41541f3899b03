"""Each curve of a fit has its own noise: in the verdict, the outliers and the errors."""

import numpy as np
import pytest

from slsim.measured.curve import curve_from_arrays
from slsim.studies.fit.best import BestSoFar
from slsim.studies.fit.causes import diagnose
from slsim.studies.fit.errors import uncertainty
from slsim.studies.fit.problem import FitTarget
from slsim.studies.fit.quality import noise_weights
from slsim.studies.fit.search import polish
from tests.studies.fit.test_causes import CONFIG, RESISTANCE, TRUTH, UP, Formula, in_turn, noisy, sawtooth

EXACT = sawtooth(UP)


def fitted(*curves):
    """Return the diagnosis, the best positions and their errors."""
    targets = tuple(FitTarget(curve_from_arrays(curve, 1e8), None, CONFIG, own_values={"key": 1}) for curve in curves)
    trials = BestSoFar().trials(Formula(targets, (RESISTANCE,) * 2), in_turn)
    best = polish(trials, TRUTH + 0.01)
    return diagnose(trials, trials, best), best, uncertainty(trials, trials, best).errors


def quiet_and_noisy(seed):
    return (UP, noisy(EXACT, seed, 0.002)), (UP[::2], noisy(EXACT[::2], 1000 + seed, 0.05))


def test_a_quiet_and_a_noisy_curve_fit_well_together():
    for seed in range(5):
        found = fitted(*quiet_and_noisy(seed))[0]
        assert (found.quality.is_bad, found.quality.outliers, found.warnings) == (False, 0, [])


def test_the_errors_are_those_of_weighted_least_squares_and_cover_the_truth():
    """Here the noisy curve has most of the points, and carries under 1 % of the weight."""
    voltage = UP[::2]
    slopes = np.column_stack([np.full(voltage.size, 4), 2 * (7.3 * voltage % 1)])
    expected = 0.002 * np.sqrt(np.diag(np.linalg.inv(slopes.T @ slopes)))
    fits = [fitted((voltage, noisy(EXACT[::2], n, 0.002)), (UP, noisy(EXACT, 1000 + n, 0.05))) for n in range(30)]
    assert np.mean([errors for _, _, errors in fits], axis=0) == pytest.approx(expected, rel=0.2)
    assert np.std([(best - TRUTH) / errors for _, best, errors in fits]) == pytest.approx(1, abs=0.3)


def test_the_noisy_curve_hides_no_fault_of_the_quiet_one():
    quiet, loud = noisy(EXACT, 1, 0.002), (UP, noisy(EXACT, 2, 0.05))
    found = fitted((UP, quiet * (1 + 0.03 * np.sin(9 * UP))), loud)[0]
    assert found.quality.is_bad
    assert "misses the data in arrays by 1." in found.warnings[-1]
    glitch = np.where(np.arange(UP.size) == 30, 1.02, 1)
    assert [each.outliers for each in fitted((UP, quiet * glitch), loud)[0].quality.curves] == [1, 0]


def test_a_short_curve_that_the_keys_could_follow_gets_no_more_weight_than_the_others():
    long = UP, noisy(EXACT, 3)
    alone = fitted(long)[2]
    for seed in range(5):
        found, _, errors = fitted(long, (UP[[20, 42]], noisy(EXACT[[20, 42]], seed)))
        assert not found.quality.is_bad
        assert errors == pytest.approx(alone, rel=0.2)
    followed = np.append(0.01 * (-1.0) ** np.arange(60), [0.0, 0.0])
    assert noise_weights(followed, np.repeat([0, 1], [60, 2])) == pytest.approx(1)
