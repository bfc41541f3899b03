"""The branches of orbits of a continuation: those that are still to be followed, and what has been found."""

import math

import numpy as np

from slsim.progress import Poll
from slsim.runs.job import Rows, from_json, to_json
from slsim.solvers.continuation.bifurcations import PointWithStability
from slsim.solvers.continuation.births import birth_at_doubling, birth_at_hopf
from slsim.solvers.continuation.orbit_bifurcations import Event
from slsim.solvers.continuation.orbit_curve import OrbitCurve, OrbitPoint
from slsim.solvers.continuation.orbit_tracing import SAME_PERIOD, OrbitWalk
from slsim.solvers.continuation.stationary_curve import StationaryCurve
from slsim.solvers.continuation.tracing import VoltageRange
from slsim.solvers.snapshot import Snapshot
from slsim.solvers.stationary.normal_form import criticality, lyapunov_coefficient
from slsim.studies.device.experiment import Experiment
from slsim.studies.iv_sweep.curve_rows import CurveRows, joined

RTOL = 3e-8
"""Orbits are solved for with a tolerance of at most RTOL, which gives their multipliers to about 1e-3."""

GENERATIONS, NARROWEST = 3, 1e-3
"""A cascade of period doublings is followed for GENERATIONS doubled orbits, unless the window of stable orbits in which
it begins is narrower than NARROWEST × the range of voltages."""

LEAST_STEPS = 60
"""A step covers at most 1/LEAST_STEPS of the range of voltages."""

SAME_BIRTH = 0.01
"""A branch has ended in a known birth if their periods differ by less than SAME_BIRTH, and its last step's voltages
are about as near to that birth as to each other."""


class OrbitBranches:
    """`stable` lists the ranges [from, to] of stable orbits in V, and `given_up` the voltage of each unknown end and
    whether its orbit is stable.
    """

    def __init__(self, experiment: Experiment, stationary: StationaryCurve, rows: CurveRows) -> None:
        self._experiment, self._stationary, self._rows = experiment, stationary, rows
        self.waiting, self.stable, self.given_up = list[OrbitWalk](), list[list[float]](), list[list[float]]()
        self._births, self._folds = list[list[float]](), list[list[float]]()  # their voltages in V, and their periods

    def curve(self, wanted: VoltageRange, poll: Poll) -> OrbitCurve:
        rtol = min(RTOL, self._experiment.trajectory.rtol)
        return OrbitCurve(self._experiment.shooter(poll), rtol, (wanted.high - wanted.low) / LEAST_STEPS)

    def criticalities(self, found: list[PointWithStability | None]) -> dict[float, str]:
        """Put the orbits of the Hopf points that change the stability on the list, and tell how each is born."""
        words, curve = {}, self._stationary
        for each in found:
            if each and each.kind == "hopf" and each.changes_stability:
                words[each.point.voltage] = "unknown"
                if (omega := each.eigenvalue.imag) > 0:
                    self._expect(birth_at_hopf(curve, each.point, omega), 0)
                    arguments = curve.solver.newton.jacobian, self._experiment.model.evaluate, each.point.state, omega
                    words[each.point.voltage] = criticality(lyapunov_coefficient(curve.system, *arguments))
        return words

    def next_branch(self, wanted: VoltageRange) -> OrbitWalk | None:
        """Take a branch off the list."""
        while self.waiting:
            walk, least = self.waiting.pop(0), NARROWEST * abs(self._rows.volts(wanted.high - wanted.low))
            born = self._rows.volts(walk.point.voltage)
            if not walk.generation or any(low <= born <= high and high - low > least for low, high in self.stable):
                return walk
        return None

    def step(self, walk: OrbitWalk, wanted: VoltageRange, poll: Poll) -> tuple[OrbitWalk, bool, Rows]:
        """Take a step. Gives also whether the branch has ended, and its rows."""
        before, rows = walk.point, []
        walk, events = walk.step(self.curve(wanted, poll), self._stationary, wanted)
        for event in events:
            point, is_known = event.point, event.kind == "hopf"
            if event.is_last and not point.amplitude and (birth := self._known_birth(before, point)) is not None:
                event, is_known = event._replace(end=birth), event.kind != "unknown"
            if event.is_stable:
                self._note_stable(before.voltage, event.end if event.is_last else point.voltage)
            if point.amplitude and point.voltage != before.voltage:
                rows.append(self._rows.of_orbit(point))
            if event.kind == "cycle-fold" and not self._is_new_fold(point):
                rows.append(self._rows.of_orbit_bifurcation(event._replace(kind="unknown")))
                return walk, True, joined(*rows)
            if event.kind and not is_known:
                rows.append(self._rows.of_orbit_bifurcation(event))
                self._follow_up(event, walk.generation)
            before = point
        return walk, events[-1].is_last, joined(*rows)

    def snapshot(self) -> Snapshot:
        saved = {"orbits.found": to_json([self.stable, self.given_up, self._births, self._folds])}
        for number, walk in enumerate(self.waiting):
            saved |= walk.snapshot(f"orbits.waiting{number}")
        return saved

    def restore(self, snapshot: Snapshot) -> None:
        self.stable, self.given_up, self._births, self._folds = from_json(snapshot["orbits.found"])
        self.waiting = []
        while walk := OrbitWalk.restored(snapshot, f"orbits.waiting{len(self.waiting)}"):
            self.waiting.append(walk)

    def _expect(self, birth: OrbitPoint, generation: int) -> None:
        self.waiting.append(OrbitWalk(birth, generation))
        self._births.append([self._rows.volts(birth.voltage), birth.orbit.period])

    def _follow_up(self, event: Event, generation: int) -> None:
        if event.kind == "unknown" and event.is_last:
            self.given_up.append([self._rows.volts(event.end), bool(event.is_stable)])
        elif event.kind == "period-doubling" and event.changes_stability:
            birth = birth_at_doubling(event.point)
            if self._known_birth(birth, birth) is None and generation < GENERATIONS:
                self._expect(birth, generation + 1)
            else:
                self._births.append([self._rows.volts(birth.voltage), birth.orbit.period])
        elif event.kind == "period-doubling" and event.is_last:
            self._births.append([self._rows.volts(event.end), event.point.orbit.period])

    def _is_new_fold(self, point: OrbitPoint) -> bool:
        """Note a fold. A branch that comes to a known one has slipped onto orbits that have been followed already."""
        self._folds.append(fold := [self._rows.volts(point.voltage), point.orbit.period])
        limits = np.abs(fold) * (SAME_PERIOD / 10, SAME_PERIOD)
        return not any((np.abs(np.subtract(each, fold)) < limits).all() for each in self._folds[:-1])

    def _known_birth(self, before: OrbitPoint, birth: OrbitPoint) -> float | None:
        """Give the voltage of the known birth that a branch has come to, and take that off the list."""
        volts = self._rows.volts
        reach = abs(volts(birth.voltage - before.voltage)) + 1e-5 * abs(volts(birth.voltage))
        alike = (each for each, period in self._births if math.isclose(period, birth.orbit.period, rel_tol=SAME_BIRTH))
        known = min(alike, key=lambda each: abs(each - volts(birth.voltage)), default=math.inf)
        if abs(known - volts(birth.voltage)) > reach:
            return None
        self.waiting = [each for each in self.waiting if volts(each.point.voltage) != known]
        return float(known / volts(1.0))

    def _note_stable(self, first: float, last: float) -> None:
        low, high = sorted(self._rows.volts(each) for each in (first, last))
        for touching in [each for each in self.stable if each[0] in (low, high) or each[1] in (low, high)]:
            self.stable.remove(touching)
            low, high = min(low, touching[0]), max(high, touching[1])
        self.stable.append([low, high])
