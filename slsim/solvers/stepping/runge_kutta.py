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
        (5 / 21,),
        (5 / 56, 15 / 56),
        (5257 / 6400, -19551 / 6400, 9947 / 3200),
        (122057 / 68600, -9789 / 1400, 4589 / 725, -1872 / 9947),
        (49516 / 29575, -2058 / 325, 106281 / 18850, 1200 / 2639, -147 / 338),
    ),
    solution=(1523 / 13650, 0.0, 20237 / 39150, 5632 / 9135, -343 / 1170, 13 / 270),
    error=(-4 / 14625, 0.0, 343 / 293625, -512 / 19575, 343 / 8775, -247 / 8100, 1 / 60),
    dense=(-5696 / 6825, 0.0, 1519 / 675, -2432 / 315, 2891 / 585, -221 / 135, 3.0),
)
"""A member of the same family, with the nodes 5/21, 5/14, 7/8, 13/14 and 1. The second and third give its stability
polynomial the last term z⁶/1280, which makes it stable up to 5.6. They also keep the zeros of its error estimate out of
the left half-plane, so that it sees the error of every decaying mode. Its error is about five times as large. It pays
where one fast barrier, such as the emitter's, limits the steps."""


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
