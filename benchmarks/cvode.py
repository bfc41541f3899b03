"""SUNDIALS CVODE on slsim's own compiled right-hand side and Jacobian, driven in two ways.

Through scikit-sundae, each evaluation passes through one Python call, of a compiled function. The library that
scikit-sundae ships can also be called as a C program would call it, with no Python in the time loop.
"""

import ctypes
from collections.abc import Callable
from contextlib import ExitStack
from ctypes import byref, c_double, c_int, c_int64, c_long, c_void_p
from functools import partial

import numba
import numpy as np
from numba import types
from sksundae import _cy_cvode
from sksundae.cvode import CVODE

from benchmarks.precision import Method
from benchmarks.script.sample import Array
from slsim import Config
from slsim.models.model import build_model
from slsim.models.setup import set_up
from slsim.physics import units
from slsim.solvers.circuit.system import new_system
from slsim.solvers.circuit.vectors import workspace
from slsim.solvers.stepping.trajectory import time_loop_library

ADAMS, BDF, NORMAL = 1, 2, 1
MAX_STEPS = 10**6

# Symbols are also looked up in the libraries that this extension module links to.
_sundials = ctypes.CDLL(_cy_cvode.__file__)
_data_of = ctypes.CFUNCTYPE(ctypes.POINTER(c_double), c_void_p)
_vector_data, _band_data, _dense_data = (
    _data_of((name, _sundials)) for name in ("N_VGetArrayPointer", "SUNBandMatrix_Data", "SUNDenseMatrix_Data")
)
_advance = ctypes.CFUNCTYPE(c_int, c_int64, c_double, c_int64, c_int64, c_int)(("CVode", _sundials))


class Cvode:
    """A transient at a constant voltage. Each run gives the fields [time, barrier] in kV/cm."""

    def __init__(self, config: Config, times: Array) -> None:
        self._model, self._times = build_model(set_up(config)), times
        self._system = new_system(self._model.equations)
        size = self._system.size
        self._buffers = workspace(size), workspace(size), workspace(size, 3)
        self._start = np.full(size, config.transient.voltage_V * units.VOLT / self._system.gradient_sum)
        self._compile()

    def wrapped_methods(self) -> dict[str, Method]:
        choices = [(method, solver) for solver in ("band", "dense") for method in ("Adams", "BDF")]
        return {", ".join(choice): partial(partial, self._wrapped, *choice) for choice in choices}

    def direct_methods(self) -> dict[str, Method]:
        choices = [("Adams", "fixed point"), *((m, solver) for solver in ("band", "dense") for m in ("Adams", "BDF"))]
        return {", ".join(choice): partial(partial, self._direct, *choice) for choice in choices}

    def _compile(self) -> None:
        """Compile the callbacks. Only the dense Jacobian has the bias condition's rank-one term."""
        signature = ctypes.CFUNCTYPE(c_double, c_int64, c_double, c_int64, c_int64, c_int64, c_int64)
        kernel, system, size = (
            signature(time_loop_library().addresses["evaluate"]),
            self._system.address,
            self._system.size,
        )
        x, rate, slopes = (buffer.ctypes.data for buffer in self._buffers)
        shares = self._system.gradient[:size] / self._system.gradient_sum

        @numba.njit(inline="always")
        def evaluate(time, y, derive):
            padded = numba.carray(_pointer(x), size, np.float64)  # the kernel reads whole SIMD registers
            for index in range(size):
                padded[index] = y[index]
            return kernel(system, time, x, rate, slopes, derive)

        @numba.njit
        def rates(time, y, out):
            total, found = evaluate(time, y, 0), numba.carray(_pointer(rate), size, np.float64)
            for index in range(size):
                out[index] = found[index] if total == total else np.nan

        @numba.njit
        def band(time, y, _, matrix):
            evaluate(time, y, 1)
            found = numba.carray(_pointer(slopes), (size, 3), np.float64)
            for row in range(size):
                for column in range(max(row - 1, 0), min(row + 2, size)):
                    matrix[row, column] = -found[row, column - row + 1]

        @numba.njit
        def dense(time, y, rate, matrix):
            matrix[:] = 0.0
            band(time, y, rate, matrix)
            for column in range(size):
                total = 0.0
                for row in range(max(column - 1, 0), min(column + 2, size)):
                    total += shares[row] * matrix[row, column]
                for row in range(size):
                    matrix[row, column] -= total

        @numba.cfunc(types.intc(types.float64, *[types.voidptr] * 3))
        def c_rates(time, y, out, _):
            values = numba.carray(_vector_data(out), size)
            rates(time, numba.carray(_vector_data(y), size), values)
            return np.isnan(values[0])  # 1 asks for a shorter step

        jacobian_function = numba.cfunc(types.intc(types.float64, *[types.voidptr] * 7))

        @jacobian_function
        def c_band(time, y, rate, matrix, _a, _b, _c, _d):
            # Each column holds four entries, of which the third is on the diagonal.
            stored, values = numba.carray(_band_data(matrix), 4 * size), numba.carray(_vector_data(y), size)
            band(time, values, values, np.lib.stride_tricks.as_strided(stored[2:], (size, size), (8, 24)))
            return 0

        @jacobian_function
        def c_dense(time, y, rate, matrix, _a, _b, _c, _d):
            values = numba.carray(_vector_data(y), size)
            dense(time, values, values, numba.farray(_dense_data(matrix), (size, size)))
            return 0

        self._rates, self._jacobians = rates, {"band": band, "dense": dense}
        self._c_rates, self._c_jacobians = c_rates, {"band": c_band, "dense": c_dense}
        for solver in self._jacobians:  # compiles what is left, outside the timing
            self._wrapped("BDF", solver, 1e-3, samples=3)
        self._direct("BDF", "band", 1e-3, samples=3)

    def _wrapped(self, method: str, solver: str, rtol: float, samples: int | None = None) -> Array:
        options = {"linsolver": solver, "jacfn": self._jacobians[solver], "max_num_steps": MAX_STEPS}
        options |= {"lband": 1, "uband": 1} if solver == "band" else {}
        integrator = CVODE(self._rates, method=method, rtol=rtol, atol=rtol * self._system.scale, **options)
        solution = integrator.solve(self._times[:samples], self._start)
        if not solution.success:
            raise ArithmeticError(solution.message)
        return solution.y / units.KV_PER_CM

    def _direct(self, method: str, solver: str, rtol: float, samples: int | None = None) -> Array:
        size, state, context, times = self._system.size, self._start.copy(), c_void_p(), self._times[:samples]
        with ExitStack() as cleanup:

            def create(name: str, *arguments: object, free: Callable[[c_void_p], object]) -> c_void_p:
                getattr(_sundials, name).restype = c_void_p
                made = c_void_p(getattr(_sundials, name)(*arguments, context))
                cleanup.callback(free, made)
                return made

            _call("SUNContext_Create", 0, byref(context))
            cleanup.callback(_sundials.SUNContext_Free, byref(context))
            y = create("N_VMake_Serial", c_int64(size), c_void_p(state.ctypes.data), free=_sundials.N_VDestroy)
            kind = ADAMS if method == "Adams" else BDF
            memory = create("CVodeCreate", kind, free=lambda made: _sundials.CVodeFree(byref(made)))
            _call("CVodeInit", memory, c_void_p(self._c_rates.address), c_double(0), y)
            _call("CVodeSStolerances", memory, c_double(rtol), c_double(rtol * self._system.scale))
            _call("CVodeSetMaxNumSteps", memory, c_long(MAX_STEPS))
            if solver == "fixed point":
                iteration = create("SUNNonlinSol_FixedPoint", y, 0, free=_sundials.SUNNonlinSolFree)
                _call("CVodeSetNonlinearSolver", memory, iteration)
            else:
                shape = map(c_int64, (size, 1, 1) if solver == "band" else (size, size))
                matrix = create(f"SUN{solver.title()}Matrix", *shape, free=_sundials.SUNMatDestroy)
                linear = create(f"SUNLinSol_{solver.title()}", y, matrix, free=_sundials.SUNLinSolFree)
                _call("CVodeSetLinearSolver", memory, linear, matrix)
                _call("CVodeSetJacFn", memory, c_void_p(self._c_jacobians[solver].address))
            return _sampled(memory.value, y.value, state, times) / units.KV_PER_CM


def _call(name: str, *arguments: object) -> None:
    if flag := getattr(_sundials, name)(*arguments):
        raise RuntimeError(f"{name} returned {flag}")


@numba.extending.intrinsic
def _pointer(typing_context, address):
    def lower(context, builder, signature, arguments):
        return builder.inttoptr(arguments[0], context.get_value_type(types.voidptr))

    return types.voidptr(types.int64), lower


@numba.njit
def _sampled(memory: int, vector: int, state: Array, times: Array) -> Array:
    """Run CVODE from sample to sample. `state` is the memory of its `vector`."""
    states, reached = np.empty((times.size, state.size)), np.zeros(1)
    for sample in range(times.size):
        if sample > 0 and _advance(memory, times[sample], vector, np.int64(reached.ctypes.data), NORMAL) < 0:
            raise ArithmeticError("CVODE failed")
        for index in range(state.size):
            states[sample, index] = state[index]
    return states
