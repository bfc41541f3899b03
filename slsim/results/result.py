"""What a study hands back: labelled arrays in the user's units, and a summary."""

import difflib
import html
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from slsim.commands import Command
from slsim.config.schema import Config

Status = Literal["complete", "incomplete", "stopped", "failed"]

FEWEST_SAMPLES_PER_PERIOD = 4
"""With fewer, a stored trace does not show its oscillation."""

_REPR_LINE = 200  # characters; two such lines keep a printed result within a glance


@dataclass(frozen=True)
class Variable:
    """An array with named dimensions. One that has its only dimension's name is that dimension's coordinate."""

    dims: tuple[str, ...]
    values: NDArray[Any]
    units: str
    long_name: str

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Variable):
            return NotImplemented
        alike = (self.dims, self.units, self.long_name) == (other.dims, other.units, other.long_name)
        can_be_nan = self.values.dtype.kind == other.values.dtype.kind == "f"
        return alike and np.array_equal(self.values, other.values, equal_nan=can_be_nan)


def index_long_name(dim: str) -> str:
    """Describe the coordinate 0, 1, 2, ... that a dimension gets if it has no other."""
    return f"{dim.replace('_', ' ')} number"


class UnknownDatasetError(KeyError):
    """A KeyError whose message is printed as a sentence, without the quotes that a key gets."""

    def __str__(self) -> str:
        return str(self.args[-1])


@dataclass(frozen=True, repr=False)
class Result(Mapping[str, NDArray[Any]]):
    """The outcome of one command, as a read-only mapping from the names of its datasets to their arrays.

    `status` is "complete"; "incomplete" if the run ended but some of its points failed or did not settle;
    "stopped" if it was interrupted and can be resumed; or "failed".
    `inputs` has the SHA-256 of what the run read from files, by the key that names each file.
    `attributes` has further root attributes of the result's file, such as the axes of a scan.
    """

    command: str
    config: Config
    variables: dict[str, Variable]
    summary: dict[str, Any]
    status: Status = "complete"
    warnings: tuple[str, ...] = ()
    statistics: dict[str, int] = field(default_factory=dict)
    inputs: dict[str, str] = field(default_factory=dict)
    attributes: dict[str, Any] = field(default_factory=dict)

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self.variables:
            raise UnknownDatasetError(name, f"this result has no dataset {name!r}. {self._advice(str(name))}")
        return self.variables[name].values

    def __contains__(self, name: object) -> bool:
        return name in self.variables

    def __iter__(self) -> Iterator[str]:
        return iter(self.variables)

    def __len__(self) -> int:
        return len(self.variables)

    def __bool__(self) -> bool:
        """Unlike an empty dict, a result without datasets is true."""
        return True

    @property
    def axes(self) -> tuple[str, ...]:
        """The dotted keys that a scan varied. A single run has none."""
        return tuple(json.loads(self.attributes.get("scan_axes", "[]")))

    @property
    def scan_command(self) -> Command | None:
        """The command that a scan ran."""
        return self.attributes.get("scan_command")

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each dimension."""
        return {d: n for each in self.variables.values() for d, n in zip(each.dims, each.values.shape, strict=True)}

    def __repr__(self) -> str:
        sizes = ", ".join(f"{dim}: {size}" for dim, size in self.sizes.items() if dim in ("time", "point", *self.axes))
        figures = (
            f"{key}={_brief(value)}" for key, value in self.summary.items() if not isinstance(value, list | dict)
        )
        status = f"{self.status} ({sizes})" if sizes else self.status
        lines = [f"<slsim.Result of {self.command}, {status}>"]
        lines += [_fitted("summary", list(figures)), _fitted("datasets", list(self))]
        if self.warnings:
            lines.append(f"  warnings: {len(self.warnings)}; read them in .warnings")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        """Give the tables that Jupyter shows."""
        sizes = self.sizes
        datasets = [
            (name, ", ".join(f"{dim}: {sizes[dim]}" for dim in each.dims), each.units, each.long_name)
            for name, each in self.variables.items()
        ]
        return "\n".join(
            [
                f"<div><b>slsim.Result</b> of {html.escape(f'{self.command}, {self.status}')}",
                *(f"<p><b>Warning:</b> {html.escape(warning)}</p>" for warning in self.warnings),
                _html_table(("summary", "value"), [(key, _brief(value)) for key, value in self.summary.items()]),
                _html_table(("dataset", "dimensions", "units", "meaning"), datasets),
                "</div>",
            ]
        )

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """Keep IPython from printing every array, as it does for other mappings and dataclasses."""
        printer.text(repr(self))

    def _ipython_key_completions_(self) -> list[str]:
        return list(self)

    def _advice(self, name: str) -> str:
        if name in self.summary:
            return f"It is in the summary: use result.summary[{name!r}]."
        close = difflib.get_close_matches(name.lower(), self.variables, n=1)
        longer = [each for each in self if each.startswith(f"{name.lower()}_")]
        if meant := list(dict.fromkeys([*close, *longer]))[:3]:
            return f"Did you mean {' or '.join(map(repr, meant))}?"
        if close := difflib.get_close_matches(name, self.summary, n=1):
            return f"Did you mean result.summary[{close[0]!r}]?"
        return f"It has {', '.join(self) or 'none'}."


def with_coordinates(result: Result) -> Result:
    """Number each dimension that has no coordinate from 0, as the result's file does."""
    numbered = {
        dim: Variable((dim,), np.arange(size), "1", index_long_name(dim))
        for dim, size in result.sizes.items()
        if dim not in result
    }
    return replace(result, variables=result.variables | numbered)


def _brief(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_brief(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_brief, value))}]"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _fitted(title: str, items: list[str]) -> str:
    """List as many items as fit into a line."""
    line = ", ".join(items)
    return f"  {title}: {line if len(line) <= _REPR_LINE else line[:_REPR_LINE].rpartition(', ')[0] + ', ...'}"


def _html_table(headings: tuple[str, ...], rows: list[Any]) -> str:
    def row(tag: str, cells: tuple[str, ...]) -> str:
        return "".join(["<tr>", *(f'<{tag} style="text-align: left">{html.escape(c)}</{tag}>' for c in cells), "</tr>"])

    return "\n".join(["<table>", row("th", headings), *(row("td", cells) for cells in rows), "</table>"])
