import numpy as np
import pytest
from scipy.integrate import solve_ivp

from slsim.solvers.circuit.drive import Drive
from slsim.solvers.stepping.rosenbrock import RODAS
from slsim.solvers.stepping.runge_kutta import DORMAND_PRINCE, DORMAND_PRINCE_TABLEAU, STABILISED, STABILISED_TABLEAU
from tests.solvers.solver_tools import example_equations, rate_function, rossler, run_to, started

DRIVES = {
    "dc": Drive((0.0,), (300.0,)),
    "sine on a ramp": Drive((0.0, 1e3), (300.0, 9e3), amplitude=40.0, angular_frequency=1.3),
    "resistor": Drive((0.0,), (300.0,), amplitude=40.0, angular_frequency=1.3, resistance=200.0),
    "current": Drive((0.0,), (0.4,), fixed_current=True),
    "capacitor": Drive((0.0,), (300.0,), amplitude=40.0, angular_frequency=1.3, resistance=200.0, capacitance=0.02),
    "current and capacitor": Drive((0.0,), (0.4,), fixed_current=True, capacitance=0.02),
}


def small(kind="drift-diffusion"):
    """The seams between the cells of a supply table would hide the small errors from which an order is read."""
    return example_equations("13.3-2.7", True, superlattice__wells=10, superlattice__temperature_K=40, model__kind=kind)


def scipy_solution(trajectory, times):
    rates = rate_function(trajectory)
    return solve_ivp(rates, (0, times[-1]), trajectory.state.copy(), "DOP853", times, rtol=1e-13, atol=1e-14).y.T


def after_equal_steps(equations, drive, method, count, duration):
    trajectory = started(equations, drive, rtol=1e6, state=0.5, methods=[method] * 3, resolve_instability=False)
    for _ in range(count):
        trajectory._control.step = duration / count
        trajectory.run(np.inf, 1)
    return trajectory.state.copy()


def observed_order(equations, drive, method, steps):
    trajectory = started(equations, drive, 1e-6, 0.5)
    duration = 8 * trajectory._control.step  # the first step is 0.3 of the shortest time scale
    (exact,) = scipy_solution(trajectory, [duration])
    errors = [
        np.abs(after_equal_steps(equations, drive, method, n, duration) - exact).max() for n in (steps, 2 * steps)
    ]
    return np.log2(errors[0] / errors[1])


@pytest.mark.parametrize("circuit", [{}, {"resistance": 2.0}, {"fixed_current": True}])
@pytest.mark.parametrize(("method", "order"), [(DORMAND_PRINCE, 5), (STABILISED, 5), (RODAS, 4)])
def test_order_on_a_smooth_system(circuit, method, order):
    drive = Drive((0.0, 10.0), (1.5, 5.0), amplitude=1.0, angular_frequency=3.0, **circuit)
    assert observed_order(rossler(0.2, 0.2, 2.0).equations, drive, method, 16) > order - 0.3


@pytest.mark.parametrize("drive", DRIVES)
@pytest.mark.parametrize("kind", ["drift-diffusion", "microscopic"])
def test_the_implicit_method_keeps_its_order_on_a_model(kind, drive):
    """It would not with any term of the Jacobian missing."""
    assert observed_order(small(kind), DRIVES[drive], RODAS, 6) > 3.8


@pytest.mark.parametrize("drive", DRIVES)
@pytest.mark.parametrize("method", [DORMAND_PRINCE, STABILISED, RODAS])
@pytest.mark.parametrize("rtol", [1e-5, 1e-8])
def test_samples_between_steps_follow_rtol(drive, method, rtol):
    trajectory, times = started(small(), DRIVES[drive], rtol, 0.5, methods=[method] * 3), np.linspace(0, 30, 301)
    exact, samples = scipy_solution(trajectory, times), []
    while len(samples) < times.size:
        samples.extend(trajectory.run(times[-1], 1, times[len(samples) :]).states.copy())
    assert np.abs(samples - exact).max() < 30 * rtol * np.abs(exact).max()


def test_a_stiff_problem_turns_to_the_implicit_method():
    trajectory = started(example_equations("9-4"), Drive((0.0,), (1500.0,)), 1e-6)
    run_to(trajectory, 1e3)
    before = trajectory.steps
    run_to(trajectory, 1e9)
    assert trajectory.steps - before < 50


def test_a_problem_that_is_not_stiff_takes_explicit_steps():
    trajectory = started(example_equations("13.3-2.7"), Drive((0.0,), (1500.0,)), 1e-6)
    run_to(trajectory, 300.0)
    assert trajectory.statistics["implicit_steps"] < 0.2 * trajectory.steps


def amplification_and_estimate(tableau, z):
    """Of one step of dx/dt = λx from x = 1, where z is λ times the step."""
    slopes = [z]
    for weights in tableau.stages:
        slopes.append(z * (1 + np.dot(weights, slopes)))
    after = 1 + np.dot(tableau.solution, slopes)
    return after, np.dot(tableau.error, [*slopes, z * after])


@pytest.mark.parametrize(("tableau", "reach"), [(DORMAND_PRINCE_TABLEAU, 3.3), (STABILISED_TABLEAU, 5.6)])
def test_how_fast_a_decay_each_explicit_method_follows_stably(tableau, reach):
    sizes = np.abs(amplification_and_estimate(tableau, -np.append(np.linspace(0.01, reach, 500), reach + 0.02))[0])
    assert sizes[:-1].max() < 1 < sizes[-1]


@pytest.mark.parametrize("tableau", [DORMAND_PRINCE_TABLEAU, STABILISED_TABLEAU])
def test_the_error_estimate_sees_every_decaying_mode_at_any_step(tableau):
    z = np.outer(np.geomspace(0.3, 300, 1000), np.exp(1j * np.linspace(np.pi / 2, np.pi, 60))).ravel()
    after, estimate = amplification_and_estimate(tableau, z)
    assert (np.abs(after - np.exp(z)) < 4 * np.abs(estimate)).all()
