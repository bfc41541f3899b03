"""What is kept of one point of a scan, and its encoding as JSON and raw arrays."""

import json
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from slsim.results.arrays import array_bytes, array_types, read_arrays
from slsim.results.result import Variable

PointStatus = Literal["missing", "crashed", "timed-out", "failed", "incomplete", "complete"]

STATUSES: tuple[PointStatus, ...] = ("missing", "crashed", "timed-out", "failed", "incomplete", "complete")
"""From worst to best. Of several records of one point, the best stands."""

_HANDOVER_FIELD = "handover field"  # no dataset has this name


@dataclass(frozen=True)
class Handover:
    """What a point of a chain hands to the next one.

    `field` is the profile in kV/cm to start from, or None to start as the config says. `phase_deg` is how far the sine
    has advanced since the chain began. `after_failure` says that the point failed, and hands on what it was handed.
    """

    field: NDArray[np.float64] | None = None
    phase_deg: float = 0.0
    after_failure: bool = False


@dataclass(frozen=True)
class Record:
    """The outcome of one point. `budget_s` is the limit that a timed-out point exceeded."""

    point: int
    status: PointStatus
    message: str = ""
    wall_time_s: float = 0.0
    budget_s: float | None = None
    summary: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    statistics: dict[str, int] = field(default_factory=dict)
    variables: dict[str, Variable] = field(default_factory=dict)
    handover: Handover | None = None

    def encode(self) -> tuple[bytes, bytes]:
        """Return one line of JSON that describes the record, and the bytes of its arrays."""
        variables, handover = dict(self.variables), self.handover
        if handover and handover.field is not None:
            variables[_HANDOVER_FIELD] = Variable((), handover.field, "", "")
        arrays = {name: each.values for name, each in variables.items()}
        described = {
            name: [variables[name].dims, shape, dtype, variables[name].units, variables[name].long_name]
            for name, (dtype, shape) in array_types(arrays).items()
        }
        facts = {"variables": described, "handover": handover and [handover.phase_deg, handover.after_failure]}
        return json.dumps(vars(self) | facts).encode() + b"\n", b"".join(array_bytes(arrays.values()))

    @classmethod
    def decode(cls, data: bytes) -> Self:
        """Read the two parts that `encode` gives, joined."""
        offset = data.index(b"\n") + 1
        facts = json.loads(data[:offset])
        described = facts["variables"]
        arrays = read_arrays({name: (dtype, shape) for name, (_, shape, dtype, *_) in described.items()}, data, offset)
        profile = arrays.pop(_HANDOVER_FIELD, None)
        facts["handover"] = facts.get("handover") and Handover(profile, *facts["handover"])
        facts["variables"] = {
            name: Variable(tuple(described[name][0]), values, *described[name][3:]) for name, values in arrays.items()
        }
        return cls(**facts | {"warnings": tuple(facts["warnings"])})


def count_values(array: NDArray[Any]) -> int:
    """Count the entries that are not NaN, with which short rows are padded."""
    return array.size - int(np.count_nonzero(np.isnan(array))) if array.dtype.kind == "f" else array.size
