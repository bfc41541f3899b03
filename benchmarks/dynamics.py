"""The cost of the phase diagram, of the oscillator's figures and of a survival curve."""

import time
from unittest.mock import patch

import slsim
from benchmarks.problems import ROOT
from benchmarks.report import Findings, Row, duration, ratio_row
from slsim.solvers.continuation.boundary_tracing import BoundaryTracer
from slsim.studies.motion import oscillator

CONFIGS = ROOT / "configs"


def _timed(function, *arguments):
    started = time.process_time()
    return function(*arguments), time.process_time() - started


def _wells(count: int, key: str, volts: float) -> dict:
    return {"superlattice.wells": count, key: volts * count / 30}


def boundaries() -> Findings:
    rows, trace, costs = [], BoundaryTracer.trace, []
    for name in ("hard-onset", "13.3-2.7"):
        result, seconds = _timed(slsim.boundaries, CONFIGS / f"{name}.toml")
        curves = f"curves: {result['curve'].max() + 1}; points: {result.summary['points']}"
        rows.append(Row(f"boundaries of {name}", duration(seconds), curves))

    def traced_twice(tracer, start, poll):
        trace(tracer, start, poll)  # this builds the devices and their tables
        marks, seconds = _timed(trace, tracer, start, poll)
        costs.append(seconds / len(marks))
        return marks

    for wells in (30, 300):
        plane = _wells(wells, "boundaries.stop_V", 1.0) | {"boundaries.continuations": 2}
        with patch.object(BoundaryTracer, "trace", traced_twice):
            slsim.boundaries(CONFIGS / "hard-onset.toml", plane)
    details = f"{duration(costs[0])}; {duration(costs[-1])}"
    return Findings([*rows, ratio_row("a point of a Hopf curve, from 30 to 300 wells", costs[-1] / costs[0], details)])


def oscillator_figures() -> Findings:
    rows, solve = [], oscillator.orbit_timing

    def compared(shooter, mesh, rtol, noise):
        own = min(_timed(solve, shooter, mesh, rtol, noise)[1] for _ in range(5))
        ten = min(_timed(shooter.state_after, mesh.nodes[0], mesh.source, 10 * mesh.period, rtol)[1] for _ in range(5))
        case = f"the oscillator's figures, {kind}, {wells} wells, in bare periods of the time loop"
        rows.append(Row(case, f"{10 * own / ten:.3g}", f"{duration(own)}; a period takes {duration(ten / 10)}"))
        return solve(shooter, mesh, rtol, noise)

    for kind, wells in (("drift-diffusion", 30), ("drift-diffusion", 300), ("microscopic", 30)):
        run = {"transient": {"oscillator": True, "until": "settled", "duration_ns": 1e4}, "model.kind": kind}
        with patch.object(oscillator, "orbit_timing", compared):
            slsim.transient(CONFIGS / "hard-onset.toml", run | _wells(wells, "transient.voltage_V", 1.0))
    return Findings(rows)


def survival() -> Findings:
    device, wells = CONFIGS / "9-4-real.toml", {"superlattice.wells": 20}
    tooth = slsim.iv_sweep(device, wells | {"sweep.through_V": [0, 1]})["field"][-1].tolist()
    step = {"transient.initial": tooth, "transient.voltage_V": 1.0033, "transient.until": "switched"}
    noise = {"noise.shot": True, "superlattice.area_um2": 1, "scan.noise.seed": list(range(1000))}
    started = time.perf_counter()
    mean = slsim.scan("transient", device, wells | step | noise, jobs=2, keep="summary").summary[
        "switching_time_mean_ns"
    ]
    case = "1,000 seeds of a microscopic device with 20 wells until it has switched, on two workers"
    return Findings(
        [Row(case, duration(time.perf_counter() - started), f"it switches after {mean:.0f} ns in the mean")]
    )
