"""Worker processes that call importable functions.

Unlike the standard library's pools, they never import the caller's script, so it needs no `__main__` guard, and each
can be killed and replaced on its own.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from typing import IO, Any, Self, TypeVar, cast

from slsim.batch.workers.cpus import allowed_cpus
from slsim.batch.workers.worker import Answer
from slsim.children import ANSWERS_BEGIN, search_path, signals_blocked
from slsim.errors import SlsimError

Argument = TypeVar("Argument")
Value = TypeVar("Value")
Inbox = queue.SimpleQueue[tuple["WorkerProcess", Answer, Any]]

POLL_INTERVAL_S = 0.05
"""The longest that a parent waits for its workers before it looks whether it should stop."""

# Threads would fight the other workers, and their number can change the last bit of a sum.
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")} | {
    "VECLIB_MAXIMUM_THREADS": "1"
}


class WorkerProcess:
    """One worker. It makes the calls in the order in which they are sent, and its answers arrive in `inbox`."""

    def __init__(self, inbox: Inbox) -> None:
        self._has_started = False
        with ExitStack() as unless_started:  # Ctrl-C may come before anyone else knows of the process
            with signals_blocked():
                self._child = subprocess.Popen(
                    [sys.executable, "-P", "-m", "slsim.batch.workers.worker"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | _ONE_THREAD | {"PYTHONPATH": search_path()},
                )
                self._calls = cast(IO[bytes], self._child.stdin)
                unless_started.callback(self.kill)
            threading.Thread(target=self._listen, args=(inbox,), daemon=True).start()
            unless_started.pop_all()

    def call(self, function: Callable[..., Any], *arguments: Any) -> None:
        # Pickled twice, so that the imports which unpickling needs do not hold up the worker's listening thread.
        with suppress(BrokenPipeError):  # the listener reports the end
            pickle.dump(pickle.dumps((function, arguments)), self._calls)
            self._calls.flush()

    def kill(self) -> int:
        """End the process and return its exit status. Any compilers that it has started then end by themselves."""
        self._child.kill()
        with suppress(BrokenPipeError):
            self._calls.close()
        return self._child.wait()

    def cause_of_death(self) -> str:
        """Say how a worker ended by itself. Raises SlsimError if it never started, since no other would."""
        status = self.kill()
        if status > 0 and not self._has_started:
            raise SlsimError(f"a worker process could not start (status {status}). Check slsim's installation.")
        how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        return f"{how}. It may have run out of memory."

    def _listen(self, inbox: Inbox) -> None:
        try:
            with cast(IO[bytes], self._child.stdout) as answers, suppress(EOFError, pickle.UnpicklingError):
                any(line.endswith(ANSWERS_BEGIN) for line in answers)  # reads up to there
                while True:
                    kind, content = pickle.load(answers)
                    self._has_started = True
                    inbox.put((self, kind, content))
        finally:
            inbox.put((self, "ended", None))


class Workers:
    """A parallel `map` on `jobs` processes, by default one for each allowed CPU. Use it in a `with` block.

    The processes live until the block ends, and keep their imports and caches from one `map` to the next. `poll` is
    called many times a second while `map` waits, and may raise to interrupt it.
    """

    def __init__(self, jobs: int | None = None, poll: Callable[[], None] = lambda: None) -> None:
        self._jobs, self._poll = jobs or allowed_cpus(), poll
        self._inbox: Inbox = queue.SimpleQueue()
        self._processes: list[WorkerProcess] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        while self._processes:
            self._processes.pop().kill()
        self._inbox = queue.SimpleQueue()

    def map(
        self,
        function: Callable[[Argument], Value],
        arguments: Iterable[Argument],
        take: Callable[[int, Value], None] = lambda index, value: None,
    ) -> list[Value]:
        """Return `function` of each argument, in their order. What a call raises is raised here.

        The function must be picklable: one from an importable module, or a `functools.partial` of it.
        `take` gets each value with its index as soon as it is there.
        """
        try:
            return self._map(function, list(arguments), take)
        except BaseException:
            self.__exit__()  # or the answers that are under way would be taken for those of the next `map`
            raise

    def _map(
        self, function: Callable[[Argument], Value], arguments: list[Argument], take: Callable[[int, Value], None]
    ) -> list[Value]:
        while len(self._processes) < min(self._jobs, len(arguments)):
            self._processes.append(WorkerProcess(self._inbox))
        values: dict[int, Value] = {}
        working_on: dict[WorkerProcess, int] = {}
        while len(values) < len(arguments):
            for process in self._processes:
                if process not in working_on and (index := len(values) + len(working_on)) < len(arguments):
                    working_on[process] = index
                    process.call(function, arguments[index])
            self._poll()
            try:
                process, kind, content = self._inbox.get(timeout=POLL_INTERVAL_S)
            except queue.Empty:
                continue
            if kind == "returned":
                values[index := working_on.pop(process)] = content
                take(index, content)
            elif kind == "raised":
                raise content
            elif kind == "ended":
                raise SlsimError(f"a worker process {process.cause_of_death()}")
        return [values[index] for index in range(len(arguments))]
