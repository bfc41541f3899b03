"""The figure that docs/development/architecture.md declares in one place appears everywhere."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

import slsim

ROOT = Path(__file__).parents[2]
KEY = "current_rms_A_cm2"

SCRIPT = """
import contextlib, slsim
from docs.tables import refreshed
from slsim.cli.app import run

def command(name, *words):
    with open(f"{name}.out", "w") as file, contextlib.redirect_stdout(file):
        assert run(list(words)) == 0

if __name__ == "__main__":
    transient = "transient", "13.3-2.7.toml"
    noise = "noise.shot=true", "superlattice.area_um2=1e4", "transient.duration_ns=50", "transient.voltage_V=0.05"
    sweep = "sweep.start_V=0.05", "sweep.stop_V=1.5", "sweep.step_V=1.45", "sweep.direction=up"
    command("terminal", *transient, "-o", "run.h5", "--set=transient.samples=40001")
    command("noisy", *transient, "-o", "noisy.h5", "--json", *(f"--set={each}" for each in noise))
    command("sweep", "iv-sweep", "13.3-2.7.toml", "-o", "sweep.h5", *(f"--set={each}" for each in sweep))
    command("sweep", "export", "sweep.h5", "-o", "sweep.csv")
    command("scan", "scan", *transient, "-o", "scan", "--jobs=1", "--set=scan.transient.voltage_V=[0.05, 1.5]")
    command("scan", "merge", "scan", "-o", "merged.h5")
    command("scan", "export", "merged.h5", "-o", "merged.csv")
    print([axes.get_ylabel() for axes in slsim.load_result("merged.h5").plot().axes])
    print(refreshed(open("docs/results.md", encoding="utf-8").read()))
"""


def test_a_toy_figure_appears_everywhere(workdir):
    for folder in ("slsim", "docs"):
        shutil.copytree(ROOT / folder, folder, ignore=shutil.ignore_patterns("figures"))
    (entry,) = re.findall(
        r"```python\n(.*?) *```", Path("docs/development/architecture.md").read_text(encoding="utf-8"), re.DOTALL
    )
    with Path("slsim/studies/reported.py").open("a", encoding="utf-8") as declarations:
        declarations.write(textwrap.dedent(entry))
    Path("script.py").write_text(SCRIPT)
    environment = os.environ | {"PYTHONPATH": str(Path.cwd()), "PYTHONUTF8": "1"}
    done = subprocess.run([sys.executable, "script.py"], env=environment, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr

    result = slsim.load_result("run.h5")
    rms, end = result.summary[KEY], result["time"][-1]
    last_period = np.linspace(end - result.summary["period_ns"], end, 4000, endpoint=False)
    mean_square = np.mean(np.interp(last_period, result["time"], result["current_density"]) ** 2)
    assert rms == pytest.approx(mean_square**0.5, rel=2e-5)
    assert rms > 1.0002 * result.summary["current_mean_A_cm2"]
    assert re.search(rf"current rms +{rms:.4g} A/cm²", Path("terminal.out").read_text(encoding="utf-8"))
    noisy = json.loads(Path("noisy.out").read_text())
    expected = noisy["current_mean_A_cm2"] ** 2 + noisy["current_variance_A2_cm4"]
    assert noisy[KEY] == pytest.approx(expected**0.5, rel=1e-3)
    for name, mean in (("sweep", "current_density"), ("merged", "current_mean")):
        stored = slsim.load_result(f"{name}.h5")
        dataset = stored.variables["current_rms"]
        assert (dataset.units, dataset.long_name) == ("A/cm²", "rms current density")
        assert dataset.values == pytest.approx([stored[mean][0], rms], rel=1e-4)
        with Path(f"{name}.csv").open(encoding="utf-8") as table:
            assert [float(row[KEY]) for row in csv.DictReader(table)] == dataset.values.tolist()
    assert "'rms current (A/cm²)'" in done.stdout
    assert f"| `{KEY}` |  | Rms current density. |" in done.stdout
    assert "| `current_rms` | point | A/cm² |" in done.stdout


def test_a_figure_without_a_value_is_null_unless_it_belongs_to_a_special_case():
    summary = slsim.transient(ROOT / "configs/13.3-2.7.toml", {"transient.duration_ns": 1}).summary
    assert [summary[key] for key in ("frequency_MHz", "winding_number", "front_velocity_wells_per_ns")] == [None] * 3
    assert not {"period_ns", "spike_count", "lyapunov_per_ns"} & set(summary)
