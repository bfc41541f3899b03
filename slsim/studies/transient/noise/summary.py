"""The summary of a noisy transient, from its probes.

Under a voltage source it describes the current. A fixed current has no noise, and then it describes the voltage.
"""

import math
from itertools import zip_longest
from typing import Any

import numpy as np

from slsim.native.formula import Vector
from slsim.physics import units
from slsim.studies.device.driven_device import DrivenDevice
from slsim.studies.motion.datasets import section_values
from slsim.studies.motion.final_state import FinalState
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
from slsim.studies.transient.noise.spikes import MAYBE_ON_THE_BEAT, beat_since, find_spikes
from slsim.studies.transient.noise.swings import SwingProbe

HZ = 1e-6 * units.MHZ

FLOWING = 5.0
"""A Fano factor is given only if the mean current exceeds FLOWING × its error."""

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
    "Fronts travel or the fields oscillate, but the cycles are too few or too unequal to be told from the noise, so "
    "the summary has no figures of spikes. Raise transient.duration_ns, or weaken the noise."
)
UNREAD = (
    "Release 0.2.0 began this run, and did not keep the readings that spikes are now found from, so the summary has no "
    "figures of them. Under a sine, the section has only the cycles since it was stopped. Run it anew to have both."
)


class NoiseSummary:
    """Turns the probes of a finished run into its figures."""

    def __init__(self, device: DrivenDevice[Any], probes: Probes) -> None:
        self._drive, self._probes, self._swings = device.drive, probes.even, probes.swings
        self._unread_until, self._area_cm2 = probes.unread_until, device.setup.area_cm2
        words = {"state": "aperiodic", "motion": "noisy"}
        self._final = FinalState(device.setup, words, device.model, device.trajectory.state.copy())
        self._signal, self._factor = "current", device.model.current_density(1.0)
        if device.drive.fixed_current:
            self._signal, self._factor = "voltage", 1 / units.VOLT

    def describe(self) -> FinalState:
        final, drive, density = self._final, self._drive, self._final.model.current_density
        self._add_figures()
        self._add_spikes(0)
        final.found |= {"variance_bandwidth": math.nan, "statistics_from": math.nan}
        if drive.fixed_current:
            final.currents = np.asarray(density(np.array(drive.values)))
            final.found["current_mean"] = final.currents[0]
        if self._swings:
            self._add_statistics(self._swings)
        elif (table := final.setup.config.transient) and table.until != "switched":
            final.warnings.append(NOT_STEADY)
        if "section_field" in self._probes:
            fields, before, after = (self._probes[f"section_{name}"] for name in ("field", "before", "after"))
            currents = (after.values - before.values) / (after.times - before.times)
            final.found |= section_values((currents, fields.values), final.model)
        last = drive.values[0] if drive.fixed_current else self._probes["last_current"].means[0]
        final.found["final_current"] = density(last)
        final.found["final_device_voltage"] = self._probes["last_voltage"].values[0] / units.VOLT
        return final

    def _add_statistics(self, swings: SwingProbe) -> None:
        record, detail, profiles = self._probes["record"], self._probes.get("detail"), self._probes["profiles"]
        since = float(record.times[start_length(record.means)])
        series, fine = (self._factor * each.means[each.times[:-1] >= since] for each in (record, detail or record))
        if not self._drive.fixed_current:
            self._final.currents = fine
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
        found, warnings = self._final.found, self._final.warnings
        if not (covers_motion and is_steady):
            warnings.append(TOO_SHORT)
        self._add_figures(spectrum.mean, variance, at_zero, self._fano_factor(spectrum.mean, at_zero))
        is_unclear = not spikes and (fronts_travel or beat_since(swings.swings, since) > MAYBE_ON_THE_BEAT)
        if self._unread_until > since or is_unclear:
            self._add_spikes(math.nan)
            warnings.append(UNREAD if self._unread_until > since else UNCLEAR_SPIKES)
        elif spikes:
            self._add_spikes(*spikes)
        found |= {"wave": wave, "statistics_from": since, "spectrum_frequency": bands[0] / units.MHZ}
        found["variance_bandwidth"] = 1 / (2 * (detail or record).spacing) / units.MHZ
        self._add({f"{self._signal}_spectral_density": (bands[1] * HZ, bands[2] * HZ)})

    def _fano_factor(self, mean: Estimate, at_zero: Estimate) -> Estimate | None:
        """Give S(0)/2eI. Both arguments are of the current density."""
        if self._drive.fixed_current or not (self._area_cm2 and abs(mean.value) > FLOWING * mean.error):
            return None
        full_shot_noise = 2 * (HZ / units.AMPERE) * abs(mean.value) / self._area_cm2
        error = math.hypot(at_zero.error, at_zero.value * mean.error / mean.value)
        return Estimate(at_zero.value / full_shot_noise, error / full_shot_noise)

    def _add_figures(self, *estimates: Estimate | None) -> None:
        names = [f"{self._signal}_{name}" for name in ("mean", "variance", "low_frequency_noise")]
        self._add(dict(zip_longest([*names, "fano_factor"], estimates)))

    def _add_spikes(self, number: float, interval: Estimate | None = None, variation: Estimate | None = None) -> None:
        self._final.found["spike_count"] = number
        self._add({"spike_interval_mean": interval, "spike_interval_cv": variation})

    def _add(self, estimates: dict[str, Any]) -> None:
        """Note values with their errors. Both are NaN where there is no estimate."""
        for name, estimate in estimates.items():
            self._final.found[name], self._final.found[f"{name}_error"] = estimate or (math.nan, math.nan)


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
