"""What the tests of the physics share."""

import numpy as np

from slsim.models.interface import INSIDE
from slsim.physics import units
from tests.physics.printed import A_CM2, KV_CM


def assert_close(found, expected, share, name=""):
    np.testing.assert_allclose(found, expected, rtol=0, atol=share * np.abs(expected).max(), err_msg=name)


def compiled_fluxes(model, fields):
    """In SI units, as are the fields."""
    state = model.state(fields / KV_CM * units.KV_PER_CM)
    equations, currents, unused = model.equations, np.empty(state.size), np.empty(3 * state.size)
    vectors = (vector.ctypes.data for vector in (state, currents, unused))
    assert equations.library["currents"](equations.parameters, equations.tables, *vectors, 0) == INSIDE
    return currents * model.device.permittivity / units.A_PER_CM2 * A_CM2
