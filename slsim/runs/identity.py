"""What makes two runs the same: their command, their config and the contents of every file that they read."""

import hashlib
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from slsim.commands import TABLES_OF, Command
from slsim.config import Config, config_hash, to_toml
from slsim.config.schema.keys import KEYS
from slsim.errors import InputError
from slsim.results.hdf5.store import stored_config
from slsim.results.result import Result
from slsim.runs.initial_profile import configured_start

_DIFFERENCES_NAMED = 3
_LONGEST_VALUE = 70


class Recorded(Protocol):
    """A result's header or a checkpoint. Those of release 0.1.0 have no `inputs`, and count by their config alone."""

    @property
    def command(self) -> str: ...
    @property
    def config(self) -> str: ...
    @property
    def config_hash(self) -> str: ...
    @property
    def inputs(self) -> dict[str, str]: ...


class Identity(NamedTuple):
    """`config` is TOML, and `inputs` is as `input_digests` gives it."""

    command: str
    config: str
    config_hash: str
    inputs: dict[str, str]

    def difference_from(self, old: Recorded) -> str | None:
        """Say how an earlier run differs from this one, if it does."""
        if old.command != self.command:
            return f"it is from `slsim {old.command}`"
        if getattr(old, "attributes", {}).get("fit_hash", old.config_hash) != self.config_hash:
            return (
                changed_keys(old.config, self.config) if self.command != "fit" else "or of other data, keys or bounds"
            )
        changed = [key for key, digest in self.inputs.items() if old.inputs.get(key, digest) != digest]
        return "; ".join(f"the file of {key} has changed since" for key in changed) or None


def run_identity(command: Command, config: Config) -> Identity:
    """A file that is gone is left out, since a finished result no longer needs it. Starting a run reports it."""
    inputs = {key: _digest(key, path, command, config) for key, path in _present(input_files(command, config))}
    return Identity(command, to_toml(config, command), config_hash(config, command), inputs)


def identity_of(result: Result) -> Identity:
    """A fit counts by what was asked of it, and not by the best config that it found."""
    config, own_hash = stored_config(result)
    return Identity(result.command, config, result.attributes.get("fit_hash", own_hash), result.inputs)


def input_files(command: Command, config: Config) -> dict[str, Path]:
    """Give every file that the run reads, by the dotted key that names it."""
    keys = (key for key in KEYS.values() if key.takes_path and key.table in TABLES_OF[command])
    return {key.dotted: Path(value) for key in keys if key.is_path(value := key.value_in(config))}


def input_digests(command: Command, config: Config) -> dict[str, str]:
    """Give the SHA-256 of what the run reads from each file. Raises InputError for one that cannot be used."""
    return {key: _digest(key, path, command, config) for key, path in input_files(command, config).items()}


def _present(files: dict[str, Path]) -> list[tuple[str, Path]]:
    present = []
    for key, path in files.items():
        with suppress(OSError):
            path.stat()
            present.append((key, path))
    return present


def _digest(key: str, path: Path, command: Command, config: Config) -> str:
    """Of an earlier result only the row in use counts, because the file changes whenever it is made again."""
    if KEYS[key].name == "initial" and (start := configured_start(command, config)):
        return hashlib.sha256(start.fields_kV_cm.tobytes()).hexdigest()
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{key}: {path} is a folder, a device or a pipe. Give the name of a file.")
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{key}: cannot read {path}: {error.strerror}.") from None


def changed_keys(old_toml: str, new_toml: str, otherwise: str = "its hash differs") -> str:
    old, new = _by_dotted_key(old_toml), _by_dotted_key(new_toml)
    changed = [key for key in old | new if old.get(key) != new.get(key)]
    named = [f"{key} was {_shown(old, key)}, is now {_shown(new, key)}" for key in changed]
    if len(named) > _DIFFERENCES_NAMED:
        named[_DIFFERENCES_NAMED:] = [f"and {len(named) - _DIFFERENCES_NAMED} more"]
    return "; ".join(named) or otherwise


def _shown(values: dict[str, Any], key: str) -> str:
    value = values.get(key, "unset")
    return f"a list of {len(value)}" if isinstance(value, list) and len(str(value)) > _LONGEST_VALUE else str(value)


def _by_dotted_key(toml: str) -> dict[str, Any]:
    try:
        return {f"{name}.{key}": value for name, table in tomllib.loads(toml).items() for key, value in table.items()}
    except (ValueError, AttributeError):
        return {}
