"""What the job of a sweep in steps asks of its method, which is `RelaxedSweep` or `SlowSweep`."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from slsim.native.formula import Vector
from slsim.progress import Poll
from slsim.solvers.attractors.classifier import Attractor
from slsim.solvers.snapshot import Snapshot


class Ahead(NamedTuple):
    """The next voltages of a sweep, with the laboratory's sign. They have one polarity, which 0 V needs too."""

    voltages: Vector
    sign: int
    turn: float
    """After the first of them, the sweep goes on as far as this voltage before it turns back."""


class Progress(NamedTuple):
    """What a piece of work has found."""

    passed: tuple[Vector, Vector] | None = None
    """The states and the total currents at the first few voltages, if the device plainly came to rest there."""
    found: Attractor | None = None
    """The attractor at the next voltage after those. The experiment stands there."""
    steps: int = 0
    """The time steps that it took to settle there."""


class SweepMethod(Protocol):
    """Brings an experiment to one voltage after another."""

    @property
    def hurried(self) -> int:
        """The number of voltages on the way at which it went on before the device had settled."""

    @property
    def forks(self) -> Sequence[str]:
        """A description of each place where the device could have landed on several branches."""

    def advance(self, ahead: Ahead, most_steps: int, poll: Poll) -> Progress:
        """Do a piece of the work. It gives the same attractor again until `move_on`. Raises SolverError."""

    def move_on(self, found: Attractor | None) -> None:
        """Note that the next voltage has been read, with this outcome, or that it has failed."""

    def snapshot(self) -> Snapshot: ...

    def restore(self, snapshot: Snapshot, voltage: float) -> None:
        """`voltage` is the next to be read."""
