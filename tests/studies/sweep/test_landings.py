"""A sweep says when its curve depends on the step, or on the phase at which an oscillation ends."""

import re

import numpy as np
import pytest

import slsim
from tests.design_space import compute, draw_case, refined_difference
from tests.seeded_sweeps import differ, draw, phase_warnings, step_warnings
from tests.solvers.solver_tools import layered, sweep
from tests.studies.sweep.sweep_tools import HARD_ONSET, LANDING

SLOWLY = {"sweep.method": "quasi-static"}


def test_a_landing_that_depends_on_the_phase_is_named_and_depends_on_no_tolerance():
    first, *others = (slsim.iv_sweep(LANDING, {"solver.rtol": rtol}) for rtol in (1e-6, 3e-7, 1e-5, 1e-8))
    for other in others:
        assert other["current_density"] == pytest.approx(first["current_density"], rel=1e-4, abs=1e-12)
        assert phase_warnings(other) == phase_warnings(first)
    (warning,) = phase_warnings(first)
    voltage, *currents = map(float, re.findall(r"at (\S+) V it rests at (\S+) A/cm² or rests at (\S+) A", warning)[-1])
    # The two branches carry these currents 1.3 mV further on, at the next stored point.
    assert [voltage, *currents] == pytest.approx([0.236, 0.05543, 0.09652], rel=0.02)
    assert first["current_density"][10] == pytest.approx(0.05543, rel=1e-3)


def test_a_relaxed_step_over_such_a_landing_warns_too():
    relaxed = slsim.iv_sweep(LANDING, {"sweep.method": "relax", "sweep.step_V": 0.002})
    (warning,) = step_warnings(relaxed)
    assert re.match(r"The step from (0.144 to 0.146|0.234 to 0.236) V passes the abrupt end or onset of an", warning)


@pytest.mark.parametrize("changes", [SLOWLY, SLOWLY | {"solver.rtol": 1e-8}, {}, {"sweep.step_V": -0.002}])
def test_a_jump_from_a_hopf_point_that_depends_on_the_phase_is_named(changes):
    tables = layered(29, 8.5, 3.8, 6.6e10, 4.5, 30.0)
    tables["superlattice"]["area_um2"], tables["disorder"] = 400.0, {"doping_percent": 5.0}
    tables["contacts"] = {"kind": "ohmic", "conductivity_S_m": 0.18}
    tables["circuit"] = {"series_resistance_ohm": 200.0, "parallel_capacitance_pF": 3.0}
    result = slsim.iv_sweep(tables | {"sweep": {"stop_V": -0.6, "step_V": -0.02, "direction": "up"}}, changes)
    currents = re.search(r"at -0\.400\d* V it rests at (\S+) A/cm² or rests at (\S+) A", " ".join(result.warnings))
    assert sorted(map(float, currents.groups())) == pytest.approx([-15.18, -7.326], rel=1e-3)


def test_an_oscillation_that_dies_softly_has_no_landing():
    result = sweep(
        "13.3-2.7", sweep__method="quasi-static", sweep__start_V=0.95, sweep__stop_V=0.85, sweep__step_V=-0.1
    )
    assert result["state"].tolist()[:2] == ["periodic", "stationary"]
    assert phase_warnings(result) == []


@pytest.mark.slow
def test_a_device_of_the_design_space_lands_alike_at_any_tolerance():
    assert refined_difference(compute(*draw_case(310), 600)) < 1e-3


def test_a_step_out_of_an_oscillation_is_checked():
    tables = layered(30, 9.06, 6.79, 1.07e11, 2.53, 0.0, barrier_material="Al0.3Ga0.7As")
    tables["superlattice"]["area_um2"], tables["model"]["kind"] = 954.0, "microscopic"
    tables["contacts"] = {"doping_cm3": 4.34e16}
    tables["circuit"] = {"series_resistance_ohm": 7.48, "parallel_capacitance_pF": 78.4}
    result = slsim.iv_sweep(tables | {"sweep": {"stop_V": 0.58, "step_V": 0.029, "direction": "up"}})
    assert result["current_density"][-1] == pytest.approx(21.86, rel=1e-3), "a slow sweep has 6.078"
    assert len(step_warnings(result)) == 1


@pytest.mark.parametrize("seed", [20, 108, 276, 326, 493])
def test_a_seeded_sweep_that_leaves_the_slow_curve_says_where(seed):
    relaxed, slow = slsim.iv_sweep(draw(seed)), slsim.iv_sweep(draw(seed), SLOWLY)
    assert differ(relaxed, slow)
    first = np.argmax(~np.isclose(relaxed["current_density"], slow["current_density"], rtol=1e-3, atol=1e-9))
    (warning,) = step_warnings(relaxed)
    assert f" to {relaxed['voltage'][first]:.6g} V " in warning


@pytest.mark.slow
def test_a_point_just_before_a_landing_still_oscillates():
    """The oscillation ends 0.2 mV or less past a stored point, within the shortest step of the slow sweep."""
    assert not differ(slsim.iv_sweep(draw(386)), slsim.iv_sweep(draw(386), SLOWLY))


def test_a_step_that_cannot_be_repeated_gets_its_warning():
    """The relaxed points have enough steps to settle, but the slow growth of a mode past a Hopf point has not."""
    changes = {"sweep.start_V": 0.55, "sweep.stop_V": 0.85, "sweep.step_V": 0.3, "sweep.direction": "up"}
    result = slsim.iv_sweep(HARD_ONSET, changes | {"sweep.max_steps_per_point": 1000})
    assert result.status == "complete"
    assert "a slow sweep does not settle on the way" in step_warnings(result)[0]


@pytest.mark.parametrize("step_V", [0.02, 0.08])
def test_a_hop_of_one_well_is_checked_if_its_branch_ended_in_a_hopf_point(step_V):
    """The branch turns unstable just before 1.48 V."""
    tables = layered(32, 8.5, 3.8, 7.9e10, 4.5, 30.0) | {"disorder": {"doping_percent": 10.0}}
    tables["contacts"] = {"kind": "ohmic", "conductivity_S_m": 0.26}
    before = slsim.iv_sweep(tables | {"sweep": {"stop_V": 1.46, "step_V": 0.73, "direction": "up"}}, SLOWLY)
    step = {"start_V": 1.46, "stop_V": 1.46 + step_V, "step_V": step_V, "direction": "up"}
    assert "onset of an oscillation" in step_warnings(slsim.iv_sweep(tables | {"sweep": step}, initial=before))[0]
