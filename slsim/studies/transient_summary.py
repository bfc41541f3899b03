"""The summary of a transient: what its motion has come to at the end, under the drive as it stands there."""

import math
from dataclasses import dataclass, field
from typing import Any

from slsim.config.schema import Transient
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.solvers.attractors import Attractor, Exponents
from slsim.studies.experiment import Experiment
from slsim.studies.job import Poll
from slsim.studies.motion import Motion, Wall, analyse_motion, find_wall, follow_wall, orbit_exponents
from slsim.studies.motion.datasets import SPECTRUM_COLUMNS, section_columns, section_values, spectrum_values
from slsim.studies.motion.oscillation import CurrentFigures, Oscillation
from slsim.studies.motion.winding import winding_number
from slsim.studies.readings import Readings
from slsim.studies.result import FEWEST_SAMPLES_PER_PERIOD, Variable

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

    def __init__(self, experiment: Experiment, table: Transient, readings: Readings, initial: Vector | None) -> None:
        self._experiment, self._table, self._readings, self._initial = experiment, table, readings, initial

    def describe(self, attractor: Attractor, poll: Poll) -> Ending:
        experiment, ending = self._experiment, Ending()
        trajectory, sign = experiment.trajectory, experiment.model.sign
        wall, count = self._moving_wall(attractor, poll), self._table.lyapunov * self._table.lyapunov_count
        motion = self._of_wall(wall) if wall else analyse_motion(experiment, attractor, trajectory.steps, count, poll)
        ending.summary |= {"state": motion.state, "motion": motion.kind}
        if wall and motion.kind == "periodic":
            ending.summary |= _period(1 / abs(wall.velocity), 1)
        elif motion.state == "stationary":
            ending.summary["frequency_MHz"] = 0.0
        for name, current in zip(_CURRENTS, motion.current or (), strict=False):
            ending.summary |= self._readings.current_summary(name, current)
        self._add_motion(ending, motion)
        self._add_wall(ending, wall, poll)
        ending.summary |= self._readings.current_summary("final_current", sign * trajectory.total_current)
        ending.summary["final_device_voltage_V"] = sign * experiment.model.voltage(trajectory.state) / units.VOLT
        if self._table.lyapunov:
            ending.summary |= _lyapunov_summary(motion.exponents or self._exponents(motion, poll))
        return ending

    def _moving_wall(self, attractor: Attractor, poll: Poll) -> Wall | None:
        if attractor.fixed_point or not self._experiment.drive.fixed_current:
            return None
        with self._experiment.looking_ahead():
            wall = follow_wall(self._experiment, poll)
        return wall if wall and wall.velocity else None

    def _of_wall(self, wall: Wall) -> Motion:
        """A wall that hops evenly is periodic in the frame that moves with it."""
        current = CurrentFigures(*[self._experiment.drive.values[0]] * 3)
        if not wall.hops_evenly:
            return Motion("aperiodic", "unknown", current)
        return Motion("periodic" if wall.from_the_start else "unsettled", "periodic", current)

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
        if math.isnan(oscillation.period):
            return
        ending.summary |= _period(oscillation.period, oscillation.multiplicity)
        per_period = oscillation.period * (table.samples - 1) / table.duration_ns
        if table.samples >= FEWEST_MEANT_SAMPLES and per_period < FEWEST_SAMPLES_PER_PERIOD:
            ending.warnings += (
                f"With {per_period:.2g} samples in a period, the stored trace does not show the oscillation's shape or "
                "frequency. The summary does. Raise transient.samples for the trace.",
            )

    def _add_wall(self, ending: Ending, wall: Wall | None, poll: Poll) -> None:
        """A wall that has run into a contact is timed again from the start, so that no run is too long for it."""
        experiment = self._experiment
        if wall:
            ending.summary["wave"] = "monopole"
        elif experiment.drive.fixed_current and self._initial is not None:
            with experiment.looking_ahead():
                experiment.start(experiment.drive, self._initial)
                wall = follow_wall(experiment, poll)
            if wall and wall.velocity:
                ending.warnings += (
                    "The domain wall reaches a contact before the end. Its velocity is that on its way there.",
                )
        if wall and wall.velocity:
            ending.summary["front_velocity_wells_per_ns"] = wall.velocity
            ending.summary["front_velocity_error_wells_per_ns"] = wall.error
        elif wall or (ending.summary["state"] == "stationary" and find_wall(experiment) is not None):
            ending.summary["front_velocity_wells_per_ns"] = 0.0

    def _exponents(self, motion: Motion, poll: Poll) -> Exponents | None:
        """Those of a stationary state are measured on it. Without an orbit, they are the means over the run."""
        experiment = self._experiment
        if motion.state != "stationary":
            return experiment.tangents.exponents() if experiment.tangents else None
        with experiment.looking_ahead():
            return orbit_exponents(experiment, None, self._table.lyapunov_count, poll)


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
