"""Translates formulas into one module of LLVM's intermediate language, with numba."""

from collections.abc import Mapping
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.extending import register_jitable

from slsim.native.blueprint import ENTRY_PREFIX, TypedEntries
from slsim.native.compiler import elementary  # noqa: F401  (importing it teaches numba these functions)
from slsim.native.compiler.memory import numba_type

OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}, "_nrt": False}
"""Formulas neither allocate nor raise, so they need none of numba's runtime. NaN and infinity keep their meaning."""


def register(formulas: Mapping[Any, bool]) -> None:
    """Let compiled code call these functions, each inlined or not."""
    for function, inline in formulas.items():
        register_jitable(forceinline=inline, no_cfunc_wrapper=True, **OPTIONS)(function)


def translate(entries: TypedEntries) -> Any:
    """Give a module in which only the entry points are visible from outside."""
    module = llvm.parse_assembly("")
    for name, (function, signature) in entries.items():
        result, *arguments = map(numba_type, signature)
        compiled = numba.cfunc(result(*arguments), **OPTIONS)(function)
        part = llvm.parse_assembly(compiled.inspect_llvm())
        part.get_function(compiled.native_name).name = ENTRY_PREFIX + name
        module.link_in(part)
    for symbol in (*module.functions, *module.global_variables):  # only now, so that shared routines stand once
        if not symbol.is_declaration and not symbol.name.startswith(("llvm.", ENTRY_PREFIX)):
            symbol.linkage = "internal"
    return module
