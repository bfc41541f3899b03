"""Locking, tori and chaos. The expected values are those of a separate implementation."""

import numpy as np
import pytest

import slsim
from tests.solvers.solver_tools import layered, transient


def driven(frequency, amplitude, duration, name="13.3-2.7", **changes):
    drive = {"transient__ac_frequency_MHz": frequency, "transient__ac_amplitude_V": amplitude}
    return transient(name, **drive, **{"transient__duration_ns": duration, "transient__samples": 2} | changes)


def currents(summary):
    return [summary[f"current_{name}_A_cm2"] for name in ("mean", "min", "max")]


@pytest.mark.parametrize(
    ("frequency", "amplitude", "winding", "cycles", "exponent", "within"),
    [(67, 0.04, 3 / 5, 5, -0.009, 0.001), (67, 0.08, 1 / 2, 2, -0.03169, 2e-5), (108, 0.32, 1 / 3, 3, -0.035, 0.004)],
)
def test_locking(frequency, amplitude, winding, cycles, exponent, within):
    result = driven(frequency, amplitude, 1e5, transient__lyapunov=True, transient__until="settled")
    summary = result.summary
    assert (summary["state"], summary["motion"], summary["period_multiplicity"]) == ("periodic", "periodic", cycles)
    assert summary["frequency_MHz"] == pytest.approx(frequency / cycles, rel=1e-9)
    assert summary["winding_number"] == winding
    assert summary["lyapunov_per_ns"] == pytest.approx(exponent, abs=within)
    assert len(np.unique(result["section_current"].round(2))) == cycles
    assert result["time"][-1] < 2e4


@pytest.mark.parametrize(("frequency", "amplitude", "winding"), [(40.4, 0.026, 1), (20, 0.05, 2), (83, 0.1, 1 / 2)])
def test_the_winding_number_near_a_simple_ratio_to_the_free_frequency(frequency, amplitude, winding):
    assert driven(frequency, amplitude, 2000).summary["winding_number"] == winding


@pytest.mark.parametrize("until", ["end", "settled"])
def test_a_dying_oscillation_under_a_fast_sine_is_no_torus(until):
    """Without the sine this device comes to rest. 256 cycles of the sine are about one of its own."""
    tables = layered(40, 13.0, 2.8, 2.4e10, 7.5, 0.0) | {"contacts": {"doping_cm3": 2e18}}
    run = {"voltage_V": 1.1, "duration_ns": 300 if until == "end" else 5000, "samples": 2, "until": until}
    summary = slsim.transient(tables | {"transient": run | {"ac_amplitude_V": 0.002, "ac_frequency_MHz": 1e4}}).summary
    assert (summary["motion"], summary["winding_number"]) == ("periodic", 0)


def test_a_run_that_cannot_settle_at_a_loose_tolerance_names_it():
    for rtol in (1e-3, 1e-6):
        summary = transient("13.3-2.7", transient__duration_ns=5, solver__rtol=rtol).summary
        assert ("solver.rtol" in summary["motion_unknown_because"]) == (rtol > 1e-6)


def test_a_loose_tolerance_does_not_spoil_a_period():
    summary = transient("13.3-2.7", solver__rtol=1e-3).summary
    assert (summary["state"], summary["period_ns"]) == ("periodic", pytest.approx(24.115, rel=1e-3))


def test_a_device_that_only_follows_the_sine_has_no_cycles_of_its_own():
    assert driven(50, 0.05, 400, transient__voltage_V=0.5).summary["winding_number"] == 0


def test_a_torus():
    result = driven(67, 0.01, 3000, transient__lyapunov=True)
    summary = result.summary
    assert (summary["state"], summary["motion"], summary["frequency_MHz"]) == ("aperiodic", "quasi-periodic", None)
    assert summary["winding_number"] == pytest.approx(0.616, abs=0.003)
    assert abs(summary["lyapunov_per_ns"]) < min(summary["lyapunov_error_per_ns"], 1e-4)


def test_chaos():
    summary = driven(67, 0.036, 30000, transient__lyapunov=True).summary
    assert (summary["state"], summary["motion"]) == ("aperiodic", "chaotic")
    assert summary["lyapunov_per_ns"] == pytest.approx(0.0074, abs=0.0008 + 2 * summary["lyapunov_error_per_ns"])
    assert summary["lyapunov_error_per_ns"] < 0.0008
    assert summary["chaos_seen_ns"] * summary["lyapunov_per_ns"] > 5
    other = driven(67, 0.036, 2000).summary
    errors = [each["current_mean_error_A_cm2"] for each in (summary, other)]
    assert abs(currents(summary)[0] - currents(other)[0]) < 4 * np.hypot(*errors) < 0.05


def test_a_close_return_on_a_torus_is_no_period():
    layers = {"wells": 46, "well_width_nm": 13.0, "barrier_width_nm": 2.8, "doping_cm2": 1.7e10, "broadening_meV": 8.5}
    changes = {f"superlattice__{key}": value for key, value in layers.items()}
    summary = driven(85, 0.32, 8000, transient__voltage_V=1.4, transient__lyapunov=True, **changes).summary
    assert (summary["state"], summary["motion"]) == ("aperiodic", "quasi-periodic")


def test_slow_locking_is_no_torus():
    """Inside the tongue of 1/2, a very weak sine takes hundreds of cycles to pull the phase in."""
    short, long = (driven(2 * 41.468, 0.001, duration).summary for duration in (1000, 12000))
    assert (long["state"], long["winding_number"]) == ("periodic", 1 / 2)
    assert short["state"] == "unsettled"
    assert short["motion"] in ("periodic", "unknown")


@pytest.mark.parametrize("duration", [600, 612])
@pytest.mark.slow
def test_a_fast_sine_does_not_hide_the_slow_motion(duration):
    result = driven(10000, 0.001, duration)
    assert currents(result.summary) == pytest.approx([6.150, 4.834, 7.422], rel=3e-4)
    frequencies, power = result["spectrum_frequency"], result["power_spectrum"]
    for line, near in ((41.468, frequencies < 60), (10000, frequencies > 9970)):
        assert np.average(frequencies[near], weights=power[near]) == pytest.approx(line, rel=0.02)


@pytest.mark.parametrize("duration", [2400, 2600])
@pytest.mark.slow
def test_a_dipole_under_a_fast_sine_keeps_its_mean(duration):
    assert currents(driven(300, 1e-4, duration, "9-4-dipole").summary)[0] == pytest.approx(4.917, rel=3e-4)


def test_asking_for_more_output_changes_no_other_number():
    """During chaos, the least difference in a step would show."""
    plain = driven(67, 0.04, 900, transient__samples=4)
    more = driven(67, 0.04, 900, transient__samples=301, transient__lyapunov=True, transient__lyapunov_count=2)
    assert np.array_equal(plain["field"], more["field"][::100])
    assert plain.summary == {key: value for key, value in more.summary.items() if "lyapunov" not in key}


@pytest.mark.parametrize(("voltage", "phase", "frequency"), [(1.5, 0, 100), (1.5, 90, 100), (0.0, 0, 50)])
def test_the_section_is_the_trace_at_the_phase_zero(voltage, phase, frequency):
    period, changes = 1e3 / frequency, {"transient__voltage_V": voltage, "transient__ac_phase_deg": phase}
    result = driven(frequency, 0.3, 30.5 * period, transient__samples=123, **changes)
    count, strobed = len(result["section_field"]), slice(4 - phase // 90, None, 4)
    assert count >= 3
    np.testing.assert_allclose(result["section_field"], result["field"][strobed][-count:], atol=1e-4 + (voltage == 0))
    if voltage:  # without a bias, the polarity changes at that very moment
        np.testing.assert_allclose(result["section_current"], result["current_density"][strobed][-count:], rtol=1e-6)
    else:
        assert result.summary["period_multiplicity"] == 1


def test_a_torus_that_locks_only_at_a_rough_tolerance_has_no_period():
    """It comes back closely after 263 cycles of the sine, and stays quasi-periodic for 200 µs."""
    sine = {"transient__ac_frequency_MHz": 108.4, "transient__ac_amplitude_V": 0.0689, "transient__samples": 2}
    result = transient("13.3-2.7", transient__duration_ns=4000, transient__until="settled", **sine)
    assert result.summary["motion"] == "quasi-periodic"
