"""[radiation], against a separate implementation's velocities and against sums of dark currents."""

import numpy as np
import pytest
from scipy.constants import e, h
from scipy.signal import find_peaks
from scipy.special import jv

import slsim
from slsim.physics import units
from tests.from_config import model_of
from tests.models.short_lattice import FIELD_MODELS, LAYERS, assert_close, config, every_pair, with_noise
from tests.models.test_equations import currents, differences, evaluate, state_of
from tests.studies.sweep.sweep_tools import run

LIGHT = {"frequency_THz": 3.0, "field_kV_cm": 12.0}
PHOTON_V = h * 3e12 / e
NARROW = "superlattice.broadening_meV=2"
VELOCITIES = {
    0: (1371.936, 1789.554, 640.8566, 719.8339),
    10: (707.1691, 686.7118, 848.7819, 4271.457),
    23: (-77.5275, -448.8670, 432.8055, 6019.547),
}
REVERSED = {
    "superlattice": {"broadening_meV": 2.0, "temperature_K": 0.0},
    "radiation": LIGHT | {"field_kV_cm": 23.0},
}


def coeffs(cli, frequency, amplitude):
    light = f"radiation.frequency_THz={frequency}", f"radiation.field_kV_cm={amplitude}"
    return run(
        cli, "9-4", NARROW, *light, "coeffs={ start_kV_cm = 0, stop_kV_cm = 105, points = 106 }", command="coeffs"
    )


@pytest.mark.parametrize(("amplitude", "alpha"), [(0, 0), (10, 1.04780), (23, 2.40993)])
def test_the_check_values_come_out_of_the_command_line(cli, amplitude, alpha):
    result = coeffs(cli, 3, amplitude)
    assert result["drift_velocity"][[1, 5, 12, 105]] == pytest.approx(VELOCITIES[amplitude], rel=1e-5)
    assert result.summary["radiation_alpha"] == pytest.approx(alpha, rel=1e-5)
    assert result.summary["photon_energy_meV"] == pytest.approx(12.407, rel=1e-4)
    assert bool(result.summary.get("negative_velocity")) == (amplitude == 23)


def test_slow_radiation_gives_the_mean_of_the_dark_curve_and_a_warning(cli):
    result = coeffs(cli, 0.05, 5)
    assert result["drift_velocity"][5] == pytest.approx(1251.92, rel=1e-5)
    for each, is_slow in ((result, True), (coeffs(cli, 0.5, 5), False)):
        assert any("can follow the radiation" in warning for warning in each.warnings) == is_slow


@every_pair
def test_each_barrier_carries_the_sum_of_its_dark_currents(kind, contacts):
    lit, dark = (model_of(config(kind, contacts, layers=LAYERS, **extra)) for extra in ({"radiation": LIGHT}, {}))
    first, orders = 7 - lit.equations.size, np.arange(-9, 10)
    for centre in (-25, 0.3, 100):
        state = state_of(lit, centre)
        expected = currents(dark, state)  # the contacts stay dark
        for barrier in range(1, 6):
            step = 1e3 * PHOTON_V / dark.device.periods[barrier]
            weights = jv(orders, 12 * units.KV_PER_CM / step) ** 2
            expected[barrier - first] = weights @ [currents(dark, state + m * step)[barrier - first] for m in orders]
        assert_close(currents(lit, state), expected, 1e-6, f"{centre} kV/cm")
        bands = evaluate(lit, state, derive=1)[2]
        jacobian = np.diag(bands[1:, 0], -1) + np.diag(bands[:, 1]) + np.diag(bands[:-1, 2], 1)
        assert_close(jacobian, differences(lambda x: currents(lit, x), state, 1e-4 * lit.equations.scale), 1e-5)


@pytest.mark.parametrize(
    ("kind", "contacts"),
    [("drift-diffusion", "tunneling"), ("microscopic", "tunneling"), ("narrow-line", "ohmic"), ("drift", "ohmic")],
)
def test_the_shot_noise_is_the_same_sum(kind, contacts):
    noisy = {"superlattice": {"area_um2": 1.0}, "noise": {"shot": True}}
    lit, dark = (model_of(config(kind, contacts, **noisy, **extra)) for extra in ({"radiation": LIGHT}, {}))
    state, step, orders = state_of(lit, 4), 1e3 * PHOTON_V / dark.device.period, np.arange(-9, 10)
    expected = with_noise(dark, state)[2]
    sidebands = [with_noise(dark, state + m * step)[2] for m in orders]
    expected[1:-1] = (jv(orders, 12 * units.KV_PER_CM / step) ** 2 @ sidebands)[1:-1]
    assert_close(with_noise(lit, state)[2], expected, 1e-6)


@pytest.mark.parametrize("kind", ["microscopic", *FIELD_MODELS])
def test_no_amplitude_is_the_dark(kind):
    transient = {"voltage_V": 0.3, "duration_ns": 5, "samples": 11}
    lit, dark = (
        slsim.transient(config(kind, transient=transient, **extra))
        for extra in ({"radiation": LIGHT | {"field_kV_cm": 0.0}}, {})
    )
    assert np.array_equal(lit["field"], dark["field"])


def test_each_sideband_can_integrate_in_place_of_its_tables():
    coarse, fine = (model_of(config("local-field", radiation=LIGHT), rtol=rtol) for rtol in (1e-2, 1e-8))
    state = state_of(fine, 20)
    tabulated, direct = (
        np.abs(currents(each, state) - currents(fine, state))[1:-1].max()
        for each in (coarse, coarse.integrating_directly())
    )
    assert direct < 0.1 * tabulated


def test_an_own_table_may_be_irradiated_or_negative_itself(cli):
    device = config(contacts="ohmic", transient={"voltage_V": 0.02, "duration_ns": 50}, **REVERSED)
    dark = {"radiation.field_kV_cm": 0}
    for name, changes in {"dark": dark, "lit": {}}.items():
        grid = {"coeffs.start_kV_cm": 0, "coeffs.stop_kV_cm": 160, "coeffs.points": 3201}
        slsim.save_result(slsim.coeffs(device, changes | grid), f"{name}.h5")
        cli("export", f"{name}.h5", "-o", f"{name}.csv")
    expected = slsim.transient(device)["current_density"]
    assert expected[0] < 0
    for changes in ({"model.coefficients": "dark.csv"}, dark | {"model.coefficients": "lit.csv"}):
        assert_close(slsim.transient(device, changes)["current_density"], expected, 1e-3)


def test_a_negative_velocity_needs_a_diffusivity_that_allows_it(workdir):
    (workdir / "v.csv").write_text("F (kV/cm),v (cm/s),D (cm2/s)\n0,0,1e-5\n1,-100,1e-5\n2,0,1e-5\n3,200,1e-5\n")
    own = {"model.coefficients": "v.csv", "coeffs.stop_kV_cm": 3, "coeffs.start_kV_cm": 0}
    with pytest.raises(slsim.InputError, match="at 1 kV/cm the forward velocity"):
        slsim.coeffs(config(contacts="ohmic"), own)
    (negative,) = slsim.coeffs(config("drift", "ohmic"), own).summary["negative_velocity"]
    assert (negative["from_kV_cm"], negative["to_kV_cm"]) == pytest.approx((0, 2), abs=1e-3)


def test_the_figures_of_a_period_skip_the_negative_part(cli):
    result = coeffs(cli, 3, 23)
    velocity, (negative, *_) = result["drift_velocity"], result.summary["negative_velocity"]
    assert (negative["from_kV_cm"], np.ceil(negative["to_kV_cm"])) == (0, np.argmax(velocity[1:] > 0) + 1)
    assert result.summary["characteristic_time_ns"] > 0
    assert (
        result.summary["crossing_field_kV_cm"] is None or result.summary["crossing_field_kV_cm"] > negative["to_kV_cm"]
    )
    assert {axes.get_yscale() for axes in result.plot().axes if axes.get_ylabel().startswith(("drift", "current"))} == {
        "linear"
    }


@pytest.mark.parametrize("steps", [{}, {"sweep.max_steps_per_point": 1}], ids=["from rest", "from the uniform state"])
def test_a_continuation_starts_where_the_uniform_state_is_unstable(steps):
    device = config(contacts="ohmic", sweep={"stop_V": 0.01, "method": "continuation"}, **REVERSED)
    result = slsim.iv_sweep(device, steps)
    first = result["field"][0]
    assert (result["voltage"][0], result["voltage"].max()) == pytest.approx((0, 0.01))
    assert (bool(result["stable"][0]), bool(first.max() > 1 > -1 > first.min())) == (not steps, not steps)
    assert any("does not come to rest at 0 V" in each for each in result.warnings) == bool(steps)


def reversed_sweep(wells):
    sweep = {"stop_V": 0.022 * wells, "step_V": 0.0005, "direction": "up", "method": "quasi-static"}
    return slsim.iv_sweep(config(contacts="ohmic", sweep=sweep, **REVERSED), {"superlattice.wells": wells})


def test_teeth_around_zero_current_form_a_plateau():
    """Its two domains lie a photon below and above zero field. Those of the next plateau are one photon apart."""
    around_zero, assisted = reversed_sweep(12).summary["plateaus"]
    assert (around_zero["teeth"], assisted["teeth"]) == (4, 8)
    assert (around_zero["spacing_V"], assisted["spacing_V"]) == pytest.approx((2 * PHOTON_V, PHOTON_V), rel=0.1)
    assert abs(around_zero["current_A_cm2"]) < 0.1 * assisted["current_A_cm2"]


def test_a_sweeps_first_peak_flows_with_the_bias():
    result = reversed_sweep(4)
    tops = result["current_density"][find_peaks(result["current_density"])[0]]
    assert tops[0] < 0 < tops[1] == result.summary["first_peak_current_A_cm2"]
    assert result["current_density"][result["voltage"] == result.summary["plateaus"][0]["to_V"]] < 0.1 * tops[1]


def test_the_scales_refer_to_the_first_peak_with_a_positive_velocity(workdir):
    rows = "".join(f"{field},{v}\n" for field, v in enumerate([0, -100, -50, -100, 200, 100, 400]))
    (workdir / "v.csv").write_text("F (kV/cm),v (cm/s)\n" + rows)
    own = {"model.coefficients": "v.csv", "coeffs.stop_kV_cm": 6, "coeffs.start_kV_cm": 0}
    summary = slsim.coeffs(config("drift", "ohmic"), own).summary
    assert summary["characteristic_current_A_cm2"] == summary["peaks"][1]["current_A_cm2"] > 0


def test_two_domains_begin_on_rising_branches():
    transient = {"voltage_V": 0.12, "duration_ns": 1e-5, "initial": "domains", "samples": 2}
    device = config(contacts="ohmic", transient=transient, **REVERSED)
    low, high = slsim.transient(device)["field"][0][[1, -2]]
    around = [
        slsim.coeffs(device, {"coeffs": {"start_kV_cm": each, "stop_kV_cm": each + 0.01, "points": 2}})[
            "drift_velocity"
        ]
        for each in (low, high)
    ]
    assert high > low + 3
    assert around[0][0] == pytest.approx(around[1][0], abs=0.01 * 700)  # of the peak
    assert (np.diff(around) > 0).all()


def test_the_example_shows_what_keay_and_others_measured(cli):
    """With rising power the current near 0 V falls through zero, and steps appear a photon per period apart."""
    cli("scan", "iv-sweep", "terahertz.toml", "-o", "light", "--plot", "--jobs=1")
    scan = slsim.load_result("light/merged.h5")
    voltage, current = scan["voltage"][0], scan["current_density"]
    near_zero = current[:, np.isclose(voltage, 0.02)].ravel()
    assert near_zero[:4] == pytest.approx([0.90, 0.73, 0.36, -0.17], abs=0.005), "as validation.md says"
    for row, count in {0: 0, 1: 1, 2: 2, 4: 3}.items():
        rises = voltage[find_peaks(np.gradient(current[row], voltage), prominence=3)[0]]
        photons = rises[(rises > 0.01) & (rises < 0.25)] / (10 * h * 2e12 / e)
        assert photons == pytest.approx(1 + np.arange(count), abs=0.05)


@pytest.mark.parametrize(("doping", "warns"), [(2e18, True), (1e17, False)])
def test_a_current_at_zero_volts_is_named(cli, doping, warns):
    contacts = f"contacts={{ kind = 'tunneling', doping_cm3 = {doping} }}"
    result = run(cli, "terahertz", "model.kind=microscopic", contacts, "sweep.stop_V=0.004")
    said = [each for each in result.warnings if "carries a current at 0 V" in each]
    assert [f"{abs(result['current_density'][0]):.3g} A/cm²" in each for each in said] == [True] * warns


@pytest.mark.slow
def test_a_fit_finds_the_amplitude(cli):
    changes = "--set=sweep.stop_V=0.02", "--set=sweep.step_V=0.004"
    cli("iv-sweep", "terahertz.toml", *changes, "--set=radiation.field_kV_cm=6", "-o", "made.h5")
    made = slsim.load_result("made.h5")
    np.savetxt(
        "made.csv",
        np.transpose([made["voltage"], made["current_density"]]),
        delimiter=",",
        header="V (V),J (A/cm2)",
        comments="",
    )
    cli(
        "fit",
        "terahertz.toml",
        "made.csv",
        "--set=radiation.field_kV_cm=5",
        "--vary=radiation.field_kV_cm",
        "-o",
        "fit.h5",
    )
    assert slsim.load_result("fit.h5").summary["parameters"]["radiation.field_kV_cm"]["value"] == pytest.approx(
        6, rel=1e-3
    )


@pytest.mark.parametrize(("amplitude", "frequency", "words"), [(300, 30, "sideband"), (10, 0.003, "the limit is 100")])
@pytest.mark.parametrize("command", ["coeffs", "transient"])
def test_too_much_light_is_a_clear_error(cli, command, amplitude, frequency, words):
    light = f"--set=radiation={{ frequency_THz = {frequency}, field_kV_cm = {amplitude} }}"
    error = cli(command, "9-4.toml", light, status=2).stderr
    assert words in error
    assert "radiation.field_kV_cm" in error


@pytest.mark.parametrize(("frequency_MHz", "warns"), [(1e4, False), (5e5, True)])
def test_a_fast_sine_is_pointed_to_radiation(frequency_MHz, warns):
    sine = {"voltage_V": 0.01, "ac_amplitude_V": 0.01, "ac_frequency_MHz": frequency_MHz, "duration_ns": 0.01}
    assert any("[radiation]" in each for each in slsim.transient(config(transient=sine)).warnings) == warns
