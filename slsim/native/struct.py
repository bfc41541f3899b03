"""Records that Python and compiled code share."""

import ctypes
from operator import attrgetter
from typing import Any, ClassVar, dataclass_transform, get_type_hints

import numpy as np

C_TYPES: dict[Any, Any] = {float: ctypes.c_double, int: ctypes.c_int64, bool: ctypes.c_int64}


def _c_type(annotation: Any) -> Any:
    """Give a field's C type. A number is held by value, and a vector by its address."""
    return C_TYPES.get(annotation, ctypes.c_void_p)


def _number(name: str) -> property:
    return property(attrgetter(f"memory.{name}"), lambda struct, value: setattr(struct.memory, name, value))


class _Vector:
    """A vector field. It has no __get__, so reading finds the array in the instance, which also keeps it alive."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __set__(self, struct: "Struct", value: Any) -> None:
        array = np.ascontiguousarray(value, dtype=np.float64)
        struct.__dict__[self.name] = array
        setattr(struct.memory, self.name, array.ctypes.data)


@dataclass_transform(kw_only_default=True)
class Struct:
    """A record that is declared like a dataclass and laid out as a C struct. Fields are float, int, bool or Vector."""

    fields: ClassVar[dict[str, Any]]
    _layout: ClassVar[type[ctypes.Structure]]
    _defaults: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        hints = get_type_hints(cls)
        cls.fields = {name: hints[name] for name in cls.__annotations__}
        cls._defaults = {name: value for name, value in vars(cls).items() if name in cls.fields}
        members = [(name, _c_type(annotation)) for name, annotation in cls.fields.items()]
        cls._layout = type(cls.__name__, (ctypes.Structure,), {"_fields_": members})
        for name, annotation in cls.fields.items():
            setattr(cls, name, _number(name) if annotation in C_TYPES else _Vector(name))

    def __init__(self, **values: Any) -> None:
        self.memory = self._layout()
        self.address = ctypes.addressof(self.memory)
        self._as_parameter_ = ctypes.c_void_p(self.address)
        values = self._defaults | values
        if values.keys() != self.fields.keys():
            unknown, missing = sorted(values.keys() - self.fields.keys()), sorted(self.fields.keys() - values.keys())
            problem = f"has no field {unknown[0]!r}" if unknown else f"needs a value for {missing[0]!r}"
            raise TypeError(f"{type(self).__name__} {problem}")
        for name in self.fields:
            setattr(self, name, values[name])
