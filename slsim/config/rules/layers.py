"""The [layers] table: joining single layers with the lists and tables of their key, and checking their numbers."""

from typing import Any

from slsim.config.rules.draft import Draft, Faults
from slsim.config.schema import FIRST_LAYER
from slsim.config.schema.value_types import ByNumber


def layers_exist(draft: Draft) -> Faults:
    """A list has a value for every layer, and a number names a layer of this lattice."""
    wells = draft["superlattice.wells"]
    for written, given in draft.tables["layers"].items():
        name, _, number = written.partition(".")
        first = FIRST_LAYER[name]
        noun, count = "wells" if first else "barriers", wells + 1 - first
        lattice = f"superlattice.wells = {wells} makes {count} {noun}, numbered {first} to {wells}"
        if isinstance(given, tuple) and len(given) != count:
            example = f"{name} = {{ {first} = {given[0]:g} }}" if given else "no list"
            yield f"layers.{name}", f"lists {len(given)}, but {lattice}. List all, or give some by number: {example}."
        named = [number] if number else []
        for each in given if isinstance(given, dict) else named:
            if not first <= int(each) <= wells:
                yield f"layers.{written}", f"names number {each}, but {lattice}."


def joined_layers(draft: Draft) -> dict[str, Any]:
    """Give each key of [layers] as one list or one table, in which the layers that were set singly have their place."""
    values, joined = draft.tables["layers"], dict[str, Any]()
    for name, first in FIRST_LAYER.items():
        whole = values.get(name, {})
        listed = enumerate(whole, first) if isinstance(whole, tuple) else whole.items()
        layers = {int(number): value for number, value in listed}
        layers |= {int(key.partition(".")[2]): value for key, value in values.items() if key.startswith(f"{name}.")}
        layers = {number: value for number, value in layers.items() if value is not None}
        if isinstance(whole, tuple) and len(layers) == len(whole):
            joined[name] = tuple(layers[number] for number in sorted(layers))
        elif layers:
            joined[name] = ByNumber({str(number): layers[number] for number in sorted(layers)})
    return joined
