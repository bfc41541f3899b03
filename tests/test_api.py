"""Results as Python objects, in a script and in a notebook."""

import dataclasses
import pickle
import subprocess
import sys
import tomllib
from collections.abc import Mapping
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pytest
import xarray

import slsim
from tests.processor_time import work_after_ctrl_c
from tests.results.stored import SMALL

HERE = Path(__file__).parent
DEVICE = tomllib.loads(SMALL)
RUNS = {"coeffs": slsim.coeffs, "sweep": slsim.iv_sweep, "transient": slsim.transient}


@pytest.fixture(scope="module", params=[*RUNS, "merge"])
def result(request):
    if request.param == "merge":
        return slsim.load_result(HERE / "results" / "format-1" / "merge.h5")
    return RUNS[request.param](DEVICE)


@pytest.fixture
def python(workdir, monkeypatch):
    """The command that starts a Python which finds this slsim."""
    monkeypatch.setenv("PYTHONPATH", str(HERE.parent))
    Path("small.toml").write_text(SMALL, encoding="utf-8")
    return sys.executable


def test_is_a_read_only_mapping(result):
    assert isinstance(result, Mapping)
    assert ("field" in result, "feild" in result, result.get("feild")) == (True, False, None)
    assert list(dict(result)) == list(result.variables)
    with pytest.raises(TypeError):
        result["field"] = 0


def test_is_still_a_dataclass(result):
    assert pickle.loads(pickle.dumps(result)) == dataclasses.replace(result) == result
    assert dataclasses.replace(result, status="failed") != result
    assert dataclasses.asdict(result)["variables"]["field"]["units"] == "kV/cm"
    assert slsim.Result(result.command, result.config, {}, {})


def test_prints_briefly_and_as_a_table(result):
    assert len(repr(result)) < 600
    assert f"{result.command}, complete" in repr(result)
    table = dataclasses.replace(result, warnings=("<script>",))._repr_html_()
    assert all(f">{name}</td>" in table for name in [*result, *result.summary])
    assert "<script>" not in table


def test_memory_file_and_xarray_agree(workdir, result):
    slsim.save_result(result, "saved.h5")
    assert slsim.load_result("saved.h5") == result
    dataset, stored = result.to_xarray(), xarray.load_dataset("saved.h5")
    assert dataset.attrs.items() <= stored.attrs.items()
    xarray.testing.assert_identical(dataset.assign_attrs(stored.attrs), stored)


def test_a_merged_scan_knows_its_axes():
    scan = slsim.load_result(HERE / "results" / "format-1" / "merge.h5")
    assert (scan.scan_command, scan.axes) == ("transient", scan.variables["state"].dims)
    assert scan.config.transient.voltage_V == scan["transient.voltage_V"][0]


@pytest.mark.parametrize(
    ("name", "advice"),
    [("feild", "'field'"), ("current", "'current_density'"), ("state", "result.summary['state']"), (0, "It has time")],
)
def test_a_mistyped_dataset_gets_a_suggestion(name, advice):
    with pytest.raises(KeyError) as caught:
        slsim.transient(DEVICE)[name]
    assert advice in str(caught.value)


def test_without_xarray_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ImportError, match=r"slsim\[xarray\]"):
        slsim.coeffs(DEVICE).to_xarray()


@pytest.mark.parametrize("run", RUNS.values(), ids=RUNS)
def test_changing_a_result_changes_no_later_one(run):
    first = run(DEVICE)
    before = pickle.loads(pickle.dumps(first))
    for values in first.values():
        values[...] = values.dtype.type(1)
    for value in (*first.summary.values(), first.summary, first.statistics):
        if isinstance(value, list | dict):
            value.clear()
    assert run(DEVICE) == before
    assert before["subband_energy"][0] == pytest.approx(50.70, abs=0.005)


def test_only_a_call_that_asks_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr("slsim.progress._DELAY_S", -1)
    slsim.iv_sweep(DEVICE)
    assert capsys.readouterr() == ("", "")
    slsim.iv_sweep(DEVICE, progress=True)
    assert capsys.readouterr().err.endswith("#] 100%\n")


@pytest.mark.parametrize("cache", ["filled", "empty"])
def test_ctrl_c_ends_a_call_within_two_seconds_of_its_work(python, monkeypatch, cache):
    """The call would never end by itself. Processor time stands still while a busy machine runs something else."""
    slsim.transient(DEVICE)
    if cache == "empty":
        monkeypatch.setenv("SLSIM_CACHE_DIR", "empty")
    script = """
import slsim.api
try:
    print("begun", flush=True)
    slsim.transient("13.3-2.7.toml", {"transient.duration_ns": 1e9, "transient.samples": 2})
except KeyboardInterrupt:
    print("interrupted", flush=True)
"""
    with subprocess.Popen([python, "-c", script], stdout=subprocess.PIPE, text=True) as process:
        try:
            process.stdout.readline()
            assert work_after_ctrl_c(process) < 2
            assert process.stdout.read() == "interrupted\n"
        finally:
            process.kill()


@pytest.mark.slow
def test_a_notebook_in_a_real_kernel(python):
    Path("result.pickle").write_bytes(pickle.dumps(slsim.coeffs(DEVICE)))
    cells = [
        "import pickle, pathlib\npickle.loads(pathlib.Path('result.pickle').read_bytes()).plot()",
        "import slsim, matplotlib.pyplot as plt\nplt.figure(); plt.close(); plt.style.use('dark_background')",
        "before = dict(plt.rcParams)\nresult = slsim.transient('small.toml', progress=True)\nresult",
        "result.plot()",
        "assert dict(plt.rcParams) == before",
        "scan = slsim.scan('transient', 'small.toml', {'scan.transient.voltage_V': [0.4, 0.5]}, jobs=1)\nscan",
        "print(scan.to_xarray().final_current.sel({'transient.voltage_V': 0.4}).item())",
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    nbclient.NotebookClient(notebook, timeout=300).execute()
    shown = [[output.data for output in cell.outputs if "data" in output] for cell in notebook.cells]
    for cell, kind in ((0, "image/png"), (2, "text/html"), (3, "image/png"), (5, "text/html")):
        assert [kind in data for data in shown[cell]] == [True]
    assert len(shown[2][0]["text/plain"]) < 600
    np.testing.assert_allclose(
        float(notebook.cells[-1].outputs[0].text), slsim.transient(DEVICE)["current_density"][-1], 1e-4
    )
