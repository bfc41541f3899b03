"""The rescalings and caps of the stationary solver and of the continuation. Each test crosses one."""

import re

import numpy as np
import pytest
from scipy.linalg import eigvalsh_tridiagonal

import slsim
from slsim.solvers.circuit.system import new_system
from slsim.solvers.continuation import beyond, tracing
from slsim.solvers.stationary.solver import StationarySolver
from slsim.solvers.stationary.stability import UNDECIDED
from tests.solvers.solver_tools import example_equations, rossler, sweep

SHORT = {"sweep__method": "continuation", "superlattice__wells": 6}


def growing_modes(lower, diagonal, upper, fixed_current):
    """Of a lattice with these bands as its Jacobian, in which every field counts alike in the voltage."""
    size = len(diagonal)
    equations = example_equations("9-4", superlattice__wells=size - 1)
    system = new_system(equations)
    system.by_voltage, system.by_current = float(not fixed_current), float(fixed_current)
    system.gradient[:size], system.gradient_sum = 1.0, size
    solver, bands = StationarySolver(system), np.column_stack(np.broadcast_arrays(lower, diagonal, upper))
    bands[0, 0] = bands[-1, 2] = 0
    solver.newton.jacobian[: 3 * size] = bands.ravel()
    return solver.stability()[0]


@pytest.mark.parametrize("size", [7, 8, 9, 700, 2001])
def test_modes_are_counted_where_the_determinant_is_too_small_for_a_float(size):
    """Diffusion halves it with every row."""
    diagonal = np.full(size, 2.05)
    diagonal[[1, size // 2, -1]] = 0.7
    expected = (eigvalsh_tridiagonal(diagonal, np.full(size - 1, -1.0)) < 0).sum()
    assert growing_modes(-1.0, diagonal, -1.0, fixed_current=True) == expected > 0


@pytest.mark.parametrize("size", [7, 8, 9, 700, 2001])
def test_modes_are_counted_at_a_fixed_current_however_much_the_lattice_amplifies(size):
    """Each row doubles a disturbance on its way. The matrix is triangular, so its diagonal holds the eigenvalues."""
    diagonal = np.ones(size)
    diagonal[[1, size // 2, -1]] = -0.3, -0.7, -1.1
    assert growing_modes(-2.0, diagonal, 0.0, fixed_current=True) == 3


@pytest.mark.parametrize(("size", "gain"), [(9, 1.3), (16, 30.0), (150, 30.0), (230, 25.0)])
def test_modes_are_counted_at_a_held_voltage_however_much_the_lattice_amplifies(size, gain):
    """With z = gain/(s + 1), the eigenvalues s are the roots of Σ (size − k) z^k, which lie near the unit circle."""
    eigenvalues = gain / np.roots(np.arange(1, size + 1)) - 1
    assert growing_modes(-gain, np.ones(size), 0.0, fixed_current=False) == (eigenvalues.real > 0).sum()


def test_a_neutral_mode_leaves_the_count_undecided():
    """The count's steps would shrink without end towards ±i."""
    assert growing_modes(1.0, np.zeros(2) + 1e-30, -1.0, fixed_current=True) == UNDECIDED


def test_newtons_method_reports_no_state_when_its_iterations_run_out():
    """With c² < 4ab, Rössler's system has no stationary state, and the iterates wander for ever."""
    without, with_one = (rossler(1.0, 1.0, c) for c in (1.0, 3.0))
    assert StationarySolver(without.system).fixed_point_near(np.full(3, 0.1), 0.0, np.inf) is None
    found = StationarySolver(with_one.system).fixed_point_near(np.full(3, 0.1), 0.0, np.inf)
    assert found.state[1] == pytest.approx((3 - 5**0.5) / 2)


def test_a_curve_that_outlasts_the_patience_is_given_up_by_name(monkeypatch):
    monkeypatch.setattr(tracing, "PATIENCE", 1)
    with pytest.raises(slsim.SolverError, match=r"given up.*relax"):
        sweep("9-4", sweep__stop_V=0.6, **SHORT)


def test_the_patience_is_for_each_stretch_without_progress_and_not_for_the_whole_curve(monkeypatch):
    ranges = ({"sweep__stop_V": 0.6}, {"sweep__start_V": 0.6, "sweep__stop_V": 0.0})
    whole = [sweep("9-4", **ends, **SHORT) for ends in ranges]
    monkeypatch.setattr(tracing, "PATIENCE", 12)
    for ends, expected in zip(ranges, whole, strict=True):
        assert expected.statistics["steps"] > 12 * (7 + 10)
        np.testing.assert_array_equal(sweep("9-4", **ends, **SHORT)["voltage"], expected["voltage"])


@pytest.mark.parametrize("stop_V", [0.02, 0.06, 0.3])
def test_looking_further_past_the_range_changes_neither_the_curve_nor_the_warning(monkeypatch, stop_V):
    usual = sweep("9-4", sweep__stop_V=stop_V, **SHORT)
    monkeypatch.setattr(beyond, "STEPS_PER_UNKNOWN", 3000)
    further = sweep("9-4", sweep__stop_V=stop_V, **SHORT)
    np.testing.assert_array_equal(further["voltage"], usual["voltage"])
    assert further.warnings == usual.warnings


def test_a_first_tooth_that_folds_back_from_far_beyond_the_range_is_told():
    """The first two folds of 9-4 lie at 0.2001 and 0.1036 V."""
    warning = sweep("9-4", sweep__method="continuation", sweep__stop_V=0.11).warnings[-1]
    assert re.search(r"as far as 0\.103\d V.*past 0\.200?\d? V", warning)
