"""Real processes under signals, kills and a full disk."""

import os
import pty
import random
import resource
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

import slsim
from slsim.results.resume.checkpoint import checkpoint_stamp, read_checkpoint
from tests.results.stored import assert_same_numbers
from tests.runs.interrupting import start_preloaded

OUT = Path("out.h5")
OFTEN = ("--checkpoint-interval", "0.005")


def transient(duration_ns, samples):
    changes = (f"transient.duration_ns={duration_ns}", f"transient.samples={samples}")
    return ("transient", "13.3-2.7.toml", "--quiet", "--set", changes[0], "--set", changes[1])


ENDLESS = (*transient(1e7, 11), "-o", OUT)
TALKATIVE = [argument for argument in ENDLESS if argument != "--quiet"]
SWEEP = (
    "iv-sweep",
    "13.3-2.7.toml",
    "--quiet",
    *(f"--set=sweep.{s}" for s in ("start_V=0.6", "stop_V=1.6", "step_V=0.1")),
)
CONTINUATION = ("iv-sweep", "9-4.toml", "--quiet", "--set=sweep.method=continuation", "--set=sweep.stop_V=3")


@pytest.fixture
def compiled(cli):
    cli(*transient(1, 3), "-o", "warm.h5")


def wait_for_checkpoint(running, stamp=b""):
    """Until there is one other than `stamp`, or the process has ended."""
    deadline = time.monotonic() + 120
    while running() and checkpoint_stamp(OUT) == stamp:
        assert time.monotonic() < deadline
        time.sleep(0.002)


@pytest.mark.parametrize(
    "command",
    [transient(10_000, 20_001), *(pytest.param(each, marks=pytest.mark.slow) for each in (SWEEP, CONTINUATION))],
    ids=["transient", "iv-sweep", "continuation"],
)
def test_killed_twenty_times_ends_with_the_same_numbers(cli, command):
    cli(*command, "-o", "whole.h5")
    moments = random.Random(5)
    kills, resumed_from = 0, set()
    while kills < 20:
        stamp = checkpoint_stamp(OUT)
        process = start_preloaded(*command, "-o", OUT, "--resume", *OFTEN)
        if moments.random() < 0.2:
            time.sleep(moments.uniform(0, 0.2))
        else:
            wait_for_checkpoint(process.is_alive, stamp)
            time.sleep(moments.uniform(0, 0.06))
        process.kill()
        process.join()
        assert process.exitcode in (0, -signal.SIGKILL)
        kills += process.exitcode != 0
        if OUT.exists():  # then it must be whole
            assert_same_numbers(OUT, "whole.h5")
            cli(*command, "-o", OUT, "--resume")
            OUT.unlink()
        elif checkpoint := read_checkpoint(OUT):
            resumed_from.add(checkpoint.progress)
    cli(*command, "-o", OUT, "--resume")
    assert_same_numbers(OUT, "whole.h5")
    assert len(resumed_from) >= 3
    assert not [*Path().glob(".*"), *Path().glob("*.resume")]


def test_each_signal_stops_a_sparsely_sampled_run_and_keeps_its_work(compiled, spawn):
    progress = 0.0
    for number in (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT):
        stamp = checkpoint_stamp(OUT)
        process = spawn(*ENDLESS, "--resume", *OFTEN)
        wait_for_checkpoint(lambda process=process: process.poll() is None, stamp)
        process.send_signal(number)
        _, stderr = process.communicate(timeout=60)
        assert process.returncode == 75
        assert f"Stopped by {number.name} at" in stderr
        partial = slsim.load_result(OUT)
        assert (partial.status, partial["time"][0]) == ("stopped", 0)
        assert partial.summary["progress"] == read_checkpoint(OUT).progress > progress
        progress = partial.summary["progress"]


def test_max_wall_time_and_no_bar_in_a_log(compiled, cli_process):
    (line,) = cli_process(*TALKATIVE, "--max-wall-time", "1.5s", status=75).stderr.splitlines()
    assert line.startswith("Stopped by --max-wall-time")
    assert slsim.load_result(OUT).status == "stopped"


def test_signal_ends_a_process_that_is_stuck_in_c(workdir, cli):
    """As it is while compiling, where Python runs no signal handler."""
    script = """
import hashlib, slsim.cli, slsim.runs.starting
def start_job(*_):
    print("compiling", flush=True)
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)
slsim.runs.starting.start_job = start_job
slsim.cli.main()
"""
    command = [*transient(1, 3), "-o", OUT]
    with subprocess.Popen([sys.executable, "-c", script, *command], stdout=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            time.sleep(0.1)
            process.terminate()
            assert process.wait(timeout=60) == 75
        finally:
            process.kill()
    assert slsim.load_result(OUT).status == "stopped"
    assert "holds no data" in cli("plot", OUT, status=2).stderr
    cli(*command, "--resume")
    assert slsim.load_result(OUT).status == "complete"


def test_full_disk_while_computing_and_while_assembling(cli, cli_process):
    command = transient(2000, 20_001)
    cli(*command, "-o", "whole.h5")
    size = Path("whole.h5").stat().st_size
    kept = []
    for limit in (size // 2, size - 1000):  # the second fits the raw rows, but not the HDF5 file

        def fill_disk(limit=limit):
            resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

        stopped = cli_process(*command, "-o", OUT, "--resume", status=75, preexec_fn=fill_disk)
        assert "cannot write out.h5" in stopped.stderr
        assert not OUT.exists()
        kept.append(read_checkpoint(OUT).progress)
    assert 0 < kept[0] < kept[1] == 1
    cli(*command, "-o", OUT, "--resume")
    assert_same_numbers(OUT, "whole.h5")


@pytest.mark.slow
def test_memory_does_not_grow_with_duration(compiled):
    def peak_memory(duration_ns, samples):
        # A child starts with its parent's peak, so a small process stands between.
        script = "import resource as r, subprocess, sys; subprocess.run(sys.argv[1:], check=True)\n"
        script += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
        command = [sys.executable, "-m", "slsim", *transient(duration_ns, samples), "-o", OUT, "--force"]
        return int(subprocess.check_output([sys.executable, "-c", script, *command]))

    short = peak_memory(2000, 10_001)
    assert peak_memory(20_000, 100_001) < 1.1 * short
    assert OUT.stat().st_size > 80e6
    OUT.unlink()


def test_progress_bar_goes_to_a_terminal(compiled, spawn):
    terminal, slave = pty.openpty()
    process = spawn(*TALKATIVE, stderr=slave, env={"TERM": "xterm"})
    os.close(slave)
    seen = b""
    with suppress(OSError):
        while b"0%" not in seen and (data := os.read(terminal, 4096)):
            seen += data
    process.kill()
    os.close(terminal)
    assert b"transient" in seen


def test_a_wall_time_of_many_waits_ends_even_a_run_that_never_finishes_saving():
    script = """
import time
from slsim.cli import stopping
stopping._LONGEST_WAIT_S = stopping._NOTICE_S = stopping._SAVING_S = 0.02
with stopping.Stopper(0.1) as stopper:
    stopper.last_act = lambda: print(time.monotonic() - stopper.started, flush=True)
    while True:
        stopper._noticed = stopper.reason is not None
        time.sleep(0.001)
"""
    environment = os.environ | {"PYTHONPATH": str(Path(slsim.__file__).parents[1])}
    ended = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, timeout=60)
    assert ended.returncode == 75
    assert float(ended.stdout) >= 0.1
