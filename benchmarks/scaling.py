"""The time of a step and the memory of a run, against the number of wells."""

import time
import tracemalloc
from itertools import pairwise

from benchmarks import problems
from benchmarks.report import Findings, Row, duration, ratio_row
from slsim.runs.job import Job

WELLS = (40, 400, 4000)
VOLTS_PER_WELL = 0.03
STEPS = 3000


def wells() -> Findings:
    """Run 13.3-2.7 with more wells at the same mean field. The memory is what the job allocates, and no more."""
    seconds, implicit, peaks = [], [], []
    for count in WELLS:
        problem = problems.transient("13.3-2.7", 1e6, samples=2)
        changes = {"superlattice.wells": count, "transient.voltage_V": VOLTS_PER_WELL * count}
        problem = problem.changed(changes)
        best, share = min(_step_time(problem.job()) for _ in range(5))
        seconds.append(best)
        implicit.append(share)
        tracemalloc.start()
        _step_time(problem.job())
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    times = [f"{duration(value)} ({share:.0%} implicit)" for value, share in zip(seconds, implicit, strict=True)]
    sizes = [f"{peak / 1e6:.2f} MB" for peak in peaks]
    return Findings([_growth("time per step", seconds, times), _growth("memory", peaks, sizes)])


def _step_time(job: Job) -> tuple[float, float]:
    """Give the processor time of an attempted step, and the share of implicit steps."""
    seconds = 0.0
    while (counts := job.outcome().statistics)["steps"] < STEPS and job.progress < 1:
        started = time.thread_time()
        job.advance(lambda: None)
        seconds += time.thread_time() - started
    return seconds / (counts["steps"] + counts["rejected_steps"]), counts["implicit_steps"] / counts["steps"]


def _growth(what: str, values: list[float], shown: list[str]) -> Row:
    worst = max(more / fewer for fewer, more in pairwise(values))
    return ratio_row(f"{what}, per tenfold of 40, 400 and 4,000 wells", worst, "; ".join(shown))
