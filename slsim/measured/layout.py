"""Finding the table among a file's rows, without the settings, statistics and other tables around and within it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import dropwhile, groupby
from pathlib import Path

from slsim.errors import InputError
from slsim.measured.cells import Row, is_number, is_value
from slsim.measured.header import HeadingRow, Shape, find_header, shape_of

FEWEST_ROWS = 3
"""Fewer rows of numbers that stand apart may be an instrument's settings or statistics, and are no second table."""

_STATISTIC = re.compile(r"(total|summe?|mean|average|avg|median|min|max|minimum|maximum|std\w*)\W*", re.IGNORECASE)
_WORDS = re.compile(r"[^\W\d][\w ]*\W*")


@dataclass
class _Table:
    """All that stands under the same headings. A segment reaches from one line of headings to the next."""

    header: HeadingRow | None
    blocks: list[list[Row]] = field(default_factory=list)
    """The runs of consecutive rows with two numbers or more."""
    segments: list[slice] = field(default_factory=list)

    @cached_property
    def kind(self) -> str:
        return _kind(max(self.blocks, key=len)[0])

    @cached_property
    def rows(self) -> list[Row]:
        return [row for block in self.blocks if _kind(block[0]) == self.kind for row in block]

    @cached_property
    def label(self) -> str | None:
        """The word, such as `DataValue`, with which most rows start, if no other word starts several."""
        labels = Counter(row.cell(0) for row in self.rows)
        repeated = [label for label, count in labels.items() if count > 1]
        is_usual = len(repeated) == 1 and 2 * labels[repeated[0]] > len(self.rows)
        return repeated[0] if is_usual and repeated[0].isalpha() else None

    @cached_property
    def shape(self) -> Shape:
        return shape_of(self.rows)

    @property
    def is_telling(self) -> bool:
        """Whether its headings name two quantities, as those of a curve or of coefficients do."""
        return self.header is not None and len(self.header.quantities) > 1


def find_table(path: Path, lines: Sequence[Row]) -> tuple[HeadingRow | None, list[int], list[list[Row]]]:
    """Return the main table's header, its columns of numbers, and its rows under each repeat of the header."""
    table = _main_table(path, _tables(lines))
    shape, header = table.shape, table.header
    if len(shape.numeric) < 2:
        raise InputError(f"{path} holds no table: its lines do not have their numbers in the same columns.")
    segments = [rows for segment in table.segments if (rows := _rows_of(table, lines[segment]))]
    if not segments:
        raise InputError(f"{path} holds no table: its numbers are all statistics.")
    width = max(shape.usual, len(header.headings) if header and header.is_paired else 0)
    _check_widths(path, [row for rows in segments for row in rows], width, shape.numeric[-1] + 1)
    return header, shape.numeric, segments


def may_hold_curve(lines: Sequence[Row]) -> bool:
    """Tell a sheet of data from one of other quantities, and from one of settings, whose rows each have a name."""
    for table in _tables(lines):
        if table.header and table.header.is_sure:
            if table.is_telling and len(table.rows) >= FEWEST_ROWS:
                return True
        elif any(len([*run]) >= FEWEST_ROWS for block in table.blocks for _, run in groupby(block, name_of)):
            return True
    return False


def name_of(row: Row) -> str:
    """Give the word with which a row starts, with all its digits alike, or "" if the row starts with a number."""
    first = next(filter(None, row.cells))
    return "" if is_value(first) else re.sub(r"\d+", "0", first)


def _kind(row: Row) -> str:
    numbers = filter(is_number, row.cells)
    if row.is_comment or next(numbers, None) is None or next(numbers, None) is None:
        return "text"
    return "labelled numbers" if name_of(row) else "numbers"


def _tables(lines: Sequence[Row]) -> list[_Table]:
    """Divide the file at each line of headings. A block without any continues the table before it."""
    places = {row.line: place for place, row in enumerate(lines)}
    tables: dict[tuple[str, ...], _Table] = {}
    table, start, text, above = tables.setdefault((), _Table(None)), 0, list[Row](), list[Row]()
    for kind, group in groupby(lines, _kind):
        block = list(group)
        if kind == "text":
            text = block
            above += text
            continue
        # Settings may stand between a table's headings and its numbers, so the search for those passes them.
        shape, is_setting = shape_of(block), kind != "numbers" and len(block) < FEWEST_ROWS
        header, text = find_header(text if is_setting else above, shape), []
        if header and places[header.line] >= start and not _is_remark(header, table, shape):
            table.segments.append(slice(start, places[header.line]))
            table = tables.setdefault(tuple(each.text.lower() for each in header.headings), _Table(header))
            table.header, start = header if header.is_paired else table.header, places[header.line]
        table.blocks.append(block)
        if not is_setting or (header and header.is_paired and header.headings[0].quantity is None):
            above = []
    table.segments.append(slice(start, None))
    return [each for each in tables.values() if each.blocks]


def _is_remark(header: HeadingRow, table: _Table, shape: Shape) -> bool:
    """Tell whether a line within a table, such as `# way down` or `Sweep 2`, only happens to look like headings."""
    is_like_the_last = header.is_paired and len(header.quantities) > 1 and table.header and table.header.is_comment
    if header.is_sure or is_like_the_last or _share_a_heading(header, table.header):
        return False
    may_be = header.is_comment or any(is_number(each.text) for each in header.headings)
    return may_be and bool(table.blocks) and shape_of(table.blocks[-1]).numeric == shape.numeric


def _share_a_heading(first: HeadingRow, second: HeadingRow | None) -> bool:
    pairs = zip(first.headings, second.headings if second else (), strict=False)
    return any(one.text and one == other for one, other in pairs)


def _main_table(path: Path, tables: list[_Table]) -> _Table:
    """Choose the one table whose headings tell of a curve, or else the longest. No other may have as good a claim."""
    if not tables:
        raise InputError(f"{path} holds no table: no line has two numbers.")
    main = max(tables, key=lambda each: (len(each.rows) >= FEWEST_ROWS, each.is_telling, len(each.rows)))
    for other in tables:
        if other is not main and _is_rival(other, main):
            first, second = sorted(each.rows[0].line for each in (main, other))
            raise InputError(
                f"{path} holds tables with different headings, from lines {first} and {second}. Save each in a file "
                "of its own. If they are one table, delete the text between them."
            )
    return main


def _is_rival(other: _Table, main: _Table) -> bool:
    """Tell whether a further table may be the curve, or a part of it."""
    header, is_alike = other.header, other.shape.numeric == main.shape.numeric
    if len(other.rows) < FEWEST_ROWS <= len(main.rows):
        # Mostly these are settings or statistics, unless a mere comment is all that sets them apart.
        later = max(other, main, key=lambda each: each.rows[0].line).header
        return is_alike and other.is_telling and later is not None and later.is_comment and not later.is_sure
    if other.is_telling:
        return True
    is_set_apart = header.is_sure or _share_a_heading(header, main.header) if header else other.kind != "numbers"
    is_longer = other.kind == "numbers" and len(other.rows) > len(main.rows)
    return (is_alike or is_longer) and not (main.is_telling and is_set_apart)


def _rows_of(table: _Table, lines: Sequence[Row]) -> list[Row]:
    """Return the table's rows among the lines of one segment. Damaged ones are kept, so that they will be named."""
    numeric = table.shape.numeric

    def belongs(row: Row) -> bool:
        """A word in place of the first number, as in `R2, 0.99`, or `Mean` just before it, marks a statistic."""
        first, left = row.cell(numeric[0]), [cell for cell in row.cells[: numeric[0]] if cell]
        is_statistic = (_WORDS.fullmatch(first) and not is_value(first)) or (left and _STATISTIC.fullmatch(left[-1]))
        has_values = any(is_number(row.cell(at)) for at in numeric) or table.shape.is_filled_by(row)
        is_rule = not row.text.strip("-|,; \t")
        return has_values and not (row.is_comment or is_rule or is_statistic)

    rows = [*filter(belongs, lines[1:] if table.header else dropwhile(lambda row: _kind(row) == "text", lines))]
    # Where the rows have a label, those under another name before the first and after the last are settings.
    own = [place for place, row in enumerate(rows) if table.label is None or row.cell(0) in (table.label, "")]
    return rows[own[0] : own[-1] + 1] if own else []


def _check_widths(path: Path, rows: Sequence[Row], most: int, fewest: int) -> None:
    """Refuse a row whose cells may have slipped into other columns. The last may be cut short, by a stopped sweep."""
    for row in rows:
        is_short = row.delimiter == " " and 1 < len(row.cells) < fewest and row is not rows[-1]
        if is_short or is_number(row.cell(most)):
            advice = "Write NaN for a missing value" if is_short else "Look for a decimal comma or a lost line break"
            raise InputError(f"{path}, line {row.line} has {len(row.cells)} cells, but the table has {most}. {advice}.")
