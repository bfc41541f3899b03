"""The versions of libraries that are slow to import."""

from functools import cache
from importlib import metadata


@cache
def installed_version(library: str) -> str:
    """Read the version from the library's metadata, without importing it."""
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "unknown"
