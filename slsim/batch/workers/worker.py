"""The program of a worker process: it takes calls from standard input, and answers on standard output."""

import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from collections.abc import Generator, Iterator
from contextlib import suppress
from typing import Any, Literal, NoReturn

from slsim.batch.workers.signals import stop_signals
from slsim.children import ANSWERS_BEGIN

Answer = Literal["ready", "note", "yielded", "returned", "raised", "ended"]
"""The kinds of message about a worker. "ended" is added by its parent, when the process is gone."""

_ANSWERS_DESCRIPTOR = 3


def notify(text: str) -> None:
    """Send a note for the user from a worker to its parent."""
    _answer("note", text)


def _answer(kind: Answer, content: Any) -> None:
    _send(pickle.dumps((kind, content), pickle.HIGHEST_PROTOCOL))


def _send(data: bytes) -> None:
    rest = memoryview(data)
    try:
        while rest:
            rest = rest[os.write(_ANSWERS_DESCRIPTOR, rest) :]
    except BrokenPipeError:
        os._exit(0)


def _results(call: bytes) -> Iterator[tuple[Answer, Any]]:
    """Make one call. What a generator yields is passed on item by item, and its end is not reported."""
    function, arguments = pickle.loads(call)
    result = function(*arguments)
    if isinstance(result, Generator):
        yield from (("yielded", item) for item in result)
    else:
        yield "returned", result


def _listen(calls: queue.SimpleQueue[bytes]) -> NoReturn:
    """Standard input closes however the parent ends, and then this process ends too, in the middle of any work."""
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            calls.put(pickle.load(sys.stdin.buffer))
    os._exit(0)


def main() -> NoReturn:
    # A terminal or a scheduler signals every process of a job, but it is the parent that decides how to stop.
    for number in stop_signals():
        signal.signal(number, signal.SIG_IGN)
    os.dup2(1, _ANSWERS_DESCRIPTOR, inheritable=False)
    os.dup2(2, 1)  # whatever a library prints must not get between the answers
    calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(calls,), daemon=True).start()
    _send(ANSWERS_BEGIN)
    _answer("ready", None)
    while True:
        try:
            for kind, content in _results(calls.get()):
                _answer(kind, content)
        except Exception as error:
            error.add_note(f"In a worker process:\n{traceback.format_exc()}")
            _answer("raised", error)


if __name__ == "__main__":
    main()
