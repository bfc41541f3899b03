"""The summary of a transient: what its motion has come to at the end, under the drive as it stands there."""

from dataclasses import dataclass, field
from typing import Any

from slsim.config import Config
from slsim.config.schema import Transient
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.results.result import FEWEST_SAMPLES_PER_PERIOD, Variable
from slsim.runs.job import Poll
from slsim.solvers.attractors import Attractor, Exponents, exponents_at_rest
from slsim.studies.device.experiment import Experiment
from slsim.studies.device.profiles import Readings
from slsim.studies.motion import Motion, Wall, WallTrack, analyse_motion, find_wall
from slsim.studies.motion.datasets import SPECTRUM_COLUMNS, section_columns, section_values, spectrum_values
from slsim.studies.motion.oscillation import CurrentFigures, Oscillation
from slsim.studies.motion.winding import winding_number

MOST_BINS = 4096

FEWEST_MEANT_SAMPLES = 100
"""Fewer samples cannot be meant as a trace, and need no warning that they miss the oscillation."""

UNTOLD = {
    "state": "unsettled",
    "motion": "unknown",
    "frequency_MHz": None,
    "wave": "none",
    "winding_number": None,
    "front_velocity_wells_per_ns": None,
}
"""The keys that every transient has, as they are until the run has ended."""

UNKNOWN_BECAUSE = {
    "unsettled": "it has not settled within transient.duration_ns",
    "ramp": "the source is still changing at the end",
    "periodic": "the orbit's Floquet multiplier is too near 1 to tell whether it attracts",
    "aperiodic": "transient.duration_ns is too short to tell a torus from chaos or slow locking",
    "wall": "no two hops of a wall among unequal layers are alike",
}

FEW_STEPS = "The run has too few steps for Lyapunov exponents. Raise transient.duration_ns."
NO_ATTRACTOR = "The run has reached no attractor, so its Lyapunov exponents are only means over its own time."
ENDED_WALL = (
    "The domain wall reaches a contact, another front or a place of rest before the end. Its velocity is that on its "
    "way there."
)
UNTIMED_WALL = (
    "The domain wall meets a contact or another front before its velocity can be told. Give it more room, with "
    "superlattice.wells or transient.initial_wall."
)

_CURRENTS = ("current_mean", "current_min", "current_max")


@dataclass
class Ending:
    """The summary, with the datasets and the warnings that belong to it."""

    summary: dict[str, Any] = field(default_factory=lambda: dict(UNTOLD))
    variables: dict[str, Variable] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @property
    def is_settled(self) -> bool:
        return bool(self.summary["state"] != "unsettled" and self.summary["motion"] != "unknown")


class Summariser:
    """Describes an experiment's present state as the end of a transient. It leaves the experiment where it stands."""

    def __init__(
        self, config: Config, table: Transient, experiment: Experiment, readings: Readings, initial: Vector | None
    ) -> None:
        self._table, self._experiment, self._readings = table, experiment, readings
        self._track: WallTrack | None = None
        if experiment.drive.fixed_current and initial is not None:
            state = experiment.model.state(initial)
            if (index := find_wall(experiment.model, state)) is not None:
                self._track = WallTrack(config, experiment.drive, state, index)

    def moving_wall(self, poll: Poll) -> Wall | None:
        """Give the wall of a run that started from domains, while it is on its way. It then stands for the motion."""
        if not (self._track and self._table.initial == "domains"):
            return None
        wall = self._track.timed(poll)
        return wall if wall and wall.velocity and self._track.moves_at(self._experiment.time, poll) else None

    def describe(self, attractor: Attractor, poll: Poll, only_periodic: bool = False) -> Ending:
        """With `only_periodic`, no time is spent on observing a motion that has no period."""
        experiment, ending = self._experiment, Ending()
        trajectory, sign = experiment.trajectory, experiment.model.sign
        wall, count = self.moving_wall(poll), self._table.lyapunov * self._table.lyapunov_count
        steps = 0 if only_periodic else trajectory.steps
        motion = self._of_wall(wall) if wall else analyse_motion(experiment, attractor, steps, count, poll)
        ending.summary |= {"state": motion.state, "motion": motion.kind}
        if motion.kind == "unknown":
            cause = "wall" if wall else "ramp" if trajectory.system.slope else motion.state
            ending.summary["motion_unknown_because"] = UNKNOWN_BECAUSE[cause]
        if wall:
            ending.summary["wave"] = "monopole"
        if wall and motion.kind == "periodic":
            ending.summary |= _period(1 / abs(wall.velocity), 1)
        elif motion.state == "stationary":
            ending.summary["frequency_MHz"] = 0.0
        for name, current in zip(_CURRENTS, motion.current or (), strict=False):
            ending.summary |= self._readings.current_summary(name, current)
        self._add_motion(ending, motion)
        self._add_wall(ending, poll)
        ending.summary |= self._readings.current_summary("final_current", sign * trajectory.total_current)
        ending.summary["final_device_voltage_V"] = sign * experiment.model.voltage(trajectory.state) / units.VOLT
        if self._table.lyapunov:
            self._add_exponents(ending, motion, attractor, poll)
        return ending

    def _of_wall(self, wall: Wall) -> Motion:
        """A wall that hops evenly is periodic in the frame that moves with it."""
        current = CurrentFigures(*[self._experiment.drive.values[0]] * 3)
        return Motion("periodic", "periodic", current) if wall.hops_evenly else Motion("aperiodic", "unknown", current)

    def _add_motion(self, ending: Ending, motion: Motion) -> None:
        if motion.section:
            values = section_values(motion.section, self._readings)
            for name, column in section_columns(*motion.section[1].shape).items():
                ending.variables[name] = Variable(column.dims, values[name], column.units, column.long_name)
        if motion.oscillation:
            self._add_oscillation(ending, motion.oscillation)
        if motion.kind == "chaotic":
            ending.summary["chaos_seen_ns"] = motion.observed
        if motion.state == "unsettled" and motion.oscillation:
            ending.warnings += (
                f"The motion has not reached its period at the end, but does so within another {motion.observed:.4g} "
                "ns. The summary and the section describe that orbit. For a trace of it, raise transient.duration_ns.",
            )

    def _add_oscillation(self, ending: Ending, oscillation: Oscillation) -> None:
        table, drive = self._table, self._experiment.drive
        values = spectrum_values(oscillation, self._readings, MOST_BINS)
        for name, column in SPECTRUM_COLUMNS.items():
            ending.variables[name] = Variable(("spectrum_frequency",), values[name], column.units, column.long_name)
        ending.summary["wave"] = oscillation.wave
        if drive.amplitude:
            ending.summary["winding_number"] = winding_number(oscillation, drive.angular_frequency)
        for name, error in zip(_CURRENTS, oscillation.errors or (), strict=False):
            ending.summary |= self._readings.current_summary(f"{name}_error", error)
        if not oscillation.has_period:
            return
        ending.summary |= _period(oscillation.period, oscillation.multiplicity)
        per_period = oscillation.period * (table.samples - 1) / table.duration_ns
        if table.samples >= FEWEST_MEANT_SAMPLES and per_period < FEWEST_SAMPLES_PER_PERIOD:
            ending.warnings += (
                f"With {per_period:.2g} samples in a period, the stored trace does not show the oscillation's shape or "
                "frequency. The summary does. Raise transient.samples for the trace.",
            )

    def _add_wall(self, ending: Ending, poll: Poll) -> None:
        """Give the velocity of the wall that the run started with or, if it was given none, 0 for one at rest."""
        experiment, track = self._experiment, self._track
        wall = track and track.timed(poll)
        is_at_rest = ending.summary["state"] == "stationary" and not (track and self._table.initial == "domains")
        if not wall and is_at_rest and find_wall(experiment.model, experiment.trajectory.state) is not None:
            wall = Wall(0.0)
        if wall:
            ending.summary["front_velocity_wells_per_ns"] = wall.velocity
        if wall and wall.velocity:
            ending.summary["front_velocity_error_wells_per_ns"] = wall.error
        if track and not wall:
            ending.warnings += (UNTIMED_WALL,)
        elif track and wall and wall.velocity and not track.moves_at(experiment.time, poll):
            ending.warnings += (ENDED_WALL,)

    def _add_exponents(self, ending: Ending, motion: Motion, attractor: Attractor, poll: Poll) -> None:
        """An orbit brings its exponents, and those at rest are eigenvalues. Any others are means over the run."""
        experiment, exponents = self._experiment, motion.exponents
        if experiment.tangents and attractor.fixed_point:
            solver = experiment.classifier.solver
            exponents = exponents_at_rest(solver, attractor.fixed_point, self._table.lyapunov_count, poll)
        elif experiment.tangents and not exponents:
            if (exponents := experiment.tangents.exponents()) is None:
                ending.warnings += (FEW_STEPS,)
            elif not motion.oscillation:
                ending.warnings += (NO_ATTRACTOR,)
        ending.summary |= _lyapunov_summary(exponents)


def _period(period: float, multiplicity: int) -> dict[str, Any]:
    return {"frequency_MHz": 1 / period / units.MHZ, "period_ns": period, "period_multiplicity": multiplicity}


def _lyapunov_summary(exponents: Exponents | None) -> dict[str, Any]:
    values, errors = (exponents.values.tolist(), exponents.errors.tolist()) if exponents else (None, None)
    return {
        "lyapunov_per_ns": values and values[0],
        "lyapunov_error_per_ns": errors and errors[0],
        "lyapunov_spectrum_per_ns": values,
        "lyapunov_spectrum_error_per_ns": errors,
    }
