"""How promptly a process ends, measured in processor time, which does not depend on what else the machine runs."""

import os
import signal
from contextlib import suppress
from pathlib import Path

from tests.batch.scan_tools import is_running, wait_until


def note_seconds(pid, seen):
    """Note the processor time of a process and of its descendants in `seen`."""
    with suppress(FileNotFoundError, ProcessLookupError):
        user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].split()[11:13]
        seen[pid] = (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            for child in children.read_text().split():
                note_seconds(int(child), seen)


def work_after_ctrl_c(process):
    """Press Ctrl-C after a second of work. Give the seconds that the process, or its busiest child, then works on."""
    seen = {}

    def work_since(before):
        note_seconds(process.pid, seen)
        return max(seconds - before.get(pid, 0) for pid, seconds in seen.items())

    work_since({})
    begun = dict(seen)
    wait_until(lambda: work_since(begun) >= 1, "a second of work")
    pressed = dict(seen)
    process.send_signal(signal.SIGINT)
    wait_until(lambda: work_since(pressed) >= 2 or not is_running(process.pid), "the process to end")
    return work_since(pressed)
