"""The time to solve, beside the SciPy script and CVODE at the same achieved error."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

import slsim
from benchmarks import problems
from benchmarks.precision import Contest, Curve, Method, Point, Run, field_error, log
from benchmarks.problems import REFERENCE_RTOL, Problem, example
from benchmarks.report import Findings, Row, duration, ratio_row
from benchmarks.script import runs
from benchmarks.script.disordered import Disordered
from benchmarks.script.drift_diffusion import DriftDiffusion
from benchmarks.script.local_field import LocalField
from benchmarks.script.microscopic import Microscopic
from benchmarks.script.sample import Array
from slsim.runs.job import run_in_memory
from slsim.runs.starting import start_job
from slsim.studies import study_of

FIELD_ERROR = 1e-4
PERIOD_ERROR = 1e-3
AGREEMENT = 0.3
"""A reference from slsim counts only if the script, run tightly, agrees with it to this share of the wanted error."""

ENSEMBLE = {
    "superlattice.wells": 20,
    "superlattice.temperature_K": 30.0,
    "contacts.kind": "ohmic",
    "contacts.conductivity_S_m": 0.5,
    "disorder.well_width_nm": 0.1,
    "disorder.barrier_width_nm": 0.05,
    "disorder.doping_percent": 5.0,
    "sweep.stop_V": 1.5,
    "sweep.step_V": 0.05,
    "sweep.direction": "up",
}
SEEDS = (2, 3)
"""With seed 1 there is a point at which the script, at loose tolerances, goes on oscillating."""

Best = tuple[Curve, Point]


def drift_diffusion_transient(device: str, duration_ns: float, methods: Sequence[str]) -> Findings:
    from benchmarks.cvode import Cvode

    problem, case = problems.transient(device, duration_ns), f"{device}, {duration_ns / 1e3:g} µs"
    reference = problem.result(REFERENCE_RTOL)
    contest = Contest(partial(field_error, reference=reference["field"]), FIELD_ERROR, loosest=1e-4)
    script = partial(runs.transient, DriftDiffusion(problem.sample()), 1.5, reference["time"])
    cvode = Cvode(problem.config(), reference["time"])
    checked = _cross_check(contest, script("LSODA", 1e-11))
    ours = contest.best(_slsim(problem))
    rivals = {
        "the SciPy script": contest.best(_script(script, methods)),
        "CVODE through scikit-sundae": contest.best(cvode.wrapped_methods()),
        "CVODE called from compiled code": contest.best(cvode.direct_methods()),
    }
    rows = [_row(f"transient {case}, against {name}", ours, rival, checked) for name, rival in rivals.items()]
    curves = {"slsim": ours[0]} | {name: best[0] for name, best in rivals.items()}
    return Findings(rows, {case: curves})


def sweep(methods: Sequence[str]) -> Findings:
    """Sweep 9-4. Each point ends in Newton's method, so it is right to many digits or on another branch."""
    changes = {"sweep.start_V": 0.0, "sweep.stop_V": 6.0, "sweep.step_V": 0.01, "sweep.direction": "both"}
    problem = Problem("9-4", "iv-sweep", changes)
    reference = problem.result(1e-9)
    contest = Contest(partial(field_error, reference=reference["field"]), FIELD_ERROR, interpolate=False)
    model = DriftDiffusion(problem.sample())

    def script(method: str, rtol: float) -> Array:
        return runs.sweep(model, reference["voltage"], method, rtol)[1]

    checked = _cross_check(contest, script("LSODA", 1e-6))
    ours, theirs = contest.best(_slsim(problem)), contest.best(_script(script, methods))
    return Findings([_row("sweep 9-4, 0 to 6 V and back, against the SciPy script", ours, theirs, checked)])


def microscopic_transient(temperature_K: float, methods: Sequence[str]) -> Findings:
    """Run 13.3-2.7 in the microscopic model. The script has no tables of currents, so slsim pays for any of its own."""
    problem = problems.transient("13.3-2.7", 400.0, "microscopic")
    problem = problem.changed({"superlattice.temperature_K": temperature_K})
    reference = problem.result(1e-8)
    times = reference["time"]
    exact = period(times, reference["field"])
    contest = Contest(lambda fields: abs(period(times, fields) / exact - 1), PERIOD_ERROR)

    def script(nodes: int, method: str, rtol: float) -> Array:
        return runs.transient(Microscopic(problem.sample(), nodes), 1.5, times, method, rtol)

    checked = _cross_check(contest, script(14, "LSODA", 1e-6))
    nodes = _coarsest(contest, range(3, 15), lambda nodes: script(nodes, "LSODA", 1e-5))
    ours, theirs = contest.best(_slsim_with_tables([problem])), contest.best(_script(partial(script, nodes), methods))
    case = f"microscopic 13.3-2.7 at {temperature_K:g} K, 400 ns, against the SciPy script with {nodes} nodes a panel"
    return Findings([_row(case, ours, theirs, checked)])


def room_temperature(methods: Sequence[str]) -> Findings:
    problem = Problem("room-temperature", "transient", {})
    reference = problem.result(1e-10)
    contest = Contest(partial(field_error, reference=reference["field"]), FIELD_ERROR, loosest=1e-4)
    model = LocalField(problem.tables(), slsim.coeffs(example(problem.device)).summary["materials"])
    script = partial(runs.transient, model, 2.5, reference["time"])
    checked = _cross_check(contest, script("LSODA", 1e-10))
    ours, theirs = contest.best(_slsim(problem)), contest.best(_script(script, methods))
    return Findings([_row("local-field room-temperature, 30 ns, against the SciPy script", ours, theirs, checked)])


def disordered_ensemble(methods: Sequence[str]) -> Findings:
    """Sweep 9-4 with several seeds of disorder. Each is a new device, so both sides pay for their tables."""
    members = [Problem("9-4", "iv-sweep", ENSEMBLE | {"disorder.seed": seed}) for seed in SEEDS]
    references = [member.result(1e-8) for member in members]
    reference = np.vstack([result["field"] for result in references])
    contest = Contest(partial(field_error, reference=reference), FIELD_ERROR, interpolate=False)

    def script(resolution: int, method: str, rtol: float) -> Array:
        nominal = members[0].sample()
        models = (Disordered(nominal, r["well_width"], r["barrier_width"], r["doping"], resolution) for r in references)
        return np.vstack([runs.sweep(model, references[0]["voltage"], method, rtol)[1] for model in models])

    checked = _cross_check(contest, script(24, "LSODA", 1e-5))
    resolution = _coarsest(contest, range(12, 25, 2), lambda resolution: script(resolution, "LSODA", 1e-4))
    ours, theirs = (
        contest.best(_slsim_with_tables(members)),
        contest.best(_script(partial(script, resolution), methods)),
    )
    case = f"sweeps of {len(SEEDS)} disordered lattices of 20 wells at 30 K, 0 to 1.5 V, against the SciPy script"
    return Findings([_row(case, ours, theirs, checked)])


def _coarsest(contest: Contest, resolutions: Sequence[int], solve: Callable[[int], Array]) -> int:
    """Find the script's cheapest quadrature that uses up at most half the error. The rest is for its time steps."""
    for resolution in resolutions:
        error = contest.error(solve(resolution))
        log(f"  resolution {resolution}: error {error:.1e}")
        if error <= contest.wanted / 2:
            break
    return resolution


def period(times: Array, fields: Array) -> float:
    """Find the period in a run's second half, from when the field that swings most rises through its mean."""
    times, fields = times[times.size // 2 :], fields[times.size // 2 :]
    swing = fields[:, fields.std(axis=0).argmax()]
    swing = swing - swing.mean()
    before = np.flatnonzero((swing[:-1] < 0) & (swing[1:] >= 0))
    crossings = times[before] + (times[1] - times[0]) * swing[before] / (swing[before] - swing[before + 1])
    return float(np.diff(crossings).mean()) if before.size > 1 else np.nan


def _slsim(problem: Problem) -> dict[str, Method]:
    def prepare(rtol: float) -> Run:
        job = problem.job(rtol)
        return lambda: run_in_memory(job)["field"]

    return {"slsim": prepare}


def _slsim_with_tables(problems: Sequence[Problem]) -> dict[str, Method]:
    def prepare(rtol: float) -> Run:
        configs = [(problem.command, problem.unseen_config(rtol)) for problem in problems]
        return lambda: np.vstack([run_in_memory(start_job(study_of(name), each))["field"] for name, each in configs])

    return {"slsim": prepare}


def _script(solve: Callable[[str, float], Any], methods: Sequence[str]) -> dict[str, Method]:
    return {method: partial(partial, solve, method) for method in methods}


def _cross_check(contest: Contest, tight_solution: Array) -> float:
    error = contest.error(tight_solution)
    log(f"  the script, run tightly, differs from the reference by {error:.1e}")
    if not error <= AGREEMENT * contest.wanted:
        raise ArithmeticError(f"slsim and the script differ by {error:.1e} at tight tolerances: there is no reference")
    return error


def _row(case: str, ours: Best, theirs: Best, checked: float) -> Row:
    parts = [
        f"{curve.name} {duration(point.seconds)} (rtol {point.rtol:.0e}, error {point.error:.0e})"
        for curve, point in (ours, theirs)
    ]
    details = "; ".join([*parts, f"reference good to {checked:.0e}"])
    return ratio_row(case, theirs[1].seconds / ours[1].seconds, details)
