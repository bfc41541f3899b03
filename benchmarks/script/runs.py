"""The script's transient and sweep. Voltages are in V, fields in kV/cm and currents in A/cm²."""

import numpy as np
import scipy.integrate

from benchmarks.script.drift_diffusion import DriftDiffusion
from benchmarks.script.local_field import LocalField
from benchmarks.script.microscopic import Microscopic
from benchmarks.script.sample import A_CM2, KV_CM, Array

METHODS = ("LSODA", "RK45", "RK23", "DOP853", "BDF", "Radau")
EXPLICIT = ("RK45", "RK23", "DOP853")
Model = DriftDiffusion | LocalField | Microscopic


def _options(model: Model, method: str, rtol: float) -> dict[str, object]:
    jacobian = {} if method in EXPLICIT else {"jac": model.jacobian}
    return {"rtol": rtol, "atol": rtol * model.sample.field_scale, **jacobian}


def transient(model: Model, voltage: float, times: Array, method: str, rtol: float) -> Array:
    """Give the fields [time, barrier], starting from a uniform field."""
    start = model.shifted(np.zeros(model.sample.wells + 1), 1e3 * voltage)
    solution = scipy.integrate.solve_ivp(
        model.rates, (0, times[-1]), start, method, t_eval=times, **_options(model, method, rtol)
    )
    if not solution.success:
        raise ArithmeticError(solution.message)
    return KV_CM * solution.y.T


def sweep(model: DriftDiffusion, voltages: Array, method: str, rtol: float) -> tuple[Array, Array]:
    """Give the stationary currents and fields, each point starting from the one before."""
    field, fields = np.zeros(model.sample.wells + 1), []
    for index, voltage in enumerate(voltages):
        if index == 0 or voltage != voltages[index - 1]:  # where a sweep turns back, it is at rest already
            field = _relax(model, model.shifted(field, 1e3 * voltage), method, rtol)
        fields.append(field)
    currents = np.array([model.shares @ model.currents(field) for field in fields])
    return A_CM2 * model.sample.permittivity * currents, KV_CM * np.array(fields)


def _relax(model: DriftDiffusion, field: Array, method: str, rtol: float) -> Array:
    """Step only until a stationary state is as near as slsim demands, and leave the rest to Newton's method."""
    scale = model.sample.field_scale
    reach = 1e-3 * scale + 3 * rtol * (np.abs(field).max() + scale)
    solver = getattr(scipy.integrate, method)(model.rates, 0.0, field, 1e9, **_options(model, method, rtol))
    steps = 0
    while solver.status == "running":
        goal = steps + max(4, steps // 4)
        while steps < goal and solver.status == "running":
            solver.step()
            steps += 1
        if (rest := _stationary(model, solver.y, reach)) is not None:
            return rest
    raise ArithmeticError("a point of the sweep did not settle")


def _stationary(model: DriftDiffusion, start: Array, reach: float) -> Array | None:
    field = start
    for _ in range(8):
        # The added term removes the zero eigenvalue of the bias condition, and keeps the voltage.
        change = np.linalg.solve(model.jacobian(0.0, field) + model.shares, model.rates(0.0, field))
        field = field - change
        if not np.abs(field - start).max() <= reach:
            return None
        if np.abs(change).max() < 1e-3 * model.sample.field_scale:  # the error that is left is about its square
            return field
    return None
