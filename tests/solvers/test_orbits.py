"""Newton's method for orbits, against dense shooting with SciPy and check values."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

import slsim
from slsim.physics import units
from slsim.solvers.continuation.arclength import norm
from slsim.solvers.continuation.orbit_curve import OrbitCurve
from slsim.solvers.orbits import segments
from slsim.solvers.orbits.shooting import Mesh, converge
from tests.from_config import job_of
from tests.solvers.solver_tools import CONFIGS, layered, rate_function, rossler, run_to, shooter_like
from tests.studies.sweep.sweep_tools import HARD_ONSET

SMALL = layered(12, 13.3, 2.7, 8e10, 12.0, 0.0) | {"contacts": {"doping_cm3": 2e16}}
CIRCUIT = {"superlattice.area_um2": 1e4, "circuit.series_resistance_ohm": 5, "circuit.parallel_capacitance_pF": 1}


def settled(tables, changes):
    """The experiment of a transient that has found its orbit, and that orbit."""
    job = job_of("transient", slsim.load_config(tables, "transient", {"transient.until": "settled"} | changes))
    while not job.done:
        job.advance(lambda: None)
    return job._experiment, job._experiment.classifier.classify(lambda: None).orbit


def solved(shooter, guess, **options):
    return converge(shooter, guess, 1e-9, np.abs(guess.nodes).max(), **options)[0]


def dense_shooting(trajectory, orbit, is_free):
    """Solve again from a disturbed start. Gives the node, the period and all multipliers, from differences."""
    rates, node, normal = rate_function(trajectory), orbit.nodes[0], orbit.normals[0]
    size = np.abs(node).max()

    def end(start, period):
        return solve_ivp(rates, (orbit.time, orbit.time + period), start, "DOP853", rtol=1e-11, atol=1e-11).y[:, -1]

    def miss(unknowns):
        start, period = unknowns[:-1], unknowns[-1]
        return [*(end(start, period) - start), (start - node) @ normal if is_free else period - orbit.period]

    *start, period = fsolve(miss, np.append(node * 1.001, orbit.period * 1.001), epsfcn=1e-12)
    moves = 1e-5 * size * np.eye(node.size)
    monodromy = np.array([end(start + move, period) - end(start - move, period) for move in moves]).T / (2e-5 * size)
    values = np.linalg.eigvals(monodromy)
    values = np.delete(values, np.abs(values - 1).argmin()) if is_free else values
    return np.array(start), period, values[np.lexsort((-values.imag, -np.abs(values)))]


def guess_through(trajectory, period):
    state = trajectory.state.copy()
    return Mesh(state[None], rate_function(trajectory)(0.0, state)[None], np.array([period]), np.array([0.5]), 0.0, 0.0)


@cache
def rossler_orbit():
    """The orbit of one turn within the classic chaos, continued from where it is stable."""
    trajectory = rossler(0.2, 0.2, 2.5)
    run_to(trajectory, 300.0)
    orbit = guess_through(trajectory, 5.75)
    for c in np.linspace(2.5, 5.7, 33):
        orbit = solved(shooter_like(trajectory := rossler(0.2, 0.2, c)), orbit)
        orbit = replace(orbit, normals=orbit.velocities)
    return trajectory, orbit


def test_an_unstable_orbit_is_that_of_dense_shooting():
    trajectory, orbit = rossler_orbit()
    _, period, multipliers = dense_shooting(trajectory, orbit, is_free=True)
    assert orbit.period == pytest.approx(period, rel=1e-7)
    assert orbit.multipliers[0] == pytest.approx(multipliers[0], rel=1e-3)
    assert orbit.growing_modes == 1


def test_multiple_shooting_holds_an_orbit_whose_multiplier_is_huge():
    """Twenty-five turns of that orbit stretch a change by 3e9, which no single shot survives."""
    trajectory, orbit = rossler_orbit()
    nodes = orbit.nodes + 1e-3 * np.sin(np.arange(25))[:, None] * np.cross(orbit.normals, [0, 0, 1])
    guess = Mesh(nodes, orbit.normals.repeat(25, axis=0), np.full(25, orbit.period), np.full(25, 0.5), 0.0, 0.0)
    long = solved(shooter_like(trajectory), guess)
    assert np.abs(long.nodes - orbit.nodes).max() < 1e-5
    assert long.multipliers[0] == pytest.approx(orbit.multipliers[0] ** 25, rel=1e-2)


@pytest.mark.parametrize("sine", [{}, {"transient.ac_amplitude_V": 0.05, "transient.ac_frequency_MHz": 200}])
def test_an_orbit_and_its_multipliers_are_those_of_dense_shooting(sine):
    experiment, orbit = settled(SMALL, CIRCUIT | sine | {"transient.voltage_V": 0.4, "transient.duration_ns": 3000})
    orbit = solved(experiment.shooter(lambda: None), orbit, leading=1e-3)
    node, period, multipliers = dense_shooting(experiment.trajectory, orbit, is_free=not sine)
    assert orbit.period == pytest.approx(period, rel=1e-6)
    assert orbit.nodes[0] == pytest.approx(node, abs=1e-6 * np.abs(node).max())
    assert orbit.multipliers[:2] == pytest.approx(multipliers[:2], abs=3e-4)


def test_the_tangent_of_a_branch_is_the_difference_of_its_orbits():
    experiment, orbit = settled(HARD_ONSET, {"transient.voltage_V": 1.0, "transient.duration_ns": 1000})
    point = OrbitCurve(shooter := experiment.shooter(lambda: None), 1e-9).through(orbit)
    below, above = (solved(shooter, replace(point.orbit, source=point.voltage + step)) for step in (-0.05, 0.05))
    slope = (above.nodes - below.nodes)[0] / 0.1
    miss, velocity = point.tangent / point.voltage_slope - slope, point.orbit.velocities[0]
    miss -= velocity * (miss @ velocity) / (velocity @ velocity)  # a shift along the orbit changes nothing
    assert norm(miss) < point.orbit.multiplier_error * norm(slope)
    tuning = -point.period_slope / point.voltage_slope / point.orbit.period**2 * units.VOLT / units.MHZ
    assert tuning == pytest.approx(47.00, rel=5e-3)  # from a separate implementation


def test_an_orbit_under_a_sine_doubles_where_its_multiplier_passes_minus_one():
    sine = {"transient.ac_frequency_MHz": 67, "transient.ac_amplitude_V": 0.027, "transient.duration_ns": 20000}
    experiment, orbit = settled(CONFIGS / "13.3-2.7.toml", sine)
    assert orbit.period == pytest.approx(5e3 / 67)
    for amplitude_V, multiplier in ((0.0272, None), (0.02745, -1.0001), (0.0277, -1.0413)):
        experiment.drive = replace(experiment.drive, amplitude=amplitude_V * units.VOLT)
        orbit = solved(experiment.shooter(lambda: None), orbit)
        assert multiplier is None or orbit.multipliers[0] == pytest.approx(multiplier, abs=1e-3)


def test_the_multiplier_under_a_sine_through_zero_is_that_of_two_runs():
    """A fast sine leaves much of a change of the start after one cycle."""
    sine = {"transient.voltage_V": 0.02, "transient.ac_amplitude_V": 0.1, "transient.ac_frequency_MHz": 1000}
    experiment, orbit = settled(SMALL, sine | {"transient.duration_ns": 500, "solver.rtol": 1e-9})
    multiplier = solved(experiment.shooter(lambda: None), orbit).multipliers[0]
    fields = slsim.transient(SMALL, sine | {"transient.duration_ns": 40, "transient.samples": 41, "solver.rtol": 1e-11})
    changes = np.abs(np.diff(fields["field"], axis=0)).max(axis=1)
    late = np.flatnonzero(changes > 1e-7)[-1]
    assert 0.1 < abs(multiplier) == pytest.approx(changes[late] / changes[late - 1], rel=2e-2)


def test_400_wells_have_the_same_orbit_when_the_tape_is_too_short(monkeypatch):
    changes = {"superlattice.wells": 400, "transient.voltage_V": 12.0, "transient.duration_ns": 5000}
    experiment, guess = settled(CONFIGS / "13.3-2.7.toml", changes | {"superlattice.doping_cm2": 4e9})
    orbits = []
    for room in (segments.TAPE_BYTES, 2**20):
        monkeypatch.setattr(segments, "TAPE_BYTES", room)
        segments._memory.cache_clear()
        orbits.append(converge(experiment.shooter(lambda: None), guess, 1e-7, guess.size)[0])
    assert segments._memory(experiment.trajectory.system.size, segments.threading.get_ident())[1].tape.count > 20
    segments._memory.cache_clear()
    whole, short = orbits
    assert short.period == pytest.approx(whole.period, rel=1e-6)
    assert short.multipliers[0] == pytest.approx(whole.multipliers[0], abs=1e-3)
    experiment.move_to(0.0, whole.nodes[0])
    assert np.abs(run_to(experiment.trajectory, whole.period) - whole.nodes[0]).max() < 1e-3 * whole.size
