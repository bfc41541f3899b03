"""Putting a job's streamed rows and its outcome together into one result file, in bounded memory."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import h5py
from numpy.typing import NDArray

from slsim.progress import Poll
from slsim.results.hdf5.writing import create_variable, write_values, write_variables
from slsim.results.result import Variable
from slsim.results.resume.rows import RowLog

QUICK_BYTES = 32 * 2**20
"""A file of QUICK_BYTES can be written in a fraction of a second, also over a network."""

_THINNED_ROWS = 2000


def quick_strides(logs: Mapping[str, RowLog]) -> dict[str, int]:
    """For each stream that is too long to write quickly, give the n for which every nth row can be."""
    strides = {}
    for stream, log in logs.items():
        if log.total_bytes > QUICK_BYTES:
            strides[stream] = math.ceil(max(log.count / _THINNED_ROWS, log.total_bytes / QUICK_BYTES))
    return strides


def assemble(
    file: h5py.File,
    variables: Mapping[str, Variable],
    logs: Mapping[str, RowLog],
    strides: Mapping[str, int],
    poll: Poll,
) -> None:
    """Write the streams and the other variables, keeping every `strides[dim]`th value along a dimension."""
    thinned = {name: _thin(variable, strides) for name, variable in variables.items()}
    coordinates = {name: variable for name, variable in thinned.items() if variable.dims == (name,)}
    write_variables(file, coordinates)
    for stream, log in logs.items():
        indices = range(0, log.count, strides.get(stream, 1))
        if indices.step > 1 and stream not in {*log.columns, *coordinates}:
            numbers = create_variable(file, stream, (stream,), (len(indices),), int, "1", f"{stream} number")
            numbers[...] = indices
        datasets = {
            name: create_variable(file, name, c.dims, (len(indices), *c.shape), c.dtype, c.units, c.long_name)
            for name, c in sorted(log.columns.items(), key=lambda item: item[0] != stream)
            if name not in variables
        }
        _fill(datasets, log.blocks() if indices.step == 1 else [log.pick(indices)], poll)
    write_variables(file, {name: variable for name, variable in thinned.items() if name not in coordinates})


def _fill(datasets: Mapping[str, h5py.Dataset], blocks: Iterable[NDArray[Any]], poll: Poll) -> None:
    start = 0
    for rows in blocks:
        poll()
        for name, dataset in datasets.items():
            write_values(dataset, slice(start, start + len(rows)), rows[name])
        start += len(rows)


def _thin(variable: Variable, strides: Mapping[str, int]) -> Variable:
    if not strides.keys() & variable.dims:
        return variable
    return replace(variable, values=variable.values[tuple(slice(None, None, strides.get(d)) for d in variable.dims)])
