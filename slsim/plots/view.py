"""A result as the pictures see it: read a piece at a time, and reduced to what a panel can show."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from slsim.config.schema.keys import KEYS
from slsim.config.schema.run_tables import Transient
from slsim.errors import InputError
from slsim.measured.curve import CM2_PER_UM2
from slsim.results.quantities import Quantity
from slsim.results.result import Result, Variable
from slsim.studies.reported import DEVICE_VOLTAGE, VOLTAGE

Array = NDArray[Any]

PIXELS = 2000
"""More values than this along one side of a panel cannot be seen."""

DENSITY = "A/cm²"
AMPERES = {"A": 1.0, "mA": 1e-3, "µA": 1e-6, "nA": 1e-9, "pA": 1e-12}
DENSITIES = {
    f"{current}/{area}": amperes / cm2
    for area, cm2 in {"cm²": 1.0, "m²": 1e4, "mm²": 1e-2, "µm²": CM2_PER_UM2}.items()
    for current, amperes in (AMPERES | {"kA": 1e3, "MA": 1e6}).items()
}
"""The size of each unit of a current density, in A/cm²."""

CURRENT_UNITS = "A, mA, uA, nA or pA; or one of these, kA or MA per cm2, m2, mm2 or um2, as in A/cm2"

PER_AREA = {DENSITY: (1, "A"), "A²/cm⁴": (2, "A²"), "A²/(cm⁴ Hz)": (2, "A²/Hz"), "S/cm²": (1, "S")}
"""The power of the area that a unit holds, and the unit without it."""

_OF_THE_DROP = ("circuit.series_resistance_ohm", "superlattice.area_um2")

_BLOCK_VALUES = 2**20
"""The number of values that are read at once, which bounds the memory that a picture takes."""


@dataclass(frozen=True)
class View:
    """A result and its name in the legend. In a merged scan, `position` selects one run.

    The arrays may still be in their file, so only their `shape` and their slices are used.
    """

    result: Result
    label: str = ""
    position: tuple[int, ...] = ()
    unit: str = DENSITY
    """In which currents are read. Spectra and conductances follow it."""
    log: bool = False
    """Whether the current has a log scale."""
    by_device_voltage: bool = False
    xlim: tuple[float, float] | None = None
    is_named: bool = False
    """Whether it has a colour and an entry in the legend even if it is alone, as in axes that may get more results."""
    colours_taken: int = 0
    """The number of colours that are in use on the caller's axes."""
    measured: tuple[str, ...] = ()
    """The names of the measured curves that are drawn under it."""
    settings: str = ""
    """The values that tell it from the other results, in words, whatever its label says."""

    def __contains__(self, name: str) -> bool:
        return name in self.result.variables

    def __getitem__(self, name: str) -> Array:
        return self.read(name)

    @property
    def summary(self) -> dict[str, Any]:
        return self.result.summary

    @property
    def fixed_current(self) -> bool:
        """Whether the result is of transients that are driven by a current."""
        return self._transient is not None and self._transient.current_A_cm2 is not None

    @property
    def stops_when_settled(self) -> bool:
        return self._transient is not None and self._transient.until == "settled"

    @property
    def _transient(self) -> Transient | None:
        is_transient = "transient" in (self.result.command, self.result.scan_command)
        return self.result.config.transient if is_transient else None

    def motions(self) -> Array:
        """Return the motion at each point of a sweep. It is empty text in the results of slsim 0.1.0."""
        return self["motion"] if "motion" in self else np.full(self.shape("state"), "")

    def at(self, position: tuple[int, ...], label: str) -> Self:
        """Return the view of one run of a merged scan."""
        return replace(self, position=position, label=label)

    def variable(self, name: str) -> Variable:
        if name not in self:
            raise InputError(f"{self.label} has no `{name}` to draw. `slsim show` lists what it holds.")
        return self.result.variables[name]

    def shape(self, name: str) -> tuple[int, ...]:
        variable = self.variable(name)
        return variable.values.shape[0 if variable.dims == (name,) else len(self.position) :]

    def read(self, name: str, *where: int | slice | Array) -> Array:
        """Return a part of a dataset. The runs of a scan share their coordinates, so `position` skips those."""
        variable = self.variable(name)
        values = np.asarray(variable.values[where if variable.dims == (name,) else (*self.position, *where)])
        return values if "." in name else self.converted(values, variable.units)

    def converted(self, values: Array, units: str) -> Array:
        """Convert values from the units of a dataset to those of the picture."""
        if self.unit != DENSITY and units in PER_AREA:
            area_cm2 = (self.result.config.superlattice.area_um2 or math.nan) * CM2_PER_UM2
            factor = area_cm2 / AMPERES[self.unit] if self.unit in AMPERES else 1 / DENSITIES[self.unit]
            values = values * factor ** PER_AREA[units][0]
        return values

    def axis(self, quantity: Quantity) -> str:
        """Give a quantity's label, with the unit in which it is read."""
        if quantity.units in PER_AREA:
            label = quantity.label
            if self.unit in AMPERES:
                label = (label or quantity.long_name).replace(" density $J", " $J").replace("J", "I")
            quantity = replace(quantity, units=unit_with(quantity.units, self.unit), label=label)
        return quantity.axis

    def resistance(self, own: Mapping[str, Any] | None = None) -> float:
        """Give the volts that a current of 1, in the picture's unit, takes off the voltage against which it is drawn.

        `own` has the values by which one curve of a fit departs from the config.
        """
        if not self.by_device_voltage:
            return 0.0
        values = {name: KEYS[name].value_in(self.result.config) for name in _OF_THE_DROP}
        values |= {name: self[name][place] for name, place in zip(self.result.axes, self.position, strict=False)}
        ohms, area_um2 = ((values | dict(own or {}))[name] or 0.0 for name in _OF_THE_DROP)
        return float(ohms * area_um2 * CM2_PER_UM2 / self.converted(np.ones(()), DENSITY))

    @property
    def voltage(self) -> Array:
        """The voltages against which a sweep is drawn."""
        return self["device_voltage" if self.resistance() and "device_voltage" in self else "voltage"]

    @property
    def voltage_axis(self) -> str:
        return (DEVICE_VOLTAGE if self.by_device_voltage else VOLTAGE).axis

    def samples(self) -> range:
        """Give the samples of a transient that cover `xlim`, so that a detail is drawn in full."""
        count = self.shape("time")[0]
        if self.xlim is None or count < 3:
            return range(count)
        low, high = np.sort(self.xlim) / float(self.read("time", 1))
        return range(int(np.clip(low, 0, count - 2)), int(np.clip(high + 2, 2, count)))

    def trace(self, name: str, samples: range | None = None) -> tuple[Array, Array]:
        """Return the time and the lowest and the highest value in each pixel, so that thinning loses no spike."""
        samples = self.samples() if samples is None else samples
        size = _group_size(len(samples), PIXELS)
        xs, ys = [np.empty(0)], [np.empty(0)]
        for rows in self._blocks(name, size, samples):
            x, y = self.read("time", rows), self.read(name, rows)
            groups = np.pad(y, (0, -y.size % size), mode="edge").reshape(-1, size)
            starts = size * np.arange(len(groups))
            kept = np.unique([0, y.size - 1, *(starts + groups.argmin(axis=1)), *(starts + groups.argmax(axis=1))])
            xs.append(x[kept])
            ys.append(y[kept])
        return np.concatenate(xs), np.concatenate(ys)

    def means(self, name: str) -> Array:
        """Return a list of values whole if a panel can show them all, and otherwise the mean of each pixel."""
        size = _group_size(self.shape(name)[0], 2 * PIXELS)
        blocks = (self.read(name, rows) for rows in self._blocks(name, size, range(self.shape(name)[0])))
        return np.concatenate([np.empty(0), *(_group_means(block[None], size)[0] for block in blocks)])

    def image(self, name: str, cycle: float = 0.0) -> Array:
        """Return the mean of each pixel. Picking every nth row would turn a fast oscillation into a false slow one.

        A plain mean still leaves a beat of the cycles with the pixels. Given the `cycle` in samples, a Gaussian that
        spans several of either takes that out too.
        """
        samples = self.samples()
        height, width = (_group_size(size, PIXELS // 2) for size in (len(samples), self.shape(name)[1]))
        centres = np.array(samples[::height]) + (height - 1) / 2
        deviation = 2 * max(cycle, height) if cycle else math.inf
        reach = 4 * deviation if cycle else height / 2
        sums, totals = np.zeros((centres.size, math.ceil(self.shape(name)[1] / width))), np.zeros((centres.size, 1))
        for rows in self._blocks(name, 1, samples):
            means, numbers = _group_means(self.read(name, rows), width), np.arange(rows.start, rows.stop)
            starts, stops = np.searchsorted(numbers, [centres - reach, centres + reach])
            for pixel in np.flatnonzero(starts < stops):
                near = slice(starts[pixel], stops[pixel])
                weights = np.exp(-0.5 * ((numbers[near] - centres[pixel]) / deviation) ** 2)
                sums[pixel] += weights @ means[near]
                totals[pixel] += weights.sum()
        return sums / totals

    def _blocks(self, name: str, multiple: int, rows: range) -> Iterator[slice]:
        step = multiple * max(1, _BLOCK_VALUES // (multiple * math.prod(self.shape(name)[1:])))
        return (slice(start, min(start + step, rows.stop)) for start in rows[::step])


def unit_with(units: str, current: str) -> str:
    """Give one of the units of PER_AREA as it is in a picture whose currents are in `current`."""
    prefix, _, per_area = current.partition("A")
    return prefix + (units.replace("cm", per_area.strip("/²")) if per_area else PER_AREA[units][1])


def lines(values: Array, steps: Array) -> Array:
    """Return the values at both ends of the chosen steps, with NaN wherever the line must break."""
    touched = np.pad(steps, (0, 1)) | np.pad(steps, (1, 0))
    ends = np.flatnonzero(~np.pad(steps, (0, 1))[touched])
    return np.insert(values[touched], ends + 1, np.nan)


def cell_edges(centres: Array) -> Array:
    """Give the edges of a map's cells, halfway between their rising centres."""
    if centres.size == 1:
        return np.asarray(centres + np.array([-0.5, 0.5]) * (abs(centres[0]) or 1))
    padded = np.pad(centres.astype(float), 1, mode="reflect", reflect_type="odd")
    return np.asarray((padded[:-1] + padded[1:]) / 2)


def spaced(count: int, most: int) -> Array:
    """Return at most `most` of the indices below `count`, evenly spread and including both ends."""
    return np.asarray(np.linspace(0, count - 1, min(most, count)).round().astype(int))


def _group_means(values: Array, size: int) -> Array:
    """Average each `size` neighbours in a row of `values`."""
    starts = np.arange(0, values.shape[1], size)
    return np.asarray(np.add.reduceat(values, starts, axis=1) / np.diff(starts, append=values.shape[1]))


def _group_size(count: int, most_groups: int) -> int:
    return max(1, math.ceil(count / most_groups))
