"""Ending a run on a signal or at its wall time, within two seconds whatever it is doing."""

import os
import select
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Self

from slsim.batch.workers.signals import stop_signals
from slsim.cli import messages
from slsim.cli.status import ExitStatus
from slsim.errors import StopRequest

_NOTICE_S = 1.3  # for the main thread to notice; what remains of the two seconds is for leaving
_SAVING_S = 30.0  # once it has, the work is worth more than punctuality on a file system that stalls
_LONGEST_WAIT_S = 3600.0
_WALL_TIME = "--max-wall-time"
_TOO_SHORT = "That time was too short for any new work to be saved, so raise it. "


class Stopper:
    """Listens for stop signals and watches the wall time, within a `with` block.

    The main thread calls `poll` often, and saves its work when that raises. `advice` says how to go on.
    A run that `awaits_work` has saved nothing new until it calls `note_work`.

    Compiling, importing and plotting cannot ask, and Python runs no signal handler while they are inside C. So a
    second thread hears the signals too, calls `last_act` and ends the process. No file is harmed by that.
    """

    def __init__(
        self, max_wall_time_s: float | None, advice: str = "Run the same command with --resume to go on."
    ) -> None:
        self.advice, self.awaits_work = advice, False
        self._signals = stop_signals()
        self.started = time.monotonic()
        self.reason: str | None = None
        self.last_act: Callable[[], None] | None = None
        self._deadline = self.started + (max_wall_time_s or float("inf"))
        self._noticed = False
        self._left = threading.Event()
        self._cleanup = ExitStack()

    def poll(self) -> None:
        if self.reason is not None:
            self._noticed = True
            raise StopRequest

    def note_work(self) -> None:
        self.awaits_work = False

    def say_stopped(self, where: str = "") -> ExitStatus:
        is_in_vain = self.awaits_work and self.reason == _WALL_TIME
        messages.note(f"Stopped by {self.reason}{where}. {_TOO_SHORT if is_in_vain else ''}{self.advice}")
        return ExitStatus.STOPPED

    def __enter__(self) -> Self:
        sender, receiver = (self._cleanup.enter_context(end) for end in socket.socketpair())
        sender.setblocking(False)
        self._cleanup.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(sender.fileno(), warn_on_full_buffer=False))
        for number in self._signals:
            previous = signal.signal(number, lambda number, _: self._hear(number))
            self._cleanup.callback(signal.signal, number, previous)
        watchdog = threading.Thread(target=self._watch, args=(receiver,), daemon=True)
        watchdog.start()
        self._cleanup.callback(watchdog.join)
        self._cleanup.callback(sender.send, b"\0")
        return self

    def __exit__(self, *exception: object) -> None:
        self._left.set()
        self._cleanup.close()

    def _hear(self, number: int) -> None:
        if number in self._signals:
            self.reason = self.reason or signal.Signals(number).name

    def _watch(self, receiver: socket.socket) -> None:
        """Wait for a reason to stop, and end the process if the main thread does not do so in time."""
        while self.reason is None and not self._left.is_set():
            remaining = self._deadline - time.monotonic()
            if remaining <= 0:
                self.reason = _WALL_TIME
            elif select.select([receiver], [], [], min(remaining, _LONGEST_WAIT_S))[0]:
                self._hear(receiver.recv(1)[0])
        if self._left.wait(_NOTICE_S) or (self._noticed and self._left.wait(_SAVING_S)):
            return
        sys.setswitchinterval(1e-5)  # or a busy main thread delays each of our writes by 5 ms
        with suppress(Exception):
            if self.last_act is not None:
                self.last_act()
        os._exit(self.say_stopped())
