"""Labelled arrays in HDF5, laid out as netCDF readers such as xarray expect them.

HDF5 is handed Python file objects, never names. It then takes no file locks, which NFS and Lustre often lack.
"""

import io
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import DTypeLike, NDArray

from slsim.results.atomic import replacing
from slsim.results.hdf5 import checksums
from slsim.results.hdf5.contents import list_datasets
from slsim.results.result import Variable, index_long_name

Attributes = Mapping[str, str | int | float]

_SYNC_BYTES = 16 * 2**20
_INDEX_BLOCK = 2**18


class _ForgivingFile(io.FileIO):
    """Keeps a write error for later, because HDF5 can crash the process once it has seen one (h5py issue 914)."""

    error: OSError | None = None
    _unsynced = 0

    def write(self, data: Any, /) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and self.error is None:
                rest = rest[super().write(rest) :]
            self._unsynced += size
            if self._unsynced > _SYNC_BYTES:  # one sync of a whole large file could not be interrupted in time
                self._unsynced = 0
                os.fsync(self.fileno())
        except OSError as error:
            self.error = error
        return size

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return 0


@contextmanager
def create_hdf5(path: Path) -> Iterator[h5py.File]:
    """Open a new file, which replaces `path` only if the block succeeds. A full disk raises OSError at its end."""
    with replacing(path) as temporary, _ForgivingFile(temporary, "x+") as raw:
        try:
            with h5py.File(raw, "w", track_order=True, libver=checksums.LIBRARY_VERSIONS) as file:
                yield file
                if raw.error is None:
                    list_datasets(file)
                    checksums.seal(file)
        finally:
            if raw.error is not None:
                raise raw.error


def write_attributes(target: h5py.HLObject, attributes: Attributes) -> None:
    for name, value in attributes.items():
        target.attrs[name] = _storable(value) if isinstance(value, str) else value


def create_variable(
    group: h5py.Group,
    name: str,
    dims: tuple[str, ...],
    shape: tuple[int, ...],
    dtype: DTypeLike,
    units: str,
    long_name: str,
    **options: Any,
) -> h5py.Dataset:
    """Make an empty dataset, to be filled by `write_values`. `options` go to h5py's `create_dataset`.

    Create coordinates before the variables along them: a dimension that has none yet is numbered from 0.
    """
    stored_type = h5py.string_dtype() if np.dtype(dtype).kind in "SUO" else dtype
    is_flag = np.dtype(dtype).kind == "b"  # netCDF has no such type; this is how xarray marks one
    options = options if np.dtype(dtype).kind in "SUO" else checksums.filter_options(shape) | options
    dataset = group.create_dataset(name, shape, np.int8 if is_flag else stored_type, **options)
    write_attributes(dataset, {"units": units, "long_name": long_name} | ({"dtype": "bool"} if is_flag else {}))
    if dims == (name,):
        dataset.make_scale(name)
        return dataset
    for axis, (dim, size) in enumerate(zip(dims, shape, strict=True)):
        scale = group[dim] if dim in group else _create_index(group, dim, size)
        if scale.shape != (size,):
            raise ValueError(f"{name} has {size} values along {dim}, whose shape is {scale.shape}")
        dataset.dims[axis].attach_scale(scale)
    return dataset


def write_values(dataset: h5py.Dataset, where: Any, values: NDArray[Any]) -> None:
    """Do `dataset[where] = values`, also for text and for an empty array."""
    if values.size:
        dataset[where] = values.astype(str).astype(object) if values.dtype.kind in "SU" else values


def write_variables(group: h5py.Group, variables: Mapping[str, Variable]) -> None:
    """Write whole variables, the coordinates among them first."""
    for name, variable in sorted(variables.items(), key=lambda item: item[1].dims != (item[0],)):
        values = np.asarray(variable.values)
        dataset = create_variable(
            group, name, variable.dims, values.shape, values.dtype, variable.units, variable.long_name
        )
        write_values(dataset, ..., values)


def _create_index(group: h5py.Group, dim: str, size: int) -> h5py.Dataset:
    index = create_variable(group, dim, (dim,), (size,), np.int64, "1", index_long_name(dim))
    for start in range(0, size, _INDEX_BLOCK):
        stop = min(start + _INDEX_BLOCK, size)
        index[start:stop] = np.arange(start, stop)
    return index


def _storable(text: str) -> str:
    """HDF5 text holds no NUL, and none of the surrogates by which Python keeps a file name that is not UTF-8."""
    return text.replace("\0", "\\0").encode(errors="backslashreplace").decode()
