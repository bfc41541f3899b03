"""Hand-made stochastic equations, and the exact statistics of any linearised ones."""

from functools import cache
from pathlib import Path

import numpy as np
from scipy.linalg import null_space, solve_continuous_lyapunov

import slsim
from slsim.models.interface import INSIDE, Equations, Fluctuations
from slsim.native.formula import Vector, formula
from slsim.native.library import Library
from slsim.native.struct import Struct
from slsim.physics import units
from slsim.solvers.circuit.drive import Drive
from slsim.solvers.stochastic.trajectory import NoiseSettings, NoisyTrajectory
from slsim.studies.transient.noise.spikes import find_spikes
from slsim.studies.transient.noise.swings import SwingProbe
from tests.from_config import model_of

CONFIGS = Path(__file__).parents[3] / "configs"
UNDRIVEN = Drive((0.0,), (0.0,), fixed_current=True)
EIGHT_WELLS = {"superlattice.wells": 8, "superlattice.area_um2": 100, "noise.shot": True}


class Chain(Struct):
    """I_i = rate_i x_i + cubic x_i³ − coupling x_i−1, R_i = noise_i + growth x_i², and V = Σ x_i."""

    size: int
    rates: Vector
    noise: Vector
    coupling: float = 0.0
    cubic: float = 0.0
    growth: float = 0.0


@formula
def _fill(chain, x, out, jacobian, derive):
    for index in range(chain.size):
        coupling, here = chain.coupling if index else 0.0, x[index]
        out[index] = (chain.rates[index] + chain.cubic * here * here) * here - coupling * x[max(index - 1, 0)]
        if derive:
            jacobian[3 * index], jacobian[3 * index + 1] = -coupling, chain.rates[index] + 3 * chain.cubic * here * here
    return INSIDE


def _currents(chain: Chain, tables: Chain, x: Vector, out: Vector, jacobian: Vector, derive: int) -> float:
    return _fill(chain, x, out, jacobian, derive)


def _noisy_currents(chain: Chain, tables: Chain, x: Vector, out: Vector, jacobian: Vector, noise: Vector) -> float:
    for index in range(chain.size):
        noise[index] = chain.noise[index] + chain.growth * x[index] * x[index]
    return _fill(chain, x, out, jacobian, chain.size)


def _voltage(chain: Chain, x: Vector, gradient: Vector) -> float:
    total = 0.0
    for index in range(chain.size):
        gradient[index], total = 1.0, total + x[index]
    return total


@cache
def _library():
    return Library({"currents": _currents, "noisy_currents": _noisy_currents, "voltage": _voltage}, "test-chain")


def chain(
    rates, noise, drive=UNDRIVEN, rtol=1e-6, resolution=1.0, seed=1, least_rise=-1e9, start=0.0, source=(), **terms
):
    """A started trajectory of a `Chain`. `source` is the rms and the correlation time of the source's noise."""
    parameters, size = Chain(size=len(rates), rates=rates, noise=noise, **terms), len(rates)
    equations = Equations(
        size, _library(), parameters, parameters, True, 1.0, 1.0, least_rise, Fluctuations(_library())
    )
    trajectory = NoisyTrajectory(equations, rtol, NoiseSettings(seed, resolution, *source))
    trajectory.set_source(drive, drive.piece(0.0))
    trajectory.start(0.0, start)
    return trajectory


def sampled(trajectory, times):
    """The samples at all these times, with the names of `Samples`."""
    parts, taken = [], 0
    while taken < len(times):
        samples = trajectory.run(np.inf, 10**9, times[taken:])
        parts.append([values.copy() for values in samples])
        taken += len(samples.states)
    return type(samples)(*map(np.concatenate, zip(*parts, strict=True)))


class Linearised:
    """dx = (J − Tx) dt − √R dW at a held voltage g·x, by dense linear algebra."""

    def __init__(self, matrix, intensities, gradient):
        self.matrix, self.intensities, self.weights = matrix, intensities, gradient / gradient.sum()

    def covariance(self):
        basis, project = null_space(self.weights[None]), np.eye(self.weights.size) - self.weights
        drift, kicks = basis.T @ project @ self.matrix @ basis, basis.T @ project
        return basis @ solve_continuous_lyapunov(drift, kicks * self.intensities @ kicks.T) @ basis.T

    def spectrum(self, frequency):
        """The one-sided spectral density of J."""
        response = np.linalg.solve(self.matrix.T + 2j * np.pi * frequency * np.eye(self.weights.size), self.weights)
        return 2 * np.abs(response / response.sum()) ** 2 @ self.intensities


def noisy(name, *changes):
    return slsim.transient(CONFIGS / f"{name}.toml", {key: value for each in changes for key, value in each.items()})


def evaluated(changes, fields_kV_cm, name="9-4"):
    """The model of a config, and its I, its matrix ∂I/∂x, its R/A and its ∇V at these fields."""
    model = model_of(slsim.load_config(CONFIGS / f"{name}.toml", "transient", changes))
    equations, size = model.equations, model.equations.size
    state = model.state(np.broadcast_to(fields_kV_cm, model.device.wells + 1) * units.KV_PER_CM)
    currents, jacobian, intensities, gradient = np.zeros(size), np.zeros((size, 3)), np.zeros(size), np.zeros(size)
    addresses = [array.ctypes.data for array in (state, currents, jacobian, intensities)]
    assert equations.fluctuations.library["noisy_currents"](model.device, equations.tables, *addresses) == INSIDE
    equations.library["voltage"](model.device, state.ctypes.data, gradient.ctypes.data)
    matrix = np.diag(jacobian[1:, 0], -1) + np.diag(jacobian[:, 1]) + np.diag(jacobian[:-1, 2], 1)
    return model, currents, Linearised(matrix, intensities / equations.fluctuations.area, gradient)


def linear_theory(changes):
    """At the stationary state of 9-4: the current, S(f in MHz) in A²/(cm⁴ Hz), and the fields' deviations in V/cm."""
    quiet = noisy("9-4", changes, {"noise.shot": False, "transient.samples": 2, "transient.duration_ns": 1e5})
    assert quiet.summary["state"] == "stationary"
    model, _, theory = evaluated(changes, quiet["field"][-1])
    factor = (model.device.permittivity / units.A_PER_CM2) ** 2 * 1e-9
    spectrum = np.vectorize(lambda megahertz: factor * theory.spectrum(megahertz * units.MHZ))
    return quiet.summary["current_mean_A_cm2"], spectrum, 1e3 * np.sqrt(np.diag(theory.covariance())) / units.KV_PER_CM


def deviation(summary, name, expected, ending=""):
    """In units of the stated error."""
    return (summary[f"{name}{ending}"] - expected) / summary[f"{name}_error{ending}"]


def spikes_of(signal, spacing=1.0, since=0.0, fronts_travel=True):
    """The spikes of a made-up first moment, and the probe that has read it."""
    probe = SwingProbe(0, signal.size - 1, spacing)
    while (numbers := np.round(probe.next_times(5000) / spacing).astype(int)).size:
        probe.add(np.column_stack([numbers, signal[numbers], np.full((numbers.size, 2), np.nan)]))
    return find_spikes(probe.swings, since, fronts_travel), probe
