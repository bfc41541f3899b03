"""A reported quantity, which is a dataset or a figure of a summary.

Each is declared once, in a study's `reported.py`. Files, summaries, merged scans, CSV headings, the axes of pictures,
the terminal and the tables of docs/results.md all take its names from there.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from slsim.errors import InputError
from slsim.key_units import with_unit
from slsim.results.result import Result, Variable

if TYPE_CHECKING:
    from slsim.models.setup import Setup


@dataclass
class Findings:
    """What a run has found: values in the user's units, by the names of their quantities."""

    setup: "Setup"
    found: dict[str, Any]


@dataclass(frozen=True)
class Quantity:
    """`units` is "1" for a pure number, and empty for a word. `long_name` is by default the name in words."""

    name: str
    units: str = "1"
    long_name: str = ""
    note: str = ""
    """What the manual says, if that is more than the long name."""
    _: KW_ONLY
    of: Callable[[Any], Any] | None = None
    """Computes a figure from the `Findings`. Without it, the job itself finds the value."""
    only: str = ""
    """The case in which it exists, in words. Such a figure is left out of a summary if its value is None."""
    when: Callable[["Setup"], Any] | None = None
    """Tells whether a run has this column of its rows."""
    applies: Callable[[Any, Mapping[str, Any]], Any] = lambda value, summary: True
    """Tells whether a figure with this value is worth a line on the terminal."""
    heading: str = ""
    """Its words on the terminal, if its name does not say enough."""
    label: str = ""
    """Its words on an axis. A figure that has some gets a panel in the picture of a scan, in the order of `panel`."""
    panel: float = math.inf
    dims: tuple[str, ...] = ()
    dtype: str = "<f8"
    """Of a column. Text is ASCII, as "S<length>"."""
    shape: tuple[int, ...] = ()
    """Of one row of a column. `columns` fills it in."""
    for_old_rows: Callable[[NDArray[Any]], Any] = lambda rows: math.nan
    """Gives a column's values for the rows of a checkpoint from a release that did not have it."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "long_name", self.long_name or self.name.replace("_", " "))

    @cached_property
    def key(self) -> str:
        """Its name in a summary, which ends in its unit."""
        return with_unit(self.name, self.units)

    @property
    def axis(self) -> str:
        """Its label with its unit."""
        unit = "" if self.units in ("", "1") else f" ({self.units})"
        return f"{self.label or self.long_name}{unit}".replace("\n ", "\n")

    def value_in(self, findings: Findings) -> Any:
        return self.of(findings) if self.of else findings.found.get(self.name)

    def variable(self, values: NDArray[Any]) -> Variable:
        return Variable(self.dims, values, self.units, self.long_name)


Quantities = tuple[Quantity, ...]
Columns = dict[str, Quantity]


@dataclass(frozen=True)
class Report:
    """What scans, tables and pictures must know of a command's results."""

    row: str = ""
    """The dimension that runs down its CSV table."""
    datasets: Quantities = ()
    figures: Quantities = ()
    always_kept: Quantities = ()
    """The datasets that a scan stores even with --keep summary."""
    of_failure: dict[str, Any] = field(default_factory=dict)
    """The summary that a merged scan gives a point without a result."""
    seed_figures: Quantities = ()
    over_seeds: Callable[[Callable[[str], NDArray[Any]]], dict[str, Any]] = lambda read: {}
    """Gives the `seed_figures` by name, and any "warnings", from a reader of the runs' figures with the seeds last."""

    def check_units(self, result: Result, name: str) -> None:
        """Refuse a result in which another program has converted a dataset, before its numbers are taken as ours."""
        declared = {each.name: each.units for each in (*self.figures, *self.datasets) if each.units not in ("", "1")}
        for key, variable in result.variables.items():
            if variable.units not in ("", "1", declared.get(key, variable.units)):
                raise InputError(
                    f"{name} has `{key}` in {variable.units}, where slsim needs {declared[key]}. "
                    "Use the file that slsim wrote, or convert it back."
                )


def alike(*quantities: Quantity, **shared: Any) -> Quantities:
    """Give all these quantities the same properties."""
    return tuple(replace(each, **shared) for each in quantities)


def along(dim: str, *quantities: Quantity) -> Quantities:
    """Put a dimension before those that the quantities have."""
    return tuple(replace(each, dims=(dim, *each.dims)) for each in quantities)


def unless(*idle: Any) -> Callable[[Any, Mapping[str, Any]], bool]:
    """Make the `applies` of a figure that says nothing when it has one of these values."""
    return lambda value, summary: value not in idle


def error_of(quantity: Quantity, **changes: Any) -> Quantity:
    """Declare the error that goes with a quantity."""
    names = f"{quantity.name}_error", quantity.units, f"error of the {quantity.long_name}"
    return replace(Quantity(*names, "Its error.", only=quantity.only, dims=quantity.dims), **changes)


def summary_of(figures: Quantities, findings: Findings) -> dict[str, Any]:
    """Evaluate the figures, as values that JSON can hold. A number that is not finite becomes None."""
    summary = {}
    for figure in figures:
        value = figure.value_in(findings)
        if value is not None or not figure.only:
            value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
            summary[figure.key] = None if isinstance(value, float) and not math.isfinite(value) else value
    return summary


def variables_of(datasets: Iterable[Quantity], found: Mapping[str, Any]) -> dict[str, Variable]:
    """Label the values of those datasets that have been found."""
    return {each.name: each.variable(found[each.name]) for each in datasets if each.name in found}


def columns(datasets: Quantities, setup: "Setup", **sizes: int) -> Columns:
    """Pick the datasets that grow by rows in this run. `sizes` are those of their dimensions, beside the lattice's."""
    sizes |= {"barrier": setup.device.wells + 1, "well": setup.device.wells}
    picked = (each for each in datasets if each.when is None or each.when(setup))
    return {each.name: _shaped(each, tuple(sizes[dim] for dim in each.dims[1:])) for each in picked}


@lru_cache(maxsize=256)
def _shaped(quantity: Quantity, shape: tuple[int, ...]) -> Quantity:
    return replace(quantity, shape=shape)


def row_dtype(columns: Columns) -> np.dtype[Any]:
    return np.dtype([(name, column.dtype, column.shape) for name, column in columns.items()])


def as_rows(columns: Columns, values: Mapping[str, Any], count: int = 1) -> NDArray[Any]:
    """Make rows. Every column must have a value; those for columns that this run does not store are left out."""
    rows = np.zeros(count, row_dtype(columns))
    for name in columns:
        rows[name] = values[name]
    return rows
