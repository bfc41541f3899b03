"""Linewidth, tuning, locking range and power, against check values, dense matrices and plain transients.

`make noise` holds the linewidth against the timing of long noisy runs.
"""

import math
from functools import cache

import numpy as np
import pytest
from scipy.linalg import expm

import slsim
from slsim.models.model import model_library
from slsim.models.setup import set_up
from slsim.physics import units
from slsim.solvers.orbits import timing
from slsim.studies.device.drives import transient_drive
from tests.from_config import model_of
from tests.solvers.solver_tools import CONFIGS, rate_function, started
from tests.studies.sweep.sweep_tools import run

DEVICE = CONFIGS / "hard-onset.toml"
ON = {"superlattice.area_um2": 1e4, "transient.oscillator": True, "transient.duration_ns": 1e4}
CIRCUIT = {"circuit.series_resistance_ohm": 100, "circuit.parallel_capacitance_pF": 5}
CASES = {
    "held voltage": {},
    "resistor and capacitance": CIRCUIT,
    "slow circuit": CIRCUIT | {"circuit.series_resistance_ohm": 1000, "transient.voltage_V": 2.0},
    "unequal, negative": {"disorder.doping_percent": 2, "transient.voltage_V": -1.0},
    "microscopic": {"model.kind": "microscopic"},
    "microscopic in a circuit": {"model.kind": "microscopic"} | CIRCUIT,
    "radiation": {"model.kind": "drift", "radiation.frequency_THz": 2, "radiation.field_kV_cm": 2},
}
KEYS = "linewidth_Hz", "tuning_MHz_V", "locking_range_MHz_V"
CHECK_VALUES = {1.0: (78.90, 47.00, 267.2), 1.4: (119.02, 90.26, 1119.2)}


@cache
def settled(case):
    return slsim.transient(DEVICE, ON | {"transient.until": "settled", "transient.samples": 2} | CASES[case])


def again(result, changes):
    return slsim.transient(result.config, {"transient.oscillator": False} | changes, initial=result)


@pytest.mark.parametrize("voltage", CHECK_VALUES)
def test_the_check_values_come_out_of_the_command_line(cli, voltage):
    settings = "transient.oscillator=true", "superlattice.area_um2=1e4", f"transient.voltage_V={voltage}"
    summary = run(cli, "hard-onset", *settings, command="transient").summary
    assert [summary[key] for key in KEYS] == pytest.approx(CHECK_VALUES[voltage], rel=2e-3)
    assert (summary["oscillator_caveat"], "power_dBm" in summary) == ("", False)


@pytest.mark.parametrize("method", ["relax", "quasi-static"])
def test_a_sweep_has_them_as_datasets_and_draws_them(cli, method):
    settings = "sweep.oscillator=true", "superlattice.area_um2=1e4", "circuit.series_resistance_ohm=1e-3"
    path = "sweep.through_V=[1.0, 1.4, 1.581, 1.7]", f"sweep.method={method}"
    result = run(cli, "hard-onset", *settings, *path)
    figures = np.transpose([result[name] for name in ("linewidth", "tuning", "locking_range")])
    assert figures[:2] == pytest.approx(np.array([*CHECK_VALUES.values()]), rel=2e-3)
    assert np.sqrt(2 * 10 ** (result["power"][:2] / 10)) / 1e-4 == pytest.approx([1.4936, 0.7542], rel=2e-3)
    assert result["oscillator_caveat"].tolist() == ["", "", "near-bifurcation", "no-period"]
    assert np.isnan(figures[3]).all()
    assert any("At 1 of the points (near-bifurcation)" in each for each in result.warnings)
    labels = " ".join(axes.get_ylabel() for axes in result.plot().axes)
    assert [unit for unit in ("(Hz)", "(MHz/V)", "(dBm)") if unit not in labels] == []


def test_the_stable_orbits_of_a_continuation_have_them():
    result = slsim.iv_sweep(DEVICE, {"sweep.oscillator": True, "sweep.stop_V": 1.1, "superlattice.area_um2": 1e4})
    stable = result["orbit_stable"]
    assert np.isfinite(result["orbit_linewidth"]).tolist() == stable.tolist()
    assert "unsolved" not in result["orbit_oscillator_caveat"]
    at_one_volt = np.interp(1.0, result["orbit_voltage"][stable], result["orbit_linewidth"][stable])
    assert at_one_volt == pytest.approx(CHECK_VALUES[1.0][0], rel=0.01)
    assert result.plot(panels=["tuning"]).axes[0].lines


@pytest.mark.parametrize("case", CASES)
def test_the_tuning_is_a_difference_of_frequencies(case):
    result = settled(case)
    voltages = result.config.transient.voltage_V + np.array([-2e-3, 2e-3])
    low, high = (again(result, {"transient.voltage_V": each}).summary["frequency_MHz"] for each in voltages)
    assert result.summary["tuning_MHz_V"] == pytest.approx((high - low) / 4e-3, rel=2e-3)


@pytest.mark.parametrize("case", CASES)
def test_the_linewidth_and_the_power_are_those_of_dense_matrices(case):
    result, phases = settled(case), 400
    period, sign = result.summary["period_ns"], int(np.sign(result.config.transient.voltage_V))
    cycle = again(result, {"transient.duration_ns": period, "transient.samples": phases + 1, "transient.until": "end"})
    setup, model = set_up(result.config), model_of(result.config, sign, 1e-6)
    drive, states = transient_drive(setup, result.config.transient), model.state(cycle["field"] * units.KV_PER_CM)
    rate, step = rate_function(started(model.equations, drive, 1e-6, states[0])), 1e-6 * np.eye(states.shape[1])
    middles = (states[:-1] + states[1:]) / 2
    maps = [expm(np.array([rate(0, x + h) - rate(0, x - h) for h in step]) / 2e-6 * period / phases) for x in middles]
    gradient, terms = rate(0, states[0]), []
    for _ in range(6):
        for x, transposed in zip(states[-2::-1], maps[::-1], strict=True):
            gradient = transposed @ gradient
            gradient /= gradient @ rate(0, x)
            terms.append((x, gradient))
    variances = []
    for x, gradient in terms[-phases:]:
        weights, (_, by_rate, by_current) = model.voltage_and_gradient(x)[1], drive.circuit
        shares = by_rate * weights / (by_current + by_rate * weights.sum()) if by_current else weights / weights.sum()
        arrays = x.copy(), *np.zeros((3, 4 * x.size))
        entry = model_library(setup, noisy=True)["noisy_currents"]
        entry(model.device, model.equations.tables, *(each.ctypes.data for each in arrays))
        variances.append((gradient.sum() * shares - gradient) ** 2 @ arrays[3][: x.size] / setup.area)
    assert result.summary["linewidth_Hz"] == pytest.approx(1e9 * math.tau * np.mean(variances) / period**2, rel=0.01)
    if ohms := result.config.circuit.series_resistance_ohm:
        amperes = 2 * abs(np.fft.rfft(cycle["current"][:-1])[1]) / phases
        assert result.summary["power_dBm"] == pytest.approx(10 * math.log10(amperes**2 * ohms / 2e-3), abs=0.01)


@pytest.mark.parametrize(
    "case",
    [
        "held voltage",
        *(pytest.param(each, marks=pytest.mark.slow) for each in ("resistor and capacitance", "microscopic")),
    ],
)
def test_a_sine_locks_within_the_locking_range_and_not_beyond(case):
    result, amplitude = settled(case), 2e-3
    width = amplitude * result.summary["locking_range_MHz_V"]
    for share, locks in ((-0.9, True), (1.1, False)):
        frequency = result.summary["frequency_MHz"] + share * width / 2
        cycles = round(8 * frequency / width)
        sine = {"ac_amplitude_V": amplitude, "ac_frequency_MHz": frequency, "duration_ns": 1e3 * cycles / frequency}
        driven = again(result, {"transient": sine | {"until": "end", "samples": cycles + 1}})
        assert (np.ptp(driven["current_density"][cycles // 3 :]) < 0.3) == locks


def test_the_errors_of_a_long_lattice_do_not_add_up():
    long = {"superlattice": {"wells": 200, "doping_cm2": 1e10}, "transient": {"voltage_V": 6.0, "until": "settled"}}
    result = slsim.transient(DEVICE, ON | long | {"transient.samples": 2})
    low, high = (again(result, {"transient.voltage_V": each}).summary["frequency_MHz"] for each in (5.95, 6.05))
    assert result.summary["tuning_MHz_V"] == pytest.approx((high - low) / 0.1, rel=3e-3)


def test_an_orbit_that_does_not_fit_on_the_tape_gives_the_same(monkeypatch):
    monkeypatch.setattr(timing, "TAPE_BYTES", 30_000)
    monkeypatch.setattr(timing, "NODES_AT_ONCE", 4)
    monkeypatch.setattr(timing, "_memory", timing._memory.__wrapped__)
    summary = slsim.transient(DEVICE, ON | {"transient.duration_ns": 300}).summary
    assert [summary[key] for key in KEYS] == pytest.approx(CHECK_VALUES[1.0], rel=2e-3)


@pytest.mark.parametrize(
    ("changes", "caveat", "words"),
    [
        ({"transient.voltage_V": 0.3}, "no-period", "no periodic orbit"),
        ({"transient.ac_amplitude_V": 0.05, "transient.ac_frequency_MHz": 48}, "sine", "sine fixes the timing"),
        ({"noise.shot": True, "transient.duration_ns": 20}, "noise", "Turn [noise] off"),
    ],
)
def test_without_a_free_orbit_the_figures_are_null_with_the_reason(changes, caveat, words):
    result = slsim.transient(DEVICE, ON | {"transient.duration_ns": 500} | changes)
    assert [result.summary[key] for key in (*KEYS, "oscillator_caveat")] == [None, None, None, caveat]
    assert any(words in each for each in result.warnings)


def test_a_line_that_is_not_narrow_says_so():
    result = slsim.transient(DEVICE, ON | {"transient.duration_ns": 300, "superlattice.area_um2": 0.5})
    assert result.summary["linewidth_Hz"] == pytest.approx(2e4 * CHECK_VALUES[1.0][0], rel=2e-3)
    assert result.summary["oscillator_caveat"] == "broad-line"


def test_the_phase_noise_in_the_manual():
    width = settled("held voltage").summary["linewidth_Hz"]
    page = (CONFIGS.parent / "docs" / "oscillator.md").read_text(encoding="utf-8")
    assert f"linewidth of {width:.1f} Hz" in page
    assert f"−{-10 * math.log10(width / (math.tau * 1e10)):.1f} dBc/Hz at 100 kHz" in page
