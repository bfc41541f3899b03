"""Chooses the method of stepping, by how stiff the problem is at the moment.

Stiffness is the length of a step times the fastest rate of the system. There are three methods: an accurate explicit
one, a more stable explicit one and an implicit one. When stability limits one of them, the next takes over. The
implicit method is kept only while its steps are long enough to pay for their higher cost.
"""

from slsim.native.formula import YES, formula
from slsim.native.struct import Struct
from slsim.solvers.circuit.system import System, fastest_rate, right_hand_side
from slsim.solvers.stepping.stepper import Stepper

ACCURATE, STABLE, IMPLICIT = range(3)

REVIEW_STEPS = 8
"""The choice of method is reviewed after this many steps."""

IMPLICIT_COST = 3.0
"""The cost of an implicit step in explicit ones, allowing for the larger error that its lower order leaves."""

MOST_PATIENCE = 64
"""Each vain trial of the implicit method doubles the number of reviews before the next, up to this many."""


class MethodSwitch(Struct):
    """Which method is in use, and how the steps have gone since the last review."""

    accurate_limit: float  # the `stiffness_limit` of each explicit method
    stable_limit: float
    method: int = IMPLICIT
    steps: int = 0
    span: float = 0.0
    patience: int = 1  # reviews between trials of the implicit method
    stiff_reviews: int = 0  # that the implicit method has passed in a row
    implicit_steps: int = 0


@formula
def restart_switch(switch: MethodSwitch) -> None:
    switch.steps, switch.span, switch.patience, switch.stiff_reviews = 0, 0.0, 1, 0


@formula
def review_method(system: System, switch: MethodSwitch, stepper: Stepper, next_step: float) -> None:
    """Count the last step, and change the method if a review is due and calls for it."""
    is_implicit = switch.method == IMPLICIT
    switch.implicit_steps += is_implicit
    switch.steps += 1
    switch.span += stepper.last_step
    if switch.steps < REVIEW_STEPS * (1 if is_implicit else switch.patience):
        return
    if not stepper.linearised:
        right_hand_side(system, stepper.time, stepper.state, stepper.trial_rate, stepper.jacobian, YES)
    step = max(switch.span / switch.steps, next_step if is_implicit else 0.0)
    stiffness = step * fastest_rate(system, stepper.jacobian)
    switch.steps, switch.span = 0, 0.0
    if stiffness > switch.stable_limit * (IMPLICIT_COST if is_implicit else 1.0):
        switch.method, switch.stiff_reviews = IMPLICIT, switch.stiff_reviews + 1 if is_implicit else 0
        return
    switch.method = STABLE if stiffness > switch.accurate_limit else ACCURATE
    if is_implicit:
        switch.patience = 2 if switch.stiff_reviews else min(2 * switch.patience, MOST_PATIENCE)
