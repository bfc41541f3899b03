"""Watches the steps of one segment of an orbit: it ends the segment, and notes what lies on its way.

Without a sine a segment ends where it rises through the section of the next node, which is the plane at right angles to
the orbit there. The plane may cut other parts of the orbit too. So a crossing counts only if it is less than half as
far from the node as the segment has been, and after the time `earliest`, which tells a doubled orbit's cycles apart.
"""

from math import inf, isnan, nan

from slsim.native.formula import Vector, formula, routine
from slsim.native.library import entry_points
from slsim.native.struct import Struct
from slsim.solvers.circuit.system import System, source, source_current
from slsim.solvers.circuit.vectors import copy, distance, dot, row
from slsim.solvers.orbits.tape import Tape, follow, replay
from slsim.solvers.stepping.stepper import Stepper, dense_value, interpolate


class Section(Struct):
    node: Vector
    normal: Vector
    height: float = inf  # of the last state above the plane


class Course(Struct):
    """Times are the trajectory's. A segment begins with the defaults."""

    tape: Tape
    goal: Section
    home: Section  # that of the orbit's first node
    earliest: float = inf
    corner: float = inf  # the source is smooth up to here
    end: Vector
    end_time: float = nan
    too_early: float = 0.0  # the last crossing that was near enough, but did not count
    furthest: float = 0.0  # from the goal

    size: float = 0.0  # the greatest distance from the first node
    gap: float = inf  # the least at a crossing of its section, before the end
    gap_time: float = nan
    slowest: Vector  # the state in which |dx/dt|² is least
    least_speed: float = inf
    greatest_speed: float = 0.0
    fastest_time: float = 0.0

    # The source's current: its integral and its extremes, from parabolas through the ends of three steps.
    charge: float = 0.0
    lowest: float = inf
    highest: float = -inf
    last_current: float = nan
    last_slope: float = nan
    last_step: float = 0.0


@routine
def _crossing(system: System, stepper: Stepper, section: Section, out: Vector) -> float:
    """Give the time at which the last step rose through a section, or NaN, and put the state there into `out`."""
    length, normal, dense = system.length, section.normal, stepper.dense
    level, before = dot(normal, section.node, length), section.height
    section.height = dot(normal, stepper.state, length) - level
    if before >= 0 or section.height < 0:
        return nan
    change, second = dot(normal, row(dense, 1, length), length), dot(normal, row(dense, 2, length), length)
    third, fourth = dot(normal, row(dense, 3, length), length), dot(normal, row(dense, 4, length), length)
    share, width = 0.5, 0.5
    for _ in range(44):
        width /= 2
        share += width if dense_value((before, change, second, third, fourth), share) < 0 else -width
    interpolate(system, stepper, share, out)
    return stepper.start_time + share * stepper.last_step


@formula
def _note_current(system: System, stepper: Stepper, course: Course, span: float) -> None:
    """Add the first `span` of the last step."""
    voltage_rate, step = dot(system.gradient, stepper.rate, system.length), stepper.last_step
    current = source_current(system, source(system, stepper.time)[0], stepper.total_current, voltage_rate)
    first, mean_slope = course.last_current, (current - course.last_current) / step
    bend = (mean_slope - course.last_slope) / (step + course.last_step) if course.last_step > 0 else 0.0
    slope = mean_slope - bend * step
    course.charge += span * (first + span * (slope / 2 + span * bend / 3))
    turn = min(max(-slope / (2 * bend), 0.0), span) if bend != 0 else 0.0
    extreme = first + turn * (slope + turn * bend)
    course.lowest, course.highest = min(course.lowest, min(first, extreme)), max(course.highest, max(first, extreme))
    course.last_current, course.last_slope, course.last_step = current, mean_slope, step


def _observe(system: System, stepper: Stepper, course: Course, rtol: float, steps: int) -> float:
    """Gives 1, which stops the time loop, if the segment has reached its goal or its tangent vectors have failed."""
    length, time = system.length, _crossing(system, stepper, course.goal, course.end)
    course.furthest = max(course.furthest, distance(stepper.state, course.goal.node, length))
    if not isnan(time) and 2 * distance(course.end, course.goal.node, length) > course.furthest:
        time = nan
    has_ended = time >= course.earliest
    until = time if has_ended else stepper.time
    course.too_early = time if time < course.earliest else course.too_early
    time = _crossing(system, stepper, course.home, stepper.trial)
    gap = distance(stepper.trial, course.home.node, length) if time < until else inf
    if gap < course.gap:
        course.gap, course.gap_time = gap, time
    course.size = max(course.size, distance(stepper.state, course.home.node, length))
    speed = dot(stepper.rate, stepper.rate, length)
    if speed < course.least_speed:
        course.least_speed = speed
        copy(stepper.state, course.slowest, length)
    if speed > course.greatest_speed and not has_ended:
        course.greatest_speed, course.fastest_time = speed, until
    _note_current(system, stepper, course, until - stepper.start_time)
    if not follow(system, stepper, course.tape, until, has_ended or until >= course.corner):
        return 1.0
    course.end_time = until if has_ended else nan
    return 1.0 if has_ended else 0.0


orbit_library = entry_points("orbits", _observe, replay)
