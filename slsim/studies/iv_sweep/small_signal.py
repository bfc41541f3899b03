"""dJ/dV, the admittance and the impedance at the stationary points of a sweep, in the user's units."""

import math

import numpy as np

from slsim.models.model import DeviceModel
from slsim.models.setup import Setup
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.results.quantities import variables_of
from slsim.results.result import Variable
from slsim.solvers.stationary.admittance import admittances
from slsim.studies.device.drives import circuit_of
from slsim.studies.iv_sweep.reported import PROBE_FREQUENCY, probes_MHz

ROWS_AT_ONCE = 2**21
"""A job hands its points over before points × wells × (1 + frequencies) exceeds ROWS_AT_ONCE. Such a batch takes
about 20 ms."""


def points_at_once(setup: Setup) -> int:
    """Count the points whose small signals can be computed between two chances to stop or to save."""
    return max(1, ROWS_AT_ONCE // (setup.device.wells * (1 + len(probes_MHz(setup)))))


def probe_variables(setup: Setup) -> dict[str, Variable]:
    probes = probes_MHz(setup)
    return variables_of([PROBE_FREQUENCY] if probes else [], {PROBE_FREQUENCY.name: np.array(probes)})


def small_signal_values(setup: Setup, model: DeviceModel, states: Vector) -> dict[str, Vector]:
    """Give the datasets of stationary states, one in each row. A state of NaNs gets NaNs."""
    omegas, circuit = math.tau * units.MHZ * np.array([0.0, *probes_MHz(setup)]), circuit_of(setup)
    own = admittances(model.equations, states, omegas)
    in_S_cm2 = model.current_density(units.VOLT)
    values = {"differential_conductance": own[:, 0].real * in_S_cm2}
    values |= {"admittance_real": own[:, 1:].real * in_S_cm2, "admittance_imag": own[:, 1:].imag * in_S_cm2}
    if setup.area:
        with np.errstate(all="ignore"):  # a device that blocks the current has an infinite impedance at 0 MHz
            whole = circuit.resistance + 1 / (own + 1j * omegas * circuit.capacitance)[:, 1:]
        in_ohms = 1 / (in_S_cm2 * setup.area_cm2)
        values |= {"impedance_real": whole.real * in_ohms, "impedance_imag": whole.imag * in_ohms}
    return values
