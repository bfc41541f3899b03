"""Work against precision: what each solver costs at the same achieved error."""

import math
import signal
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

Run = Callable[[], Any]
"""The work that is timed. It gives a solution, or raises ArithmeticError."""

Method = Callable[[float], Run]
"""A function that prepares one run for an rtol, outside the timing."""

Error = Callable[[Any], float]

RTOLS = tuple(10.0**-exponent for exponent in range(2, 13))
REPEATS = 5
REPEAT_SECONDS = 0.6
"""A run is repeated, up to REPEATS times, while it has taken less than this in all. The best time counts."""

PATIENCE = 1.5
"""A method is given up once it misses the error in more time than the best so far needs to meet it. A run is broken
off after this many times that time."""

LONGEST_SECONDS = 60.0


class Point(NamedTuple):
    rtol: float
    seconds: float
    error: float


@dataclass
class Curve:
    name: str
    method: Method
    points: list[Point] = field(default_factory=list)

    def cost(self, error: float, interpolate: bool) -> Point | None:
        """Give the cheapest setting that meets `error`, of those after the last that missed it.

        With `interpolate`, a power law between that setting and the last that missed says where the error is just met.
        """
        missed = [index for index, point in enumerate(self.points) if not point.error <= error]
        met = self.points[missed[-1] + 1 :] if missed else self.points
        if met and missed and interpolate and (loose := self.points[missed[-1]]).error < math.inf:
            share = math.log(loose.error / error) / math.log(loose.error / met[0].error)
            rtol, seconds = (a * (b / a) ** share for a, b in zip(loose[:2], met[0][:2], strict=True))
            met = [Point(rtol, seconds, error), *met]
        return min(met, key=lambda point: point.seconds, default=None)


@dataclass(frozen=True)
class Contest:
    """A case's measure of error, and the error that is wanted."""

    error: Error
    wanted: float
    interpolate: bool = True
    loosest: float = RTOLS[0]

    def best(self, methods: Mapping[str, Method]) -> tuple[Curve, Point]:
        """Find the cheapest method. Its curve goes one setting further, so that a lucky error does not count."""
        curves, record = [], LONGEST_SECONDS
        for name, method in methods.items():
            curves.append(Curve(name, method))
            if self._tighten(curves[-1], 1, record):
                record = min(record, self._seconds(curves[-1]))
        while self._seconds(curve := min(curves, key=self._seconds)) < math.inf:
            if self._confirmed(curve, 2):
                return curve, curve.cost(self.wanted, self.interpolate)
            if not self._tighten(curve, 2, LONGEST_SECONDS):
                curves.remove(curve)
                if not curves:
                    break
        raise ArithmeticError(f"none of {', '.join(methods)} reached an error of {self.wanted:g}")

    def _seconds(self, curve: Curve) -> float:
        point = curve.cost(self.wanted, self.interpolate)
        return point.seconds if point else math.inf

    def _confirmed(self, curve: Curve, count: int) -> bool:
        return len(curve.points) >= count and all(point.error <= self.wanted for point in curve.points[-count:])

    def _tighten(self, curve: Curve, count: int, record: float) -> bool:
        """Lower rtol until the last `count` settings meet the error. Gives False if time or settings run out."""
        for rtol in RTOLS[RTOLS.index(self.loosest) + len(curve.points) :]:
            try:
                seconds, solution = timed(curve.method, rtol, PATIENCE * record)
                point = Point(rtol, seconds, float(np.nan_to_num(self.error(solution), nan=math.inf, posinf=math.inf)))
            except ArithmeticError:
                point = Point(rtol, math.inf, math.inf)
            except TimeoutError:
                log(f"  {curve.name:30} rtol {rtol:.0e}  broken off after {PATIENCE * record:.3g} s")
                return False
            log(f"  {curve.name:30} rtol {rtol:.0e}  {point.seconds:9.4f} s  error {point.error:.1e}")
            curve.points.append(point)
            if self._confirmed(curve, count):
                return True
            if record < point.seconds < math.inf and point.error > self.wanted:
                break
        return False


def timed(method: Method, rtol: float, limit: float) -> tuple[float, Any]:
    """Give the best processor time and the run's solution. Raises TimeoutError if it takes longer than `limit`."""
    times: list[float] = []
    while len(times) < REPEATS and sum(times) < REPEAT_SECONDS:
        run = method(rtol)
        with _deadline(limit if not times else 0.0), warnings.catch_warnings(action="ignore"):
            started = time.thread_time()
            outcome = run()
            times.append(time.thread_time() - started)
    return min(times), outcome


def field_error(fields: np.ndarray, reference: np.ndarray) -> float:
    """Give the largest error at any sample and barrier, over the largest field."""
    return float(np.abs(fields - reference).max() / np.abs(reference).max())


def log(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


@contextmanager
def _deadline(seconds: float) -> Iterator[None]:
    """Raise TimeoutError after this much processor time. Zero sets no limit."""

    def expire(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGVTALRM, expire)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
