"""A quasi-static sweep of a sawtooth beside a relaxed one in steps of 10 mV."""

import time

from benchmarks.problems import Problem
from benchmarks.report import Findings, duration, ratio_row


def quasi_static() -> Findings:
    rows = []
    for model in ("drift-diffusion", "microscopic"):
        problem = Problem("9-4-real", "iv-sweep", {"model.kind": model, "sweep.stop_V": 7.0})
        slow, relaxed = (_seconds(problem.changed({"sweep.method": each})) for each in ("quasi-static", "relax"))
        case = f"quasi-static {model} sweep of 9-4-real, 0 to 7 V and back, against steps of 10 mV"
        rows.append(ratio_row(case, relaxed / slow, f"quasi-static {duration(slow)}; relaxed {duration(relaxed)}"))
    return Findings(rows)


def _seconds(problem: Problem) -> float:
    """Give the least of three times. Only the first run builds tables."""
    times = []
    for _ in range(3):
        started = time.process_time()
        problem.result()
        times.append(time.process_time() - started)
    return min(times)
