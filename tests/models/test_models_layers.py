"""Unequal layers and disorder in whole runs, and the advice on two-band tunneling."""

import numpy as np
import pytest
from short_lattice import DOPING_CM2, ELECTRONS_PER_FIELD, MEAN_PERMITTIVITY, assert_close, config, every_pair

import slsim
from slsim.models.model import build_model
from slsim.physics.layers import deviation, layer_values

LAYERS = {
    "well_width_nm": (9.3, 9.0, 8.8, 9.0, 9.0, 9.1),
    "barrier_width_nm": (3.9, 4.0, 4.1, 4.0, 4.0, 3.8, 4.2),
    "doping_cm2": (1.7e11, 1.5e11, 1.2e11, 1.5e11, 1.5e11, 1.4e11),
}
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
    one_odd = build_model(config(superlattice={"wells": 40}, layers={"well_width_nm": {20: 9.5}}))
    assert np.unique(one_odd.equations.tables.bulk[1:80:2]).size == 3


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
