"""The root finder for arrays, against SciPy's."""

import numpy as np
import pytest
from scipy.optimize import brentq

from slsim.physics.roots import find_roots

SHAPES = {
    "smooth": lambda x, a: np.cos(x) - a * x,
    "steep": lambda x, a: np.expm1(40 * (x - a)),
    "flat": lambda x, a: (x - a) ** 9,
    "cusp": lambda x, a: np.cbrt(x - a),
    "jump": lambda x, a: np.where(x > a, 1.0, -1.0),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("bracket", [(0.0, 3.0), (3.0, 0.0)])
def test_roots_agree_with_brents_method(shape, bracket):
    function, parameters, calls = SHAPES[shape], np.linspace(0.05, 2.9, 23), []

    def counted(x):
        calls.append(x)
        return function(x, parameters)

    found = find_roots(counted, np.full(23, bracket[0]), bracket[1], 1e-12)
    expected = [brentq(function, 0, 3, args=(a,), xtol=1e-14, maxiter=500) for a in parameters]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)
    assert 0 <= np.min(calls) <= np.max(calls) <= 3
    assert len(calls) <= (14 if shape == "smooth" else 70)  # bisection needs 44


def test_a_root_at_either_end_of_the_bracket():
    np.testing.assert_allclose(find_roots(lambda x: x - np.array([1.0, 2.0]), [1.0, 1.0], 2.0, 1e-12), [1, 2], rtol=0)


def test_a_tolerance_below_rounding_still_ends():
    assert find_roots(lambda x: x * x - 2e20, 0.0, 1e11, 0.0)[0] == pytest.approx(np.sqrt(2e20), rel=1e-15)


@pytest.mark.parametrize(
    ("function", "high"),
    [
        (lambda x: x * x + 1, 2.0),
        (lambda x: x - np.array([1.0, 3.0]), [2.0, 2.0]),
        (lambda x: np.nan * x, 2.0),
        (lambda x: np.where(np.abs(x - 1) < 0.5, np.nan, x - 1), 2.0),
        (lambda x: x - 1, np.inf),
    ],
)
def test_a_bracket_without_a_root_is_an_error(function, high):
    with pytest.raises(ValueError, match="bracket"):
        find_roots(function, 0.0, high, 1e-12)
