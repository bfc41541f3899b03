"""Sweeps beside each other: quasi-static and relaxed, with and without orbits, and the two full models at 300 K."""

import time

import slsim
from benchmarks.problems import Problem
from benchmarks.report import Findings, duration, ratio_row

WARM = {
    "materials.barrier": "Al0.45Ga0.55As",
    "contacts.doping_cm3": 2e18,
    "sweep.method": "relax",
    "sweep.stop_V": 6.0,
    "sweep.step_V": 0.05,
}


def quasi_static() -> Findings:
    rows = []
    for model in ("drift-diffusion", "microscopic"):
        problem = Problem("9-4-real", "iv-sweep", {"model.kind": model, "sweep.stop_V": 7.0})
        slow, relaxed = (_seconds(problem.changed({"sweep.method": each})) for each in ("quasi-static", "relax"))
        case = f"quasi-static {model} sweep of 9-4-real, 0 to 7 V and back, against steps of 10 mV"
        rows.append(ratio_row(case, relaxed / slow, f"quasi-static {duration(slow)}; relaxed {duration(relaxed)}"))
    return Findings(rows)


def orbits() -> Findings:
    problem = Problem("room-temperature", "iv-sweep", {})
    slow, relaxed = (_seconds(problem.changed({"sweep.method": each})) for each in ("quasi-static", "relax"))
    case = "quasi-static sweep of room-temperature, which oscillates, against relaxed steps"
    rows = [ratio_row(case, relaxed / slow, f"quasi-static {duration(slow)}; relaxed {duration(relaxed)}")]
    whole, plain = (_seconds(Problem("hard-onset", "iv-sweep", {"sweep.orbits": each})) for each in (True, False))
    case = "continuation of hard-onset with its orbits, against one without"
    return Findings([*rows, ratio_row(case, plain / whole, f"with {duration(whole)}; without {duration(plain)}")])


def warm_sweep() -> Findings:
    """Each run is of a device that slsim has not seen, and so pays for its tables."""
    layers = {"wells": 50, "well_width_nm": 7.0, "barrier_width_nm": 4.0, "doping_cm2": 6e10, "temperature_K": 300.0}
    changes = {f"superlattice.{key}": value for key, value in layers.items()} | WARM
    microscopic, local = (
        _seconds(Problem("9-4-real", "iv-sweep", changes | {"model.kind": kind}), unseen=True)
        for kind in ("microscopic", "local-field")
    )
    case = "microscopic sweep of 7/4 GaAs/Al0.45Ga0.55As at 300 K, 50 wells, 0 to 6 V and back, against local-field"
    details = f"microscopic {duration(microscopic)}; local-field {duration(local)}"
    return Findings([ratio_row(case, local / microscopic, details)])


def _seconds(problem: Problem, unseen: bool = False) -> float:
    """Give the least of three times. Unless the device is `unseen`, only the first run builds tables."""
    times = []
    for _ in range(3):
        started = time.process_time()
        slsim.iv_sweep(problem.unseen_config(1e-6) if unseen else problem.config())
        times.append(time.process_time() - started)
    return min(times)
