"""The explicit Runge–Kutta method of Dormand and Prince: order 5, with an error estimate and dense output.

Dormand and Prince, J. Comput. Appl. Math. 6, 19 (1980); dense output by Shampine, Math. Comput. 46, 135 (1986).
"""

from math import isnan

from slsim.native.formula import NO, Vector, formula
from slsim.solvers.circuit.system import System, keep_bias, right_hand_side
from slsim.solvers.circuit.vectors import add_multiple, combine, copy, row
from slsim.solvers.stepping.stepper import Method, Stepper, begin_dense

_A2 = (1 / 5,)
_A3 = (3 / 40, 9 / 40)
_A4 = (44 / 45, -56 / 15, 32 / 9)
_A5 = (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729)
_A6 = (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656)
_SOLUTION = (35 / 384, 0.0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84)
_ERROR = (71 / 57600, 0.0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40)
_DENSE = (
    -12715105075 / 11282082432,
    0.0,
    87487479700 / 32700410799,
    -10690763975 / 1880347072,
    701980252875 / 199316789632,
    -1453857185 / 822651844,
    69997945 / 29380423,
)


@formula
def _stage(system: System, stepper: Stepper, step: float, share: float, weights: tuple[float, ...]) -> bool:
    combine(stepper.state, step, weights, stepper.stages, stepper.trial, system.length)
    out = row(stepper.stages, len(weights), system.length)
    return not isnan(right_hand_side(system, stepper.time + share * step, stepper.trial, out, stepper.jacobian, NO))


def _attempt(system: System, stepper: Stepper, step: float, end: float) -> float:
    length, stages = system.length, stepper.stages
    copy(stepper.rate, stages, length)
    if not (
        _stage(system, stepper, step, 1 / 5, _A2)
        and _stage(system, stepper, step, 3 / 10, _A3)
        and _stage(system, stepper, step, 4 / 5, _A4)
        and _stage(system, stepper, step, 8 / 9, _A5)
        and _stage(system, stepper, step, 1.0, _A6)
    ):
        return 0.0
    combine(stepper.state, step, _SOLUTION, stages, stepper.trial, length)
    keep_bias(system, stepper.time + step, stepper.trial)
    stepper.trial_current = right_hand_side(
        system, stepper.time + step, stepper.trial, stepper.trial_rate, stepper.jacobian, NO
    )
    copy(stepper.trial_rate, row(stages, 6, length), length)
    combine(system.zeros, step, _ERROR, stages, stepper.error, length)
    return not isnan(stepper.trial_current)


def _complete(system: System, stepper: Stepper, step: float, end: float) -> float:
    length, stepper.linearised = system.length, False
    begin_dense(stepper, length)
    change: Vector = row(stepper.dense, 1, length)
    second, third = row(stepper.dense, 2, length), row(stepper.dense, 3, length)
    combine(system.zeros, -1.0, (1.0,), change, second, length)
    add_multiple(second, step, stepper.rate, second, length)
    add_multiple(change, -1.0, second, third, length)
    add_multiple(third, -step, stepper.trial_rate, third, length)
    combine(system.zeros, step, _DENSE, stepper.stages, row(stepper.dense, 4, length), length)
    return 1.0


# Without damping, the steps would oscillate at the limit of stability.
DORMAND_PRINCE = Method(_attempt, _complete, error_order=5, damping=0.04)
