"""The values of one command on their way to a Config, and where each was given."""

from collections.abc import Iterator, Mapping
from enum import IntEnum
from pathlib import Path
from typing import Any

from slsim.commands import TABLES_OF, Command
from slsim.config.assignments import UNREADABLE, Problem
from slsim.config.reading.document import Document, dotted_changes
from slsim.config.schema.keys import KEYS, TABLES, find_key, put

# What a rule finds: the key at fault, and the rest of a sentence that starts with it.
Faults = Iterator[tuple[str, str]]

DRIVES = ("voltage_V", "waveform_ns_V", "current_A_cm2")
RANGE_KEYS = ("start_V", "stop_V", "direction")
_SINE = ("ac_amplitude_V", "ac_frequency_MHz", "ac_phase_deg")


class Origin(IntEnum):
    """Where a value was given. A later origin overrides an earlier one."""

    DEFAULT = 0
    FILE = 1
    SET = 2
    CHANGES = 3


class UnreadableError(Exception):
    """A rule asked for a value whose fault has been reported, and so has nothing to add."""


class Draft:
    """The document's values with `changes` applied, and the problems and warnings that the checks find in them."""

    def __init__(self, document: Document, command: Command, changes: Mapping[str, Any]) -> None:
        self.command = command
        self._all_tables: dict[str, dict[str, Any]] = {table: dict(document.data.get(table, {})) for table in TABLES}
        self.tables = {table: self._all_tables[table] for table in TABLES_OF[command]}
        self.problems = list(document.problems)
        self.warnings: list[str] = []
        self.overrides = dict.fromkeys(document.overridden, Origin.SET)
        for name, value in dotted_changes(changes):
            self._change(name, value)
        if "transient" in self.tables:
            self._replace_drive()
        if "sweep" in self.tables:
            self._replace_path()
        if "boundaries" in self.tables:
            self._supply_varied_key()

    def __getitem__(self, dotted: str) -> Any:
        """Look up the value or its default."""
        key = KEYS[dotted]
        value = self._all_tables[key.table].get(key.name, key.field.default)
        if value is UNREADABLE:
            raise UnreadableError
        return value

    def origin(self, dotted: str) -> Origin:
        table, _, name = dotted.partition(".")
        return self.overrides.get(dotted, Origin.FILE) if name in self._all_tables[table] else Origin.DEFAULT

    def _change(self, name: str, value: Any) -> None:
        key = find_key(name)
        if key is not None:
            self.overrides[key.dotted] = Origin.CHANGES
            put(self._all_tables[key.table], key, key.tidy(value, Path()))
        else:
            from slsim.config.explain.names import explain_name

            self.problems.append(Problem(explain_name(name, value)[0]))

    def _replace_drive(self) -> None:
        """Let a drive from --set or `changes` replace the file's. The file's sine stays on top of a voltage."""
        new = [name for name in DRIVES if self.origin(f"transient.{name}") > Origin.FILE]
        if new:
            self._drop_from_file("transient", DRIVES + _SINE if "current_A_cm2" in new else DRIVES)

    def _replace_path(self) -> None:
        """Likewise let `through_V` replace the file's range, and `stop_V` the file's path."""
        if self.origin("sweep.through_V") > Origin.FILE:
            self._drop_from_file("sweep", RANGE_KEYS)
        elif self.origin("sweep.stop_V") > Origin.FILE:
            self._drop_from_file("sweep", ("through_V",))

    def _supply_varied_key(self) -> None:
        """The key that `boundaries` varies needs no value of its own."""
        table = self.tables["boundaries"]
        key = KEYS.get(found.dotted) if (found := find_key(str(table.get("key")))) else None
        if key and (key.field.is_required() or key.field.default is None) and key.accepts(table.get("start")):
            self._all_tables[key.table].setdefault(key.name, table["start"])

    def _drop_from_file(self, table: str, names: tuple[str, ...]) -> None:
        for name in names:
            if self.origin(f"{table}.{name}") == Origin.FILE:
                del self.tables[table][name]
