"""The linearly implicit Rosenbrock method RODAS: order 4 and L-stable, with an error estimate and dense output.

Hairer and Wanner, Solving Ordinary Differential Equations II (Springer, 1996), sections IV.7 and VI.4.
"""

from math import isnan

from slsim.native.formula import NO, formula
from slsim.solvers.circuit.system import System, keep_bias, right_hand_side
from slsim.solvers.circuit.vectors import add_multiple, combine, copy, row
from slsim.solvers.stepping.stage_matrix import factorise, solve
from slsim.solvers.stepping.stepper import Method, Stepper, begin_dense, linearise

_GAMMA = 0.25
_A2 = (1.544,)
_A3 = (0.9466785280815826, 0.2557011698983284)
_A4 = (3.314825187068521, 2.896124015972201, 0.9986419139977817)
_A5 = (1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950)
_A6 = (*_A5, 1.0)
_C2 = (-5.6688,)
_C3 = (-2.430093356833875, -0.2063599157091915)
_C4 = (-0.1073529058151375, -9.594562251023355, -20.47028614809616)
_C5 = (7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160)
_C6 = (8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054)
_DENSE2 = (10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568823, 1.025137723295662)
_DENSE3 = (-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386, -6.594389125716872)

Weights = tuple[float, ...]


@formula
def _stage(system: System, stepper: Stepper, step: float, share: float, forcing: float, a: Weights, c: Weights) -> bool:
    length = system.length
    out = row(stepper.stages, len(a), length)
    combine(stepper.state, 1.0, a, stepper.stages, stepper.trial, length)
    if isnan(right_hand_side(system, stepper.time + share * step, stepper.trial, out, stepper.jacobian, NO)):
        return False
    combine(out, 1 / step, c, stepper.stages, out, length)
    solve(system, stepper, forcing * step * stepper.current_rate, out)
    return True


def _attempt(system: System, stepper: Stepper, step: float, end: float) -> float:
    length, stages = system.length, stepper.stages
    if not stepper.linearised and isnan(linearise(system, stepper, stepper.time, stepper.state, stages)):
        return 0.0
    stepper.linearised = True
    factorise(system, stepper, 1 / (_GAMMA * step))
    copy(stepper.rate, stages, length)
    solve(system, stepper, _GAMMA * step * stepper.current_rate, stages)
    if not (
        _stage(system, stepper, step, 0.386, -0.1043, _A2, _C2)
        and _stage(system, stepper, step, 0.21, 0.1035, _A3, _C3)
        and _stage(system, stepper, step, 0.63, -0.0362, _A4, _C4)
        and _stage(system, stepper, step, 1.0, 0.0, _A5, _C5)
        and _stage(system, stepper, step, 1.0, 0.0, _A6, _C6)
    ):
        return 0.0
    copy(row(stages, 5, length), stepper.error, length)
    add_multiple(stepper.trial, 1.0, stepper.error, stepper.trial, length)
    keep_bias(system, stepper.time + step, stepper.trial)
    return 1.0


def _complete(system: System, stepper: Stepper, step: float, end: float) -> float:
    """The rate at the end comes with the Jacobian, which the next step needs."""
    stepper.trial_current = linearise(system, stepper, end, stepper.trial, stepper.trial_rate)
    stepper.linearised = not isnan(stepper.trial_current)
    if not stepper.linearised:
        return 0.0
    length = system.length
    begin_dense(stepper, length)
    combine(system.zeros, 1.0, _DENSE2, stepper.stages, row(stepper.dense, 2, length), length)
    combine(system.zeros, 1.0, _DENSE3, stepper.stages, row(stepper.dense, 3, length), length)
    copy(system.zeros, row(stepper.dense, 4, length), length)
    return 1.0


RODAS = Method("rodas", _attempt, _complete, error_order=4)
