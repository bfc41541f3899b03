"""Lyapunov exponents: the mean rates at which tangent vectors grow along a trajectory."""

import math
from typing import NamedTuple

import numpy as np

from slsim.native.formula import Vector
from slsim.solvers.attractors.averages import BLOCKS, WEIGHTED_VARIANCE, birkhoff_average
from slsim.solvers.attractors.variational import MARKS, Tangents, variational_library
from slsim.solvers.circuit.jumps import Jump
from slsim.solvers.circuit.system import System, constraints
from slsim.solvers.circuit.vectors import perturbation, unpadded, workspace
from slsim.solvers.snapshot import Snapshot, group, restore, save
from slsim.solvers.stepping.sdirk import STAGES, tangent_tolerance
from slsim.solvers.stepping.stepper import new_stepper
from slsim.solvers.stepping.trajectory import Trajectory

SKIPPED = 1 / 8
"""The first SKIPPED × the time observed is left out, since the tangent vectors are still turning to their
directions."""

ERROR_PER_STEP = 0.01
"""The growth in a step is off by up to ERROR_PER_STEP × the tolerance, the same way in every step. The stated errors of
the exponents include this bias."""

_SAVED = group("lyapunov", "substep steps stride")


class Exponents(NamedTuple):
    """Lyapunov exponents in falling order, with their standard errors and the time over which they were measured."""

    values: Vector
    errors: Vector
    duration: float


def in_order(values: Vector, errors: Vector, duration: float) -> Exponents:
    """Sort the exponents. Two that are nearly equal may come out of the vectors in either order."""
    order = np.argsort(-values, kind="stable")
    return Exponents(values[order], errors[order], duration)


def dimension(system: System) -> int:
    """Give the number of Lyapunov exponents that a system has. The bias condition takes one away."""
    return system.size - constraints(system)


class TangentSpace:
    """An observer that carries `count` tangent vectors along a trajectory, from its present state on."""

    def __init__(self, trajectory: Trajectory, count: int) -> None:
        size, library = trajectory.equations.size, variational_library()
        self._trajectory, self._linearisation = trajectory, new_stepper(size)
        self._tangents = tangents = Tangents(
            count=count,
            tolerance=tangent_tolerance(trajectory.rtol) / 10,
            vectors=workspace(size, count),
            growth=np.zeros(count),
            integral=np.zeros(count),
            mark_times=np.zeros(MARKS),
            mark_integrals=np.zeros((MARKS, count)),
            trial=workspace(size, count),
            stretching=np.zeros(count),
            halfway=np.zeros(count),
            stages=workspace(size, STAGES * count),
            linearisation=self._linearisation.address,
            substep_entry=library.addresses["try_substep"],
        )
        self._vectors = unpadded(tangents.vectors, size)
        self._vectors[:] = [perturbation(size * (index + 1))[-size:] for index in range(count)]
        self._orthonormalise()
        self.addresses = library.addresses["observe"], tangents.address

    @property
    def vectors(self) -> Vector:
        """The orthonormal vectors [vector, x]."""
        return self._vectors.copy()

    @property
    def growth(self) -> Vector:
        """The logarithm of the factor by which each vector has grown so far."""
        return self._tangents.growth.copy()

    @property
    def steps(self) -> int:
        """The number of the trajectory's steps that they have followed."""
        return self._tangents.steps

    def cross_jump(self, jump: Jump) -> None:
        """Follow the trajectory to other equations. A contact that holds a density may leave nothing of a vector."""
        self._vectors[:] = jump(self._vectors, np.zeros(len(self._vectors))) + 1e-14 * self._vectors

    def error_bound(self) -> float:
        """Give a bound on the error in `growth` that the substeps have made."""
        return ERROR_PER_STEP * self._tangents.tolerance * self._tangents.steps

    def exponents(self) -> Exponents | None:
        """Give the mean rates of growth so far, or None if there have been too few steps."""
        tangents = self._tangents
        times, integrals = tangents.mark_times[: tangents.marks], tangents.mark_integrals[: tangents.marks]
        if times.size <= 4 * BLOCKS:
            return None
        growth = np.diff(integrals, axis=0) / np.diff(times)[:, None]
        middles = (times[1:] + times[:-1]) / 2
        start = middles[0] + SKIPPED * (middles[-1] - middles[0])
        even = np.linspace(start, middles[-1], 32 * BLOCKS + 1)
        growth, duration = np.array([np.interp(even, middles, column) for column in growth.T]), even[-1] - even[0]
        values = birkhoff_average(np.diff(growth)) * (even.size - 1) / duration
        scatter = np.diff(growth[:, ::32]).std(axis=1, ddof=1) * math.sqrt(WEIGHTED_VARIANCE * BLOCKS) / duration
        return in_order(values, scatter + self.error_bound() / (times[-1] - times[0]), float(duration))

    def snapshot(self) -> Snapshot:
        return save(self._tangents, _SAVED) | {name: array.copy() for name, array in self._saved_arrays().items()}

    def restore(self, snapshot: Snapshot) -> None:
        restore(self._tangents, snapshot, _SAVED)
        self._tangents.marks = snapshot["lyapunov.mark_times"].size
        for name, array in self._saved_arrays().items():
            array[:] = snapshot[name]

    def _saved_arrays(self) -> dict[str, Vector]:
        tangents = self._tangents
        return {
            "lyapunov.vectors": self._vectors,
            "lyapunov.growth": tangents.growth,
            "lyapunov.integral": tangents.integral,
            "lyapunov.mark_times": tangents.mark_times[: tangents.marks],
            "lyapunov.mark_integrals": tangents.mark_integrals[: tangents.marks],
        }

    def _orthonormalise(self) -> None:
        """Not by LAPACK, whose last bits depend on its threads."""
        system = self._trajectory.system
        gradient = system.gradient[: system.size]
        for index, vector in enumerate(self._vectors):
            if constraints(system):
                vector -= (gradient * vector).sum() / gradient.sum()
            for other in self._vectors[:index]:
                vector -= (other * vector).sum() * other
            vector /= math.sqrt((vector * vector).sum())
