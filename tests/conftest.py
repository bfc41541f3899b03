"""Fixtures for running the command line, in this process or as a real one."""

import json
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

# All tests, and the processes that they start, share one compile cache that outlives the run and is not the user's.
os.environ.setdefault("SLSIM_CACHE_DIR", str(ROOT / ".pytest_cache" / "slsim-kernels"))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session", autouse=True)
def signals_as_on_a_terminal():
    """A shell starts a background job with SIGINT ignored, and the tests' processes would inherit that."""
    if os.name == "posix":
        for number in (signal.SIGINT, signal.SIGHUP, signal.SIGTSTP):
            if signal.getsignal(number) == signal.SIG_IGN:
                signal.signal(number, lambda *_: None)  # unlike ignoring, a handler ends with the start of a program


@dataclass(frozen=True)
class Finished:
    status: int
    stdout: str
    stderr: str

    @property
    def json(self):
        return json.loads(self.stdout, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))

    def expect(self, status):
        assert status is None or self.status == status, f"exit status {self.status}\n{self.stderr}"
        assert "Traceback" not in self.stderr, self.stderr
        return self


@pytest.fixture
def workdir(tmp_path, monkeypatch):
    """The current folder: a fresh one with the example configs in it."""
    for example in (ROOT / "configs").glob("*.toml"):
        shutil.copy(example, tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def cli(workdir, capsys):
    """`cli("coeffs", "9-4.toml", "--json").json` runs in this process and asserts exit `status` (None: any)."""
    from slsim.cli.app import run

    def invoke(*arguments, status=0):
        capsys.readouterr()
        returned = run([str(argument) for argument in arguments])
        return Finished(returned, *capsys.readouterr()).expect(status)

    return invoke


@pytest.fixture
def spawn(workdir):
    """Starts slsim as a real process and gives its Popen. `env` adds to the environment."""
    started = []

    def start(*arguments, env=None, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        environment = os.environ | {"PYTHONPATH": str(ROOT)} | (env or {})
        command = [sys.executable, "-m", "slsim", *map(str, arguments)]
        started.append(subprocess.Popen(command, env=environment, **(pipes | options)))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def cli_process(spawn):
    """Like `cli`, but as a real process."""

    def invoke(*arguments, status=0, **options):
        process = spawn(*arguments, **options)
        stdout, stderr = process.communicate(timeout=300)
        return Finished(process.returncode, stdout, stderr).expect(status)

    return invoke


@pytest.fixture
def noisy_start(tmp_path, monkeypatch):
    """Each new Python prints as it starts, as a site's greeting does. And sys.path holds a Path."""
    (tmp_path / "sitecustomize.py").write_text("print('Welcome.\\nNo end of line', end='')")
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path, tmp_path])
    monkeypatch.setenv("PYTHONUNBUFFERED", "1")
