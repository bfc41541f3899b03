"""The pieces of a config as it was written: dotted names with their values, and the problems found in them."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from slsim.config.schema.keys import find_key
from slsim.config.text import plain_characters

# Stands for a value whose fault has been reported, so that it is not also called missing.
UNREADABLE: Any = object()


class Problem(NamedTuple):
    """A fault of the config. `line` or else `key` tells where it was written; the key "--set" means the option."""

    message: str
    key: str = ""
    line: int = 0


class Assignment(NamedTuple):
    """A dotted name as it was written, and its value."""

    name: str
    value: Any
    line: int = 0


def flatten(name: str, value: Any, line: int = 0) -> Iterator[Assignment]:
    """Turn nested tables into assignments to dotted names."""
    if isinstance(value, Mapping) and (value or not name):
        for inner, content in value.items():
            inner = plain_characters(str(inner)).strip() or '""'
            yield from flatten(f"{name}.{inner}" if name else inner, content, line)
    else:
        yield Assignment(name, value, line)


def split_axis(name: str) -> tuple[str, str]:
    """Split "scan.transient.voltage_V.start" into the axis "transient.voltage_V" and its part "start", if any."""
    parts = name.split(".")
    end = 4 if find_key(".".join(parts[1:4])) else 3  # the key of one layer has a third word, its number
    return ".".join(parts[1:end]), ".".join(parts[end:]).lower()
