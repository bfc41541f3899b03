"""Chooses the method of stepping, by how stiff the problem is at the moment.

Stiffness is the length of a step times the fastest rate of the system. When stability limits an explicit method, the
implicit one is tried. It is kept while its steps are long enough to pay for their higher cost. Otherwise the run goes
on with one of two explicit methods: the more stable one if the problem is stiff, and else the more accurate one.
"""

from slsim.native.formula import YES, formula
from slsim.native.struct import Struct
from slsim.solvers.circuit.system import System, fastest_rate, right_hand_side
from slsim.solvers.stepping.stepper import Stepper

ACCURATE, STABLE, IMPLICIT = range(3)

REVIEW_STEPS, MOST_ROUNDS = 8, 4
"""A round has REVIEW_STEPS steps. The implicit method is reviewed after each round, and an explicit method after at
most MOST_ROUNDS rounds."""

IMPLICIT_COST = 3.0
"""The cost of an implicit step in explicit ones, allowing for the larger error that its lower order leaves."""

MOST_PATIENCE = 128
"""Each vain trial of the implicit method doubles the number of stiff rounds before the next trial, up to
MOST_PATIENCE."""


class MethodSwitch(Struct):
    """Which method is in use, and how the steps have gone since the last review."""

    accurate_limit: float  # the `stiffness_limit` of each explicit method
    stable_limit: float
    method: int = IMPLICIT
    steps: int = 0
    span: float = 0.0
    patience: int = 1  # stiff rounds between trials of the implicit method
    stiff_rounds: int = 0  # since the implicit method was last taken up or given up
    implicit_steps: int = 0


@formula
def restart_switch(switch: MethodSwitch) -> None:
    switch.steps, switch.span, switch.patience, switch.stiff_rounds = 0, 0.0, 1, 0


@formula
def review_method(system: System, switch: MethodSwitch, stepper: Stepper, next_step: float) -> None:
    """Count the last step, and change the method if a review is due and calls for it."""
    is_implicit = switch.method == IMPLICIT
    switch.implicit_steps += is_implicit
    switch.steps += 1
    switch.span += stepper.last_step
    rounds = 1 if is_implicit else min(switch.patience, MOST_ROUNDS)
    if switch.steps < REVIEW_STEPS * rounds:
        return
    if not stepper.linearised:
        right_hand_side(system, stepper.time, stepper.state, stepper.trial_rate, stepper.jacobian, YES)
    step = max(switch.span / switch.steps, next_step if is_implicit else 0.0)
    stiffness = step * fastest_rate(system, stepper.jacobian)
    switch.steps, switch.span = 0, 0.0
    is_stiff = stiffness > switch.accurate_limit
    if is_implicit:
        # A device that comes to rest grows ever stiffer, so the first trials have only the accurate method to beat.
        if stiffness > IMPLICIT_COST * (switch.stable_limit if switch.patience > 2 else switch.accurate_limit):
            switch.stiff_rounds += 1
            return
        switch.patience = 2 if switch.stiff_rounds else min(2 * switch.patience, MOST_PATIENCE)
        switch.stiff_rounds = 0
    elif is_stiff:
        switch.stiff_rounds += rounds
        if switch.stiff_rounds >= switch.patience:
            switch.method, switch.stiff_rounds = IMPLICIT, 0
            return
    switch.method = STABLE if is_stiff else ACCURATE
