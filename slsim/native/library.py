"""Loads compiled entry points, from the cache if they are there. That needs llvmlite but not numba's slow import."""

import ctypes
import hashlib
import sys
import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from slsim.native import cache
from slsim.native.compilation import Compilation, compiler_digest
from slsim.native.snapshot import ENTRY_PREFIX, CType, Entries, Snapshot
from slsim.native.target import host

Notify = Callable[[str], None]

_COMPILER = compiler_digest()


class Library:
    """Compiled entry points by name. Each returns a float; vectors are passed as addresses, structs as they are.

    A library that is not in the cache starts compiling when it is made, and its first use waits for that. So make all
    the libraries that a run needs before using any, and they compile side by side.
    """

    def __init__(self, entries: Entries, name: str | None = None, notify: Notify | None = None) -> None:
        """`name` begins the name of the cache's file. Without it, nothing is cached."""
        snapshot = Snapshot(entries)
        self._signatures = snapshot.signatures
        self._file_name = name and f"{name}-{_key(snapshot)}.bin"
        self._code: bytes | Compilation = (self._file_name and cache.read(self._file_name)) or b""
        self._lock = threading.Lock()
        if not self._code:
            if notify:
                notify(_announcement(name))
            self._code = Compilation(snapshot, host())

    def __getitem__(self, entry: str) -> Callable[..., float]:
        return self._functions[entry]

    def wait(self) -> bytes:
        """Wait until the library is compiled and stored in the cache. Gives its object file."""
        with self._lock:
            if isinstance(self._code, Compilation):
                self._code = self._code.result()
                if self._file_name and compiler_digest() == _COMPILER:  # otherwise the key names another compiler
                    cache.write(self._file_name, self._code)
            return self._code

    @cached_property
    def addresses(self) -> dict[str, int]:
        """The address of each entry point, for `formula.call`."""
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), host().machine())
        engine.add_object_file(llvm.ObjectFileRef.from_data(self.wait()))  # LLVM does not copy it, so we keep it
        engine.finalize_object()
        engine = vars(self).setdefault("_engine", engine)  # it owns the code, so racing threads must agree on one
        return {entry: engine.get_function_address(ENTRY_PREFIX + entry) for entry in self._signatures}

    @cached_property
    def _functions(self) -> dict[str, Callable[..., float]]:
        return {
            entry: ctypes.CFUNCTYPE(*map(_ctypes_type, signature))(self.addresses[entry])
            for entry, signature in self._signatures.items()
        }


def _announcement(name: str | None) -> str:
    if folder := cache.exposed_folder():
        remedy = "Set SLSIM_CACHE_DIR to a folder of your own."
        return f"Compiling {name}. The cache in {folder} is not used, since other users can write to it. {remedy}"
    return f"Compiling {name}. This takes some seconds, and only the first time."


def _key(snapshot: Snapshot) -> str:
    tools = sys.implementation.cache_tag, llvmlite.__version__, host()
    return hashlib.sha256(repr(tools).encode() + _COMPILER + snapshot.digest()).hexdigest()[:20]


def _ctypes_type(kind: CType) -> Any:
    return ctypes.c_double if kind == "float" else ctypes.c_int64 if kind == "int" else ctypes.c_void_p
