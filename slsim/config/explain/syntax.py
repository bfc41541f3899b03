"""Reading a config one statement at a time, which tells each key's line and goes on past a line that is not TOML."""

import re
import tomllib
from collections.abc import Iterator
from typing import Any

from slsim.config import limits
from slsim.config.assignments import UNREADABLE, Assignment, Problem, flatten, split_axis
from slsim.config.explain.numbers import explain_number
from slsim.config.explain.values import allowed, shorten
from slsim.config.schema.keys import AXIS_PARTS, Key, find_key
from slsim.config.text import COMMENT_OR_STRING, plain_toml

# Such a line cannot be part of a list or of a range, so a bracket that is still open was never closed.
_NEW_STATEMENT = re.compile(rf"""\s*(\[[A-Za-z]\w*\]|(?!({"|".join(AXIS_PARTS)})\b)[\w."'-]+\s*=)""")


def read_by_line(text: str) -> tuple[list[Assignment], list[Problem]]:
    entries: list[Assignment] = []
    problems: list[Problem] = []
    headers: dict[str, int] = {}
    table = ""
    for line, statement in _statements(plain_toml(text)):
        parsed, fault = _parse(statement), None
        if statement.startswith("["):
            table = ".".join(re.findall(r"[\w-]+", statement.partition("]")[0]))
            entries.append(Assignment(table, {}, line))
            if parsed is None or statement.startswith("[["):
                fault = f"{shorten(statement)} is not a table's heading. Write [{shorten(table)}] on a line of its own."
            elif headers.setdefault(table, line) != line:
                fault = f"[{table}] is given twice, first on line {headers[table]}. Put its keys under one heading."
        elif parsed is not None:
            entries += flatten(table, parsed, line)
        else:
            name, fault = _explain_statement(table, statement)
            if name:
                entries.append(Assignment(name, UNREADABLE, line))
        if fault:
            problems.append(Problem(fault, line=line))
        if len(problems) > limits.PROBLEMS_SHOWN:
            break
    return entries, problems


def _parse(statement: str) -> dict[str, Any] | None:
    try:
        return tomllib.loads(statement)
    except (ValueError, RecursionError):
        return None


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Split the text into headings and assignments, each with its first line's number. Comments are dropped."""
    text = re.sub(COMMENT_OR_STRING, lambda match: "" if match[0][0] == "#" else match[0], text)
    pending: list[str] = []
    first = depth = 0
    in_long_string = False
    for number, line in enumerate(text.split("\n"), 1):
        if pending and not in_long_string and (depth <= 0 or pending[0][0] == "[" or _NEW_STATEMENT.match(line)):
            yield first, "\n".join(pending).strip()
            pending, depth = [], 0
        if pending or line.strip():
            first = first if pending else number
            pending.append(line if pending else line.strip())
            in_long_string ^= (line.count('"""') + line.count("'''")) % 2 == 1
            bare = re.sub(COMMENT_OR_STRING, "", line)
            depth += bare.count("[") + bare.count("{") - bare.count("]") - bare.count("}")
    if pending:
        yield first, "\n".join(pending).strip()


def _explain_statement(table: str, statement: str) -> tuple[str, str]:
    """Give the dotted name that a bad statement tried to set, if that can be told, and the message for it."""
    shown, prefix = shorten(statement.partition("\n")[0]), f"{table}." if table else ""
    if re.match(r"//|/\*|[;%!]", statement):
        return "", f"{shown} is not TOML. A comment starts with #."
    name, equals, written = (part.strip() for part in statement.partition("="))
    if equals and name:
        dotted = prefix + re.sub("[\"']", "", name)
        if _parse(f"value = {written}") is not None:
            return dotted, f"{shorten(name)} is not a key as TOML writes them: use only letters, digits and _."
        return dotted, explain_text(dotted, written)
    match = re.fullmatch(r"([\w.]+)\s*:?\s*(.*)", statement)
    if match and find_key(prefix + match[1]):
        return prefix + match[1], f"{shown} has no equals sign. Write {match[1]} = {shorten(match[2]) or 'VALUE'}."
    return "", f"{shown} is not TOML. A line is a [table], a key = value, or a comment that starts with #."


def explain_text(name: str, written: str) -> str:
    """Say why `written` is not a TOML value."""
    is_axis = name.lower().startswith("scan.")
    key = find_key(split_axis(name)[0] if is_axis else name)
    name = shorten(key.dotted if key and not is_axis else name)
    if not written:
        return f"{name} has no value. Give {allowed(key) if key and not is_axis else 'one'}."
    return f"{name} = {shorten(' '.join(written.split()))} {_fault(key, written, is_axis)}"


def _fault(key: Key | None, written: str, is_axis: bool) -> str:
    bare = re.sub(COMMENT_OR_STRING, "0", written)
    if re.search(r"\s(//|[%!])|;\s*[^\W\d]", bare):
        return "has text after the value. A comment starts with #, and each key has its own line."
    if written[0] in "[{(":
        return _list_fault(key, bare)
    if written[0] in "\"'":
        if written.count(written[0]) < 2:
            return f"lacks its closing quote. Write {shorten(written)}{written[0]}."
        if "\\" in written:
            return f"has a backslash, which is an escape in double quotes. Write '{written.strip(written[0])[:200]}'."
        return "has text after the closing quote. Give one value; a comment starts with #."
    if written.lower() in ("true", "false"):
        return f"is not in lower case. Write {written.lower()}."
    if (key.scalar is str or key.takes_path if key else written[0].isalpha()) and not is_axis:
        return f'needs quotes. Write "{written.strip(chr(34))[:200]}".'
    number = explain_number(key, written)
    if (is_axis or (key and key.takes_list)) and "," in written:
        listed = f"list goes in square brackets: [{shorten(written)}]."
        return f"{number} Or, if these are several values, a {listed}" if number else f"is not a value. A {listed}"
    return (
        number or f"is not a value. Give {allowed(key) if key and not is_axis else 'a number, a list or quoted text'}."
    )


def _list_fault(key: Key | None, bare: str) -> str:
    if bare[0] == "(":
        return "has round brackets. A list goes in square ones."
    for opening, closing in ("[]", "{}"):
        if bare.count(opening) != bare.count(closing):
            return f"has {bare.count(opening)} {opening} and {bare.count(closing)} {closing}. Close each bracket once."
    if bare[0] == "{" and "\n" in bare:
        return "spans several lines. Write { ... } on one line."
    if bare[0] == "{" and ":" in bare:
        return "has colons. Write { start = 1, stop = 2, points = 11 }."
    for part in re.split(r"[\[\]{},]", bare):
        entry = part.rpartition("=")[2].strip()
        if entry and _parse(f"value = {entry}") is None:
            if fault := explain_number(key, entry):
                return f"holds {shorten(entry)}, which {fault}"
            if entry[0].isalpha():
                return f'holds a word without quotes. Write "{shorten(entry)}".'
    return "is not a list as TOML writes them. Put a comma between values, and a decimal point in numbers."
