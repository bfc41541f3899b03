"""The curves of a fit, each with its own values of the keys that --each names."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from slsim.config import Document, resolve, with_changes
from slsim.config.explain.names import explain_name
from slsim.config.explain.units import factor, stem, unit_of
from slsim.config.schema.keys import Key, find_key
from slsim.errors import InputError
from slsim.measured.choice import columns_called
from slsim.measured.curve import CurveFile, MeasuredCurve, curve_from_arrays
from slsim.measured.families import Family, is_temperature, unit_in_cells
from slsim.measured.instrument import as_measured
from slsim.runs.initial_profile import configured_start
from slsim.studies.fit.problem import AREA, FitTarget, measured_range

NEAR_VALUE = 0.05
"""A value of --each picks the curve whose column differs from the value by at most NEAR_VALUE × the value."""

_ANY_SWEEP = {"sweep.start_V": 0.0, "sweep.stop_V": 1.0, "sweep.step_V": 1.0}
_UNIT_IN_HEADING = re.compile(r"[(\[]([^()\[\]]+)[)\]]\s*$|(?:/| in )\s*(\S+)$|[_ ](m?K|°?C)$")

Source = tuple[Any, Family | None, int]
"""A file or a pair of arrays, and which curve of which family to take from it."""


def make_targets(document: Document, data: Any, columns: Any, each: Any) -> tuple[FitTarget, ...]:
    """Read the data. `data`, `columns` and `each` are as `slsim.fit` takes them."""
    has_sweep = bool({"stop_V", "through_V"} & document.data.get("sweep", {}).keys())
    by_key = _by_key(each)
    knows_area = AREA in [key.dotted for key in by_key] or "area_um2" in document.data.get("superlattice", {})
    sources, values = _sources(_opened(data, columns, knows_area), by_key)
    targets = []
    for number, (source, family, member) in enumerate(sources):
        own_values = {key.dotted: key.tidy(listed[number], Path()) for key, listed in values.items()}
        config = resolve(document, "iv-sweep", own_values | ({} if has_sweep else _ANY_SWEEP))
        area_um2 = config.superlattice.area_um2
        curve = (
            source.curve(area_um2, family, member)
            if isinstance(source, CurveFile)
            else curve_from_arrays(source, area_um2)
        )
        curve = _checked(as_measured(_checked(curve), config))
        # Without a sweep, the data give one, so that the best config can be run as it is.
        own = with_changes(document, own_values | ({} if has_sweep else measured_range(curve)))
        config = resolve(own, "iv-sweep")
        start = configured_start("iv-sweep", config)
        targets.append(FitTarget(curve, own, config, start.fields_kV_cm if start else None, own_values))
    return tuple(targets)


def _checked(curve: MeasuredCurve) -> MeasuredCurve:
    if curve.left_out is not None and curve.used.sum() < 2:
        raise InputError(f"{curve.reading} That leaves too few points. Look at [measurement] in the config.")
    if not (curve.current_density[curve.used].any() and np.ptp(curve.voltage)):
        raise InputError(f"{curve.reading} That is no curve: the voltage never changes, or no current flows.")
    return curve


def _is_path(data: Any) -> bool:
    return isinstance(data, str | os.PathLike)


def as_entries(data: Any) -> list[Any]:
    """List the files and the pairs of arrays. One pair is not a list of two entries."""
    is_list = isinstance(data, list | tuple) and len(data) > 0 and all(map(_is_entry, data))
    return list(data) if is_list or getattr(data, "ndim", 0) == 3 else [data]


def _opened(data: Any, columns: Any, prefer_amperes: bool) -> list[Any]:
    """Give a CurveFile or a pair of arrays for each entry of the data."""
    entries = as_entries(data)
    chosen = [columns] if columns is None or isinstance(columns, str) else list(columns) or [None]
    if len(chosen) not in (1, len(entries)):
        raise InputError(
            f"the columns are given {len(chosen)} times for {len(entries)} files. Give them once, or for each."
        )
    if any(chosen) and not any(map(_is_path, entries)):
        raise InputError("columns chooses among the columns of a file, but the data are arrays. Leave it out.")
    return [
        CurveFile(Path(entry), own, prefer_amperes) if _is_path(entry) else entry
        for entry, own in zip(entries, chosen * len(entries), strict=False)
    ]


def _is_entry(entry: Any) -> bool:
    """Tell a file or a pair of arrays from one array."""
    return _is_path(entry) or (
        hasattr(entry, "__len__") and len(entry) == 2 and all(np.ndim(each) == 1 for each in entry)
    )


def _by_key(each: Any) -> dict[Key, Any]:
    if not isinstance(each := {} if each is None else each, Mapping):
        raise InputError(
            'each must be a dict from keys to their values, such as {"superlattice.temperature_K": [5, 77]}.'
        )
    by_key = {}
    for name, values in each.items():
        if (key := find_key(str(name))) is None:
            raise InputError(f"--each {name}: {explain_name(str(name), None)[0]}")
        if key in by_key:
            raise InputError(f"--each names {key.dotted} twice. Keep one.")
        is_list = hasattr(values, "__iter__") and not isinstance(values, str)
        by_key[key] = list(values) if is_list else values if values is None or isinstance(values, str) else [values]
    return by_key


def _sources(entries: list[Any], each: dict[Key, Any]) -> tuple[list[Source], dict[Key, Sequence[Any]]]:
    """Give the curves, and each key's value for each of them."""
    by_column = [key for key, values in each.items() if not isinstance(values, list)]
    is_one_file = len(entries) == 1 and isinstance(entries[0], CurveFile)
    if is_one_file and each:
        file = entries[0]
        family = _family_of(file, by_column[0], each[by_column[0]]) if by_column else file.family()
        if family:
            return _from_one_file(file, family, each)
    for file in entries:
        if isinstance(file, CurveFile) and (family := file.family()):
            raise _several_curves(file, family, is_one_file)
    values = {key: [_only_value(entry, key, each[key]) for entry in entries] for key in by_column}
    return [(entry, None, 0) for entry in entries], _counted(each | values, len(entries))


def _from_one_file(
    file: CurveFile, family: Family, each: dict[Key, Any]
) -> tuple[list[Source], dict[Key, Sequence[Any]]]:
    """Listed values of the key that divides the file pick among its curves. Other lists go with the curves in turn."""
    members, values = list(range(len(family.values))), dict(each)
    has_numbers = file.numbers(family.column) is not None
    for key, listed in each.items():
        if isinstance(listed, list) and has_numbers and family.column in _columns_of(file, key):
            known = np.array(_values_in(file, family, key, family.column))
            members = [_nearest(file, key, known, key.tidy(value, Path())) for value in listed]
            if len(set(members)) < len(members):
                has = ", ".join(f"{each:g}" for each in known)
                raise InputError(f"two values of {key.dotted} pick the same curve of {file.sheet.path}. It has {has}.")
    for key, name in each.items():
        if not isinstance(name, list):
            known = np.array(_values_in(file, family, key, _column(file, key, name)))
            values[key] = known[members].tolist()
    return [(file, family, member) for member in members], _counted(values, len(members))


def _nearest(file: CurveFile, key: Key, known: Any, value: Any) -> int:
    if isinstance(value, int | float) and (gaps := np.abs(known - value)).min() <= NEAR_VALUE * abs(value):
        return int(gaps.argmin())
    listed = ", ".join(f"{each:g}" for each in known)
    raise InputError(f"{file.sheet.path} has no curve with {key.dotted} = {value}. It has {listed}.")


def _counted(values: Mapping[Key, Sequence[Any]], count: int) -> dict[Key, Sequence[Any]]:
    for key, listed in values.items():
        if len(listed) != count:
            curves = "there is one curve" if count == 1 else f"there are {count} curves"
            given = "one value" if len(listed) == 1 else f"{len(listed)} values"
            raise InputError(f"--each gives {given} of {key.dotted}, but {curves}. Give one for each.")
    return dict(values)


def _several_curves(file: CurveFile, family: Family, is_alone: bool) -> InputError:
    sheet, listed = file.sheet, ", ".join(family.names)
    is_warm = is_temperature(sheet.headings[family.column].text)
    option = (
        "superlattice.temperature_K" if is_warm else f"KEY=@{family.column + 1}, with the config's key for that column"
    )
    if file.numbers(family.column) is None:
        option = "KEY=V1,V2, with a value for each curve"
    return InputError(
        f"{sheet.path} holds {len(family.values)} curves: {sheet.describe(family.column)} is {listed}. "
        f"To fit them together, {'' if is_alone else 'give this file alone and '}add --each {option}."
    )


def _columns_of(file: CurveFile, key: Key) -> list[int]:
    """Find the columns whose heading names a key."""
    headings = [each.text for each in file.sheet.headings]
    named = [index for index, text in enumerate(headings) if stem(key) in re.sub(r"\W+", "_", text.lower())]
    return named or [
        index for index, text in enumerate(headings) if key.name == "temperature_K" and is_temperature(text)
    ]


def _column(file: CurveFile, key: Key, name: str | None) -> int:
    found = columns_called(file.sheet, name.removeprefix("@")) if name else _columns_of(file, key)
    if len(found) != 1:
        fault = f"{len(found) or 'no'} columns " + (
            f"are called {name.removeprefix('@')!r}" if name else f"fit {key.dotted}"
        )
        raise InputError(
            f"{file.sheet.path}: {fault}. Its columns of numbers are:{file.sheet.listing()}\n"
            f"Name one, as in --each {key.dotted}=@3, or list the values, as in --each {key.dotted}=5,77."
        )
    return found[0]


def _family_of(file: CurveFile, key: Key, name: str | None) -> Family:
    if (family := file.family(column := _column(file, key, name))) is None:
        raise InputError(f"{file.sheet.path}: {file.sheet.describe(column)} lacks a number in some rows.")
    return family


def _only_value(entry: Any, key: Key, name: str | None) -> float:
    if not isinstance(entry, CurveFile):
        raise InputError(f"arrays have no column for {key.dotted}. List its values.")
    family = _family_of(entry, key, name)
    if len(family.values) > 1:
        raise _several_curves(entry, family, is_alone=False)
    return _values_in(entry, family, key, family.column)[0]


def _values_in(file: CurveFile, family: Family, key: Key, column: int) -> list[float]:
    """Give a column's median in each curve, in the key's unit. A column without a unit has that."""
    sheet, numbers = file.sheet, file.numbers(column)
    in_heading = _UNIT_IN_HEADING.search(sheet.headings[column].text)
    written = unit_in_cells(sheet, column) or (in_heading and in_heading[in_heading.lastindex or 0])
    if numbers is not None and key.name == "temperature_K" and written in ("°C", "C", "degC"):
        numbers, written = numbers + 273.15, "K"
    scale = factor(key, written) if written and (unit := unit_of(key)) else 1.0
    if numbers is None or scale is None:
        fault = (
            "lacks a number in some rows" if numbers is None or not unit else f"is in {written}, not in {unit.label}"
        )
        raise InputError(f"{sheet.path}: {sheet.describe(column)} {fault}. List the values: --each {key.dotted}=V1,V2.")
    parts = [numbers[family.curves == member] for member in range(len(family.values))]
    if any(np.ptp(np.quantile(part, [0.1, 0.9])) > 4 * NEAR_VALUE * np.abs(part).max() for part in parts):
        raise InputError(
            f"{sheet.path}: {sheet.describe(column)} changes along a curve, or its curves do not cover a common range "
            "of voltages. Save each curve in a file of its own."
        )
    return [scale * float(np.median(part)) for part in parts]
