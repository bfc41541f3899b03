"""What a continuation does once it has the curve from 0 V: it follows the orbits, and looks for what is missing.

Where no stable state is known, it lets the device settle from a uniform field. It follows what that comes to, both
ways: a stationary branch that does not join the curve or, with `sweep.orbits`, an orbit.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from slsim.errors import SolverError
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.progress import Poll
from slsim.results.quantities import as_rows
from slsim.runs.job import Rows, from_json, to_json
from slsim.solvers.attractors.classifier import UNSETTLED, Attractor
from slsim.solvers.attractors.recurrence import NEARLY_REPEATS
from slsim.solvers.attractors.relaxation import Relaxation
from slsim.solvers.continuation.arclength import LostCurveError
from slsim.solvers.continuation.bifurcations import PointWithStability, with_stability
from slsim.solvers.continuation.orbit_tracing import OrbitWalk
from slsim.solvers.continuation.stationary_curve import StationaryCurve
from slsim.solvers.continuation.tracing import ContinuationState, Tracer, VoltageRange
from slsim.solvers.snapshot import Snapshot
from slsim.studies.device.drives import circuit_of
from slsim.studies.device.experiment import Experiment
from slsim.studies.iv_sweep.curve_rows import CurveRows, joined
from slsim.studies.iv_sweep.orbit_branches import GENERATIONS, NARROWEST, OrbitBranches

WIDEST = 1 / 8
"""The device is left to settle once in each gap between stable states that is wider than NARROWEST × the range, and
again until no part of a gap that is wider than WIDEST × the range is untried."""

Walk = OrbitWalk | ContinuationState


class Survey:
    """`irregular` lists the voltages in V at which the device came neither to rest nor to a period."""

    def __init__(self, experiment: Experiment, curve: StationaryCurve, rows: CurveRows, max_steps: int) -> None:
        self._experiment, self._curve, self._rows, self._max_steps = experiment, curve, rows, max_steps
        self.orbits = OrbitBranches(experiment, curve, rows) if "orbit" in rows.streams else None
        self.irregular, self.given_up, self._tried = list[float](), list[float](), list[float]()
        self._relaxation: Relaxation | None = None
        self._walk: Walk | None = None
        self._other_way: Walk | None = None  # while the first way is followed, its rows are held back
        self._held: Rows = {}

    def rows_of(self, found: list[PointWithStability | None]) -> Rows:
        return self._rows.of_points(found, self.orbits.criticalities(found) if self.orbits else {})

    def advance(self, wanted: VoltageRange, gaps: Callable[[], Vector], poll: Poll) -> Rows | None:
        """Do a piece of the work, or give None if there is no more. `gaps` gives the ranges without a stable state."""
        if self._walk:
            return self._go_on(self._walk, wanted, poll)
        if self._relaxation:
            return self._settle(self._relaxation, wanted, poll)
        if self.orbits and (walk := self.orbits.next_branch(wanted)):
            self._walk = walk
            self._rows.counts["orbit_branches"] += 1
            return {}
        if (voltage := self._untried(gaps(), wanted)) is None:
            return None
        self._tried.append(voltage)
        try:
            self._experiment.start(circuit_of(self._experiment.setup).drive(voltage * units.VOLT), None)
            self._relaxation = Relaxation.begin(self._experiment.classifier, self._max_steps)
        except SolverError:  # a uniform field lies outside the model
            self.irregular.append(voltage)
        return {}

    def snapshot(self) -> Snapshot:
        saved = {"survey.voltages": to_json([self._tried, self.irregular, self.given_up])}
        for name, walk in (("survey.walk", self._walk), ("survey.other_way", self._other_way)):
            saved |= walk.snapshot(name) if walk else {}
        saved |= {f"survey.held.{name}": rows[name] for rows in self._held.values() for name in rows.dtype.names or ()}
        saved |= self._relaxation.snapshot() | self._experiment.snapshot() if self._relaxation else {}
        return saved | self.orbits.snapshot() if self.orbits else saved

    def restore(self, snapshot: Snapshot) -> None:
        self._tried, self.irregular, self.given_up = from_json(snapshot["survey.voltages"])
        self._walk, self._other_way = (
            OrbitWalk.restored(snapshot, name) or ContinuationState.restored(snapshot, name)
            for name in ("survey.walk", "survey.other_way")
        )
        held = {name.removeprefix("survey.held."): each for name, each in snapshot.items() if "survey.held." in name}
        self._held = {
            stream: as_rows(columns, held, len(held[first]))
            for stream, columns in self._rows.streams.items()
            if (first := next(iter(columns))) in held
        }
        self._relaxation = Relaxation.restored(snapshot)
        if self._relaxation:
            self._experiment.drive = circuit_of(self._experiment.setup).drive(self._tried[-1] * units.VOLT)
            self._experiment.restore(snapshot)
        if self.orbits:
            self.orbits.restore(snapshot)

    def _untried(self, gaps: Vector, wanted: VoltageRange) -> float | None:
        whole = (wanted.high - wanted.low) / units.VOLT
        for low, high in gaps.tolist():
            tried = sorted(each for each in self._tried if low < each < high)
            for first, last in pairwise([low, *tried, high]):
                if last - first > whole * (WIDEST if tried else NARROWEST):
                    return float(first + last) / 2
        return None

    def _settle(self, relaxation: Relaxation, wanted: VoltageRange, poll: Poll) -> Rows:
        try:
            found = relaxation.advance(self._experiment.classifier, poll=poll)
        except SolverError:
            found = UNSETTLED
        if found is None:
            return {}
        rows = self._begin(found, wanted, poll)
        self._relaxation = None
        if not (found.fixed_point or found.orbit):
            self.irregular.append(self._tried[-1])
        return rows

    def _begin(self, found: Attractor, wanted: VoltageRange, poll: Poll) -> Rows:
        """Start from what the device has settled into, first towards a smaller voltage."""
        if found.fixed_point and (point := self._curve.through(*found.fixed_point)):
            self._held = self.rows_of([None, with_stability(self._curve, point)])
            self._other_way = ContinuationState(point, 0.1 * self._curve.system.scale, point.state, inside=True)
            self._walk = replace(self._other_way, point=point.reversed())
        elif found.orbit and self.orbits and (start := self.orbits.curve(wanted, poll).through(found.orbit)):
            self._rows.counts["orbit_branches"] += 1
            # An orbit that nearly repeats within its period is somewhere in a cascade, whose rest settling finds.
            walk = OrbitWalk(start, GENERATIONS if start.orbit.gap < NEARLY_REPEATS * start.orbit.size else 0)
            self._held, self._other_way = self._rows.of_orbit(start), walk
            self._walk = replace(
                walk, point=start.reversed(), start_voltage=start.voltage, start_period=start.orbit.period
            )
        elif found.fixed_point or (found.orbit and self.orbits):
            self.given_up.append(self._tried[-1])
        return {}

    def _go_on(self, walk: Walk, wanted: VoltageRange, poll: Poll) -> Rows:
        if isinstance(walk, OrbitWalk):
            assert self.orbits
            walk, has_ended, rows = self.orbits.step(walk, wanted, poll)
            is_closed = walk.is_closed
        else:
            walk, has_ended, is_closed, rows = self._stationary_step(walk, wanted)
        self._walk = None if has_ended else walk
        if self._other_way is None:
            return rows
        self._held = joined(self._held, rows)
        if not has_ended:
            return {}
        rows, self._held = self._rows.turned_round(self._held), {}
        self._walk, self._other_way = None if is_closed else self._other_way, None
        return rows

    def _stationary_step(self, walk: ContinuationState, wanted: VoltageRange) -> tuple[Walk, bool, bool, Rows]:
        """Gives also whether the branch has ended, and whether by closing."""
        try:
            walk, found = Tracer(self._curve, wanted).wander(walk)
        except LostCurveError as error:
            if self._curve.blocked(error.last) is None:
                self.given_up.append(self._rows.volts(error.last.voltage))
            return walk, True, False, {}
        return walk, walk.done, bool(np.array_equal(walk.point.state, walk.origin)), self.rows_of(found)
