"""The exit statuses of the command line."""

from enum import IntEnum


class ExitStatus(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    STOPPED = 75  # EX_TEMPFAIL: run it again with --resume
