"""Lyapunov exponents, against systems whose spectra are known and against the Jacobian itself."""

import numpy as np
import pytest
from solver_tools import (
    GOLDEN,
    classifier_of,
    eigenvalues,
    example_equations,
    rate_function,
    rossler,
    run_to,
    started,
    sweep,
    transient,
)

import slsim
from slsim.physics import units
from slsim.solvers.attractors import TangentSpace
from slsim.solvers.attractors.motion import aperiodic_kind
from slsim.solvers.circuit.drive import Drive

ROSSLER = [0.0714, 0.0, -5.3943]
"""Sprott, Chaos and Time-Series Analysis (Oxford, 2003), appendix A."""


def exponents_and_kind(trajectory, count, time):
    run_to(trajectory, 300.0)
    tangents = TangentSpace(trajectory, count)
    section = classifier_of(trajectory, tangents).section
    run_to(trajectory, time)
    return tangents.exponents(), aperiodic_kind(tangents.exponents(), section.latest().states)


def test_the_spectrum_of_the_rossler_attractor():
    found, kind = exponents_and_kind(rossler(0.2, 0.2, 5.7, rtol=1e-6), 3, 3e4)
    assert kind == "chaotic"
    assert found.values == pytest.approx(ROSSLER, abs=0.004)
    assert (np.abs(found.values - ROSSLER) < 3 * found.errors + 1e-4).all()
    assert found.errors[0] < 0.003


def test_hyperchaos_has_two_positive_exponents():
    found, _ = exponents_and_kind(rossler(0.2, 0.2, 5.7, rtol=1e-6, copies=2), 4, 1e4)
    assert found.values == pytest.approx([GOLDEN * ROSSLER[0], ROSSLER[0], 0, 0], abs=0.008)


def test_two_uncoupled_cycles_are_a_torus():
    found, kind = exponents_and_kind(rossler(0.2, 0.2, 2.5, copies=2), 2, 3e3)
    assert kind == "quasi-periodic"
    assert np.abs(found.values).max() < 2e-5


def test_one_cycle_is_no_torus():
    found, kind = exponents_and_kind(rossler(0.2, 0.2, 2.5), 2, 3e3)
    assert kind == "unknown"
    assert found.values[1] < -10 * found.errors[1]


@pytest.mark.parametrize(("kind", "ohms"), [("drift-diffusion", 0), ("drift-diffusion", 30), ("microscopic", 0)])
def test_the_sum_of_all_exponents_is_the_mean_trace_of_the_jacobian(kind, ohms):
    device = {"superlattice__wells": 5, "superlattice__area_um2": 1e4, "model__kind": kind}
    sine = {"transient__voltage_V": 0.2, "transient__ac_amplitude_V": 0.08, "transient__ac_frequency_MHz": 100}
    count = {"transient__lyapunov": True, "transient__lyapunov_count": 5 + bool(ohms)}
    run = {"transient__duration_ns": 200, "transient__samples": 4001, "circuit__series_resistance_ohm": ohms}
    result = transient("9-4", **device, **sine, **count, **run)
    assert result.summary["period_ns"] == pytest.approx(10)

    equations = example_equations("9-4", **device)
    resistance = ohms * units.OHM * 1e4 * units.UM2 * equations.parameters.permittivity
    drive = Drive((0.0,), (200.0,), 80.0, 0.2 * np.pi, resistance=resistance)
    rates, moves = rate_function(started(equations, drive, 1e-6)), 1e-6 * np.eye(6)
    traces = [
        sum((rates(time, state + move) - rates(time, state - move))[k] for k, move in enumerate(moves)) / 2e-6
        for time, state in zip(result["time"][-200:], result["field"][-200:] * units.KV_PER_CM, strict=True)
    ]
    spectrum = result.summary["lyapunov_spectrum_per_ns"]
    assert spectrum == sorted(spectrum, reverse=True)
    assert sum(spectrum) == pytest.approx(np.mean(traces), rel=1e-3)


@pytest.mark.parametrize("duration", [300, 1e9])
def test_those_of_a_stationary_state_are_the_real_parts_of_its_eigenvalues(duration):
    count = {"transient__lyapunov": True, "transient__lyapunov_count": 3, "transient__duration_ns": duration}
    result = transient("9-4", superlattice__wells=8, transient__voltage_V=0.5, transient__samples=2, **count)
    trajectory = started(example_equations("9-4", superlattice__wells=8), Drive((0.0,), (500.0,)), 1e-6)
    expected = np.sort(eigenvalues(trajectory, result["field"][-1] * units.KV_PER_CM).real)[::-1]
    assert result.summary["lyapunov_spectrum_per_ns"] == pytest.approx(expected[:3], rel=1e-3)


def test_a_sweep_has_the_exponents_of_a_transient():
    point = {"sweep__start_V": 1.5, "sweep__stop_V": 1.5, "sweep__direction": "up"}
    swept = sweep("13.3-2.7", sweep__lyapunov=True, sweep__lyapunov_count=2, **point)
    summary = transient("13.3-2.7", transient__lyapunov=True, transient__lyapunov_count=2).summary
    assert swept["lyapunov_spectrum"][0] == pytest.approx(summary["lyapunov_spectrum_per_ns"], abs=1e-4)
    assert abs(swept["lyapunov"][0]) < swept["lyapunov_error"][0] < 1e-4
    assert swept["motion"].tolist() == ["periodic"]
    assert np.ptp(swept["section_current"][0, :3]) < 1e-4


def test_more_exponents_than_the_device_has_are_refused():
    with pytest.raises(slsim.InputError, match="only 4 Lyapunov exponents"):
        transient(
            "9-4",
            superlattice__wells=4,
            transient__voltage_V=0.1,
            transient__lyapunov=True,
            transient__lyapunov_count=5,
        )
