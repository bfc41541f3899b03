"""The arrays that describe a motion, in the user's units: its spectrum, its Poincaré section and its fronts."""

import math

import numpy as np

from slsim.models.model import DeviceModel
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.studies.motion.oscillation import PHASES, Oscillation

BINS = 512
"""A spectrum has at least BINS frequencies."""

NEGLECTED_POWER = 1e-3
"""A spectrum reaches up to a frequency beyond which lies at most NEGLECTED_POWER × the current's variance."""


def section_values(section: tuple[Vector, Vector], model: DeviceModel) -> dict[str, Vector]:
    """Give a section's datasets, from the total currents and the fields at the returns."""
    return {"section_current": model.current_density(section[0]), "section_field": section[1] / units.KV_PER_CM}


def spectrum_values(oscillation: Oscillation, model: DeviceModel, most_bins: int = BINS) -> dict[str, Vector]:
    """Give a spectrum's datasets. Of too many lines, neighbours share a bin and their powers add."""
    frequencies, power = oscillation.spectrum()
    needed = oscillation.lines_holding(1 - NEGLECTED_POWER)
    bins = min(max(needed, BINS), most_bins)
    lines = math.ceil(needed / bins)
    binned = np.pad(power, (0, max(bins * lines - power.size, 0)))[: bins * lines].reshape(bins, lines).sum(axis=1)
    return {
        "spectrum_frequency": frequencies[0] * (lines * np.arange(bins) + (lines + 1) / 2) / units.MHZ,
        "power_spectrum": binned * model.current_density(1.0) ** 2,
    }


def front_values(oscillation: Oscillation) -> dict[str, Vector]:
    """Give the fronts' positions at PHASES even moments of the time observed."""
    moments = np.arange(PHASES) * oscillation.observation.count // PHASES
    return {name: positions[moments] for name, positions in oscillation.observation.fronts.items()}
