"""Finding the headings of a table in the text above its numbers. They are trusted only if they pair off with them."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from slsim.measured.cells import Row, is_value, split_cells, stands_for_a_number
from slsim.measured.headings import Heading, Measurand, parse_heading, parse_unit

_LEAD_IN = re.compile(r"\s*(columns?|cols|fields|format|data|headers?|labels|names|units|variables)\s*[:=]", re.I)
_PROSE = re.compile(r"vs\.?|versus|against|over|of|and|the|at|for|with|to|is|are|=|.*:", re.IGNORECASE)
"""A line with one of these words is a sentence, however many words it has."""
_SETTING = re.compile(r"[^(\[]*(=|:\s)\s*[+-]?\.?\d.*|.*\s[+-]?[\d.]+(e[+-]?\d+)?\s*[kmµμunp]?[AV]")
"""Such as `T = 4 K` or `bias 2 V`."""
_OTHER_UNIT = re.compile(r"[(\[/]\s*[GMkmµμunpf]?(s|sec|min|K|°?C|F|Hz|Ω|[Oo]hms?|W|T|S|H|deg|%)\s*[)\]]?$")
_NOTES = re.compile(r"(comment|note|remark|kommentar|bemerkung)\w*", re.IGNORECASE)


class Shape(NamedTuple):
    """What the rows of a table have in common."""

    numeric: list[int]
    """The columns with numbers in most rows. A side statistic, with one number at its top, is not among them."""
    lengths: Counter[int]
    """How many rows have each number of cells."""
    widest: int
    """The number of columns for which some row has a place, be it empty. Between spaces no place shows."""

    @property
    def usual(self) -> int:
        return self.lengths.most_common(1)[0][0]

    def is_filled_by(self, row: Row) -> bool:
        return all(stands_for_a_number(row.cell(index)) for index in self.numeric)


def shape_of(rows: Sequence[Row]) -> Shape:
    counts = Counter(at for row in rows for at, cell in enumerate(row.cells) if cell and is_value(cell))
    numeric = sorted(index for index, count in counts.items() if 2 * count > len(rows))
    widest = max(row.width for row in rows) if rows[0].delimiter != " " else 0
    return Shape(numeric, Counter(len(row.cells) for row in rows), widest)


class HeadingRow(NamedTuple):
    """The headings from `line` to `last_line`. Unless `is_paired`, it is unknown which column each belongs to."""

    line: int
    last_line: int
    headings: list[Heading]
    is_paired: bool
    is_comment: bool

    @property
    def is_clear(self) -> bool:
        """Whether these look like headings, as a remark such as `voltage reversed, current stable` also does."""
        return _are_clear(self.headings)

    @property
    def is_sure(self) -> bool:
        """Whether two of them have a unit, or are no more than a symbol or a quantity's name."""
        bare = [each for each in self.headings if each.text.isalpha() and (each.quantity or len(each.text) == 1)]
        return sum(bool(each.unit or each in bare or _OTHER_UNIT.search(each.text)) for each in self.headings) > 1

    @property
    def quantities(self) -> set[Measurand]:
        return {each.quantity for each in self.headings if each.quantity and not each.is_auxiliary}


def find_header(above: Sequence[Row], shape: Shape) -> HeadingRow | None:
    """Go up from the numbers to the first line that clearly holds headings. Failing that, take the nearest that may."""
    vague: list[HeadingRow] = []
    is_adjacent = True
    for place in reversed(range(len(above))):
        header = _header(above[place], shape)
        is_paired = header is not None and header.is_paired
        if vague and not vague[-1].is_comment and not (is_paired and above[place].last_line + 1 == vague[-1].line):
            break  # what stands apart from a line of headings is a title or a setting
        if header and is_paired:
            header = _with_names(header, _header(above[place - 1], shape) if place else None)
        if header and (header.is_clear or (not is_paired and _has_unit(header.headings))):
            return header._replace(is_paired=is_paired and not any(_contradict(header, each) for each in vague))
        if header and is_paired and (is_adjacent or not header.is_comment):
            vague.append(header)
        is_adjacent &= is_paired or not re.search(r"\w", above[place].text)
    return max(vague, key=lambda each: len(each.quantities), default=None)


def _header(row: Row, shape: Shape) -> HeadingRow | None:
    """Read a line as headings. It may have another separator than the numbers, as comments often do."""
    if shape.is_filled_by(row):
        return None
    ways = [[parse_heading(cell) for cell in cells] for cells in _splits(row)]
    ways = [way for way in ways if _are_clear(way) or _has_unit(way) or _texts(way) == _filled(row.cells)]
    headers = [HeadingRow(row.line, row.last_line, way, _pairs_off(way, shape), row.is_comment) for way in ways]
    if paired := [each for each in headers if each.is_paired]:
        return paired[0]._replace(is_paired=not any(_contradict(paired[0], each) for each in paired))
    # A symbol or a bracket may also stand in a remark, so a line that does not pair off must name a quantity.
    return next((each for each in headers if each.quantities), None)


def _splits(row: Row) -> list[list[str]]:
    """Return the ways in which a line may divide into headings. A sentence or a list of settings has none."""
    text = row.text[lead.end() :] if (lead := _LEAD_IN.match(row.text)) else row.text
    bare = re.sub(r'"[^"]*"|\([^()]*\)|\[[^\[\]]*\]', "", text)
    separator = next((each for each in (row.delimiter.strip(" "), *"\t;|,") if each and each in bare), " ")
    ways = [split_cells(text, separator)]
    if separator == " " and any(map(_PROSE.fullmatch, ways[0])):
        ways = []
    if separator == " " or (separator == "," != row.delimiter):
        ways += [re.split(gap, text.strip()) for gap in (r"\s{2,}", r"(?<=[)\]])\s+(?![(\[])") if '"' not in text]
    elif (separator == "\t" and ways[0][0]) or row.is_comment or lead or not any(ways[0][1::2]):
        ways.append(_filled(ways[0]))  # delimiters may be doubled, to align the headings
    return [way for way in ways if _may_be_headings(_filled(way))]


def _may_be_headings(cells: Sequence[str]) -> bool:
    """Headings are two cells or more, of which at most half look like a setting such as `T = 4 K`."""
    settings = [cell for cell in cells if _SETTING.fullmatch(cell)]
    return len(cells) >= 2 and len(settings) <= len(cells) / 2


def _has_unit(headings: Sequence[Heading]) -> bool:
    return any(each.unit and not _SETTING.fullmatch(each.text) for each in headings)


def _texts(headings: Sequence[Heading]) -> list[str]:
    return [each.text for each in headings if each.text]


def _filled(cells: Sequence[str]) -> list[str]:
    return [cell for cell in cells if cell]


def _pairs_off(headings: Sequence[Heading], shape: Shape) -> bool:
    """Tell whether there are as many headings as columns. Only a last column of notes may lack one or the other."""
    count = max(place for place, each in enumerate(headings, 1) if each.text)
    if count <= max(shape.numeric, default=0):  # a row of units may end with empty cells
        return len(headings) == shape.usual and not any(
            each.quantity and each.name not in ("", "V") for each in headings
        )
    if count < shape.usual:
        return count in shape.lengths or headings[count - 1].quantity is not None
    return count <= shape.widest or all(_NOTES.fullmatch(each.text) for each in headings[shape.usual : count])


def _are_clear(headings: Sequence[Heading]) -> bool:
    """Tell whether two of the headings name a quantity, state a unit or are a symbol such as C."""
    worded = [each for each in headings if not stands_for_a_number(each.text)]
    return sum(bool(each.quantity or each.unknown_unit or re.fullmatch(r"\w", each.text)) for each in worded) > 1


def _contradict(first: HeadingRow, second: HeadingRow) -> bool:
    """Tell whether the two give one quantity different columns, or one column different quantities."""
    places = [{(at, each.quantity) for at, each in enumerate(one.headings) if each.quantity} for one in (first, second)]
    return not (places[0] <= places[1] or places[1] <= places[0])


def _with_names(units: HeadingRow, names: HeadingRow | None) -> HeadingRow:
    """Join a row of units with the names above it. Any other row is returned as it is."""
    symbols = [each.text.strip("()[]") for each in units.headings]
    known = [parse_unit(symbol) is not None for symbol in symbols]
    texts = [each.text for each in names.headings] if names and names.is_paired else []
    has_names = any(each.quantity for each, is_unit in zip(units.headings, known, strict=True) if not is_unit)
    if sum(known) < (1 if names and texts and names.is_clear and not has_names else 2):
        return units
    pairs = zip_longest(texts, symbols, fillvalue="")
    headings = [parse_heading(f"{name} ({symbol})" if symbol else name) for name, symbol in pairs]
    return units._replace(line=names.line if names and texts else units.line, headings=headings)
