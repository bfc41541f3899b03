"""`slsim boundaries`, against a separate implementation's Hopf points and against plain continuations."""

from collections import Counter
from functools import cache

import numpy as np
import pytest

import slsim
from slsim.solvers.continuation.boundary_curve import BoundaryCurve
from slsim.studies.boundaries.plane import Plane
from tests import seeded_planes
from tests.runs.interrupting import stopping_past
from tests.solvers.solver_tools import CONFIGS, layered
from tests.studies.sweep.sweep_tools import HARD_ONSET, run

HOPF_POINTS = {
    2e10: (0.75142, 0.95829),
    2.5e10: (0.68195, 1.17327),
    3e10: (0.64624, 1.34506),
    4e10: (0.594722, 1.583436),
}
DOPING = "superlattice.doping_cm2"
AREA = {"superlattice.area_um2": 1e4}
SAWTOOTH = layered(5, 9, 4, 1.5e11, 4, 20.0)


def plane(key, start, stop, stop_V, **others):
    return {"boundaries": {"key": key, "start": start, "stop": stop, "stop_V": stop_V, "continuations": 3} | others}


def crossings(result, value, name="voltage"):
    offsets = result["value"] - value
    steps = np.flatnonzero(((offsets[:-1] > 0) != (offsets[1:] > 0)) & (np.diff(result["curve"]) == 0))
    shares = offsets[steps] / (offsets[steps] - offsets[steps + 1])
    return sorted(result[name][steps] * (1 - shares) + result[name][steps + 1] * shares)


@cache
def whole():
    return slsim.boundaries(CONFIGS / "hard-onset.toml")


@cache
def comb():
    """The first teeth of the recipe's plane."""
    return slsim.boundaries(CONFIGS / "13.3-2.7.toml", plane(DOPING, 3e10, 5e10, 0.9))


@pytest.mark.parametrize(("start", "stop"), [(2e10, 2.5e10), (4e10, 3e10)])
def test_the_check_values_come_out_of_the_command_line(cli, start, stop):
    settings = f"boundaries.start={start}", f"boundaries.stop={stop}", "boundaries.continuations=2"
    result = run(cli, "hard-onset", *settings, command="boundaries")
    assert (result.status, result.summary["hopf_curves"], result.summary["fold_curves"]) == ("complete", 2, 0)
    for value in (start, stop):
        assert sorted(result["voltage"][result["value"] == value]) == pytest.approx(HOPF_POINTS[value], abs=2e-5)
    assert set(result["special"][np.isin(result["value"], (start, stop))]) == {"edge"}
    assert result.variables["value"].units == "cm⁻²"
    assert "value_cm2" in cli("export", "out.h5").stdout.partition("\n")[0]


def test_one_curve_goes_round_its_turning_point_and_its_chords_pass_the_check_values():
    result = whole()
    assert (result["curve"].max(), result["special"][0], result["special"][-1]) == (0, "edge", "edge")
    for value, voltages in HOPF_POINTS.items():
        assert crossings(result, value) == pytest.approx(voltages, abs=6e-4)
    assert crossings(result, 4e10, "frequency") == pytest.approx([59.7637, 92.6901], rel=1e-3)


def test_the_least_doping_that_oscillates():
    least = whole().summary["oscillation_lowest_value"]
    assert f"{least / 1e10:.3f}e10" in (CONFIGS.parent / "docs" / "boundaries.md").read_text(encoding="utf-8")
    sweep = {"sweep": {"method": "continuation", "stop_V": 1.0}}
    below, above = (slsim.iv_sweep(HARD_ONSET | sweep, {DOPING: least * each}) for each in (0.9995, 1.0005))
    assert (below.summary["hopf_points"], above.summary["hopf_points"]) == (0, 2)
    assert "multistability_from_V" not in whole().summary


def test_the_hard_part_of_the_curve_lies_between_two_bautin_points():
    result = whole()
    first, last = np.flatnonzero(result["special"] == "bautin")
    assert set(result["criticality"][first + 1 : last]) == {"subcritical"}
    assert {*result["criticality"][:first], *result["criticality"][last + 1 :]} == {"supercritical"}
    assert sorted(result["value"][[first, last]] > 4e10) == [False, True]
    assert result["voltage"][[first, last]].max() < 0.7


def test_cusps_and_bogdanov_takens_points():
    result = comb()
    assert result.status == "complete"
    assert min(result.summary["cusps"], result.summary["bogdanov_takens_points"]) >= 2
    cusp = np.flatnonzero(result["special"] == "cusp")[0]
    sweep = {"sweep.method": "continuation", "sweep.stop_V": 0.9}
    for factor, folds in ((0.999, 0), (1.001, 2)):
        curve = slsim.iv_sweep(CONFIGS / "13.3-2.7.toml", sweep | {DOPING: factor * result["value"][cusp]})
        is_near = np.abs(curve["bifurcation_voltage"] - result["voltage"][cusp]) < 5e-3
        assert np.count_nonzero(is_near & (curve["bifurcation_kind"] == "fold")) == folds
    is_end = (result["special"] == "bogdanov-takens") & result["changes_stability"]
    for voltage in set(result["voltage"][is_end]):
        both = is_end & (result["voltage"] == voltage)
        assert (sorted(result["kind"][both]), *result["frequency"][both]) == (["fold", "hopf"], 0, 0)


def test_the_comb_has_each_bifurcation_of_a_continuation_once():
    result = comb()
    for position in (0.2, 0.53, 0.9):
        counts = seeded_planes.compare(result, position)
        assert set(counts) == {"on", "as many"}
        borders = {name: result[name][result["changes_stability"]] for name in ("value", "voltage")}
        borders["curve"] = np.cumsum(~result["changes_stability"])[result["changes_stability"]]
        borders["curve"] += 10**4 * result["curve"][result["changes_stability"]]
        longer = slsim.iv_sweep(Plane(result.config).config_at(position), {"sweep.stop_V": 1.0})
        changes = longer["bifurcation_voltage"][longer["bifurcation_changes_stability"]]
        found = crossings(borders, Plane(result.config).value(position))
        assert found == pytest.approx(sorted(changes[changes < 0.9]), abs=3e-4)


def test_the_shading_counts_a_curve_that_crosses_the_edge_nearest_to_zero():
    result = slsim.boundaries(HARD_ONSET | plane(DOPING, 1.9e10, 4e10, 1.7, start_V=1.0, continuations=2))
    assert result.summary["oscillation_lowest_value"] == pytest.approx(result["value"].min())
    assert 2e10 < result["value"].min() < 2.5e10
    assert set(seeded_planes.compare(result, 0.3)) == {"on", "as many"}


def test_a_junction_leads_to_a_curve_that_no_continuation_meets():
    sparse = slsim.boundaries(CONFIGS / "13.3-2.7.toml", plane(DOPING, 5e9, 5e10, 0.9, continuations=2))
    assert set(seeded_planes.compare(sparse, 0.66)) == {"on", "as many"}


CASES = {
    "resistor from 0, capacitance": (
        HARD_ONSET | plane("circuit.series_resistance_ohm", 0, 300, 1.2),
        AREA | {"circuit.parallel_capacitance_pF": 3},
    ),
    "microscopic, negative": (
        SAWTOOTH | plane("superlattice.broadening_meV", 3.8, 4.2, -0.7),
        {"model.kind": "microscopic"},
    ),
    "one layer, both signs": (SAWTOOTH | plane("layers.well_width_nm.3", 8.8, 9.2, 0.3, start_V=-0.3), {}),
    "temperature, ohmic, from 0.1 V": (
        SAWTOOTH | plane("superlattice.temperature_K", 0, 150, 0.3, start_V=0.1),
        {"contacts.kind": "ohmic", "contacts.conductivity_S_m": 0.5, "model.kind": "drift"},
    ),
    "radiation from 0": (SAWTOOTH | plane("radiation.field_kV_cm", 0, 8, 0.3), {"radiation.frequency_THz": 3}),
    "a key that the config lacks": (
        SAWTOOTH | plane("contacts.excess", 0.05, 0.5, 0.3, scale="log"),
        {"contacts.kind": "fixed-density", "model.kind": "narrow-line", "superlattice.wells": 6},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_curves_and_the_shading_are_those_of_continuations_in_between(case):
    result = slsim.boundaries(*CASES[case])
    counts = sum((seeded_planes.compare(result, position) for position in (0.23, 0.71)), Counter())
    assert (result.status, set(counts)) == ("complete", {"on", "as many"})


def test_a_curve_that_leaves_the_model_ends_and_says_so():
    result = slsim.boundaries(SAWTOOTH | plane("materials.barrier_height_eV", 0.1, 0.3, 0.3))
    assert (result.status, "model" in result["special"]) == ("complete", True)
    assert any("leaves the model, and ends at" in each for each in result.warnings)
    assert any(
        each.startswith("With barrier height = 0.1 eV") and "outside the model" in each for each in result.warnings
    )


def test_a_curve_that_is_lost_makes_the_result_incomplete(cli, monkeypatch):
    project = BoundaryCurve.project
    monkeypatch.setattr(
        BoundaryCurve, "project", lambda curve, x, u, *rest: project(curve, x, u, *rest) if u > 0.6 else None
    )
    finished = cli("boundaries", "hard-onset.toml", "--set=boundaries.continuations=2", "--json", status=1)
    assert "could not be followed past" in finished.stderr
    assert finished.json["oscillation_lowest_value"] > 3.3e10
    assert finished.json["oscillation_to_V"] == pytest.approx(1.69, abs=0.01)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("key=superlattice.wells", "slsim scan"),
        ("key=model.kind", "slsim scan"),
        ("key=superlattice.dopping_cm2", "doping_cm2"),
        ("key=transient.voltage_V", "changes no stationary state"),
        ("key=layers.doping_cm2", "layers.doping_cm2.5"),
        ("key=circuit.series_resistance_ohm", "needs superlattice.area_um2"),
        ("key=contacts.conductivity_S_m", "does not suit the key"),
        ("stop=1e10", "equals start"),
        ("stop_V=0", "range of voltages"),
    ],
)
def test_refusals(cli, setting, message):
    assert message in cli("boundaries", "hard-onset.toml", f"--set=boundaries.{setting}", status=2).stderr


def test_a_stopped_run_is_drawn_and_resumes_to_the_same_numbers(cli):
    with stopping_past(0.5):
        cli("boundaries", "hard-onset.toml", "-o", "out.h5", status=75)
    cli("plot", "out.h5")
    cli("boundaries", "hard-onset.toml", "-o", "out.h5", "--resume")
    assert slsim.load_result("out.h5").variables == whole().variables


def test_the_picture_shades_what_the_curves_enclose():
    figure = comb().plot()
    labels = {text.get_text() for text in figure.legends[0].get_texts()}
    assert {"cusp", "Bogdanov–Takens", "fold", "subcritical Hopf", "several stable stationary states"} < labels
    (shading,) = whole().plot().axes[0].collections
    pixels = shading.get_array()
    inside = np.flatnonzero(pixels[len(pixels) // 2] != pixels[0, 0])[[0, -1]] * 2 / pixels.shape[1]
    assert inside == pytest.approx(HOPF_POINTS[3e10], abs=3e-3)


def test_a_plane_beyond_the_end_of_the_stationary_curve_says_that_it_is_unshaded():
    changes = plane(DOPING, 4e10, 5e10, 20, continuations=2) | {"superlattice.wells": 3}
    warnings = " ".join(slsim.boundaries(HARD_ONSET, changes).warnings)
    assert "model" in warnings
    assert "leaves it white" in warnings


def test_planes_of_different_keys_are_not_laid_over_each_other():
    other = slsim.boundaries(HARD_ONSET | plane("superlattice.temperature_K", 0, 1, 0.1, continuations=2))
    with pytest.raises(slsim.InputError, match="different axes"):
        slsim.plot(whole(), other)


def test_a_scan_lays_its_planes_over_each_other():
    changes = plane(DOPING, 1e10, 3e10, 1.2, continuations=2) | {"scan.superlattice.wells": [26, 30]}
    scan = slsim.scan("boundaries", HARD_ONSET, changes, jobs=1)
    assert scan["oscillation_lowest_value"][1] == pytest.approx(whole().summary["oscillation_lowest_value"], rel=1e-5)
    assert len({line.get_color() for line in scan.plot().axes[0].lines}) == 2
