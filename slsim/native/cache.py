"""Keeps machine code between runs, safely on shared and read-only file systems.

A file is written under a private name and renamed, so no lock is needed. It starts with a checksum, so a damaged one
is compiled again and never run. Nor is code run that another user could have written.
"""

import contextlib
import hashlib
import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

CHECKSUM_BYTES = 32


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("SLSIM_CACHE_DIR"):
        yield Path(chosen)
        return
    with contextlib.suppress(RuntimeError):  # no home folder
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "slsim"
    with contextlib.suppress(OSError, AttributeError):  # no temporary folder, or Windows
        yield Path(tempfile.gettempdir()) / f"slsim-cache-{os.getuid()}"


def _is_ours(status: os.stat_result, forbidden_modes: int) -> bool:
    """Say whether this user or root owns a file, and it has none of the forbidden permissions."""
    return sys.platform == "win32" or (status.st_uid in (os.geteuid(), 0) and not status.st_mode & forbidden_modes)


def _is_exposed(folder: Path) -> bool:
    """Say whether another user owns the folder or all may write it. Its group may, since each file is checked too."""
    try:
        return not (_is_ours(folder.lstat(), 0) and _is_ours(folder.stat(), stat.S_IWOTH))
    except OSError:
        return False


def exposed_folder() -> Path | None:
    """Give the cache's first choice of folder, if that is passed over because others could put code there."""
    first = next(_candidates(), None)
    return first if first and _is_exposed(first) else None


def _folders() -> Iterator[Path]:
    return (folder for folder in _candidates() if not _is_exposed(folder))


def _checksum(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def read(name: str) -> bytes | None:
    """Give the code that was stored under `name`, or None if there is none that can be trusted."""
    for folder in _folders():
        with contextlib.suppress(OSError), (folder / name).open("rb") as file:
            if _is_ours(os.fstat(file.fileno()), stat.S_IWGRP | stat.S_IWOTH):
                checksum, code = file.read(CHECKSUM_BYTES), file.read()
                if checksum == _checksum(name, code):
                    return code
    return None


def write(name: str, code: bytes) -> None:
    """Store code in the first folder that allows it. If none does, the next run compiles again."""
    for folder in _folders():
        private = folder / f".{name}.{os.urandom(8).hex()}"
        try:
            folder.mkdir(mode=0o755, parents=True, exist_ok=True)
            private.touch(mode=0o644, exist_ok=False)  # whatever the umask allows
            private.write_bytes(_checksum(name, code) + code)
            private.replace(folder / name)
            return
        except OSError:
            continue
        finally:
            with contextlib.suppress(OSError):
                private.unlink()
