"""The command line: arguments and messages, and nothing else."""

import io
import os
import signal
import sys

from slsim.batch.workers.signals import stop_signals
from slsim.cli.status import ExitStatus
from slsim.commands import COMMANDS

_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_RESUMABLE_COMMANDS = {*COMMANDS, "fit", "scan", "merge"}
_KILLED_BY_SIGNAL = 128  # shells report such a process with this status plus the signal's number


def main() -> None:
    """Prepare the process before anything heavy is imported, and run the command."""
    arguments = sys.argv[1:]
    for number in stop_signals():
        if _RESUMABLE_COMMANDS.intersection(arguments[:1]):  # until the command takes over, there is no work to save
            signal.signal(number, lambda *_: os._exit(ExitStatus.STOPPED))
        elif number != signal.SIGINT:  # leave as Ctrl-C does, by an exception, which removes half-written files
            signal.signal(number, lambda number, _: sys.exit(_KILLED_BY_SIGNAL + number))
    # The matrices are small: threads would only fight the other jobs on the node.
    for name in _THREAD_VARIABLES:
        os.environ.setdefault(name, os.environ.get("OMP_NUM_THREADS", "1"))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")

    from slsim.cli.app import run

    sys.exit(run(arguments))
