"""docs/results.md says what the real files hold: no more and no less."""

import json
import re
import shutil
from collections import defaultdict
from pathlib import Path

import pytest
import xarray

import slsim
from docs.tables import refreshed
from slsim.results.resume import assembly
from tests.runs.interrupting import stopping_past

HERE = Path(__file__).parent
PAGE = (HERE.parents[1] / "docs" / "results.md").read_text(encoding="utf-8")

EXTRAS = ("superlattice.area_um2=1e4", "circuit.series_resistance_ohm=1")
MICROSCOPIC = ("model.kind=microscopic", "superlattice.wells=4", "layers.doping_cm2.2=2.1e10", *EXTRAS)
ONE_POINT = ("sweep.start_V=0.05", "sweep.stop_V=0.05")
CURVE = ("sweep.method=continuation", "sweep.stop_V=0.01")
OSCILLATING = ("iv-sweep", "sweep.start_V=1.5", "sweep.stop_V=1.5", "sweep.direction=up")
SAWTOOTH = ("superlattice.wells=8", "superlattice.doping_cm2=2e11", "sweep.stop_V=0.4")
CHAOS = ("transient.ac_amplitude_V=0.036", "transient.ac_frequency_MHz=67", "transient.duration_ns=1500")
MOVING_WALL = ("superlattice.broadening_meV=4", "transient.current_A_cm2=145", "transient.duration_ns=5")
ORBITS = ("sweep.orbits=true", "sweep.oscillator=true")
PLANE = ("boundaries", "boundaries.continuations=2", "boundaries.stop_V=0.9")
SWITCHING = ("transient.until=switched", "transient.switch_field_kV_cm=20")
NOISE = ("noise.shot=true", "transient.duration_ns=20", EXTRAS[0])
# Of each kind, first a run with as little as possible, then some that together have everything.
RUNS = {
    "coeffs": [
        ("coeffs", "contacts.kind=fixed-density", "contacts.excess=0.1"),
        ("coeffs", "disorder.doping_percent=1", "contacts.doping_cm3=1e16"),
        ("coeffs", "superlattice.broadening_meV=2", "radiation={ frequency_THz = 3, field_kV_cm = 18 }"),
    ],
    "transient": [
        ("transient", "transient.duration_ns=0.01"),
        ("transient", "transient.duration_ns=0.01", "transient.voltage_V=0.05", *MICROSCOPIC),
        ("transient", "transient.lyapunov=true", "transient.oscillator=true", *EXTRAS),
        ("transient", *CHAOS, EXTRAS[0]),
        ("transient", "superlattice.doping_cm2=3e11", "transient.initial=domains", *MOVING_WALL),
        ("transient", *SWITCHING),
        ("transient", *NOISE),
        ("transient", *NOISE, "transient.current_A_cm2=1"),
    ],
    "iv-sweep": [
        ("iv-sweep", *ONE_POINT),
        ("iv-sweep", *ONE_POINT, "sweep.lyapunov=true", "sweep.lyapunov_count=2", *MICROSCOPIC),
        (*OSCILLATING, "sweep.oscillator=true", *EXTRAS),
        ("iv-sweep", *SAWTOOTH, "sweep.step_V=0.01", "sweep.probe_MHz=1", EXTRAS[0]),
    ],
    "iv-sweep by continuation": [
        ("iv-sweep", *CURVE),
        ("iv-sweep", *CURVE, "sweep.probe_MHz=1", *MICROSCOPIC),
        ("iv-sweep", CURVE[0]),
        ("iv-sweep", CURVE[0], "sweep.start_V=1.5", "sweep.stop_V=1.51", "sweep.max_steps_per_point=300"),
        ("iv-sweep", CURVE[0], "sweep.start_V=1.5", "sweep.stop_V=1.51", *ORBITS, *EXTRAS),
        ("iv-sweep", *CURVE, "superlattice.wells=8", "superlattice.doping_cm2=3e11"),
        ("iv-sweep", *CURVE, "sweep.stop_V=-0.5", "sweep.step_V=-0.01", "superlattice.doping_cm2=3e11"),
    ],
    "boundaries": [(*PLANE, "boundaries.stop=6e9"), (*PLANE, "boundaries.start=3e10", "boundaries.stop=4.5e10")],
}


def entries(heading, *sections):
    """The rows of the tables with that first heading, by each name in their first cell."""
    found = {}
    for section in sections:
        text = PAGE.partition(f"\n## {section}\n")[2].partition("\n## ")[0]
        assert text, section
        for table in re.findall(rf"^\| {heading} \|.*\n(?:\|.*\n)+", text, re.MULTILINE):
            headings, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
            for row in rows:
                found |= {key: dict(zip(headings, row, strict=True)) for key in re.findall("`(.+?)`", row[0])}
    return found


def always(documented):
    return {name for name, row in documented.items() if not row["only"]}


def run(cli, command, *changes, status=0):
    cli(command, "13.3-2.7.toml", *(f"--set={change}" for change in changes), "-o", "out.h5", "--force", status=status)
    return xarray.load_dataset("out.h5")


@pytest.mark.parametrize("kind", RUNS)
def test_datasets_and_summary_keys(cli, kind):
    sections = ("Every run", kind) if kind == "coeffs" else ("Every run", "Profiles", kind)
    sections = (kind,) if kind == "boundaries" else sections
    sections += ("Small signals",) * kind.startswith("iv-sweep")
    datasets, keys = entries("dataset", *sections), entries("summary key", kind)
    seen = defaultdict(list)
    for arguments in RUNS[kind]:
        result = run(cli, *arguments)
        seen["datasets"].append(set(result.variables))
        seen["keys"].append(set(json.loads(result.attrs["summary"])))
        assert set(result.dims) <= set(result.coords)
        for name, variable in result.variables.items():
            dims = datasets[name]["dimensions"].replace("row", "time" if kind == "transient" else "point")
            units = "cm⁻²" if name.endswith("value") else datasets[name]["units"]  # that of `boundaries.key`
            assert (", ".join(variable.dims), variable.attrs["units"]) == (dims, units), name
        for name in json.loads(result.attrs["statistics"]):
            assert f"`{name}`" in entries("attribute", "Root attributes")["statistics"]["meaning"]
    assert set.union(*seen["datasets"]) == set(datasets)
    assert set.intersection(*seen["datasets"]) == always(datasets)
    assert set.union(*seen["keys"]) == set(keys)
    assert always(keys) <= set.intersection(*seen["keys"])


def test_merge_and_unfinished_runs_and_root_attributes(cli, monkeypatch):
    monkeypatch.setenv("PBS_JOBID", "17.server")
    monkeypatch.setattr(assembly, "QUICK_BYTES", 200)
    monkeypatch.setattr("slsim.results.hdf5.provenance.git_commit", lambda _: "abc123")
    cli("transient", "13.3-2.7.toml", "--set=transient.duration_ns=0.01", "-o", "start.h5")
    failed = run(cli, "transient", "solver.max_steps=20", "transient.initial=start.h5", status=1)
    with stopping_past(0.01):
        stopped = run(cli, "transient", status=75)
    cli("scan", "transient", "13.3-2.7.toml", "--set=scan.transient.voltage_V=[1.4, 1.5]", "-o", "scan", "--jobs=1")
    cli("merge", "scan", "-o", "merged.h5")
    merged = xarray.load_dataset("merged.h5")

    attributes = entries("attribute", "Root attributes")
    chain = {"scan.transient.voltage_V": {"values": [1.5], "follow": True}, "transient.duration_ns": 0.01}
    followed = slsim.scan("transient", "13.3-2.7.toml", chain, keep="summary")
    assert {*failed.attrs, *stopped.attrs, *merged.attrs, *followed.attributes} == set(attributes)
    assert always(attributes) <= failed.attrs.keys() & stopped.attrs.keys() & merged.attrs.keys()
    for key, row in entries("summary key", "Every run").items():
        result = {"stopped": stopped, "failed": failed}[row["only"]]
        assert set(json.loads(result.attrs["summary"])) == {key, *always(entries("summary key", "transient"))}

    changes = dict(each.split("=") for each in (*NOISE, *SWITCHING)) | {"scan.noise.seed": [1, 2]}
    seeds = slsim.scan("transient", "13.3-2.7.toml", changes)
    assert set(json.loads(merged.attrs["summary"])) == always(entries("summary key", "merge"))
    assert set(seeds.summary) == set(entries("summary key", "merge"))
    assert set(seeds) > set(entries("dataset", "merge"))
    single = run(cli, "transient")
    from_summary = {re.sub("_(MHz|wells_per_ns|ns|A_cm2|V)$", "", key) for key in json.loads(single.attrs["summary"])}
    made = {*single.variables, *from_summary, "transient.voltage_V", "spectrum_frequency_index"}
    assert set(merged.variables) == made | always(entries("dataset", "merge"))
    assert merged.field.dims == ("transient.voltage_V", *single.field.dims)


def test_the_tables_are_those_of_the_declarations():
    assert refreshed(PAGE) == PAGE, "run: make tables"


def test_examples_run(workdir, capsys):
    shutil.copy(HERE / "format-1" / "transient.h5", "13.3-2.7.transient.h5")
    shutil.copy(HERE / "format-1" / "merge.h5", "merged.h5")
    for example in re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL):
        exec(example, {})
    current, states = capsys.readouterr().out.splitlines()
    assert 5.69 < float(current.split()[0]) < 6.57
    assert "periodic" in states
