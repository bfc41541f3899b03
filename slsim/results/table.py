"""A result as one CSV table, written in blocks so that memory does not grow with its size."""

import csv
import json
import math
from pathlib import Path
from typing import Any, TextIO

import h5py
import numpy as np
from numpy.typing import NDArray

from slsim.results.checksums import blocks
from slsim.results.store import dimensions, open_result, read_variable

_ROW_DIMENSION = {"coeffs": "field", "transient": "time", "iv-sweep": "point", "fit": "point"}
_MARKS = ("bifurcation_kind", "bifurcation_frequency")
_BLOCK_CELLS = 2**16
_ASCII_UNITS = str.maketrans({"/": "_", "²": "2", "³": "3", "⁴": "4", "⁻": "", "µ": "u", "Ω": "ohm"})
_STARTS_OF_FORMULAS = ("=", "+", "-", "@")


def export_csv(path: Path, stream: TextIO) -> None:
    """Write one row for each field, time or point. A merged scan has one for each run, or each point of its sweeps."""
    writer = csv.writer(stream, lineterminator="\n")
    with open_result(path) as file:
        dims, datasets = _scan_table(file) if file.attrs["command"] == "merge" else _run_table(file)
        marks = [file[name] for name in _MARKS if name in file and dims == ("point",)]
        headings = [name for dataset in [*datasets, *marks] for name in _headings(file, dataset, dims)]
        writer.writerow(map(_as_text, headings))
        shape = tuple(len(file[dim]) for dim in dims)
        width = sum(math.prod(_own_shape(dataset, dims)) for dataset in datasets)
        spans = [dimensions(dataset) for dataset in datasets]
        for block in blocks(shape, max(1, _BLOCK_CELLS // width)):
            where = dict(zip(dims, block, strict=True))
            cells = [_cells(dataset, span, where) for dataset, span in zip(datasets, spans, strict=True)]
            cells += [_marks(file, dataset, where["point"]) for dataset in marks]
            writer.writerows(np.hstack(cells).tolist())


def _run_table(file: h5py.File) -> tuple[tuple[str, ...], list[h5py.Dataset]]:
    """Give the dimension along the rows and the datasets of the columns: single values first, then profiles."""
    row = _ROW_DIMENSION[file.attrs["command"]]
    along = [dataset for dataset in _datasets(file) if dimensions(dataset)[:1] == (row,) and dataset != file[row]]
    return (row,), [file[row], *sorted(along, key=lambda dataset: dataset.ndim)]


def _scan_table(file: h5py.File) -> tuple[tuple[str, ...], list[h5py.Dataset]]:
    axes = tuple(json.loads(file.attrs["scan_axes"]))
    has_sweeps = file.attrs["scan_command"] == "iv-sweep" and "point" in file and len(file["point"]) > 0
    dims = (*axes, "point") if has_sweeps else axes
    values = [
        dataset
        for dataset in _datasets(file)
        if dimensions(dataset) == dims and not dataset.is_scale and not _name(dataset).startswith("run_")
    ]
    remarks = ("run_status", "run_message") if has_sweeps else ("run_status", "run_message", "run_warnings")
    return dims, [*(file[dim] for dim in dims), *values, *(file[name] for name in remarks)]


def _datasets(file: h5py.File) -> list[h5py.Dataset]:
    return [item for item in file.values() if isinstance(item, h5py.Dataset)]


def _name(dataset: h5py.Dataset) -> str:
    return str(dataset.name).removeprefix("/")


def _own_shape(dataset: h5py.Dataset, dims: tuple[str, ...]) -> tuple[int, ...]:
    return tuple(dataset.shape[len(dims) :])


def _headings(file: h5py.File, dataset: h5py.Dataset, dims: tuple[str, ...]) -> list[str]:
    """Name a dataset's columns like config keys: `time_ns`, or `field_3_kV_cm` for barrier 3."""
    units = dataset.attrs["units"]
    plain = units in ("", "1") or "." in _name(dataset)
    suffix = "" if plain else "_" + units.replace("1/", "per/").translate(_ASCII_UNITS)
    labels = [file[dim][...] for dim in dimensions(dataset)[len(dims) :]]
    return [
        _name(dataset) + "".join(f"_{numbers[at]}" for numbers, at in zip(labels, place, strict=True)) + suffix
        for place in np.ndindex(_own_shape(dataset, dims))
    ]


def _cells(dataset: h5py.Dataset, span: tuple[str, ...], where: dict[str, slice]) -> NDArray[Any]:
    """Read a block as [row, column]. Values are repeated along those dimensions of the table that the dataset lacks."""
    index = tuple(where[dim] for dim in span if dim in where)
    if h5py.check_string_dtype(dataset.dtype) is None:
        values = dataset[index]
        values = (values.astype(str) if values.dtype == np.float32 else values).astype(object)
    else:
        values = np.frompyfunc(_as_text, 1, 1)(np.asarray(dataset.asstr()[index], dtype=object))
    box = [part.stop - part.start for part in where.values()]
    values = np.reshape(values, [*(size if dim in span else 1 for dim, size in zip(where, box, strict=True)), -1])
    return np.broadcast_to(values, (*box, values.shape[-1])).reshape(math.prod(box), -1)


def _marks(file: h5py.File, dataset: h5py.Dataset, rows: slice) -> NDArray[Any]:
    """Make a column that has each bifurcation's value in the row of its point, and is empty elsewhere."""
    variable, points = read_variable(dataset), file["point"][rows]
    column = np.full((len(points), 1), "" if variable.values.dtype.kind == "U" else math.nan, object)
    _, here, there = np.intersect1d(points, file["bifurcation_point"][...], return_indices=True)
    column[here, 0] = variable.values[there].tolist()
    return column


def _as_text(text: str) -> str:
    """Put text on one line, with an apostrophe first if a spreadsheet would otherwise run it as a formula."""
    line = " ".join(text.splitlines())
    return f"'{line}" if line.lstrip().startswith(_STARTS_OF_FORMULAS) else line
