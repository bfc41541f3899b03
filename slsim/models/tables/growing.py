"""Tables of the fluxes between neutral wells that grow as a run visits their fields.

An interval is halved until a polynomial fits. That depends on the interval alone, so no value depends on the order of
the visits. The cells are those of `polynomials`, whose `look_up` calls the compiled `find` for one that it lacks.
"""

from collections.abc import Callable, Sequence
from math import floor, inf, isnan

import numpy as np

from slsim.models.tables.polynomials import (
    CELL_HEADER,
    CELL_LENGTH,
    CONTACT_FLOOR,
    DEGREE,
    NODES,
    TO_CHEBYSHEV,
    TO_POWERS,
)
from slsim.native.formula import NO, Real, Vector, formula, lane_sum, lanes, load, routine, shifted
from slsim.physics.device import Device, well_at
from slsim.physics.fluxes import compiled_fluxes
from slsim.physics.form import Form
from slsim.physics.junctions import BETWEEN_WELLS, Fields, junction_at
from slsim.physics.uniform import UniformBarrier, field_bound

CELLS_PER_TABLE, SPARE_CELLS = 600, 20_000
"""The room in a pack. When it is full, its tables start anew."""

WIDEST = 0.8
"""An interval of fields wider than WIDEST × (its distance from a resonance + 2γ/el) hardly ever fits, and is halved
untried."""

NARROWEST = 1e-9
"""An interval whose drop over a period spans less than NARROWEST × the barrier's height is kept as it is: it holds a
corner, or the model's limit."""

_SHORTCUTS, _PER_LINEWIDTH = 256, 4
"""The fields are divided into bins of width γ/(el × _PER_LINEWIDTH). A table remembers the cell that it last found in
each bin, under the bin's number modulo _SHORTCUTS."""

# After the pack's entries comes its ledger: an empty cell, then where its cells begin, end and must end.
_FIRST, _USED, _CAPACITY = range(CELL_LENGTH, CELL_LENGTH + 3)
# A table's header. `look_up` reads the first three, of which the last is 0. The shortcuts and the corners follow.
_ENTRY, _DEVICE, _, _LEDGER, _SIDES, _BARRIER, _TOLERANCE, _BOUND, _CORNERS, _ROOT, _SHORTCUT = range(11)
# An interval is a cell whose inverse half-width is not positive. One that is halved has the place of its halves next.
_STATE, _HALVES = CELL_HEADER - 1, CELL_HEADER
_UNEXPLORED, _HALVED, _OUTSIDE = 0, -1, -2
_RESERVE = 256 * CELL_LENGTH

_NODES = tuple(map(float, NODES))
_TO_TAIL, _TO_POWERS = (tuple(tuple(map(float, row)) for row in matrix) for matrix in (TO_CHEBYSHEV[-2:], TO_POWERS))


def growing_pack(
    layers: Sequence[int], barrier: Callable[[int], UniformBarrier], tolerance: float, find: int
) -> Vector:
    """Make a pack with an empty table for each entry of `layers`. Equal entries share theirs.

    `find` is the address of the compiled function. The device must outlive the pack.
    """
    ledger = 2 * len(layers)
    headers, places, end = [], {}, ledger + _CAPACITY + 1
    for layer in dict.fromkeys(layers):
        own = barrier(layer)
        corners, bound = own.corners(), field_bound(own.device, own.barrier)
        facts = find, own.device.address, 0, ledger, own.sides, own.barrier, tolerance, bound, len(corners)
        headers.append((end, facts, corners))
        places[layer], end = end, end + _SHORTCUT + _SHORTCUTS + len(corners)
    packed = np.zeros(end + CELL_LENGTH * (CELLS_PER_TABLE * len(headers) + SPARE_CELLS) + _RESERVE)
    packed[:ledger:2], packed[1:ledger:2] = ledger, [places[layer] for layer in layers]
    packed[ledger + _FIRST : ledger + _CAPACITY + 1] = end, end, packed.size - _RESERVE
    for start, facts, corners in headers:
        packed[start : start + len(facts)] = facts
        packed[start + _SHORTCUT + _SHORTCUTS :][: len(corners)] = corners
    return packed


@formula
def _new_interval(packed: Vector, ledger: Vector, low: float, high: float) -> float:
    place = int(ledger[_USED])
    packed[place], packed[place + 1], packed[place + _STATE] = low, high, _UNEXPLORED
    ledger[_USED] += CELL_LENGTH
    return float(place)


@routine
def _forget_all(packed: Vector, ledger: int) -> None:
    for entry in range(0, ledger, 2):
        packed[entry], header = ledger, int(packed[entry + 1])
        for place in range(header + _ROOT, header + _SHORTCUT + _SHORTCUTS):
            packed[place] = 0.0
    packed[ledger + _USED] = packed[ledger + _FIRST]


@formula
def _cut(device: Device, header: Vector, low: float, high: float) -> float:
    """Give the field at which an interval is cut untried, or else `low`."""
    distance = inf
    for index in range(int(header[_CORNERS])):
        corner = header[_SHORTCUT + _SHORTCUTS + index]
        if low < corner < high:
            return float(corner)
        distance = min(distance, max(low - corner, corner - high))
    is_wide = high - low > WIDEST * (distance + 2 * device.half_widths[0] / device.period)
    return (low + high) / 2 if is_wide else low


@formula
def _tail(values: Real) -> float:
    return 0.1 * abs(lane_sum(values * lanes(_TO_TAIL[0]))) + abs(lane_sum(values * lanes(_TO_TAIL[1])))


def cell_finder(form: Form) -> Callable[[Device, Vector, Vector, float], float]:
    opposed = compiled_fluxes(form)

    @routine
    def rates(device: Device, header: Vector, field: float) -> tuple[float, float]:
        """The two fluxes, each over the doping of the well that it leaves; the emitter's over the first well's."""
        barrier, fields = int(header[_BARRIER]), Fields(field, field, field)
        left, right = well_at(device, barrier), well_at(device, barrier + 1)
        potentials = left.neutral_potential, right.neutral_potential
        junction = junction_at(device, int(header[_SIDES]), barrier, potentials[0], potentials[1], fields)
        forward, backward, _, _ = opposed(device, junction, NO)
        return forward / left.doping, backward / right.doping

    @routine
    def fit(device: Device, header: Vector, cell: Vector, work: Vector) -> None:
        """Make the interval a cell if a polynomial fits, or mark it if it lies outside the model."""
        low, high, order = cell[0], cell[1], DEGREE + 1
        for node in range(order):
            work[node], work[order + node] = rates(
                device, header, (low * (1 - _NODES[node]) + high * (1 + _NODES[node])) / 2
            )
        first, second, weights, least = load(work, 0), load(work, order), (1.0, 1.0), 1e-300
        is_narrow = (high - low) * device.period < NARROWEST * device.barrier_height
        if isnan(lane_sum(first)):
            cell[_STATE] = _OUTSIDE if is_narrow or (isnan(work[0]) and isnan(work[DEGREE])) else _UNEXPLORED
            return
        if header[_SIDES] != BETWEEN_WELLS:  # a contact's supply can dwarf a well's, so both are brought to one size
            at_zero, least = rates(device, header, 0.0 * low), CONTACT_FLOOR
            weights = 1 / at_zero[0] if at_zero[0] > 0 else 1.0, 1 / at_zero[1] if at_zero[1] > 0 else 1.0
        size = lane_sum(weights[0] * abs(first) + weights[1] * abs(second)) / order + least
        if is_narrow or max(weights[0] * _tail(first), weights[1] * _tail(second)) <= header[_TOLERANCE] * size:
            cell[2], cell[_STATE] = (low + high) / 2, 2 / (high - low)
            for power in range(order):
                cell[CELL_HEADER + 2 * power] = lane_sum(first * lanes(_TO_POWERS[power]))
                cell[CELL_HEADER + 2 * power + 1] = lane_sum(second * lanes(_TO_POWERS[power]))

    @formula
    def explore(device: Device, packed: Vector, header: Vector, interval: Vector) -> None:
        ledger, low, high = shifted(packed, int(header[_LEDGER])), interval[0], interval[1]
        cut = _cut(device, header, low, high)
        if cut == low:
            fit(device, header, interval, shifted(packed, int(ledger[_USED])))
        if interval[_STATE] == _UNEXPLORED:
            middle = cut if cut > low else (low + high) / 2
            interval[_STATE], interval[_HALVES] = _HALVED, _new_interval(packed, ledger, low, middle)
            _new_interval(packed, ledger, middle, high)

    def find(device: Device, packed: Vector, header: Vector, field: float) -> float:
        """Give the place of the cell that holds this field, or 0 outside the model."""
        if not abs(field) < header[_BOUND]:
            return 0.0
        shortcut = _SHORTCUT + (floor(field * device.period * _PER_LINEWIDTH / device.half_widths[0]) & _SHORTCUTS - 1)
        cell, ledger = shifted(packed, int(header[shortcut])), shifted(packed, int(header[_LEDGER]))
        if header[shortcut] and cell[0] <= field < cell[1]:
            return float(header[shortcut])
        if ledger[_USED] > ledger[_CAPACITY]:
            _forget_all(packed, int(header[_LEDGER]))
        if header[_ROOT] == 0:
            header[_ROOT] = _new_interval(packed, ledger, -header[_BOUND], header[_BOUND])
        place = header[_ROOT]
        while packed[int(place) + _STATE] <= 0:
            interval = shifted(packed, int(place))
            if interval[_STATE] == _UNEXPLORED:
                explore(device, packed, header, interval)
            if interval[_STATE] == _OUTSIDE:
                return 0.0
            if interval[_STATE] == _HALVED:
                place = interval[_HALVES] + (0 if field < packed[int(interval[_HALVES]) + 1] else CELL_LENGTH)
        header[shortcut] = place
        return float(place)

    return find
