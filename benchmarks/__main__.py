"""Measures slsim's speed. The manual's table goes to standard output, every run to standard error.

Solvers are compared at equal achieved error. Each runs at ever smaller powers of ten of rtol (atol = rtol γ/l) until
two in a row meet the case's error against a tight run of slsim, which a tight run of the SciPy script must confirm.
The time at that error is interpolated between the settings on either side; a sweep's error jumps, so there the
cheapest setting that is right counts. Each rival enters with its best method.

docs/development/performance.md says what each time includes.
"""

import argparse
import os
import sys
import time
import traceback
from functools import partial

# Before NumPy loads: threads only slow down matrices this small, and their time would not be counted.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

from benchmarks import barriers, dynamics, noise, plot, processes, report, scaling, solves, sweeps
from benchmarks.precision import log
from benchmarks.problems import ROOT
from benchmarks.script.runs import METHODS

FIGURE = ROOT / "docs" / "figures" / "work-precision.png"


SOLVES = {
    "monopole": (partial(solves.drift_diffusion_transient, "13.3-2.7", 2000.0), "LSODA"),
    "dipole": (partial(solves.drift_diffusion_transient, "9-4-dipole", 4000.0), "DOP853"),
    "sweep": (solves.sweep, "LSODA"),
    "microscopic": (partial(solves.microscopic_transient, 0.0), "LSODA"),
    "microscopic-warm": (partial(solves.microscopic_transient, 5.0), "LSODA"),
    "room-temperature": (solves.room_temperature, "LSODA"),
    "ensemble": (solves.disordered_ensemble, "LSODA"),
}
"""The cases beside the script, each with the method of SciPy's that wins it in a run with --all-methods."""

OTHERS = {
    "barriers": barriers.barriers,
    "radiation": barriers.radiation,
    "noise": noise.shot_noise_transient,
    "quasi-static": sweeps.quasi_static,
    "orbits": sweeps.orbits,
    "boundaries": dynamics.boundaries,
    "oscillator": dynamics.oscillator_figures,
    "survival": dynamics.survival,
    "300K": sweeps.warm_sweep,
    "wells": scaling.wells,
    "memory": processes.memory,
    "start-up": processes.start_up,
    "first-run": processes.first_run,
    "workers": processes.workers,
}
CASES = [*SOLVES, *OTHERS]


def measure(name: str, all_methods: bool) -> report.Findings:
    if name in OTHERS:
        return OTHERS[name]()
    case, best = SOLVES[name]
    return case([best, *METHODS] if all_methods else [best])


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"{', '.join(CASES)}; by default all")
    parser.add_argument("--all-methods", action="store_true", help="let the script try all of SciPy's methods again")
    options = parser.parse_args()
    chosen = options.cases or CASES
    if unknown := [name for name in chosen if name not in CASES]:
        parser.error(f"there is no case {unknown[0]!r}; choose from {', '.join(CASES)}")
    rows, curves, failed = [], {}, []
    for name in chosen:
        log(name)
        started = time.perf_counter()
        try:
            findings = measure(name, options.all_methods)
        except Exception:  # the other cases' minutes of work are still worth printing
            traceback.print_exc()
            failed.append(name)
            continue
        log(f"{name} took {time.perf_counter() - started:.0f} s")
        rows += findings.rows
        curves |= findings.curves
    print(report.table(rows), report.hardware(), sep="\n\n")
    if {"monopole", "dipole"} <= set(chosen) - set(failed):
        plot.draw(curves, solves.FIELD_ERROR, FIGURE)
        log(f"Drew {FIGURE.relative_to(ROOT)}")
    if failed:
        sys.exit(f"Could not measure: {', '.join(failed)}")


if __name__ == "__main__":
    main()
