"""A scan from its config to its journals: planning it, claiming its folder and running what is not done yet."""

import json
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from slsim.batch.grid import Shard
from slsim.batch.journal.folder import Folder, Keep, check_folder, claim_folder, release_warnings
from slsim.batch.journal.ledger import Ledger
from slsim.batch.plan.checking import check_points
from slsim.batch.plan.planning import plan_scan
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


class ShardRun:
    """Plans a scan, reads what earlier runs have left however they divided the work, and checks the points to run.

    Nothing is written before `run`. `poll` is called many times a second, here and there, and may raise to interrupt.
    """

    def __init__(self, request: ScanRequest, warn: Callable[[str], None], poll: Poll = lambda: None) -> None:
        self._request, self._poll, self._computed = request, poll, 0
        scan = plan_scan(request.document, request.command, request.keep, request.jobs, warn, poll)
        self.folder = Folder(request.folder, check_folder(request.folder, scan))
        self._chains = scan.grid.chains(request.shard)
        self._ledger = Ledger(scan.grid, self._chains)

        def wanted(point: int) -> bool:
            poll()
            return point in self._ledger

        journals = self.folder.journals(request.shard)
        self._origins = [journal.origin for journal in journals if journal.origin]
        for journal in journals:
            for _, record in journal.records(wanted):
                self._ledger.enter(record)
        self._to_run = self._ledger.to_run(self._chains, request.budget_s, request.retry_failed)
        unchecked = np.setdiff1d(self._chains[self._to_run], scan.grid.sample)
        check_points(request.document, request.command, scan.grid, unchecked, request.jobs, poll)

    def run(self, command_line: str, notify: Callable[[str], None], advance: Callable[[float], None]) -> None:
        """Run the points that are left. Each is in the journal as soon as it ends, so a stop loses those under way."""
        request, total = self._request, int(self._to_run.sum())
        self.folder = claim_folder(request.folder, self.folder.scan)
        work = OpenChains(self.folder, request.shard, self._chains, self._to_run)
        pool = Pool(self.folder, work, request.budget_s, notify)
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
        summary = self._ledger.summary()
        summary["warnings"] += release_warnings(self.folder.scan, self._origins)
        return summary | {"computed": self._computed}


def _origin(command_line: str) -> dict[str, Any]:
    known = provenance("scan", "", "", "", command_line=command_line)
    libraries = json.loads(str(known["libraries"]))
    return {name: value for name, value in known.items() if value != ""} | {"libraries": libraries}
