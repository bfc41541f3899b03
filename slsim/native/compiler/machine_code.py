"""Optimises a module with LLVM and assembles it."""

from typing import Any

import llvmlite.binding as llvm

from slsim.native.target import Target

C_LIBRARY = {
    *("sin", "cos", "tan", "sincos", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "hypot", "fmod"),
    *("exp", "exp2", "expm1", "ldexp", "log", "log2", "log10", "log1p", "pow", "sqrt", "erf", "erfc"),
    *("memcpy", "memmove", "memset", "memset_pattern16"),  # the last is macOS's own
}
"""All that machine code may call. Anything else belongs to numba's runtime, which is not there when the code runs."""

ROUNDS = 5
"""Of optimisation, at most. Without the shortcuts, each round clears only some levels of numba's error reporting."""


def emit(module: Any, target: Target) -> bytes:
    """Give the object file."""
    machine = target.machine()
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    llvm.set_option("", "-unroll-runtime=false")  # a loop over a lattice has too few turns to gain from that
    for _ in range(ROUNDS):
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_unrolling = tuning.slp_vectorization = True
        tuning.loop_vectorization = False  # the loops that gain from it are written with Lanes
        passes = llvm.create_pass_builder(machine, tuning)
        passes.getModulePassManager().run(module, passes)
        needed = {f.name for f in module.functions if f.is_declaration and not f.name.startswith("llvm.")}
        if needed <= C_LIBRARY:
            return bytes(machine.emit_object(module))
    raise RuntimeError(f"a formula allocates or can raise: it needs {sorted(needed - C_LIBRARY)}")
