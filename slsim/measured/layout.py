"""Finding the table among a file's lines: its headings and its rows, without what stands above, between and below."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby, takewhile
from pathlib import Path
from statistics import mode
from typing import NamedTuple

from slsim.errors import InputError
from slsim.measured.cells import Row, is_missing, is_number
from slsim.measured.headings import Heading, parse_heading, parse_unit

_HEADER_LINES = 4
"""Headings may stand so far above the numbers, with units, comments or a rule of dashes in between."""

_FEWEST_ROWS = 3
"""Fewer lines of numbers under a heading of their own are an instrument's settings, not a second table."""

_STATISTIC = re.compile(r"(total|summe?|mean|average|median|min|max|std\w*)\W*", re.IGNORECASE)


class _Block(NamedTuple):
    """Consecutive rows of numbers, and the rows of text before them."""

    above: list[Row]
    rows: list[Row]


def find_table(path: Path, lines: Sequence[Row]) -> tuple[list[Heading], list[Row]]:
    """Return the headings and the rows of the longest table. Comments or repeats of its headings may interrupt it."""
    blocks = _blocks(lines)
    if not blocks:
        raise InputError(f"{path} holds no table: no line has two numbers.")
    longest = max(blocks, key=lambda block: len(block.rows))
    numeric, width = numeric_columns(longest.rows), mode(len(row.cells) for row in longest.rows)
    if len(numeric) < 2:
        raise InputError(f"{path} holds no table: its lines do not have their numbers in the same columns.")
    labels = {row.cell(0) for row in longest.rows}

    def belongs(row: Row) -> bool:
        """A row that starts unlike those of the table is a setting or a statistic, as in `Mean, 0.5, 0.2`."""
        if row.is_comment or not any(is_number(row.cell(index)) for index in numeric):
            return False
        if 0 in numeric:
            return bool(re.search(r"\d", row.cell(0))) or is_missing(row.cell(0))
        if any(map(_STATISTIC.fullmatch, row.cells[: numeric[0]])):
            return False
        return len(labels) > 1 or row.cell(0) in labels or len(longest.rows) < _FEWEST_ROWS

    blocks = [kept for block in blocks if (kept := block._replace(rows=[*filter(belongs, block.rows)])).rows]
    if not blocks:
        raise InputError(f"{path} holds no table: its numbers are all statistics.")
    headings, first, last = _extent(path, blocks, numeric, width)
    # A damaged first or last row has fewer than two numbers, and must not be dropped unsaid.
    before = [*takewhile(belongs, (row for row in reversed(lines) if row.line < first and headings))][::-1]
    after = takewhile(lambda row: belongs(row) and _is_value(row.cell(0)), (row for row in lines if row.line > last))
    rows = [*before, *(row for row in lines if first <= row.line <= last and belongs(row)), *after]
    _check_widths(path, rows, max(width, len(headings)))
    headings += [Heading()] * (width - len(headings))
    return headings, rows


def _blocks(lines: Sequence[Row]) -> list[_Block]:
    blocks, above = list[_Block](), list[Row]()
    for are_numbers, group in groupby(lines, _has_two_numbers):
        if are_numbers:
            blocks.append(_Block(above, list(group)))
        else:
            above = list(group)
    return blocks


def _has_two_numbers(row: Row) -> bool:
    numbers = filter(is_number, row.cells)
    return not row.is_comment and next(numbers, None) is not None and next(numbers, None) is not None


def numeric_columns(rows: Sequence[Row]) -> list[int]:
    """Return the columns with numbers in most rows. A side statistic, with one number at its top, is not among them."""
    sample = rows[:: len(rows) // 200 | 1]
    counts = Counter(at for row in sample for at, cell in enumerate(row.cells) if cell and _is_value(cell))
    return sorted(index for index, count in counts.items() if 2 * count > len(sample))


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_missing(cell)


def _extent(path: Path, blocks: list[_Block], numeric: list[int], width: int) -> tuple[list[Heading], int, int]:
    """Return the table's headings and its first and last line. A block without headings continues the one before."""
    tables: list[tuple[list[Heading], list[Row]]] = []
    for block in blocks:
        headings = _headings(block.above, numeric, width)
        telling = sum(each.quantity is not None for each in headings) > 1
        if tables and (not telling or headings == tables[-1][0]):
            tables[-1][1].extend(block.rows)
        else:
            tables.append((headings, list(block.rows)))
    headings, rows = max(tables, key=lambda table: len(table[1]))
    rivals = [other for _, other in tables if len(other) >= _FEWEST_ROWS and numeric_columns(other) == numeric]
    if len(rivals) > 1:
        raise InputError(
            f"{path} holds tables with different headings, from lines {rivals[0][0].line} and {rivals[1][0].line}. "
            "Save each in a file of its own."
        )
    return headings, rows[0].line, rows[-1].line


def _headings(above: list[Row], numeric: list[int], width: int) -> list[Heading]:
    """Find the headings among the lines above the numbers, and join them with a row of units below them."""
    lines = [_undoubled(row.cells, width) for row in above[-_HEADER_LINES:]]
    lines = [cells for cells in lines if sum(map(bool, cells)) > 1 and len(cells) > max(numeric[:2], default=0)]
    candidates = [[parse_heading(cell) for cell in cells] for cells in lines]
    for place, cells in enumerate(lines):
        units = [parse_unit(cell) for cell in cells]
        if sum(unit is not None for unit in units) > 1:
            names = lines[place - 1] if place else []
            texts = [(names[at] if at < len(names) else "", cell.strip("()[]")) for at, cell in enumerate(cells)]
            return [parse_heading(f"{name} ({unit})" if unit else name) for name, unit in texts]
    if not candidates:
        return []
    best = max(reversed(candidates), key=lambda row: sum(each.quantity is not None for each in row))
    is_title = len(best) != width and not any(each.quantity for each in best)
    return [] if is_title or len(best) <= max(numeric) else best


def _undoubled(cells: list[str], width: int) -> list[str]:
    """Drop the empty cells of a header whose delimiters are doubled, as some programs do to align it."""
    filled = [cell for cell in cells if cell]
    return filled if len(filled) == width else cells


def _check_widths(path: Path, rows: Sequence[Row], width: int) -> None:
    for row in rows:
        if is_number(row.cell(width)):
            raise InputError(
                f"{path}, line {row.line} has {len(row.cells)} cells, but the table has {width} columns. "
                "Look for a decimal comma or a lost line break there."
            )
