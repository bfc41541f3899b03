"""How many CPUs this process may use."""

import math
import os
import socket
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

# A scheduler that does not pin its jobs to CPUs still says how many it has granted.
GRANTS = (
    "SLURM_CPUS_PER_TASK",
    "SLURM_CPUS_ON_NODE",
    "NCPUS",  # PBS Professional
    "PBS_NUM_PPN",  # Torque
    "NSLOTS",  # Grid Engine, on all hosts together
    "LSB_DJOB_NUMPROC",  # LSF, likewise
)
_OWN_CGROUPS = Path("/proc/self/cgroup")
_CGROUP_ROOT = Path("/sys/fs/cgroup")


def allowed_cpus() -> int:
    """Return the least of the CPU affinity, the scheduler's grant and the quotas of the control groups."""
    affinity = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    grants = [*(os.environ.get(name, "") for name in GRANTS), *_grants_on_this_host()]
    return max(1, min([affinity, *(int(grant) for grant in grants if grant.isdecimal()), *_cgroup_quotas()]))


def _grants_on_this_host() -> Iterator[str]:
    """LSF and Grid Engine list the hosts of a job with their slots, in a variable and in a file."""
    listings = [os.environ.get("LSB_MCPU_HOSTS", "").split()]
    with suppress(KeyError, OSError, ValueError):
        lines = Path(os.environ["PE_HOSTFILE"]).read_text().splitlines()
        listings.append([word for line in lines for word in line.split()[:2]])
    here = socket.gethostname().partition(".")[0]
    for words in listings:
        pairs = zip(words[::2], words[1::2], strict=False)
        if slots := [int(count) for host, count in pairs if host.partition(".")[0] == here and count.isdecimal()]:
            yield str(sum(slots))


def _cgroup_quotas() -> Iterator[int]:
    """The quota of a control group binds all groups below it, so this looks at each group up to the root."""
    try:
        memberships = [line.split(":", 2) for line in _OWN_CGROUPS.read_text().splitlines()]
    except (OSError, ValueError):
        return
    for _, controllers, path in memberships:
        if controllers and "cpu" not in controllers.split(","):
            continue
        # Version 1 has a tree for each controller. Version 2 has one tree, and names no controller.
        tree, files = ("cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]) if controllers else ("", ["cpu.max"])
        group = PurePosixPath(path.lstrip("/"))
        for folder in (group, *group.parents):
            with suppress(OSError, ValueError):  # no such file, or a quota of "max"
                words = " ".join((_CGROUP_ROOT / tree / folder / name).read_text() for name in files).split()
                quota, period = map(int, words)
                if quota > 0:
                    yield math.ceil(quota / period)
