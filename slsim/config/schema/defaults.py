"""The defaults that mean something else when the user gives them, such as the mass of a layer without a name.

A Config and its TOML show them, but remember that the user did not give them. A later change, such as a material's
name, then replaces them, just as it would in the original file.
"""

import re
from typing import Any

from slsim.config.schema import DEFAULT_BAND_NUMBERS, Config
from slsim.config.schema.device_tables import Model

Tables = dict[str, dict[str, Any]]

_MARK = "  # default"


def derived_defaults(tables: Tables) -> dict[tuple[str, str], Any]:
    """Give the value that each such key has when it is left out, by table and name."""
    superlattice, materials = tables.get("superlattice", {}), tables.get("materials", {})
    defaults: dict[tuple[str, str], Any] = {
        ("materials", name): number
        for name, number in DEFAULT_BAND_NUMBERS.items()
        if name.partition("_")[0] not in materials
    }
    # Whether this was left unsaid decides if a warning suggests another form.
    defaults["model", "tunneling"] = Model.model_fields["tunneling"].default
    for name in ("broadening_meV", "levels_meV"):
        if isinstance(listed := superlattice.get(name), tuple | list):
            defaults["superlattice", "subbands"] = len(listed)
    return defaults


def config_with_defaults(tables: Tables) -> Config:
    """Build the Config. The defaults that are filled in here stay out of pydantic's `model_fields_set`."""
    defaults = derived_defaults(tables)
    missing = [(table, name) for table, name in defaults if name not in tables.get(table, {})]
    filled = {table: dict(values) for table, values in tables.items()}
    for table, name in missing:
        filled.setdefault(table, {})[name] = defaults[table, name]
    config = Config.model_validate(filled)
    for table, name in missing:
        getattr(config, table).model_fields_set.discard(name)
    return config


def mark_defaults(text: str, config: Config) -> str:
    """End each line of the TOML that holds a filled-in default with a comment that says so."""
    for table, name in derived_defaults(config.model_dump(include={"superlattice", "materials"}, exclude_none=True)):
        if name not in getattr(config, table).model_fields_set:
            text = re.sub(rf"(?m)^{name} = .*$", rf"\g<0>{_MARK}", text)
    return text


def forget_marked_defaults(tables: Tables, text: str) -> None:
    """Remove the marked keys that still hold their default. The text on its own keeps its meaning."""
    if _MARK in text:
        marked = re.findall(rf"(?m)^(\w+) = \S+{_MARK}\s*$", text)
        for (table, name), default in derived_defaults(tables).items():
            if name in marked and tables.get(table, {}).get(name) == default:
                del tables[table][name]
