"""From a document to the checked Config of one command, and from that back to TOML."""

import hashlib
import json
import tomllib
from collections.abc import Mapping
from typing import Any

import tomli_w

from slsim.commands import TABLES_OF, Command
from slsim.config.assignments import UNREADABLE, Problem
from slsim.config.reading.document import Document
from slsim.config.reading.ranges import listed
from slsim.config.rules.device_rules import broken_rules
from slsim.config.rules.draft import RANGE_KEYS, Draft, Origin
from slsim.config.rules.idle import switches
from slsim.config.rules.layers import joined_layers
from slsim.config.schema import FIRST_LAYER, Config, Remarks
from slsim.config.schema.defaults import Tables, config_with_defaults, forget_marked_defaults, mark_defaults
from slsim.config.schema.keys import KEYS, TABLES, find_key
from slsim.errors import InputError

# Release 0.1.0 lacks these keys. They are written only when they are not at their default, so that it can still read
# the config of a result that does not use them.
_LATER_KEYS = (
    "transient.until",
    "transient.lyapunov_count",
    "sweep.lyapunov_count",
    "sweep.orbits",
    "sweep.oscillator",
    "transient.oscillator",
    "circuit.parallel_capacitance_pF",
)
_REQUIRED = {
    table: [name for name, field in model.model_fields.items() if field.is_required()]
    for table, model in TABLES.items()
}


def resolve(document: Document, command: Command, changes: Mapping[str, Any] = {}) -> Config:
    """Check the document for one command, and raise InputError with every problem.

    `changes` replaces values by dotted key, and None removes one.
    """
    if command not in TABLES_OF:
        raise InputError(f"{command!r} is not a command. Use one of {', '.join(TABLES_OF)}.")
    draft = Draft(document, command, changes)
    for table in draft.tables:
        _check_values(draft, table)
    draft.problems += broken_rules(draft)
    if draft.problems:
        from slsim.config.reading.report import report

        changed = {key for key, source in draft.overrides.items() if source == Origin.CHANGES}
        raise InputError(report(document, draft.problems, changed))
    tables = draft.tables | {"layers": draft.tables["layers"] and joined_layers(draft)}
    config = config_with_defaults({table: values for table, values in tables.items() if values})
    # A loaded Config keeps its warnings until it is changed.
    config._remarks = Remarks(tuple(dict.fromkeys([*(() if changes else document.warnings), *draft.warnings])))
    return config


def config_warnings(config: Config) -> tuple[str, ...]:
    """Tell which keys of a resolved config have no effect."""
    return config._remarks.warnings


def _check_values(draft: Draft, table: str) -> None:
    values = draft.tables[table]
    for name, value in values.items():
        if value is UNREADABLE or value is None or not (key := find_key(f"{table}.{name}")):
            continue
        try:
            values[name] = value = listed(key, value) if key.takes_range else value
            if key.accepts(value):
                continue
            from slsim.config.explain.values import explain_value

            draft.problems.append(Problem(explain_value(key, value), key.dotted))
        except InputError as error:
            draft.problems.append(Problem(f"{key.dotted}: {error}", key.dotted))
        values[name] = UNREADABLE
    for name in _REQUIRED[table] if values or table != "radiation" else ():
        if name not in values:
            from slsim.config.explain.values import explain_missing

            draft.problems.append(Problem(explain_missing(KEYS[f"{table}.{name}"]), f"{table}.{name}"))
            values[name] = UNREADABLE


def to_toml(config: Config, command: Command) -> str:
    """Write the tables that the command uses. Resolving this text gives the same config."""
    return mark_defaults(tomli_w.dumps(_tables(config, command)), config)


def from_toml(text: str) -> Config:
    """Read what `to_toml` wrote, without the rules, and with its paths as they stand. Raises ValueError."""
    tables = tomllib.loads(text)
    forget_marked_defaults(tables, text)
    return config_with_defaults(tables)


def config_hash(config: Config, command: Command) -> str:
    """Give a SHA-256 that is equal for configs that mean the same, however they spell it."""
    tables = _tables(config, command)
    superlattice, contacts = tables["superlattice"], tables["contacts"]
    if isinstance(widths := superlattice["broadening_meV"], tuple) and len(set(widths)) == 1:
        superlattice |= {"broadening_meV": widths[0], "subbands": len(widths)}
    both = contacts.pop("doping_cm3")
    contacts |= {name: contacts.get(name, both) for name in ("emitter_doping_cm3", "collector_doping_cm3")}
    if "layers" in tables:
        tables["layers"] = {name: config.layer_values(name) for name in FIRST_LAYER}
    values = {f"{table}.{name}": value for table, content in tables.items() for name, value in content.items()}
    for switch in switches(command):
        if not switch.lenient and not any(switch.is_on(KEYS[name].value_in(config)) for name in switch.switches):
            for key in switch.keys:
                values.pop(key, None)
    # Without the defaults, so that a key added later leaves the hashes of stored results as they are.
    meaning = {key: value for key, value in values.items() if value != KEYS[key].field.default}
    return hashlib.sha256(json.dumps([command, meaning], sort_keys=True).encode()).hexdigest()


def _tables(config: Config, command: Command) -> Tables:
    tables = config.model_dump(include=set(TABLES_OF[command]), exclude_none=True)
    for key in (KEYS[dotted] for dotted in _LATER_KEYS):
        if key.table in tables and key.value_in(config) == key.field.default:
            del tables[key.table][key.name]
    if "through_V" in tables.get("sweep", {}):
        tables["sweep"] = {name: value for name, value in tables["sweep"].items() if name not in RANGE_KEYS}
    return tables
