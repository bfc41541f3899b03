"""Reading and writing result files."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from slsim.commands import COMMANDS, Command
from slsim.config import Config, config_hash, from_toml, parse_document, resolve, scan_axes, to_toml
from slsim.errors import InputError
from slsim.results.corrections import corrections
from slsim.results.hdf5 import checksums, contents
from slsim.results.hdf5.opened import ResultFile
from slsim.results.hdf5.provenance import PROVENANCE_NAMES, provenance
from slsim.results.hdf5.writing import Attributes, create_hdf5, write_attributes, write_variables
from slsim.results.result import Result, Status, Variable
from slsim.version import __version__

_COMMANDS = (*COMMANDS, "merge", "fit")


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


def check_intact(path: Path) -> None:
    """Read the whole file in bounded memory, and raise InputError if any array fails its checksum."""
    with ResultFile(path) as file:
        file.check_arrays()


def read_header(path: Path) -> Header:
    with ResultFile(path) as file:
        return header_of(file)


def header_of(file: ResultFile) -> Header:
    """Its warnings include those about what later releases have corrected."""
    attributes = {
        name: each for name, each in file.attributes.items() if name not in (checksums.ATTRIBUTE, contents.LIST)
    }
    with file.reading():
        if "libraries" in attributes:
            attributes["libraries"] = json.loads(attributes["libraries"])
        header = Header(
            command=attributes.pop("command"),
            status=attributes.pop("status"),
            config=attributes.pop("config"),
            config_hash=attributes.pop("config_hash", ""),
            summary=dict(json.loads(attributes.pop("summary", "{}"))),
            warnings=tuple(json.loads(attributes.pop("warnings", "[]"))),
            statistics=json.loads(attributes.pop("statistics", "{}")),
            inputs=json.loads(attributes.pop("inputs", "{}")),
            attributes=attributes,
        )
        stored_share = 0.0 if attributes.get("scan_keep") == "summary" else header.summary.get("progress", 1.0)
        corrected = corrections([attributes["slsim_version"]], header.config, stored_share)
    return replace(header, warnings=header.warnings + corrected)


def read_contents(path: Path) -> list[dict[str, str]]:
    """List the name, shape, units and meaning of every array with named dimensions."""
    with ResultFile(path) as file:
        return [
            {
                "name": name,
                "shape": ", ".join(f"{dim}: {size}" for dim, size in zip(each.dims, each.values.shape, strict=True)),
                "units": each.units,
                "meaning": each.long_name,
            }
            for name, each in file.variables().items()
        ]


def read_result(path: Path) -> Result:
    """Check the result of any command, and read it into memory."""
    with ResultFile(path) as file:
        file.check_arrays()
        return result_in(
            file, {name: replace(each, values=each.values[...]) for name, each in file.variables().items()}
        )


def read_lazily(path: Path) -> Result:
    """Return the file's result with a `StoredArray` in place of each array. The file is open while they are in use."""
    file = ResultFile(path)
    file.check_layout()
    return result_in(file, file.variables())


def result_in(file: ResultFile, variables: dict[str, Variable]) -> Result:
    """Put a file's header together with these arrays."""
    header, path = header_of(file), file.path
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
    status, facts = cast(Status, header.status), (header.warnings, header.statistics, header.inputs, attributes)
    return Result(header.command, config, variables, header.summary, status, *facts)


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


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value
