"""Values from a separate implementation of the same equations, through the command line."""

import csv
from pathlib import Path

import numpy as np
import pytest

import slsim

SEVEN_FOUR = (
    "superlattice.well_width_nm=7",
    "superlattice.doping_cm2=6e10",
    "superlattice.temperature_K=300",
    "materials.barrier=Al0.45Ga0.55As",
)
UNEQUAL = (
    *(
        "9-4",
        "superlattice.wells=8",
        "superlattice.temperature_K=30",
        "contacts.kind=ohmic",
        "contacts.conductivity_S_m=0.5",
    ),
    *(
        "layers.well_width_nm.4=9.6",
        "layers.well_width_nm.6=8.7",
        "layers.barrier_width_nm.4=4.1",
        "layers.barrier_width_nm.5=3.9",
    ),
    *("layers.doping_cm2.3=1.2e11", "layers.doping_cm2.7=1.8e11"),
)
DEVICES = {
    "9-4": ("9-4",),
    "13.3-2.7": ("13.3-2.7",),
    "9-4 contacts 2e17": ("9-4", "contacts.doping_cm3=2e17"),
    "9-4 at 77 K": ("9-4", "superlattice.temperature_K=77"),
    "9-4 barrier_mass 0.15": ("9-4", "materials.barrier_mass=0.15"),
    "9-4-real": ("9-4-real",),
    "7-4-real": ("9-4-real", *SEVEN_FOUR),
}
COLUMNS = {
    "drift_velocity": "cm_s",
    "diffusivity": "cm2_s",
    "emitter_current": "A_cm2",
    "emitter_backward_velocity": "cm_s",
    "collector_velocity": "cm_s",
}
MICROSCOPIC = "model.kind=microscopic"


@pytest.fixture
def run(cli):
    def summary_and_result(command, example, *settings):
        options = [word for setting in settings for word in ("--set", setting)]
        summary = cli(command, f"{example}.toml", "--json", "-o", "out.h5", *options).json
        return summary, slsim.load_result("out.h5")

    return summary_and_result


@pytest.mark.parametrize("device", DEVICES)
def test_coefficients(run, device):
    with Path(__file__).with_name("check_coefficients.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["device"] == device]
    _, result = run("coeffs", *DEVICES[device], "coeffs.start_kV_cm=-20", "coeffs.stop_kV_cm=160", "coeffs.points=181")
    points = [result["field"].tolist().index(float(row["field_kV_cm"])) for row in rows]
    assert len(points) == 10
    for name, unit in COLUMNS.items():
        expected = np.array([float(row[f"{name}_{unit}"]) for row in rows])
        np.testing.assert_allclose(result[name][points], expected, rtol=0, atol=1e-6 * expected.max(), err_msg=name)


@pytest.mark.parametrize(
    ("device", "levels", "potential"),
    [
        ("9-4", [50.70083, 201.16580, 445.24092], 54.23022),
        ("9-4 at 77 K", [50.70083, 201.16580, 445.24092], 49.73157),
        ("13.3-2.7", [25.57190, 102.00659, 228.36322], 15.71695),
    ],
)
def test_levels_and_chemical_potential(run, device, levels, potential):
    summary, result = run("coeffs", *DEVICES[device])
    assert summary["levels_meV"] == result["subband_energy"].tolist() == pytest.approx(levels, abs=1e-5)
    assert summary["chemical_potential_meV"] == pytest.approx(potential, abs=1e-5)
    doping = result.config.superlattice.doping_cm2
    assert np.interp(doping, result["sheet_density"], result["chemical_potential"]) == pytest.approx(
        potential, abs=1e-5
    )


@pytest.mark.parametrize(
    ("doping_cm3", "currents"), [(2e18, [15792.97, 17337.85]), (5e17, [2252.905, 2829.851]), (1e17, [373.123, 564.893])]
)
def test_the_emitter_current_of_warm_contacts(run, doping_cm3, currents):
    fields = ("coeffs.start_kV_cm=2", "coeffs.stop_kV_cm=7", "coeffs.points=2")
    _, result = run("coeffs", *DEVICES["7-4-real"], f"contacts.doping_cm3={doping_cm3}", *fields)
    assert result["emitter_current"] == pytest.approx(currents, rel=2e-6)


def test_the_first_peak(run):
    peak = run("coeffs", "9-4")[0]["peaks"][0]
    assert peak["field_kV_cm"] == pytest.approx(4.746, abs=5e-4)
    assert peak["velocity_cm_s"] == pytest.approx(1702.83, abs=5e-3)
    assert peak["current_A_cm2"] == pytest.approx(31.480, abs=5e-4)


@pytest.mark.parametrize(
    ("device", "voltage", "duration", "current"),
    [
        (("9-4",), 0, 600, 5.53576),
        (("9-4",), 1.5, 600, 4.60063),
        (("9-4", "contacts.doping_cm3=2e17"), 1.0, 1500, 4.31730),
        (("9-4", MICROSCOPIC, "superlattice.wells=10"), 0.05, 100, 22.0148),
        (("9-4", MICROSCOPIC, "superlattice.wells=10"), 0.4, 300, 4.74410),
        (("13.3-2.7", MICROSCOPIC), 5.5, 100, 27.2798),
    ],
)
def test_stationary_states(run, device, voltage, duration, current):
    drive = (f"transient.voltage_V={voltage}", f"transient.duration_ns={duration}", "transient.samples=11")
    summary, result = run("transient", *device, *drive)
    assert (summary["state"], summary["wave"]) == ("stationary", "none")
    assert [summary["current_mean_A_cm2"], result["current_density"][-1]] == pytest.approx([current] * 2, rel=1e-4)


def test_the_domain_wall_of_9_4_hops_for_about_150_ns(run):
    _, result = run("transient", "9-4")
    moving = np.abs(result["current_density"] / 4.60063 - 1) > 0.05
    assert 100 < result["time"][moving][-1] < 200


def test_a_single_dipole_with_regular_spikes_is_not_periodic(run):
    drive = ("transient.voltage_V=1.0", "transient.duration_ns=350")
    summary, result = run("transient", *DEVICES["9-4 contacts 2e17"], *drive)
    current = result["current_density"][result["time"] > 100]
    spikes = np.flatnonzero((current[1:-1] > current[:-2]) & (current[1:-1] > current[2:]))
    assert spikes.size > 10
    assert summary["state"] == "unsettled"


@pytest.mark.parametrize(
    ("device", "duration", "wave", "expected"),
    [
        (("13.3-2.7",), 600, "monopole", {"period_ns": 24.115, "min": 5.6906, "max": 6.5665, "mean": 6.1502}),
        (("9-4-dipole",), 4000, "dipole", {"period_ns": 397.88, "min": 2.8985, "max": 9.118}),
        (("13.3-2.7", MICROSCOPIC), 400, "monopole", {"period_ns": 15.438, "min": 5.616, "max": 7.108}),
    ],
)
def test_oscillations(run, device, duration, wave, expected):
    drive = ("transient.voltage_V=1.5", f"transient.duration_ns={duration}", "transient.samples=11")
    summary, _ = run("transient", *device, *drive)
    assert (summary["state"], summary["wave"]) == ("periodic", wave)
    found = {name: summary.get(name) or summary[f"current_{name}_A_cm2"] for name in expected}
    assert found == pytest.approx(expected, rel=1e-3)
    assert summary["frequency_MHz"] == pytest.approx(1e3 / expected["period_ns"], rel=1e-3)


def test_the_microscopic_equilibrium(run):
    _, result = run("transient", "9-4", MICROSCOPIC, "superlattice.wells=10", "transient.voltage_V=0")
    assert result["current_density"][-1] == pytest.approx(0, abs=1e-5)
    assert result["density"][-1, [0, -1]] == pytest.approx([2.77182e11, 2.57899e11], rel=1e-5)


@pytest.mark.parametrize(
    ("device", "bands", "levels", "potential", "widths", "peaks"),
    [
        (
            "9-4-real",
            [0.06699715, 0.14999800, 1.5189353, 3.0989586, 1.0500233],
            [47.04018, 176.31629, 362.87602],
            50.69491,
            [0.08322276, 0.3212357, 0.7860172],
            [(4.919, 2.19633), (101.852, 12.73988), (245.347, 30.33875)],
        ),
        (
            "7-4-real",
            [0.06274279, 0.09960149, 1.4224821, 2.0192627, 0.3582806],
            [58.21393, 210.50370],
            -4.652776,
            [4.369837, 20.17807],
            [(7.294, 616.289), (138.928, 19672.43)],
        ),
    ],
)
def test_two_band_layers(run, device, bands, levels, potential, widths, peaks):
    summary, _ = run("coeffs", *DEVICES[device], f"coeffs.stop_kV_cm={peaks[-1][0] + 20}", "coeffs.points=2")
    names = ("well_mass", "barrier_mass", "well_gap_eV", "barrier_gap_eV", "barrier_height_eV")
    assert [summary["materials"][name] for name in names] == pytest.approx(bands, rel=1e-6)
    assert summary["levels_meV"] == pytest.approx(levels, rel=1e-6)
    assert summary["chemical_potential_meV"] == pytest.approx(potential, rel=1e-6)
    assert summary["miniband_widths_meV"] == pytest.approx(widths, rel=1e-6)
    assert [peak["field_kV_cm"] for peak in summary["peaks"]] == pytest.approx([at for at, _ in peaks], abs=6e-4)
    assert [peak["current_A_cm2"] for peak in summary["peaks"]] == pytest.approx([top for _, top in peaks], rel=1e-5)


@pytest.mark.parametrize(
    ("layers", "form", "splitting", "levels"),
    [
        ((9, 4, "AlAs", 5), "two-band", 0.0416, [47.04, 176.32, 362.88]),
        ((9, 4, "AlAs", 5), "bardeen", 0.0116, [44.90, 181.43, 412.89]),
        ((13.3, 2.7, "AlAs", 5), "two-band", 0.130, [24.31, 93.64, 199.28]),
        ((13.3, 2.7, "AlAs", 5), "bardeen", 0.0563, [23.39, 93.95, 212.63]),
        ((5, 3, "AlAs", 77), "two-band", 0.833, [116.27, 409.83, 784.66]),
        ((5, 3, "AlAs", 77), "bardeen", 0.354, [109.83, 451.53, 993.15]),
        ((7, 4, "Al0.45Ga0.55As", 300), "two-band", 2.18, [58.21, 210.50]),
        ((7, 4, "Al0.45Ga0.55As", 300), "bardeen", 1.49, [54.57, 214.73]),
    ],
)
def test_the_figures_that_the_manual_sets_beside_erwinjr2(run, layers, form, splitting, levels):
    keys = (
        "superlattice.well_width_nm",
        "superlattice.barrier_width_nm",
        "materials.barrier",
        "superlattice.temperature_K",
    )
    settings = [f"{key}={value}" for key, value in zip(keys, layers, strict=True)]
    summary, _ = run("coeffs", "9-4-real", *settings, f"model.tunneling={form}", "coeffs.points=2")
    assert float(f"{summary['miniband_widths_meV'][0] / 2:.3g}") == splitting
    assert summary["levels_meV"] == pytest.approx(levels, abs=5e-3)


@pytest.mark.parametrize("kind", ["drift-diffusion", "local-field"])
def test_unequal_layers_at_the_start(run, kind):
    drive = ("transient.voltage_V=0.5", "transient.duration_ns=0.01", "transient.samples=2")
    _, result = run("transient", *UNEQUAL, f"model.kind={kind}", *drive)
    assert result["well_subband_energy"][[3, 5], 0] == pytest.approx([45.38909, 53.71237], rel=1e-6)
    assert result["field"][0] == pytest.approx([47.94966] * 9, rel=1e-6)
    assert result["current_density"][0] == pytest.approx(31.22257, rel=1e-6)
    assert result["well_width"].tolist() == [9, 9, 9, 9.6, 9, 8.7, 9, 9]
    assert result["barrier_width"].tolist() == [4, 4, 4, 4, 4.1, 3.9, 4, 4, 4]
    assert result["doping"].tolist() == [1.5e11, 1.5e11, 1.2e11, 1.5e11, 1.5e11, 1.5e11, 1.8e11, 1.5e11]


@pytest.mark.parametrize(
    ("kind", "voltage", "current", "fields"),
    [
        (
            "drift-diffusion",
            0,
            -0.192306,
            [-0.03846, -0.20304, -1.35381, -1.66244, 2.86216, 1.94096, -0.53622, -1.02966, -0.03686],
        ),
        (
            "drift-diffusion",
            0.02,
            13.38683,
            [2.67737, 1.56582, 0.43231, 1.07661, 4.90296, 3.27903, 1.11052, 0.46036, 2.46189],
        ),
        (
            "local-field",
            0.02,
            13.04288,
            [2.60858, 1.54580, 0.59294, 1.30610, 4.50088, 3.13715, 1.16561, 0.62711, 2.41903],
        ),
    ],
)
def test_stationary_states_of_unequal_layers(run, kind, voltage, current, fields):
    summary, result = run(
        "transient", *UNEQUAL, f"model.kind={kind}", f"transient.voltage_V={voltage}", "transient.samples=2"
    )
    assert (summary["state"], summary["wave"]) == ("stationary", "none")
    assert summary["current_mean_A_cm2"] == pytest.approx(current, rel=1e-5)
    assert result["field"][-1] == pytest.approx(fields, abs=2e-5)
    assert any("current at 0 V" in warning for warning in result.warnings) == (voltage == 0)
    assert np.isnan([result["accumulation_front"][-1], result["depletion_front"][-1]]).all()
