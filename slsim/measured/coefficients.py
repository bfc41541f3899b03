"""A user's table of transport coefficients against the field, as smooth curves."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.interpolate import CubicHermiteSpline, CubicSpline

from slsim.errors import InputError
from slsim.measured.cells import is_number
from slsim.measured.headings import Measurand, Unit, words
from slsim.measured.left_out import Reason, counted
from slsim.measured.seams import check_seams
from slsim.measured.sheet import Sheet, parse_sheet

Array = NDArray[np.float64]

_COLUMNS = {
    "field": (Measurand.FIELD, "field_kV_cm", ("f", "e", "electric_field")),
    "drift_velocity": (Measurand.VELOCITY, "drift_velocity_cm_s", ("v", "velocity")),
    "diffusivity": (Measurand.DIFFUSIVITY, "diffusivity_cm2_s", ("d", "diffusion", "diffusion_coefficient")),
    "emitter_current": (Measurand.CURRENT_DENSITY, "emitter_current_A_cm2", ("j_e", "je")),
    "emitter_backward_velocity": (Measurand.VELOCITY, "emitter_backward_velocity_cm_s", ("w_b", "wb")),
    "collector_velocity": (Measurand.VELOCITY, "collector_velocity_cm_s", ("w_f", "wf")),
}
"""For each column: its quantity, its heading in a table of `slsim export`, and its other names."""

_DERIVED = ("forward_velocity", "backward_velocity", "drift_current")
"""The further columns of `slsim export`, which follow from the others."""

_BULK = ("drift_velocity", "diffusivity")
_NEGLIGIBLE = 0.01
"""A drift velocity at zero field below _NEGLIGIBLE × the largest one is taken for noise, and set to 0."""

_RESOLVED = 3.0
"""A peak is resolved if the curvatures at the four rows around it have one sign, and agree to a factor _RESOLVED."""


@dataclass(frozen=True, eq=False)
class CoefficientTable:
    """Columns by their dataset's name, in the units of a result, against `field` in kV/cm. A gap is NaN.

    Each has a curve through its values. Those of v and D start at zero field.
    """

    path: Path
    field: Array
    columns: dict[str, Array]
    curves: dict[str, CubicHermiteSpline]
    remarks: tuple[str, ...]
    """Warnings about numbers in the file that were not taken."""

    def limits(self, *names: str) -> tuple[float, float]:
        """Return the range of fields that all of these curves cover."""
        nodes = [self.curves[name].x for name in names if name in self.curves]
        return max(float(each[0]) for each in nodes), min(float(each[-1]) for each in nodes)

    def at(self, name: str, field_kV_cm: Array) -> Array:
        """Evaluate a curve within its limits. A column that the table lacks is 0."""
        if name not in self.curves:
            return np.zeros_like(field_kV_cm)
        values = self.curves[name](np.clip(field_kV_cm, *self.limits(name)))
        return np.maximum(values, 0.0) if name == "diffusivity" else values


@lru_cache(maxsize=4)
def parse_coefficients(path: Path, content: bytes) -> CoefficientTable:
    """Read a table from the contents of its file. Equal contents give the same object, which later caches key on."""
    sheet = parse_sheet(path, content)
    # Unlike a measured current, a contact's curve may be given in only a few of the rows.
    filled = [at for at in range(len(sheet.headings)) if any(is_number(row.cell(at)) for row in sheet.rows)]
    places = {name: at for name in _COLUMNS if (at := _place(sheet, filled, name)) is not None}
    columns = {name: sheet.values(at, _unit(sheet, at, name)) for name, at in places.items()}
    columns = {name: values for name, values in columns.items() if np.isfinite(values).any()}
    emitter = [name for name in columns if name.startswith("emitter")]
    for name in ("field", "drift_velocity", *(("emitter_current", "emitter_backward_velocity") if emitter else ())):
        if name not in columns:
            raise InputError(f"{path} has no column {_COLUMNS[name][1]}. Its columns of numbers are:{sheet.listing()}")
    field = columns.pop("field")
    check_seams(path, sheet.seams, field, columns["drift_velocity"])
    left_out = sheet.left_out | {sheet.rows[at].line: Reason.MISSING for at in np.flatnonzero(np.isnan(field))}
    order = np.argsort(field)[: np.isfinite(field).sum()]
    field, columns = field[order], {name: values[order] for name, values in columns.items()}
    if (repeated := field[1:][np.diff(field) == 0]).size:
        raise InputError(f"{path} has two rows for {repeated[0]:g} kV/cm. Keep one.")
    curves = {name: _curve(path, name, field, columns[name]) for name in columns}
    unknown = [at for at in filled if at not in places.values() and _name(sheet, at) not in _DERIVED]
    return CoefficientTable(path, field, columns, curves, tuple(_remarks(sheet, unknown, left_out)))


def _name(sheet: Sheet, index: int) -> str:
    return "_".join(words(sheet.headings[index].name))


def _place(sheet: Sheet, filled: Sequence[int], name: str) -> int | None:
    found = [at for at in filled if _name(sheet, at) in (name, *_COLUMNS[name][2])]
    if len(found) > 1:
        raise _not_one_column(sheet, name)
    return found[0] if found else None


def _unit(sheet: Sheet, index: int, name: str) -> Unit:
    if (unit := sheet.headings[index].unit) is None or unit.quantity is not _COLUMNS[name][0]:
        raise _not_one_column(sheet, name)
    return unit


def _not_one_column(sheet: Sheet, name: str) -> InputError:
    return InputError(
        f"{sheet.path} must have one column of the {name.replace('_', ' ')}, with its unit, as in {_COLUMNS[name][1]}. "
        f"Its columns of numbers are:{sheet.listing()}"
    )


def _remarks(sheet: Sheet, unknown: Sequence[int], left_out: dict[int, Reason]) -> Iterator[str]:
    yield from sheet.tab.doubts
    if unknown:
        yield (
            f"slsim does not use {' or '.join(map(sheet.describe, unknown))} of {sheet.path.name}. The headings that "
            f"it knows are {', '.join(exported for _, exported, _ in _COLUMNS.values())}."
        )
    if {*left_out.values()} - {Reason.HEAD, Reason.COMMENT, Reason.TEXT}:
        yield f"{sheet.path.name} has rows outside its table of the drift velocity. {' '.join(counted(left_out))}"


def _curve(path: Path, name: str, field: Array, values: Array) -> CubicHermiteSpline:
    given = np.isfinite(values)
    field, values, what = field[given], values[given], f"{path}: the {name.replace('_', ' ')}"
    if field[0] > 0 or (field >= 0).sum() < 2:
        raise InputError(
            f"{what} must start at zero field or below, but runs from {field[0]:g} to {field[-1]:g} kV/cm."
        )
    if name in _BULK:
        field, values = _from_zero(field, values)
    if name == "drift_velocity":
        if abs(values[0]) > _NEGLIGIBLE * np.abs(values).max():
            raise InputError(f"{what} must be 0 at zero field, but starts at {values[0]:g} cm/s.")
        values[0] = 0.0
    if name == "diffusivity" and values.min() < -1e-9 * values.max():
        raise InputError(f"{what} is negative at {field[values.argmin()]:g} kV/cm, which the model does not allow.")
    return CubicHermiteSpline(field, values, _slopes(field, values))


def _from_zero(field: Array, values: Array) -> tuple[Array, Array]:
    """Keep the positive fields. The curves may have a corner at 0, so a value there comes from this side alone."""
    if 0 in field:
        return field[field >= 0], values[field >= 0]
    field, values = field[field > 0], values[field > 0]
    # The curve leaves zero in the sense of its first two rows, and at most three times as steeply.
    furthest = values[0] - 3 * field[0] * (values[1] - values[0]) / (field[1] - field[0])
    at_zero = float(np.clip(CubicSpline(field[:4], values[:4])(0.0), *sorted([values[0], furthest])))
    at_zero = at_zero if at_zero * values[0] > 0 else 0.0
    # A node very close to 0 would make the first slope a ratio of rounding errors.
    kept = field > 0.01 * (field[1] - field[0])
    return np.append(0.0, field[kept]), np.append(at_zero, values[kept])


def _slopes(x: Array, y: Array) -> Array:
    """Return a cubic spline's slopes, limited so that the curve has just the peaks and valleys of the table.

    A cubic is monotonic between two rows if the slopes at both lie between 0 and three times the secant (Hyman, SIAM
    J. Sci. Stat. Comput. 4, 645, 1983). That limit would flatten a true peak between two rows. So it is lifted where
    the table rises before them and falls after them, or the reverse, and its curvature changes little from row to row.
    """
    slopes, secants = CubicSpline(x, y)(x, 1), np.diff(y) / np.diff(x)
    curvatures = sliding_window_view(np.pad(np.diff(secants) / (x[2:] - x[:-2]), 2), 4)
    least, most = curvatures.min(axis=1), curvatures.max(axis=1)
    before, after = np.pad(secants, 1)[:-2], np.pad(secants, 1)[2:]
    turns = (before * after < 0) & (before * slopes[:-1] > 0) & (after * slopes[1:] >= 0)
    is_free = turns & ((_RESOLVED * least > most) | (_RESOLVED * most < least))
    low = np.pad(np.where(is_free, -np.inf, np.minimum(3 * secants, 0)), 1, constant_values=-np.inf)
    high = np.pad(np.where(is_free, np.inf, np.maximum(3 * secants, 0)), 1, constant_values=np.inf)
    return np.asarray(np.clip(slopes, np.maximum(low[:-1], low[1:]), np.minimum(high[:-1], high[1:])))
