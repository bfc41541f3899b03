"""The compiled form of each elementary function agrees with its NumPy form."""

import numpy as np
import pytest

from slsim.native.formula import LANES
from slsim.native.library import Library
from tests.native import sampler

SPECIAL = [np.nan, np.inf, -np.inf, 0.0, -0.0, 1.0, -1.0, -0.5, 1e-300, -1e-300, 1e300, -1e300, 700, 709.7, -400, 1000]


@pytest.fixture(scope="module")
def library():
    return Library(sampler.ENTRIES, "test-sampler")


def arguments():
    """Every pair of special values, then random ones of all sizes, shuffled so that they share registers."""
    rng = np.random.default_rng(0)
    spread = rng.choice((-1, 1), (2, 4000)) * 10 ** rng.uniform(-12, 6, (2, 4000))
    pairs = np.reshape(np.meshgrid(SPECIAL, SPECIAL), (2, -1))
    every = np.hstack([pairs, spread, rng.uniform(-1.5, 1.5, (2, 2000)), rng.uniform(-800, 800, (2, 2000))])
    return np.ascontiguousarray(rng.permutation(every, axis=1))


def test_the_sampler_leaves_no_function_out():
    assert {function.__name__ for function in sampler.ELEMENTWISE + sampler.REDUCTIONS} == sampler.DEFINED


@pytest.mark.parametrize("entry", ["scalars", "packed"])
@pytest.mark.parametrize("function", sampler.ELEMENTWISE, ids=lambda function: function.__name__)
def test_agrees_with_numpy(library, entry, function):
    x, y = arguments()
    row = sampler.ELEMENTWISE.index(function)
    with np.errstate(all="ignore"):
        expected = sampler.apply_all(x, y)[row]
    # The series of exp is good to 1e-14. Taking n ln 2 off x costs x's last bit, unless a multiply-add is fused.
    of_exp = 1e-14 + np.finfo(float).eps * np.fmin(np.abs(x), 710)
    rtol, atol = {"exp": (of_exp, 2e-174), "log": (1e-15, 0), "log1p": (2e-15, 0), "cos": (0, 1e-13)}.get(
        function.__name__, (0, 0)
    )
    found = sampler.evaluate(library, entry, x, y)[row]
    assert list(x[~np.isclose(found, expected, rtol, atol, equal_nan=True)]) == []


def test_a_lane_does_not_depend_on_its_neighbours(library):
    x, y = arguments()
    shifted = sampler.evaluate(library, "packed", np.roll(x, 3), np.roll(y, 3))
    np.testing.assert_array_equal(np.roll(sampler.evaluate(library, "packed", x, y), 3, axis=1), shifted)


@pytest.mark.parametrize("special", [np.nan, np.inf, -np.inf, 20.0])
def test_reductions_see_every_lane(library, special):
    for lane in range(LANES):
        x, out = np.arange(LANES) - 9.0, np.empty(2)
        x[lane] = special
        library["reduced"](x.ctypes.data, out.ctypes.data)
        np.testing.assert_array_equal(out, [reduce(x) for reduce in sampler.REDUCTIONS])


@pytest.mark.parametrize(("value", "verdict"), [(1.0, 0), (3.0, 1), (5.0, 0), (np.nan, 1)])
def test_blocks_columns_and_masks_agree_with_numpy(library, value, verdict):
    for lane in range(LANES):
        x, out, expected = -np.arange(LANES**2, dtype=float), np.zeros(LANES**2 + 1), np.zeros(LANES**2 + 1)
        x[lane] = value
        assert library["rearranged"](x.ctypes.data, out.ctypes.data) == sampler.rearranged(x, expected) == verdict
        np.testing.assert_array_equal(out, expected)
        np.testing.assert_array_equal(out[1:], x.reshape(LANES, LANES).T.ravel())
