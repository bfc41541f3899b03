"""Scans as real processes, to which bad things happen."""

import json
import os
import random
import resource
import signal
import sys
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import pytest

from slsim.batch.journal.folder import Scan, claim_folder
from tests.batch.scan_tools import bits, is_running, process_state, records, wait_until, workers_of, write_scan

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="finds the workers in /proc")

SCAN = ("scan", "transient", "scan.toml", "-o", "out")
TASK = ("scan", "transient", "out/scanned.toml", "-o", "out")

# A drive that never lets the device rest, for longer than any test waits at the second point.
ENDLESS = '"transient.ac_amplitude_V" = [0.1]\n"transient.ac_frequency_MHz" = [100.0]\n"transient.duration_ns" = {}'


def start_at_endless_point(spawn, *options, on_hangup=signal.SIG_DFL):
    write_scan(ENDLESS.format([600.0, 1e8, 500.0]))
    set_hangup = partial(signal.signal, signal.SIGHUP, on_hangup)
    process = spawn(*SCAN, "--jobs", 1, "--json", *options, start_new_session=True, preexec_fn=set_hangup)
    wait_until(lambda: records("out") or process.poll() is not None, "the first point")
    (worker,) = workers_of(process)
    time.sleep(0.3)  # for it to take up the second
    return process, worker


@pytest.mark.slow
def test_ten_kills_a_full_disk_and_a_double_start_change_no_bit(cli, spawn, cli_process):
    write_scan('"transient.voltage_V" = { start = 0.2, stop = 0.9, points = 100 }')
    cli("scan", "transient", "scan.toml", "-o", "calm", "--jobs", 1, status=None)
    cli("merge", "calm", "-o", "calm.h5", status=None)

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    full = cli_process(*SCAN, "--jobs", 1, "--json", preexec_fn=small_disk, status=75)
    assert "run the same command" in full.stderr
    assert 0 < full.json["computed"] == len(records("out"))

    chance = random.Random(5)
    for kill in range(10):
        before = len(records("out"))
        process = spawn(*TASK, "--jobs", 1, "--shard", f"{kill // 2 % 2}/2")
        if kill % 2:
            wait_until(lambda: len(records("out")) > before or process.poll() is not None, "a point")  # noqa: B023
        time.sleep(chance.uniform(0, 0.02 if kill % 2 else 0.6))
        process.kill()
        process.communicate(timeout=60)
    points = [record.point for record in records("out")]
    assert len(set(points)) == len(points) >= full.json["computed"] + 5

    for twin in [spawn(*TASK, "--jobs", 1) for _ in range(2)]:
        assert "Traceback" not in twin.communicate(timeout=120)[1]
    assert cli("merge", "out", "-o", "rough.h5", "--json", status=None).json["counts"]["missing"] == 0
    assert bits("rough.h5") == bits("calm.h5")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGHUP], ids=lambda number: number.name)
def test_a_signal_stops_a_scan_and_keeps_the_finished_points(spawn, number):
    process, worker = start_at_endless_point(spawn)
    os.kill(worker, number)  # as a scheduler does
    os.killpg(process.pid, number)
    stdout, stderr = process.communicate(timeout=60)
    assert process.returncode == 75
    assert number.name in stderr
    assert "Traceback" not in stderr
    summary = json.loads(stdout)
    assert (summary["status"], summary["counts"]["missing"], len(records("out"))) == ("stopped", 2, 1)
    assert not is_running(worker)


def test_under_nohup_a_hangup_does_not_stop_a_scan(spawn):
    process, _ = start_at_endless_point(spawn, on_hangup=signal.SIG_IGN)
    process.send_signal(signal.SIGHUP)
    time.sleep(0.2)
    process.send_signal(signal.SIGUSR2)
    assert "Stopped by SIGUSR2" in process.communicate(timeout=60)[1]
    assert process.returncode == 75


@pytest.mark.parametrize("name", ["SIGHUP", "SIGUSR2", "SIGXCPU"])
def test_each_signal_of_a_scheduler_makes_a_single_run_save_its_work(spawn, name):
    write_scan("")
    sine = [f"--set=transient.{each}" for each in ("ac_amplitude_V=0.1", "ac_frequency_MHz=100", "duration_ns=1e8")]
    heed_hangup = partial(signal.signal, signal.SIGHUP, signal.SIG_DFL)
    process = spawn("transient", "scan.toml", *sine, "-o", "o.h5", "--checkpoint-interval=0.1", preexec_fn=heed_hangup)
    wait_until(Path("o.h5.resume/checkpoint").exists, "a checkpoint")
    process.send_signal(signal.Signals[name])
    assert f"Stopped by {name} at" in process.communicate(timeout=60)[1]
    assert process.returncode == 75
    assert Path("o.h5").exists()


def test_a_signal_during_a_merge_leaves_no_file(spawn):
    """A million missing points take long enough to be interrupted."""
    axes = f'[scan]\n"a.a" = {list(range(1000))}\n"a.b" = {list(range(1000))}'
    claim_folder(Path("out"), Scan("transient", axes, "", "identity"))
    before = set(Path("out").iterdir())
    process = spawn("merge", "out")

    def is_writing():
        with suppress(FileNotFoundError):  # the probe of whether the folder can be written to
            return any(path.stat().st_size > 1 for path in Path("out").glob(".*.tmp"))

    wait_until(is_writing, "the temporary file")
    process.terminate()
    assert "Stopped by SIGTERM" in process.communicate(timeout=60)[1]
    assert process.returncode == 75
    assert set(Path("out").iterdir()) == before


@pytest.mark.slow
def test_time_suspended_does_not_count_against_a_point(spawn):
    """As Slurm does it: every process of the job is stopped, here for longer than the budget and its grace."""
    process, worker = start_at_endless_point(spawn, "--point-wall-time", 1.5)
    for number, seconds in ((signal.SIGSTOP, 3.6), (signal.SIGCONT, 0.2)):
        for pid in (worker, process.pid):
            os.kill(pid, number)
        time.sleep(seconds)
    assert len(records("out")) == 1
    assert is_running(worker)


def test_ctrl_z_pauses_the_workers_too(spawn):
    write_scan(ENDLESS.format([600.0, 1e8]))
    process = spawn(*SCAN, "--jobs", 1, process_group=0)  # as a shell starts a job
    wait_until(lambda: records("out"), "the first point")
    both = (process.pid, *workers_of(process))
    os.killpg(process.pid, signal.SIGTSTP)
    wait_until(lambda: [process_state(pid) for pid in both] == ["T", "T"], "both to pause")
    os.killpg(process.pid, signal.SIGCONT)
    wait_until(lambda: "T" not in map(process_state, both), "both to go on")


def test_the_wall_time_stops_a_scan(cli_process):
    write_scan(ENDLESS.format([1e8]))
    assert "--max-wall-time" in cli_process(*SCAN, "--max-wall-time", 1.5, status=75).stderr


def test_a_worker_does_not_outlive_a_killed_scan(spawn):
    process, worker = start_at_endless_point(spawn)
    process.kill()
    wait_until(lambda: not is_running(worker), "the worker to end")


def test_a_killed_worker_costs_one_point_which_the_next_run_takes_up(spawn, cli):
    process, worker = start_at_endless_point(spawn)
    os.kill(worker, signal.SIGKILL)
    assert "killed by signal 9" in process.communicate(timeout=60)[1]
    assert process.returncode == 1
    assert [record.status == "crashed" for record in records("out")] == [False, True, False]
    again = cli(*SCAN, "--point-wall-time", 0.01, "--json", status=1).json
    assert (again["computed"], again["counts"]["timed-out"]) == (1, 1)


@pytest.mark.slow
def test_a_worker_that_hangs_past_the_budget_is_replaced(spawn):
    process, worker = start_at_endless_point(spawn, "--point-wall-time", 1.5)
    os.kill(worker, signal.SIGSTOP)
    process.communicate(timeout=60)
    assert [record.status == "timed-out" for record in records("out")] == [False, True, False]
    assert not is_running(worker)
