"""The benchmarks compare like with like: the script solves slsim's problems, and costs are read at equal error."""

import math
import time

import numpy as np
import pytest

import slsim
from benchmarks import precision, problems
from benchmarks.precision import Contest, Curve, Point, field_error
from benchmarks.script import runs, shot_noise
from benchmarks.script.disordered import Disordered
from benchmarks.script.drift_diffusion import DriftDiffusion
from benchmarks.script.local_field import LocalField
from benchmarks.script.microscopic import Microscopic
from benchmarks.solves import ENSEMBLE, period


@pytest.mark.parametrize("device", ["13.3-2.7", "9-4-dipole"])
def test_script_transient_agrees_with_slsim(device):
    problem = problems.transient(device, 30.0, samples=31)
    result = problem.result(1e-11)
    fields = runs.transient(DriftDiffusion(problem.sample()), 1.5, result["time"], "LSODA", 1e-10)
    assert field_error(fields, result["field"]) < 1e-5


@pytest.mark.parametrize(("temperature_K", "nodes"), [(0.0, 12), (5.0, 24)])
def test_script_microscopic_transient_agrees_with_slsim(temperature_K, nodes):
    problem = problems.transient("13.3-2.7", 5.0, "microscopic", samples=11)
    problem = problem.changed({"superlattice.temperature_K": temperature_K})
    result = problem.result(1e-8)
    fields = runs.transient(Microscopic(problem.sample(), nodes), 1.5, result["time"], "LSODA", 1e-7)
    assert field_error(fields, result["field"]) < 1e-5


@pytest.mark.slow
def test_script_local_field_transient_agrees_with_slsim():
    problem = problems.Problem("room-temperature", "transient", {"transient.duration_ns": 1.0, "transient.samples": 11})
    result, materials = problem.result(1e-8), slsim.coeffs(problems.example(problem.device)).summary["materials"]
    fields = runs.transient(LocalField(problem.tables(), materials), 2.5, result["time"], "LSODA", 1e-8)
    assert field_error(fields, result["field"]) < 1e-5


@pytest.mark.parametrize("scheme", shot_noise.SCHEMES)
def test_script_shot_noise_gives_the_check_value(scheme):
    """In 9-4 with 8 wells and 100 µm² at 0.03 V, F_4 has a standard deviation of 20.05 V/cm."""
    model = DriftDiffusion(problems.transient("9-4", 1.0).changed({"superlattice.wells": 8}).sample())
    fields = shot_noise.transient(model, 0.03, 0.1 * np.arange(400), 100.0, scheme, 10)
    assert 1e3 * np.sqrt(fields[30:, 3:7].var(axis=0).mean()) == pytest.approx(20.05, rel=0.1)


def test_script_sweep_finds_the_same_hysteresis():
    problem = problems.Problem("9-4", "iv-sweep", {"sweep.stop_V": 0.3, "sweep.step_V": 0.03})
    result = problem.result()
    currents, fields = runs.sweep(DriftDiffusion(problem.sample()), result["voltage"], "LSODA", 1e-5)
    assert np.abs(currents - currents[::-1]).max() > 10
    assert currents == pytest.approx(result["current_density"], rel=1e-4)
    assert field_error(fields, result["field"]) < 1e-5


def test_script_sweep_of_a_disordered_lattice_agrees_with_slsim():
    changes = ENSEMBLE | {"disorder.seed": 1, "superlattice.wells": 8, "sweep.stop_V": 0.6}
    problem = problems.Problem("9-4", "iv-sweep", changes)
    result = problem.result()
    model = Disordered(problem.sample(), result["well_width"], result["barrier_width"], result["doping"], 40)
    currents, fields = runs.sweep(model, result["voltage"], "LSODA", 1e-5)
    assert currents == pytest.approx(result["current_density"], rel=1e-4)
    assert field_error(fields, result["field"]) < 1e-5


@pytest.mark.parametrize("build", [DriftDiffusion, lambda sample: Microscopic(sample, 6)], ids=["tables", "integrals"])
def test_script_jacobian_matches_differences(build):
    """A wrong one would give the same answers, only more slowly."""
    model = build(problems.transient("13.3-2.7", 1.0).sample())
    field = np.linspace(-0.5, 4.5, model.sample.wells + 1)
    steps = 1e-6 * np.eye(field.size)
    differences = np.transpose([model.rates(0, field + step) - model.rates(0, field - step) for step in steps]) / 2e-6
    assert np.abs(model.jacobian(0, field) - differences).max() < 1e-4 * np.abs(differences).max()


def test_period_of_a_known_wave():
    times = np.linspace(0, 400, 3001)
    assert period(times, np.sin(math.tau * times[:, None] / 15.4) * [0.1, 1] + 3) == pytest.approx(15.4, rel=1e-5)


def test_cost_is_interpolated_and_ignores_a_lucky_error():
    points = [Point(1e-3, 0.5, 1e-5), Point(1e-4, 1.0, 1e-3), Point(1e-5, 4.0, 1e-5)]
    curve = Curve("", None, points)
    assert curve.cost(1e-4, interpolate=True).seconds == pytest.approx(2.0)
    assert curve.cost(1e-4, interpolate=False) == points[2]
    assert curve.cost(1e-6, interpolate=True) is None


def test_contest_chooses_by_achieved_error_and_not_by_rtol(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time, "thread_time", lambda: clock[0])

    def method(price, error_per_rtol):
        def run(rtol):
            clock[0] += price * rtol**-0.25
            return error_per_rtol * rtol

        return lambda rtol: lambda: run(rtol)

    curve, point = Contest(float, 1e-4).best({"cheap steps": method(0.1, 3000), "exact steps": method(0.2, 3)})
    assert curve.name == "exact steps"
    assert point.seconds == pytest.approx(0.2 * (1e-4 / 3) ** -0.25)
    with pytest.raises(ArithmeticError, match="none of"):
        Contest(lambda _: 1.0, 1e-4).best({"wrong": method(precision.LONGEST_SECONDS / 100, 1)})
