"""Finds the curves: a continuation gives seeds, each new curve is followed, and its junctions give further seeds."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from slsim.config.explain.words import setting_in_words
from slsim.errors import InputError
from slsim.models.model import DeviceModel, build_model
from slsim.models.setup import Setup, set_up
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.progress import Poll
from slsim.results.quantities import Findings, as_rows, columns, row_dtype, summary_of, variables_of
from slsim.results.result import Result, Status
from slsim.results.warning_kinds import each_kind_once
from slsim.runs.job import Rows, from_json, to_json
from slsim.runs.study import Run
from slsim.solvers.circuit.family import DeviceFamily, Member, family_library
from slsim.solvers.continuation.boundary_curve import BoundaryCurve, BoundaryPoint
from slsim.solvers.continuation.boundary_tracing import BoundaryTracer, Mark, lies_on_steps
from slsim.solvers.continuation.junctions import JUNCTIONS
from slsim.solvers.continuation.neutral_states import neutral_library
from slsim.solvers.snapshot import Snapshot
from slsim.solvers.stationary.admittance import admittance_library
from slsim.solvers.stationary.normal_form import criticality
from slsim.studies.boundaries.plane import Plane
from slsim.studies.boundaries.regions import extents, loose_ends
from slsim.studies.boundaries.reported import CONTINUATIONS, FIGURES, POINTS
from slsim.studies.boundaries.seeds import Seeds, find_seeds
from slsim.studies.checks.reach import high_field_warnings, highest_field
from slsim.studies.checks.validity import validity_warnings
from slsim.studies.device.drives import circuit_of
from slsim.studies.device.libraries import request_libraries
from slsim.studies.iv_sweep.curve_rows import joined
from slsim.studies.reported import LAYERS

SAME_JUNCTION = 0.05
"""Each of two curves finds their junction with a small error. Within this distance, in the scale, they are one."""

_PLACES_NAMED = 4

UNSHADED = (
    "The number of stable states is not known in a part of the plane, which reaches to the next continuation. The "
    "picture leaves it white, and the summary's extents leave it out. Narrow the ranges, or raise "
    "boundaries.continuations to make that part smaller."
)


class BoundariesJob:
    """A piece of its work is one continuation or one curve."""

    def __init__(self, run: Run) -> None:
        self._run, self._plane = run, Plane(run.setup.config)
        for request in (family_library, neutral_library, admittance_library, request_libraries):
            request(run.setup.notify)
        datasets = [
            replace(each, units=self._plane.units or "1") if each.name.endswith("value") else each
            for each in POINTS + CONTINUATIONS
        ]
        self.streams = {
            stream: columns(tuple(each for each in datasets if each.dims[0] == stream), run.setup)
            for stream in ("point", "continuation")
        }
        self._rows: Rows = {stream: np.empty(0, row_dtype(each)) for stream, each in self.streams.items()}
        self._cuts = self._plane.table.continuations
        self._made, self._seeds = 0, list[Vector]()  # each seed has a state of the curve, and then ω
        self._warnings, self._troubles = list[str](), list[str]()
        self._tracers: dict[int, tuple[BoundaryTracer, DeviceModel]] = {}

    @property
    def done(self) -> bool:
        return self._made == self._cuts * len(self._plane.legs) and not self._seeds

    @property
    def progress(self) -> float:
        return (self._made - 1 + 1 / (1 + len(self._seeds))) / (self._cuts * len(self._plane.legs)) if self._made else 0

    def advance(self, poll: Poll) -> Rows:
        if not self._seeds:
            return self._continuation(*divmod(self._made, self._cuts), poll)
        leg, (*state, omega) = (self._made - 1) // self._cuts, self._seeds[-1]
        tracer, rows, seeds = self._tracer(leg)[0], Rows(), list[Vector]()
        start = tracer.start_near(np.array(state), omega)
        if start and tracer.is_inside(start) and not self._is_known(start, leg):
            rows, seeds = self._curve_rows(tracer.trace(start, poll), leg)
        self._seeds[-1:] = seeds
        return rows

    def review(self, rows: Rows) -> None:
        self._rows = joined(self._rows, rows) if rows else self._rows

    def outcome(self) -> Result:
        plane, points = self._plane, self._rows["point"]
        found = {
            name: rows[name].astype(str) if rows[name].dtype.kind == "S" else rows[name]
            for rows in self._rows.values()
            for name in rows.dtype.names or ()
        }
        borders = points[points["changes_stability"]]
        specials = Counter(name for name, *_ in set(borders[["special", "voltage", "value"]].tolist()))
        figures: dict[str, Any] = {
            "key": plane.key,
            "value_unit": plane.units,
            "points": points.size,
            "cusps": specials[b"cusp"],
        }
        figures |= {"bogdanov_takens_points": specials[b"bogdanov-takens"], "bautin_points": specials[b"bautin"]}
        figures |= {
            f"{kind}_curves": np.unique(found["curve"][found["kind"] == kind]).size for kind in ("hopf", "fold")
        }
        figures |= extents(plane, found) if self.done else {}
        at_limit, is_lost = found["special"] == "model", loose_ends(found) & (found["special"] != "model") & self.done
        troubles = *self._troubles, *self._ends(is_lost, "could not be followed past")
        warnings = *self._warnings, *high_field_warnings(self._run.setup, highest_field(points["field"]))
        warnings += (*self._ends(at_limit, "leaves the model, and ends at"), *troubles)
        reaches = (
            np.abs(found["continuation_reach"]) / np.repeat([leg.stop for leg in plane.legs], self._cuts)[: self._made]
        )
        warnings += (UNSHADED,) if self.done and (loose_ends(found).any() or (reaches < 1 - 1e-9).any()) else ()
        status: Status = "stopped" if not self.done else "incomplete" if troubles else "complete"
        barriers = variables_of(LAYERS, {"barrier": np.arange(self._run.setup.device.wells + 1)})
        return self._run.result(
            barriers, summary_of(FIGURES, Findings(self._run.setup, figures)), status, each_kind_once(warnings)
        )

    def snapshot(self) -> Snapshot:
        return {
            "boundaries.seeds": np.array(self._seeds),
            "boundaries.notes": to_json([self._made, self._warnings, self._troubles]),
        }

    def restore(self, snapshot: Snapshot) -> None:
        self._seeds, (self._made, self._warnings, self._troubles) = (
            list(snapshot["boundaries.seeds"]),
            from_json(snapshot["boundaries.notes"]),
        )

    def _ends(self, chosen: Any, what: str) -> Iterator[str]:
        places = self._rows["point"][chosen][["voltage", "value"]].tolist()
        words = (f"{volts:.5g} V and {setting_in_words(self._plane.key, value)}" for volts, value in places)
        if named := list(dict.fromkeys(words)):
            more = f"; and at {len(named) - _PLACES_NAMED} more places" if named[_PLACES_NAMED:] else ""
            yield f"A curve {what} {'; '.join(named[:_PLACES_NAMED])}{more}."

    def _setup_at(self, position: float, leg: int) -> Setup:
        return set_up(self._plane.config_at(position, self._plane.legs[leg]), self._run.setup.notify)

    def _member(self, leg: int, position: float) -> Member | None:
        try:
            setup = self._setup_at(position, leg)
            return build_model(setup, self._plane.legs[leg].sign).equations, circuit_of(setup).drive(0.0)
        except InputError:
            return None

    def _tracer(self, leg: int) -> tuple[BoundaryTracer, DeviceModel]:
        """The model is that of the config's own value. It gives the scales, and turns states into fields."""
        if leg not in self._tracers:
            sign, low, high = self._plane.legs[leg]
            model = build_model(self._run.setup, sign)
            curve = BoundaryCurve(DeviceFamily(partial(self._member, leg), model.equations), (high - low) * units.VOLT)
            self._tracers = {leg: (BoundaryTracer(curve, low * units.VOLT, high * units.VOLT), model)}
        return self._tracers[leg]

    def _continuation(self, leg: int, number: int, poll: Poll) -> Rows:
        position, (tracer, model), warnings = number / (self._cuts - 1), self._tracer(leg), list[str]()
        try:
            setup = self._setup_at(position, leg)
            found, warnings = find_seeds(setup, model, self._plane.legs[leg], poll), list(validity_warnings(setup))
        except InputError as error:
            found = Seeds([], [], 0.0, limit=str(error))
        where = f"With {self._plane.in_words(position)}:"
        self._warnings += [f"{where} {each}" for each in (*warnings, found.limit) if each]
        self._troubles += [f"{where} {found.trouble}"] if found.trouble else []
        reach = found.reach
        for state, omega in zip(found.states[::-1], found.omegas[::-1], strict=True):
            if (start := tracer.start_near(np.append(state, position * tracer.curve.weight), omega)) is None:
                reach = min(reach, model.voltage(state) / units.VOLT)
                self._troubles.append(f"{where} A bifurcation lies at a corner of the current, and starts no curve.")
            elif tracer.mark(start).is_border:
                self._seeds.append(np.append(start.state, omega))
        self._made += 1
        values = self._plane.value(position), model.sign * reach, found.stable_states
        return {"continuation": np.array([values], row_dtype(self.streams["continuation"]))}

    def _states(self, rows: Any, leg: int) -> Vector:
        """Give the curve's states of some rows."""
        tracer, model = self._tracer(leg)
        positions = self._plane.position(rows["value"])
        return np.column_stack([model.state(rows["field"] * units.KV_PER_CM), positions * tracer.curve.weight])

    def _is_known(self, point: BoundaryPoint, leg: int) -> bool:
        rows, (tracer, model) = self._rows["point"], self._tracer(leg)
        voltages = model.sign * rows["voltage"] * units.VOLT
        is_near = np.abs(voltages[:-1] - point.voltage) <= np.abs(np.diff(voltages)) + 1e-3 * tracer.curve.volts
        is_alike = (rows["kind"][1:] == b"hopf") == point.is_hopf
        steps = np.flatnonzero(is_near & is_alike & (np.diff(rows["curve"]) == 0))
        squares = (math.tau * units.MHZ * rows["frequency"][np.add.outer(steps, [0, 1])]) ** 2
        starts, ends = self._states(rows[steps], leg), self._states(rows[steps + 1], leg)
        return lies_on_steps(point, starts, ends, squares, tracer.curve.shortest)

    def _curve_rows(self, marks: list[Mark], leg: int) -> tuple[Rows, list[Vector]]:
        """Give the rows of a curve, and a seed for each new junction. One that is known keeps its exact place."""
        (tracer, model), old, points = self._tracer(leg), self._rows["point"], [mark.point for mark in marks]
        values = {
            "curve": old["curve"][-1] + 1 if old.size else 0,
            "kind": "hopf" if points[0].is_hopf else "fold",
            "voltage": [model.sign * each.voltage / units.VOLT + 0.0 for each in points],
            "value": [self._plane.value(each.parameter) for each in points],
            "frequency": [each.omega / math.tau / units.MHZ for each in points],
            "changes_stability": [mark.is_border for mark in marks],
            "criticality": [criticality(mark.coefficient) if mark.has_criticality else "" for mark in marks],
            "special": [mark.special for mark in marks],
            "field": model.fields(np.array([each.state[:-1] for each in points])) / units.KV_PER_CM,
        }
        rows, seeds = as_rows(self.streams["point"], values, len(marks)), []
        known = old[np.isin(old["special"].astype(str), JUNCTIONS) & (model.sign * old["voltage"] > 0)]
        for number, mark in enumerate(marks):
            if mark.special not in JUNCTIONS:
                continue
            distances = np.abs(self._states(known, leg) - mark.point.state).max(axis=1)
            if distances.min(initial=math.inf) < SAME_JUNCTION * tracer.curve.scale:
                for name in ("voltage", "value", "special"):
                    rows[name][number] = known[name][distances.argmin()]
                continue
            known = np.append(known, rows[number])
            seeds += [np.append(mark.other.state, mark.other.omega)] if mark.other else []
        return {"point": rows} if marks[1:] else {}, seeds
