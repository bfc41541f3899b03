"""The response of stationary states to a small signal that goes as e^(iωt), in O(n) for each frequency.

With T = ∂I/∂x and g = ∇V, a change δJ moves x by (iω + T)⁻¹ 1 δJ. So the device's admittance δJ/δV is

    Y(ω) = 1/[gᵀ (iω + T)⁻¹ 1] = det(iω + T)/[gᵀ adj(iω + T) 1].

The second form needs no division along the lattice, and so holds where iω + T or a part of it is singular.
"""

from math import isnan, nan

import numpy as np
from numpy.typing import NDArray

from slsim.models.interface import Equations
from slsim.native.formula import YES, Vector
from slsim.native.library import entry_points
from slsim.solvers.circuit.system import System, device_voltage, evaluate_currents, new_system
from slsim.solvers.circuit.vectors import row, unpadded, workspace
from slsim.solvers.stationary.stability import minor_and_form


def _terms(system: System, states: Vector, count: int, omegas: Vector, probes: int, work: Vector, out: Vector) -> float:
    """Fill `out` [state, frequency] with the real and imaginary parts of Y's numerator and denominator."""
    for index in range(count):
        x = row(states, index, system.length)
        if isnan(x[0]) or not evaluate_currents(system, x, work, YES):
            continue
        device_voltage(system, x)  # for its gradient
        for probe in range(probes):
            minor, form, _ = minor_and_form(system, work, 0.0, complex(0.0, omegas[probe]), 1.0)
            terms = row(out, index * probes + probe, 4)
            terms[0], terms[1], terms[2], terms[3] = minor.real, minor.imag, form.real, form.imag
    return 0.0


admittance_library = entry_points("admittance", _terms)


def admittances(equations: Equations, states: Vector, omegas: Vector) -> NDArray[np.complex128]:
    """Give Y [state, angular frequency]. It is NaN for a state of NaNs, and may be infinite at a fold."""
    size, count = equations.size, len(states)
    rows, jacobian, terms = workspace(size, count), workspace(size, 3), np.full((count, omegas.size, 4), nan)
    unpadded(rows, size)[:] = states
    arguments = rows.ctypes.data, count, omegas.ctypes.data, omegas.size, jacobian.ctypes.data, terms.ctypes.data
    admittance_library()["terms"](new_system(equations), *arguments)
    minors, forms = np.moveaxis(terms.view(complex), -1, 0)
    with np.errstate(all="ignore"):
        return np.asarray(minors / forms)
