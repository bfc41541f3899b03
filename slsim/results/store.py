"""Reading and writing result files."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast, get_args

import h5py
import numpy as np

from slsim.config import Command, Config, config_hash, from_toml, parse_document, resolve, scan_axes, to_toml
from slsim.errors import InputError
from slsim.results import checksums
from slsim.results.hdf5 import (
    Attributes,
    create_hdf5,
    create_variable,
    dimensions,
    read_variable,
    write_attributes,
    write_values,
    write_variables,
)
from slsim.results.provenance import FORMAT_VERSION, PROVENANCE_NAMES, provenance
from slsim.studies.result import Result, Status, Variable
from slsim.version import __version__

__all__ = [
    "Header",
    "check_intact",
    "create_hdf5",
    "create_variable",
    "dimensions",
    "open_result",
    "provenance",
    "read_contents",
    "read_header",
    "read_result",
    "read_variable",
    "read_variables",
    "result_attributes",
    "stored_config",
    "write_attributes",
    "write_result",
    "write_values",
    "write_variables",
]

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_REQUIRED_TEXT = ("slsim_version", "command", "config", "created", "status")
_COMMANDS = (*get_args(Command), "merge", "fit")


@dataclass(frozen=True)
class Header:
    """What a file says of itself, without its arrays. `config` is TOML; `attributes` holds the rest."""

    command: str
    status: str
    config: str
    config_hash: str
    summary: dict[str, Any]
    warnings: tuple[str, ...]
    statistics: dict[str, int]
    inputs: dict[str, str]
    attributes: dict[str, Any]


@contextmanager
def open_result(path: Path) -> Iterator[h5py.File]:
    """Open a file of any command for reading. InputError explains a missing, foreign, damaged or newer one."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is {'a folder' if path.is_dir() else 'a device or a pipe'}, not a result file.")
        raw = checksums.HeapCheckingFile(path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    with raw:
        start = raw.read(len(_SIGNATURE))
        if not _SIGNATURE.startswith(start):
            raise InputError(f"{path} is not an slsim result: it is not an HDF5 file.")
        if start != _SIGNATURE:
            raise InputError(f"{path} is empty or truncated. Copy it again, or rerun the command that made it.")
        try:
            with h5py.File(raw, "r") as file:
                _check_format(path, file)
                checksums.check_attributes(file)
                yield file
        except (OSError, KeyError, RuntimeError, TypeError, ValueError, OverflowError) as error:
            if isinstance(error, OSError) and error.errno:  # from the system, perhaps about another file
                raise
            raise InputError(
                f"{path} is truncated or damaged. Copy it again, or rerun the command that made it. ({error})"
            ) from error


def check_intact(path: Path) -> None:
    """Read the whole file in bounded memory, and raise InputError if any array fails its checksum."""
    with open_result(path) as file:
        checksums.check_arrays(file)


def read_header(path: Path) -> Header:
    with open_result(path) as file:
        attributes = {name: _plain(value) for name, value in file.attrs.items() if name != checksums.ATTRIBUTE}
        if "libraries" in attributes:
            attributes["libraries"] = json.loads(attributes["libraries"])
        return Header(
            command=attributes.pop("command"),
            status=attributes.pop("status"),
            config=attributes.pop("config"),
            config_hash=attributes.pop("config_hash", ""),
            summary=json.loads(attributes.pop("summary", "{}")),
            warnings=tuple(json.loads(attributes.pop("warnings", "[]"))),
            statistics=json.loads(attributes.pop("statistics", "{}")),
            inputs=json.loads(attributes.pop("inputs", "{}")),
            attributes=attributes,
        )


def read_contents(path: Path) -> list[dict[str, str]]:
    """List the name, shape, units and meaning of every array at the root of a file."""
    with open_result(path) as file:
        return [
            {
                "name": name,
                "shape": ", ".join(f"{dim}: {size}" for dim, size in zip(dimensions(item), item.shape, strict=True)),
                "units": item.attrs.get("units", ""),
                "meaning": item.attrs.get("long_name", ""),
            }
            for name, item in file.items()
            if isinstance(item, h5py.Dataset)
        ]


def read_variables(path: Path) -> dict[str, Variable]:
    """Check and read every array at the root of a file."""
    with open_result(path) as file:
        checksums.check_arrays(file)
        return {name: read_variable(item) for name, item in file.items() if isinstance(item, h5py.Dataset)}


def read_result(path: Path, variables: Mapping[str, Variable] | None = None) -> Result:
    """Read the result of any command into memory. Given `variables` stand in for the file's arrays."""
    header = read_header(path)
    if header.command not in _COMMANDS:
        raise InputError(
            f"{path} was written by `slsim {header.command}`, which slsim {__version__} lacks. Upgrade it."
        )
    attributes = {name: value for name, value in header.attributes.items() if name not in PROVENANCE_NAMES}
    try:
        if header.command == "merge":
            config = _first_point(header.config, attributes["scan_command"])
            attributes |= {"config": header.config, "config_hash": header.config_hash}
        else:
            config = from_toml(header.config)
    except (ValueError, KeyError, InputError) as error:
        raise InputError(f"{path} holds a config that slsim {__version__} cannot read: {error}") from None
    return Result(
        cast(Command, header.command),
        config,
        read_variables(path) if variables is None else dict(variables),
        header.summary,
        cast(Status, header.status),
        header.warnings,
        header.statistics,
        header.inputs,
        attributes,
    )


def _first_point(scan_config: str, command: Command) -> Config:
    document = parse_document(scan_config)
    return resolve(document, command, {key: values[0] for key, values in scan_axes(document).items()})


def write_result(path: Path, result: Result) -> None:
    with create_hdf5(path) as file:
        write_variables(file, result.variables)
        write_attributes(file, result_attributes(result))


def result_attributes(result: Result, **origin: Any) -> Attributes:
    """Give the root attributes of a result's file. `origin` goes to `provenance`."""
    return {
        **provenance(result.command, *stored_config(result), result.status, **origin),
        "summary": json.dumps(result.summary, default=_plain),
        "warnings": json.dumps(result.warnings),
        "statistics": json.dumps(result.statistics, default=_plain),
        **({"inputs": json.dumps(result.inputs)} if result.inputs else {}),
        **result.attributes,
    }


def stored_config(result: Result) -> tuple[str, str]:
    """Give the TOML that reruns a result, and its hash. A scan keeps both among its attributes."""
    if result.command == "merge":
        return result.attributes["config"], result.attributes["config_hash"]
    command: Command = "iv-sweep" if result.command == "fit" else result.command
    return to_toml(result.config, command), config_hash(result.config, command)


def _check_format(path: Path, file: h5py.File) -> None:
    version = _plain(file.attrs.get("format_version"))
    if "slsim_version" not in file.attrs or not isinstance(version, int):
        raise InputError(f"{path} is not an slsim result: it is an HDF5 file from another program.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has the newer format {version}, from slsim {file.attrs['slsim_version']}. "
            f"This is slsim {__version__}, which reads up to format {FORMAT_VERSION}: upgrade it."
        )
    for name in _REQUIRED_TEXT:
        if not isinstance(file.attrs.get(name), str):
            raise ValueError(f"it has no attribute `{name}`")


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value
