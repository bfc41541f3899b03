"""What a device has come to at the end of a transient or at a point of a sweep, in the user's units."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from slsim.models.model import DeviceModel
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.results.quantities import Findings
from slsim.solvers.attractors.lyapunov import Exponents
from slsim.studies.device.profiles import read_states
from slsim.studies.motion.analysis import Motion
from slsim.studies.motion.oscillator import blank_figures
from slsim.studies.reported import UNTOLD

CURRENTS = ("current_mean", "current_min", "current_max")


@dataclass
class FinalState(Findings):
    """A figure's `of` gets this. Its arrays hold NaN if the run has failed or is not finished."""

    model: DeviceModel
    state: Vector | None = None
    currents: Vector = field(default_factory=lambda: np.array([math.nan]))
    """The current density in A/cm² at even moments of one period, or of the time observed. At rest it is one value."""
    weights: Vector | None = None
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.found = UNTOLD | blank_figures(self.setup) | self.found
        if (table := self.setup.config.transient) and table.until == "switched":
            self.found.setdefault("switching_time", math.nan)

    @property
    def profiles(self) -> dict[str, Any]:
        """The datasets of the last moment by their names, such as `field` in kV/cm and `density` in cm⁻²."""
        state = np.full(self.model.equations.size, np.nan) if self.state is None else self.state
        return read_states(self.setup, self.model, state, math.nan)

    def time_mean(self, values: Vector) -> float:
        """Average values that go with `currents`."""
        return float(np.average(values, weights=self.weights))

    def add_motion(self, motion: Motion) -> None:
        found, oscillation, density = self.found, motion.oscillation, self.model.current_density
        found |= {"state": motion.state, "motion": motion.kind, "wave": motion.wave} | motion.oscillator
        found |= zip(CURRENTS, map(density, motion.current or ()), strict=False)
        if oscillation:
            self.currents = np.asarray(density(oscillation.observation.currents_with_pulses))
            self.weights = oscillation.weights(self.currents.size)
        elif motion.current and (motion.state == "stationary" or motion.current.minimum == motion.current.maximum):
            self.currents = np.array([found["current_mean"]])
        if motion.state == "stationary":
            found["frequency"] = 0.0
        if motion.kind == "chaotic":
            found["chaos_seen"] = motion.observed
        if oscillation and oscillation.errors:
            found |= {f"{name}_error": density(error) for name, error in zip(CURRENTS, oscillation.errors, strict=True)}
        if oscillation and oscillation.has_period:
            self.add_period(oscillation.period, oscillation.multiplicity)

    def add_period(self, period: float, multiplicity: int) -> None:
        self.found |= {"frequency": 1 / period / units.MHZ, "period": period, "period_multiplicity": multiplicity}

    def add_exponents(self, exponents: Exponents | None) -> None:
        """Without any, their figures are NaN."""
        values, errors = (exponents.values, exponents.errors) if exponents else (math.nan, math.nan)
        self.found |= {"lyapunov": np.ravel(values)[0], "lyapunov_error": np.ravel(errors)[0]}
        self.found |= {"lyapunov_spectrum": values, "lyapunov_spectrum_error": errors}
