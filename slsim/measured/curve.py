"""A measured current-voltage curve, from a file or from arrays."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from slsim.errors import InputError
from slsim.measured.cells import OVERFLOW, read_bytes
from slsim.measured.choice import REMEDY, choose_channels
from slsim.measured.headings import Measurand
from slsim.measured.seams import check_seams
from slsim.measured.sheet import parse_sheet

CM2_PER_UM2 = 1e-8

SURELY_AMPERES = 0.01
"""Whoever scales currents to mA or µA does so to get numbers larger than this."""

LARGEST_EXCESS = 30.0
"""Currents that exceed the computed ones by more than about √1000 agree better with them if read as mA."""

_TURN = 0.02
"""A sweep has turned once it has gone back by this share of its range. Less is the voltmeter's noise."""

_SAME_VOLTAGE = 0.1
"""Readings are at one voltage if they differ by less than this share of the range over the number of points."""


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

    @property
    def direction(self) -> NDArray[np.int8]:
        """+1 for each point on the way up, and −1 on the way down."""
        voltages, threshold = self.voltage.tolist(), _TURN * np.ptp(self.voltage)
        sign = next((1 if each > voltages[0] else -1 for each in voltages if abs(each - voltages[0]) > threshold), 1)
        signs, extreme = np.full(len(voltages), sign, np.int8), 0
        for index, voltage in enumerate(voltages):
            if sign * (voltage - voltages[extreme]) > 0:
                extreme = index
            elif sign * (voltages[extreme] - voltage) > threshold:
                sign = -sign
                signs[extreme + 1 :], extreme = sign, index
        # Up means towards the bias of the larger size, as in a sweep from 0 to a negative stop_V.
        return signs if self.voltage.max() >= -self.voltage.min() - threshold else -signs

    @cached_property
    def settings(self) -> NDArray[np.intp]:
        """Number the settings of the source, from 0. Readings in a row at one voltage share one, and so do copies."""
        tolerance, held = _SAME_VOLTAGE * np.ptp(self.voltage) / self.voltage.size, np.inf
        first_seen, numbers, number = dict[tuple[float, float], int](), [], 0
        for index, point in enumerate(zip(self.voltage.tolist(), self.current_density.tolist(), strict=True)):
            if abs(point[0] - held) > tolerance:
                held, number = point[0], first_seen.get(point, index)
            first_seen.setdefault(point, number)
            numbers.append(number)
        return np.unique(numbers, return_inverse=True)[1]

    def averaged(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Given a value for each point, return their mean for each setting."""
        return np.asarray(np.bincount(self.settings, values) / np.bincount(self.settings))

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


def read_curve(path: Path, columns: str | None, area_um2: float | None) -> MeasuredCurve:
    """Read a curve from a file. `columns` is the text of --columns. Amperes are divided by the area."""
    sheet = parse_sheet(path, read_bytes(path))
    voltage, current = choose_channels(sheet, columns, prefer_amperes=area_um2 is not None)
    valid = np.isfinite(voltage.values) & np.isfinite(current.values)
    reading = f"{path}: {valid.sum()} points. Voltage: {voltage.words}. Current: {current.words}."
    if not valid.all():
        first = sheet.rows[int(valid.argmin())].line
        reading += f" Left out for an overflow or a missing value: {(~valid).sum()}, the first on line {first}."
    if sheet.skipped:
        reading += f" Other lines with numbers, not taken: {len(sheet.skipped)}, the first on line {sheet.skipped[0]}."
    if valid.sum() < 2:
        raise InputError(f"{reading} That is too few for a curve.")
    check_seams(path, sheet.seams, voltage.values, current.values)
    currents = current.values[valid]
    doubts = tuple(
        f"{path} gives the {role} no unit, so it was taken as {each.quantity.value}. If not, say so with --columns."
        for role, each in (("voltage", voltage), ("current", current))
        if each.is_assumed
    )
    if current.quantity is Measurand.CURRENT_DENSITY:
        return MeasuredCurve(str(path), sheet.sha256, voltage.values[valid], currents, reading, None, doubts)
    density = _per_area(currents, area_um2, reading)
    bare_peak = float(np.abs(currents).max()) if current.is_assumed else None
    return MeasuredCurve(str(path), sheet.sha256, voltage.values[valid], density, reading, area_um2, doubts, bare_peak)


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
        reading += f" Left out for an overflow or a missing value: {left_out}."
    digest = hashlib.sha256(pair.tobytes()).hexdigest()
    return MeasuredCurve("arrays", digest, voltage, _per_area(current, area_um2, reading), reading, area_um2)


def _per_area(current_A: NDArray[np.float64], area_um2: float | None, reading: str) -> NDArray[np.float64]:
    if area_um2 is None:
        raise InputError(
            f"{reading} To compare amperes with a current density, slsim needs the device's area: "
            "give superlattice.area_um2 in the config, the same for all results of one picture."
        )
    return current_A / (area_um2 * CM2_PER_UM2)
