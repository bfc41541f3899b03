"""A result file that is open for reading, and what is said of one that cannot be read."""

import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self, cast

import h5py
from numpy.typing import NDArray

from slsim.errors import InputError
from slsim.results.hdf5 import checksums, contents
from slsim.results.hdf5.provenance import FORMAT_VERSION
from slsim.results.hdf5.reading import (
    dimensions,
    is_bare_dimension,
    is_text,
    read_attribute,
    read_values,
    root_datasets,
)
from slsim.results.result import Result, Variable
from slsim.version import __version__

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_REQUIRED_TEXT = ("slsim_version", "command", "config", "created", "status")
_REMEDY = "Copy it again, or rerun the command that made it with another output file."


class ResultFile:
    """A file of any command. InputError explains a missing, foreign, damaged or newer one.

    It is closed at the end of a `with` block, or else when neither it nor any of its arrays is in use.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        with ExitStack() as opened:
            raw = opened.enter_context(_open_raw(path))
            _check_signature(path, raw.read(len(_SIGNATURE)))
            with self.reading():
                self._file = opened.enter_context(h5py.File(raw, "r"))
                self.attributes = _root_attributes(self._file)
                _check_format(path, self.attributes)
                self._edited = checksums.check_attributes(self.attributes)
            self._close = weakref.finalize(self, opened.pop_all().close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._close()

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Blame the file for errors in the block. So it must hold nothing but the reading of what is stored."""
        try:
            yield
        except checksums.ChangedTextError as error:
            raise InputError(
                f"{self.path} is damaged, or was edited: {error} fails its checksum. If that was on purpose, delete "
                f"the file's attribute `{checksums.ATTRIBUTE}`. If not, {_REMEDY.lower()}"
            ) from error
        except (OSError, KeyError, RuntimeError, TypeError, ValueError, OverflowError) as error:
            if isinstance(error, OSError) and error.errno:  # from the system
                raise
            raise InputError(f"{self.path} is truncated or damaged. {_REMEDY} ({error})") from error

    def variables(self) -> dict[str, Variable]:
        """Give slsim's datasets, then those added ones that have named dimensions. The values stay in the file."""
        variables = {}
        with self.reading():
            for name in dict.fromkeys([*self._own, *self._datasets]):
                dataset = self._datasets[name]
                dims = dimensions(dataset) or (None if dataset.shape else ())
                if dims is None and name in self._own and (dims := self._own[name]) is None:
                    raise InputError(
                        f"{self.path} has lost the dimensions of `{name}`, as in a copy of single datasets. "
                        "Copy the whole file instead."
                    )
                if dims is not None and (name in self._own or _is_plain(dataset)):
                    units, long_name = (str(read_attribute(dataset, key) or "") for key in ("units", "long_name"))
                    variables[name] = Variable(dims, cast(Any, StoredArray(self, dataset)), units, long_name)
        return variables

    def check_arrays(self) -> None:
        """Read all of slsim's arrays in bounded memory, and raise InputError if one fails its checksum."""
        with self.reading():
            for name in self._own:
                if lacking := _lacking_filter(self._datasets[name]):
                    raise InputError(
                        f"{self.path} was compressed with HDF5's filter {lacking}, which this h5py lacks. "
                        "Copy it with gzip compression, or with none."
                    )
                checksums.check_array(self._datasets[name], self.attributes)

    def check_layout(self) -> None:
        """Raise InputError if a copy has dropped or swapped dimensions, on which pictures and tables rely."""
        for name, variable in self.variables().items():
            if (dims := self._own.get(name)) and dims != variable.dims:
                raise InputError(
                    f"another program has rearranged {self.path}: `{name}` no longer has the dimensions "
                    f"({', '.join(dims)}). Use the file that slsim wrote."
                )

    def additions(self, new: Result | None = None) -> list[str]:
        """Name all that somebody has added to the file or edited in it, except what the `new` result has too."""
        with self.reading():
            added = contents.additions(self._file, self._datasets, self._own, new)
        return added + [f"the edited attribute `{name}`" for name in self._edited]

    @cached_property
    def _datasets(self) -> dict[str, h5py.Dataset]:
        return root_datasets(self._file)

    @cached_property
    def _own(self) -> contents.Dimensions:
        stored = {name: dataset for name, dataset in self._datasets.items() if not is_bare_dimension(dataset)}
        return contents.own_datasets(stored, self.attributes)


@dataclass(frozen=True)
class StoredArray:
    """A dataset of a result file. Indexing reads only the part asked for, so a dataset may be larger than memory."""

    file: ResultFile
    dataset: h5py.Dataset

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.dataset.shape)

    def __getitem__(self, index: Any) -> NDArray[Any]:
        try:
            return read_values(self.dataset, index)
        except OSError:  # any other error is that of a wrong index
            with self.file.reading():
                raise


def _open_raw(path: Path) -> checksums.HeapCheckingFile:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is {'a folder' if path.is_dir() else 'a device or a pipe'}, not a result file.")
        return checksums.HeapCheckingFile(path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None


def _check_signature(path: Path, start: bytes) -> None:
    if not _SIGNATURE.startswith(start):
        raise InputError(f"{path} is not an slsim result: it is not an HDF5 file.")
    if start != _SIGNATURE:
        raise InputError(f"{path} is empty or truncated. {_REMEDY}")


def _root_attributes(file: h5py.File) -> dict[str, Any]:
    """Read them, but for netCDF's own and for added ones of a type that h5py cannot read."""
    attributes = {}
    for name in file["/"].attrs:
        with suppress(*(() if name in contents.OWN_ATTRIBUTES else (OSError, TypeError))):
            if not name.startswith("_"):
                attributes[name] = read_attribute(file, name)
    return attributes


def _check_format(path: Path, attributes: dict[str, Any]) -> None:
    version = attributes.get("format_version")
    if "slsim_version" not in attributes or not isinstance(version, int):
        raise InputError(f"{path} is not an slsim result: it is an HDF5 file from another program.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has the newer format {version}, from slsim {attributes['slsim_version']}. "
            f"This is slsim {__version__}, which reads up to format {FORMAT_VERSION}: upgrade it."
        )
    for name in _REQUIRED_TEXT:
        if not isinstance(attributes.get(name), str):
            raise ValueError(f"it has no attribute `{name}`")


def _is_plain(dataset: h5py.Dataset) -> bool:
    """Say whether a dataset holds numbers or text that can be read here."""
    has_values = dataset.shape is not None and not is_bare_dimension(dataset) and not _lacking_filter(dataset)
    return has_values and (dataset.dtype.kind in "biufc" or is_text(dataset))


def _lacking_filter(dataset: h5py.Dataset) -> int | None:
    options = dataset.id.get_create_plist()
    numbers = (options.get_filter(index)[0] for index in range(options.get_nfilters()))
    return next((number for number in numbers if not h5py.h5z.filter_avail(number)), None)
