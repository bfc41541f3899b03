"""A user's table of transport coefficients against the field, as smooth curves."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicHermiteSpline, CubicSpline

from slsim.errors import InputError
from slsim.measured.headings import Quantity, words
from slsim.measured.sheet import Sheet, parse_sheet

Array = NDArray[np.float64]

_COLUMNS = {
    "field": (Quantity.FIELD, "field_kV_cm", ("f", "e", "electric_field")),
    "drift_velocity": (Quantity.VELOCITY, "drift_velocity_cm_s", ("v", "velocity")),
    "diffusivity": (Quantity.DIFFUSIVITY, "diffusivity_cm2_s", ("d", "diffusion", "diffusion_coefficient")),
    "emitter_current": (Quantity.CURRENT_DENSITY, "emitter_current_A_cm2", ()),
    "emitter_backward_velocity": (Quantity.VELOCITY, "emitter_backward_velocity_cm_s", ()),
    "collector_velocity": (Quantity.VELOCITY, "collector_velocity_cm_s", ()),
}
"""For each column: its quantity, its heading in a table of `slsim export`, and its other names."""

_BULK = ("drift_velocity", "diffusivity")
_NEGLIGIBLE = 0.01
"""A drift velocity at zero field below this share of the largest one is taken for noise, and set to 0."""


@dataclass(frozen=True, eq=False)
class CoefficientTable:
    """Columns by their dataset's name, in the units of a result, against `field` in kV/cm. A gap is NaN.

    Each has a curve through its values. Those of v and D start at zero field.
    """

    path: Path
    field: Array
    columns: dict[str, Array]
    curves: dict[str, CubicHermiteSpline]

    def limits(self, *names: str) -> tuple[float, float]:
        """Return the range of fields that all of these curves cover."""
        nodes = [self.curves[name].x for name in names if name in self.curves]
        return max(float(each[0]) for each in nodes), min(float(each[-1]) for each in nodes)

    def at(self, name: str, field_kV_cm: Array) -> Array:
        """Evaluate a curve within its limits. A column that the table lacks is 0."""
        if name not in self.curves:
            return np.zeros_like(field_kV_cm)
        values = self.curves[name](np.clip(field_kV_cm, *self.limits(name)))
        return np.maximum(values, 0.0) if name in _BULK else values


@lru_cache(maxsize=4)
def parse_coefficients(path: Path, content: bytes) -> CoefficientTable:
    """Read a table from the contents of its file. Equal contents give the same object, which later caches key on."""
    sheet = parse_sheet(path, content)
    columns = {name: values for name in _COLUMNS if (values := _column(sheet, name)) is not None}
    emitter = [name for name in columns if name.startswith("emitter")]
    for name in ("field", "drift_velocity", *(("emitter_current", "emitter_backward_velocity") if emitter else ())):
        if name not in columns:
            raise InputError(f"{path} has no column {_COLUMNS[name][1]}. Its columns of numbers are:{sheet.listing()}")
    field = columns.pop("field")
    order = np.argsort(field)[: np.isfinite(field).sum()]
    field, columns = field[order], {name: values[order] for name, values in columns.items()}
    if (repeated := field[1:][np.diff(field) == 0]).size:
        raise InputError(f"{path} has two rows for {repeated[0]:g} kV/cm. Keep one.")
    return CoefficientTable(path, field, columns, {name: _curve(path, name, field, columns[name]) for name in columns})


def _column(sheet: Sheet, name: str) -> Array | None:
    quantity, exported, aliases = _COLUMNS[name]
    found = [at for at in sheet.numeric if "_".join(words(sheet.headings[at].name)) in (name, *aliases)]
    if not found:
        return None
    unit = sheet.headings[found[0]].unit
    if len(found) > 1 or unit is None or unit.quantity is not quantity:
        raise InputError(
            f"{sheet.path} must have one column of the {name.replace('_', ' ')}, with its unit, as in {exported}. "
            f"Its columns of numbers are:{sheet.listing()}"
        )
    values = sheet.values(found[0], unit)
    return values if np.isfinite(values).any() else None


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
        if abs(values[0]) > _NEGLIGIBLE * values.max():
            raise InputError(f"{what} must be 0 at zero field and positive above, but starts at {values[0]:g} cm/s.")
        values[0] = 0.0
    if name in _BULK and values.min() < -1e-9 * values.max():
        raise InputError(f"{what} is negative at {field[values.argmin()]:g} kV/cm, which the model does not allow.")
    return CubicHermiteSpline(field, values, _slopes(field, values))


def _from_zero(field: Array, values: Array) -> tuple[Array, Array]:
    """Keep the positive fields. The curves may have a corner at 0, so a value there comes from this side alone."""
    if 0 in field:
        return field[field >= 0], values[field >= 0]
    field, values = field[field > 0], values[field > 0]
    at_zero = max(float(CubicSpline(field[:4], values[:4])(0.0)), 0.0)
    # A node very close to 0 would make the first slope a ratio of rounding errors.
    kept = field > 0.01 * (field[1] - field[0])
    return np.append(0.0, field[kept]), np.append(at_zero, values[kept])


def _slopes(x: Array, y: Array) -> Array:
    """Return a cubic spline's slopes where the table resolves the curve, and limited ones elsewhere.

    The limit is Hyman's (SIAM J. Sci. Stat. Comput. 4, 645, 1983). It keeps a coarse or noisy table from gaining peaks
    that it does not have, but would flatten a resolved peak.
    """
    slopes, secants = CubicSpline(x, y)(x, 1), np.pad(np.diff(y) / np.diff(x), 1, mode="edge")
    before, after = secants[:-1], secants[1:]
    most = np.where(before * after > 0, 3 * np.minimum(np.abs(before), np.abs(after)), 0.0)
    limited = np.sign(after) * np.clip(np.sign(after) * slopes, 0.0, most)
    bends = np.lib.stride_tricks.sliding_window_view(np.pad(after - before, 1), 3)
    resolved = (3 * bends.min(axis=1) > bends.max(axis=1)) | (3 * bends.max(axis=1) < bends.min(axis=1))
    return np.asarray(np.where(resolved, slopes, limited))
