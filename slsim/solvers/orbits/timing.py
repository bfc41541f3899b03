"""How noise and the source shift the timing of an orbit, from the periodic solution Z of the adjoint equation.

Z is scaled to Z·f = 1, so a small kick δx makes all later cycles early by Z·δx (Demir, Mehrotra and Roychowdhury, IEEE
Trans. Circuits Syst. I 47, 655 (2000)). One lane carries a guess at Z backwards round the orbit, and the others carry
the slowest modes. The combination that comes back to itself is the next guess. Two or three passes are usually enough.
"""

import math
import threading
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from slsim.native.formula import LANES, Vector
from slsim.native.library import Library
from slsim.native.struct import reserved_zeros
from slsim.solvers.circuit.system import constraints
from slsim.solvers.circuit.vectors import padded_length, workspace
from slsim.solvers.orbits.adjoint import ADVANCE, CURRENT, NODE_LENGTH, NOISE, RESPONSE, TIME, Adjoint, adjoint_library
from slsim.solvers.orbits.krylov import STATE, first_block
from slsim.solvers.orbits.segments import TAPE_BYTES, LostOrbitError, Shooter
from slsim.solvers.orbits.shooting import SWEEPS, Mesh
from slsim.solvers.orbits.tape import new_tape
from slsim.solvers.snapshot import Snapshot
from slsim.solvers.stepping.stepper import DENSE_ROWS

ROUGH, FINE, FINEST = 2e-2, 5e-4, 1e-8
"""The relative error of a substep: in the first pass, which only gives a guess; at most in the others; and at least."""

DRIFT = 1e-3
"""The relative error with which Z·f must stay constant, and Z must come back to itself. The figures' errors are about
as large as that drift, which in a long lattice is hundreds of times the error of a substep."""

NODES_AT_ONCE = 4096

FAINT = 1e-9
"""The other lanes start with this length, so that their errors do not shorten the substeps."""


class Timing(NamedTuple):
    """p is the rate at which the timing advances for each unit that is added to the source."""

    diffusion: float
    """The rate at which shot noise makes the timing's variance grow, times the area."""
    mean_response: float
    response_amplitude: float
    """The mean of p, and the amplitude of its fundamental."""
    current_amplitude: float
    """Of the fundamental of the source's current."""


@lru_cache(maxsize=2)
def _memory(size: int, thread: int) -> Adjoint:
    tape = new_tape(size, 0, max(TAPE_BYTES // (8 * DENSE_ROWS * padded_length(size)), 1))
    tape.backwards = True
    nodes = reserved_zeros(NODES_AT_ONCE * NODE_LENGTH)
    return Adjoint(tape=tape, nodes=nodes, capacity=NODES_AT_ONCE, intensities=workspace(size), kicks=np.zeros(LANES))


class _Passes:
    """Integrates an orbit in stretches that fit on the tape. If there are several, each pass integrates them again."""

    def __init__(self, shooter: Shooter, mesh: Mesh, rtol: float, noise: Library) -> None:
        self._shooter, self._library, size = shooter, adjoint_library(), shooter.system.size
        self._adjoint = adjoint = _memory(size, threading.get_ident())
        adjoint.noise_entry, self._period = noise.addresses["noisy_currents"], mesh.period
        self._tape, self.addresses = adjoint.tape, (self._library.addresses["keep"], adjoint.tape.address)
        self._vectors, self._stretches = self._tape.vectors[: size * LANES].reshape(-1, LANES).T, []
        times = (mesh.time + np.cumsum([0, *mesh.durations])).tolist()
        for node, start, end in zip(mesh.nodes, times, times[1:], strict=False):
            self._trajectory = trajectory = shooter.start(start, node, mesh.source, rtol)
            trajectory.show_steps_to(self)
            while trajectory.time < end:
                self._stretches.append((trajectory.snapshot(), end))
                self._record(end)
        self.velocity, self._last_steps = trajectory.stepper.rate[:size].copy(), self._tape.steps

    def carry(self, vectors: Vector, tolerance: float) -> tuple[Vector, Vector]:
        """Give vectors [lane, x] as they are one period earlier, and the nodes on the way in the order of time."""
        tape, adjoint, nodes = self._tape, self._adjoint, list[Vector]()
        self._vectors[:], tape.substep, tape.steps = 0.0, math.inf, self._last_steps
        self._vectors[: len(vectors)], tape.tolerance = vectors, tolerance
        adjoint.longest = self._period / (24 if tolerance <= FINE else 6)  # enough for the fundamental
        for snapshot, end in reversed(self._stretches):
            if self._stretches[1:]:
                self._record(end, snapshot)
            tape.time = self._trajectory.time
            while tape.time > tape.start_times[0]:
                self._shooter.poll()
                adjoint.count = 0
                if not self._library["go_back"](self._shooter.system, adjoint, not nodes):
                    raise LostOrbitError
                nodes.append(adjoint.nodes[: adjoint.count * NODE_LENGTH].reshape(-1, NODE_LENGTH).copy())
        return self._vectors[: len(vectors)].copy(), np.concatenate(nodes)[::-1]

    def _record(self, end: float, snapshot: Snapshot | None = None) -> None:
        if snapshot:
            self._trajectory.restore(snapshot)
        self._tape.steps = 0
        while self._trajectory.time < end and self._tape.steps < self._tape.kept:
            self._shooter.poll()
            self._trajectory.run(end, 2**62)


def orbit_timing(shooter: Shooter, mesh: Mesh, rtol: float, noise: Library) -> Timing:
    """`noise` is the model's `Fluctuations.library`. Raises SolverError if no periodic Z is found."""
    passes, size = _Passes(shooter, mesh, rtol, noise), shooter.system.size
    velocity, tolerance = passes.velocity, ROUGH
    fixed = np.array([*[np.ones(size)] * constraints(shooter.system), velocity])  # the other lanes have no part along
    guess, others = np.linalg.qr(fixed.T)[0][:, -1], first_block(size)[2:, STATE]
    for _ in range(SWEEPS):
        guess, others = guess / np.linalg.norm(guess), np.linalg.qr(np.vstack([fixed, others]).T)[0].T[len(fixed) :]
        images, nodes = passes.carry(np.vstack([guess, FAINT * others]), tolerance)
        # Z·f is conserved, apart from the errors of the steps.
        image = images[0] * (guess @ velocity) / (images[0] @ velocity)
        moved = (images[1:] - np.outer(images[1:] @ velocity / (image @ velocity), image)) / FAINT
        amounts = np.linalg.lstsq((others - moved).T, image - guess, rcond=None)[0]
        start, guess, others = guess + amounts @ others, image + amounts @ moved, moved
        weights = np.concatenate([[1.0], amounts / FAINT, np.zeros(LANES - 1 - amounts.size)])
        advance = nodes[:, ADVANCE:RESPONSE] @ weights
        drift, miss = np.ptp(advance) / np.abs(advance).max(), np.linalg.norm(guess - start) / np.linalg.norm(guess)
        if tolerance <= FINE and max(drift, miss) <= DRIFT:
            return _averages(nodes, weights)
        tolerance = min(tolerance * (0.3 * DRIFT / drift) ** 0.8 if drift > DRIFT else tolerance, FINE)
        if tolerance < FINEST:
            break
    raise LostOrbitError


def _averages(nodes: Vector, weights: Vector) -> Timing:
    """p swings with every hop of a front, so its fundamental comes from its integral, which is smooth."""
    times, advance = nodes[:, TIME] - nodes[0, TIME], nodes[:, ADVANCE:RESPONSE] @ weights
    omega, scale = math.tau / times[-1], float(_mean(advance[None], times)[0])
    lead = np.cumsum(np.append(0.0, nodes[:-1, RESPONSE:NOISE] @ weights)) / scale
    response, turn = lead[-1] / times[-1], 2 * np.exp(1j * omega * times)
    diffusion, swing = nodes[:, NOISE:] @ np.outer(weights, weights).ravel() / scale**2, nodes[:, CURRENT]
    means = _mean(np.array([diffusion, omega * (lead - response * times) * turn, (swing - swing[0]) * turn]), times)
    return Timing(float(means[0].real), float(response), *np.abs(means[1:]).tolist())


def _mean(values: Any, times: Vector) -> Any:
    """Use the trapezoidal rule with the correction of Euler and Maclaurin, for values [row, node] that are periodic."""
    steps, last = times[1:] - times[:-1], np.arange(-1, times.size - 2)
    chords = (values[:, 1:] - values[:, :-1]) / steps
    slopes = (chords * steps[last] + chords[:, last] * steps) / (steps + steps[last])
    trapezoids = (values[:, 1:] + values[:, :-1]) @ steps / 2
    return (trapezoids + slopes @ (steps**2 - steps[last] ** 2) / 12) / times[-1]
