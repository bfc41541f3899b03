"""Runs seeded cases: python -m tests.campaign [PART] [FIRST_SEED END_SEED [PROCESSES]].

The part `solver` checks that runs from the whole design space end well, `verdicts` that their summaries are true,
`planes` that continuations agree with the boundaries,
`charge` that mean currents conserve it, `sweeps` that a relaxed sweep warns if it leaves the quasi-static curve, and
`orbits` that transients and slow sweeps do what the bifurcation diagram says.
"""

import sys
import time
import warnings
from collections import Counter, defaultdict
from multiprocessing import Pool

import numpy as np
import pytest

import slsim
from tests import charge, seeded_orbits, seeded_planes, seeded_sweeps, verdicts
from tests.design_space import LIMIT, can_be_refined, compute, named_limit, refined, refined_difference, run_case

REFINE_EVERY = 5
AGREEMENT = 1e-2
LEAST_SOLVED = 0.85
"""About one draw in twenty lies outside the model. If many more are refused, the refusals are the fault."""
MOST_UNKNOWN = 0.1
"""Saying `unknown` is never wrong, so it must be rare."""
MOST_MISMATCH = 1e-3
"""A mean current is sampled until it changes by 2e-4."""
MOST_FALSE_ALARMS = 0.05
EVEN_ODDS = "lands at about even odds, and warns"
"""From a Hopf point the phases are as good as random, so the tolerance can tip the balance between two branches."""
SENSITIVE = "needs a smaller rtol"


def examine(seed):
    warnings.simplefilter("error")
    started, difference = time.process_time(), None
    try:
        result = run_case(seed)
        seconds = time.process_time() - started
        if isinstance(result, str):
            return seed, "refused at the model's limit" if LIMIT in result else "continuation given up", seconds, None
        if seed % REFINE_EVERY == 0 and can_be_refined(result):
            difference = refined_difference(result)
            if difference > AGREEMENT:  # counted and named, provided that the finer run has converged
                finer = compute(result.command, refined(result.command, result.config), 3600)
                assert refined_difference(finer) < AGREEMENT, "the current does not converge with the tolerance"
                return seed, f"{SENSITIVE}: the current changes by {difference:.2g}", seconds, None
    except (Exception, pytest.fail.Exception) as error:
        return seed, f"FAILED: {type(error).__name__}: {error}", time.process_time() - started, difference
    return seed, "solved" if result.status == "complete" else "solved up to the model's limit", seconds, difference


def examine_verdict(seed):
    started = time.process_time()
    try:
        try:
            findings = verdicts.examine(*verdicts.draw(seed))
        except slsim.SlsimError as error:
            return seed, named_limit(error) and "refused at the model's limit", time.process_time() - started, None
    except Exception as error:
        return seed, f"FAILED: {type(error).__name__}: {error}", time.process_time() - started, None
    return seed, findings.motion, time.process_time() - started, findings


def examine_charge(seed):
    started = time.process_time()
    try:
        try:
            result = compute("transient", charge.draw(seed), 1800)
        except slsim.SlsimError as error:
            return seed, named_limit(error) and "refused at the model's limit", time.process_time() - started, None
        if result.summary["state"] != "periodic":
            return seed, "no period", time.process_time() - started, None
        mismatch = charge.mismatch(result)
        assert mismatch < MOST_MISMATCH, f"the mean current is off by {mismatch:.2g} of the electrons'"
    except Exception as error:
        return seed, f"FAILED: {type(error).__name__}: {error}", time.process_time() - started, None
    return seed, "conserved", time.process_time() - started, mismatch


def examine_sweep(seed):
    started, tables, slowly = time.process_time(), seeded_sweeps.draw(seed), {"sweep.method": "quasi-static"}
    relaxed, slow = slsim.iv_sweep(tables), slsim.iv_sweep(tables, slowly)
    warned, forks = seeded_sweeps.step_warnings(relaxed), bool(seeded_sweeps.phase_warnings(slow))
    if not relaxed.status == slow.status == "complete":
        outcome = "incomplete, and says so"
    elif seeded_sweeps.differ(slow, finer := slsim.iv_sweep(tables, slowly | {"solver.rtol": 3e-7})):
        is_said = forks and seeded_sweeps.phase_warnings(finer) and (warned or not seeded_sweeps.differ(relaxed, slow))
        outcome = EVEN_ODDS if is_said else "FAILED: the quasi-static curve depends on the tolerance"
    elif seeded_sweeps.differ(relaxed, slow):
        outcome = "leaves the slow curve, and warns" if warned else "FAILED: it leaves the slow curve silently"
    else:
        outcome = "false alarm" if warned and not forks else "on the slow curve"
    return seed, outcome, time.process_time() - started, forks


def examine_orbits(seed):
    started = time.process_time()
    try:
        if seeded_orbits.has_too_many_orbits(tables := seeded_orbits.draw(seed)):
            return seed, "too many orbits", time.process_time() - started, None
        counts = seeded_orbits.examine(tables)
    except Exception as error:
        return seed, f"FAILED: {type(error).__name__}: {error}", time.process_time() - started, None
    return seed, "oscillates" if counts.pop("oscillates", 0) else "rests", time.process_time() - started, counts


def examine_plane(seed):
    started = time.process_time()
    try:
        result, counts = seeded_planes.examine(seeded_planes.draw(seed))
        assert result.status != "complete" or not counts["off"] + counts["fewer"], dict(counts)
    except Exception as error:
        return seed, f"FAILED: {type(error).__name__}: {error}", time.process_time() - started, None
    return seed, result.status, time.process_time() - started, counts if result.status == "complete" else None


def run_all(function, seeds, processes):
    """Gives the count of each outcome, and the details of the cases that have some."""
    rows = []
    with Pool(processes) as pool:
        for row in pool.imap_unordered(function, seeds):
            rows.append(row)
            if row[1].startswith(("FAILED", SENSITIVE)) or row[2] > 20:
                print(f"seed {row[0]}, {row[2]:.1f} s: {row[1]}", flush=True)
    counts = Counter(outcome.split(":")[0] for _, outcome, _, _ in rows)
    seconds = [row[2] for row in rows]
    print(f"{len(rows)} cases: {dict(counts)}")
    print(f"seconds: median {np.median(seconds):.2g}, longest {max(seconds):.3g}, in all {sum(seconds):.0f}")
    return counts, [row[3] for row in rows if row[3] is not None]


def check_solver(first=0, end=600, processes=None):
    counts, differences = run_all(examine, range(first, end), processes)
    if differences:
        median, largest = np.median(differences), max(differences)
        print(f"{len(differences)} at rtol/100: median change {median:.1e}, largest {largest:.1e}")
    return counts["FAILED"] == 0 and counts["solved"] >= LEAST_SOLVED * (end - first)


def check_verdicts(first=0, end=300, processes=None):
    counts, findings = run_all(examine_verdict, range(first, end), processes)
    print("features:", dict(Counter(feature for each in findings for feature in each.features)))
    print(f"{sum(each.untold for each in findings)} had a run that said it could not tell")
    deviations = defaultdict(list)
    for name, deviation in (pair for each in findings for pair in each.deviations):
        deviations[name].append(deviation)
    covered = True
    for name, values in sorted(deviations.items()):
        one, two = (np.mean(np.array(values) < errors) for errors in (1, 2))
        print(f"{name}: of {len(values)}, {one:.0%} within one error and {two:.0%} within two")
        covered &= two >= 0.954 - 3 * (0.046 / len(values)) ** 0.5
    return counts["FAILED"] == 0 and covered and counts["unknown"] <= MOST_UNKNOWN * (end - first)


def check_charge(first=0, end=200, processes=None):
    counts, mismatches = run_all(examine_charge, range(first, end), processes)
    print(f"largest mismatch {max(mismatches, default=0):.1e}")
    return counts["FAILED"] == 0 and counts["conserved"] >= (end - first) / 2


def check_sweeps(first=0, end=300, processes=None):
    counts, forks = run_all(examine_sweep, range(first, end), processes)
    print(f"{sum(forks)} quasi-static sweeps warn that a landing depends on the phase")
    return counts["FAILED"] == 0 and counts["false alarm"] <= MOST_FALSE_ALARMS * counts["on the slow curve"]


def check_orbits(first=0, end=60, processes=None):
    counts, checked = run_all(examine_orbits, range(first, end), processes)
    print(dict(sum(checked, Counter())))
    return counts["FAILED"] == 0 and counts["oscillates"] >= (end - first) / 3


def check_planes(first=0, end=100, processes=None):
    counts, checked = run_all(examine_plane, range(first, end), processes)
    print(dict(sum(checked, Counter())))
    return counts["FAILED"] == 0 and counts["complete"] >= LEAST_SOLVED * (end - first)


if __name__ == "__main__":
    checks = {"solver": check_solver, "verdicts": check_verdicts, "charge": check_charge, "sweeps": check_sweeps}
    checks |= {"orbits": check_orbits, "planes": check_planes}
    passed = [checks[name](*map(int, sys.argv[2:])) for name in sys.argv[1:2] or checks]
    sys.exit(not all(passed))
