"""`slsim.scan`."""

import os
import signal
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import numpy as np
import pytest

import slsim
from tests.batch.scan_tools import is_running, wait_until, workers_of, write_scan


@pytest.fixture
def script(workdir):
    """Starts a script that has no `__main__` guard, with `tmp` as its folder for temporary files."""
    Path("tmp").mkdir()
    environment = os.environ | {"PYTHONPATH": str(Path(slsim.__file__).parents[1]), "TMPDIR": str(workdir / "tmp")}
    started = []

    def start(text):
        Path("script.py").write_text(f"import slsim\n{text}")
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen([sys.executable, "script.py"], env=environment, **pipes))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


def test_a_script_without_a_guard_runs_once_and_prints_nothing(script):
    write_scan()
    process = script("print('start')\nprint(slsim.scan('transient', 'scan.toml', jobs=2)['state'].shape)")
    assert process.communicate(timeout=300) == ("start\n(3, 2)\n", "")
    assert not list(Path("tmp").iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="finds the workers in /proc")
def test_ctrl_c_ends_a_scan_and_its_workers(script):
    write_scan('"transient.duration_ns" = [1e8, 2e8]')
    sine = {"transient.ac_amplitude_V": 0.1, "transient.ac_frequency_MHz": 100}
    process = script(
        f"try:\n slsim.scan('transient', 'scan.toml', {sine}, 2)\n"
        "except KeyboardInterrupt:\n print('over', flush=True)\n __import__('time').sleep(60)"
    )
    workers = wait_until(lambda: len(found := workers_of(process)) == 2 and found, "the workers")
    time.sleep(0.3)  # for the scan to be under way
    process.send_signal(signal.SIGINT)
    assert process.stdout.readline() == "over\n"  # neither point would ever end
    assert not any(map(is_running, workers))
    assert not list(Path("tmp").iterdir())


def test_changes_add_and_fix_axes_of_a_config_of_dicts(workdir):
    config = tomllib.loads(Path(write_scan()).read_text())
    changes = {"contacts.doping_cm3": 1e18, "scan.solver.max_steps": np.array([5, 10**6]), "scan.sweep.stop_V": [1, 2]}
    result = slsim.scan("transient", config, changes, jobs=1)
    assert result.axes == ("transient.voltage_V", "solver.max_steps")
    alone = slsim.transient(config, {"contacts.doping_cm3": 1e18, "transient.voltage_V": 0.9})
    np.testing.assert_array_equal(result["field"][1, 1], alone["field"])
    assert result.status == "incomplete"
    assert "sweep.stop_V" in result.warnings[0]
    assert "3 of 6 points" in result.warnings[1]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [({"jobs": 0}, "jobs"), ({"jobs": 1.5}, "jobs"), ({"keep": "none"}, "summary"), ({"command": "fit"}, "iv-sweep")],
)
def test_bad_arguments_are_explained(workdir, arguments, named):
    with pytest.raises(slsim.InputError, match=named):
        slsim.scan(**{"command": "transient", "config": write_scan()} | arguments)
