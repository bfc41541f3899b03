"""A result as one CSV table, written in blocks so that memory does not grow with its size."""

import csv
import itertools
import json
import math
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from slsim.errors import InputError
from slsim.key_units import with_unit
from slsim.readable import spell
from slsim.results.hdf5.checksums import blocks
from slsim.results.hdf5.opened import ResultFile
from slsim.results.result import Variable
from slsim.studies import report_of

Variables = dict[str, Variable]

_MARKS = {
    "point": ("bifurcation_point", "bifurcation_kind", "bifurcation_frequency"),
    "orbit": ("orbit_bifurcation_orbit", "orbit_bifurcation_kind", "orbit_bifurcation_voltage"),
}
"""For each kind of row, the dataset that places the bifurcations, and those that are written there."""
_BLOCK_CELLS = 2**16
_STARTS_OF_FORMULAS = ("=", "+", "-", "@")


def export_csv(path: Path, stream: TextIO, orbits: bool = False) -> None:
    """Write one row for each field, time, point or orbit. A merged scan has one for each run, or its sweeps' rows."""
    writer = csv.writer(stream, lineterminator="\n")
    with ResultFile(path) as file:
        file.check_layout()
        variables, attributes = file.variables(), file.attributes
        if orbits and "orbit" not in variables:
            raise InputError(f"{path} has no orbits. They need sweep.orbits = true, and a scan without --keep summary.")
        table = _scan_table if attributes["command"] == "merge" else _run_table
        dims, names = table(variables, attributes, "orbit" if orbits else None)
        if lacking := [name for name in names if name not in variables]:
            raise InputError(f"{path} has no `{lacking[0]}` to export. `slsim show` lists what it holds.")
        places, *marks = _MARKS.get(dims[-1], ("",))
        marks = [name for name in marks if places in variables and name in variables]
        headings = [heading for name in names + marks for heading in _headings(variables, name, dims)]
        writer.writerow(map(as_text, headings))
        shape = tuple(variables[dim].values.shape[0] for dim in dims)
        for block in blocks(shape, max(1, _BLOCK_CELLS // len(headings))):
            where = dict(zip(dims, block, strict=True))
            cells = [_cells(variables[name], where) for name in names]
            cells += [_marks(variables, dims[-1], name, block) for name in marks]
            writer.writerows(np.hstack(cells).tolist())


def _run_table(variables: Variables, attributes: dict[str, Any], row: str | None) -> tuple[tuple[str, ...], list[str]]:
    """Give the dimension along the rows and the datasets of the columns: single values first, then profiles."""
    row = row or report_of(attributes["command"]).row
    along = [name for name, each in variables.items() if each.dims[:1] == (row,) and name != row]
    return (row,), [row, *sorted(along, key=lambda name: len(variables[name].dims))]


def _scan_table(variables: Variables, attributes: dict[str, Any], row: str | None) -> tuple[tuple[str, ...], list[str]]:
    axes = tuple(json.loads(attributes["scan_axes"]))
    has_points = "point" in variables and variables["point"].values.shape[0]
    has_sweeps = row or has_points
    dims = (*axes, row or "point") if has_sweeps else axes
    wanted = (dims, (*dims, "probe_frequency"))
    values = [
        name for name, each in variables.items() if each.dims in wanted and name not in dims and name[:4] != "run_"
    ]
    remarks = ("run_status", "run_message") if has_sweeps else ("run_status", "run_message", "run_warnings")
    return dims, [*dims, *values, *remarks]


def _headings(variables: Variables, name: str, dims: tuple[str, ...]) -> list[str]:
    """Name a dataset's columns like the keys of configs and summaries: `time_ns`, or `field_3_kV_cm` for barrier 3."""
    variable = variables[name]
    ending = "" if "." in name else with_unit(name, variable.units).removeprefix(name)
    own_shape = variable.values.shape[len(dims) :]
    labels = [
        _labels(variables[dim]) if dim in variables else range(size)
        for dim, size in zip(variable.dims[len(dims) :], own_shape, strict=True)
    ]
    return [name + "".join(f"_{label}" for label in place) + ending for place in itertools.product(*labels)]


def _labels(coordinate: Variable) -> list[str]:
    """A probe's frequency keeps its unit, and seven digits."""
    values, unit = coordinate.values[...].tolist(), coordinate.units
    return [spell(each, 7) + unit if unit == "MHz" else str(each) for each in values]


def _cells(variable: Variable, where: dict[str, slice]) -> NDArray[Any]:
    """Read a block as [row, column]. Values are repeated along those dimensions of the table that the dataset lacks."""
    values = variable.values[tuple(where[dim] for dim in variable.dims if dim in where)]
    if values.dtype.kind == "U":
        values = np.frompyfunc(as_text, 1, 1)(values)
    else:
        values = values.astype({"float32": str, "bool": int}.get(values.dtype.name, values.dtype)).astype(object)
    box = [part.stop - part.start for part in where.values()]
    kept = [size if dim in variable.dims else 1 for dim, size in zip(where, box, strict=True)]
    values = np.reshape(values, [*kept, values.size // math.prod(kept)])
    return np.broadcast_to(values, (*box, values.shape[-1])).reshape(math.prod(box), values.shape[-1])


def _marks(variables: Variables, row: str, name: str, block: tuple[slice, ...]) -> NDArray[Any]:
    """Make a column that has each bifurcation's value in the row of its point, and is empty elsewhere."""
    points = variables[row].values[block[-1]]
    values, places = (variables[each].values[block[:-1]] for each in (name, _MARKS[row][0]))
    column = np.full((*values.shape[:-1], len(points)), "" if values.dtype.kind == "U" else math.nan, object)
    for run in np.ndindex(values.shape[:-1]):
        _, here, there = np.intersect1d(points, places[run], return_indices=True)
        column[run][here] = values[run][there].tolist()
    return column.reshape(-1, 1)


def as_text(text: str) -> str:
    """Put text on one line, with an apostrophe first if a spreadsheet would otherwise run it as a formula."""
    line = " ".join(text.splitlines())
    return f"'{line}" if line.lstrip().startswith(_STARTS_OF_FORMULAS) else line
