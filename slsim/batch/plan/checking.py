"""Checks the configs of a scan's points before any runs, on several processes if that takes long."""

import time
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from slsim.batch.grid import Grid, Points, describe_point
from slsim.batch.workers.cpus import allowed_cpus
from slsim.batch.workers.processes import Workers
from slsim.commands import Command
from slsim.config import Config, Document, resolve
from slsim.errors import InputError
from slsim.models.setup import set_up
from slsim.progress import Poll
from slsim.runs.identity import input_digests, input_files
from slsim.runs.initial_profile import initial_source
from slsim.studies import study_of

_MOST_PROBLEMS = 5
_TRIAL_S = 0.3  # seconds of checking in this process, from which the time for the other points is estimated
_WORTH_WORKERS_S = 3.0  # workers need about a second to start
_MOST_WORKERS = 8  # this may be a cluster's login node
_PIECES_PER_WORKER = 8


@dataclass
class Checked:
    """What checking some points has shown.

    `problems` has the first point with each message. `varying` holds the dotted keys whose value is not that of the
    scan's first point. `digests` has the SHA-256 of each file, or row of a result, that a point reads.
    """

    bad_points: int = 0
    problems: dict[str, int] = field(default_factory=dict)
    varying: set[str] = field(default_factory=set)
    digests: dict[Any, str] = field(default_factory=dict)
    all_start_from_profile: bool = True

    def add(self, later: "Checked") -> None:
        self.bad_points += later.bad_points
        self.all_start_from_profile &= later.all_start_from_profile
        self.varying |= later.varying
        self.digests |= later.digests
        for problem, point in later.problems.items():
            if len(self.problems) < _MOST_PROBLEMS:
                self.problems.setdefault(problem, point)


def check_points(
    document: Document, command: Command, grid: Grid, points: Points, jobs: int | None, poll: Poll
) -> Checked:
    """Raises InputError with the number of bad points, and the problems of the first."""
    checked = _check(document, command, grid, np.concatenate([points[:0], *grid.by_device(points)]), jobs, poll)
    if checked.bad_points:
        named = (f"At {describe_point(grid.changes(point))}:\n{text}" for text, point in checked.problems.items())
        count = f"{'' if points.size == grid.size else 'at least '}{checked.bad_points} of {grid.size}"
        raise InputError("\n".join([f"{count} points are not valid, so none was run.", *named]))
    return checked


def _check(document: Document, command: Command, grid: Grid, points: Points, jobs: int | None, poll: Poll) -> Checked:
    checker, started = _Checker(document, command, grid), time.monotonic()
    jobs = min(jobs or allowed_cpus(), _MOST_WORKERS)
    for done, point in enumerate(points, 1):
        poll()
        checker.check(int(point))
        spent_s = time.monotonic() - started
        if jobs > 1 and spent_s > _TRIAL_S and spent_s * (points.size / done - 1) > _WORTH_WORKERS_S:
            pieces = np.array_split(points[done:], jobs * _PIECES_PER_WORKER)
            with Workers(jobs, poll) as workers:
                for checked in workers.map(partial(_check_piece, document, command, grid), pieces):
                    checker.checked.add(checked)
            break
    return checker.checked


def _check_piece(document: Document, command: Command, grid: Grid, points: Points) -> Checked:
    checker = _Checker(document, command, grid)
    for point in points.tolist():
        checker.check(point)
    return checker.checked


class _Checker:
    def __init__(self, document: Document, command: Command, grid: Grid) -> None:
        self._document, self._command, self._grid = document, command, grid
        self._study, self.checked = study_of(command), Checked()
        self._files_read: set[Any] = set()
        self._first: Config | None = None
        with suppress(InputError):  # it is reported when its turn comes
            self._first = resolve(document, command, grid.changes(0))

    def check(self, point: int) -> None:
        try:
            config = resolve(self._document, self._command, self._grid.changes(point))
            self._study.check(set_up(config))
            self._read_files(config)
        except InputError as error:
            self.checked.add(Checked(1, {str(error): point}))
        else:
            self.checked.all_start_from_profile &= self._study.starts_from_profile(config)
            for name, first in vars(self._first or config).items():
                if first and (values := vars(getattr(config, name))) != vars(first):
                    self.checked.varying.update(f"{name}.{key}" for key, value in first if values[key] != value)

    def _read_files(self, config: Config) -> None:
        files, row = input_files(self._command, config), initial_source(self._command, config)
        # Whether a stored profile can be used also depends on the number of wells.
        if files and (reading := (*files.items(), row, config.superlattice.wells)) not in self._files_read:
            for key, digest in input_digests(self._command, config).items():
                self.checked.digests[row if key.endswith(".initial") else files[key]] = digest
            self._files_read.add(reading)
