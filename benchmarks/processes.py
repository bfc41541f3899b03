"""slsim as a whole process: its start, its first run, its memory, and a scan on two cores."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

from benchmarks.problems import example
from benchmarks.report import Findings, Row, duration, ratio_row

BARE_IMPORT = [sys.executable, "-c", "import numpy, scipy.optimize, h5py, pydantic, typer"]
HEAVY = {"numba", "numpy", "scipy", "matplotlib"}
REPEATS = 3

# A child's peak memory starts from its parent's, so a small process has to stand between.
_PEAK_OF = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == 'darwin' else 1024))"
)


class Finished(NamedTuple):
    seconds: float
    processor_seconds: float
    stdout: str
    stderr: str


def start_up() -> Findings:
    """Take the best wall time of several runs of each command, in turn, each in an empty folder."""
    commands = (BARE_IMPORT, _slsim("coeffs", str(example("9-4"))), _transient("9-4", 100, 501))
    rounds = [[_run(command) for command in commands] for _ in range(REPEATS)]
    bare, coeffs, transient = map(min, zip(*rounds, strict=True))
    rows = [
        Row(
            case,
            duration(run.seconds),
            f"importing NumPy, SciPy, h5py, pydantic and typer takes {duration(bare.seconds)}",
        )
        for case, run in (("`slsim coeffs`", coeffs), ("`slsim transient` of 100 ns", transient))
    ]
    report = _run([sys.executable, "-X", "importtime", "-m", "slsim", "--help"]).stderr
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in report.splitlines()}
    heavy = ", ".join(sorted(imported & HEAVY)) or f"none of {', '.join(sorted(HEAVY))}"
    return Findings([*rows, Row("`slsim --help`", duration(_run(_slsim("--help")).seconds), f"imports {heavy}")])


def first_run() -> Findings:
    return Findings([_first_run(model) for model in ("drift-diffusion", "microscopic")])


def memory() -> Findings:
    """Compare two runs' peak memory. Their samples are equally dense, so the longer also writes ten times as much."""
    _run(_transient("13.3-2.7", 1, 2))  # compiling must not count
    short, long = (
        int(_run([sys.executable, "-c", _PEAK_OF, *_transient("13.3-2.7", duration_ns, 5 * duration_ns + 1)]).stdout)
        for duration_ns in (2000, 20000)
    )
    details = f"{short / 1e6:.1f} MB for 2 µs; {long / 1e6:.1f} MB for 20 µs"
    return Findings([ratio_row("peak memory at ten times the duration and samples", long / short, details)])


def workers() -> Findings:
    """Scan the example phase diagram on one worker and on two. This needs two idle cores."""
    scan = _slsim("scan", "transient", str(example("phase-diagram")), "-o", "scan", "--quiet")
    _run([*scan, "--jobs=1", "--shard=0/1000"])  # compiling must not count
    one, two = (_run([*scan, f"--jobs={jobs}"]).seconds for jobs in (1, 2))
    details = f"the `phase-diagram` example takes {duration(one)} and {duration(two)}"
    return Findings([ratio_row("a scan on two workers, against one", one / two, details)])


def _first_run(model: str) -> Row:
    with tempfile.TemporaryDirectory() as cache:
        command = _slsim("transient", str(example("13.3-2.7")), "--set", f"model.kind={model}")
        cold, warm = (_run(command, SLSIM_CACHE_DIR=cache) for _ in range(2))
    details = f"processor {duration(cold.processor_seconds)}; the second run takes {duration(warm.seconds)}"
    return Row(f"first transient on an empty cache, {model}", duration(cold.seconds), details)


def _slsim(*arguments: str) -> list[str]:
    return [sys.executable, "-m", "slsim", *arguments]


def _transient(device: str, duration_ns: int, samples: int) -> list[str]:
    settings = ("--set", f"transient.duration_ns={duration_ns}", "--set", f"transient.samples={samples}")
    return _slsim("transient", str(example(device)), *settings)


def _run(command: list[str], **variables: str) -> Finished:
    with tempfile.TemporaryDirectory() as folder:
        started, used = time.perf_counter(), _children_seconds()
        finished = subprocess.run(command, cwd=folder, env=os.environ | variables, capture_output=True, text=True)
        seconds = time.perf_counter() - started
    if finished.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{finished.stderr}")
    return Finished(seconds, _children_seconds() - used, finished.stdout, finished.stderr)


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
