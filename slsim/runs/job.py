"""A study as a sequence of short, resumable pieces of work."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from slsim.results.result import Result, Variable
from slsim.solvers.snapshot import Snapshot

Poll = Callable[[], None]
"""Called many times a second during long work. It may raise to interrupt; the job's snapshot then stays valid."""

BATCH_SECONDS = 0.02
"""For how long a job gathers small rows before it hands them over."""

Rows = dict[str, NDArray[Any]]
"""New rows of some of a job's streams, as structured arrays, by the name of the stream."""


def _not_a_number(rows: NDArray[Any]) -> Any:
    return np.nan


@dataclass(frozen=True)
class Column:
    """A variable that grows by rows. `dims` and `shape` are those of one row; text is ASCII, as dtype "S<n>"."""

    units: str
    long_name: str
    dims: tuple[str, ...] = ()
    shape: tuple[int, ...] = ()
    dtype: str = "<f8"
    for_old_rows: Callable[[NDArray[Any]], Any] = _not_a_number
    """Gives the column's values for the rows of a checkpoint from a release that did not have it."""


def row_dtype(columns: dict[str, Column]) -> np.dtype[Any]:
    return np.dtype([(name, column.dtype, column.shape) for name, column in columns.items()])


class Job(Protocol):
    """The rows and the outcome do not depend on where a job was interrupted and restored."""

    @property
    def streams(self) -> dict[str, dict[str, Column]]:
        """The columns that grow along each dimension ("time", "point", ...)."""

    @property
    def done(self) -> bool: ...

    @property
    def progress(self) -> float:
        """The share of the work that is done, from 0 to 1."""

    def advance(self, poll: Poll) -> Rows:
        """Do a bounded piece of work. After a SolverError the job is over, and `outcome` still answers."""

    def outcome(self) -> Result:
        """The result so far, without the streamed columns. It is quick; its status is "stopped" until `done`."""

    def snapshot(self) -> Snapshot: ...

    def restore(self, snapshot: Snapshot) -> None: ...


def as_rows(columns: dict[str, Column], values: Mapping[str, Any], count: int = 1) -> NDArray[Any]:
    """Make rows. Every column must have a value; those for columns that this run does not store are left out."""
    rows = np.zeros(count, row_dtype(columns))
    for name in columns:
        rows[name] = values[name]
    return rows


def to_json(facts: Any) -> NDArray[np.bytes_]:
    """Turn plain Python data into text for a snapshot."""
    return np.array(json.dumps(facts).encode())


def from_json(array: NDArray[Any]) -> Any:
    return json.loads(array.item())


def run_in_memory(job: Job, poll: Poll = lambda: None) -> Result:
    """Run a job to its end and return the whole result, with text columns as str."""
    pieces = {name: [np.empty(0, row_dtype(columns))] for name, columns in job.streams.items()}
    while not job.done:
        poll()
        for name, rows in job.advance(poll).items():
            pieces[name].append(rows)
    variables = {}
    for stream, columns in job.streams.items():
        for name, column in columns.items():
            values = np.concatenate([piece[name] for piece in pieces[stream]])
            values = values.astype(str) if column.dtype.startswith("S") else values
            variables[name] = Variable((stream, *column.dims), values, column.units, column.long_name)
    outcome = job.outcome()
    return replace(outcome, variables=variables | outcome.variables)
