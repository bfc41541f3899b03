"""Hands the chains of a scan to worker processes, and replaces a worker that dies or hangs."""

import math
import queue
import time
from collections import deque
from collections.abc import Callable, Generator, Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from slsim.batch.journal.folder import Folder
from slsim.batch.journal.record import Record
from slsim.batch.shard.chains import Chain, OpenChains
from slsim.batch.shard.points import run_chain, timed_out
from slsim.batch.workers.processes import POLL_INTERVAL_S, Inbox, WorkerProcess
from slsim.batch.workers.worker import Answer
from slsim.errors import SlsimError
from slsim.progress import Poll

# How far past its budget a worker that no longer answers is killed: before its point has started, and after.
_SETUP_GRACE_S = 300.0
_GRACE_S = 2.0

# A worker is sent _BACKLOG_S seconds of work in advance, so that it never waits for its parent. The next chains may be
# much slower than the last, so it is never promised more than _BACKLOG_SHARE × the unsent chains / the workers.
_BACKLOG_S = 4 * POLL_INTERVAL_S
_BACKLOG_SHARE = 0.1
_SHORTEST_CHAIN_S = 1e-3


class _RunningClock:
    """Counts seconds, without those in which the job was suspended. It must be read many times a second."""

    _LONGEST_TICK_S = 5 * POLL_INTERVAL_S

    def __init__(self) -> None:
        self._read, self._seconds = time.monotonic(), 0.0

    def now(self) -> float:
        before, self._read = self._read, time.monotonic()
        self._seconds += min(self._read - before, self._LONGEST_TICK_S)
        return self._seconds


@dataclass(eq=False)
class _Worker:
    process: WorkerProcess
    group: deque[int] = field(default_factory=deque)  # the starts of the waiting chains of the device that it is on
    sent: deque[Chain] = field(default_factory=deque)  # the first of them is under way
    finished: int = 0  # points of that chain
    chain_s: float = math.inf  # how long a chain takes, judged by its last point
    is_compiling: bool = False  # for the point under way, which may then have to wait for code after its start
    deadline: float = math.inf


class Pool:
    """Keeps each worker on one device, so that its tables are built once.

    The first point that needs some compiled code starts alone, so that this is compiled once too.
    """

    def __init__(self, folder: Folder, work: OpenChains, budget_s: float | None, notify: Callable[[str], None]) -> None:
        self._path, self._grid = folder.path.absolute(), folder.scan.grid
        self._work, self._budget_s, self._notify = work, budget_s, notify
        self._groups = self._grid.by_device(work.starts)
        self._inbox: Inbox = queue.SimpleQueue()
        self._workers: list[_Worker] = []
        self._compiled: set[Hashable] = set()
        self._unsent = len(work.starts)
        self._clock = _RunningClock()

    def run(self, jobs: int, poll: Poll) -> Generator[Record]:
        """Yield each point's record as it arrives. The workers end when this generator is closed or `poll` raises."""
        try:
            self._workers.extend(_Worker(WorkerProcess(self._inbox)) for _ in range(min(jobs, self._unsent)))
            while self._hand_out():
                poll()
                yield from self._collect()
        finally:
            for worker in self._workers:
                worker.process.kill()

    def _hand_out(self) -> bool:
        """Send each worker the chains that it can take. Return whether any worker has work."""
        most_ahead = _BACKLOG_SHARE * self._unsent / max(1, len(self._workers))
        for worker in self._workers:
            while len(worker.sent) <= min(most_ahead, _BACKLOG_S / worker.chain_s) and self._find_group(worker):
                variant = self._grid.code_variant(worker.group[0])
                if variant not in self._compiled and variant in self._variants_in_use():
                    break
                if not worker.sent:
                    self._allow(worker, _SETUP_GRACE_S)
                worker.sent.append(self._work.chain(worker.group.popleft()))
                self._unsent -= 1
                announce = self._budget_s is not None or variant not in self._compiled
                worker.process.call(run_chain, self._path, worker.sent[-1], self._budget_s, announce)
        return any(worker.sent for worker in self._workers)

    def _variants_in_use(self) -> set[Hashable]:
        return {self._grid.code_variant(chain.points[0]) for worker in self._workers for chain in worker.sent}

    def _find_group(self, worker: _Worker) -> bool:
        """Keep to a device while it has chains. When no new one is left, join the worker that has most to do."""
        if not worker.group:
            fresh = next(self._groups, None)
            others = (other.group for other in self._workers)
            worker.group = max(others, key=len) if fresh is None else deque(fresh.tolist())
        return bool(worker.group)

    def _allow(self, worker: _Worker, grace_s: float) -> None:
        worker.deadline = self._clock.now() + (self._budget_s or math.inf) + grace_s

    def _collect(self) -> Iterator[Record]:
        """Wait for answers and yield their records. Then give up the points of workers that no longer answer."""
        # Taking several answers at once costs much less than waking for each.
        if all(POLL_INTERVAL_S < (len(worker.sent) - 1) * worker.chain_s < math.inf for worker in self._workers):
            time.sleep(POLL_INTERVAL_S)
        with suppress(queue.Empty):
            for _ in range(max(1, self._inbox.qsize())):
                process, kind, content = self._inbox.get(timeout=POLL_INTERVAL_S)
                for worker in self._workers:
                    if worker.process is process:
                        yield from self._receive(worker, kind, content)
        now = self._clock.now()
        for worker in self._workers:
            if worker.sent and now > worker.deadline and self._inbox.empty():
                yield from (timed_out(point, self._budget_s or 0.0) for point in self._replace(worker))

    def _receive(self, worker: _Worker, kind: Answer, content: Any) -> Iterator[Record]:
        if kind == "note":
            self._notify(content)
            worker.is_compiling = True
            self._allow(worker, _SETUP_GRACE_S)
        elif kind == "yielded" and content is None:
            self._compiled.add(self._grid.code_variant(worker.sent[0].points[worker.finished]))
            self._allow(worker, _SETUP_GRACE_S if worker.is_compiling else _GRACE_S)
        elif kind == "yielded":
            worker.finished += 1
            worker.is_compiling = False
            worker.chain_s = max(content.wall_time_s * self._grid.chain_length, _SHORTEST_CHAIN_S)
            self._allow(worker, _SETUP_GRACE_S)
            if content.handover is None or worker.finished == len(worker.sent[0].points):
                worker.sent.popleft()
                worker.finished = 0
            yield content
        elif kind == "raised":
            raise SlsimError(f"a worker process could not run the scan: {content}") from content
        elif kind == "ended":
            cause = worker.process.cause_of_death()
            yield from (Record(point, "crashed", f"Its worker {cause}") for point in self._replace(worker))

    def _replace(self, worker: _Worker) -> list[int]:
        """Start a new process, and take back the chains that had not begun. Return the point under way, if any."""
        worker.process.kill()
        lost = [worker.sent.popleft().points[worker.finished]] if worker.sent else []
        worker.group.extendleft(chain.points[0] for chain in reversed(worker.sent))
        self._unsent += len(worker.sent)
        self._workers[self._workers.index(worker)] = _Worker(WorkerProcess(self._inbox), worker.group)
        return lost
