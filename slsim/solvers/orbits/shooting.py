"""Newton's method for a periodic orbit, by multiple shooting.

An orbit is cut into segments at its nodes. The solution from each node must end at the next. Under a sine each segment
has a fixed duration. Otherwise each node stays in a plane across the orbit, its Poincaré section, and a segment lasts
until it gets there. So the period is no unknown, and may be as long as it likes. Most stable orbits need one node.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from slsim.errors import SolverError
from slsim.native.formula import Vector
from slsim.solvers.orbits.krylov import MISS, SOURCE, STATE, Change, Spectrum, Subspace
from slsim.solvers.orbits.segments import Aim, Changes, LostOrbitError, Segment, Shooter
from slsim.solvers.snapshot import Snapshot, group, save, saved_values
from slsim.solvers.stepping.sdirk import tangent_tolerance

NOISE = 10.0
"""Two passes of one orbit differ by up to NOISE × the tolerance of a step."""

LEADING = 0.5
"""The largest multiplier must converge, and by default all whose modulus is above LEADING."""

ITERATIONS, SWEEPS = 8, 16
"""The most iterations of Newton's method, and the most sweeps of Arnoldi's method in each."""

ROUGHEST_RTOL, FINEST_RTOL = 1e-4, 1e-11

_SAVED = (
    "nodes normals durations gates source time rtol steps multipliers flip gains grown_times velocities size gap "
    "gap_time slowest fastest_speed fastest_time currents"
)


@dataclass(frozen=True)
class Mesh:
    """An orbit or a guess at one: its nodes [node, x] and the time from each to the next."""

    nodes: Vector
    normals: Vector
    """Of the nodes' sections. They point along the motion."""
    durations: Vector
    gates: Vector
    """For each segment, the share of its duration before which a crossing of the next section does not count."""
    source: float
    time: float
    """Of the first node. It matters only under a sine."""

    @property
    def period(self) -> float:
        return float(self.durations.sum())


@dataclass(frozen=True)
class Orbit(Mesh):
    """Distances are the largest difference of any x_i."""

    rtol: float
    steps: int
    multipliers: NDArray[np.complex128]
    """The leading ones, by falling modulus. Without a sine they leave out the 1 of a shift along the orbit."""
    flip: Vector
    """See `Spectrum`."""
    gains: Vector
    """For each segment, about the largest factor by which it stretches a small change on its way."""
    grown_times: Vector
    """For each segment, when such a change has grown by the factor `tape.GROWN`, or NaN."""
    velocities: Vector
    size: float
    """The greatest distance from the first node."""
    gap: float
    gap_time: float
    """The least distance at which it crosses the first node's section before the period is over, and when."""
    slowest: Vector
    fastest_speed: float
    fastest_time: float
    currents: Vector
    """The mean, the least and the greatest of the source's current."""

    @property
    def growing_modes(self) -> int:
        return int(np.count_nonzero(np.abs(self.multipliers) > 1))

    @property
    def from_one(self) -> float:
        """The least distance of a multiplier from 1."""
        return float(np.abs(self.multipliers - 1).min())

    @property
    def multiplier_error(self) -> float:
        """Of the logarithm of one near the unit circle. The errors of the substeps add up over a long orbit."""
        return (3 + self.steps / 100) * tangent_tolerance(self.rtol)

    def snapshot(self, prefix: str) -> Snapshot:
        return save(self, group(prefix, _SAVED))

    @staticmethod
    def restored(arrays: Snapshot, prefix: str) -> "Orbit":
        return Orbit(**saved_values(arrays, group(prefix, _SAVED)))


def noise(shooter: Shooter, state: Vector, rtol: float) -> float:
    """Give the distance by which the errors of the steps alone may part two passes of an orbit."""
    return NOISE * rtol * (float(np.abs(state).max()) + shooter.system.scale)


def converge(
    shooter: Shooter,
    guess: Mesh,
    rtol: float,
    reach: float,
    normal: Vector | None = None,
    leading: float = LEADING,
    starts_roughly: bool = True,
) -> tuple[Orbit, Change] | None:
    """Find an orbit within `reach` of a guess, and the tangent of its branch.

    The source stays as it is, unless a `normal` [node, x] is given. The nodes then move at right angles to that.
    With `starts_roughly`, the first passes have looser tolerances than `rtol`.
    """
    mesh, travelled, before = guess, 0.0, math.inf
    roughest = ROUGHEST_RTOL * min(100 * reach / noise(shooter, mesh.nodes, 1.0), 1.0)
    present = roughest if starts_roughly and roughest > 5 * rtol else rtol
    for _ in range(ITERATIONS):
        try:
            mesh = replace(mesh, nodes=shooter.on_bias(mesh.nodes, mesh.source, mesh.time))
            linear = _Linearisation(shooter, mesh, present)
            correction, tangent = linear.solve(normal)
            change = float(np.abs(correction.nodes).max())
            gains = np.maximum([each.gain[0] for each in linear.segments], 1.0)
            is_closed = (np.abs(linear.misses).max(axis=1) <= gains * noise(shooter, mesh.nodes, present)).all()
            travelled += change
            if not (travelled <= reach and (is_closed or change < before)):
                return None
            mesh, size = _corrected(mesh, linear.segments, correction), max(each.size for each in linear.segments)
            # The multipliers are those from before the correction, which the gain magnifies on the way round.
            if present == rtol and (is_closed or change * gains.max() <= 0.1 * tangent_tolerance(rtol) * size):
                return _orbit(mesh, linear, linear.spectrum(leading), rtol), tangent
        except (SolverError, np.linalg.LinAlgError):
            return None
        before, present = math.inf if is_closed else change, max(present / 100, rtol)
    return None


class _Linearisation:
    """One pass round a mesh. `misses` [segment, x] lead from each next node to the end of the segment."""

    def __init__(self, shooter: Shooter, mesh: Mesh, rtol: float) -> None:
        self._tolerance, self._sweeps = tangent_tolerance(rtol) / 10, 1
        self._unit = shooter.system.gradient_sum / shooter.system.size  # of δs: as if one x_i changed by 1
        self.subspace, self.segments, self.misses = Subspace(*mesh.nodes.shape), list[Segment](), mesh.nodes.copy()
        sections, time = list(zip(mesh.nodes, mesh.normals, strict=True)), mesh.time
        shooter.rewind()
        for node, (duration, gate) in enumerate(zip(mesh.durations.tolist(), mesh.gates.tolist(), strict=True)):
            goal = sections[(node + 1) % len(sections)]
            aim = Aim(mesh.nodes[node], time, mesh.source, duration, gate * duration, goal, sections[0], rtol)
            segment, changes = shooter.shoot(aim, *self._block())
            self.segments.append(segment)
            self.misses[node], time = segment.end - goal[0], time + segment.duration
            self._add(node, changes)

    def solve(self, normal: Vector | None) -> tuple[Change, Change]:
        """Give Newton's correction and the tangent."""
        self._sweep()
        while (found := self.subspace.solutions(normal))[2] > self._tolerance and self._sweep():
            pass
        correction, tangent = (each._replace(source=each.source * self._unit) for each in found[:2])
        return correction, tangent

    def spectrum(self, leading: float) -> Spectrum:
        while (found := self.subspace.spectrum(leading))[1] > self._tolerance and self._sweep():
            pass
        return found[0]

    def _sweep(self) -> bool:
        """Let the bases grow. Gives False if they span all changes already."""
        if self.subspace.is_complete:
            return False
        if (sweeps := self._sweeps + 1) > SWEEPS:
            raise LostOrbitError
        self._sweeps = sweeps
        for node, segment in enumerate(self.segments):
            self._add(node, segment.carry(*self._block()))
        return True

    def _block(self) -> tuple[Vector, Vector]:
        return self.subspace.block[:, STATE], self.subspace.block[:, SOURCE] * self._unit

    def _add(self, node: int, changes: Changes) -> None:
        images = self.subspace.block.copy()
        images[:, STATE] = changes.ends + images[:, MISS, None] * self.misses[node]
        self.subspace.add(node, images, changes.delays)


def _corrected(mesh: Mesh, segments: list[Segment], correction: Change) -> Mesh:
    durations, too_early = np.array([(each.duration, each.too_early) for each in segments]).T
    growth = np.clip(correction.durations / durations, -0.5, 1.0)
    nodes, source = mesh.nodes + correction.nodes, mesh.source + correction.source
    return Mesh(nodes, mesh.normals, durations * (1 + growth), (1 + too_early / durations) / 2, source, mesh.time)


def _orbit(mesh: Mesh, linear: _Linearisation, spectrum: Spectrum, rtol: float) -> Orbit:
    segments = linear.segments
    starts = np.cumsum([0.0, *(each.duration for each in segments)]).tolist()
    gaps = [(each.gap[0], start + each.gap[1]) for each, start in zip(segments, starts, strict=False)]
    # The node of a doubled orbit's other cycle may lie right on the first node's section, and show no crossing.
    apart = zip(np.abs(mesh.nodes - mesh.nodes[0]).max(axis=1).tolist(), starts, strict=False)
    gap, gap_time = min(gaps + [each for each in apart if abs(each[1] / starts[-1] - 0.5) < 0.1])
    speed, when = max((each.fastest[0], start + each.fastest[1]) for each, start in zip(segments, starts, strict=False))
    charges, lowest, highest = zip(*(each.currents for each in segments), strict=True)
    return Orbit(
        **vars(mesh),
        rtol=rtol,
        steps=sum(each.steps for each in segments),
        multipliers=spectrum.multipliers,
        flip=spectrum.flip,
        gains=np.array([each.gain[0] for each in segments]),
        grown_times=np.array([each.gain[1] for each in segments]),
        velocities=np.array([each.start_velocity for each in segments]),
        size=max(each.size for each in segments),
        gap=gap,
        gap_time=gap_time,
        slowest=min((each.slowest for each in segments), key=lambda each: each[0])[1],
        fastest_speed=math.sqrt(speed),
        fastest_time=when,
        currents=np.array([sum(charges) / starts[-1], min(lowest), max(highest)]),
    )
