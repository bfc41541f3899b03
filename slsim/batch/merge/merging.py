"""Gathers a scan's journals into one HDF5 file, with only a few points in memory at a time."""

import errno
import json
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from slsim.batch.journal.folder import Folder, release_warnings
from slsim.batch.journal.ledger import Ledger
from slsim.batch.journal.record import STATUSES, Record
from slsim.batch.merge.layout import Layout
from slsim.batch.merge.seeds import add_seed_figures
from slsim.errors import InputError
from slsim.results.atomic import remove_leftovers
from slsim.results.hdf5.provenance import provenance
from slsim.results.hdf5.writing import create_hdf5, write_attributes
from slsim.runs.identity import Identity
from slsim.runs.overwriting import claim_file
from slsim.studies import report_of

_MOST_OPEN_JOURNALS = 128  # macOS allows a process 256 open files
_SHARE_OF_FIRST_PASS = 0.4


def check_output(folder: Folder, output: Path, force: bool) -> None:
    """Raise InputError unless `output` is new, an earlier merge of this scan, or may be replaced by `force`."""
    if folder.holds(output):
        raise InputError(f"{output} is part of the scan, and would be lost. Choose another file with -o.")
    claim_file(output, Identity("merge", folder.scan.config, folder.scan.identity, {}), force)


def merge(folder: Folder, output: Path, command_line: str, advance: Callable[[float], None]) -> dict[str, Any]:
    """Write the points that there are, also while the scan still runs, and return the counts of `Ledger.summary`.

    `advance` is given the fraction of the work that is done, after each point. It may raise to interrupt.
    """
    while True:
        try:
            summary = _write(folder, output, command_line, advance)
        except OSError as error:
            # A merge that ended meanwhile has taken our temporary file for the leftover of a killed one.
            if error.errno not in (errno.ENOENT, errno.ESTALE) or error.filename != str(output) or not output.exists():
                raise
        else:
            with suppress(OSError):
                remove_leftovers(output)
            return summary


class _BestRecords:
    """Finds each point's best record in one pass over the journals, and reads them in the grid's order in a second."""

    def __init__(self, folder: Folder) -> None:
        self.journals = folder.journals()
        self._of_failure, size = report_of(folder.scan.command).of_failure, folder.scan.grid.size
        self._rank, self._journal, self._offset = (np.zeros(size, dtype) for dtype in (np.uint8, np.uint32, np.int64))

    def survey(self) -> Iterator[Record]:
        for number, journal in enumerate(self.journals):
            for offset, record in journal.records():
                point, rank = record.point, STATUSES.index(record.status)
                if rank > self._rank[point]:
                    self._rank[point], self._journal[point], self._offset[point] = rank, number, offset
                    yield self._with_state(record)

    def in_order(self) -> Iterator[Record]:
        files: dict[int, BinaryIO] = {}
        with ExitStack() as opened:
            for point in range(self._rank.size):
                if not self._rank[point]:
                    yield Record(point, "missing")
                    continue
                if (number := int(self._journal[point])) not in files:
                    if len(files) == _MOST_OPEN_JOURNALS:
                        opened.close()
                        files.clear()
                    files[number] = opened.enter_context(self.journals[number].path.open("rb"))
                yield self._with_state(self.journals[number].read_again(files[number], int(self._offset[point])))

    def _with_state(self, record: Record) -> Record:
        """A transient that gave no result is "failed" on the phase diagram, as such a point of a sweep is."""
        has_failed = self._of_failure and record.status in ("crashed", "timed-out", "failed")
        return replace(record, summary=self._of_failure) if has_failed else record


def _write(folder: Folder, output: Path, command_line: str, advance: Callable[[float], None]) -> dict[str, Any]:
    scan, grid = folder.scan, folder.scan.grid
    records, layout = _BestRecords(folder), Layout(grid, report_of(scan.command).figures)
    ledger = Ledger(grid, np.arange(grid.size))
    for count, record in enumerate(records.survey()):
        layout.observe(record)
        advance(_SHARE_OF_FIRST_PASS * min(1.0, count / grid.size))

    statistics: Counter[str] = Counter()
    wall_time_s = 0.0
    with create_hdf5(output) as file:
        layout.create(file)
        for record in records.in_order():
            layout.write(record)
            ledger.enter(record)
            statistics.update(record.statistics)
            wall_time_s += record.wall_time_s
            advance(_SHARE_OF_FIRST_PASS + (1 - _SHARE_OF_FIRST_PASS) * record.point / grid.size)
        layout.flush()
        figures, doubts = add_seed_figures(file, grid, report_of(scan.command))

        runs = [journal.origin for journal in records.journals if journal.origin]
        summary = ledger.summary()
        summary |= {"over_seeds": figures} if figures else {}
        summary["warnings"] += [*release_warnings(scan, runs), *doubts]
        origin: dict[str, Any] = {"config_original": scan.config_original, "command_line": command_line}
        write_attributes(file, provenance("merge", scan.config, scan.identity, summary["status"], **origin))
        write_attributes(
            file,
            {
                "scan_command": scan.command,
                "scan_axes": json.dumps(list(grid.axes)),
                **({"scan_follow": grid.followed} if grid.followed else {}),
                **({"scan_keep": scan.keep} if scan.keep != "all" else {}),
                "scan_runs": json.dumps(runs),
                "wall_time_s": wall_time_s,
                "summary": json.dumps({"points": summary["points"], **summary["counts"], **figures}),
                "warnings": json.dumps(summary["warnings"]),
                "statistics": json.dumps(statistics),
            },
        )
    return summary
