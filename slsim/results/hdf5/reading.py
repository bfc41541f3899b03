"""Attributes and arrays of HDF5 as plain values, in whichever form h5py, xarray or netCDF has stored them."""

from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


def read_attribute(item: h5py.HLObject, name: str) -> Any:
    """Give a number, a text, a list or None. netCDF stores one value as an array, and text as bytes."""
    if name not in item.attrs:
        return None
    value = item.attrs[name]
    if isinstance(value, h5py.Empty):
        return ""
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.names:
        value = value.item() if value.size == 1 else value.tolist()
    return _plain(value)


def read_values(dataset: h5py.Dataset, index: Any = ...) -> NDArray[Any]:
    """Read a part of a dataset, with text as str and flags as bool. Numbers that a copy has packed are unpacked."""
    if is_text(dataset):
        return np.asarray(dataset.asstr("utf-8", "replace")[index], dtype=str)
    values = np.asarray(dataset[index])
    if read_attribute(dataset, "dtype") == "bool":
        return values.astype(bool)
    fill, scale, offset = (read_attribute(dataset, name) for name in ("_FillValue", "scale_factor", "add_offset"))
    if fill is not None and (missing := values == fill).any():
        values = np.where(missing, np.nan, values)
    return values if scale is None and offset is None else np.asarray(values * (scale or 1.0) + (offset or 0.0))


def is_text(dataset: h5py.Dataset) -> bool:
    return h5py.check_string_dtype(dataset.dtype) is not None


def root_datasets(file: h5py.File) -> dict[str, h5py.Dataset]:
    """Give the arrays at the root in the order of writing, without following links."""
    root = file["/"]  # h5py 3.11 goes through the file itself in alphabetical order
    items = {name: root[name] for name in root if isinstance(root.get(name, getlink=True), h5py.HardLink)}
    return {name: item for name, item in items.items() if isinstance(item, h5py.Dataset)}


def is_bare_dimension(dataset: h5py.Dataset) -> bool:
    """Say whether a dataset only stands for a dimension of netCDF that has no coordinate."""
    return str(read_attribute(dataset, "NAME")).startswith(_BARE_DIMENSION)


def dimensions(dataset: h5py.Dataset) -> tuple[str, ...] | None:
    """Give the names of a dataset's dimensions, or None if one has none."""
    try:
        names = [scale.name for scale in ([dataset] if dataset.is_scale else [axis[0] for axis in dataset.dims])]
    except (IndexError, KeyError, RuntimeError, ValueError):  # no scale, or one that stayed behind in another file
        return None
    return None if None in names or len(names) != dataset.ndim else tuple(name.rpartition("/")[2] for name in names)


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if isinstance(value, bytes):
        return value.decode(errors="surrogateescape")
    return value if isinstance(value, str | int | float) else str(value)
