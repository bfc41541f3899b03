"""The summary of a noisy transient, from its probes.

Under a voltage source it describes the current. A fixed current has no noise, and then it describes the voltage.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from slsim.config import Config
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.results.result import Variable
from slsim.solvers.circuit.drive import Drive
from slsim.studies.device.profiles import Readings
from slsim.studies.motion.datasets import section_columns, section_values
from slsim.studies.transient.noise.probes import Probes
from slsim.studies.transient.noise.series import (
    Estimate,
    Periodogram,
    has_settled,
    periodogram,
    slowest_of,
    start_length,
    variance_of,
)
from slsim.studies.transient.noise.spikes import find_spikes
from slsim.studies.transient.noise.swings import SwingProbe
from slsim.studies.transient.summary import Ending

HZ = 1e-6 * units.MHZ

FLOWING = 5.0
"""A Fano factor is given only if the mean current is at least so many times its error."""

ENOUGH_SPIKES = 16
"""With fewer, the spectral line of the spikes lies too near zero frequency to be told from the noise there."""

NOT_STEADY = (
    "The run ends before the drive has been steady for long enough, so the summary has no statistics of the noise. "
    "Raise transient.duration_ns."
)
TOO_SHORT = (
    "The run is too short for its slowest motion, or its start has not died out. The statistics of the noise, above "
    "all those at zero frequency, may be off by more than their errors. Raise transient.duration_ns."
)
UNCLEAR_SPIKES = (
    "Fronts travel, but their cycles are too few or too unequal to be told from the noise, so the summary has no "
    "figures of spikes. Raise transient.duration_ns, or weaken the noise."
)
UNREAD = (
    "Release 0.2.0 began this run, and did not keep the readings that spikes are now found from, so the summary has no "
    "figures of them. Under a sine, the section has only the cycles since it was stopped. Run it anew to have both."
)


class _Signal(NamedTuple):
    """The quantity that fluctuates, with the user's units and the endings of the keys that carry them."""

    name: str
    factor: float
    ending: str
    squared_ending: str
    density_units: str


class NoiseSummary:
    """Turns the probes of a finished run into an `Ending`."""

    def __init__(self, config: Config, drive: Drive, readings: Readings, probes: Probes) -> None:
        self._drive, self._readings, self._probes, self._swings = drive, readings, probes.even, probes.swings
        self._unread_until = probes.unread_until
        self._area_cm2 = (config.superlattice.area_um2 or 0.0) * units.UM2 * units.PER_CM2
        self._signal = _Signal("current", readings.current_density(1.0), "_A_cm2", "_A2_cm4", "A²/(cm⁴ Hz)")
        if drive.fixed_current:
            self._signal = _Signal("voltage", 1 / units.VOLT, "_V", "_V2", "V²/Hz")

    def describe(self) -> Ending:
        ending, drive = Ending(), self._drive
        ending.summary |= {"state": "aperiodic", "motion": "noisy"}
        if self._swings:
            self._add_statistics(ending, self._swings)
        else:
            ending.summary |= self._figures(None, None, None, None) | _spike_figures(0)
            ending.summary |= {"variance_bandwidth_MHz": None, "statistics_from_ns": None}
            ending.warnings += (NOT_STEADY,)
        if "section_field" in self._probes:
            self._add_section(ending)
        last = drive.values[0] if drive.fixed_current else self._probes["last_current"].means[0]
        ending.summary |= self._readings.current_summary("final_current", last)
        ending.summary["final_device_voltage_V"] = float(self._probes["last_voltage"].values[0]) / units.VOLT
        return ending

    def _add_statistics(self, ending: Ending, swings: SwingProbe) -> None:
        record, detail, profiles = self._probes["record"], self._probes.get("detail"), self._probes["profiles"]
        since = float(record.times[start_length(record.means)])
        series, fine = (
            self._signal.factor * each.means[each.times[:-1] >= since] for each in (record, detail or record)
        )
        wave = swings.wave(since)
        fronts_travel = wave in ("monopole", "dipole")
        spikes = find_spikes(swings.swings, since, fronts_travel)

        # The slowest mode of a device at rest may be faint in the current, but stands out in the fields.
        slowest = slowest_of(profiles.values[profiles.times >= since])
        flat = None if spikes else slowest.flat
        spectrum = periodogram(series, record.spacing, flat)
        variance, bands = variance_of(series, spectrum, flat), spectrum.bands()
        if detail:
            variance = _with_fast_part(variance, fine, round(record.spacing / detail.spacing))
            bands = _joined(spectrum, periodogram(fine, detail.spacing), bool(spikes))
        at_zero = Estimate(*(value * HZ for value in spectrum.at_zero))

        covers_motion = spikes.number >= ENOUGH_SPIKES if spikes else slowest.is_resolved
        is_steady = spectrum.is_resolved and has_settled(record.means) and wave != "unknown"
        if not (covers_motion and is_steady):
            ending.warnings += (TOO_SHORT,)
        ending.summary["wave"] = wave
        ending.summary |= self._figures(spectrum.mean, variance, at_zero, self._fano_factor(spectrum.mean, at_zero))
        if self._unread_until > since:
            ending.summary |= _spike_figures()
            ending.warnings += (UNREAD,)
        elif fronts_travel and not spikes:
            ending.summary |= _spike_figures()
            ending.warnings += (UNCLEAR_SPIKES,)
        else:
            ending.summary |= _spike_figures(*spikes or (0,))
        ending.summary["variance_bandwidth_MHz"] = 1 / (2 * (detail or record).spacing) / units.MHZ
        ending.summary["statistics_from_ns"] = since
        ending.variables |= self._spectrum_variables(*bands)

    def _fano_factor(self, mean: Estimate, at_zero: Estimate) -> Estimate | None:
        """Give S(0)/2eI. Both arguments are of the current density."""
        if self._drive.fixed_current or not (self._area_cm2 and abs(mean.value) > FLOWING * mean.error):
            return None
        full_shot_noise = 2 * (HZ / units.AMPERE) * abs(mean.value) / self._area_cm2
        error = math.hypot(at_zero.error, at_zero.value * mean.error / mean.value)
        return Estimate(at_zero.value / full_shot_noise, error / full_shot_noise)

    def _figures(
        self, mean: Estimate | None, variance: Estimate | None, at_zero: Estimate | None, fano: Estimate | None
    ) -> dict[str, Any]:
        signal, figures = self._signal, _entries(f"{self._signal.name}_mean", self._signal.ending, mean)
        if self._drive.fixed_current:
            figures = self._readings.current_summary("current_mean", self._drive.values[0]) | figures
        elif self._area_cm2:
            figures |= _entries("current_mean", "_A", mean and Estimate(*(each * self._area_cm2 for each in mean)))
        figures |= _entries(f"{signal.name}_variance", signal.squared_ending, variance)
        figures |= _entries(f"{signal.name}_low_frequency_noise", f"{signal.squared_ending}_Hz", at_zero)
        return figures | _entries("fano_factor", "", fano)

    def _spectrum_variables(self, frequencies: Vector, densities: Vector, errors: Vector) -> dict[str, Variable]:
        dims, name, density_units = ("spectrum_frequency",), self._signal.name, self._signal.density_units
        meaning = f"one-sided spectral density of the {name}"
        return {
            "spectrum_frequency": Variable(dims, frequencies / units.MHZ, "MHz", "frequency"),
            f"{name}_spectral_density": Variable(dims, densities * HZ, density_units, meaning),
            f"{name}_spectral_density_error": Variable(dims, errors * HZ, density_units, f"error of the {meaning}"),
        }

    def _add_section(self, ending: Ending) -> None:
        fields, before, after = (self._probes[f"section_{name}"] for name in ("field", "before", "after"))
        currents = (after.values - before.values) / (after.times - before.times)
        values = section_values((currents, fields.values), self._readings)
        for name, column in section_columns(*fields.values.shape).items():
            ending.variables[name] = Variable(column.dims, values[name], column.units, column.long_name)


def _entries(name: str, ending: str, estimate: Estimate | None) -> dict[str, float | None]:
    value, error = estimate or (None, None)
    return {f"{name}{ending}": value, f"{name}_error{ending}": error}


def _spike_figures(
    number: int | None = None, interval: Estimate | None = None, variation: Estimate | None = None
) -> dict[str, Any]:
    figures = {"spike_count": number} | _entries("spike_interval_mean", "_ns", interval)
    return figures | _entries("spike_interval_cv", "", variation)


def _with_fast_part(slow: Estimate, fine: Vector, merged: int) -> Estimate:
    """Add the variance within the intervals of a coarse record, each of which has `merged` fine values."""
    within = fine[fine.size % merged :].reshape(-1, merged)
    fast = periodogram(((within - within.mean(axis=1, keepdims=True)) ** 2).ravel(), 1.0).mean
    return Estimate(slow.value + fast.value, slow.error + fast.error)  # the two errors may be correlated


def _joined(coarse: Periodogram, fine: Periodogram, has_lines: bool) -> tuple[Vector, Vector, Vector]:
    """Take the coarse record's bands up to an eighth of its highest frequency, where averaging has cost only 1 %.

    It shows a line beyond its highest frequency as a false one below. So with lines, it gives only the lowest bands.
    """
    low, high, seam = np.array(coarse.bands()), np.array(fine.bands()), coarse.frequencies[-1] / 8
    if has_lines:
        seam = min(seam, high[0, 1])
    frequencies, densities, errors = np.hstack([low[:, low[0] <= seam], high[:, high[0] > seam]])
    return frequencies, densities, errors
