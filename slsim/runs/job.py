"""A study as a sequence of short, resumable pieces of work, and the loop that drives it."""

import json
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from slsim.progress import Poll, Show
from slsim.results.quantities import Columns, row_dtype
from slsim.results.result import Result
from slsim.solvers.snapshot import Snapshot

BATCH_SECONDS = 0.02
"""For how long a job gathers small rows before it hands them over."""

Rows = dict[str, NDArray[Any]]
"""New rows of some of a job's streams, as structured arrays, by the name of the stream."""


class Job(Protocol):
    """The rows and the outcome do not depend on where a job was interrupted and restored."""

    @property
    def streams(self) -> dict[str, Columns]:
        """The columns that grow along each dimension ("time", "point", ...)."""

    @property
    def done(self) -> bool: ...

    @property
    def progress(self) -> float:
        """The share of the work that is done, from 0 to 1."""

    def advance(self, poll: Poll) -> Rows:
        """Do a bounded piece of work. After a SolverError the job is over, and `outcome` still answers."""

    def review(self, rows: Rows) -> None:
        """Take note of rows for the summary. Each comes once, in order, beginning with those of a checkpoint."""

    def outcome(self) -> Result:
        """The result so far, without the streamed columns. It is quick; its status is "stopped" until `done`."""

    def snapshot(self) -> Snapshot: ...

    def restore(self, snapshot: Snapshot) -> None: ...


def to_json(facts: Any) -> NDArray[np.bytes_]:
    """Turn plain Python data into text for a snapshot."""
    return np.array(json.dumps(facts).encode())


def from_json(array: NDArray[Any]) -> Any:
    return json.loads(array.item())


def run_job(job: Job, store: Callable[[Rows], None], poll: Poll, show_progress: Show) -> None:
    """Drive a job to its end, and hand its new rows to `store`. Every run goes through this loop."""

    def watch() -> None:
        show_progress(job.progress)
        poll()

    while not job.done:
        job.review(rows := job.advance(watch))
        store(rows)
        if not job.done:
            watch()
    show_progress(job.progress)


def run_in_memory(job: Job, poll: Poll = lambda: None, show_progress: Show = lambda share: None) -> Result:
    """Run a job and give the whole result, with text columns as str."""
    pieces = [{stream: np.empty(0, row_dtype(columns)) for stream, columns in job.streams.items()}]
    run_job(job, lambda rows: pieces.extend([rows] if rows else []), poll, show_progress)
    variables = {}
    for stream, columns in job.streams.items():
        for name, column in columns.items():
            values = np.concatenate([piece[stream][name] for piece in pieces if stream in piece])
            variables[name] = column.variable(values.astype(str) if column.dtype.startswith("S") else values)
    outcome = job.outcome()
    return replace(outcome, variables=variables | outcome.variables)
