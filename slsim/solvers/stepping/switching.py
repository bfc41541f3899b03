"""Chooses between the explicit and the implicit method, by how stiff the problem is at the moment.

Stiffness is the length of a step times the fastest rate of the system. The implicit method is tried when stability
holds the explicit one back, and is kept while its steps are long enough to pay for their higher cost.
"""

from slsim.native.formula import YES, formula
from slsim.native.struct import Struct
from slsim.solvers.circuit.system import System, fastest_rate, right_hand_side
from slsim.solvers.stepping.stepper import Stepper

REVIEW_STEPS = 8
"""The choice of method is reviewed after this many steps."""

EXPLICIT_LIMIT = 2.8
"""The stiffness near which stability, and not accuracy, limits the explicit method's steps."""

IMPLICIT_COST = 3.5
"""The cost of an implicit step in explicit ones, allowing for the larger error that its lower order leaves."""

MOST_PATIENCE = 64
"""Each vain trial of the implicit method doubles the number of reviews before the next, up to this many."""


class Switch(Struct):
    """Which method is in use, and how the steps have gone since the last review."""

    stiff: bool = True
    steps: int = 0
    span: float = 0.0
    patience: int = 1  # reviews between trials of the implicit method
    stiff_reviews: int = 0  # that the implicit method has passed in a row
    implicit_steps: int = 0


@formula
def restart_switch(switch: Switch) -> None:
    switch.steps, switch.span, switch.patience, switch.stiff_reviews = 0, 0.0, 1, 0


@formula
def review_method(system: System, switch: Switch, stepper: Stepper, next_step: float) -> None:
    """Count the last step, and change the method if a review is due and calls for it."""
    switch.implicit_steps += switch.stiff
    switch.steps += 1
    switch.span += stepper.last_step
    if switch.steps < REVIEW_STEPS * (1 if switch.stiff else switch.patience):
        return
    if not stepper.linearised:
        right_hand_side(system, stepper.time, stepper.state, stepper.trial_rate, stepper.jacobian, YES)
    step = max(switch.span / switch.steps, next_step if switch.stiff else 0.0)
    stiffness = step * fastest_rate(system, stepper.jacobian)
    switch.steps, switch.span = 0, 0.0
    if not switch.stiff:
        switch.stiff, switch.stiff_reviews = stiffness > EXPLICIT_LIMIT, 0
    elif stiffness < EXPLICIT_LIMIT * IMPLICIT_COST:
        switch.stiff = False
        switch.patience = 2 if switch.stiff_reviews else min(2 * switch.patience, MOST_PATIENCE)
    else:
        switch.stiff_reviews += 1
