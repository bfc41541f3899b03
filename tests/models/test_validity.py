"""Each warning fires past its threshold and not before, and the examples raise none."""

import pytest

import slsim
from slsim.models.contacts.tunneling import ZERO_BIAS
from slsim.models.setup import set_up
from slsim.studies.checks.validity import validity_warnings
from tests.models.short_lattice import config

NAMED = {"model.tunneling": "published", "materials.well": "GaAs", "materials.barrier": "AlAs"}
WIDE = {"superlattice.well_width_nm": 15.0}
OHMIC = {"contacts.kind": "ohmic", "contacts.conductivity_S_m": 0.5}
DILUTE = {"superlattice.doping_cm2": 1e10, "materials.barrier_height_eV": 0.3}

# Words of the warning; the device; a key; a value just inside, and one just outside.
THRESHOLDS = [
    ("too transparent", {"superlattice.broadening_meV": 20.0}, "superlattice.barrier_width_nm", 1.56, 1.53),
    ("not weakly coupled", {"superlattice.barrier_width_nm": 2.0}, "superlattice.broadening_meV", 4.3, 4.2),
    # The X valley lies 149.2 meV above the first level, and 8.86 nm of field lie between the two.
    ("X valley", NAMED, "coeffs.stop_kV_cm", 168, 169),
    ("second subband", WIDE, "superlattice.temperature_K", 220, 245),
    ("second subband", WIDE | {"superlattice.subbands": 1}, "superlattice.temperature_K", 220, 245),
    ("second subband", WIDE | {"superlattice.temperature_K": 0}, "superlattice.doping_cm2", 1.4e12, 1.7e12),
    (
        "barrier's top",
        {"materials.barrier_height_eV": 0.25, "superlattice.barrier_width_nm": 4.5},
        "superlattice.temperature_K",
        278,  # 7 kT is 167.7 meV, and the top lies 169.8 meV above the contact's μ_c
        285,
    ),
    (
        "barrier's top",
        {"materials.barrier_height_eV": 0.4, "superlattice.barrier_width_nm": 8.0},
        "superlattice.temperature_K",
        275,
        295,
    ),
    ("below the first level", DILUTE | OHMIC, "coeffs.stop_kV_cm", 145, 155),
]


def warnings(changes):
    return slsim.coeffs(config("local-field"), changes | {"coeffs.points": 2}).warnings


@pytest.mark.parametrize(("words", "device", "key", "inside", "outside"), THRESHOLDS)
def test_thresholds(words, device, key, inside, outside):
    device = {"coeffs.stop_kV_cm": 20} | device
    assert warnings(device | {key: inside}) == ()
    (warning,) = warnings(device | {key: outside})
    assert words in warning


def test_only_the_linear_models_warn_of_the_linear_form():
    in_the_tail = {"superlattice.temperature_K": 0, "superlattice.broadening_meV": 1.0, "superlattice.doping_cm2": 1e10}
    for kind in ("drift-diffusion", "drift"):
        result = slsim.coeffs(config(kind), in_the_tail | {"coeffs.points": 2})
        assert result.summary["linear_form_error"] > 0.5
        (warning,) = result.warnings
        assert f"by {result.summary['linear_form_error']:.0%}" in warning
    assert warnings(in_the_tail) == ()


@pytest.mark.parametrize(
    ("kind", "contacts", "drive", "expected"),
    [
        ("drift-diffusion", "tunneling", {"voltage_V": 0.0}, True),
        ("narrow-line", "tunneling", {"voltage_V": 0.1, "ac_amplitude_V": 0.2, "ac_frequency_MHz": 1e3}, True),
        ("drift", "tunneling", {"waveform_ns_V": [[0, 0.1], [1, -0.1]]}, True),
        ("drift-diffusion", "tunneling", {"voltage_V": -0.1}, False),
        ("drift-diffusion", "ohmic", {"voltage_V": 0.0}, False),
        ("microscopic", "tunneling", {"voltage_V": 0.0}, False),
    ],
)
def test_the_current_at_zero_bias_is_announced(kind, contacts, drive, expected):
    result = slsim.transient(config(kind, contacts, transient=drive | {"duration_ns": 1.0, "samples": 2}))
    assert [each.partition(" Here")[0] for each in result.warnings] == [ZERO_BIAS] * expected


def test_the_current_at_zero_bias_is_given_its_size(workdir):
    result = slsim.iv_sweep("9-4.toml", {"sweep.stop_V": 0.01})
    peak = slsim.coeffs("9-4.toml").summary["characteristic_current_A_cm2"]
    current = abs(result["current_density"][0])
    assert f"{current:.3g} A/cm², or {100 * current / peak:.3g} %" in result.warnings[0]


@pytest.mark.parametrize(("volts", "count"), [(5, 0), (7, 1)])
def test_the_x_valley_is_named_only_on_the_second_plateau(workdir, volts, count):
    keys = {"model.kind": "drift-diffusion", "sweep.start_V": 0.1, "sweep.stop_V": volts, "transient.voltage_V": volts}
    results = slsim.iv_sweep("9-4-real.toml", keys), slsim.transient("9-4-real.toml", keys)
    assert [sum("X valley" in each for each in result.warnings) for result in results] == [count] * 2


def test_a_warning_goes_once_to_standard_error_and_into_the_file(cli):
    settings = ("superlattice.barrier_width_nm=1.8", "superlattice.broadening_meV=2.5", "sweep.stop_V=0.02")
    finished = cli("iv-sweep", "9-4.toml", "-o", "out.h5", *(word for text in settings for word in ("--set", text)))
    stored, printed = slsim.load_result("out.h5").warnings, " ".join(finished.stderr.split())
    assert any(warning.startswith(ZERO_BIAS) for warning in stored)
    assert any("not weakly coupled" in warning for warning in stored)
    assert [printed.count(warning) for warning in stored] == [1] * len(stored)


@pytest.mark.parametrize("command", ["coeffs", "transient", "iv-sweep"])
def test_the_examples_are_inside_the_model(workdir, command):
    for name in ("9-4", "13.3-2.7", "9-4-dipole", "room-temperature"):
        assert validity_warnings(set_up(slsim.load_config(f"{name}.toml", command))) == (), name


def test_the_room_temperature_example_oscillates_as_it_says(cli, workdir):
    finished = cli("transient", "room-temperature.toml", "--json")
    summary = finished.json
    assert (summary["state"], summary["wave"], summary["warnings"]) == ("periodic", "dipole", [])
    assert f"at {summary['frequency_MHz']:.0f} MHz" in (workdir / "room-temperature.toml").read_text()
    assert summary["current_mean_A"] == pytest.approx(900e-8 * summary["current_mean_A_cm2"])
    assert cli("coeffs", "room-temperature.toml", "--json").json["recycling"] == "dipole"


def test_the_room_temperature_sweep_passes_through_the_oscillation(cli):
    cli("iv-sweep", "room-temperature.toml", "--set=sweep.step_V=2", "--set=sweep.method=relax", "-o", "out.h5")
    assert slsim.load_result("out.h5")["state"].tolist() == ["stationary", "periodic", "periodic", "stationary"]
