"""The types of the config's tables and values, with their ranges.

A range is far wider than real use, yet narrow enough to catch a value in the wrong unit.
"""

import os
from collections.abc import Mapping
from typing import Annotated, Any, NoReturn, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from slsim.config import limits


class ConfigTable(BaseModel):
    """A table of the config. It cannot be changed, and takes no unknown key."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class ByNumber(dict[str, float]):
    """The values of some layers, by their numbers as text. It cannot be changed, so a Config stays hashable."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return ByNumber, (dict(self),)

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("a Config cannot be changed; pass `changes` instead")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse


def one_of(names: Mapping[str, Any]) -> AfterValidator:
    """Accept the names that the mapping has when a value is checked."""

    def check(name: str) -> str:
        if name not in names:
            raise ValueError(f"must be one of {', '.join(names)}")
        return name

    return AfterValidator(check)


def _numbers_as_text(table: Any) -> Any:
    return {str(number): value for number, value in table.items()} if isinstance(table, Mapping) else table


def _path_as_text(path: Any) -> Any:
    return os.fspath(path) if isinstance(path, os.PathLike) else path


WellWidth = Annotated[float, Field(ge=0.5, le=500)]
BarrierWidth = Annotated[float, Field(ge=0.1, le=100)]
SheetDoping = Annotated[float, Field(ge=1e6, le=5e13)]
HalfWidth = Annotated[float, Field(ge=0.01, le=200)]
Level = Annotated[float, Field(ge=0.5, le=1e4)]
Mass = Annotated[float, Field(ge=0.005, le=5)]
Gap = Annotated[float, Field(ge=0.01, le=1e12)]  # a huge gap is the way to ask for parabolic bands
Permittivity = Annotated[float, Field(ge=1, le=100)]
ContactDoping = Annotated[float, Field(ge=1e13, le=1e21)]
ElectricField = Annotated[float, Field(ge=-1e4, le=1e4)]
Voltage = Annotated[float, Field(ge=-1e5, le=1e5)]
Steps = Annotated[int, Field(ge=1, le=10**15)]
Seed = Annotated[int, Field(ge=0, le=2**63 - 1)]  # the largest whole number of TOML
PathText = Annotated[str, Field(pattern=r"^\s*[^\s\x00-\x1f][^\x00-\x1f]*$"), BeforeValidator(_path_as_text)]
InitialPoint = Annotated[
    int, Field(ge=-(10**9), le=10**9, description="Sample or sweep point of that result, from 0; -1 is the last.")
]
LyapunovCount = Annotated[
    int, Field(ge=1, le=limits.EXPONENTS, description="With `lyapunov`: how many exponents, from the largest down.")
]
Oscillator = Annotated[
    bool, Field(description="Give each periodic state its [linewidth, tuning, locking range and power](oscillator.md).")
]

_Number = TypeVar("_Number")
_LayerNumber = Annotated[str, Field(pattern=r"^-?[0-9]+$")]
SomeLayers = Annotated[dict[_LayerNumber, _Number], BeforeValidator(_numbers_as_text), AfterValidator(ByNumber)]
