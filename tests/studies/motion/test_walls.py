"""Domain walls at a fixed current, and runs that stop once their motion is known."""

import numpy as np
import pytest

import slsim
from slsim.studies.motion.wall import _extent
from tests.design_space import configure
from tests.solvers.solver_tools import layered, transient

VELOCITIES = {2: 0.08015, 3: 0.04546, 10: 0, 25: -0.19496, 28: -0.29847}
"""In wells per ns, by the current in A/cm², from a separate implementation."""


def wall(current, duration, wells=120, **changes):
    drive = {"transient__current_A_cm2": current, "transient__duration_ns": duration, "transient__samples": 11}
    return transient("9-4", superlattice__wells=wells, transient__initial="domains", **drive, **changes)


@pytest.mark.parametrize("current", [*VELOCITIES, -25])
def test_the_velocity_of_a_wall(current):
    result = wall(current, 100)
    summary, velocity = result.summary, VELOCITIES[abs(current)]
    assert summary["front_velocity_wells_per_ns"] == pytest.approx(velocity, rel=1e-4)
    assert summary["state"] == summary["motion"] == ("periodic" if velocity else "stationary")
    assert summary["current_mean_A_cm2"] == pytest.approx(current)
    high = (np.abs(result["field"][:, 5:-5]) > 50).sum(axis=1)
    assert high[0] - high[-1] == pytest.approx(100 * velocity, abs=1.5)


def test_a_wall_that_has_reached_a_contact_keeps_its_velocity_and_says_so():
    result = wall(28, 3000, wells=40)
    assert result.summary["state"] == "stationary"
    assert result.summary["front_velocity_wells_per_ns"] == pytest.approx(VELOCITIES[28], rel=1e-3)
    assert "reaches a contact" in result.warnings[0]


def test_among_unequal_layers_the_velocity_is_a_mean_with_its_error():
    summary = wall(28, 20, disorder__doping_percent=1.0).summary
    error = summary["front_velocity_error_wells_per_ns"]
    assert summary["state"] == "aperiodic"
    assert 1e-5 < error < 0.01
    assert summary["front_velocity_wells_per_ns"] == pytest.approx(VELOCITIES[28], abs=0.01)


@pytest.mark.parametrize("sign", [1, -1])
def test_two_domains_under_a_voltage_stay_where_they_were_put(sign):
    start = {"transient__initial": "domains", "transient__initial_wall": 20, "transient__voltage_V": 2.7 * sign}
    result = transient("9-4", **start)
    for profile in result["field"][[0, -1], ::sign] * sign:
        assert np.flatnonzero(profile > 57).tolist()[:2] == [20, 21]
    assert (result.summary["state"], result.summary["front_velocity_wells_per_ns"]) == ("stationary", 0)


@pytest.mark.parametrize(
    ("changes", "words"), [({"current": 40}, "between 1.3"), ({"superlattice__subbands": 1}, "valley")]
)
def test_domains_that_cannot_exist_are_refused(changes, words):
    with pytest.raises(slsim.InputError, match=words):
        wall(**{"current": 10, "duration": 1} | changes)


@pytest.mark.parametrize("name", ["9-4", "13.3-2.7", "9-4-dipole"])
def test_a_run_that_stops_when_settled_has_the_summary_and_the_samples_of_a_whole_one(name):
    whole = transient(name, transient__duration_ns=3000, transient__samples=101)
    early, sparse = (
        transient(name, transient__duration_ns=3000, transient__samples=samples, transient__until="settled")
        for samples in (101, 2)
    )
    assert early["time"][-1] == sparse["time"][-1] < 1500
    assert np.array_equal(early["field"][:-1], whole["field"][: len(early["field"]) - 1])
    for key, value in whole.summary.items():
        if "final" not in key:
            assert early.summary[key] == (pytest.approx(value, rel=1e-4) if isinstance(value, float) else value), key


def test_it_waits_for_the_last_corner_of_the_drive():
    pulse = {"transient__voltage_V": None, "transient__waveform_ns_V": [[0, 0.2], [900, 0.2], [900, 1.5]]}
    result = transient("13.3-2.7", transient__duration_ns=1e5, transient__until="settled", **pulse)
    assert (result.summary["state"], 900 < result["time"][-1] < 2000) == ("periodic", True)


def real_device(layers, contacts, **run):
    tables = layered(*layers, barrier_material="Al0.7Ga0.3As")
    return slsim.transient(configure("transient", tables | {"contacts": contacts, "transient": {"samples": 2} | run}))


@pytest.mark.parametrize(("duration", "rtol"), [(5, 1e-6), (5, 1e-8), (500, 1e-6)])
def test_a_pinned_wall_stays_pinned_although_the_emitters_front_annihilates_it(duration, rtol):
    result = wall(15, duration, wells=40, contacts__doping_cm3=1e17, solver__rtol=rtol)
    assert (result.summary["front_velocity_wells_per_ns"], result.warnings) == (0, ())


@pytest.mark.parametrize(("duration", "state"), [(50, "periodic"), (170, "unsettled"), (2000, "stationary")])
def test_the_velocity_is_never_that_of_a_later_front(duration, state):
    """The emitter's depletion front follows the wall at 0.119 wells/ns, and is alone in the lattice at 170 ns."""
    run = {"current_A_cm2": 3.46, "initial": "domains", "duration_ns": duration}
    summary = real_device((84, 13.6, 4.15, 1.06e11, 9.24, 20), {"doping_cm3": 5.44e16}, **run).summary
    assert summary["front_velocity_wells_per_ns"] == pytest.approx(0.2997, rel=1e-3)
    assert summary["state"] == state


@pytest.mark.parametrize("until", ["settled", "end"])
def test_a_front_that_crosses_once_is_no_oscillation(until):
    run = {"current_A_cm2": -1.45, "duration_ns": 673000, "until": until}
    summary = real_device(
        (28, 8.47, 4.95, 3.56e10, 7.74, 120), {"kind": "ohmic", "conductivity_S_m": 0.00178}, **run
    ).summary
    assert (summary["state"], summary["frequency_MHz"], summary["front_velocity_wells_per_ns"]) == (
        "stationary",
        0,
        None,
    )


def test_a_wall_from_a_stored_profile_has_its_velocity_but_no_period():
    profile = wall(25, 20)["field"][-1].tolist()
    run = {"transient__current_A_cm2": 28, "transient__duration_ns": 20, "transient__initial": profile}
    summary = transient("9-4", superlattice__wells=120, **run).summary
    assert summary["front_velocity_wells_per_ns"] == pytest.approx(VELOCITIES[28], rel=1e-4)
    assert (summary["state"], summary["frequency_MHz"]) == ("unsettled", None)


@pytest.mark.parametrize("current", [2, 28])
def test_a_short_lattice_gives_the_velocity_of_a_long_one(current):
    summary = wall(current, 1, wells=12).summary
    assert summary["front_velocity_wells_per_ns"] == pytest.approx(VELOCITIES[current], rel=1e-4)


def test_a_wall_without_room_among_unequal_layers_has_no_velocity_and_says_why():
    result = wall(28, 1, wells=12, disorder__doping_percent=1.0)
    assert result.summary["front_velocity_wells_per_ns"] is None
    assert "before its velocity can be told" in result.warnings[-1]


def test_hops_among_nearly_equal_layers_are_not_taken_for_even():
    """Some hops in a row then take the same time by chance."""
    summary = wall(28, 20, disorder__doping_percent=0.003).summary
    assert (summary["state"], summary["motion"]) == ("aperiodic", "unknown")
    assert "unequal layers" in summary["motion_unknown_because"]


def test_a_wall_is_given_up_after_too_many_steps_without_a_hop(monkeypatch):
    monkeypatch.setattr("slsim.studies.motion.wall.MOST_STEPS_PER_HOP", 3)
    assert wall(2, 1, wells=20).summary["front_velocity_wells_per_ns"] is None


@pytest.mark.parametrize(
    ("before", "lasts"), [([1, 1, 0, 0.1, 0.3], True), ([0, 1, 0.9, 0.3, 0.4], False), ([0.3] * 5, False)]
)
def test_a_wall_ends_with_one_of_its_domains(before, lasts):
    """The fields are on a scale from 0 in the domain before the wall to 1 in that behind it."""
    assert (_extent(np.array([*before, 0.8, 1, 1]), 5) is not None) == lasts
