"""What the source does in time, cut into stretches over which it is smooth and keeps its sign."""

import bisect
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from slsim.native.formula import Real
from slsim.physics.roots import find_roots


class Piece(NamedTuple):
    """A linear piece of the source: offset + slope (t − origin), from `origin` to `end`."""

    origin: float
    end: float
    offset: float
    slope: float


@dataclass(frozen=True)
class Drive:
    """A piecewise-linear source plus a sine. A repeated time is a step, and the last value holds."""

    times: tuple[float, ...]
    values: tuple[float, ...]
    amplitude: float = 0.0
    angular_frequency: float = 0.0
    phase: float = 0.0
    resistance: float = 0.0
    fixed_current: bool = False
    capacitance: float = 0.0

    @property
    def circuit(self) -> tuple[float, float, float]:
        """b, c and d in the circuit's equation, d J + b V + c dV/dt = s(t). The capacitance is across the device."""
        if self.fixed_current:
            return 0.0, self.capacitance, 1.0
        return 1.0, self.resistance * self.capacitance, self.resistance

    @property
    def keeps_changing_sign(self) -> bool:
        """Whether the sine takes the source through zero in every cycle after the last corner."""
        return self.amplitude > abs(self.values[-1])

    def piece(self, time: float) -> Piece:
        """Give the linear piece that goes on from `time`."""
        index = bisect.bisect_right(self.times, time) - 1
        origin, offset = self.times[index], self.values[index]
        if index + 1 == len(self.times):
            return Piece(origin, math.inf, offset, 0.0)
        end = self.times[index + 1]
        return Piece(origin, end, offset, (self.values[index + 1] - offset) / (end - origin))

    def until(self, end: float) -> "Drive":
        """Give the drive without the corners after `end`, so that it goes on as it stands there."""
        count = bisect.bisect_right(self.times, end) + (self.piece(end).slope != 0)
        return replace(self, times=self.times[:count], values=self.values[:count])

    def stretch(self, time: float) -> tuple[float, int]:
        """Give the time until which the source keeps to one piece and one sign, and that sign (0 if it is zero)."""
        if len(self.values) == 1 and not self.amplitude:  # every point of a sweep asks
            return math.inf, int(self.values[0] > 0) - int(self.values[0] < 0)
        piece = self.piece(time)
        last = piece.offset + piece.slope * (piece.end - piece.origin) if piece.slope else piece.offset
        if piece.offset * last >= 0 and min(abs(piece.offset), abs(last)) >= self.amplitude:
            return piece.end, (piece.offset + last > 0) - (piece.offset + last < 0)
        start, end = self._monotonic_around(piece, time)
        if self._value(piece, start) * self._value(piece, end) < 0:
            (root,) = find_roots(lambda t: self._value(piece, t), start, end, 1e-14 * (end - start))
            start, end = (start, float(root)) if root > time else (float(root), end)
        return end, int(np.sign(self._value(piece, (start + end) / 2)))

    def _value(self, piece: Piece, time: Real) -> Real:
        sine = self.amplitude * np.sin(self.angular_frequency * time + self.phase)
        return piece.offset + piece.slope * (time - piece.origin) + sine

    def _monotonic_around(self, piece: Piece, time: float) -> tuple[float, float]:
        """Give the extremes of the source, or the ends of the piece, before and after `time`."""
        omega = self.angular_frequency
        if abs(piece.slope) >= self.amplitude * omega:
            return piece.origin, piece.end
        angle = math.acos(-piece.slope / (self.amplitude * omega))
        turn = round((omega * time + self.phase) / math.tau)
        extrema = [(math.tau * (turn + k) + side - self.phase) / omega for k in (-1, 0, 1) for side in (-angle, angle)]
        after = bisect.bisect_right(extrema, time)
        return max(extrema[after - 1], piece.origin), min(extrema[after], piece.end)
