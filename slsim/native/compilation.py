"""Runs the compiler in processes of its own.

Several libraries then compile side by side, and Ctrl-C need not wait for LLVM. The caller's process never imports
numba, so the compiler's changes to numba cannot reach a user's own compiled functions, nor a user's settings ours.
"""

import hashlib
import marshal
import os
import subprocess
import sys
import weakref
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from slsim.children import ANSWERS_BEGIN, search_path, signals_blocked
from slsim.errors import SlsimError
from slsim.native.blueprint import Blueprint, Entries
from slsim.native.target import Target

MOST_COMPILERS = 4
"""Each spends a second and 200 MB on importing numba, and no run has work enough for more."""

_FOLDER = Path(__file__).parent


class CompileError(SlsimError):
    """The formulas could not be compiled."""


def compiler_digest() -> bytes:
    """Hash the compiler's source as it now stands on disk, which is what a new process would run."""
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(_FOLDER.glob("compiler/*.py")))).digest()


def share_out(libraries: Sequence[Entries]) -> list[list[int]]:
    """Divide libraries among compilers, one for each core, so that all end at about the same time. Gives indices.

    A compiler's time goes with the byte code that it translates, and a formula that its libraries share counts once.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    shares: list[list[int]] = [[] for _ in range(min(cores, MOST_COMPILERS))]

    def size(*indices: int) -> int:
        return Blueprint(*(libraries[index] for index in indices)).size

    for index in sorted(range(len(libraries)), key=size, reverse=True):
        min(shares, key=lambda share: size(*share, index)).append(index)
    return [share for share in shares if share]


class Compilation:
    """A compiler that starts at once and runs in the background. It is ended when this object or the process goes."""

    def __init__(self, blueprint: Blueprint, target: Target) -> None:
        self._request, self._count, self._target = blueprint.to_bytes(), len(blueprint.libraries), target
        self._start(shortcuts=True)

    def _start(self, shortcuts: bool) -> None:
        self.shortcuts, self._parent = shortcuts, os.getpid()
        self._outcomes: list[bytes | str] | None = None
        arguments = map(str, (self._parent, len(self._request), int(shortcuts), *self._target))
        command = [sys.executable, "-P", "-m", "slsim.native.compiler", *arguments]
        pipe = subprocess.PIPE
        with signals_blocked():
            self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, env=_environment())
            weakref.finalize(self, _end, self._process, self._parent)
            assert self._process.stdin
            with suppress(BrokenPipeError):  # `outcomes` reports why
                self._process.stdin.write(self._request)
                self._process.stdin.flush()

    def outcomes(self) -> list[bytes | str]:
        """Wait for each library's object file, or the reason why it has none. An interrupted wait can be repeated."""
        if self._parent != os.getpid():  # a fork cannot wait for its parent's child
            self._start(self.shortcuts)
        if self._outcomes is None:
            printed, messages = self._process.communicate()
            answer = printed.partition(ANSWERS_BEGIN)[2]
            crash = messages.decode(errors="replace").strip() or f"It ended with status {self._process.returncode}."
            self._outcomes = marshal.loads(answer) if answer and not self._process.returncode else [crash] * self._count
        if self.shortcuts and any(isinstance(outcome, str) for outcome in self._outcomes):
            self._start(shortcuts=False)  # they use numba's private parts, which may have changed
            return self.outcomes()
        return self._outcomes


def _end(process: "subprocess.Popen[bytes]", parent: int) -> None:
    if parent == os.getpid():
        with suppress(BrokenPipeError), process:
            process.kill()


def _environment() -> dict[str, str]:
    """Let the compiler import this very slsim, and keep settings such as NUMBA_DISABLE_JIT from it."""
    variables = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    return variables | {"PYTHONPATH": search_path(), "NUMBA_DISABLE_JIT": "0", "OPENBLAS_NUM_THREADS": "1"}
