"""Places where a table is interrupted without new headings. The numbers must show that the same curve goes on there."""

from bisect import bisect
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slsim.errors import InputError
from slsim.measured.cells import Row, is_number
from slsim.measured.layout import FEWEST_ROWS, name_of

_LONGEST_STEP = 2.1
"""A sweep goes on if it moves by less than _LONGEST_STEP times its largest step. One point may be missing."""

_OTHER_UNIT = 100.0
"""A current that jumps by a factor of _OTHER_UNIT at a seam, and keeps its new size, is probably in another unit."""


class Seam(NamedTuple):
    """The table's row number `row`, on `line`, follows a blank line, a comment or text, or begins another form."""

    row: int
    line: int
    follows_text: bool
    steps: int
    """How many steps of the sweep it may span, since points may have been turned into comments."""
    is_note: bool
    """Whether only a word left of the numbers sets it off. That is a note if the sweep goes on in its steps."""


def find_seams(segments: Sequence[Sequence[Row]], others: Sequence[Row], has_headings: bool) -> list[Seam]:
    """`others` are the file's remaining rows."""
    lines, rows = [row.line for row in others], [row for segment in segments for row in segment]
    forms = [(len(row.cells), name_of(row)) for row in rows]
    counts, starts = Counter(forms), {segment[0].line for segment in segments}
    # Some programs leave a blank line after each row.
    spacing = min((below.line - above.last_line for above, below in pairwise(rows)), default=1)
    seams = []
    for index, (above, below) in enumerate(pairwise(rows), 1):
        before, after = forms[index - 1 : index + 1]
        between = others[bisect(lines, above.line) : bisect(lines, below.line)]
        is_apart = bool(between) or below.line - above.last_line > spacing
        is_at_end = (index < FEWEST_ROWS and not has_headings) or len(rows) - index < FEWEST_ROWS
        is_odd = before != after and min(counts[before], counts[after]) < FEWEST_ROWS
        is_note = is_odd and before[1] != after[1] and not is_apart
        if below.line not in starts and (is_apart or is_note or (is_odd and is_at_end)):
            steps = 1 + sum(any(map(is_number, row.cells)) for row in between)
            seams.append(Seam(index, below.line, not all(row.is_comment for row in between), steps, is_note))
    return seams


def check_seams(path: Path, seams: Sequence[Seam], voltage: NDArray[np.float64], current: NDArray[np.float64]) -> None:
    """Refuse numbers beyond a seam that may be statistics, settings or another quantity.

    The sweep must go on in its steps, or start anew with several rows and no text before them. And the currents on
    the two sides must be of a kind: the gap between their ranges may not exceed the ranges themselves.
    """
    valid = np.flatnonzero(np.isfinite(voltage) & np.isfinite(current))
    places = np.searchsorted(valid, [seam.row for seam in seams])
    steps, current = np.abs(np.diff(voltage[valid])) / np.diff(valid), current[valid]
    inner = {int(place): seam for place, seam in zip(places, seams, strict=True) if 0 < place < valid.size}
    if not inner:
        return
    longest = _LONGEST_STEP * np.delete(steps, [place - 1 for place in inner]).max(initial=np.median(steps)) or np.inf
    usual = np.median(np.abs(current))
    (low, later_low), (high, later_high) = (
        (extreme.accumulate(current), extreme.accumulate(current[::-1])[::-1]) for extreme in (np.minimum, np.maximum)
    )
    for place, seam in inner.items():
        in_step = steps[place - 1] <= seam.steps * longest
        if seam.is_note and in_step and np.abs(current[place - 1 : place + 1]).max() <= _OTHER_UNIT * usual:
            continue
        gap = max(later_low[place] - high[place - 1], low[place - 1] - later_high[place])
        widths = high[place - 1] - low[place - 1], later_high[place] - later_low[place]
        goes_on = in_step and not gap > sum(widths) > 0
        may_restart = FEWEST_ROWS <= place <= valid.size - FEWEST_ROWS and steps[place] <= longest
        may_restart &= not seam.follows_text
        sizes = max(high[place - 1], -low[place - 1]), max(later_high[place], -later_low[place])
        is_rescaled = min(widths) > 0 and _jumps(*np.abs(current[place - 1 : place + 1])) * _jumps(*sizes) > 0
        if is_rescaled or not (goes_on or (may_restart and gap <= min(widths))):
            raise InputError(
                f"{path}: the numbers from line {seam.line} on stand apart from those above, and may not belong to the "
                "same curve. Delete those that are no points. If all are, make them one table of like rows, or repeat "
                "its headings above that line."
            )


def _jumps(before: float, after: float) -> int:
    """Give +1 or −1 if a size rises or falls as by a change of the unit, and otherwise 0."""
    return int(after > _OTHER_UNIT * before > 0) - int(before > _OTHER_UNIT * after > 0)
