"""Measures an oscillation by watching it once more, closely: over one period, or over many returns if it has none."""

import math
from dataclasses import dataclass

import numpy as np

from slsim.native.formula import Vector
from slsim.physics import units
from slsim.solvers.attractors import Span
from slsim.studies.experiment import Experiment
from slsim.studies.fronts import find_fronts, wave_kind
from slsim.studies.job import Column, Poll
from slsim.studies.readings import Readings

PHASES = 240
"""Moments at which the profile is kept. Many numbers divide it, as they may the period."""

BINS = 512
MOST_SAMPLES = 1024 * PHASES

SPECTRUM_COLUMNS = {
    "spectrum_frequency": Column("MHz", "frequency", ("bin",), (BINS,)),
    "power_spectrum": Column("A²/cm⁴", "mean square of the current density at this frequency", ("bin",), (BINS,)),
}


@dataclass(frozen=True)
class Oscillation:
    """Currents are the equations' J, with the laboratory's sign."""

    period: float
    """NaN if there is none."""
    multiplicity: int
    """How many nearly equal cycles, or cycles of the sine, make up the period. 0 if there is none."""
    mean: float
    minimum: float
    maximum: float
    frequencies: Vector
    amplitudes: Vector
    """Root mean square, at each of the frequencies."""
    fronts: dict[str, Vector]
    wave: str

    def spectrum(self, readings: Readings) -> dict[str, Vector]:
        """Values for SPECTRUM_COLUMNS."""
        power = readings.current_density(self.amplitudes) ** 2
        return {"spectrum_frequency": self.frequencies / units.MHZ, "power_spectrum": power}


@dataclass(frozen=True)
class _Record:
    totals: Vector
    fields: Vector
    fronts: dict[str, Vector]


def measure(experiment: Experiment, span: Span, periodic: bool, poll: Poll) -> Oscillation:
    """Measure an oscillation's mean, extremes and spectrum by integrating one more period. Advances the trajectory."""
    count = min(PHASES * max(5, math.ceil(3 * span.steps / PHASES)), MOST_SAMPLES)
    record = _watch(experiment, span.duration, count, poll)
    while periodic and not _resolved(record.totals) and count < MOST_SAMPLES:
        count = min(4 * count, MOST_SAMPLES)
        record = _watch(experiment, span.duration, count, poll)
    multiplicity = 0
    if periodic:
        if (repeats := _cycles(record.fields, 1 - 1e-7)) > 1 and _may_repeat(experiment, span, repeats):
            return measure(
                experiment,
                Span(span.duration / repeats, span.steps // repeats, span.returns // repeats),
                periodic,
                poll,
            )
        multiplicity = _sine_cycles(experiment, span) or _cycles(record.fields, 0.75)
    totals = record.totals
    window = np.ones(count) if periodic else np.hanning(count)
    mean = float(np.average(totals, weights=window))
    lines = np.abs(np.fft.rfft((totals - mean) * window))[1 : BINS + 1]
    return Oscillation(
        period=span.duration if periodic else math.nan,
        multiplicity=multiplicity,
        mean=mean,
        minimum=-_local_maximum(-totals) if periodic else float(totals.min()),
        maximum=_local_maximum(totals) if periodic else float(totals.max()),
        frequencies=np.arange(1, BINS + 1) / span.duration,
        amplitudes=lines * math.sqrt(2 / (count * (window**2).sum())),
        fronts={name: positions[:: count // PHASES] for name, positions in record.fronts.items()},
        wave=wave_kind(*record.fronts.values()),
    )


def _watch(experiment: Experiment, duration: float, count: int, poll: Poll) -> _Record:
    totals, fields, fronts, taken, stride = [], [], [], 0, count // PHASES
    for frames in experiment.observe(experiment.time + duration * np.arange(count) / count, poll):
        totals.append(frames.total_currents)
        fields.append(frames.model.fields(frames.states[-taken % stride :: stride]).copy())
        fronts.append(find_fronts(frames.model, frames.states))
        taken += len(frames.states)
    tracks = {name: np.concatenate([part[name] for part in fronts]) for name in fronts[0]}
    return _Record(np.concatenate(totals), np.concatenate(fields), tracks)


def _resolved(totals: Vector) -> bool:
    """Whether every second sample alone would give the same mean and extremes."""
    allowed = 2e-4 * np.abs(totals).mean()
    halves = [(half.mean(), _local_maximum(half), _local_maximum(-half)) for half in (totals[::2], totals[1::2])]
    return bool(np.ptp(halves, axis=0).max() <= allowed)


def _local_maximum(values: Vector) -> float:
    """The maximum of a periodic curve, by a parabola through its highest sample."""
    top = int(values.argmax())
    before, centre, after = values[top - 1], values[top], values[(top + 1) % values.size]
    bend = 2 * centre - before - after
    return float(centre + (after - before) ** 2 / (8 * bend) if bend > 0 else centre)


def _cycles(fields: Vector, share: float) -> int:
    """The largest k such that the harmonics k, 2k, ... hold this share of the profile's variance."""
    power = (np.abs(np.fft.rfft(fields, axis=0)) ** 2).sum(axis=1)
    return max(k for k in range(1, 33) if k == 1 or power[k::k].sum() > share * power[1:].sum())


def _sine_cycles(experiment: Experiment, span: Span) -> int:
    return round(span.duration * experiment.drive.angular_frequency / math.tau)


def _may_repeat(experiment: Experiment, span: Span, repeats: int) -> bool:
    return _sine_cycles(experiment, span) % repeats == 0
