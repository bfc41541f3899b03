"""What slsim's child processes, the compilers and the workers, have in common."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

ANSWERS_BEGIN = b"\0slsim answers\n"
"""A child writes this before its answers. Whatever came earlier was printed as Python started, and is skipped."""

_ROOT = str(Path(__file__).absolute().parents[1])


def search_path() -> str:
    """Give the PYTHONPATH with which a child imports what this process would, and this very copy of slsim."""
    folders = [folder for folder in sys.path if folder and isinstance(folder, str)]  # Python ignores a Path
    return os.pathsep.join(folders if _ROOT in folders else [_ROOT, *folders])


@contextmanager
def signals_blocked() -> Iterator[None]:
    """Block signals while a child is started, which then keeps them blocked. Ctrl-Z still pauses it with its parent.

    A signal sent to a whole job asks slsim to save its work, and must not make a child look as if it had failed.
    """
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals() - {signal.SIGTSTP})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
