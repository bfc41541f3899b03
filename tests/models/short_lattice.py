"""A short superlattice, and every model and contact that it can be run with."""

import numpy as np
import pytest
from scipy.constants import e, epsilon_0

import slsim
from slsim.physics import units

WELLS, PERIOD_CM, DOPING_CM2 = 6, 13e-7, 1.5e11
MEAN_PERMITTIVITY = 13 / (9 / 12.9 + 4 / 10.06)
CAPACITY = 1e10 * MEAN_PERMITTIVITY * epsilon_0
"""ε̄, as the displacement current in A/cm² of 1 kV/cm per ns."""
ELECTRONS_PER_FIELD = 1e-9 * CAPACITY / e
"""In cm⁻² per kV/cm."""

FIELD_MODELS = ("drift-diffusion", "drift", "local-field", "narrow-line")
CONTACTS = {
    "tunneling": {"emitter_doping_cm3": 2e18, "collector_doping_cm3": 1.2e18},
    "ohmic": {"conductivity_S_m": 0.5},
    "fixed-density": {"excess": 0.2},
}
LAYERS = {
    "well_width_nm": (9.3, 9.0, 8.8, 9.0, 9.0, 9.1),
    "barrier_width_nm": (3.9, 4.0, 4.1, 4.0, 4.0, 3.8, 4.2),
    "doping_cm2": (1.7e11, 1.5e11, 1.2e11, 1.5e11, 1.5e11, 1.4e11),
}
PAIRS = [("microscopic", "tunneling"), *((kind, contacts) for kind in FIELD_MODELS for contacts in CONTACTS)]
every_pair = pytest.mark.parametrize(("kind", "contacts"), PAIRS)


def config(kind="drift-diffusion", contacts="tunneling", **tables):
    """`tables` add to the device's, or replace single keys of them."""
    layers = {"wells": WELLS, "well_width_nm": 9.0, "barrier_width_nm": 4.0, "doping_cm2": DOPING_CM2}
    device = {
        "superlattice": layers | {"broadening_meV": 6.0, "temperature_K": 60.0},
        "model": {"kind": kind},
        "contacts": {"kind": contacts} | CONTACTS[contacts],
    }
    return slsim.Config.model_validate({name: device.get(name, {}) | tables.get(name, {}) for name in device | tables})


def with_noise(model, state):
    """The currents of the equations, their Jacobian's bands, and the intensities R of the fluxes in A/cm²."""
    currents, bands, noise = np.zeros(state.size), np.zeros((state.size, 3)), np.zeros(state.size)
    vectors = (vector.ctypes.data for vector in (state, currents, bands, noise))
    assert model.equations.fluctuations.library["noisy_currents"](model.device, model.equations.tables, *vectors) < 0
    return currents, bands, noise * model.device.permittivity**2 / units.A_PER_CM2


def assert_close(found, expected, share, name=""):
    """Within a share of the largest expected value."""
    assert np.isfinite(found).all(), name
    np.testing.assert_allclose(found, expected, rtol=0, atol=share * np.abs(expected).max(), err_msg=name)
