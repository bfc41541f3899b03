"""All of a config's problems as one message, each with its place."""

from collections.abc import Collection
from functools import lru_cache

from slsim.config import limits
from slsim.config.assignments import Problem, split_axis
from slsim.config.explain.syntax import read_by_line
from slsim.config.reading.document import Document


def report(document: Document, problems: list[Problem], changed: Collection[str] = ()) -> str:
    """Word the problems in the order of the file. The keys in `changed` come from neither the file nor --set."""
    file = str(document.path or "the config")
    placed: dict[str, tuple[float, str]] = {}
    for message, key, line in problems:
        if key == "--set" or (key in document.overridden and key not in changed):
            place = float("inf"), f"{file}, {document.overridden_by}"
        else:
            line = line or (0 if key in changed else _lines(document.text).get(key.lower(), 0))
            place = (line, f"{file}, line {line}") if line else (float("inf"), file)
        placed.setdefault(message, place)
    lines = [f"{place}: {message}" for message, (_, place) in sorted(placed.items(), key=lambda item: item[1][0])]
    if len(lines) == 1:
        return lines[0]
    count = len(lines) if len(lines) <= limits.PROBLEMS_SHOWN else f"more than {limits.PROBLEMS_SHOWN}"
    return "\n  ".join([f"{file} has {count} problems:", *lines[: limits.PROBLEMS_SHOWN]])


@lru_cache(maxsize=1)  # every point of a scan may ask
def _lines(text: str) -> dict[str, int]:
    lines: dict[str, int] = {}
    for name, _, line in read_by_line(text)[0]:
        is_axis = name.lower().startswith("scan.")
        lines.setdefault((f"scan.{split_axis(name)[0]}" if is_axis else name).lower(), line)
    return lines
