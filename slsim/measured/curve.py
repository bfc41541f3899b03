"""A measured current-voltage curve, from a file or from arrays."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from slsim.errors import InputError
from slsim.measured.cells import OVERFLOW, UNCALCULATED, read_bytes
from slsim.measured.choice import REMEDY, choose_channels
from slsim.measured.directions import TURN, headings, repeat_difference
from slsim.measured.families import Family, family_by, find_family, is_temperature, numbers_in
from slsim.measured.headings import Measurand
from slsim.measured.left_out import Reason, counted
from slsim.measured.seams import check_seams
from slsim.measured.sheet import parse_sheet
from slsim.measured.workbook import split_sheet_name

CM2_PER_UM2 = 1e-8

SURELY_AMPERES = 0.01
"""Whoever scales currents to mA or µA does so to get numbers larger than this."""

LARGEST_EXCESS = 30.0
"""Currents that exceed the computed ones by more than about √1000 agree better with them if read as mA."""

ALIKE = 0.05
"""Passes over one range whose currents differ by a fraction below ALIKE are repeats of one curve."""

_SAME_VOLTAGE = 0.1
"""Readings are at one voltage if they differ by less than _SAME_VOLTAGE × range / number of points."""


@dataclass(frozen=True)
class MeasuredCurve:
    """Voltages in V and current densities in A/cm², in the order measured."""

    name: str
    sha256: str
    voltage: NDArray[np.float64]
    current_density: NDArray[np.float64]
    reading: str
    """A sentence that says which columns and units were taken."""
    area_um2: float | None
    """The area by which amperes were divided. None if the data were a current density."""
    doubts: tuple[str, ...] = ()
    """Warnings about units that had to be assumed."""
    bare_peak: float | None = None
    """The largest current, if the file gave it no unit and amperes were assumed."""

    left_out: NDArray[np.bool_] | None = None
    """The points that a sweep visits, but that do not count in a fit."""
    offset_A: float = 0.0
    """What has been subtracted from the readings."""

    @property
    def used(self) -> NDArray[np.bool_]:
        return np.ones(self.voltage.size, bool) if self.left_out is None else ~self.left_out

    @property
    def direction(self) -> NDArray[np.int8]:
        """+1 for each point on the way towards the bias of the largest size, and −1 on the way back."""
        signs = headings(self.voltage)
        return signs if self.voltage.max() >= -self.voltage.min() - TURN * np.ptp(self.voltage) else -signs

    @cached_property
    def settings(self) -> NDArray[np.intp]:
        """Number the source's settings at the used points. Readings in a row at one voltage share one, as do copies."""
        tolerance, held = _SAME_VOLTAGE * np.ptp(self.voltage) / self.voltage.size, np.inf
        first_seen, numbers, number = dict[tuple[float, float], int](), [], 0
        for index, point in enumerate(zip(self.voltage.tolist(), self.current_density.tolist(), strict=True)):
            if abs(point[0] - held) > tolerance:
                held, number = point[0], first_seen.get(point, index)
            first_seen.setdefault(point, number)
            numbers.append(number)
        return np.unique(np.array(numbers)[self.used], return_inverse=True)[1]

    def averaged(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Given a value for each point, return the mean of the used ones for each setting."""
        return np.asarray(np.bincount(self.settings, values[self.used]) / np.bincount(self.settings))

    def in_words(self, current_density: float) -> str:
        """Write a current in the unit of the data."""
        if self.area_um2:
            return f"{current_density * self.area_um2 * CM2_PER_UM2:.3g} A"
        return f"{current_density:.3g} A/cm²"

    def check_scale(self, computed: NDArray[np.float64], strict: bool = False) -> None:
        """Refuse currents that were assumed to be amperes if the computed current densities suggest mA or less.

        Numbers that seem too small to have been scaled get ten times the margin. Unless `strict`, they always pass,
        since a picture shows the mismatch by itself.
        """
        peak = np.abs(computed[np.isfinite(computed)]).max(initial=0.0)
        if self.bare_peak is None or not peak or (self.bare_peak < SURELY_AMPERES and not strict):
            return
        margin = LARGEST_EXCESS * (10 if self.bare_peak < SURELY_AMPERES else 1)
        if (excess := np.abs(self.current_density).max() / peak) > margin:
            raise InputError(
                f"{self.reading} As amperes, they would be {excess:.3g} times the computed currents. {REMEDY}"
            )


class CurveFile:
    """A file of one curve or several. `path` may end in :SHEET, and `columns` is the text of --columns."""

    def __init__(self, path: Path, columns: str | None, prefer_amperes: bool) -> None:
        file, name = split_sheet_name(path)
        self.sheet = sheet = parse_sheet(file, read_bytes(file), name)
        self._voltage, self._current = choose_channels(sheet, columns, prefer_amperes)
        self._valid = np.isfinite(self._voltage.values) & np.isfinite(self._current.values)
        self.left_out = sheet.left_out | {sheet.rows[at].line: Reason.MISSING for at in np.flatnonzero(~self._valid)}
        if self._valid.sum() < 2:
            raise InputError(f"{self._reading(str(sheet.path), self._valid)} That is too few for a curve.")

    def numbers(self, column: int) -> NDArray[np.float64] | None:
        """Give another column's numbers at the points."""
        return numbers_in(self.sheet, column, self._valid)

    def family(self, column: int | None = None) -> Family | None:
        """Divide the points by a column. Without one, look for a column that plainly tells several curves apart."""
        voltage = self._voltage.values[self._valid]
        if column is not None:
            return family_by(self.sheet, column, self._valid, voltage)
        family = find_family(self.sheet, (self._voltage.column, self._current.column), self._valid, voltage)
        if family is None or is_temperature(self.sheet.headings[family.column].text):
            return family
        # A column may merely count the repeats of one curve.
        order = np.argsort(family.curves, kind="stable")
        difference = repeat_difference(voltage[order], self._current.values[self._valid][order])
        return family if (difference or 0) > ALIKE else None

    def curve(self, area_um2: float | None, family: Family | None = None, number: int = 0) -> MeasuredCurve:
        """Give all points as one curve, or one curve of a family. Amperes are divided by the area."""
        sheet, chosen, name = self.sheet, self._valid.copy(), str(self.sheet.path)
        if family:
            chosen[self._valid] = family.curves == number
            name += f", {sheet.headings[family.column].text or f'column {family.column + 1}'} = {family.names[number]}"
        reading, voltages, currents = self._reading(name, chosen), self._voltage.values, self._current.values
        check_seams(sheet.path, sheet.seams, np.where(chosen, voltages, np.nan), currents)
        voltages, currents = voltages[chosen], currents[chosen]
        doubts = (*sheet.tab.doubts, *self._doubts())
        if (difference := repeat_difference(voltages, currents)) is not None:
            reading += " It goes over its range more than once."
        if (difference or 0) > ALIKE:
            doubts += (
                f"{name} goes over its range more than once, with currents that differ by {difference:.0%}. It was "
                "read as one curve. If it holds several, save each in a file, or add a column that tells them apart.",
            )
        if self._current.quantity is Measurand.CURRENT_DENSITY:
            return MeasuredCurve(name, sheet.sha256, voltages, currents, reading, None, doubts)
        density = _per_area(currents, area_um2, reading)
        bare_peak = float(np.abs(currents).max()) if self._current.is_assumed else None
        return MeasuredCurve(name, sheet.sha256, voltages, density, reading, area_um2, doubts, bare_peak)

    def _doubts(self) -> Iterator[str]:
        for role, each in (("voltage", self._voltage), ("current", self._current)):
            start, unit = f"{self.sheet.path} gives the {role}", each.quantity.value
            if each.is_assumed:
                yield f"{start} no unit, so it was taken as {unit}. If not, say so with --columns."
            if np.mean(each.values[self._valid] == 0) > 0.5:
                yield f"{start} as 0 in most rows. Some programs store 0 for {UNCALCULATED}"

    def _reading(self, name: str, chosen: NDArray[np.bool_]) -> str:
        taken = f"{name}: {chosen.sum()} points. Voltage: {self._voltage.words}. Current: {self._current.words}."
        return " ".join([taken, *self.sheet.tab.remarks, *counted(self.left_out)])


def read_curves(path: Path, columns: str | None, area_um2: float | None) -> list[MeasuredCurve]:
    """Read the curve in a file or, if a column tells several apart, each of them."""
    file = CurveFile(path, columns, prefer_amperes=area_um2 is not None)
    family = file.family()
    return [file.curve(area_um2, family, number) for number in range(len(family.values) if family else 1)]


def curve_from_arrays(volts_and_amperes: ArrayLike, area_um2: float | None) -> MeasuredCurve:
    """Make a curve of two arrays. Its hash is that of both as little-endian doubles, with NaN for what is masked."""
    try:
        is_real = not np.iscomplexobj(volts_and_amperes)
        pair = np.asarray(np.ma.filled(np.ma.array(volts_and_amperes, "<f8"), np.nan)) if is_real else np.empty(0)
    except (TypeError, ValueError):
        pair = np.empty(0)
    if pair.ndim != 2 or len(pair) != 2:
        raise InputError("the data must be a path, or two real arrays of equal length: volts, then amperes.")
    voltage, current = pair[:, (np.abs(pair) < OVERFLOW).all(axis=0)]
    reading = f"The arrays: {voltage.size} points in V and A."
    if left_out := pair.shape[1] - voltage.size:
        reading += f" {Reason.MISSING.value}: {left_out}."
    digest = hashlib.sha256(pair.tobytes()).hexdigest()
    return MeasuredCurve("arrays", digest, voltage, _per_area(current, area_um2, reading), reading, area_um2)


def _per_area(current_A: NDArray[np.float64], area_um2: float | None, reading: str) -> NDArray[np.float64]:
    if area_um2 is None:
        raise InputError(
            f"{reading} To compare amperes with a current density, slsim needs the device's area: "
            "give superlattice.area_um2 in the config, the same for all results of one picture."
        )
    return current_A / (area_um2 * CM2_PER_UM2)
