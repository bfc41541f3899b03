"""Translates formulas into one module of LLVM's intermediate language, with numba."""

from typing import Any

import llvmlite.binding as llvm
import numba
from numba.extending import register_jitable

from slsim.native.compiler import elementary  # noqa: F401  (importing it teaches numba these functions)
from slsim.native.compiler.memory import numba_type
from slsim.native.snapshot import ENTRY_PREFIX, Restored

OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}, "_nrt": False}
"""Formulas neither allocate nor raise, so they need none of numba's runtime. NaN and infinity keep their meaning."""


def translate(source: Restored) -> Any:
    """Give a module in which only the entry points are visible from outside."""
    for function, inline in source.formulas.items():
        register_jitable(forceinline=inline, no_cfunc_wrapper=True, **OPTIONS)(function)
    parts = []
    for name, (function, signature) in source.entries.items():
        result, *arguments = map(numba_type, signature)
        compiled = numba.cfunc(result(*arguments), **OPTIONS)(function)
        parts.append(llvm.parse_assembly(compiled.inspect_llvm()))
        parts[-1].get_function(compiled.native_name).name = ENTRY_PREFIX + name
    module, *others = parts
    for other in others:
        module.link_in(other)
    for symbol in (*module.functions, *module.global_variables):  # only now, so that shared routines stand once
        if not symbol.is_declaration and not symbol.name.startswith(("llvm.", ENTRY_PREFIX)):
            symbol.linkage = "internal"
    return module
