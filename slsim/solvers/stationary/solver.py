"""Newton's method and the test of stability, as Python and the time loop call them."""

from math import inf, nan
from typing import NamedTuple

import numpy as np

from slsim.native.formula import YES, Vector
from slsim.native.library import entry_points
from slsim.solvers.circuit.system import System, evaluate_currents, fastest_rate
from slsim.solvers.stationary.newton import Newton, converge, find_tangent, new_newton
from slsim.solvers.stationary.stability import (
    count_modes_above,
    grows_faster_than,
    is_plainly_stable,
    refine_eigenvalue,
)


def _converge(system: System, newton: Newton, reach: float, on_plane: int) -> float:
    travelled = converge(system, newton, reach, on_plane)
    if on_plane and travelled <= reach:
        find_tangent(system, newton)
    return travelled


def _tangent_nearby(system: System, newton: Newton) -> float:
    if not evaluate_currents(system, newton.state, newton.jacobian, YES):
        return 0.0
    find_tangent(system, newton)
    return 1.0


def _growing_modes(system: System, jacobian: Vector, eigenvalue: Vector, with_eigenvalue: int) -> float:
    """Count them and, if asked, put the real and imaginary part of the least damped oscillation into `eigenvalue`."""
    if not with_eigenvalue and is_plainly_stable(system, jacobian):
        return 0.0
    count, omega = count_modes_above(system, jacobian, 0.0)
    found = refine_eigenvalue(system, jacobian, omega) if with_eigenvalue and omega > 0 else complex(nan, nan)
    eigenvalue[0], eigenvalue[1] = found.real, found.imag
    return count


def _modes_above(system: System, jacobian: Vector, rate: float) -> float:
    return count_modes_above(system, jacobian, rate)[0]


def _grows_faster_than(system: System, jacobian: Vector, rate: float) -> float:
    return grows_faster_than(system, jacobian, rate)


stationary_library = entry_points(
    "stationary", _converge, _tangent_nearby, _growing_modes, _modes_above, _grows_faster_than
)


class FixedPoint(NamedTuple):
    """A stationary state and its total current J."""

    state: Vector
    total_current: float


class StationarySolver:
    """Finds stationary states of a system. `newton` holds the last one, to which the questions of stability refer."""

    def __init__(self, system: System) -> None:
        self.system, self.newton, self._size = system, new_newton(system.size), system.size
        self._library, self._eigenvalue = stationary_library(), np.zeros(2)
        self._addresses = self.newton.jacobian.ctypes.data, self._eigenvalue.ctypes.data

    def fixed_point_near(self, state: Vector, total_current: float, reach: float) -> FixedPoint | None:
        """Find the stationary state under the constant source, if Newton's method gets there within `reach`."""
        newton = self.newton
        newton.state[: self._size], newton.total_current = state, total_current
        if self._library["converge"](self.system, newton, reach, 0) == inf:
            return None
        return FixedPoint(newton.state[: self._size].copy(), newton.total_current)

    def converge_on_plane(self, state: Vector, total_current: float, normal: Vector, reach: float) -> bool:
        """Find a stationary state at any voltage on the plane through `state`, and the curve's tangent there."""
        newton = self.newton
        newton.state[: self._size], newton.total_current, newton.border[: self._size] = state, total_current, normal
        return self._library["converge"](self.system, newton, reach, 1) <= reach

    def tangent_nearby(self, state: Vector, normal: Vector) -> bool:
        """Find the curve's tangent at a state that is not quite stationary. Returns False outside the model."""
        self.newton.state[: self._size], self.newton.border[: self._size] = state, normal
        return bool(self._library["tangent_nearby"](self.system, self.newton))

    def is_stable(self) -> bool:
        """Tell whether every perturbation dies out."""
        return self._library["growing_modes"](self.system, *self._addresses, 0) == 0

    def modes_above(self, rate: float) -> int:
        """Count the eigenvalues whose real part exceeds `rate`. Gives UNDECIDED if one lies too near it."""
        return int(self._library["modes_above"](self.system, self._addresses[0], rate))

    def fastest_rate(self) -> float:
        """Give a bound on the rates of the lattice and of the circuit."""
        return fastest_rate(self.system, self.newton.jacobian)

    def stability(self) -> tuple[int, complex]:
        """Give the number of growing modes, and the eigenvalue that is least damped for its frequency, or NaN."""
        return int(self._library["growing_modes"](self.system, *self._addresses, 1)), complex(*self._eigenvalue)
