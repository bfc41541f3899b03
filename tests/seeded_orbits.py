"""Seeded devices that oscillate, and whether transients and slow sweeps do what their bifurcation diagrams say."""

from collections import Counter

import numpy as np
import pytest

import slsim
from tests.design_space import log_uniform
from tests.from_config import job_of
from tests.verdicts import draw_device

CHANCES = {"disorder": 0.25, "resistor": 0.35, "capacitance": 0.5, "negative": 0.3}
READINGS, MOST_ONSETS, MOST_ORBITS = 40, 4, 500


def draw(seed, most_wells=30):
    """The tables of a continuation with orbits over the first plateau, or over as many Hopf points as MOST_ONSETS."""
    rng = np.random.default_rng([seed, 28])
    features = {name for name, chance in CHANCES.items() if rng.random() < chance}
    tables, (peak, _, second) = draw_device(rng, features | ({"chaos"} if rng.random() < 0.5 else set()), most_wells)
    lattice = tables["superlattice"]
    length_cm = lattice["wells"] * (lattice["well_width_nm"] + lattice["barrier_width_nm"]) * 1e-7
    volts = 1e3 * 0.7 * second["field_kV_cm"] * length_cm
    if "resistor" in features:
        tables["circuit"] = {
            "series_resistance_ohm": log_uniform(rng, 0.01, 0.2) * volts / (peak["current_A_cm2"] * 1e-4)
        }
        if "capacitance" in features:
            tables["circuit"]["parallel_capacitance_pF"] = 1.1e-4 / length_cm * log_uniform(rng, 0.1, 3)
    if "disorder" in features:
        tables["disorder"] = {"doping_percent": rng.uniform(0.5, 3), "barrier_width_nm": 0.005, "seed": seed}
    stop = -volts if "negative" in features else volts
    hopf = slsim.iv_sweep(tables | {"sweep": {"stop_V": stop, "method": "continuation"}}).summary
    onsets = sorted((each["voltage_V"] for each in hopf.get("changes_at_hopf_points", [])), key=abs)
    stop = onsets[MOST_ONSETS] * 0.999 if len(onsets) > MOST_ONSETS else stop
    return tables | {"sweep": {"stop_V": stop, "method": "continuation", "orbits": True}}


def multipliers(diagram):
    return np.hypot(diagram["orbit_multiplier_real"], diagram["orbit_multiplier_imag"])


def started_on(tables, diagram, orbit, periods, push=0.0):
    """A transient from an orbit, with a sample after each period. `push` moves the start by a share of its fields."""
    fields = diagram["orbit_field"][orbit]
    run = {
        "voltage_V": float(diagram["orbit_voltage"][orbit]),
        "initial": (fields * (1 + push * np.sin(np.arange(fields.size) ** 2))).tolist(),
        "duration_ns": periods * 1e3 / float(diagram["orbit_frequency"][orbit]),
        "samples": periods + 1,
    }
    return slsim.transient(tables | {"transient": run}, {"solver.rtol": 1e-8})


def check_stays(tables, diagram, orbit):
    summary = started_on(tables, diagram, orbit, 40).summary
    assert summary["motion"] == "periodic", f"orbit {orbit} is {summary['motion']}"
    assert summary["frequency_MHz"] == pytest.approx(diagram["orbit_frequency"][orbit], rel=1e-3)
    for name, dataset in (("mean", "density"), ("min", "min"), ("max", "max")):
        wanted = diagram[f"orbit_current_{dataset}"][orbit]
        size = abs(diagram["orbit_current_density"][orbit])
        assert summary[f"current_{name}_A_cm2"] == pytest.approx(wanted, abs=2e-3 * size), f"{name} of orbit {orbit}"


def check_leaves(tables, diagram, orbit):
    """A push of 1e-5 of the fields must grow a hundredfold."""
    periods = 3 + int(14 / np.log(multipliers(diagram)[orbit]))
    fields = started_on(tables, diagram, orbit, periods, push=1e-5)["field"]
    away = np.abs(fields - fields[0]).max(axis=1) / np.abs(fields[0]).max()
    assert away.max() > 1e-3, f"orbit {orbit} is not left: {away.max():.2g}"


def branch_at(diagram, voltage):
    """The frequencies of the stable orbits at a voltage: the ranges between neighbours on a branch."""
    volts, stable, branch, rate = (diagram[f"orbit_{name}"] for name in ("voltage", "stable", "branch", "frequency"))
    is_step = (
        (stable[:-1] | stable[1:]) & (branch[:-1] == branch[1:]) & ((volts[:-1] - voltage) * (volts[1:] - voltage) <= 0)
    )
    return [(branch[at], *sorted(rate[at : at + 2])) for at in np.flatnonzero(is_step)]


def check_slow_sweep(tables, diagram):
    """Once on a stable orbit or at rest, a sweep changes its state only where the diagram has a bifurcation.

    Gives how many readings are on an orbit of the diagram, and how many on one that it lacks.
    """
    stop = tables["sweep"]["stop_V"]
    slow = slsim.iv_sweep(tables | {"sweep": {"stop_V": stop, "step_V": stop / READINGS, "method": "quasi-static"}})
    changes = np.concatenate(
        [
            diagram[f"{each}_voltage"][diagram[f"{each}_changes_stability"]]
            for each in ("bifurcation", "orbit_bifurcation")
        ]
    )
    known = []
    for voltage, state, frequency in zip(slow["voltage"], slow["state"], slow["frequency"], strict=True):
        on = [each for each, low, high in branch_at(diagram, voltage) if 0.99 * low <= frequency <= 1.01 * high]
        known.append(f"orbit {on[0]}" if on else str(state))
    for number in range(1, len(known)):
        (low, high), before = sorted(slow["voltage"][number - 1 : number + 1]), known[number - 1]
        if known[number] != before and (before == "stationary" or before.startswith("orbit")):
            assert ((low <= changes) & (changes <= high)).any(), f"{before} is left between {low:.5g} and {high:.5g} V"
    return sum(each.startswith("orbit") for each in known), known.count("periodic")


def has_too_many_orbits(tables):
    """Endless folds and doublings would take minutes for one device."""
    job, count = job_of("iv-sweep", slsim.load_config(tables, "iv-sweep")), 0
    while not job.done and count <= MOST_ORBITS:
        job.review(rows := job.advance(lambda: None))
        count += len(rows.get("orbit", ()))
    return count > MOST_ORBITS


def examine(tables):
    """Gives the counts of what was checked."""
    diagram = slsim.iv_sweep(tables)
    counts = Counter(
        diagram["orbit_bifurcation_kind"].tolist()
        + [each for each in diagram["bifurcation_criticality"].tolist() if each]
    )
    if not diagram.summary["orbits"]:
        return counts
    rng, moduli = np.random.default_rng(0), multipliers(diagram)
    # Beside a homoclinic orbit, a whole window of stable orbits can be narrower than the errors of a transient.
    steps = np.abs(np.diff(diagram["orbit_voltage"], prepend=np.nan, append=np.nan))
    is_resolved = np.minimum(steps[:-1], steps[1:]) > 1e-5
    for name, check, orbits in (
        ("stay", check_stays, np.flatnonzero((moduli < 0.9) & is_resolved)),
        ("leave", check_leaves, np.flatnonzero(moduli > 1.2)),
    ):
        for orbit in rng.permutation(orbits)[:3]:
            check(tables, diagram, orbit)
            counts[name] += 1
    counts["readings on an orbit"], counts["readings on a missing orbit"] = check_slow_sweep(tables, diagram)
    return counts + Counter({"oscillates": 1, "incomplete": diagram.status != "complete"})
