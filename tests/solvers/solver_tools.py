"""Small systems with known answers, and plain NumPy views of a trajectory's equations."""

from functools import cache
from pathlib import Path

import numpy as np

import slsim
from slsim.models.interface import INSIDE, Equations
from slsim.native.formula import Vector
from slsim.native.library import Library
from slsim.native.struct import Struct
from slsim.solvers.attractors.classifier import Classifier
from slsim.solvers.attractors.section import PoincareSection
from slsim.solvers.circuit.drive import Drive
from slsim.solvers.circuit.vectors import workspace
from slsim.solvers.orbits.segments import Shooter, spare_trajectory
from slsim.solvers.stepping.trajectory import Trajectory, time_loop_library
from tests.from_config import model_of

CONFIGS = Path(__file__).parents[2] / "configs"
GOLDEN = (1 + 5**0.5) / 2
UNDRIVEN = Drive((0.0,), (0.0,), fixed_current=True)


class Rossler(Struct):
    a: float
    b: float
    c: float
    copies: int = 1  # uncoupled, each faster than the one before by the golden ratio


def _rossler_currents(p: Rossler, tables: Rossler, u: Vector, out: Vector, jacobian: Vector, derive: int) -> float:
    """In the order y, x, z, the system is tridiagonal."""
    speed = 1.0
    for at in range(0, 3 * p.copies, 3):
        y, x, z, k = u[at], u[at + 1], u[at + 2], 3 * at
        out[at], out[at + 1], out[at + 2] = -speed * (x + p.a * y), speed * (y + z), -speed * (p.b + z * (x - p.c))
        if derive:
            jacobian[k], jacobian[k + 1], jacobian[k + 2] = 0.0, -speed * p.a, -speed
            jacobian[k + 3], jacobian[k + 4], jacobian[k + 5] = speed, 0.0, speed
            jacobian[k + 6], jacobian[k + 7], jacobian[k + 8] = -speed * z, speed * (p.c - x), 0.0
        speed *= GOLDEN
    return INSIDE


def _rossler_voltage(p: Rossler, u: Vector, gradient: Vector) -> float:
    total = 0.0
    for index in range(3 * p.copies):
        gradient[index], total = 1.0, total + u[index]
    return total


@cache
def _rossler_library():
    return Library({"currents": _rossler_currents, "voltage": _rossler_voltage}, "rossler")


def rossler(a, b, c, rtol=1e-7, copies=1):
    parameters = Rossler(a=a, b=b, c=c, copies=copies)
    return started(
        Equations(3 * copies, _rossler_library(), parameters, parameters, True, 1.0, 1.0), UNDRIVEN, rtol, 1.0
    )


def started(equations, drive, rtol, state=0.0, **options):
    trajectory = Trajectory(equations, rtol, **options)
    trajectory.set_source(drive, drive.piece(0.0))
    trajectory.start(0.0, state)
    return trajectory


def classifier_of(trajectory, *other_observers):
    section = PoincareSection(trajectory)
    trajectory.show_steps_to(section, *other_observers)
    return Classifier(trajectory, section, lambda poll: shooter_like(trajectory))


class SmoothFlow:
    """A trajectory whose source keeps its sign."""

    stretch_end = np.inf

    def __init__(self, trajectory):
        self.trajectory = trajectory

    def connect_at(self, time):
        pass


def shooter_like(trajectory):
    """It has the equations and the source of a trajectory, and leaves that alone."""
    spare = spare_trajectory(trajectory.equations)
    for name in (
        "offset",
        "slope",
        "amplitude",
        "angular_frequency",
        "phase",
        "capacitance",
        "by_voltage",
        "by_rate",
        "by_current",
    ):
        setattr(spare.system, name, getattr(trajectory.system, name))
    return Shooter(SmoothFlow(spare), lambda: None)


def run_to(trajectory, time):
    while trajectory.time < time:
        trajectory.run(time, 10**9)
    return trajectory.state.copy()


def example_equations(name, integrating=False, **changes):
    config = slsim.load_config(CONFIGS / f"{name}.toml", "transient", dotted(changes))
    model = model_of(config, rtol=None)
    return (model.integrating_directly() if integrating else model).equations


def layered(*values, barrier_material=None):
    """The tables of a lattice with the values of `keys`. With a material, it has two-band tunneling and GaAs wells."""
    keys = ("wells", "well_width_nm", "barrier_width_nm", "doping_cm2", "broadening_meV", "temperature_K")
    real = {"materials": {"well": "GaAs", "barrier": barrier_material}, "model": {"tunneling": "two-band"}}
    return {"superlattice": dict(zip(keys, values, strict=True))} | (real if barrier_material else {})


def dotted(changes):
    return {key.replace("__", "."): value for key, value in changes.items()}


def transient(name, **changes):
    return slsim.transient(CONFIGS / f"{name}.toml", dotted(changes))


def sweep(name, **changes):
    return slsim.iv_sweep(CONFIGS / f"{name}.toml", dotted(changes))


def rate_function(trajectory):
    size = trajectory.equations.size
    state, out = workspace(size), workspace(size)

    def rates(time, x):
        state[:size] = x
        time_loop_library()["evaluate"](trajectory.system, time, state.ctypes.data, out.ctypes.data, 0, 0)
        return out[:size].copy()

    return rates


def eigenvalues(trajectory, state):
    """By LAPACK, from differences of the rates; at a held voltage, on the surface of the bias condition."""
    rates, step = rate_function(trajectory), 1e-5 * trajectory.equations.scale
    columns = [rates(0.0, state + move) - rates(0.0, state - move) for move in step * np.eye(state.size)]
    values = np.linalg.eigvals(np.array(columns).T / (2 * step))
    if trajectory.system.by_current or trajectory.system.by_rate:
        return values
    return np.delete(values, np.abs(values).argmin())
