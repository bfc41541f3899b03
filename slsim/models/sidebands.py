"""Any model under radiation, as the sum over its sidebands. `physics/radiation.py` has the formula.

Drift-diffusion is linear in its two rates, so it has the sum in their tables. Every other model is evaluated once for
each sideband. Each sideband has tables of its own, whose `shifts` the laws add to their fields, so that its readers
stay in their cells from one evaluation to the next.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from slsim.models.interface import INSIDE
from slsim.models.laws import Sideband, TableContents, Tables, Transport
from slsim.native.formula import LANES, Vector, call, formula, load, shifted, store
from slsim.native.struct import Records
from slsim.physics.device import Device
from slsim.physics.radiation import irradiated, sidebands_of


@cache
def under_radiation(dark: Transport) -> Transport:
    return replace(
        dark,
        uniform=lambda device, barrier: irradiated(dark.uniform(device, barrier)),
        tables=dark.irradiated_tables or dark.tables,
        sums_sidebands=dark.irradiated_tables is None,
    )


@formula
def _add(size: int, width: int, weights: Vector, part: Vector, total: Vector, is_first: bool) -> None:
    whole = size - size % LANES if width == 1 and not is_first else 0
    for row in range(0, whole, LANES):
        store(total, row, load(weights, row) * load(part, row) + load(total, row))
    for row in range(whole, size):
        for at in range(width * row, width * (row + 1)):
            total[at] = weights[row] * part[at] + (0.0 if is_first else total[at])


@formula
def _sum(device: Device, tables: Tables, x: Vector, out: Vector, jacobian: Vector, noise: Vector, derive: int) -> float:
    """`derive` is as for a law: 1 asks for the Jacobian, and 2 for the noise too."""
    size, currents = tables.rows, tables.parts
    bands, intensities = shifted(currents, size + LANES), shifted(currents, 4 * (size + LANES))
    for number in range(2 * device.sideband_order + 1):
        own, weights = tables.sidebands[number].tables, shifted(tables.weights, number * size)
        if derive > 1:
            verdict = call(tables.dark_noise_entry, (device, own, x, currents, bands, intensities))
        else:
            verdict = call(tables.dark_entry, (device, own, x, currents, bands, derive))
        if verdict != INSIDE:
            return verdict
        _add(size, 1, weights, currents, out, number == 0)
        _add(size if derive else 0, 3, weights, bands, jacobian, number == 0)
        _add(size if derive > 1 else 0, 1, weights, intensities, noise, number == 0)
    return INSIDE


def _currents(device: Device, tables: Tables, x: Vector, out: Vector, jacobian: Vector, derive: int) -> float:
    return _sum(device, tables, x, out, jacobian, out, derive)


def _noisy_currents(device: Device, tables: Tables, x: Vector, out: Vector, jacobian: Vector, noise: Vector) -> float:
    return _sum(device, tables, x, out, jacobian, noise, 2)


SUMS: dict[str, Callable[..., float]] = {"currents": _currents, "noisy_currents": _noisy_currents}
"""These entry points take the place of the model's own."""


def shifts_of(device: Device) -> list[Vector]:
    """Give the `Tables.shifts` of each sideband. Those of the contacts' barriers are 0."""
    return [np.pad(row[1:-1], (1, 1 + 2 * LANES)) for row in sidebands_of(device).shifts]


def sum_of(device: Device, size: int, each: list[Tables]) -> TableContents:
    """Give what the sum reads, for equations with `size` rows and these tables of the sidebands."""
    weights, sidebands = sidebands_of(device).weights, Records(Sideband, len(each), keeps_alive=each)
    weights[:, [0, -1]] = (np.arange(len(each)) == device.sideband_order)[:, None]
    sidebands.columns["tables"] = [tables.address for tables in each]
    return {"sidebands": sidebands, "weights": weights[:, -size:], "rows": size, "parts": np.zeros(5 * (size + LANES))}
