"""The signals by which a person or a scheduler asks a run to stop."""

import signal

# Slurm sends TERM, or what --signal names. Grid Engine warns with USR1, USR2 and XCPU, and LSF with USR2.
# A terminal that closes sends HUP.
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU")


def stop_signals() -> list[signal.Signals]:
    """Return the signals to act on. SIGHUP is left out if it is being ignored, as it is under `nohup`."""
    return [
        number
        for number in signal.Signals
        if number.name in _NAMES and (number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN)
    ]
