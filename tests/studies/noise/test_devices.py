"""Noise in superlattices: check values, the classic limits, and the limit of no noise."""

import numpy as np
import pytest
from scipy.constants import Boltzmann, elementary_charge

import slsim
from slsim.physics import units
from slsim.physics.build import build_device
from tests.studies.noise.noise_tools import EIGHT_WELLS, deviation, evaluated, linear_theory, noisy

# From a separate implementation's linearised equations: A/cm², the Fano factor, and the fields' deviations in V/cm.
CHECK_VALUES = {
    0.03: (20.0470, 0.4856, [33.89, 18.80, 19.74, 20.00, 20.05, 20.06, 20.11, 21.07, 29.73]),
    0.5: (4.32929, 0.7611, [29.08, 18.40, 18.20, 20.70, 56.03, 30.69, 28.67, 26.85, 30.84]),
}
AREA_CM2 = 1e-6
OHMIC = {"contacts.kind": "ohmic", "contacts.conductivity_S_m": 0.5}
HUGE = {"noise.shot": True, "superlattice.area_um2": 1e10}


@pytest.mark.parametrize("voltage", CHECK_VALUES)
def test_check_values_through_the_command_line(cli, voltage):
    current, fano, deviations = CHECK_VALUES[voltage]
    changes = EIGHT_WELLS | {"transient.voltage_V": voltage}
    # The laws' intensities give them to every digit,
    _, spectrum, linear_deviations = linear_theory(changes)
    assert spectrum(0.0) * AREA_CM2 / (2 * elementary_charge * current) == pytest.approx(fano, abs=1e-4)
    assert linear_deviations == pytest.approx(deviations, abs=0.01)

    # and a run gives them within its errors. This one is so long that its record is coarse.
    settings = changes | {"noise.shot": "true", "transient.duration_ns": 20_000, "transient.samples": 5001}
    arguments = [f"--set={key}={value}" for key, value in settings.items()]
    summary = cli("transient", "9-4.toml", *arguments, "-o", "out.h5", "--json").json
    result = slsim.load_result("out.h5")
    assert (summary["state"], summary["motion"], summary["wave"]) == ("aperiodic", "noisy", "none")
    assert (summary["spike_count"], summary["spike_interval_cv"], result.warnings) == (0, None, ())
    assert summary["current_mean_A_cm2"] == pytest.approx(current, rel=2e-4)
    assert abs(deviation(summary, "fano_factor", fano)) < 3
    assert summary["fano_factor_error"] < 0.15 * fano
    assert 1e3 * result["field"][100:].std(axis=0) == pytest.approx(deviations, rel=0.05)

    frequencies, density = result["spectrum_frequency"], result["current_spectral_density"]
    misses = (density - spectrum(frequencies)) / result["current_spectral_density_error"]
    misses = misses[frequencies < summary["variance_bandwidth_MHz"] / 4][130:]  # bands of 20 frequencies and more
    assert abs(misses.mean()) < 0.5
    assert misses.std() < 1.3
    assert np.trapezoid(density, 1e6 * frequencies) == pytest.approx(summary["current_variance_A2_cm4"], rel=0.03)


def test_johnson_nyquist_noise_in_equilibrium():
    """S = 4kT G, with the conductance G from two runs without noise."""
    device = EIGHT_WELLS | {"superlattice.wells": 3, "superlattice.temperature_K": 40, "model.kind": "microscopic"}
    quiet = device | {"noise.shot": False, "transient.samples": 2}
    low, high = (noisy("9-4", quiet, {"transient.voltage_V": v}).summary["current_mean_A_cm2"] for v in (0, 1e-6))
    expected = 4 * Boltzmann * 40 * (high - low) / 1e-6 / AREA_CM2
    device |= {"transient.voltage_V": 0.0, "transient.duration_ns": 500, "transient.samples": 2, "solver.rtol": 1e-4}
    assert linear_theory(device | {"solver.rtol": 1e-6})[1](0.0) == pytest.approx(expected, rel=1e-3)
    summary = noisy("9-4", device).summary
    assert abs(deviation(summary, "current_low_frequency_noise", expected, "_A2_cm4_Hz")) < 3
    assert summary["current_low_frequency_noise_error_A2_cm4_Hz"] < 0.25 * expected
    assert abs(deviation(summary, "current_mean", 0.0, "_A_cm2")) < 3
    assert summary["fano_factor"] is None


def test_full_shot_noise_where_one_barrier_limits_the_current():
    changes = {
        "model.kind": "drift",
        "layers.barrier_width_nm.3": 6.5,
        "transient.voltage_V": 0.003,
        "solver.rtol": 1e-4,
    }
    result = noisy("9-4", EIGHT_WELLS, OHMIC, changes, {"transient.duration_ns": 16_000, "transient.samples": 401})
    assert abs(deviation(result.summary, "fano_factor", 1.0)) < 3
    assert result.summary["fano_factor_error"] < 0.1
    # The electrons that the stored samples count are as many as their variance, as in a Poisson process.
    electrons = result["current"][20:] * 40e-9 / elementary_charge
    assert electrons.var() / electrons.mean() == pytest.approx(1, abs=0.22)


@pytest.mark.parametrize("field", [0.0, 1e-4, 0.02, 3.0, -3.0, 60.0])
def test_narrow_lines_and_ohmic_contacts_have_thermal_intensities(field):
    """Between neutral wells Δμ = eFl, and R = J coth(eFl/2kT)."""
    device = EIGHT_WELLS | OHMIC | {"model.kind": "narrow-line", "superlattice.temperature_K": 77}
    nearby = field or 1e-5
    model, currents, _ = evaluated(device, nearby)
    drop = nearby * 1e5 * model.device.period * 1e-9 * elementary_charge
    expected = currents / np.tanh(drop / (2 * Boltzmann * 77)) / model.device.permittivity / 1e8
    assert evaluated(device, field)[2].intensities == pytest.approx(expected, rel=1e-3)


def test_a_huge_area_gives_the_oscillation_without_noise():
    result = noisy("13.3-2.7", HUGE)
    summary = result.summary
    assert (summary["wave"], result.warnings) == ("monopole", ())
    assert summary["spike_interval_mean_ns"] == pytest.approx(24.115, rel=2e-4)
    assert summary["spike_interval_cv"] < 1e-3
    assert summary["current_mean_A_cm2"] == pytest.approx(6.1502, rel=1e-4)


@pytest.mark.parametrize(
    "drive",
    [
        {"transient.voltage_V": 0.02, "transient.ac_amplitude_V": 0.2, "transient.ac_frequency_MHz": 130},
        {"transient.voltage_V": -0.3, "circuit.series_resistance_ohm": 1e-4},
        {"transient.current_A_cm2": -12.0},
        {"transient.waveform_ns_V": [[0, 0.1], [7.03, -0.2], [11.03, -0.2], [11.03, 0.05]]},
    ],
    ids=["sine through zero", "resistor", "fixed current", "waveform"],
)
def test_a_huge_area_gives_the_trace_without_noise(drive):
    run = {"superlattice.wells": 6, "layers.doping_cm2.2": 1.2e11, "transient.duration_ns": 30, "transient.samples": 61}
    loud = noisy("9-4", HUGE, run, drive)
    quiet = noisy("9-4", HUGE, run, drive, {"noise.shot": False, "transient.samples": 30_001})
    assert loud["field"] == pytest.approx(quiet["field"][::500], abs=3e-3 * np.abs(quiet["field"]).max())
    assert loud["voltage"] == pytest.approx(quiet["voltage"][::500], abs=1e-5)
    # Where the source steps or passes 0 V, the samples miss a pulse. Its charge is ε̄ times the jump of the fields.
    jumps = (np.abs(np.diff(quiet["voltage"])) > 0.01) | (np.diff(np.sign(quiet["voltage"])) != 0)
    charges = build_device(quiet.config).permittivity * np.diff(quiet["field"][:, 3]) * units.KV_PER_CM
    pulses = jumps * charges / np.diff(quiet["time"]) / units.A_PER_CM2
    means = (pulses + (quiet["current_density"][1:] + quiet["current_density"][:-1]) / 2).reshape(60, -1).mean(axis=1)
    assert loud["current_density"] == pytest.approx(
        [quiet["current_density"][0], *means], abs=0.01 * np.abs(means).max()
    )


def test_a_fixed_current_gives_the_noise_of_the_voltage():
    """The same linear device seen the other way: S_V = S_I (dV/dI)²."""
    run = EIGHT_WELLS | {"transient.duration_ns": 2000, "transient.samples": 3}
    (current, spectrum, _), (more, _, _) = (linear_theory(run | {"transient.voltage_V": v}) for v in (0.03, 0.03001))
    result = noisy("9-4", run, {"transient.current_A_cm2": current})
    expected = spectrum(0.0) * (1e-5 / (more - current)) ** 2
    assert abs(deviation(result.summary, "voltage_low_frequency_noise", expected, "_V2_Hz")) < 3
    assert result.summary["voltage_mean_V"] == pytest.approx(0.03, rel=1e-3)
    assert result["current_density"] == pytest.approx(current, rel=1e-14)
    assert result.variables["voltage_spectral_density"].units == "V²/Hz"


def test_the_example_rests_until_noise_makes_it_spike():
    assert noisy("coherence-resonance", {"noise.voltage_rms_V": 0}).summary["state"] == "stationary"
    run = {"transient.duration_ns": 8000, "solver.rtol": 1e-5}
    weak, strong = (noisy("coherence-resonance", run, {"noise.voltage_rms_V": rms}) for rms in (0.006, 0.045))
    assert (weak.summary["spike_count"], weak.summary["spike_interval_mean_ns"], weak.summary["wave"]) == (
        0,
        None,
        "none",
    )
    assert strong["voltage"].std() == pytest.approx(0.045, rel=0.05)
    assert strong.summary["wave"] == "dipole"
    # Each spike is a dipole, whose depletion front enters at the emitter.
    is_inside = ((strong["depletion_front"] > 8) & (strong["depletion_front"] < 14)).any(axis=1)
    times = strong["time"][is_inside & (strong["time"] > strong.summary["statistics_from_ns"])]
    assert strong.summary["spike_count"] == pytest.approx(1 + (np.diff(times) > 60).sum(), abs=2)
    assert strong.summary["spike_interval_cv"] < 0.35


def test_a_tiny_device_is_warned_of_and_keeps_its_densities_and_its_bias():
    changes = {"superlattice.area_um2": 1e-3, "transient.voltage_V": -0.5, "transient.duration_ns": 50}
    result = noisy("9-4", EIGHT_WELLS, changes, {"layers.doping_cm2.2": 5e10})
    assert "a well holds only 0.5 electrons" in result.warnings[0]
    assert 0 <= result["density"].min() < 1e3
    periods = result["field"][:, :-1].sum(axis=1) * 13e-7 * 1e3
    assert periods == pytest.approx(-0.5, rel=1e-10)
