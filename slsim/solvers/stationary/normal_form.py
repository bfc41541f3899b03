"""The mode of a Hopf point, and whether the oscillation that is born there is stable, in O(n).

A small oscillation x₀ + Re(A q e^(iωt)) has an amplitude that obeys dA/dt = (λ + ℓ|A|²) A. The sign of Re ℓ is that of
the first Lyapunov coefficient: the Hopf point is supercritical if it is negative. ℓ follows by harmonic balance. The
oscillation drives a mean and a second harmonic, and all three together drive the mode at third order.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from slsim.native.formula import Vector
from slsim.solvers.circuit.linearised import characteristic
from slsim.solvers.circuit.system import System, smaller_scale

AMPLITUDE = 0.02
"""Of the oscillation at which the currents are sampled, in units of the smaller scale."""

_PHASES = np.exp(2j * np.pi * np.arange(6) / 6)


def _solve(jacobian: Vector, s: complex, right: Any) -> Any:
    """Give (s + ∂I/∂x)⁻¹ × `right`."""
    from scipy.linalg import solve_banded

    lower, diagonal, upper = jacobian[: 3 * len(right)].reshape(-1, 3).T
    bands = np.array([[0, *upper[:-1]], diagonal + s, [*lower[1:], 0]], complex)
    return solve_banded((1, 1), bands, right, check_finite=False)


def hopf_mode(jacobian: Vector, size: int, omega: float) -> Any:
    """Give q = (iω + ∂I/∂x)⁻¹ 1, since J is the same in every barrier. Its real part is the ellipse's major axis."""
    mode = _solve(jacobian, 1j * omega, np.ones(size))
    return mode * np.exp(-0.5j * np.angle((mode * mode).sum())) / np.abs(mode).max()


def lyapunov_coefficient(
    system: System, jacobian: Vector, evaluate: Callable[[Vector], tuple[Vector, float]], state: Vector, omega: float
) -> float:
    """Give Re ℓ for a mode whose largest component is 1. It is NaN if the samples leave the model.

    `jacobian` and the system's gradient are those of the Hopf point, and `evaluate` gives I and V of any state.
    """
    size, amplitude = state.size, AMPLITUDE * smaller_scale(system)
    jacobian, gradient = jacobian.copy(), system.gradient[:size].copy()
    mode = amplitude * hopf_mode(jacobian, size, omega)

    def harmonics(changes: Vector) -> Any:
        """Give the harmonics 0, 1 and 2 of I and V, side by side, from changes [phase, x] of the state."""
        samples = np.array([np.append(*evaluate(each)) for each in state + changes])
        return np.fft.rfft(samples, axis=0)[:3] * np.array([[1], [2], [2]]) / _PHASES.size

    def response(s: complex, drive: Any) -> Any:
        """Give the change of x with which the device and its circuit answer a further I and V that go as e^(st)."""
        per_current, per_drive = _solve(jacobian, s, np.column_stack([np.ones(size), -drive[:-1]])).T
        mismatch = characteristic(system, s, 0j, (gradient * per_drive).sum() + drive[-1])
        return per_drive - per_current * mismatch / characteristic(system, s, 1 + 0j, (gradient * per_current).sum())

    ellipse = np.outer(_PHASES, mode).real
    whole, half = harmonics(ellipse), harmonics(ellipse / 2)
    mean, second = response(0j, 4 / 3 * (whole[0] - half[0])), response(2j * omega, whole[2])
    driven = (mean + np.outer(_PHASES**2, second)).real
    share = 0.1 * amplitude / (np.abs(driven).max() + 0.1 * amplitude)  # beside a fold, the mean is not small
    third_order = 4 / 3 * (whole[1] - 2 * half[1]) + (harmonics(ellipse + share * driven)[1] - whole[1]) / share
    detuning = 1e-4 * omega  # just off the resonance, the response is the mode times ℓ|A|² over this
    along_mode = (mode.conj() * response(1j * omega + detuning, third_order)).sum() / (np.abs(mode) ** 2).sum()
    return float(along_mode.real * detuning / amplitude**2)


def criticality(coefficient: float) -> str:
    return "supercritical" if coefficient < 0 else "subcritical" if coefficient > 0 else "unknown"
