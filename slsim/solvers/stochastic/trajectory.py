"""A solution in time with noise. It owns the memory of the compiled loop."""

import math
from typing import NamedTuple

import numpy as np

from slsim.models.interface import INSIDE, Equations
from slsim.native.formula import Vector
from slsim.native.library import entry_points
from slsim.solvers.circuit.drive import Drive, Piece
from slsim.solvers.circuit.vectors import workspace
from slsim.solvers.snapshot import Snapshot, group, restore, save
from slsim.solvers.stepping.integrator import INTEGRAL, SAMPLE_HEADER, SOURCE_NOISE, Integrator
from slsim.solvers.stochastic import loop
from slsim.solvers.stochastic.brownian import new_path
from slsim.solvers.stochastic.control import NoisyControl
from slsim.solvers.stochastic.trapezoid import NoisyStepper

noisy_loop_library = entry_points("noisy-loop", loop.advance, loop.resume)

USUAL_RTOL = 1e-6
"""The limits below hold at rtol = USUAL_RTOL. Steps scale with the cube root of `rtol`, as their error goes with h³."""

STEPS_IN_RESOLUTION = 4
"""No step is longer than `resolution`/STEPS_IN_RESOLUTION. The variance of a mean over `resolution` is then right to 1
% for a mode of any rate."""

TOLERANCE = 1e-4
"""The curvature term of a step, as a share of |x| + scale. It leaves periods right to about 1e-4."""

NOISE_SHARE = 0.02
"""The curvature term may exceed its tolerance by NOISE_SHARE × a step's fluctuation, since the noise then hides it."""

RESOLVED = 0.25
"""A step times the rate of a growing mode. The rule then has that rate right to 0.5 %."""

SPAN = 2.0**44
"""The noise is defined up to the time SPAN × `resolution`, which is more steps than a run can take."""

_SAVED = group("noise", "step rung mean_error kept") | group("count", "steps rejections emptied")


class NoiseSettings(NamedTuple):
    """What a trajectory needs besides the `Fluctuations` of its equations."""

    seed: int
    resolution: float
    """The shortest time whose statistics must be right. It is a power of two."""
    source_rms: float = 0.0
    source_time: float = math.inf
    """The correlation time τ of the source's noise."""


def power_of_two(value: float) -> float:
    """Give the largest power of two that does not exceed a value."""
    return math.ldexp(0.5, math.frexp(value)[1])


def hopping_time(equations: Equations) -> float:
    """Give the time in which the current at a uniform x = scale carries one well's charge. It may be infinite."""
    currents, x = workspace(equations.size), np.full(equations.size, equations.scale)
    for _ in range(10):  # a smaller x, if this one is outside the model
        arguments = equations.parameters.address, equations.tables.address, x.ctypes.data, currents.ctypes.data
        if equations.library["currents"](*arguments, 0, 0) == INSIDE:
            typical = float(np.median(np.abs(currents[: equations.size])))
            return equations.neighbour_scale / typical if typical else math.inf
        x /= 2
    return math.inf


class NoisyTrajectory(Integrator):
    """Its path depends on the seed and the tolerance, and neither on its samples nor on where it is interrupted."""

    def __init__(self, equations: Equations, rtol: float, noise: NoiseSettings) -> None:
        self._library, size = noisy_loop_library(), equations.size
        super().__init__(equations, rtol)
        rows = {"jacobian": 3, "factors": 4}
        memory = {
            name: workspace(size, rows.get(name, 1)) for name, kind in NoisyStepper.fields.items() if kind == Vector
        }
        memory |= {name: workspace(SAMPLE_HEADER + size) for name in ("now", "trial")}
        self._stepper = NoisyStepper(source_rms=noise.source_rms, source_time=noise.source_time, **memory)  # type: ignore[arg-type]
        self.state, self._sign = self._stepper.now[SAMPLE_HEADER : SAMPLE_HEADER + size], 1
        coarseness = (rtol / USUAL_RTOL) ** (1 / 3)
        longest = min(noise.resolution / STEPS_IN_RESOLUTION, noise.source_time)
        self._control = NoisyControl(
            longest=power_of_two(longest) * power_of_two(math.sqrt(2) * coarseness),
            tolerance=min(TOLERANCE * coarseness**3, 0.01),
            noise_share=min(NOISE_SHARE * coarseness**1.5, 0.2),
            resolved=RESOLVED * min(coarseness, 2.0),
        )
        span = SPAN * noise.resolution
        paths = new_path(noise.seed, 0, span, self.system.length), new_path(noise.seed, 1, span, 2)
        self._structs = self.system, self._control, self._stepper, *paths
        self.set_equations(equations)

    @property
    def time(self) -> float:
        return self._stepper.time

    @property
    def steps(self) -> int:
        return self._control.steps

    @property
    def statistics(self) -> dict[str, int]:
        return {"steps": self.steps, "implicit_steps": self.steps, "rejected_steps": self._control.rejections}

    @property
    def emptied_share(self) -> float:
        """The share of the steps in which the noise took more out of a well than it held."""
        return self._control.emptied / max(self.steps, 1)

    def set_source(self, drive: Drive, piece: Piece, sign: int = 1) -> None:
        super().set_source(drive, piece, sign)
        self._stepper.now[[INTEGRAL, SOURCE_NOISE]] *= sign * self._sign  # both go on in the laboratory's frame
        self._sign = sign

    def set_equations(self, equations: Equations) -> None:
        super().set_equations(equations)
        if not (fluctuations := equations.fluctuations):
            raise TypeError("these equations have no fluctuations")
        library, stepper = fluctuations.library, self._stepper
        stepper.noisy_currents_entry = library.addresses["noisy_currents"] if library else 0
        stepper.area = fluctuations.area

    def start(self, time: float, state: Vector) -> None:
        self._stepper.time, self.state[:] = time, state
        self.resume(math.nan)
        self._stepper.now[INTEGRAL] = 0.0

    def resume(self, voltage_before: float) -> None:
        self._check(self._library["resume"](*self._structs, voltage_before))

    def snapshot(self) -> Snapshot:
        circuit = self._stepper.now[: SOURCE_NOISE + 1].copy()
        return save(self._control, _SAVED) | save(self, {"time": "time", "state": "state"}) | {"noise.circuit": circuit}

    def restore(self, snapshot: Snapshot) -> None:
        restore(self._control, snapshot, _SAVED)
        self._stepper.time, self.state[:] = float(snapshot["time"]), snapshot["state"]
        self._stepper.now[: SOURCE_NOISE + 1] = snapshot["noise.circuit"]

    def _advance(self, until: float, pause: float, steps: int) -> float:
        return self._library["advance"](*self._structs, self._output, until, pause, steps)
