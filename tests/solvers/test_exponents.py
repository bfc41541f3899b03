"""Lyapunov exponents, against systems whose spectra are known and against the Jacobian itself."""

import numpy as np
import pytest
from scipy.linalg import eigvalsh_tridiagonal

import slsim
from slsim.physics import units
from slsim.solvers.attractors.lyapunov import TangentSpace
from slsim.solvers.attractors.motion import aperiodic_kind
from slsim.solvers.circuit.drive import Drive
from tests.design_space import configure
from tests.solvers.solver_tools import (
    GOLDEN,
    UNDRIVEN,
    classifier_of,
    eigenvalues,
    example_equations,
    layered,
    rate_function,
    rossler,
    run_to,
    started,
    sweep,
    transient,
)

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


def test_the_error_covers_what_a_corner_in_the_law_does_to_the_exponent_along_an_orbit():
    tables = layered(30, 13.757, 4.33, 5.129e10, 5.444, 0) | {"model": {"kind": "narrow-line"}}
    tables["contacts"] = {"kind": "ohmic", "conductivity_S_m": 0.02074}
    run = {"voltage_V": 0.1123, "duration_ns": 1e5, "samples": 2, "until": "settled", "lyapunov": True}
    summary = slsim.transient(configure("transient", tables | {"transient": run})).summary
    assert abs(summary["lyapunov_per_ns"]) < summary["lyapunov_error_per_ns"] < 0.05 / summary["period_ns"]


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


def spectrum(name, count, **changes):
    summary = transient(
        name, transient__lyapunov=True, transient__lyapunov_count=count, transient__samples=2, **changes
    ).summary
    return np.array(summary["lyapunov_spectrum_per_ns"]), np.array(summary["lyapunov_spectrum_error_per_ns"])


def test_at_rest_the_stiff_exponents_do_not_spoil_the_slow_ones():
    ohmic = {"contacts__kind": "ohmic", "contacts__conductivity_S_m": 100, "transient__until": "settled"}
    ohmic |= {"model__kind": "drift-diffusion", "transient__voltage_V": 0.36}
    (one, _), (twelve, errors) = (spectrum("tutorial", count, **ohmic) for count in (1, 12))
    assert twelve[0] == one[0] == pytest.approx(-0.02569, abs=1e-5)
    assert twelve[-1] < -1000
    assert (errors < 2e-4 * -twelve).all()


@pytest.mark.parametrize("wells", [34, 400])
def test_at_rest_a_jacobian_far_from_normal_gives_its_eigenvalues(wells):
    """At a fixed current the Jacobian is tridiagonal, and a diagonal scaling makes it symmetric."""
    device = {"superlattice__wells": wells, "superlattice__temperature_K": 77, "contacts__doping_cm3": 3e17}
    run = {"transient__current_A_cm2": 6.48, "transient__duration_ns": 1e4, "transient__until": "settled"}
    result = transient("9-4", **device, **run, transient__lyapunov=True, transient__lyapunov_count=4)
    trajectory = started(example_equations("9-4", **device), UNDRIVEN, 1e-6)
    rates, state, step = rate_function(trajectory), result["field"][-1] * units.KV_PER_CM, 1e-5
    jacobian = np.array([rates(0.0, state + move) - rates(0.0, state - move) for move in step * np.eye(state.size)]) / (
        2 * step
    )
    expected = eigvalsh_tridiagonal(np.diag(jacobian), np.sqrt(np.diag(jacobian, 1) * np.diag(jacobian, -1)))[::-1]
    assert result.summary["lyapunov_spectrum_per_ns"] == pytest.approx(expected[:4], rel=5e-4)


def test_on_an_orbit_the_stiff_exponents_do_not_spoil_the_slow_ones():
    """The fastest mode decays in a two-thousandth of a step, so its vector is left behind in each."""
    device = {"superlattice__wells": 4, "contacts__kind": "ohmic", "contacts__conductivity_S_m": 1e3}
    sine = {"transient__voltage_V": 0.15, "transient__ac_amplitude_V": 0.003, "transient__ac_frequency_MHz": 100}
    sine["solver__rtol"] = 1e-5
    (two, errors), (four, _) = (spectrum("9-4", count, transient__duration_ns=50, **device, **sine) for count in (2, 4))
    assert four[-1] < 1000 * four[1]
    assert (np.abs(four[:2] - two) < errors).all()
    assert four[0] == pytest.approx(two[0], rel=1e-5)
    assert (errors < 1e-3 * -two).all()


@pytest.mark.slow
def test_under_a_very_slow_sine_the_exponent_is_the_mean_of_the_eigenvalues():
    small = {"superlattice__wells": 4, "transient__duration_ns": 1e3}
    voltages = 0.15 + 0.02 * np.sin(2 * np.pi * np.arange(8) / 8)
    expected = np.mean([spectrum("9-4", 1, transient__voltage_V=each, **small)[0] for each in voltages])
    sine = {"transient__voltage_V": 0.15, "transient__ac_amplitude_V": 0.02, "transient__ac_frequency_MHz": 1e-3}
    (found,), (error,) = spectrum("9-4", 1, **small | sine | {"transient__duration_ns": 4.5e6})
    assert abs(found - expected) < error < 1e-3 * -expected


@pytest.mark.parametrize(("duration", "words"), [(0.01, "too few steps"), (30, "no attractor")])
def test_a_run_too_short_for_the_attractors_exponents_says_so(duration, words):
    result = transient("13.3-2.7", transient__lyapunov=True, transient__duration_ns=duration)
    assert (result.summary["lyapunov_per_ns"] is None) == (duration < 1)
    assert words in result.warnings[-1]


def test_an_exponent_under_a_sine_is_right_where_the_law_has_a_corner():
    """At 0 K the narrow-line current has one, and a substep that begins just before it must notice."""
    lattice = {"wells": 40, "well_width_nm": 8.795, "barrier_width_nm": 2.591, "doping_cm2": 6.297e10}
    fields = (
        "6.07 1.7 1.04 0.943 0.928 0.926 0.926 0.926 0.925 0.925 0.925 0.926 0.926 0.926 0.929 0.95 1.08 1.96 7.66 "
        "43.8 71.7 85.4 92.5 96.5 98.8 100 101 101 102 102 102 102 102 102 102 101 101 101 101 101 92 "
    )
    sine = {"ac_amplitude_V": 0.2215, "ac_frequency_MHz": 343.85, "ac_phase_deg": 112.08}
    start = {"initial": [float(each) for each in fields.split()], "lyapunov": True}
    tables = {
        "superlattice": lattice | {"broadening_meV": 7.191},
        "contacts": {"kind": "ohmic", "conductivity_S_m": 4.693},
        "model": {"kind": "narrow-line"},
        "transient": {"voltage_V": 2.2172, "duration_ns": 45.0, "samples": 2} | sine | start,
    }
    usual, fine = (slsim.transient(tables, {"solver.rtol": rtol}).summary for rtol in (1e-6, 1e-8))
    assert usual["motion"] == "periodic"
    assert usual["lyapunov_per_ns"] == pytest.approx(fine["lyapunov_per_ns"], abs=2 * usual["lyapunov_error_per_ns"])
