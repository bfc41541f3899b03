"""Unequal layers and disorder in whole runs, and the advice on two-band tunneling."""

import numpy as np
import pytest
from scipy.constants import Boltzmann, e

import slsim
from slsim.models.setup import set_up
from slsim.physics import units
from slsim.physics.layers import deviation, layer_values
from slsim.physics.uniform import UniformBarrier
from slsim.studies.device.profiles import read_states
from tests.from_config import model_of
from tests.models.short_lattice import (
    DOPING_CM2,
    ELECTRONS_PER_FIELD,
    FIELD_MODELS,
    LAYERS,
    MEAN_PERMITTIVITY,
    assert_close,
    config,
    every_pair,
    with_noise,
)

DISORDER = {"well_width_nm": 0.1, "barrier_width_nm": 0.1, "doping_percent": 5.0, "seed": 7}
SHORT = {"voltage_V": 0.25, "duration_ns": 3.0, "samples": 7}


def drawn(wells=6, layers=None, **disorder):
    return layer_values(config(superlattice={"wells": wells}, layers=layers or {}, disorder=disorder))


@every_pair
def test_a_negative_bias_meets_the_mirrored_layers(kind, contacts):
    backward = slsim.transient(config(kind, contacts, layers=LAYERS, transient=SHORT | {"voltage_V": -0.25}))
    swapped = {"contacts.emitter_doping_cm3": 1.2e18, "contacts.collector_doping_cm3": 2e18}
    mirrored = config(kind, contacts, layers={name: row[::-1] for name, row in LAYERS.items()}, transient=SHORT)
    forward = slsim.transient(mirrored, swapped if contacts == "tunneling" else {})
    assert_close(backward["current_density"], -forward["current_density"], 1e-12)
    signs = {"field": -1, "density": 1, "doping": 1, "barrier_drop": -1, "well_drop": -1, "chemical_potential": 1}
    for name in signs.keys() & set(forward):
        assert_close(backward[name], signs[name] * forward[name][..., ::-1], 1e-12, name)

    assert_close(forward["density"], forward["doping"] + ELECTRONS_PER_FIELD * np.diff(forward["field"]), 1e-8)
    if contacts == "fixed-density":
        assert forward["density"][:, 0] == pytest.approx([1.2 * forward["doping"][0]] * 7)
    if kind != "microscopic":
        wells = np.append(forward["well_width"], forward["well_width"][-1])
        lengths = MEAN_PERMITTIVITY * (forward["barrier_width"][1:] / 10.06 + (wells[:-1] + wells[1:]) / 2 / 12.9)
        assert 1e-4 * forward["field"][:, 1:] @ lengths == pytest.approx([0.25] * 7, rel=1e-9)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("kind", FIELD_MODELS)
def test_ohmic_contacts_take_the_dopings_of_their_own_wells(kind, sign):
    """At rest, σF of the emitter and σF n/N_w of the collector are both the current."""
    sweep = {"start_V": sign * 0.03, "stop_V": sign * 0.03, "step_V": 1.0, "direction": "up"}
    result = slsim.iv_sweep(config(kind, "ohmic", layers=LAYERS, sweep=sweep))
    fields, shares = result["field"][0, ::sign], (result["density"][0] / LAYERS["doping_cm2"])[::sign]
    conducted = 5 * fields[0], 5 * fields[-1] * shares[-1]  # A/cm² for 0.5 S/m
    assert conducted == pytest.approx([result["current_density"][0]] * 2, rel=1e-7)


def fluxes_at(model, field_kV_cm, shares):
    """The fluxes through the state's barriers, with these shares of their dopings in the wells; and the fields."""
    fields = np.cumsum([field_kV_cm * units.KV_PER_CM, *((shares - 1) * model.dopings / model.device.permittivity)])
    return model.currents(model.state(fields)) * model.device.permittivity, fields


def test_the_noise_of_an_ohmic_contact_has_the_drop_across_its_own_period():
    """At zero field, R = J coth(eFl/2kT) is Johnson's 2kTσ/el."""
    model = model_of(config("drift", "ohmic", layers=LAYERS, superlattice={"area_um2": 1.0}, noise={"shot": True}))
    periods_nm = MEAN_PERMITTIVITY * (np.array([3.9, 4.2]) / 10.06 + np.array([9.3, 9.1]) / 12.9)
    expected = 1e-4 * 2 * Boltzmann * 60 * 0.5 / (e * 1e-9 * periods_nm)
    assert with_noise(model, np.zeros(7))[2][[0, -1]] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("field_kV_cm", [-40, 40])
def test_the_neighbours_of_one_thick_barrier_have_tables_of_their_own(field_kV_cm):
    """Their wells are alike, but the edge of the thick barrier enters their currents from one side."""
    model = model_of(config(layers={"barrier_width_nm": {3: 6.0}}))
    fluxes, fields = fluxes_at(model, field_kV_cm, np.ones(6))
    expected = [np.subtract(*UniformBarrier(model.device, at).fluxes(fields[:1]))[0] for at in range(1, 6)]
    assert fluxes[1:-1] == pytest.approx(expected, rel=1e-7, abs=0)
    assert abs(expected[1] / expected[3] - 1) > 1e-5


@pytest.mark.parametrize(("share", "passed"), [(0.02, 1.0), (0.004, 0.4)])
def test_an_ohmic_emitter_takes_back_less_from_a_drained_first_well(share, passed):
    model = model_of(config("drift", "ohmic", layers=LAYERS))
    fluxes, _ = fluxes_at(model, -3, np.array([share, 1, 1, 1, 1, 1]))
    assert fluxes[0] / units.A_PER_CM2 == pytest.approx(passed * 5 * -3, rel=1e-9)


@pytest.mark.parametrize(("share", "passed"), [(0.02, 0.02), (-1e-4, 0.0)])
def test_a_density_below_zero_draws_no_electrons_into_an_ohmic_collector_against_the_field(share, passed):
    """They would empty the well further, and the field would run away."""
    model = model_of(config("drift", "ohmic"))
    fluxes, fields = fluxes_at(model, -3, np.array([1, 1, 1, 1, 1, share]))
    assert fluxes[-1] / units.A_PER_CM2 == pytest.approx(passed * 5 * fields[-1] / units.KV_PER_CM, rel=1e-9)


@pytest.mark.parametrize("kind", FIELD_MODELS)
def test_a_fixed_density_collector_drains_the_last_well_at_its_own_drift_velocity(kind):
    """That is the drift current of a lattice made of the last layers alone."""
    layers = LAYERS | {"barrier_width_nm": (3.9, 4.0, 4.1, 4.0, 4.0, 4.0, 4.0), "well_width_nm": (9.3, *[9.0] * 5)}
    model = model_of(config(kind, "fixed-density", layers=layers))
    fluxes, fields = fluxes_at(model, 8, np.array([1.2, 1, 1, 1, 1, 0.7]))
    last = {"start_kV_cm": fields[-1] / units.KV_PER_CM, "points": 2}
    alone = slsim.coeffs(config(kind, superlattice={"doping_cm2": layers["doping_cm2"][-1]}, coeffs=last))
    assert fluxes[-1] / units.A_PER_CM2 == pytest.approx(0.7 * alone["drift_current"][0], rel=1e-6)


@pytest.mark.parametrize("contacts", ["ohmic", "fixed-density"])
@pytest.mark.parametrize("voltage", [3.0, -3.0])
def test_the_barrier_that_leaves_the_model_is_named_as_the_config_counts(contacts, voltage):
    """Barrier 2 is so thick that it takes all of the voltage."""
    drive = {"waveform_ns_V": [[0, voltage / 10], [300, voltage]], "duration_ns": 300.0, "samples": 2}
    with pytest.raises(slsim.SolverError, match=rf"field of {'-' * (voltage < 0)}\d.* in barrier 2 pulls"):
        slsim.transient(config("drift", contacts, layers={"barrier_width_nm": {2: 9.0}}, transient=drive))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_density_within_a_steps_error_below_zero_is_stored_as_zero(sign):
    """A step allows a density the error 10 rtol (N_w,i + N_w). What lies further below is no rounding, and shows."""
    device = config("drift", layers={"doping_cm2": {1: 6e11, 6: 1e10}}, solver={"rtol": 1e-5})
    model = model_of(device, sign)
    dopings = np.array([6e11, *[DOPING_CM2] * 4, 1e10])
    densities = 1e-4 * (dopings + DOPING_CM2) * np.array([-0.9, -1e-3, 0.5, -1.1, 1e4, -1.1])
    fields = np.cumsum([0, *(densities - dopings)]) / ELECTRONS_PER_FIELD * units.KV_PER_CM
    stored = read_states(set_up(device), model, model.state(fields), 0.0)["density"]
    assert stored[:2].tolist() == [0, 0]
    assert stored[2:] == pytest.approx(densities[2:], rel=1e-4)


@every_pair
def test_a_sweep_and_a_continuation_agree(kind, contacts):
    sweep = {"start_V": 0.01, "stop_V": 0.02, "step_V": 0.01, "direction": "up"}
    device = config(kind, contacts, layers=LAYERS, sweep=sweep)
    relaxed, curve = slsim.iv_sweep(device), slsim.iv_sweep(device, {"sweep.method": "continuation"})
    assert curve["voltage"][[0, -1]] == pytest.approx([0.01, 0.02])
    assert curve["current_density"][[0, -1]] == pytest.approx(relaxed["current_density"], rel=1e-6)


@every_pair
def test_layers_that_equal_the_nominal_ones_change_no_number(kind, contacts):
    plain = slsim.transient(config(kind, contacts, transient=SHORT))
    same = {"well_width_nm": (9.0,) * 6, "doping_cm2": {2: DOPING_CM2}}
    listed = slsim.transient(config(kind, contacts, layers=same, disorder={}, transient=SHORT))
    for name in plain:
        np.testing.assert_array_equal(listed[name], plain[name], err_msg=name)


@pytest.mark.parametrize("model", [{}, {"tunneling": "two-band"}], ids=["published", "two-band"])
def test_the_microscopic_model_reaches_equilibrium(model):
    sweep, materials = {"stop_V": 0.0, "step_V": 1.0, "direction": "up"}, {"well": "GaAs", "barrier": "AlAs"}
    result = slsim.iv_sweep(config("microscopic", layers=LAYERS, model=model, materials=materials, sweep=sweep))
    assert result["current_density"][0] == pytest.approx(0, abs=1e-8)
    assert not any("at 0 V" in warning for warning in result.warnings)
    centres = np.cumsum(result["barrier_drop"][0, :-1] + result["well_drop"][0]) - result["well_drop"][0] / 2
    assert np.ptp(result["chemical_potential"][0] - centres) < 1e-6


def test_equal_barriers_share_their_tables():
    one_odd = model_of(config(superlattice={"wells": 40}, layers={"well_width_nm": {20: 9.5}}))
    assert one_odd.equations.tables.bulk.site_count == 3


def test_a_seed_gives_these_layers_for_good():
    assert [deviation(1, "well_width_nm", 1), deviation(2**63 - 1, "barrier_width_nm", 0)] == [-0.06886135, 0.61305722]


def test_deviations_are_independent_and_gaussian():
    from scipy.stats import kstest

    widths, barriers, dopings = drawn(3000, **DISORDER)
    normal = np.array([(widths - 9) / 0.1, (barriers[1:] - 4) / 0.1, (dopings / DOPING_CM2 - 1) / 0.05])
    assert min(kstest(row, "norm").pvalue for row in normal) > 0.01
    correlations = np.corrcoef([*normal, np.roll(normal[0], 1), drawn(3000, **DISORDER | {"seed": 8})[0]])
    assert np.abs(correlations - np.eye(5)).max() < 4 / np.sqrt(3000)


def test_a_deviation_depends_on_nothing_else_and_adds_to_the_layers():
    everything = drawn(**DISORDER)
    np.testing.assert_array_equal(drawn(9, well_width_nm=0.1, seed=7).well_width_nm[:6], everything.well_width_nm)
    added = drawn(layers=LAYERS, **DISORDER)
    assert added.well_width_nm - LAYERS["well_width_nm"] == pytest.approx(everything.well_width_nm - 9)
    assert added.doping_cm2 / LAYERS["doping_cm2"] == pytest.approx(everything.doping_cm2 / DOPING_CM2)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"disorder": {"doping_percent": 300.0}}, r"disorder.doping_percent with disorder.seed = 1 gives well \d "),
        ({"disorder": {"barrier_width_nm": 9.0}}, r"disorder.barrier_width_nm .* gives barrier \d "),
        ({"layers": {"well_width_nm": {4: 3.0}}, "superlattice": {"subbands": 3}}, r"3 nm well \(well 4\)"),
        ({"layers": {"doping_cm2": {5: 4e13}}}, "doping of well 5"),
    ],
)
def test_an_impossible_layer_is_refused_by_name(tables, message):
    with pytest.raises(slsim.InputError, match=message):
        slsim.transient(config(transient=SHORT | {"voltage_V": -0.1}, **tables))


def test_measured_levels_move_with_the_width():
    measured, layers = {"levels_meV": (48.0, 190.0)}, {"well_width_nm": {2: 10.0}}
    computed, shifted = (
        slsim.coeffs(config(superlattice=table, layers=layers, coeffs={"points": 2})) for table in ({}, measured)
    )
    shifts = (computed["well_subband_energy"] - computed["subband_energy"])[:, :2]
    assert_close(shifted["well_subband_energy"], shifts + np.array([48, 190]), 1e-12)
    assert any("nominal period" in warning for warning in shifted.warnings)


def test_the_worst_layer_decides_a_warning():
    thin = slsim.coeffs(config(layers={"barrier_width_nm": {3: 1.4}}, coeffs={"points": 2}))
    assert [words for words in ("too transparent", "not weakly") for text in thin.warnings if words in text] == [
        "too transparent",
        "not weakly",
    ]


@pytest.mark.parametrize(("voltage", "walls"), [(0.03, 0), (0.8, 1)])
def test_static_charge_is_no_front_but_a_domain_wall_is(voltage, walls):
    layers = {"doping_cm2": {3: 0.6 * DOPING_CM2, 6: 1.4 * DOPING_CM2, 11: 0.7 * DOPING_CM2}}
    drive = {"voltage_V": voltage, "duration_ns": 600.0, "samples": 2}
    result = slsim.transient(config(contacts="ohmic", superlattice={"wells": 14}, layers=layers, transient=drive))
    assert result.summary["state"] == "stationary"
    assert np.abs(result["density"][-1] / result["doping"] - 1)[[2, 5, 10]].max() > 0.1
    assert np.isfinite([result["accumulation_front"][-1], result["depletion_front"][-1]]).sum() == walls


@pytest.mark.parametrize(("width_nm", "wall"), [(3.2, 7), (4.8, 6)])
def test_a_wall_beside_a_modified_barrier_is_the_only_front(width_nm, wall):
    drive, layers = {"voltage_V": 0.45, "duration_ns": 600.0, "samples": 2}, {"barrier_width_nm": {6: width_nm}}
    result = slsim.transient(config(contacts="ohmic", superlattice={"wells": 10}, layers=layers, transient=drive))
    assert 1 + np.argmax(result["density"][-1]) == wall
    fronts = np.append(result["accumulation_front"][-1], result["depletion_front"][-1])
    assert fronts[np.isfinite(fronts)] == pytest.approx([wall], abs=0.5)


def test_a_monopole_travels_through_static_charge(workdir):
    result = slsim.transient("13.3-2.7.toml", {"disorder.doping_percent": 5, "disorder.seed": 3})
    assert (result.summary["state"], result.summary["wave"]) == ("periodic", "monopole")
    assert np.abs(result["density"][-1] / result["doping"] - 1)[7:18].max() > 0.05
    assert np.nanmin([result["accumulation_front"][1500:], result["depletion_front"][1500:]]) > 19


def test_named_materials_bring_advice_only_if_the_form_is_unsaid(cli, workdir):
    text = (workdir / "9-4-real.toml").read_text(encoding="utf-8")
    (workdir / "unsaid.toml").write_text(text.replace('tunneling = "two-band"', ""), encoding="utf-8")
    unsaid, said, real = (
        cli("coeffs", name, "--json", "--set=coeffs.points=2", *settings).json
        for name, *settings in (["unsaid.toml"], ["unsaid.toml", "--set=model.tunneling=published"], ["9-4-real.toml"])
    )
    factor = real["peaks"][0]["current_A_cm2"] / unsaid["peaks"][0]["current_A_cm2"]
    (advice,) = set(unsaid["warnings"]) - set(said["warnings"])
    assert "model.tunneling" in advice
    assert f"{factor:.2g} times higher" in advice
