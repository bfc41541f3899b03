"""The config file: reading, checking and writing it back."""

from slsim.config.reading.axes import followed_axis, scan_axes
from slsim.config.reading.document import ConfigLike, Document, as_document, parse_document, read_document, with_changes
from slsim.config.resolving import config_hash, config_warnings, from_toml, resolve, to_toml
from slsim.config.schema import Config

__all__ = [
    "Config",
    "ConfigLike",
    "Document",
    "as_document",
    "config_hash",
    "config_warnings",
    "followed_axis",
    "from_toml",
    "parse_document",
    "read_document",
    "resolve",
    "scan_axes",
    "to_toml",
    "with_changes",
]
