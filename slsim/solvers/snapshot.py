"""The numbers that a solver needs to go on, by the names under which checkpoints keep them.

Those names are part of the file format (docs/development/checkpoints.md). Each owner lists them, so that an
attribute can be added or renamed without changing a file.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Snapshot = dict[str, NDArray[Any]]

SavedNames = Mapping[str, str]
"""From the name in a checkpoint to the name of an attribute."""


def group(prefix: str, names: str = "", **renamed: str) -> dict[str, str]:
    """Keep attributes as "prefix.name". `names` are separated by spaces; `renamed` gives those of other attributes."""
    return {f"{prefix}.{name}": renamed.get(name, name) for name in (*names.split(), *renamed)}


def save(owner: object, names: SavedNames) -> Snapshot:
    """Copy the named attributes."""
    return {saved: np.array(getattr(owner, attribute)) for saved, attribute in names.items()}


def saved_values(snapshot: Snapshot, names: SavedNames) -> dict[str, Any]:
    """Give what `save` kept, by attribute, with single numbers as Python's."""
    arrays = {attribute: snapshot[saved] for saved, attribute in names.items()}
    return {attribute: array.copy() if array.ndim else array.item() for attribute, array in arrays.items()}


def restore(owner: object, snapshot: Snapshot, names: SavedNames) -> None:
    """Set the named attributes to what `save` kept."""
    for attribute, value in saved_values(snapshot, names).items():
        setattr(owner, attribute, value)
