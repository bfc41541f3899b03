"""The schema as a flat list of dotted keys, and the forms in which each key's value is accepted."""

import math
import os
import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Annotated, Any, get_args

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from slsim.config.schema import FIRST_LAYER, INITIAL_WORDS, Config
from slsim.config.schema.alloys import parse_alloy
from slsim.config.schema.kinds import KINDS_BY_KEY
from slsim.config.schema.value_types import ByNumber, ConfigTable
from slsim.config.text import plain_characters

_TOML_NUMBER = re.compile(r"[+-]?(\d[\d_]*(\.[\d_]+)?([eE][+-]?\d+)?|nan|inf)")


@dataclass(frozen=True)
class Key:
    """A key of the schema, or one layer of a key of [layers], whose `name` is then like "well_width_nm.5"."""

    table: str
    name: str
    field: FieldInfo

    @cached_property
    def dotted(self) -> str:
        return f"{self.table}.{self.name}"

    @cached_property
    def parts(self) -> tuple[Any, ...]:
        """Every type, choice and bound that occurs in the key's annotation."""
        return (*_parts(self.field.annotation), *self.field.metadata)

    @property
    def choices(self) -> tuple[str, ...]:
        return tuple(KINDS_BY_KEY.get(self.dotted) or (part for part in self.parts if isinstance(part, str)))

    @cached_property
    def bounds(self) -> tuple[float, float, bool]:
        """The lowest and the highest value of a number, and whether the lowest is itself allowed."""
        found = {name: getattr(part, name) for part in self.parts for name in ("ge", "gt", "le") if hasattr(part, name)}
        return found.get("ge", found.get("gt", -math.inf)), found["le"], "ge" in found

    @cached_property
    def scalar(self) -> type:
        """The type of the value, or of the entries of a list."""
        return next((kind for kind in (bool, int, float) if kind in self.parts), str)

    @cached_property
    def takes_list(self) -> bool:
        return ... in self.parts

    @cached_property
    def takes_scalar(self) -> bool:
        return not self.takes_list or self.name == "broadening_meV"

    @cached_property
    def takes_range(self) -> bool:
        return self.name == "probe_MHz"

    @cached_property
    def of_entries(self) -> "Key":
        """A key that takes what one entry of this key's list does."""
        low, high, _ = self.bounds
        entry: Any = Annotated[float, Field(ge=low, le=high)]
        return Key(self.table, self.name, FieldInfo.from_annotation(entry))

    @cached_property
    def takes_path(self) -> bool:
        return self.name in ("initial", "coefficients")

    @cached_property
    def takes_layers(self) -> bool:
        return self.table == "layers" and self.name in FIRST_LAYER

    def accepts(self, value: Any) -> bool:
        """Tell whether a tidied value has the key's type and lies in its range."""
        try:
            _validator(self.field).validate_python(value, strict=True)
        except ValidationError:
            return False
        return True

    def is_path(self, value: Any) -> bool:
        """Tell whether this value of the key names a file."""
        return self.takes_path and isinstance(value, str) and value not in INITIAL_WORDS

    def value_in(self, config: Config) -> Any:
        """Look up the key's value. That of a single layer is the nominal one unless [layers] gives it."""
        name, _, number = self.name.partition(".")
        if number:
            return dict(enumerate(config.layer_values(name), FIRST_LAYER[name])).get(int(number))
        return getattr(getattr(config, self.table), name, self.field.default)

    def tidy(self, value: Any, folder: Path) -> Any:
        """Bring a value into its one spelling, with a path taken from `folder`. Nonsense is left for validation."""
        if hasattr(value, "to_numpy"):  # the arrays of xarray and pandas
            value = value.to_numpy()
        if hasattr(value, "tolist"):  # NumPy's numbers and arrays
            value = value.tolist()
        if isinstance(value, list | tuple | range):
            return tuple(self.tidy(entry, folder) for entry in value)
        if self.takes_layers and isinstance(value, Mapping):
            return ByNumber({str(number): self.tidy(entry, folder) for number, entry in value.items()})
        if self.takes_path and isinstance(value, str | os.PathLike):
            word = value.strip().lower() if isinstance(value, str) else ""
            return word if self.name == "initial" and word in INITIAL_WORDS else _absolute(os.fspath(value), folder)
        if isinstance(value, str):
            value = self._from_text(value)
        if self.scalar is int and isinstance(value, float) and value.is_integer() and abs(value) < 1e18:
            return int(value)
        if self.scalar is float and type(value) in (int, float) and abs(value) < 1e300:
            return value + 0.0  # also turns -0.0 into 0.0
        return value

    def _from_text(self, text: str) -> Any:
        plain = plain_characters(text).strip().lower()
        if self.scalar is bool:
            return {"true": True, "false": False}.get(plain, text)
        if self.choices:
            choice = re.sub(r"[\s_]+", "-", unicodedata.normalize("NFKC", plain))
            return choice if choice in self.choices else text
        with suppress(ValueError):
            if self.table == "materials" and self.scalar is str:
                return parse_alloy(text).name
            if _TOML_NUMBER.fullmatch(plain):
                return tomllib.loads(f"number = {plain}")["number"]
        return text


@cache
def _validator(field: FieldInfo) -> TypeAdapter[Any]:
    return TypeAdapter(field.rebuild_annotation(), config=ConfigDict(allow_inf_nan=False))


def _parts(annotation: Any) -> Iterator[Any]:
    yield from annotation.metadata if isinstance(annotation, FieldInfo) else (annotation,)
    for argument in get_args(annotation):
        yield from _parts(argument)


def _absolute(text: str, folder: Path) -> str:
    if not text.strip() or "\0" in text:
        return text
    return os.path.realpath(folder / os.path.expanduser(text))  # noqa: PTH111 (Path's raises for an unknown user)


TABLES: dict[str, type[ConfigTable]] = {
    name: (get_args(field.annotation) or (field.annotation,))[0] for name, field in Config.model_fields.items()
}
KEYS = {
    f"{table}.{name}": Key(table, name, field)
    for table, model in TABLES.items()
    for name, field in model.model_fields.items()
}
SEED_KEYS = ("disorder.seed", "noise.seed")
RANGE_PARTS = ("start", "stop", "points", "scale")
AXIS_PARTS = (*RANGE_PARTS, "values", "follow")
_BY_LOWER_CASE = {dotted.lower(): key for dotted, key in KEYS.items()}


@lru_cache(maxsize=1024)
def find_key(name: str) -> Key | None:
    """Look up a dotted name in any letter case. "layers.well_width_nm.5" is a key too."""
    if match := re.fullmatch(r"layers\.(\w+)\.(-?[0-9]{1,9})", name.lower()):
        if match[1] not in FIRST_LAYER:
            return None
        # One layer takes the values that the nominal layer does.
        return Key("layers", f"{match[1]}.{int(match[2])}", KEYS[f"superlattice.{match[1]}"].field)
    return _BY_LOWER_CASE.get(name.lower())


def put(values: dict[str, Any], key: Key, value: Any) -> None:
    """Set a key among the values of its table; None removes it. Layers by number stand as keys of their own."""
    if key.takes_layers:
        for name in [name for name in values if name.startswith(f"{key.name}.")]:
            del values[name]
    if value is None and "." not in key.name:  # the None of one layer stays, to take that layer out of a list
        values.pop(key.name, None)
    else:
        values[key.name] = value
