"""A result whose arrays stay in their file, so that one larger than memory can be read a piece at a time."""

from pathlib import Path

from slsim.results.hdf5.opened import ResultFile
from slsim.results.hdf5.store import result_in
from slsim.results.result import Result


def read_lazily(path: Path) -> Result:
    """Return the file's result with a `StoredArray` in place of each array. The file is open while they are in use."""
    file = ResultFile(path)
    file.check_layout()
    return result_in(file, file.variables())
