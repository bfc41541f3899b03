"""Named arrays as raw bytes, for checkpoints and scan journals. Their types and shapes go into a line of JSON."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

ArrayTypes = Mapping[str, Sequence[Any]]
"""The dtype and the shape of each array, in the order of their bytes."""


def array_types(arrays: Mapping[str, NDArray[Any]]) -> ArrayTypes:
    """Describe the arrays in a form that JSON can hold."""
    return {name: (array.dtype.str, array.shape) for name, array in arrays.items()}


def array_bytes(arrays: Iterable[NDArray[Any]]) -> list[memoryview]:
    """Give the bytes of each array in C order, without copying them where they already are in that order."""
    return [array.ravel().view(np.uint8).data for array in arrays]


def read_arrays(types: ArrayTypes, data: bytes, offset: int = 0) -> dict[str, NDArray[Any]]:
    """Give read-only views of the arrays whose bytes start at `offset`."""
    arrays = {}
    for name, (dtype, shape) in types.items():
        arrays[name] = np.frombuffer(data, dtype, math.prod(shape), offset).reshape(shape)
        offset += arrays[name].nbytes
    return arrays
