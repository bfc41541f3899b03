"""The summary of a transient: what its motion has come to at the end, under the drive as it stands there."""

from slsim.config.schema.run_tables import Transient
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.progress import Poll
from slsim.results.result import FEWEST_SAMPLES_PER_PERIOD
from slsim.solvers.attractors.classifier import Attractor
from slsim.solvers.attractors.recurrence import tolerance_hint
from slsim.solvers.attractors.rest import exponents_at_rest
from slsim.studies.device.experiment import Experiment
from slsim.studies.motion.analysis import Motion, analyse_motion
from slsim.studies.motion.datasets import section_values, spectrum_values
from slsim.studies.motion.final_state import FinalState
from slsim.studies.motion.oscillation import CurrentFigures, Oscillation
from slsim.studies.motion.wall import Wall, WallTrack, find_wall
from slsim.studies.motion.winding import winding_number

MOST_BINS = 4096

FEWEST_MEANT_SAMPLES = 100
"""Fewer samples cannot be meant as a trace, and need no warning that they miss the oscillation."""

UNKNOWN_BECAUSE = {
    "unsettled": "it has not settled within transient.duration_ns",
    "ramp": "the source is still changing at the end",
    "periodic": "the orbit's Floquet multiplier is too near 1 to tell whether it attracts",
    "aperiodic": "transient.duration_ns is too short to tell a torus from chaos or slow locking",
    "wall": "no two hops of a wall among unequal layers, or beside a capacitance, are alike",
}

FEW_STEPS = 'The run has too few steps for Lyapunov exponents. Raise transient.duration_ns, with until = "end".'
NO_ATTRACTOR = "The run has reached no attractor, so its Lyapunov exponents are only means over its own time."
PULSES = (
    "Where the source passes 0 V, a pulse of current flows that the stored samples miss. So do not average the trace: "
    "the summary's mean and the spectrum count those pulses, and its extremes leave them out."
)
ENDED_WALL = (
    "The domain wall reaches a contact, another front or a place of rest before the end. Its velocity is that on its "
    "way there."
)
UNTIMED_WALL = (
    "The domain wall meets a contact or another front before its velocity can be told. Give it more room, with "
    "superlattice.wells or transient.initial_wall."
)


class Summariser:
    """Describes an experiment's present state as the end of a transient. It leaves the experiment where it stands."""

    def __init__(self, table: Transient, experiment: Experiment, initial: Vector | None) -> None:
        self._table, self._experiment = table, experiment
        self._track: WallTrack | None = None
        if experiment.drive.fixed_current and initial is not None:
            state = experiment.model.state(initial)
            if (index := find_wall(experiment.model, state)) is not None:
                self._track = WallTrack(experiment.setup, experiment.drive, state, index)

    def moving_wall(self, poll: Poll) -> Wall | None:
        """Give the wall of a run that started from domains, while it is on its way. It then stands for the motion."""
        if not (self._track and self._table.initial == "domains"):
            return None
        wall = self._track.timed(poll)
        return wall if wall and wall.velocity and self._track.moves_at(self._experiment.time, poll) else None

    def describe(self, attractor: Attractor, poll: Poll, only_periodic: bool = False) -> FinalState:
        """With `only_periodic`, no time is spent on observing a motion that has no period."""
        experiment, trajectory, model = self._experiment, self._experiment.trajectory, self._experiment.model
        final = FinalState(experiment.setup, {}, model, trajectory.state.copy())
        wall, count = self.moving_wall(poll), self._table.lyapunov_count if self._table.lyapunov else 0
        steps = 0 if only_periodic else trajectory.steps
        motion = self._of_wall(wall) if wall else analyse_motion(experiment, attractor, steps, count, poll)
        final.add_motion(motion)
        if motion.kind == "unknown":
            cause = "wall" if wall else "ramp" if trajectory.system.slope else motion.state
            hint = tolerance_hint(trajectory.rtol) if cause == "unsettled" else ""
            final.found["motion_unknown_because"] = UNKNOWN_BECAUSE[cause] + hint
        if wall:
            final.found["wave"] = "monopole"
        if wall and motion.kind == "periodic":
            final.add_period(1 / abs(wall.velocity), 1)
        if motion.section:
            final.found |= section_values(motion.section, model)
        if motion.oscillation:
            self._add_oscillation(final, motion, motion.oscillation)
        self._add_wall(final, poll)
        final.found["final_current"] = model.current_density(model.sign * trajectory.source_current)
        final.found["final_device_voltage"] = model.sign * model.voltage(trajectory.state) / units.VOLT
        if self._table.lyapunov:
            self._add_exponents(final, motion, attractor, poll)
        return final

    def _of_wall(self, wall: Wall) -> Motion:
        """A wall that hops evenly is periodic in the frame that moves with it."""
        current = CurrentFigures(*[self._experiment.drive.values[0]] * 3)
        return Motion("periodic", "periodic", current) if wall.hops_evenly else Motion("aperiodic", "unknown", current)

    def _add_oscillation(self, final: FinalState, motion: Motion, oscillation: Oscillation) -> None:
        table, drive = self._table, self._experiment.drive
        final.found |= spectrum_values(oscillation, final.model, MOST_BINS)
        if drive.amplitude:
            final.found["winding_number"] = winding_number(oscillation, drive.angular_frequency)
        per_period = oscillation.period * (table.samples - 1) / table.duration_ns
        if table.samples >= FEWEST_MEANT_SAMPLES and per_period < FEWEST_SAMPLES_PER_PERIOD:
            final.warnings.append(
                f"With {per_period:.2g} samples in a period, the stored trace does not show the oscillation's shape or "
                "frequency. The summary does. Raise transient.samples for the trace."
            )
        if oscillation.mean_needs_pulses:
            final.warnings.append(PULSES)
        if motion.state == "unsettled":
            when = (
                f"does so within another {motion.observed:.4g} ns" if motion.observed else "is slowly closing in on it"
            )
            final.warnings.append(
                f"The motion has not reached its period at the end, but {when}"
                ". The summary and the section describe that orbit. For a trace of it, raise transient.duration_ns."
            )

    def _add_wall(self, final: FinalState, poll: Poll) -> None:
        """Give the velocity of the wall that the run started with or, if it was given none, 0 for one at rest."""
        experiment, track = self._experiment, self._track
        wall = track and track.timed(poll)
        is_at_rest = final.found["state"] == "stationary" and not (track and self._table.initial == "domains")
        if not wall and is_at_rest and find_wall(experiment.model, experiment.trajectory.state) is not None:
            wall = Wall(0.0)
        if wall:
            final.found["front_velocity"] = wall.velocity
        if wall and wall.velocity:
            final.found["front_velocity_error"] = wall.error
        if track and not wall:
            final.warnings.append(UNTIMED_WALL)
        elif track and wall and wall.velocity and not track.moves_at(experiment.time, poll):
            final.warnings.append(ENDED_WALL)

    def _add_exponents(self, final: FinalState, motion: Motion, attractor: Attractor, poll: Poll) -> None:
        """An orbit brings its exponents, and those at rest are eigenvalues. Any others are means over the run."""
        experiment, exponents = self._experiment, motion.exponents
        if experiment.tangents and attractor.fixed_point:
            solver = experiment.classifier.solver
            exponents = exponents_at_rest(solver, attractor.fixed_point, self._table.lyapunov_count, poll)
        elif experiment.tangents and not exponents:
            if (exponents := experiment.tangents.exponents()) is None:
                final.warnings.append(FEW_STEPS)
            elif not motion.oscillation:
                final.warnings.append(NO_ATTRACTOR)
        final.add_exponents(exponents)
