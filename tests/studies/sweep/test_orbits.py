"""Continuations with orbits. The check values are from a separate implementation."""

import csv
import io
from functools import cache

import numpy as np
import pytest

import slsim
from slsim.solvers.continuation import orbit_tracing
from slsim.studies.iv_sweep.orbit_branches import OrbitBranches
from tests import seeded_orbits
from tests.solvers.solver_tools import CONFIGS, layered
from tests.studies.sweep.sweep_tools import HARD_ONSET, run

ORBITS = {"sweep.method": "continuation", "sweep.orbits": True}
WINDOWS = layered(30, 8.0, 5.0, 6e10, 5.0, 20.0, barrier_material="Al0.3Ga0.7As") | {
    "contacts": {"kind": "ohmic", "conductivity_S_m": 1.715},
}
WINDOWS["superlattice"]["subbands"] = 2


@cache
def diagram():
    return slsim.iv_sweep(CONFIGS / "hard-onset.toml")


def ranges(summary, name):
    return np.array([[each["from_V"], each["to_V"]] for each in summary.get(name, [])])


def test_the_terminal_tells_of_a_hard_onset_a_fold_and_a_soft_end(cli):
    lines = [" ".join(each.split()) for each in cli("iv-sweep", "hard-onset.toml").stdout.splitlines()]
    assert {"0.5947 V 59.76 MHz subcritical hard", "1.583 V 92.69 MHz supercritical soft"} < {*lines}
    assert "cycle-fold 0.5882 V 48.02 MHz" in lines
    assert lines[-3:] == ["rest and oscillation", "from to", "0.5882 V 0.5947 V"]
    result = slsim.load_result("hard-onset.iv-sweep.h5")
    assert result["bifurcation_criticality"].tolist() == ["subcritical", "supercritical"]
    assert result["bifurcation_voltage"] == pytest.approx([0.594722, 1.583436], abs=2e-5)
    assert result["bifurcation_frequency"] == pytest.approx([59.7637, 92.6901], rel=1e-4)
    assert result["orbit_bifurcation_kind"].tolist() == ["cycle-fold"]
    assert result["orbit_bifurcation_voltage"] == pytest.approx([0.588152], abs=2e-5)
    assert result["orbit_bifurcation_frequency"] == pytest.approx([48.018], rel=1e-4)
    assert ranges(result.summary, "stable_oscillation") == pytest.approx(np.array([[0.588152, 1.583436]]), abs=2e-5)
    assert ranges(result.summary, "rest_and_oscillation") == pytest.approx(np.array([[0.588152, 0.594722]]), abs=2e-5)


@pytest.mark.parametrize(
    ("start", "voltage", "stable", "frequency", "multiplier", "currents"),
    [
        (0.591, 0.591, False, 53.61593, 1.4075, (10.91531, 10.7643, 11.2443)),
        (0.591, 0.591, True, 44.72042, 0.2877, (10.61657, 9.7031, 11.3657)),
        (0.3, 1.0, True, 48.42806, 0.0159, (10.15635, 8.5010, 11.5138)),
        (1.0, 1.4, True, 75.01390, 0.2376, (10.92835, 10.1693, 11.6801)),
    ],
)
def test_the_orbits_at_the_ends_of_a_range(cli, start, voltage, stable, frequency, multiplier, currents):
    """The last range holds no Hopf point, so its orbits are found by letting the device settle."""
    result = run(cli, "hard-onset", f"sweep.start_V={start}", f"sweep.stop_V={2.0 if start == voltage else voltage}")
    (at,) = np.flatnonzero(np.isclose(result["orbit_voltage"], voltage, 0, 1e-9) & (result["orbit_stable"] == stable))
    assert result["orbit_frequency"][at] == pytest.approx(frequency, rel=1e-4)
    assert seeded_orbits.multipliers(result)[at] == pytest.approx(multiplier, abs=1e-3)
    assert [result[f"orbit_current_{name}"][at] for name in ("density", "min", "max")] == pytest.approx(currents, 1e-4)


@pytest.mark.parametrize(("end", "hopf", "ratio"), [(slice(3), 0, -53.67), (slice(-3, None), 1, -12.92)])
def test_the_swing_grows_like_a_root_from_each_hopf_point(end, hopf, ratio):
    result = diagram()
    swings = (result["orbit_current_max"] - result["orbit_current_min"])[end]
    _, slope, at_zero = np.polyfit(swings**2, result["orbit_voltage"][end], 2)
    assert (1 / slope, at_zero) == (
        pytest.approx(ratio, 5e-3),
        pytest.approx(result["bifurcation_voltage"][hopf], 1e-6),
    )


def test_orbits_leave_the_stationary_curve_as_it_is():
    plain = slsim.iv_sweep(CONFIGS / "hard-onset.toml", {"sweep.orbits": False})
    assert "orbit_voltage" not in plain
    assert all(np.array_equal(plain[name], diagram()[name]) for name in ("voltage", "field", "stable"))


def test_a_bipolar_range_has_the_mirror_image():
    both = slsim.iv_sweep(HARD_ONSET, ORBITS | {"sweep.start_V": -2.0, "sweep.stop_V": 2.0})
    assert ranges(both.summary, "rest_and_oscillation") == pytest.approx(
        np.array([[-0.594722, -0.588152], [0.588152, 0.594722]]), abs=2e-5
    )
    folds = both["orbit_bifurcation_orbit"]
    assert both["orbit_current_max"][folds] == pytest.approx(-both["orbit_current_min"][folds[::-1]], rel=1e-3)


def test_a_branch_ends_in_a_sniper_at_a_fold_of_the_curve():
    """The periods at 1e-3, 1e-4 and 1e-5 V below the fold are from long transients."""
    result = slsim.iv_sweep(WINDOWS, ORBITS | {"sweep.start_V": 2.363, "sweep.stop_V": 2.37})
    assert result["orbit_bifurcation_kind"].tolist() == ["sniper"]
    (fold,) = result["orbit_bifurcation_voltage"]
    assert fold == pytest.approx(2.36501, abs=2e-5)
    distances, periods = np.log([fold - result["orbit_voltage"], 1e3 / result["orbit_frequency"]])[:, ::-1]
    found = np.exp(np.interp(np.log([1e-3, 1e-4, 1e-5]), distances, periods))
    assert found == pytest.approx([4.857, 13.64, 41.46], rel=1e-2)


@pytest.mark.slow
def test_a_cascade_has_three_doubled_branches_that_join_their_parents_at_both_ends():
    """Within the last, two cycles meet on the section by chance. Transients find it stable at 0.707 V."""
    tables = layered(24, 12.0, 3.0, 5e10, 10.0, 30.0) | {"contacts": {"doping_cm3": 3e16}}
    result = slsim.iv_sweep(tables, ORBITS | {"model.kind": "narrow-line", "sweep.start_V": 0.5, "sweep.stop_V": 1.1})
    assert "unknown" not in result["orbit_bifurcation_kind"]
    assert result.summary["orbit_branches"] == 4
    wanted = np.array([[0.5, 0.65474], [0.70643, 0.75043]])
    assert ranges(result.summary, "stable_oscillation") == pytest.approx(wanted, abs=2e-5)
    assert 0.655 < result.summary["irregular_motion_V"][0] < 0.706


def test_a_branch_passes_an_explosion_beside_its_hopf_point():
    """Two of its nodes drift towards each other there."""
    tables = layered(16, 12.0, 3.0, 1.2e11, 6.0, 30.0) | {"contacts": {"kind": "ohmic", "conductivity_S_m": 0.12}}
    result = slsim.iv_sweep(tables, ORBITS | {"sweep.stop_V": 0.97})
    assert (result.status, result.summary["orbit_branches"]) == ("complete", 1)


def test_a_slow_sweep_goes_from_a_doubled_orbit_back_to_its_parent():
    """The parent taken twice is an orbit too, at half the frequency."""
    tables = seeded_orbits.draw(17)
    on_an_orbit, elsewhere = seeded_orbits.check_slow_sweep(tables, slsim.iv_sweep(tables))
    assert on_an_orbit > 40
    assert elsewhere == 0


def test_a_branch_that_is_given_up_is_not_called_ended(cli, monkeypatch):
    monkeypatch.setattr(orbit_tracing, "STEPS_PER_UNKNOWN", 0.4)
    finished = cli("iv-sweep", "hard-onset.toml", "--json", status=1)
    result = slsim.load_result("hard-onset.iv-sweep.h5")
    assert result.status == "incomplete"
    assert "Stable orbits were not followed past" in finished.stderr
    ends = result["orbit_bifurcation_orbit"][result["orbit_bifurcation_kind"] == "unknown"]
    assert np.flatnonzero(np.diff(result["orbit_branch"]))[0] in ends


def test_a_stationary_branch_that_does_not_join_the_curve_is_found():
    tables = layered(6, 13.9, 2.24, 1.73e11, 4.44, 0.0, barrier_material="AlAs") | {
        "contacts": {"doping_cm3": 2.37e17},
        "circuit": {"series_resistance_ohm": 0.126, "parallel_capacitance_pF": 1140.0},
        "sweep": {"stop_V": 0.2, "method": "continuation"},
    }
    result = slsim.iv_sweep(tables, {"superlattice.area_um2": 4890.0})
    assert not any(low < 0.08 < high for low, high in ranges(result.summary, "no_stable_state"))
    stable = result["stable"] & (result["segment"] > 0) & (abs(result["voltage"] - 0.08) < 0.02)
    order = result["voltage"][stable].argsort()
    current = np.interp(0.08, result["voltage"][stable][order], result["current_density"][stable][order])
    assert current == pytest.approx(53.33, rel=1e-3)  # where a transient comes to rest


def test_a_branch_stops_at_a_fold_that_has_been_met_before(monkeypatch):
    """If it is not told that it has ended in the other Hopf point, it sets out from there again."""
    monkeypatch.setattr(OrbitBranches, "_known_birth", lambda *_: None)
    result = slsim.iv_sweep(CONFIGS / "hard-onset.toml")
    assert result["orbit_bifurcation_kind"].tolist() == ["cycle-fold", "unknown"]
    assert result["orbit_voltage"][-1] == pytest.approx(0.588152, abs=2e-5)


def test_a_slow_sweep_has_the_hysteresis_of_the_diagram():
    sweep = {"start_V": 0.58, "stop_V": 0.6, "step_V": 0.001, "method": "quasi-static"}
    slow = slsim.iv_sweep(HARD_ONSET | {"sweep": sweep})
    oscillates, up = slow["state"] == "periodic", slow["direction"] == 1
    assert (slow["voltage"][oscillates & up].min(), slow["voltage"][oscillates].min()) == pytest.approx((0.595, 0.589))
    assert slow["frequency"][~up & np.isclose(slow["voltage"], 0.591)] == pytest.approx([44.72042], rel=1e-4)


@pytest.mark.parametrize(
    ("seed", "kinds"),
    [(0, {"homoclinic", "cycle-fold"}), (6, {"period-doubling"}), (13, {"subcritical"})],
)
def test_transients_and_slow_sweeps_do_what_a_seeded_diagram_says(seed, kinds):
    counts = seeded_orbits.examine(seeded_orbits.draw(seed))
    assert {*counts} >= kinds | {"stay"}
    assert not counts["incomplete"]


@pytest.mark.parametrize(
    "changes",
    [
        {"model.kind": "microscopic"},
        {"superlattice.area_um2": 1e4, "circuit.series_resistance_ohm": 20, "circuit.parallel_capacitance_pF": 1},
        {"disorder.doping_percent": 3, "disorder.seed": 1},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_a_transient_stays_on_a_stable_orbit(changes):
    changes = changes | {"superlattice.wells": 12, "superlattice.doping_cm2": 8e10, "sweep.stop_V": 0.8}
    tables = slsim.load_config(CONFIGS / "hard-onset.toml", "iv-sweep", changes | {"sweep.start_V": 0.0})
    result = slsim.iv_sweep(tables)
    assert result.status == "complete"
    tables = tables.model_dump(exclude_unset=True, exclude_none=True)
    seeded_orbits.check_stays(tables, result, seeded_orbits.multipliers(result).argmin())


def test_the_orbits_are_exported_with_their_bifurcations(cli):
    cli("iv-sweep", "hard-onset.toml", "-o", "diagram.h5")
    rows = list(csv.DictReader(io.StringIO(cli("export", "diagram.h5", "--orbits").stdout)))
    assert [float(row["orbit_frequency_MHz"]) for row in rows] == diagram()["orbit_frequency"].tolist()
    (fold,) = [row for row in rows if row["orbit_bifurcation_kind"]]
    assert float(fold["orbit_voltage_V"]) == pytest.approx(0.588152, abs=2e-5)
    run(cli, "hard-onset", "sweep.orbits=false")
    assert "sweep.orbits = true" in cli("export", "out.h5", "--orbits", status=2).stderr
