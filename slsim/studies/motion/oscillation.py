"""The figures of an oscillation: its mean, extremes, spectrum and fronts, over one period or over many returns."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slsim.native.formula import Real, Vector
from slsim.progress import Poll
from slsim.solvers.attractors.averages import BLOCKS, birkhoff_average, hann_weights
from slsim.studies.device.experiment import Experiment
from slsim.studies.motion.fronts import wave_kind
from slsim.studies.motion.observation import Observation
from slsim.studies.motion.section import PeriodReturns

PHASES = 240
"""The profile is kept at PHASES moments of a period. PHASES has many divisors, since a period may hold several
cycles."""

MOST_SAMPLES = 1024 * PHASES

PRECISION = 2e-4
"""An oscillation is observed until its mean and extremes are known to PRECISION × the current."""

SIMILAR_CYCLES = 0.75
"""A period consists of k cycles if the harmonics k, 2k, ... hold at least SIMILAR_CYCLES × the profile's variance."""

_IS_MULTIPLE = (np.arange(1, PHASES // 2 + 1) % np.arange(1, 33)[:, None] == 0).astype(float)
"""[k − 1, harmonic − 1], for up to 32 cycles."""

STUDENT = 1.21
"""The scatter between BLOCKS stretches of a chaotic motion is itself uncertain, so the mean's error is multiplied by
STUDENT. Two errors then span 95 % of Student's distribution."""


class CurrentFigures(NamedTuple):
    """The mean and the extremes of the total current J, with the laboratory's sign; or their errors."""

    mean: Real
    minimum: Real
    maximum: Real


@dataclass(frozen=True)
class Oscillation:
    """What was observed of a moving state."""

    observation: Observation
    current: CurrentFigures
    errors: CurrentFigures | None = None
    """The sampling errors, if there is no period or MOST_SAMPLES do not resolve it."""
    period: float = math.nan
    multiplicity: int = 0
    """How many similar cycles, or cycles of the sine, make up the period."""

    @property
    def has_period(self) -> bool:
        return not math.isnan(self.period)

    @property
    def wave(self) -> str:
        return wave_kind(*self.observation.fronts.values())

    @property
    def is_precise(self) -> bool:
        return self.errors is None or max(self.errors) <= PRECISION * max(map(abs, self.current))

    @property
    def mean_needs_pulses(self) -> bool:
        """Whether a mean of momentary samples of the current would be wrong."""
        observation = self.observation
        if not observation.has_pulses:
            return False
        sampled = (observation.currents * self.weights(observation.count)).sum()
        return bool(abs(sampled - self.current.mean) > PRECISION * np.abs(observation.conduction).mean())

    def weights(self, count: int) -> Vector:
        """Give the weights of `count` even samples in a mean: equal over a period, and otherwise fading at the ends."""
        return np.full(count, 1 / count) if self.has_period else hann_weights(count)

    def spectrum(self) -> tuple[Vector, Vector]:
        """Give the multiples of one over the time observed, and the mean square of J at each."""
        observation, weights = self.observation, self.weights(self.observation.count)
        lines = np.fft.rfft((observation.conduction - self.current.mean) * weights)
        if observation.has_pulses:  # a mean over the interval after each sample weakens a line, and advances its phase
            cycles = np.fft.rfftfreq(observation.count)
            lines += np.fft.rfft(observation.displacement * weights) / (np.sinc(cycles) * np.exp(1j * np.pi * cycles))
        power = 2 * np.abs(lines[1:]) ** 2 / (observation.count * (weights**2).sum())
        return np.arange(1, power.size + 1) / observation.duration, power

    def lines_holding(self, share: float) -> int:
        """Count the lowest lines that hold `share` of the current's variance, without that of pulses, which is
        infinite.
        """
        currents, weights = self.observation.currents, self.weights(self.observation.count)
        power = np.abs(np.fft.rfft((currents - (currents * weights).sum()) * weights)[1:]) ** 2
        return 1 + int(np.searchsorted(np.cumsum(power), share * power.sum()))

    def shape_spectrum(self) -> Vector:
        """Give the power of the profile's shape at 0, 1, 2, ... cycles in the time observed."""
        shapes = self.observation.shapes.T
        weights = self.weights(shapes.shape[1])
        return np.asarray(sum(np.abs(np.fft.rfft((part - (part * weights).sum()) * weights)) ** 2 for part in shapes))

    def cycle(self) -> float:
        """Give the time of the strongest line in the spectrum of the profile's shape."""
        return self.observation.duration / (1 + int(self.shape_spectrum()[1:].argmax()))


def measure_period(
    experiment: Experiment, returns: PeriodReturns, period: float, steps: int, poll: Poll
) -> Oscillation:
    """Measure one period of about `steps` steps, again with closer samples if need be. Moves the run.

    The period starts at the highest return, so that the samples belong to the orbit and not to the end of the run.
    """
    top, count = int(returns.moments.argmax()), min(PHASES * max(5, math.ceil(3 * steps / PHASES)), MOST_SAMPLES)
    while True:
        experiment.move_to(start := float(returns.times[top]), returns.states[top])
        observation = Observation(experiment, start, period / count, bool(experiment.drive.amplitude))
        fields = observation.extend(count, poll, PHASES)
        currents, conduction = observation.currents, observation.conduction
        errors = _unresolved(currents, conduction)
        if count == MOST_SAMPLES or errors is None:
            break
        count = min(4 * count, MOST_SAMPLES)
    multiplicity = round(period * experiment.drive.angular_frequency / math.tau) or _similar_cycles(fields)
    return Oscillation(observation, _over_a_period(currents, conduction), errors, period, multiplicity)


def measure_aperiodic(observation: Observation, on_torus: bool) -> Oscillation:
    """Give the figures of a motion without a period, with their sampling errors.

    On a torus the mean converges so fast that the difference between two halves bounds its error.
    """
    both = np.array([observation.currents, observation.currents_with_pulses])
    whole = _over_many_returns(*both)
    halves, blocks = (
        np.array([_over_many_returns(*part) for part in np.array_split(both, count, axis=1)]) for count in (2, BLOCKS)
    )
    # An extreme only grows with the time observed, by about as much as it did from one block to all of them.
    errors = np.abs(blocks.mean(axis=0) - whole)
    if on_torus:  # there the rest shrinks as one over the time, and two halves may fall short alike
        errors = np.maximum(np.abs(halves - whole).max(axis=0), errors * [0, 2 / BLOCKS, 2 / BLOCKS])
    else:
        errors[0] = STUDENT * blocks[:, 0].std(ddof=1) / math.sqrt(BLOCKS)
    return Oscillation(observation, whole, CurrentFigures(*errors.tolist()))


def _over_a_period(currents: Vector, conduction: Vector) -> CurrentFigures:
    """Over a period the stored charge comes back, so that the mean current is that of the conduction."""
    return CurrentFigures(float(conduction.mean()), -_highest(-currents), _highest(currents))


def _over_many_returns(currents: Vector, with_pulses: Vector) -> CurrentFigures:
    def highest(values: Vector) -> float:
        top = int(values.argmax())
        return _highest(values) if 0 < top < values.size - 1 else float(values[top])

    return CurrentFigures(float(birkhoff_average(with_pulses)), -highest(-currents), highest(currents))


def _unresolved(currents: Vector, conduction: Vector) -> CurrentFigures | None:
    """Give the errors of the mean and the extremes, unless every second sample alone would give the same.

    Between two samples, the current may then change by as much as it does from one to the next.
    """
    in_mean, in_lowest, in_highest = np.ptp([_over_a_period(currents[k::2], conduction[k::2]) for k in (0, 1)], axis=0)
    has_mean = in_mean <= PRECISION * np.abs(conduction).mean()
    if has_mean and max(in_lowest, in_highest) <= PRECISION * np.abs(currents).mean():
        return None
    jump, jump_in_conduction = (float(np.abs(np.diff(each)).max()) for each in (currents, conduction))
    return CurrentFigures(jump_in_conduction / math.sqrt(currents.size), jump, jump)


def _highest(values: Vector) -> float:
    """Give the maximum of a periodic curve, by a parabola through its highest sample."""
    top = int(values.argmax())
    before, centre, after = values[top - 1], values[top], values[(top + 1) % values.size]
    bend = 2 * centre - before - after
    return float(centre + (after - before) ** 2 / (8 * bend) if bend > 0 else centre)


def _similar_cycles(fields: Vector) -> int:
    """Count the similar cycles in the fields [phase, barrier] of one period."""
    held = _IS_MULTIPLE @ (np.abs(np.fft.rfft(fields, axis=0)[1:]) ** 2).sum(axis=1)
    return 1 + int(np.flatnonzero(held > SIMILAR_CYCLES * held[0]).max(initial=0))
