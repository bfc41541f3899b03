"""How far each point of a scan or a shard has come, at a few bytes a point."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from slsim.batch.grid import Grid, Points, describe_point
from slsim.batch.journal.record import STATUSES, Record
from slsim.results.warning_kinds import kind_of

# What is kept in words is bounded, so that memory does not grow with the scan.
_MOST_NAMED = 1000
_MOST_WARNINGS = 20
_MORE_WARNINGS = "The points have further warnings. run_warnings in the merged file has them all."
_WHERE = "(First at "


def is_of_points(warning: str) -> bool:
    """Tell the warnings of a scan's points from those about the scan as a whole."""
    return _WHERE in warning or warning == _MORE_WARNINGS


class Ledger:
    """Keeps the best status of each of `points`, the first messages and each kind of warning once."""

    def __init__(self, grid: Grid, points: Points) -> None:
        self._grid, self._points = grid, np.sort(points, axis=None)
        self._rank = np.zeros(points.size, np.uint8)
        self._exceeded_s = np.zeros(points.size)
        self._messages: dict[int, str] = {}
        self._warned_at: dict[str, tuple[int, str]] = {}
        self._warned = np.zeros(points.size, np.uint32)  # a bit for each kind

    def __contains__(self, point: int) -> bool:
        place = self._points.searchsorted(point)
        return bool(place < self._points.size and self._points[place] == point)

    def enter(self, record: Record) -> None:
        point, place, rank = record.point, self._points.searchsorted(record.point), STATUSES.index(record.status)
        if record.status == "timed-out":
            self._exceeded_s[place] = max(self._exceeded_s[place], record.budget_s or 0.0)
        if rank >= self._rank[place]:
            self._rank[place] = rank
            self._messages.pop(point, None)
            if record.message and len(self._messages) < _MOST_NAMED:
                self._messages[point] = record.message
        for warning in record.warnings:
            # One more is kept, to know that there are more.
            if (kind := kind_of(warning)) in self._warned_at or len(self._warned_at) <= _MOST_WARNINGS:
                self._warned_at[kind] = min(self._warned_at.get(kind, (point, warning)), (point, warning))
                self._warned[place] |= 1 << list(self._warned_at).index(kind)

    def to_run(self, chains: Points, budget_s: float | None, retry_failed: bool) -> NDArray[np.bool_]:
        """Mark the points whose outcome another run could change. `chains` has a row for each chain.

        A solver's failure repeats itself, but a crash need not. A failed point is not tried again once a later point
        of its chain has a result, since that result depends on it. A point that stays timed out holds up its chain.
        """
        places = self._points.searchsorted(chains)
        rank = self._rank[places]
        timed_out, failed = STATUSES.index("timed-out"), STATUSES.index("failed")
        held_up = (rank == timed_out) & (self._exceeded_s[places] >= (budget_s or np.inf))
        again = rank < failed
        if retry_failed:
            again |= (rank == failed) & ~np.logical_or.accumulate(rank[:, ::-1] > failed, axis=1)[:, ::-1]
        return np.asarray(again & ~np.logical_or.accumulate(held_up, axis=1))

    def summary(self) -> dict[str, Any]:
        """Count the points by status, and list the first that are not complete, with the missing ones last."""
        points, ranks = self._points, self._rank
        counts = np.bincount(ranks, minlength=len(STATUSES)).tolist()
        lacking = np.concatenate([points[(ranks > 0) & (ranks < STATUSES.index("complete"))], points[ranks == 0]])
        warnings = [self._located(bit, *first) for bit, first in enumerate(self._warned_at.values())]
        if len(warnings) > _MOST_WARNINGS:
            warnings[_MOST_WARNINGS:] = [_MORE_WARNINGS]
        return {
            "status": "incomplete" if lacking.size else "complete",
            "points": len(points),
            "counts": dict(reversed(list(zip(STATUSES, counts, strict=True)))),
            "not_complete": [
                {
                    "at": self._grid.changes(point),
                    "status": STATUSES[ranks[points.searchsorted(point)]],
                    "message": self._messages.get(point, ""),
                }
                for point in lacking[:_MOST_NAMED].tolist()
            ],
            "warnings": warnings,
        }

    def _located(self, bit: int, point: int, warning: str) -> str:
        count = np.count_nonzero(self._warned & (1 << bit))
        others = f" {count} points have it, each with its own figures in run_warnings." if count > 1 else ""
        return f"{warning} {_WHERE}{describe_point(self._grid.changes(point))}.{others})"
