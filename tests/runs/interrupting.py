"""Ways to end a run early."""

import contextlib
import itertools
import multiprocessing
import signal
import sys
from unittest.mock import patch

from slsim.cli.app import run
from slsim.runs import starting

# Importing would take most of a short run's life, and touches no file. These processes start with it done.
PRELOADED = multiprocessing.get_context("forkserver")
PRELOADED.set_forkserver_preload(
    [
        "slsim.cli.app",
        "slsim.cli.running",
        "slsim.runs.starting",
        *(f"slsim.studies.{s}" for s in ("transient.job", "iv_sweep.job", "iv_sweep.continuation")),
    ]
)


def _run_and_exit(arguments):
    sys.exit(run(arguments))


def start_preloaded(*arguments):
    process = PRELOADED.Process(target=_run_and_exit, args=([*map(str, arguments)],), daemon=True)
    process.start()
    return process


@contextlib.contextmanager
def stopping_past(progress):
    """Runs in this process get SIGUSR1 after a piece of work that leaves them past this share."""
    start_job = starting.start_job

    def start_doomed_job(*arguments):
        job = start_job(*arguments)
        advance = job.advance

        def advance_and_stop(poll):
            rows = advance(poll)
            if job.progress >= progress:
                signal.raise_signal(signal.SIGUSR1)
            return rows

        job.advance = advance_and_stop
        return job

    with patch.object(starting, "start_job", start_doomed_job):
        yield


def small_pieces():
    """Jobs cut their work into pieces by the clock. With this one, the pieces are small and always the same."""
    return patch("time.perf_counter", itertools.count(0, 0.008).__next__)
