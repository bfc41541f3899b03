"""Records that Python and compiled code share."""

import ctypes
import mmap
from operator import attrgetter
from typing import Any, ClassVar, Generic, TypeVar, cast, dataclass_transform, get_type_hints

import numpy as np

from slsim.native.formula import LANES

C_TYPES: dict[Any, Any] = {float: ctypes.c_double, int: ctypes.c_int64, bool: ctypes.c_int64}


def _c_type(annotation: Any) -> Any:
    """Give a field's C type. A number is held by value, and all else by its address."""
    return C_TYPES.get(annotation, ctypes.c_void_p)


def _number(name: str) -> property:
    return property(attrgetter(f"memory.{name}"), lambda struct, value: setattr(struct.memory, name, value))


class _Pointer:
    """A field that is no number. It has no __get__, so reading finds the value that the instance keeps alive."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __set__(self, struct: "Struct", value: Any) -> None:
        struct.__dict__[self.name], address = _held(value)
        setattr(struct.memory, self.name, address)


def _held(value: Any) -> tuple[Any, int | None]:
    """Give what a pointer keeps alive, and its address."""
    if value is None or isinstance(value, (Struct, Records)):
        return value, value.address if value else None
    array = np.ascontiguousarray(value, dtype=np.float64)
    return array, array.ctypes.data


@dataclass_transform(kw_only_default=True)
class Struct:
    """A record that is declared like a dataclass and laid out as a C struct.

    Fields are float, int, bool, Vector, other structs or `Records`.
    """

    fields: ClassVar[dict[str, Any]]
    _layout: ClassVar[type[ctypes.Structure]]
    _dtype: ClassVar[Any]
    _pointers: ClassVar[list[str]]
    _defaults: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        hints = get_type_hints(cls)
        cls.fields = {name: hints[name] for name in cls.__annotations__}
        cls._defaults = {name: value for name, value in vars(cls).items() if name in cls.fields}
        members = [(name, _c_type(annotation)) for name, annotation in cls.fields.items()]
        cls._layout = type(cls.__name__, (ctypes.Structure,), {"_fields_": members})
        cls._dtype = np.dtype([(name, "f8" if kind is ctypes.c_double else "i8") for name, kind in members])
        cls._pointers = [name for name, kind in members if kind is ctypes.c_void_p]
        for name, annotation in cls.fields.items():
            setattr(cls, name, _number(name) if annotation in C_TYPES else _Pointer(name))

    def __init__(self, **values: Any) -> None:
        values = self._defaults | values
        if values.keys() != self.fields.keys():
            unknown, missing = sorted(values.keys() - self.fields.keys()), sorted(self.fields.keys() - values.keys())
            problem = f"has no field {unknown[0]!r}" if unknown else f"needs a value for {missing[0]!r}"
            raise TypeError(f"{type(self).__name__} {problem}")
        for name in self._pointers:
            self.__dict__[name], values[name] = _held(values[name])
        self.memory = self._layout(**values)
        self.address = ctypes.addressof(self.memory)
        self._as_parameter_ = ctypes.c_void_p(self.address)

    def reset(self) -> None:
        """Give every field that has a default that value again."""
        for name, value in self._defaults.items():
            setattr(self, name, value)


Kind = TypeVar("Kind", bound=Struct)


class Records(Generic[Kind]):
    """Structs of numbers, side by side and at first zero. Python sees them as the `columns` of a NumPy array.

    `keeps_alive` is whatever the addresses in them point to.
    """

    def __init__(self, kind: type[Kind], count: int, keeps_alive: Any = None) -> None:
        self.kept_alive = keeps_alive
        self.columns: Any = reserved_zeros(count, kind._dtype)
        self.address = self.columns.ctypes.data

    def __getitem__(self, index: int) -> Kind:
        return cast(Kind, self.columns.view(np.recarray)[index])


def aligned_zeros(size: int) -> Any:
    """Zeros that start at a cache line, so that no load of LANES of them straddles two."""
    memory = np.zeros(size + 2 * LANES)
    return memory[-memory.ctypes.data // memory.itemsize % LANES :][:size]


def reserved_zeros(size: int, dtype: Any = float) -> Any:
    """The same for an array that is mostly left unused. It takes memory only as it is written, and gives all back."""
    return np.frombuffer(mmap.mmap(-1, size * np.dtype(dtype).itemsize, access=mmap.ACCESS_COPY), dtype)
