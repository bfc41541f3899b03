"""The drives, against a plain drift-diffusion model in the user's units under SciPy's integrator."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from scipy.constants import e
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

import slsim
from tests.models.short_lattice import CAPACITY, DOPING_CM2, ELECTRONS_PER_FIELD, PERIOD_CM, WELLS, assert_close, config

VOLTS_PER_FIELD = 1e3 * PERIOD_CM
AREA_CM2, DURATION, SAMPLES = 400e-8, 4.0, 38
CURVES = ("drift_velocity", "diffusivity", "emitter_current", "emitter_backward_velocity", "collector_velocity")


@cache
def coefficients(mirrored):
    """As functions of the field. They have a corner at zero, so each side gets a spline of its own."""
    changes = {"contacts.emitter_doping_cm3": 1.2e18, "contacts.collector_doping_cm3": 2e18} if mirrored else {}
    result = slsim.coeffs(config(coeffs={"start_kV_cm": -60, "stop_kV_cm": 60, "points": 601}), changes)
    fields, values = result["field"], np.transpose([result[name] for name in CURVES])
    below, above = (CubicSpline(fields[side], values[side], extrapolate=False) for side in (np.s_[:301], np.s_[300:]))
    above.extend(below.c, below.x[:-1])
    return above


def conduction(fields, sign):
    """In A/cm², through barriers 0 to N."""
    if sign < 0:
        fields = -fields[::-1]
    n = DOPING_CM2 + ELECTRONS_PER_FIELD * np.diff(fields)
    v, D, j_e, w_b, w_f = coefficients(sign < 0)(fields).T
    bulk = n[:-1] * v[1:-1] - np.diff(n) * D[1:-1] / PERIOD_CM
    currents = e / PERIOD_CM * np.concatenate([[-n[0] * w_b[0]], bulk, [n[-1] * w_f[-1]]])
    currents[0] += j_e[0]
    return currents if sign > 0 else -currents[::-1]


def integrate(table, resistance):
    """The source, the total current and the fields at the samples."""
    corners, volts = np.transpose(table.get("waveform_ns_V") or [[0, table.get("voltage_V", 0)]])
    amplitude, omega = table.get("ac_amplitude_V", 0), 2e-3 * np.pi * table.get("ac_frequency_MHz", 0)
    phase, fixed = np.radians(table.get("ac_phase_deg", 0)), table.get("current_A_cm2")

    def source(t):
        return np.interp(t, corners, volts) + amplitude * np.sin(omega * t + phase)

    def total(t, fields, currents, sign, slope):
        counted = np.s_[1:] if sign > 0 else np.s_[:-1]
        if fixed:
            return fixed
        if resistance:
            return (source(np.clip(t, *inside)) - VOLTS_PER_FIELD * fields[counted].sum()) / (resistance * AREA_CM2)
        change = slope + amplitude * omega * np.cos(omega * t + phase)
        return currents[counted].mean() + CAPACITY * change / (WELLS * VOLTS_PER_FIELD)

    def rates(t, fields, sign, slope):
        currents = conduction(fields, sign)
        return (total(t, fields, currents, sign, slope) - currents) / CAPACITY

    grid = np.linspace(0, DURATION, 402)
    zeros = [brentq(source, *ends, xtol=1e-14) for ends in pairwise(grid) if source(ends[0]) * source(ends[1]) < 0]
    times, fields, rows = np.linspace(0, DURATION, SAMPLES), np.zeros(WELLS + 1), []
    for start, end in pairwise(np.unique(np.round([0, *corners, *zeros, DURATION], 12))):
        inside = start + 1e-11, end - 1e-11
        sign, slope = (
            np.sign(fixed or source((start + end) / 2)),
            np.diff(np.interp(inside, corners, volts))[0] / (end - start),
        )
        if not (fixed or resistance):
            fields = (
                fields
                + source(inside[0]) / (WELLS * VOLTS_PER_FIELD)
                - (fields[1:] if sign > 0 else fields[:-1]).mean()
            )
        solution = solve_ivp(
            rates, (start, end), fields, "LSODA", args=(sign, slope), rtol=1e-9, atol=1e-9, dense_output=True
        )
        fields = solution.y[:, -1]
        for t in times[(times >= start) & (times <= end)]:
            sample = solution.sol(t)
            rows.append([source(t), total(t, sample, conduction(sample, sign), sign, slope), *sample])
    rows = np.array(rows)
    return rows[:, 0], rows[:, 1], rows[:, 2:]


SINE = {"ac_amplitude_V": 0.08, "ac_frequency_MHz": 600.0, "ac_phase_deg": 40.0}
VOLTAGES = {
    "constant": {"voltage_V": 0.12},
    "sine": {"voltage_V": 0.1} | SINE,
    "sine through zero": {"voltage_V": -0.02} | SINE,
    "ramps and a pulse": {
        "waveform_ns_V": [[0, 0.02], [1, 0.12], [2, 0.12], [2, 0.04], [2.5, 0.04], [2.5, 0.1], [3, 0.06]]
    },
    "ramp and step through zero": {"waveform_ns_V": [[0, 0.1], [2, -0.12], [3, -0.12], [3, 0.08]]},
    "sine on a ramp": {"waveform_ns_V": [[0, -0.06], [3, 0.1]]} | SINE,
}
CASES = {
    **{name: (table, 0) for name, table in VOLTAGES.items()},
    **{f"{name}, resistor": (table, 2000) for name, table in VOLTAGES.items()},
    "current": ({"current_A_cm2": 12.0}, 0),
    "negative current": ({"current_A_cm2": -9.0}, 0),
}


@pytest.mark.parametrize("case", CASES)
def test_against_the_plain_model(case):
    table, resistance = CASES[case]
    device = config(
        superlattice={"area_um2": 400.0},
        circuit={"series_resistance_ohm": resistance},
        transient=table | {"duration_ns": DURATION, "samples": SAMPLES},
        solver={"rtol": 1e-9},
    )
    result, (source, total, fields) = slsim.transient(device), integrate(table, resistance)
    assert_close(result["field"], fields, 1e-5)
    assert_close(result["current_density"], total, 1e-5)
    assert_close(result["current"], AREA_CM2 * total, 1e-5)
    assert result.summary["final_current_A"] == pytest.approx(result["current"][-1])
    if "current_A_cm2" not in table:
        assert_close(result["voltage"], source, 1e-12)


def test_a_fast_ramp_draws_the_current_of_a_plate_capacitor():
    ramp = {"waveform_ns_V": [[0, 0], [1e-4, 0.3]], "duration_ns": 5e-5, "samples": 3}
    result = slsim.transient(config(contacts="ohmic", superlattice={"area_um2": 400.0}, transient=ramp))
    farads = 8.8541878e-12 * 400e-12 / (WELLS * (9e-9 / 12.9 + 4e-9 / 10.06))
    assert result["current"] == pytest.approx([farads * 0.3 / 1e-13] * 3, rel=1e-4)


@pytest.mark.parametrize(("point", "kind"), [(1, "microscopic"), (0, "narrow-line"), (-1, "drift-diffusion")])
def test_a_start_from_a_stored_sweep_keeps_its_charges(tmp_path, point, kind):
    sweep = slsim.iv_sweep(config(sweep={"start_V": -0.3, "stop_V": 0.6, "step_V": 0.45, "direction": "up"}))
    slsim.save_result(sweep, tmp_path / "sweep.h5")
    start = {"initial": str(tmp_path / "sweep.h5"), "initial_point": point}
    result = slsim.transient(config(kind, transient=start | {"voltage_V": 0.4, "duration_ns": 0.1, "samples": 2}))
    assert_close(result["density"][0], sweep["density"][point], 1e-12)
