"""Tells when two warnings say the same thing with other numbers, as those of a scan's points do."""

import re
from collections.abc import Iterable

_NUMBER = re.compile(r"(?<![\w.])[-+−]?\d+([.,]\d+)*(e[-+]?\d+)?")


def kind_of(warning: str) -> str:
    """Keep the first words and the last sentence, without their numbers."""
    text = _NUMBER.sub("#", warning)
    return " ".join([*text.split()[:4], text.rpartition(". ")[2]])


def each_kind_once(warnings: Iterable[str]) -> tuple[str, ...]:
    first: dict[str, str] = {}
    for warning in warnings:
        first.setdefault(kind_of(warning), warning)
    return tuple(first.values())
