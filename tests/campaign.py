"""Runs the solver across the design space: python -m tests.campaign [FIRST_SEED END_SEED [PROCESSES]]."""

import sys
import time
import warnings
from collections import Counter
from multiprocessing import Pool

import numpy as np
import pytest

from tests.design_space import LIMIT, can_be_refined, compute, refined, refined_difference, run_case

REFINE_EVERY = 5
AGREEMENT = 1e-2
LEAST_SOLVED = 0.85
"""About one draw in twenty lies outside the model. If many more are refused, the refusals are the fault."""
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


def main(first=0, end=600, processes=None):
    rows = []
    with Pool(processes) as pool:
        for row in pool.imap_unordered(examine, range(first, end)):
            rows.append(row)
            if row[1].startswith(("FAILED", SENSITIVE)) or row[2] > 20:
                print(f"seed {row[0]}, {row[2]:.1f} s: {row[1]}", flush=True)
    counts = Counter(outcome.split(":")[0] for _, outcome, _, _ in rows)
    seconds = [row[2] for row in rows]
    differences = [row[3] for row in rows if row[3] is not None]
    print(f"{len(rows)} cases: {dict(counts)}")
    print(f"seconds: median {np.median(seconds):.2g}, longest {max(seconds):.3g}, in all {sum(seconds):.0f}")
    if differences:
        median, largest = np.median(differences), max(differences)
        print(f"{len(differences)} at rtol/100: median change {median:.1e}, largest {largest:.1e}")
    return int(counts["FAILED"] > 0 or counts["solved"] < LEAST_SOLVED * len(rows))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
