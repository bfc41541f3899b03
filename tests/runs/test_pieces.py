"""A run can stop and save only between the pieces of its work, so none of those may be long."""

import pytest

import slsim
from slsim.cli import stopping
from slsim.errors import StopRequest
from slsim.solvers.continuation.stationary_curve import StationaryCurve
from tests.from_config import job_of
from tests.solvers.solver_tools import CONFIGS


def job(example, changes):
    return job_of("iv-sweep", slsim.load_config(CONFIGS / f"{example}.toml", "iv-sweep", changes))


@pytest.mark.parametrize("method", ["relax", "quasi-static", "continuation"])
def test_points_with_many_probes_are_handed_over_a_few_at_a_time(method, monkeypatch):
    """A point's probes take about 10 ms, however quickly the point itself is found."""
    for study in ("job", "continuation"):
        monkeypatch.setattr(f"slsim.studies.iv_sweep.{study}.BATCH_SECONDS", 60.0)
    probes = {"start": 1, "stop": 1e4, "points": 10_000, "scale": "log"}
    sweep = {"stop_V": 0.04, "step_V": 0.0008, "method": method, "probe_MHz": probes}
    running = job("9-4", {"superlattice.wells": 100} | {f"sweep.{key}": value for key, value in sweep.items()})
    assert all(0 < running.advance(lambda: None)["point"].size <= 4 for _ in range(3))


@pytest.mark.parametrize(
    "changes",
    [{"sweep.method": "continuation", "sweep.stop_V": 0.2}, {"superlattice.wells": 10, "sweep.stop_V": 0.8}],
    ids=["the search beyond the range", "the repeat of a step"],
)
def test_a_check_is_done_in_pieces_too(changes, monkeypatch):
    """The clock ticks only with the steps along a branch, and a piece is due after five."""
    steps, step = [0], StationaryCurve.step
    monkeypatch.setattr(StationaryCurve, "step", lambda *given: steps.append(steps.pop() + 1) or step(*given))
    monkeypatch.setattr("time.perf_counter", lambda: 0.0041 * steps[0])
    running, longest = job("9-4", changes | {"sweep.step_V": 0.2}), 0
    while not running.done:
        before = steps[0]
        running.advance(lambda: None)
        longest = max(longest, steps[0] - before)
    assert longest == 5


def test_a_wall_time_that_is_too_short_for_any_work_is_said(cli, monkeypatch):
    def stop_at_once(stopper):
        stopper.reason = "--max-wall-time"
        raise StopRequest

    monkeypatch.setattr(stopping.Stopper, "poll", stop_at_once)
    said = cli("iv-sweep", "9-4.toml", "--set=sweep.method=continuation", "--resume", status=75).stderr
    assert "too short for any new work" in said
    assert "too short" not in cli("transient", "9-4.toml", "--resume", status=75).stderr
