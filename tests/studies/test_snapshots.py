"""A snapshot holds all that a job needs, and nothing but what docs/development/checkpoints.md lists."""

import re
from fnmatch import fnmatch

import numpy as np
import pytest

import slsim
from slsim.runs.job import run_in_memory
from slsim.studies.iv_sweep.curve_rows import joined
from tests.from_config import job_of
from tests.solvers.solver_tools import CONFIGS, dotted
from tests.studies.sweep.sweep_tools import LANDING

SHORT = {"superlattice__wells": 6, "transient__voltage_V": 0.3, "transient__duration_ns": 20, "transient__samples": 301}
SINE = {"transient__ac_amplitude_V": 0.5, "transient__ac_frequency_MHz": 300}
RESISTOR = {"superlattice__area_um2": 1e4, "circuit__series_resistance_ohm": 50, "circuit__parallel_capacitance_pF": 5}
NOISE = {"noise__shot": True, "superlattice__area_um2": 1, "noise__voltage_rms_V": 0.01, "noise__bandwidth_MHz": 500}
SLOW = {"sweep__method": "quasi-static", "sweep__step_V": 0.1, "superlattice__wells": 6}
FEW_CUTS = {"boundaries__stop": 5e10, "boundaries__continuations": 3}
LATE_STEP = SHORT | {
    "transient__voltage_V": None,
    "transient__waveform_ns_V": [[0, 0.3], [5, 0.3], [5, 0.5]],
    "transient__initial": "domains",
    "transient__until": "switched",
}
LIGHT = {"radiation__frequency_THz": 3, "radiation__field_kV_cm": 10}
RUNS = {
    "switching": ("transient", "9-4", LATE_STEP),
    "noisy switching": ("transient", "9-4", LATE_STEP | NOISE),
    "radiation": ("transient", "9-4", SHORT | SINE | LIGHT | {"model__kind": "microscopic"}),
    "noise": ("transient", "9-4", SHORT | SINE | NOISE),
    "sweep": (
        "iv-sweep",
        "9-4-dipole",
        {"sweep__start_V": -1.5, "sweep__stop_V": 1.6, "sweep__step_V": 3.1, "sweep__start_from": "uniform"},
    ),
    "step through zero": (
        "iv-sweep",
        "9-4",
        SLOW | {"sweep__method": "relax", "sweep__start_V": -0.3, "sweep__stop_V": 0.3, "sweep__step_V": 0.6},
    ),
    "checked steps": ("iv-sweep", "9-4", {"superlattice__wells": 10, "sweep__stop_V": 1.6, "sweep__step_V": 0.04}),
    "quasi-static loop": ("iv-sweep", "9-4", SLOW | RESISTOR | {"sweep__through_V": [0, 0.5, -0.5, 0]}),
    "quasi-static oscillation": (
        "iv-sweep",
        "13.3-2.7",
        SLOW | {"superlattice__wells": 50, "sweep__start_V": 0.7, "sweep__stop_V": 0.9},
    ),
    "landing from several phases": ("iv-sweep", LANDING, {"sweep__stop_V": 0.15}),
    "repeat of a landing": (
        "iv-sweep",
        LANDING,
        {"sweep__stop_V": 0.15, "sweep__method": "relax"},
    ),
    "microscopic steps": (
        "iv-sweep",
        "9-4",
        SLOW | {"sweep__method": "relax", "model__kind": "microscopic", "sweep__stop_V": 0.8},
    ),
    "continuation": ("iv-sweep", "9-4", {"sweep__method": "continuation", "sweep__start_V": 0.3, "sweep__stop_V": 0}),
    "orbits": ("iv-sweep", "hard-onset", {"sweep__start_V": 0.59, "sweep__stop_V": 0.62}),
    "orbits that are settled into": ("iv-sweep", "hard-onset", {"sweep__start_V": 1.0, "sweep__stop_V": 1.02}),
    "boundaries": ("boundaries", "13.3-2.7", {"boundaries__start": 3e10, "boundaries__stop_V": 0.85} | FEW_CUTS),
    "lyapunov": ("transient", "13.3-2.7", {"transient__lyapunov": True, "transient__duration_ns": 150}),
    "until settled": ("transient", "13.3-2.7", {"transient__until": "settled"}),
    "sine through zero": ("transient", "9-4", SHORT | SINE | {"transient__lyapunov": True}),
    "microscopic": ("transient", "9-4", SHORT | SINE | {"model__kind": "microscopic"}),
    "microscopic behind a resistor": ("transient", "9-4", SHORT | RESISTOR | {"model__kind": "microscopic"}),
}
LONG = ("continuation", "landing from several phases", "orbits that are settled into")


def documented_names():
    page = (CONFIGS.parent / "docs" / "development" / "checkpoints.md").read_text(encoding="utf-8")
    return [name for cell in re.findall(r"^\| (`.*?) \|", page, re.MULTILINE) for name in re.findall("`(.*?)`", cell)]


@pytest.mark.parametrize("run", [pytest.param(each, marks=[pytest.mark.slow] * (each in LONG)) for each in RUNS])
def test_a_new_job_goes_on_from_any_snapshot_bit_for_bit(run, monkeypatch):
    command, example, changes = RUNS[run]
    config = slsim.load_config(
        CONFIGS / f"{example}.toml" if isinstance(example, str) else example, command, dotted(changes)
    )
    whole = run_in_memory(job_of(command, config))
    for study in ("job", "continuation"):
        monkeypatch.setattr(f"slsim.studies.iv_sweep.{study}.BATCH_SECONDS", 1e-4)
    job, rows, pieces, names = job_of(command, config), [], [], []
    reads_its_rows = "bifurcation" in job.streams or command == "boundaries"
    while True:
        new = job.advance(lambda: None)
        rows.extend(new.get("point", new.get("time", [])))
        pieces.append(new)
        if job.done:
            break
        snapshot, job = job.snapshot(), job_of(command, config)
        job.restore(snapshot)
        if reads_its_rows:
            job.review(joined(*pieces))
        names.append(set(snapshot))
    assert len(names) > 10
    for piece in pieces[-1:] if reads_its_rows else pieces:
        job.review(piece)
    assert job.outcome().warnings == whole.warnings
    assert (job.outcome().statistics, job.outcome().summary) == (whole.statistics, whole.summary)
    for name in {"current_density", "field"} & set(whole):
        assert np.array_equal([row[name] for row in rows], whole[name])
    for name in ("orbit_voltage", "orbit_field") * ("orbit" in job.streams):
        assert np.array_equal(joined(*pieces)["orbit"][name], whole[name])
    listed = documented_names()
    assert [name for name in set().union(*names) if not any(fnmatch(name, pattern) for pattern in listed)] == []
