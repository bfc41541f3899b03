"""The time of one barrier's current in each model, with the states of a real run and without a solver."""

import time

import numpy as np

from benchmarks.problems import Problem, transient
from benchmarks.report import Findings, Row
from slsim.models.model import build_model
from slsim.models.setup import set_up
from slsim.native.formula import Vector, call, shifted
from slsim.native.library import shared_library
from slsim.physics import units

REPEATS = 100
_TUNNELING = {"contacts.kind": "tunneling", "contacts.conductivity_S_m": None, "contacts.doping_cm3": 1e16}
_KINDS = ("drift-diffusion", "drift", "narrow-line", "local-field")
CASES = {
    **{f"{kind}, room-temperature": Problem("room-temperature", "transient", {"model.kind": kind}) for kind in _KINDS},
    "microscopic, the same layers": Problem(
        "room-temperature", "transient", {"model.kind": "microscopic"} | _TUNNELING
    ),
    "microscopic, 13.3-2.7": transient("13.3-2.7", 100.0, "microscopic"),
}


def _repeat(
    entry: int, device: int, tables: int, states: Vector, size: int, count: int, out: Vector, derive: int
) -> float:
    for row in range(count):
        for _ in range(REPEATS):
            call(entry, (device, tables, shifted(states, row * size), out, shifted(out, size), derive))
    return 0.0


def barriers() -> Findings:
    rows = []
    for name, problem in CASES.items():
        states = np.ascontiguousarray(problem.result()["field"][2000::25] * units.KV_PER_CM)
        plain, derived = (min(_seconds(problem, states, derive) for _ in range(5)) * 1e9 for derive in (0, 1))
        rows.append(Row(f"one barrier: {name}", f"{plain:.3g} ns", f"{derived:.3g} ns with the Jacobian"))
    return Findings(rows)


def radiation() -> Findings:
    """Each of the 15 sidebands may cost one dark current, and in drift-diffusion nothing."""
    rows, light = [], {"radiation.frequency_THz": 3.0, "radiation.field_kV_cm": 26.0}
    for name, dark in list(CASES.items())[:5]:
        states = np.ascontiguousarray(dark.result()["field"][2000::25] * units.KV_PER_CM)
        lit, unlit = (min(_seconds(each, states, 0) for _ in range(5)) * 1e9 for each in (dark.changed(light), dark))
        case = f"one barrier under radiation with 15 sidebands, in dark currents: {name.partition(',')[0]}"
        rows.append(Row(case, f"{lit / unlit:.3g}", f"{lit:.3g} ns; in the dark {unlit:.3g} ns"))
    return Findings(rows)


def _seconds(problem: Problem, states: Vector, derive: int) -> float:
    equations, out = build_model(set_up(problem.config())).equations, np.zeros(4 * states.shape[1])
    repeat = shared_library("benchmark-barriers", lambda: {"repeat": _repeat})["repeat"]
    model = equations.library.addresses["currents"], equations.parameters.address, equations.tables.address
    started = time.thread_time()
    repeat(*model, states.ctypes.data, states.shape[1], len(states), out.ctypes.data, derive)
    return (time.thread_time() - started) / (REPEATS * states.size)
