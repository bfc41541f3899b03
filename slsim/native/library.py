"""Loads compiled entry points, from the cache if they are there. That needs llvmlite but not numba's slow import."""

import ctypes
import hashlib
import sys
import threading
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any
from weakref import WeakKeyDictionary

import llvmlite
import llvmlite.binding as llvm

from slsim.installed import installed_version
from slsim.native import cache
from slsim.native.blueprint import ENTRY_PREFIX, Blueprint, CType, Entries, signature
from slsim.native.compilation import Compilation, CompileError, compiler_digest, share_out
from slsim.native.target import host

Notify = Callable[[str], None]

_COMPILER = compiler_digest()

_lock = threading.RLock()
_shared: dict[str, "Library"] = {}
_missing: WeakKeyDictionary["Library", Notify | None] = WeakKeyDictionary()
"""The libraries that are not in the cache and that no compiler has been given yet."""
_running: list[tuple[Compilation, dict["Library", str | None]]] = []
"""Each compiler at work, with its libraries and the names of their files. It goes on if a wait is interrupted."""


class Library:
    """Compiled entry points by name. Each returns a float; vectors are passed as addresses, structs as they are.

    The first use of a library that is not in the cache compiles it, together with all others that are missing. So make
    all the libraries that a run needs before using any: they then share the work, and use several cores.
    """

    def __init__(self, entries: Entries, name: str | None = None, notify: Notify | None = None) -> None:
        """`name` begins the name of the cache's file. Without it, nothing is cached."""
        self.entries, self.name = entries, name
        file_name = _file_name(self)
        self.code = cache.read(file_name) if file_name else None
        if self.code is None:
            with _lock:
                _missing[self] = notify

    def __getitem__(self, entry: str) -> Callable[..., float]:
        return self._functions[entry]

    def wait(self) -> bytes:
        """Give the object file, after compiling it if need be."""
        if self.code is None:
            with _lock:
                _finish_compiling()
                if self.code is None:
                    _missing.setdefault(self, None)
                    _start_compiling()
                    failures = _finish_compiling()
                if self.code is None:
                    raise CompileError(f"The compiler failed. {failures[self]}")
        return self.code

    @cached_property
    def addresses(self) -> dict[str, int]:
        """The address of each entry point, for `formula.call`."""
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), host().machine())
        engine.add_object_file(llvm.ObjectFileRef.from_data(self.wait()))  # LLVM does not copy it, so we keep it
        engine.finalize_object()
        engine = vars(self).setdefault("_engine", engine)  # it owns the code, so racing threads must agree on one
        return {entry: engine.get_function_address(ENTRY_PREFIX + entry) for entry in self.entries}

    @cached_property
    def _functions(self) -> dict[str, Callable[..., float]]:
        return {
            entry: ctypes.CFUNCTYPE(*map(_ctypes_type, signature(function)))(self.addresses[entry])
            for entry, function in self.entries.items()
        }


def shared_library(name: str, entries: Callable[[], Entries], notify: Notify | None = None) -> Library:
    """Give the process's one library of this name. It is made when it is first asked for."""
    if name not in _shared:
        _shared[name] = Library(entries(), name, notify)
    return _shared[name]


def entry_points(name: str, *functions: Callable[..., float]) -> Callable[..., Library]:
    """Declare such a library, and give the function that asks for it. Its entries lose their leading underscores."""
    return partial(shared_library, name, lambda: {function.__name__.lstrip("_"): function for function in functions})


def _file_name(library: Library) -> str | None:
    """Name the cache's file by a hash of all that the machine code depends on."""
    if library.name is None:
        return None
    tools = repr((sys.implementation.cache_tag, installed_version("numba"), llvmlite.__version__, host())).encode()
    key = hashlib.sha256(tools + _COMPILER + Blueprint(library.entries).digest()).hexdigest()
    return f"{library.name}-{key[:20]}.bin"


def _start_compiling() -> None:
    libraries = list(_missing)
    if notify := next(filter(None, _missing.values()), None):
        notify(_announcement())
    for share in share_out([library.entries for library in libraries]):
        # The names are found anew, so that they belong to the very formulas that the compiler is given.
        files = {libraries[index]: _file_name(libraries[index]) for index in share}
        _running.append((Compilation(Blueprint(*(library.entries for library in files)), host()), files))
        for library in files:
            del _missing[library]


def _finish_compiling() -> dict[Library, str]:
    """Wait for all compilers and store what they made. Gives the reason for each library that failed."""
    failures = {}
    while _running:
        compilation, files = _running[0]
        for (library, file_name), outcome in zip(files.items(), compilation.outcomes(), strict=True):
            if isinstance(outcome, str):
                failures[library] = outcome
                continue
            library.code = library.code or outcome
            if file_name and compiler_digest() == _COMPILER:  # otherwise the name stands for another compiler
                cache.write(file_name, outcome)
        del _running[0]
    return failures


def _announcement() -> str:
    what = "Compiling the code for this model."
    if folder := cache.exposed_folder():
        remedy = "Set SLSIM_CACHE_DIR to a folder of your own."
        return f"{what} The cache in {folder} is not used, since other users can write to it. {remedy}"
    return f"{what} This takes some seconds, and only the first time."


def _ctypes_type(kind: CType) -> Any:
    return ctypes.c_double if kind == "float" else ctypes.c_int64 if kind == "int" else ctypes.c_void_p
