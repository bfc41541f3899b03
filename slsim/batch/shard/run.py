"""A scan from its config to its journals: planning it, claiming its folder and running what is not done yet."""

import json
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from slsim.batch.grid import Shard
from slsim.batch.journal.folder import Folder, Keep, Scan, claim_folder, release_warnings
from slsim.batch.journal.ledger import Ledger
from slsim.batch.plan.planning import plan_scan, planned_before
from slsim.batch.shard.chains import OpenChains
from slsim.batch.shard.pool import Pool
from slsim.batch.workers.cpus import allowed_cpus
from slsim.commands import Command
from slsim.config import Document
from slsim.progress import Poll
from slsim.results.hdf5.provenance import provenance


@dataclass(frozen=True)
class ScanRequest:
    """What to scan, into which folder, and how. `budget_s` is the time allowed for one point."""

    command: Command
    document: Document
    folder: Path
    keep: Keep = "all"
    jobs: int | None = None
    budget_s: float | None = None
    retry_failed: bool = False
    shard: Shard = field(default_factory=Shard)

    def plan(self, warn: Callable[[str], None], poll: Poll = lambda: None) -> Scan:
        """Check every point, unless the folder shows that this has been done."""
        known = planned_before(self.document, self.command, self.keep, self.folder)
        return known or plan_scan(self.document, self.command, self.keep, self.jobs, warn, poll)


class ShardRun:
    """Plans a scan, claims its folder and reads what earlier runs have left, however they divided the work.

    `poll` is called many times a second, here and in `run`, and may raise to interrupt.
    """

    def __init__(self, request: ScanRequest, warn: Callable[[str], None], poll: Poll = lambda: None) -> None:
        self._request, self._poll = request, poll
        self.folder: Folder = claim_folder(request.folder, request.plan(warn, poll))
        grid = self.folder.scan.grid
        self._chains = grid.chains(request.shard)
        self._ledger = Ledger(grid)
        self._computed = 0
        self._origins = [journal.origin for journal in self.folder.journals() if journal.origin]
        is_ours = np.zeros(grid.size, bool)
        is_ours[self._chains] = True

        def wanted(point: int) -> bool:
            poll()
            return bool(is_ours[point])

        for record in self.folder.records(wanted):
            self._ledger.enter(record)

    def run(self, command_line: str, notify: Callable[[str], None], advance: Callable[[float], None]) -> None:
        """Run the points that are left. Each is in the journal as soon as it ends, so a stop loses those under way."""
        request = self._request
        to_run = self._ledger.to_run(self._chains, request.budget_s, request.retry_failed)
        pool = Pool(self.folder, OpenChains(self.folder, self._chains, to_run), request.budget_s, notify)
        total = int(to_run.sum())
        with ExitStack() as stack:
            journal = None
            for record in stack.enter_context(closing(pool.run(request.jobs or allowed_cpus(), self._poll))):
                if journal is None:
                    self._origins.append(_origin(command_line))
                    journal = self.folder.new_journal(request.shard, self._origins[-1])
                    stack.callback(journal.close)
                journal.append(record)
                self._ledger.enter(record)
                self._computed += 1
                advance(self._computed / total)

    def summary(self) -> dict[str, Any]:
        """Count the shard's points by status. This also works after an interruption."""
        summary = self._ledger.summary(self._chains.ravel())
        summary["warnings"] += release_warnings(self.folder.scan, self._origins)
        return summary | {"computed": self._computed}


def _origin(command_line: str) -> dict[str, Any]:
    known = provenance("scan", "", "", "", command_line=command_line)
    libraries = json.loads(str(known["libraries"]))
    return {name: value for name, value in known.items() if value != ""} | {"libraries": libraries}
