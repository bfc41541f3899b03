"""A self-contained copy of the formulas that a library reaches, taken from memory and never from their files.

The compiler sees nothing but the blueprint, and the cache's key is its hash. So machine code cannot be stored under the
key of other source, whatever happens to the files while a process runs.
"""

import hashlib
import marshal
import pickle
from collections import namedtuple
from collections.abc import Callable, Mapping
from enum import IntEnum
from importlib import import_module
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints

import numpy as np

from slsim.native import formula
from slsim.native.struct import Records, Struct

Entries = Mapping[str, Callable[..., float]]
"""Functions to be called from outside, by name. Their annotations give their C signatures."""

CType = str | tuple[tuple[str, "CType"], ...]
"""One of "int", "float" and "vector", or the names and types of a struct's fields."""

Value = tuple[Any, ...]
"""A tag that says what kind of value a formula refers to, then what is needed to make that value again."""

ENTRY_PREFIX = "slsim_"
"""Begins an entry point's symbol, which could otherwise clash with one of the C library."""

KNOWN_MODULES = {"builtins", "cmath", "math", "operator", "_operator", "numpy", formula.__name__}
"""The compiler has its own forms of these modules' functions, so their names are all that it needs."""

MARSHAL_VERSION = 2
"""Later versions write an object differently if it happens to be shared, which would change the hash."""


class Function(NamedTuple):
    inline: bool
    defaults: Value
    closure: tuple[Value, ...]
    names: dict[str, Value]


class Blueprint:
    """The byte code of the entry points and of every formula that they reach, with all the constants that these use."""

    def __init__(self, *libraries: Entries) -> None:
        self._indices: dict[Any, int] = {}
        self._codes: list[CodeType] = []
        self._functions: dict[int, Function] = {}
        self.libraries = [
            {name: (self._add(entry), signature(entry)) for name, entry in entries.items()} for entries in libraries
        ]

    @property
    def size(self) -> int:
        """The length of all the byte code."""
        return sum(len(code.co_code) for code in self._codes)

    def digest(self) -> bytes:
        """Hash all that the machine code depends on. File names, line numbers and docstrings are left out."""
        return hashlib.sha256(self._serialised([_bare(code) for code in self._codes])).digest()

    def to_bytes(self) -> bytes:
        """Give the form that `restore` reads. It keeps the line numbers, for the compiler's messages."""
        return self._serialised(self._codes)

    def _serialised(self, codes: list[Any]) -> bytes:
        functions = [tuple(self._functions[index]) for index in range(len(codes))]
        return marshal.dumps((formula.LANES, self.libraries, codes, functions), MARSHAL_VERSION)

    def _add(self, function: Any) -> int:
        if function not in self._indices:
            index = self._indices[function] = len(self._codes)
            self._codes.append(function.__code__)
            names = function.__code__.co_names
            self._functions[index] = Function(
                formula.FORMULAS.get(function, False),
                self._describe(function.__defaults__, names),
                tuple(self._describe(cell.cell_contents, names) for cell in function.__closure__ or ()),
                self._describe_names(function.__globals__, names),
            )
        return self._indices[function]

    def _describe_names(self, namespace: Mapping[str, Any], names: tuple[str, ...]) -> dict[str, Value]:
        return {name: self._describe(namespace[name], names) for name in names if name in namespace}

    def _describe(self, value: Any, names: tuple[str, ...]) -> Value:
        """Describe a value for a function whose code mentions the global names and attributes in `names`."""
        if value is None or type(value) in (bool, int, float, complex, str):
            return "constant", value
        if isinstance(value, FunctionType) and value in formula.FORMULAS:
            return "formula", self._add(value)
        if isinstance(value, tuple):
            return "tuple", self._describe(type(value), names), [self._describe(item, names) for item in value]
        if isinstance(value, type) and hasattr(value, "_fields"):
            defaults = tuple(value._field_defaults.values())  # type: ignore[attr-defined]
            return "named tuple", value.__name__, value._fields, self._describe(defaults, names)
        if isinstance(value, type) and issubclass(value, IntEnum):
            return "enumeration", value.__name__, {name: int(item) for name, item in value.__members__.items()}
        if isinstance(value, IntEnum):
            return "member", self._describe(type(value), names), value.name
        if isinstance(value, ModuleType):
            if value.__name__ in KNOWN_MODULES:
                return "known module", value.__name__
            others = tuple(name for name in names if vars(value).get(name) is not value)
            return "module", value.__name__, self._describe_names(vars(value), others)
        if isinstance(value, np.generic | np.ndarray | np.ufunc) or getattr(value, "__module__", "") in KNOWN_MODULES:
            return "pickled", pickle.dumps(value)
        # No error yet: byte code does not set global names apart from attributes, so this one may not be used at all.
        return ("unknown",)


def _bare(code: CodeType) -> tuple[Any, ...]:
    constants = [None if isinstance(value, str) and index == 0 else value for index, value in enumerate(code.co_consts)]
    return code.co_code, constants, code.co_names, code.co_varnames, code.co_freevars, code.co_argcount


def signature(entry: Callable[..., float]) -> tuple[CType, ...]:
    """Give the types of an entry point's result and of its arguments."""
    hints = get_type_hints(entry)
    return tuple(map(_c_type, (hints.pop("return"), *hints.values())))


def _c_type(annotation: Any) -> CType:
    if get_origin(annotation) is Records:  # they are a pointer to the first
        (annotation,) = get_args(annotation)
    if isinstance(annotation, type) and issubclass(annotation, Struct):
        return tuple((name, _c_type(kind)) for name, kind in annotation.fields.items())
    return {int: "int", bool: "int", float: "float"}.get(annotation, "vector")


TypedEntries = dict[str, tuple[FunctionType, tuple[CType, ...]]]
"""The entry points of one library, each with its signature."""


class Restored(NamedTuple):
    libraries: list[TypedEntries]
    formulas: dict[FunctionType, bool]
    """Every function, and whether it is inlined."""


class NotMarkedAsFormula:
    """Stands for what compiled code cannot use. numba names this class if a formula tries to."""


def restore(serialised: bytes) -> Restored:
    """Make the functions of a blueprint again, without importing the modules that they came from."""
    lanes, libraries, codes, described = marshal.loads(serialised)
    if lanes != formula.LANES:
        raise RuntimeError("slsim's files have changed since it was imported. Start Python again.")
    functions = [
        FunctionType(code, {"__name__": __name__}, closure=tuple(CellType() for _ in code.co_freevars))
        for code in codes
    ]
    classes: dict[str, Any] = {}

    def make(value: Value) -> Any:
        match value:
            case "constant", constant:
                return constant
            case "formula", index:
                return functions[index]
            case "tuple", kind, items:
                return tuple.__new__(make(kind), map(make, items))
            case "named tuple", name, fields, defaults:
                return classes.setdefault(repr(value), namedtuple(name, fields, defaults=make(defaults)))
            case "enumeration", name, members:
                return classes.setdefault(repr(value), IntEnum(name, members))
            case "member", enumeration, name:
                return make(enumeration)[name]
            case "known module", name:
                return import_module(name)
            case "module", name, attributes:
                module = ModuleType(name)
                vars(module).update({key: make(item) for key, item in attributes.items()})
                return module
            case "pickled", pickled:
                return pickle.loads(pickled)
        return NotMarkedAsFormula()

    formulas = {}
    for function, (inline, defaults, closure, names) in zip(functions, described, strict=True):
        formulas[function], function.__defaults__ = inline, make(defaults)
        function.__globals__.update({name: make(value) for name, value in names.items()})
        for cell, value in zip(function.__closure__ or (), closure, strict=True):
            cell.cell_contents = make(value)
    typed = [{name: (functions[index], types) for name, (index, types) in entries.items()} for entries in libraries]
    return Restored(typed, formulas)
