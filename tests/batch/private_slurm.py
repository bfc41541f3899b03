"""A one-node Slurm for the tests: on loopback, with its own ports, key and folder."""

import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.batch.scan_tools import wait_until

PATH = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])


def why_unavailable():
    absent = [name for name in ("munged", "slurmctld", "slurmd", "sbatch") if not shutil.which(name, path=PATH)]
    if absent:
        return f"no Slurm here ({', '.join(absent)} not found); .ci/run installs it"
    return None if os.geteuid() == 0 else "the private Slurm needs root"


def free_ports():
    with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as second:
        return first.getsockname()[1], second.getsockname()[1]


def configuration(folder):
    node = socket.gethostname().partition(".")[0]
    controller_port, node_port = free_ports()
    settings = {
        "ClusterName": "slsim",
        "SlurmctldHost": f"{node}(127.0.0.1)",
        "SlurmctldPort": controller_port,
        "SlurmdPort": node_port,
        "CommunicationParameters": "NoInAddrAny,NoCtldInAddrAny",  # listen on the given address alone
        "AuthInfo": f"socket={folder}/munge.socket",
        "StateSaveLocation": folder,
        "SlurmdSpoolDir": folder,
        "SlurmctldPidFile": folder / "controller.pid",
        "SlurmdPidFile": folder / "node.pid",
        "ProctrackType": "proctrack/linuxproc",  # a container has no cgroups to give
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_CPU",
        "SchedulerParameters": "batch_sched_delay=0,sched_interval=1,sched_min_interval=0",
        "SlurmdParameters": "config_overrides",  # four CPUs on any machine, so that four tasks run at once
        "NodeName": f"{node} NodeAddr=127.0.0.1 CPUs=4",
        "PartitionName": f"scans Nodes={node} Default=YES",
    }
    return "".join(f"{key}={value}\n" for key, value in settings.items())


@contextmanager
def running():
    """Yields the environment in which Slurm's commands reach this cluster and no other."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm")))
        environment = {key: value for key, value in os.environ.items() if not key.startswith(("SLURM_", "SBATCH_"))}
        environment |= {"SLURM_CONF": str(folder / "slurm.conf"), "PATH": PATH}
        (folder / "slurm.conf").write_text(configuration(folder))
        (folder / "munge.key").touch(0o600)
        (folder / "munge.key").write_bytes(secrets.token_bytes(128))

        def start(*command):
            daemon = stack.enter_context(subprocess.Popen(command, env=environment, cwd=folder))
            stack.callback(daemon.terminate)

        def node_state():
            return subprocess.run(["sinfo", "-h", "-o", "%T"], env=environment, capture_output=True, text=True).stdout

        files = {"socket": "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
        start("munged", "--foreground", "--force", *(f"--{flag}={folder}/munge.{end}" for flag, end in files.items()))
        wait_until((folder / "munge.socket").exists, "munge", 20)
        start("slurmctld", "-D")
        start("slurmd", "-D")
        wait_until(lambda: node_state().strip() == "idle", "the Slurm node", 60)
        stack.callback(subprocess.run, ["scancel", "--partition=scans"], env=environment)
        yield environment
