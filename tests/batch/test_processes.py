"""The parallel map on worker processes, and their default number."""

import itertools
import math
import os
import signal
import socket
import subprocess
import sys
import time
from functools import partial

import pytest

from slsim.batch.workers import cpus
from slsim.batch.workers.processes import Workers
from slsim.errors import SlsimError
from tests.batch.scan_tools import is_running, wait_until


def own_pid(_):
    return os.getpid()


def start_compiler(_):
    """It waits for its input until it finds that its parent has gone."""
    command = [sys.executable, "-m", "slsim.native.compiler", str(os.getpid()), "100", "1", "any"]
    reading, writing = os.pipe()
    return subprocess.Popen(command, stdin=reading, pass_fds=[writing]).pid


def test_map_keeps_the_order_and_its_processes_and_leaves_none_behind():
    with Workers(2) as workers:
        assert workers.map(partial(pow, 2), range(20)) == [2**power for power in range(20)]
        pids = set(workers.map(own_pid, range(4)))
        assert set(workers.map(own_pid, range(4))) == pids
        assert workers.map(abs, []) == []
        assert workers.map(bytes.upper, [b"more than a pipe holds" * 10**5]) == [b"MORE THAN A PIPE HOLDS" * 10**5]
        (child,) = workers.map(start_compiler, [0])
    assert len(pids - {os.getpid()}) == 2
    assert not any(map(is_running, pids))
    wait_until(lambda: not is_running(child), "the worker's compiler to end")


def test_map_raises_what_a_call_raises_and_can_be_used_again():
    with Workers(2) as workers:
        with pytest.raises(ValueError, match="math domain"):
            workers.map(math.sqrt, [-1, 4, 9])
        assert workers.map(math.sqrt, [16, 25]) == [4, 5]
        with pytest.raises(SlsimError, match="killed by signal 9"):
            workers.map(signal.raise_signal, [signal.SIGKILL])


def test_workers_need_no_posix_signals(monkeypatch):
    """Windows has none of these."""
    for module, name in ((os, "killpg"), (signal, "pthread_sigmask")):
        monkeypatch.delattr(module, name)
    with Workers(1) as workers:
        (pid,) = workers.map(own_pid, [0])
    assert not is_running(pid)


def test_what_python_prints_as_it_starts_is_no_answer(noisy_start):
    with Workers(1) as workers:
        assert workers.map(abs, [-2, 3]) == [2, 3]


def test_map_is_interrupted_by_its_poll():
    polls = itertools.count()

    def poll():
        if next(polls) == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), Workers(1, poll) as workers:
        workers.map(time.sleep, [10**6])


@pytest.fixture
def machine(monkeypatch, tmp_path):
    """Eight CPUs on the host node7, with no scheduler. Gives a function that writes files of its control groups."""
    for name in (*cpus.GRANTS, "LSB_MCPU_HOSTS", "PE_HOSTFILE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    monkeypatch.setattr(socket, "gethostname", lambda: "node7.cluster")
    monkeypatch.setattr(cpus, "_CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(cpus, "_OWN_CGROUPS", tmp_path / "own")

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text + "\n")

    return write


@pytest.mark.parametrize("name", ["SLURM_CPUS_PER_TASK", "NCPUS", "PBS_NUM_PPN", "NSLOTS", "LSB_DJOB_NUMPROC"])
def test_a_schedulers_grant_limits_the_workers(machine, monkeypatch, name):
    for grant, allowed in (("3", 3), ("64", 8), ("many", 8)):
        monkeypatch.setenv(name, grant)
        assert cpus.allowed_cpus() == allowed


def test_of_a_grant_on_several_hosts_only_this_hosts_share_counts(machine, monkeypatch, tmp_path):
    monkeypatch.setenv("LSB_MCPU_HOSTS", "node7 5 node8 2")
    assert cpus.allowed_cpus() == 5
    machine({"hosts": "node7.cluster 2 a.q@node7 UNDEFINED\nnode8 1 a.q@node8 UNDEFINED\nnode7 1 b.q@node7 UNDEFINED"})
    monkeypatch.setenv("PE_HOSTFILE", str(tmp_path / "hosts"))
    assert cpus.allowed_cpus() == 3


@pytest.mark.parametrize(
    ("files", "allowed"),
    [
        ({"own": "0::/", "cpu.max": "max 100000"}, 8),
        ({"own": "0::/", "cpu.max": "550000 100000"}, 6),
        ({"own": "0::/a/b/c", "a/cpu.max": "200000 100000", "a/b/c/cpu.max": "400000 100000"}, 2),
        ({"own": "3:cpu,cpuacct:/job", "cpu/job/cpu.cfs_quota_us": "150000", "cpu/job/cpu.cfs_period_us": "50000"}, 3),
        ({"own": "3:cpu:/docker/1f", "cpu/cpu.cfs_quota_us": "100000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"own": "3:cpu:/", "cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
    ],
    ids=["no quota", "container", "nested", "version 1", "version 1 in a container", "version 1 without a quota"],
)
def test_a_control_groups_quota_limits_the_workers(machine, files, allowed):
    machine(files)
    assert cpus.allowed_cpus() == allowed
