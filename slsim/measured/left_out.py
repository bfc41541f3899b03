"""The account of a file: each row that is not blank is either a point, or left out for one reason."""

from collections.abc import Mapping
from enum import Enum

from slsim.measured.cells import Row, is_number
from slsim.measured.layout import name_of


class Reason(Enum):
    """Each value begins the sentence that counts such rows. The head of a file is no part of its table."""

    HEAD = None
    MISSING = "Left out for an overflow or a missing value"
    HIDDEN = "Left out as hidden or filtered out"
    COMMENT = "Left out as comments"
    TEXT = "Left out as text"
    NUMBERS = "Other lines with numbers, not taken"


def reason_for(row: Row, top: int) -> Reason:
    """Say why a row is not in the table. The headings and settings end on line `top`."""
    if row.is_hidden:
        return Reason.HIDDEN
    if row.line <= top and (row.is_comment or name_of(row)):
        return Reason.HEAD
    if row.is_comment:
        return Reason.COMMENT
    return Reason.NUMBERS if any(map(is_number, row.cells)) else Reason.TEXT


def counted(left_out: Mapping[int, Reason]) -> list[str]:
    """Given the reason for each line, write a sentence for each reason."""
    by_reason = {why: [line for line in left_out if left_out[line] is why] for why in Reason if why is not Reason.HEAD}
    return [f"{why.value}: {len(lines)}, the first on line {min(lines)}." for why, lines in by_reason.items() if lines]
