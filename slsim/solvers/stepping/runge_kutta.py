"""Explicit Runge–Kutta methods of order 5, with an error estimate and dense output of order 4.

Each has six stages, and a seventh at the new state that is also the first of the next step.
"""

from math import isnan
from typing import NamedTuple

from slsim.native.formula import NO, formula
from slsim.solvers.circuit.system import System, keep_bias, right_hand_side
from slsim.solvers.circuit.vectors import add_multiple, combine, copy, row
from slsim.solvers.stepping.stepper import Method, Stepper, begin_dense

Weights = tuple[float, ...]


class Tableau(NamedTuple):
    """The weights of the earlier stages in stages 2 to 6, in the solution, in its error and in its dense output."""

    stages: tuple[Weights, ...]
    solution: Weights
    error: Weights
    dense: Weights


DORMAND_PRINCE_TABLEAU = Tableau(
    stages=(
        (1 / 5,),
        (3 / 40, 9 / 40),
        (44 / 45, -56 / 15, 32 / 9),
        (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
        (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    ),
    solution=(35 / 384, 0.0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
    error=(71 / 57600, 0.0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40),
    dense=(
        -12715105075 / 11282082432,
        0.0,
        87487479700 / 32700410799,
        -10690763975 / 1880347072,
        701980252875 / 199316789632,
        -1453857185 / 822651844,
        69997945 / 29380423,
    ),
)
"""Dormand and Prince, J. Comput. Appl. Math. 6, 19 (1980); dense output by Shampine, Math. Comput. 46, 135 (1986).
It is stable for a decay rate up to 3.3 over the step."""

STABILISED_TABLEAU = Tableau(
    stages=(
        (2 / 9,),
        (1 / 12, 1 / 4),
        (1449 / 8192, -2187 / 8192, 2673 / 4096),
        (391 / 2736, -27 / 304, 387 / 836, -32 / 1881),
        (-455 / 828, 135 / 92, 657 / 253, 896 / 99, -266 / 23),
    ),
    solution=(7 / 90, 0.0, 54 / 55, 8192 / 3465, -38 / 15, 23 / 210),
    error=(19 / 540, 0.0, -171 / 440, -9728 / 10395, 19 / 15, -23 / 840, 1 / 20),
    dense=(-4 / 3, 0.0, 54 / 11, -1024 / 231, 0.0, -23 / 14, 5 / 2),
)
"""A member of the same family, with the nodes 2/9, 1/3, 9/16, 1/2 and 1. They give its stability polynomial the last
term z⁶/1280, which makes it stable up to 5.6. Its error is about four times as large. It pays where one fast barrier,
such as the emitter's, limits the steps. Its error estimate vanishes at 7.1, so a step near that may pass unnoticed."""


@formula
def _stage(system: System, stepper: Stepper, step: float, share: float, weights: Weights) -> bool:
    combine(stepper.state, step, weights, stepper.stages, stepper.trial, system.length)
    out = row(stepper.stages, len(weights), system.length)
    return not isnan(right_hand_side(system, stepper.time + share * step, stepper.trial, out, stepper.jacobian, NO))


def _method(name: str, tableau: Tableau, damping: float, stiffness_limit: float) -> Method:
    """Build the two functions of a method, with its weights as constants."""
    (a2, a3, a4, a5, a6), solution, error, dense = tableau
    c2, c3, c4, c5 = (sum(weights) for weights in tableau.stages[:4])

    def attempt(system: System, stepper: Stepper, step: float, end: float) -> float:
        length, stages, trial = system.length, stepper.stages, stepper.trial
        copy(stepper.rate, stages, length)
        if not (
            _stage(system, stepper, step, c2, a2)
            and _stage(system, stepper, step, c3, a3)
            and _stage(system, stepper, step, c4, a4)
            and _stage(system, stepper, step, c5, a5)
            and _stage(system, stepper, step, 1.0, a6)
        ):
            return 0.0
        combine(stepper.state, step, solution, stages, trial, length)
        keep_bias(system, end, trial)
        stepper.trial_current = right_hand_side(system, end, trial, stepper.trial_rate, stepper.jacobian, NO)
        copy(stepper.trial_rate, row(stages, 6, length), length)
        combine(system.zeros, step, error, stages, stepper.error, length)
        return not isnan(stepper.trial_current)

    def complete(system: System, stepper: Stepper, step: float, end: float) -> float:
        length, stepper.linearised = system.length, False
        begin_dense(stepper, length)
        change = row(stepper.dense, 1, length)
        second, third = row(stepper.dense, 2, length), row(stepper.dense, 3, length)
        add_multiple(system.zeros, -1.0, change, second, length)
        add_multiple(second, step, stepper.rate, second, length)
        add_multiple(change, -1.0, second, third, length)
        add_multiple(third, -step, stepper.trial_rate, third, length)
        combine(system.zeros, step, dense, stepper.stages, row(stepper.dense, 4, length), length)
        return 1.0

    return Method(name, attempt, complete, error_order=5, damping=damping, stiffness_limit=stiffness_limit)


# Without damping, the steps would oscillate at the limit of stability.
DORMAND_PRINCE = _method("dormand-prince", DORMAND_PRINCE_TABLEAU, damping=0.04, stiffness_limit=3.1)
STABILISED = _method("stabilised-runge-kutta", STABILISED_TABLEAU, damping=0.08, stiffness_limit=5.0)
