"""Runs the compiler in a process of its own.

Several libraries then compile side by side, and Ctrl-C need not wait for LLVM. The caller's process never imports
numba, so the compiler's changes to numba cannot reach a user's own compiled functions, nor a user's settings ours.
"""

import hashlib
import os
import signal
import subprocess
import sys
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from slsim.native.snapshot import Snapshot
from slsim.native.target import Target

_FOLDER = Path(__file__).parent


class CompileError(RuntimeError):
    """The formulas could not be compiled."""


def compiler_digest() -> bytes:
    """Hash the compiler's source as it now stands on disk, which is what a new process would run."""
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(_FOLDER.glob("compiler/*.py")))).digest()


class Compilation:
    """A compiler that starts at once and runs in the background. It is ended when this object or the process goes."""

    def __init__(self, snapshot: Snapshot, target: Target, shortcuts: bool = True) -> None:
        self._request, self._target = snapshot.to_bytes(), target
        self._start(shortcuts)

    def result(self) -> bytes:
        """Wait for the object file. After a KeyboardInterrupt, a second call goes on waiting."""
        if self._parent != os.getpid():  # a fork cannot wait for its parent's child
            self._start(self.shortcuts)
        code, messages = self._process.communicate()
        if self._process.returncode == 0 and code:
            return code
        if self.shortcuts:  # they use numba's private parts, which may have changed
            self._start(shortcuts=False)
            return self.result()
        reason = messages.decode(errors="replace").strip() or f"It ended with status {self._process.returncode}."
        raise CompileError(f"The compiler failed. {reason}")

    def _start(self, shortcuts: bool) -> None:
        self.shortcuts, self._parent = shortcuts, os.getpid()
        command = [sys.executable, "-P", "-m", "slsim.native.compiler", str(len(self._request)), str(int(shortcuts))]
        pipe = subprocess.PIPE
        with _signals_blocked():
            self._process = subprocess.Popen(
                [*command, *self._target], bufsize=0, stdin=pipe, stdout=pipe, stderr=pipe, env=_environment()
            )
            weakref.finalize(self, _end, self._process, self._parent)
            assert self._process.stdin
            with suppress(BrokenPipeError):  # `result` reports why
                self._process.stdin.write(self._request)


def _end(process: "subprocess.Popen[bytes]", parent: int) -> None:
    if parent == os.getpid():
        with process:
            process.kill()


@contextmanager
def _signals_blocked() -> Iterator[None]:
    """Hold signals back, so that a child inherits that. Those sent to a whole job ask slsim to save, not it to die."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _environment() -> dict[str, str]:
    """Let the compiler import this very slsim, and keep settings such as NUMBA_DISABLE_JIT from it."""
    root, paths = str(_FOLDER.parents[1]), [path for path in sys.path if path]
    variables = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    search_path = os.pathsep.join(paths if root in paths else [root, *paths])
    return variables | {"PYTHONPATH": search_path, "NUMBA_DISABLE_JIT": "0", "OPENBLAS_NUM_THREADS": "1"}
