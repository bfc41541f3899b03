"""What goes to standard error: notes, warnings, errors and the progress bar."""

import re
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress

from slsim import progress

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Escape control characters, so that text from a file or a file name cannot steer the terminal."""
    return _CONTROL_CHARACTERS.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def note(text: str) -> None:
    with suppress(OSError):  # a log on a full disk must not end the run
        print(printable(text), file=sys.stderr, flush=True)


def warning(text: str) -> None:
    note(f"warning: {text}")


def error(text: str) -> None:
    note(f"error: {text}")


def progress_bar(
    label: str, quiet: bool = False, remark: Callable[[], str] = str
) -> AbstractContextManager[progress.Show]:
    """Show a bar only on a terminal, so that logs stay clean."""
    return progress.progress_bar(label, not quiet and sys.stderr.isatty(), remark)
