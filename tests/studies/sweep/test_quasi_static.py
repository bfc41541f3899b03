"""The quasi-static sweep is the limit of relaxed ones, and a relaxed one says when it is far from that."""

import numpy as np
import pytest

import slsim
from slsim.solvers.attractors.rough import RoughRelaxations
from tests.solvers.solver_tools import layered, sweep
from tests.studies.sweep.sweep_tools import LINEAR, read_at, run, sawtooth_device, swept

SLOW = "quasi-static"
VOLTAGES = [1, 3, 5.5, 6, 6.5, 7]
UP = [1.4027, 1.0742, 9.3405, 12.3992, 11.5677, 10.3429]
DOWN = [0.4131, 0.3603, 0.9122, 0.8648, 1.8123, 10.3429]


def at_voltages(result, direction):
    way = result["direction"] == direction
    return [result["current_density"][way & np.isclose(result["voltage"], each)].item() for each in VOLTAGES]


def step_warnings(result):
    return [each for each in result.warnings if SLOW in each]


@pytest.mark.parametrize("step", [0.5, 0.01])
def test_check_values(cli, step):
    result = run(cli, "9-4-real", LINEAR, "sweep.stop_V=7", f"sweep.step_V={step}")
    assert at_voltages(result, 1) == pytest.approx(UP, rel=1e-3)
    assert at_voltages(result, -1) == pytest.approx(DOWN, rel=1e-3)


def test_a_relaxed_sweep_keeps_its_numbers_and_says_that_they_depend_on_the_step(cli):
    result = run(cli, "9-4-real", LINEAR, "sweep.stop_V=7", "sweep.method=relax")
    assert at_voltages(result, 1) == pytest.approx([*UP[:3], 7.6985, UP[4], 5.3452], rel=1e-3)
    assert len(step_warnings(result)) == 1
    assert result.status == "complete"


@pytest.mark.parametrize(
    ("example", "changes"),
    [
        ("9-4", {}),
        ("9-4-real", {"model__kind": "drift-diffusion", "sweep__stop_V": 7, "sweep__step_V": 0.002}),
        ("9-4-real", {}),
        ("13.3-2.7", {"sweep__stop_V": 1.0}),
    ],
)
def test_a_well_resolved_sweep_is_quiet(example, changes):
    assert step_warnings(sweep(example, sweep__method="relax", **changes)) == []


@pytest.mark.parametrize("seed", [*range(5), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(5, 40))])
def test_it_is_the_limit_of_small_steps(seed):
    tables = sawtooth_device(seed)
    slow, fine = swept(tables, 0.02, method=SLOW), swept(tables, 0.0005)
    assert (slow.status, slow["state"].tolist()) == ("complete", read_at(fine, slow, "state").tolist())
    assert np.ptp(np.sign(np.diff(slow["current_density"][slow["direction"] > 0]))) == 2, "it has no teeth"
    assert slow["current_density"] == pytest.approx(read_at(fine, slow), rel=1e-4, abs=1e-9)


@pytest.mark.parametrize(
    ("seed", "most_wells", "step"),
    [*((seed, 20, 0.25) for seed in (0, 5, 10, 15)), (8, 30, 0.1), (10, 30, 0.02), (20, 30, 0.02), (27, 30, 0.02)],
)
def test_a_coarse_relaxed_sweep_warns_if_it_differs(seed, most_wells, step):
    """With seed 8, one well hops although its branch goes on. The last three take many time steps to do again."""
    tables = sawtooth_device(seed, most_wells)
    slow, coarse = swept(tables, step, method=SLOW), swept(tables, step)
    assert coarse["current_density"] != pytest.approx(slow["current_density"], rel=1e-2)
    assert len(step_warnings(coarse)) == 1


def test_a_step_of_half_a_tooth_that_makes_one_well_hop_early_is_noticed():
    tables = layered(15, 10.0, 3.6, 2e11, 5.0, 20.0, barrier_material="AlAs") | {"sweep": {"stop_V": 0.7}}
    tables["disorder"] = {"doping_percent": 10, "well_width_nm": 0.2, "barrier_width_nm": 0.05}
    tables["contacts"] = {"doping_cm3": 1e18}
    slow, coarse = (swept(tables, 0.05, method=method, direction="up") for method in (SLOW, "relax"))
    assert coarse["current_density"] != pytest.approx(slow["current_density"], rel=0.1)
    assert len(step_warnings(coarse)) == 1


def test_a_step_that_moves_another_of_several_walls_is_noticed():
    tables = layered(12, 10.0, 6.0, 2e11, 3.5, 40.0, barrier_material="Al0.45Ga0.55As")
    tables |= {"model": {"kind": "drift", "tunneling": "two-band"}, "contacts": {"doping_cm3": 1e18}}
    tables |= {"disorder": {"doping_percent": 10, "barrier_width_nm": 0.1, "seed": 19}, "sweep": {"stop_V": 0.3}}
    slow, coarse = (swept(tables, 0.01, method=method, direction="up") for method in (SLOW, "relax"))
    first = np.argmax(~np.isclose(coarse["current_density"], slow["current_density"], rtol=1e-2))
    assert (np.abs(np.diff(coarse["field"], axis=0))[first - 1] > 10).sum() == 1, "more than one well has hopped"
    (warning,) = step_warnings(coarse)
    assert f"to {coarse['voltage'][first]:g} V has thrown" in warning


@pytest.mark.parametrize("seed", range(5))
def test_chaining_points_in_compiled_code_changes_nothing(seed, monkeypatch):
    """The check of the steps, the rows and the count of steps must not care where a chain ends."""
    tables = sawtooth_device(seed)
    tables["sweep"] = {"through_V": [0.0, tables["sweep"]["stop_V"], -0.2], "step_V": 0.004, "probe_MHz": [10.0]}
    lengths, run_chain = [], RoughRelaxations.run

    def counted(rough, sources, most_steps):
        states, currents = run_chain(rough, sources, most_steps)
        lengths.append(currents.size)
        return states, currents

    monkeypatch.setattr(RoughRelaxations, "run", counted)
    chained = slsim.iv_sweep(tables)
    assert sum(lengths) > chained["voltage"].size / 2
    monkeypatch.setattr("slsim.solvers.attractors.rough.SAMPLE_VALUES", 0)
    alone = slsim.iv_sweep(tables)
    assert chained.variables == alone.variables
    assert (chained.summary, chained.warnings, chained.statistics) == (alone.summary, alone.warnings, alone.statistics)


@pytest.mark.parametrize("seed", range(4))
def test_the_loose_first_try_of_a_relaxed_point_changes_no_current(seed, monkeypatch):
    quick = swept(sawtooth_device(seed), 0.03)
    monkeypatch.setattr("slsim.studies.iv_sweep.relaxed.ROUGHEST", 0.0)
    careful = swept(sawtooth_device(seed), 0.03)
    assert quick["current_density"] == pytest.approx(careful["current_density"], rel=1e-7, abs=1e-9)
    assert 1.5 * quick.statistics["steps"] < careful.statistics["steps"]


@pytest.mark.parametrize("seed", [1105, 1305])
def test_a_jump_of_several_wells_lands_where_the_full_tolerance_leads(seed, monkeypatch):
    """At the end of the first plateau of these devices, seven or eight wells switch at once."""
    tables = sawtooth_device(seed, 40)
    tables.get("circuit", {}).pop("parallel_capacitance_pF", None)
    quick = swept(tables, 0.03)
    monkeypatch.setattr("slsim.studies.iv_sweep.relaxed.ROUGHEST", 0.0)
    assert quick["current_density"] == pytest.approx(swept(tables, 0.03)["current_density"], rel=1e-6, abs=1e-8)


def test_a_tiny_step_past_a_hopf_point_does_not_rest_on_the_unstable_state():
    hopf = sweep("13.3-2.7", sweep__method="continuation").summary["no_stable_state"][0]["from_V"]
    path = {"sweep__start_V": round(hopf - 0.02, 4), "sweep__stop_V": round(hopf + 3e-4, 4), "sweep__step_V": 1e-4}
    result = sweep("13.3-2.7", **path, sweep__direction="up", sweep__max_steps_per_point=5000)
    assert (result["state"] == "stationary").tolist() == (result["voltage"] < hopf).tolist()


def test_the_step_does_not_matter_even_through_an_oscillation():
    changes = {"sweep__start_V": 0.7, "sweep__stop_V": 1.0, "sweep__method": SLOW}
    coarse, fine = (sweep("13.3-2.7", sweep__step_V=step, **changes) for step in (0.3, 0.05))
    assert {"stationary", "periodic"} == set(coarse["state"])
    for name in ("current_density", "frequency"):
        assert coarse[name] == pytest.approx(read_at(fine, coarse, name), rel=1e-5)


def test_it_keeps_to_the_stable_branches_of_the_continuation():
    changes = {"superlattice__wells": 8, "sweep__stop_V": 1.0}
    slow = sweep("9-4", sweep__method=SLOW, sweep__step_V=0.001, **changes)
    folds = sweep("9-4", sweep__method="continuation", sweep__stop_V=1.3, superlattice__wells=8)
    ends = folds["bifurcation_voltage"][folds["bifurcation_changes_stability"]]
    jumps = np.flatnonzero(np.abs(np.diff(slow["field"], axis=0)).max(axis=1) > 20)
    assert jumps.size > 8
    for low, high in np.sort([slow["voltage"][jumps], slow["voltage"][jumps + 1]], axis=0).T:
        assert ((low < ends) & (ends < high)).any()


def test_too_few_steps_to_settle_between_the_points_is_said(cli):
    settings = "sweep.method=quasi-static", "sweep.stop_V=1", "sweep.step_V=1", "sweep.max_steps_per_point=12"
    finished = cli("iv-sweep", "9-4.toml", *(f"--set={each}" for each in settings), status=1)
    assert "may not be quasi-static" in finished.stderr
    assert slsim.load_result("9-4.iv-sweep.h5").status == "incomplete"
