"""The compiled time loop: it takes steps, samples the solution between them, and shows each step to the observers."""

from math import inf, isnan

from slsim.native.formula import NO, Vector, call, formula, shifted
from slsim.solvers.circuit.floor import keep_above_floor
from slsim.solvers.circuit.jumps import cross_jump
from slsim.solvers.circuit.system import System, device_voltage, keep_bias, right_hand_side, source, source_current
from slsim.solvers.circuit.vectors import copy, dot
from slsim.solvers.stepping.control import CompiledMethod, Control, restart, take_step
from slsim.solvers.stepping.integrator import (
    CONDUCTION,
    CURRENT,
    EXIT_BISECTIONS,
    GOING,
    LEFT_MODEL,
    SAMPLE_HEADER,
    SOURCE,
    VOLTAGE,
    Output,
    is_outside,
)
from slsim.solvers.stepping.step_limit import StepLimit, limited_step, restart_limit
from slsim.solvers.stepping.stepper import Stepper, interpolate
from slsim.solvers.stepping.switching import IMPLICIT, STABLE, MethodSwitch, restart_switch, review_method


@formula
def _sample(system: System, stepper: Stepper, time: float, weights: Vector, out: Vector) -> None:
    x = shifted(out, SAMPLE_HEADER)
    if time < stepper.time:
        interpolate(system, stepper, (time - stepper.start_time) / stepper.last_step, x)
        keep_above_floor(system, x, stepper.stages)
        keep_bias(system, time, x)
    else:
        copy(stepper.state, x, system.length)
    total = right_hand_side(system, time, x, stepper.trial_rate, stepper.jacobian, NO)
    out[SOURCE], out[VOLTAGE] = source(system, time)[0], device_voltage(system, x)
    voltage_rate = dot(system.gradient, stepper.trial_rate, system.length)
    out[CURRENT] = total if isnan(total) else source_current(system, out[SOURCE], total, voltage_rate)
    out[CONDUCTION] = dot(weights, system.currents, system.length)


@formula
def _exit_time(system: System, stepper: Stepper, output: Output) -> float:
    """Search the last step's polynomial from its start, since the state may leave its bounds and come back."""
    share, width, halvings = 0.0, 1 / 8, 0
    while share < 1 and halvings < EXIT_BISECTIONS:
        interpolate(system, stepper, share + width, stepper.trial)
        if is_outside(system, output, stepper.trial):
            width, halvings = width / 2, halvings + 1
        else:
            share += width
    return stepper.start_time + min(share + width, 1.0) * stepper.last_step if halvings else inf


def advance(
    system: System,
    control: Control,
    stepper: Stepper,
    switch: MethodSwitch,
    limit: StepLimit,
    accurate: CompiledMethod,
    stable: CompiledMethod,
    implicit: CompiledMethod,
    output: Output,
    until: float,
    pause: float,
    steps: int,
) -> float:
    """Go on to `until`. Return earlier after `steps` steps, once past `pause`, or when the last sample is taken."""
    while True:
        while output.taken < output.wanted and output.times[output.taken] <= min(stepper.time, output.exit_time):
            out = shifted(output.values, output.taken * (SAMPLE_HEADER + system.length))
            _sample(system, stepper, output.times[output.taken], output.weights, out)
            if isnan(out[CURRENT]):
                return LEFT_MODEL
            output.taken += 1
        if stepper.time >= min(until, pause, output.exit_time) or steps == 0 or 0 < output.wanted == output.taken:
            return GOING
        method = implicit if switch.method == IMPLICIT else stable if switch.method == STABLE else accurate
        outcome = take_step(system, control, method, stepper, until)
        if outcome != GOING:
            return outcome
        steps -= 1
        if output.is_bounded:
            output.exit_time = _exit_time(system, stepper, output)
        review_method(system, switch, stepper, control.step)
        if limit.active and switch.method == IMPLICIT and stepper.linearised:
            control.step = limited_step(system, limit, stepper, control.step, switch.implicit_steps)
        for index in range(output.observers):
            entry, memory = int(output.addresses[2 * index]), int(output.addresses[2 * index + 1])
            if call(entry, (system, stepper, memory, control.rtol, control.steps)):
                steps = 0


def resume(
    system: System, control: Control, stepper: Stepper, switch: MethodSwitch, limit: StepLimit, voltage_before: float
) -> float:
    """Prepare the first step from a new state, or under a new source."""
    cross_jump(system, source(system, stepper.time)[0], voltage_before, stepper.state)
    outcome = restart(system, control, stepper)
    restart_switch(switch)
    restart_limit(limit, control.step)
    return outcome


def evaluate(system: System, time: float, x: Vector, out: Vector, jacobian: Vector, with_jacobian: int) -> float:
    """Evaluate the right-hand side, so that other integrators can be compared with ours."""
    return right_hand_side(system, time, x, out, jacobian, with_jacobian)
