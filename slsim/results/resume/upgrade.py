"""Turns the checkpoints of earlier releases into those of today's format.

Format 1, of release 0.1.0, was a dump of the solver's memory. Format 2 is that of release 0.2.0, and format 3
that of 0.3.0 and 0.4.0. Each is turned into the next. The names and the layouts on the old side never change.
"""

import json
import re
from typing import Any

import numpy as np

from slsim.solvers.snapshot import Snapshot

_RENAMED = {
    "sign": "sign",
    "until": "stretch_end",
    "system.origin": "source_origin",
    "stepper.time": "time",
    "stepper.total": "total_current",
    "stepper.start_time": "last_step.start",
    "stepper.last_step": "last_step.length",
    "control.rtol": "control.rtol",
    "control.step": "control.step",
    "control.last_level": "control.last_log_error",
    "control.steps": "count.steps",
    "control.implicit_steps": "count.implicit_steps",
    "control.rejections": "count.rejections",
    "control.review_steps": "switch.steps",
    "control.review_span": "switch.span",
    "control.patience": "switch.patience",
    "control.waited": "switch.stiff_rounds",
    "control.ringing": "limit.modulus",
    "control.longest_implicit": "limit.longest_step",
    "control.watched_step": "limit.checked_step",
    "landmarks.count": "section.count",
    "landmarks.excursion": "section.excursion",
    "landmarks.next_period": "section.next_cycle",
    "landmarks.rising": "section.rising",
    "landmarks.peak": "section.peak",
    "landmarks.trough": "section.trough",
    "landmarks.last_slope": "section.last_slope",
}
_WAIT = {
    "first_step": "wait.first_step",
    "last_step": "wait.last_step",
    "next_look": "wait.next_look",
    "reach": "wait.reach",
    "judged_landmarks": "wait.returns_seen",
    "disturbed": "wait.perturbed",
}
_CURVE = {
    "state": "curve.state",
    "tangent": "curve.tangent",
    "total": "curve.total_current",
    "total_slope": "curve.current_slope",
    "voltage": "curve.voltage",
    "voltage_slope": "curve.voltage_slope",
    "orientation": "curve.orientation",
    "length": "curve.step",
    "origin": "curve.origin",
    "steps": "curve.steps",
    "highest": "curve.highest",
    "last_progress": "curve.last_progress",
    "returning": "curve.returning",
    "inside": "curve.inside",
}
_NO_CHECKS = {"next_check": np.array(2**62), "next_check_time": np.array(np.inf), "next_analysis": np.array(0)}
_RING_HEADER = 8
_SEPARATION = 1e-6


def upgraded(file_format: int, facts: dict[str, Any]) -> dict[str, Any]:
    """Give the fields of a `Checkpoint`, from those that were stored in this format."""
    for upgrade in (_from_format_1, _from_format_2, _from_format_3)[file_format - 1 :]:
        facts = upgrade(facts)
    return facts


def _from_format_1(facts: dict[str, Any]) -> dict[str, Any]:
    streams = {
        stream: {"checksum": checksum, "parts": [[_layout(facts["layouts"][stream]), size]]}
        for stream, (size, checksum) in facts["streams"].items()
    }
    old = facts["snapshot"]
    upgrade = _continuation if "counts" in old else _sweep if "tally" in old else _transient
    return facts | {"streams": streams, "snapshot": upgrade(old), "inputs": {}}


def _from_format_2(facts: dict[str, Any]) -> dict[str, Any]:
    """With noise, release 0.2.0 did not read the swings of the fields, and it took the section at the sine's starting
    phase. Both begin where the run was stopped.
    """
    old = facts["snapshot"]
    if "noise.circuit" not in old:
        return facts
    section = {f"probe.section_{name}": np.empty(0) for name in ("field", "before", "after")}
    return facts | {"snapshot": old | section | {"probe.unread_until": old["time"]}}


def _from_format_3(facts: dict[str, Any]) -> dict[str, Any]:
    """Sweeps get the state of their checks, and continuations that of their search beyond the range."""
    old = facts["snapshot"]
    if "missing_branches" in old:
        added = {"whole": np.array(b"{}"), "curve.done": np.array(False), "survey.voltages": np.array(b"[[], [], []]")}
    elif "first_failure" in old:
        added = {"slow.forks": np.array(b"[]")} | _step_check(old)
        periods = (name for name in ("slow.last.period", "slow.front.period") if name in old)
        added |= {name.replace("period", "duration"): np.array(np.nan_to_num(old[name])) for name in periods}
        stations = ("slow.last", "slow.front", "check.last")
        added |= {f"{name}.gate": np.array(0.9) for name in stations} | {"branch.born": np.array(np.inf)}
    else:
        added = {}
    return facts | {"snapshot": added | old}


def _step_check(old: Snapshot) -> Snapshot:
    """Format 3 kept the point before with the laboratory's signs, and without its period."""
    new = {"warning": b'""', "sign": 0, "step_start": 0.0, "repeating": False}
    if "check.fields" in old:
        sign, at_rest = int(old["check.sign"]), bool(old["check.at_rest"])
        new |= {
            "last.voltage": abs(old["check.voltage"]),
            "last.state": sign * old["check.fields"][::sign][-old["state"].size :],
            "last.total_current": sign * old["check.current"] if at_rest else old["total_current"],
            "last.period": 0.0 if at_rest else np.nan,
            "last.duration": 0.0,
        }
    return {f"check.{name}": np.array(value) for name, value in new.items()}


def _layout(text: str) -> list[list[Any]]:
    columns = re.findall(r"(\w+) (\S+) (\[.*?\]) ([^;]*)", text)
    return [[name, dtype, json.loads(shape), units] for name, dtype, shape, units in columns]


def _continuation(old: Snapshot) -> Snapshot:
    return {"counts": np.array(old["counts"].tobytes()), "missing_branches": np.array(b"[]")} | {
        new: old[name] for name, new in _CURVE.items() if name in old
    }


def _sweep(old: Snapshot) -> Snapshot:
    tally = json.loads(old["tally"].tobytes())
    new = {name: np.array(json.dumps(tally[name]).encode()) for name in ("counts", "first_failure")}
    new["previous_fields"] = old["fields"]
    wait = {_WAIT[name]: np.array(value) for name, value in (tally["wait"] or {}).items()}
    return new | wait | _trajectory(old)


def _transient(old: Snapshot) -> Snapshot:
    return {"samples_taken": old["taken"]} | _NO_CHECKS | _trajectory(old) if old["started"] else {}


def _trajectory(old: Snapshot) -> Snapshot:
    size, length = int(old["system.size"]), int(old["system.length"])
    new = {name: old[old_name] for old_name, name in _RENAMED.items()}
    new |= {"state": old["stepper.state"][:size], "rate": old["stepper.rate"][:size]}
    new["switch.method"] = np.array(2 if old["control.implicit"] else 0)
    new["last_step.polynomial"] = old["stepper.dense"].reshape(-1, length)[:, :size]

    count, capacity = int(old["landmarks.count"]), int(old["landmarks.capacity"])
    ring = old["landmarks.ring"].reshape(capacity, -1)[np.arange(max(count + 1 - capacity, 0), count + 1) % capacity]
    new |= {"section.times": ring[:, 0], "section.steps": ring[:, 1], "section.excursions": ring[:, 2]}
    new |= {
        "section.strobe_origin": np.array(0.0),
        "limit.stable_pace": np.array(np.inf),
        "limit.onset": np.array(np.nan),
    }
    new["section.states"] = ring[:, _RING_HEADER:][:, :size]
    new["section.velocities"] = ring[:, _RING_HEADER + length :][:, :size]

    return new | _tangent(old, size) if old["control.shadowed"] else new


def _tangent(old: Snapshot, size: int) -> Snapshot:
    """Release 0.1.0 followed a neighbouring solution, whose offset is the tangent vector."""
    offset, marks = (old["shadow.state"] - old["stepper.state"])[:size], int(old["growth.count"])
    distance = np.sqrt((offset * offset).sum())
    growth = old["growth.total"] + np.log(distance / (_SEPARATION * old["system.scale"]))
    times = np.concatenate([[0.0], old["growth.times"][:marks], [old["stepper.time"]]])
    growths = np.concatenate([[0.0], old["growth.totals"][:marks], [growth]])
    integrals = np.cumsum(np.diff(times) * (growths[1:] + growths[:-1]) / 2)
    return {
        "lyapunov.vectors": offset[None] / distance,
        "lyapunov.growth": np.atleast_1d(growth),
        "lyapunov.integral": integrals[-1:],
        "lyapunov.substep": old["control.step"],
        "lyapunov.steps": old["growth.steps"],
        "lyapunov.stride": old["growth.stride"],
        "lyapunov.mark_times": times[1:-1],
        "lyapunov.mark_integrals": integrals[:-1, None],
    }
