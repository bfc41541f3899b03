"""The unit of work of a scan: a chain of points, each of which starts from the end of the one before."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from slsim.batch.grid import Points, Shard
from slsim.batch.journal.folder import Folder
from slsim.batch.journal.record import Handover
from slsim.errors import InputError


@dataclass(frozen=True)
class Chain:
    """Points to run in this order, and what the first is handed. Unless an axis is followed, there is only one."""

    points: range
    handover: Handover


class OpenChains:
    """The unbroken stretches of a shard's `chains` that are marked `to_run`. `starts` holds the first point of each."""

    def __init__(self, folder: Folder, shard: Shard, chains: Points, to_run: NDArray[np.bool_]) -> None:
        self._stride = folder.scan.grid.chain_stride
        edges = np.diff(to_run.astype(np.int8), axis=1, prepend=np.int8(0), append=np.int8(0))
        begins, ends = edges[:, :-1] > 0, edges[:, 1:] < 0
        self.starts: Points = chains[begins]
        order = np.argsort(self.starts)
        self._rising_starts, self._lasts = self.starts[order], chains[ends][order]
        # A stretch in the middle of a chain takes its start from the journal.
        before = set(chains[:, :-1][begins[:, 1:]].tolist())
        self._handovers: dict[int, Handover] = {}
        for record in folder.records(before.__contains__, shard) if before else ():
            after = record.point + self._stride
            if record.handover and (after not in self._handovers or not record.handover.after_failure):
                self._handovers[after] = record.handover
        if len(self._handovers) < len(before):
            raise InputError(f"a journal in {folder.path} was changed while it was being read. Run the command again.")

    def chain(self, start: int) -> Chain:
        last = self._lasts[self._rising_starts.searchsorted(start)]
        return Chain(range(start, last + 1, self._stride), self._handovers.get(start, Handover()))
