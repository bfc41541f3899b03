"""A result whose arrays stay in their file, so that one larger than memory can be read a piece at a time."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import h5py
import numpy as np
from numpy.typing import NDArray

from slsim.results.store import dimensions, open_result, read_result
from slsim.studies.result import Result, Variable


@dataclass(frozen=True)
class StoredArray:
    """A dataset of a result file. Indexing reads that part of it, with text as str."""

    path: Path
    name: str
    shape: tuple[int, ...]

    def __getitem__(self, index: Any) -> NDArray[Any]:
        with open_result(self.path) as file:
            dataset = file[self.name]
            if h5py.check_string_dtype(dataset.dtype) is None:
                return np.asarray(dataset[index])
            return np.asarray(dataset.asstr()[index], dtype=str)


def read_lazily(path: Path) -> Result:
    """Return the file's result with a `StoredArray` in place of each array."""
    with open_result(path) as file:
        variables = {
            name: Variable(
                dimensions(item),
                cast(NDArray[Any], StoredArray(path, name, item.shape)),
                item.attrs["units"],
                item.attrs["long_name"],
            )
            for name, item in file.items()
            if isinstance(item, h5py.Dataset)
        }
    return read_result(path, variables)
