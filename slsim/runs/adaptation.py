"""Fitting the field profile of another device to this one, so that no well starts with a negative density.

The fields are kept, since those of the domains belong to the resonances and hardly depend on the doping. Poisson's
equation, n_i = N_w,i + ε̄ (F_i − F_i−1)/e, then gives the densities. Only where the field falls by more than the
well's own electrons allow is it changed: the fall is spread over more wells, as a depletion layer would widen.
"""

import numpy as np

from slsim.native.formula import Vector
from slsim.physics import units
from slsim.physics.device import Device

EMPTIED_WELL = 1e-3
"""The share of its doping that an emptied well keeps, so that errors of the time steps leave it above 0."""


def adapted_profile(device: Device, fields_kV_cm: Vector) -> tuple[Vector, tuple[str, ...]]:
    """Give the fields in kV/cm that the device starts from, and a warning if it cannot hold the given ones.

    The new profile is the nearest one, in the sense of least squares, that leaves every well some electrons.
    It has the same mean. A profile with another number of barriers is first stretched to this length.
    """
    wells = device.wells
    if fields_kV_cm.size != wells + 1:
        fields_kV_cm = np.interp(np.linspace(0, 1, wells + 1), np.linspace(0, 1, fields_kV_cm.size), fields_kV_cm)
    steepest_fall = device.dopings[1:-1] / device.permittivity / units.KV_PER_CM
    overdrawn = np.count_nonzero(np.diff(fields_kV_cm) < -steepest_fall)
    if not overdrawn:
        return fields_kV_cm, ()

    from scipy.optimize import isotonic_regression

    # The field plus `offset` counts the electrons from the emitter on, and so must never fall.
    offset = (1 - EMPTIED_WELL) * np.cumsum([0.0, *steepest_fall])
    warning = (
        "The initial field falls so steeply that some wells of this device would have a negative density. "
        "The run starts from the nearest profile without one, in which the depletion is spread over more wells."
    )
    return isotonic_regression(fields_kV_cm + offset).x - offset, (warning,)
