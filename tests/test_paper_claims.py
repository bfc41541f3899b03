"""The findings of docs/validation.md: the claims of arXiv:cond-mat/9909449 that hold, and the limits stated there."""

import re
import runpy
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import constants
from scipy.signal import argrelmax, argrelmin

import slsim

ROOT = Path(__file__).parents[1]
NARROW, WIDE = "9-4", "13.3-2.7"
KEYS = {
    "contacts": "contacts.doping_cm3",
    "doping": "superlattice.doping_cm2",
    "broadening": "superlattice.broadening_meV",
    "width": "superlattice.well_width_nm",
    "temperature": "superlattice.temperature_K",
    "model": "model.kind",
    "voltage": "transient.voltage_V",
    "duration": "transient.duration_ns",
    "samples": "transient.samples",
    "start": "coeffs.start_kV_cm",
    "stop": "coeffs.stop_kV_cm",
    "stop_V": "sweep.stop_V",
    "step_V": "sweep.step_V",
    "start_from": "sweep.start_from",
    "direction": "sweep.direction",
}
both_devices = pytest.mark.parametrize("device", [NARROW, WIDE])


@cache
def run(study, device, **changes):
    return study(ROOT / "configs" / f"{device}.toml", {KEYS[name]: value for name, value in changes.items()})


def coeffs(device, **changes):
    return run(slsim.coeffs, device, **changes)


def transient(device, **changes):
    return run(slsim.transient, device, samples=201, **changes)


def independent_points(**changes):
    return run(slsim.iv_sweep, NARROW, start_from="uniform", direction="up", step_V=0.1, stop_V=4, **changes)


def first(result, turns, quantity="field_kV_cm"):
    return result.summary[turns][0][quantity]


def between(result, low, high):
    return (result["field"] > low) & (result["field"] < high)


def convex_share(result):
    rising = between(result, 0, first(result, "peaks"))
    return (np.diff(result["drift_velocity"][rising], 2) > 0).mean()


def field_of(result, energy_meV):
    """The field at which one period drops this energy."""
    layers = result.config.superlattice
    return 10 * energy_meV / (layers.well_width_nm + layers.barrier_width_nm)


def resonance(result):
    return field_of(result, np.diff(result["subband_energy"])[0])


def late(result, name):
    return result[name][len(result["time"]) // 2 :]


def test_the_velocity_of_9_4_rises_linearly_and_has_wackers_shape():
    result = coeffs(NARROW)
    peak, height = first(result, "peaks"), first(result, "peaks", "velocity_cm_s")
    assert convex_share(result) == 0
    assert peak < first(result, "valleys") < resonance(result)
    low = between(result, 0, 2 * peak)
    x = result["field"][low] / peak
    assert result["drift_velocity"][low] == pytest.approx(2 * height * x / (1 + x**2), abs=0.06 * height)


def test_diffusion_moves_and_lowers_the_first_peak():
    result = coeffs(NARROW)
    top = argrelmax(result["forward_velocity"])[0][0]
    assert result["field"][top] < 0.6 * first(result, "peaks")
    assert result["forward_velocity"][top] > 1.4 * first(result, "peaks", "velocity_cm_s")


def test_the_convex_stretch_follows_doping_and_broadening_and_not_the_widths():
    assert convex_share(coeffs(WIDE)) == pytest.approx(0.59, abs=0.02)
    assert convex_share(coeffs(NARROW, doping=2e10, broadening=8)) == pytest.approx(0.69, abs=0.02)
    assert convex_share(coeffs(WIDE, doping=1.5e11, broadening=4)) == 0


def test_diffusion_decays_faster_in_the_wide_wells():
    def reach(result):
        field, diffusivity = result["field"], result["diffusivity"]
        return field[diffusivity > 0.01 * np.interp(0, field, diffusivity)].max()

    assert reach(coeffs(WIDE)) < reach(coeffs(NARROW)) / 2


@both_devices
def test_diffusion_vanishes_before_the_resonance(device):
    result = coeffs(device)
    end = field_of(result, result.summary["chemical_potential_meV"])
    assert end < resonance(result)
    assert np.array_equal(result["diffusivity"] == 0, result["field"] > end)


def test_backward_tunneling_is_small_at_the_resonance_also_at_300_kelvin():
    result = coeffs(NARROW, temperature=300)
    ratio = np.interp(resonance(result), result["field"], result["backward_velocity"] / result["forward_velocity"])
    assert 0 < ratio < 0.004


def test_the_velocities_are_mirror_images():
    result = coeffs(NARROW, start=-20, stop=20)
    assert result["forward_velocity"][::-1] == pytest.approx(result["backward_velocity"], rel=1e-9)
    assert result["drift_velocity"][::-1] == pytest.approx(-result["drift_velocity"], abs=1e-6)


def test_the_chemical_potential_is_linear_only_at_high_density():
    result = coeffs(NARROW)
    linear_meV = 1e7 * np.pi * constants.hbar**2 * result["sheet_density"] / (0.067 * constants.m_e * constants.e)
    ratio = (result["chemical_potential"] - result["subband_energy"][0]) / linear_meV
    assert np.interp([1.5e11, 1.5e12], result["sheet_density"], ratio) == pytest.approx([0.66, 1.05], abs=0.01)
    assert coeffs(WIDE).summary["chemical_potential_meV"] < coeffs(WIDE)["subband_energy"][0]


def test_the_emitter_of_9_4_peaks_at_other_fields_than_the_forward_velocity():
    result = coeffs(NARROW)
    emitter, forward = (result["field"][argrelmax(result[name])] for name in ("emitter_current", "forward_velocity"))
    assert len(emitter) == len(forward) == 2
    assert (emitter - forward > 15).all()


def test_the_emitter_current_of_the_wide_wells_increases_through_the_first_plateau():
    result = coeffs(WIDE)
    assert argrelmin(result["emitter_current"])[0].size == 0
    assert result["field"][result["emitter_current"].argmax()] > resonance(result)


@both_devices
def test_the_emitters_backward_velocity_dies_out_and_the_collectors_increases(device):
    result = coeffs(device)
    backward = result["emitter_backward_velocity"]
    assert backward[0] > 0
    assert (np.diff(backward) <= 0).all()
    assert not backward[result["field"] > first(result, "valleys")].any()
    assert (np.diff(result["collector_velocity"]) > 0).all()


@both_devices
def test_a_heavily_doped_emitter_has_a_negative_field_and_accumulates_charge(device):
    curves, result = coeffs(device), transient(device)
    plateau = between(curves, 0, first(curves, "valleys"))
    assert (curves["emitter_current"] > 3 * curves["drift_current"])[plateau].all()
    assert curves.summary["recycling"] == "monopole"
    field = late(result, "field")
    assert (field[:, 0] < 0).all()
    assert (late(result, "density")[:, 0] > 1.5 * result.config.superlattice.doping_cm2).all()
    assert (np.diff(field[:, :-1]) > -1e-6).all()
    assert field[:, 1].min() < 0 < field[:, 2].min()


def test_the_current_of_static_domains_lies_between_peak_and_valley():
    valley, peak = (first(coeffs(NARROW), turns, "current_A_cm2") for turns in ("valleys", "peaks"))
    assert valley < transient(NARROW).summary["current_mean_A_cm2"] < peak


def test_both_models_recycle_monopoles_but_with_different_periods():
    summaries = [transient(WIDE).summary, transient(WIDE, model="microscopic", duration=400).summary]
    assert [summary["wave"] for summary in summaries] == ["monopole", "monopole"]
    assert [summary["period_ns"] for summary in summaries] == pytest.approx([24.115, 15.438], rel=1e-3)


def test_a_lightly_doped_emitter_crosses_the_falling_branch_and_depletes_the_first_well():
    curves = coeffs(NARROW, contacts=2e17)
    assert curves.summary["recycling"] == "dipole"
    assert curves.summary["crossing_field_kV_cm"] == pytest.approx(22.0, abs=0.05)
    result = transient(NARROW, contacts=2e17, voltage=1.0, duration=3000)
    assert result.summary["state"] == "stationary"
    assert result["field"][-1, 0] > 0
    assert result["density"][-1, 0] < 0.5 * result.config.superlattice.doping_cm2


def test_dipoles_recycle_behind_a_lightly_doped_emitter():
    assert transient("9-4-dipole").summary["wave"] == "dipole"
    sweep = independent_points(contacts=2e17)
    assert sweep["voltage"][sweep["wave"] == "dipole"] == pytest.approx([0.1])


@pytest.mark.parametrize(
    ("broadening", "kind"), [(4, "dipole"), (5.5, "dipole"), (6, "crosses-before-peak"), (8, "crosses-before-peak")]
)
def test_figure_6b_holds_only_for_narrow_levels(broadening, kind):
    assert coeffs(WIDE, contacts=1e16, broadening=broadening).summary["recycling"] == kind


@pytest.mark.parametrize(("broadening", "waves"), [(8, {"none", "monopole"}), (4, {"none"})])
def test_no_dipole_recycles_in_the_device_of_figure_6b(broadening, waves):
    sweep = run(slsim.iv_sweep, WIDE, contacts=1e16, broadening=broadening, stop_V=3, step_V=0.1)
    assert sweep.status == "complete"
    assert set(sweep["wave"]) == waves


def test_narrower_wells_allow_dipoles_at_the_same_contact_doping():
    kinds = [coeffs(NARROW, width=width).summary["recycling"] for width in (8, 7, 4)]
    assert kinds == ["monopole", "dipole", "dipole"]
    assert set(independent_points()["state"]) == {"stationary"}
    sweep = independent_points(width=4)
    assert sweep["voltage"][sweep["wave"] == "dipole"] == pytest.approx([0.6, 0.7])


@pytest.mark.slow
def test_the_script_draws_every_picture_of_the_page(tmp_path):
    script = runpy.run_path(str(ROOT / "docs" / "figures.py"))
    script["main"](tmp_path, *(name for name in script["FIGURES"] if name.startswith(("figure-", "iv-"))))
    drawn = {path.name for path in tmp_path.iterdir()}
    shown = set(re.findall(r"\(figures/(figure-.*?)\)", (ROOT / "docs" / "validation.md").read_text(encoding="utf-8")))
    assert len(shown) == 6
    assert shown < drawn <= {path.name for path in (ROOT / "docs" / "figures").iterdir()}
