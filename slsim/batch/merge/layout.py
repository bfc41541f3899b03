"""The datasets of a merged file: large enough for every point, with the scan's axes before each one's own."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import h5py
import numpy as np

from slsim.batch.grid import Grid
from slsim.batch.journal.record import Record, count_values
from slsim.batch.merge.blocks import BlockWriter, block_shape, storage_options
from slsim.batch.merge.labels import RUN_TEXTS, axis_variable
from slsim.key_units import split_unit
from slsim.results.hdf5.writing import create_variable, write_variables
from slsim.results.quantities import Quantities, Quantity
from slsim.results.result import Variable


@dataclass
class _DatasetPlan:
    """What the records have shown of one dataset. `count` is the number of its values that are not padding."""

    units: str
    long_name: str
    dims: tuple[str, ...] = ()
    is_text: bool = False
    count: int = 0


class Layout:
    """Show it every record with `observe`. Then `create` the datasets, `write` the points in order, and `flush`."""

    def __init__(self, grid: Grid, figures: Quantities) -> None:
        self._grid, self._declared = grid, {each.key: each for each in (*figures, *RUN_TEXTS)}
        self._arrays: dict[str, _DatasetPlan] = {}
        self._summary: dict[str, _DatasetPlan] = {}  # by the key in the summary, which still has its unit
        self._sizes: dict[str, int] = {}
        self._shared: dict[str, Variable] = {}  # the coordinates on which all points agree, as far as each reaches
        self._varying: set[str] = set()
        self._array_writers: dict[str, BlockWriter] = {}
        self._summary_writers: dict[str, BlockWriter] = {}
        self._observed = 0

    def observe(self, record: Record) -> None:
        self._observed += 1
        for key, value in _summary_values(record):
            if key not in self._summary:
                self._summary[key] = self._plan(key)
            if isinstance(value, np.ndarray):
                self._observe_array(self._summary[key], (f"{self._figure(key).name}_index",), value)
            elif isinstance(value, str):
                self._summary[key].is_text = True
        for name, each in record.variables.items():
            if name not in self._arrays:
                self._arrays[name] = _DatasetPlan(each.units, each.long_name)
            self._observe_array(self._arrays[name], each.dims, each.values)
            if each.dims == (name,) and name not in self._varying:
                self._compare_coordinate(name, each)

    def create(self, file: h5py.File) -> None:
        write_variables(file, {key: axis_variable(key, values) for key, values in self._grid.axes.items()})
        write_variables(file, self._shared)
        texts = {each.key: replace(self._plan(each.key), is_text=True) for each in RUN_TEXTS}
        for key, plan in (self._summary | texts).items():
            name = self._figure(key).name
            is_taken = name in self._arrays or name in self._sizes or name in file
            self._summary_writers[key] = self._create(file, f"summary_{name}" if is_taken else name, plan)
        for name, plan in self._arrays.items():
            if name not in self._shared:
                self._array_writers[name] = self._create(file, name, plan)

    def write(self, record: Record) -> None:
        summary = json.dumps(record.summary, separators=(",", ":"))
        words = record.status, record.message, "\n".join(record.warnings), summary
        texts = zip((each.key for each in RUN_TEXTS), words, strict=True)
        for key, value in (*_summary_values(record), *texts):
            if isinstance(value, np.ndarray) or value not in (None, ""):  # those are what the padding says already
                self._summary_writers[key].put(record.point, value)
        for name, each in record.variables.items():
            if writer := self._array_writers.get(name):
                writer.put(record.point, each.values.astype(str) if writer.is_text else each.values)

    def flush(self) -> None:
        for writer in (*self._summary_writers.values(), *self._array_writers.values()):
            writer.flush()

    def _figure(self, key: str) -> Quantity:
        """Another release may have written a key that this one does not declare."""
        return self._declared.get(key) or Quantity(*split_unit(key))

    def _plan(self, key: str) -> _DatasetPlan:
        return _DatasetPlan(self._figure(key).units or "1", self._figure(key).long_name)

    def _observe_array(self, plan: _DatasetPlan, dims: tuple[str, ...], values: np.ndarray[Any, Any]) -> None:
        plan.dims = dims
        plan.is_text |= values.dtype.kind in "SU"
        plan.count += count_values(values)
        for dim, size in zip(dims, values.shape, strict=True):
            self._sizes[dim] = max(self._sizes.get(dim, 0), size)

    def _create(self, file: h5py.File, name: str, plan: _DatasetPlan) -> BlockWriter:
        own_shape = tuple(self._sizes[dim] for dim in plan.dims)
        dims = (*self._grid.axes, *(f"{dim}_index" if dim in self._varying else dim for dim in plan.dims))
        box = block_shape(self._grid.shape, own_shape)
        is_sparse = 2 * plan.count < self._observed * math.prod(own_shape)
        options = {} if plan.is_text else storage_options(box, own_shape, is_sparse)
        shape, dtype = self._grid.shape + own_shape, str if plan.is_text else float
        return BlockWriter(create_variable(file, name, dims, shape, dtype, plan.units, plan.long_name, **options), box)

    def _compare_coordinate(self, name: str, new: Variable) -> None:
        known = self._shared.get(name)
        overlap = min(known.values.size, new.values.size) if known else 0
        if known and not np.array_equal(known.values[:overlap], new.values[:overlap]):
            self._varying.add(name)
            del self._shared[name]
        elif not known or new.values.size > known.values.size:
            self._shared[name] = replace(new, values=new.values.copy())


def _summary_values(record: Record) -> Iterator[tuple[str, Any]]:
    """Yield the single numbers and words of a summary as they are, and its lists of numbers as arrays."""
    for key, value in record.summary.items():
        if not isinstance(value, list | dict):
            yield key, value
        elif value and isinstance(value, list) and all(isinstance(entry, int | float | None) for entry in value):
            yield key, np.array(value, float)
