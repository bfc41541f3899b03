"""Makes numba translate several times as fast, by changing its private parts for the rest of this process.

No shortcut changes what a formula means. If one no longer fits, this process fails, and `compilation` starts another
that does without them.
"""

from collections import defaultdict
from contextlib import nullcontext
from functools import cache
from importlib import import_module
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core import cgutils, event, interpreter, lowering, typed_passes, untyped_passes
from numba.core.callconv import CPUCallConv
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import PassManager
from numba.core.cpu import CPUContext
from numba.core.runtime import rtsys
from numba.core.typing import Context as TypingContext


def take_shortcuts() -> None:
    _skip_passes()
    _skip_arrays()
    _skip_bookkeeping()
    _remember_types()
    _link_once()
    _keep_errors_local()


def _replace(owner: object, **methods: Any) -> None:
    for name, method in methods.items():
        getattr(owner, name)  # fails if numba has renamed it
        setattr(owner, name, method)


def _skip_passes() -> None:
    """Formulas have no arrays, inner functions or generators, so most of numba's passes would only take time."""

    def define_pipelines(compiler: Any) -> list[Any]:
        manager = PassManager("formulas")
        numbas_own = compiler.state.func_id.modname.startswith("numba.")  # such as its powers, which can raise
        for stage in (
            untyped_passes.TranslateByteCode,
            untyped_passes.FixupArgs,
            *([untyped_passes.IRProcessing, untyped_passes.GenericRewrites] if numbas_own else []),
            typed_passes.NopythonTypeInference,
            typed_passes.AnnotateTypes,
            typed_passes.NativeLowering,
            typed_passes.NoPythonBackend,
        ):
            manager.add_pass(stage)
        manager.finalize()
        return [manager]

    _replace(Compiler, define_pipelines=define_pipelines)
    _replace(interpreter, peep_hole_delete_with_exit=_unchanged, peep_hole_fuse_dict_add_updates=_unchanged)


def _unchanged(function: Any) -> Any:
    return function


def _skip_bookkeeping() -> None:
    """Leave out what only serves numba's messages, profilers and debuggers. The second attempt words any error."""
    _replace(lowering, new_error_context=lambda *text, **details: nullcontext())
    _replace(event, trigger_event=lambda *kind, **details: nullcontext())
    _replace(CPUContext, get_abi_sizeof=cache(CPUContext.get_abi_sizeof))


def _skip_arrays() -> None:
    """Load numba's support for numbers and tuples, and not that for arrays, text and containers."""

    def load_implementations(context: Any) -> None:
        rtsys.initialize(context)
        for name in ("builtins", "enumimpl", "iterators", "numbers", "rangeobj", "tupleobj"):
            import_module(f"numba.cpython.{name}")
        for name in ("mathimpl", "cmathimpl"):
            context.install_registry(import_module(f"numba.cpython.{name}").registry)

    def load_declarations(context: Any) -> None:
        for name in ("mathdecl", "cmathdecl", "enumdecl"):
            context.install_registry(import_module(f"numba.core.typing.{name}").registry)

    _replace(CPUContext, load_additional_registries=load_implementations)
    _replace(TypingContext, load_additional_registries=load_declarations)


def _remember_types() -> None:
    """Numba would search all the forms of an operator again for each use of it, in each round of type inference."""
    search, found = TypingContext.resolve_function_type, {}

    def resolve(context: Any, function: Any, arguments: Any, keywords: Any) -> Any:
        key = function, tuple(arguments), tuple(dict(keywords).items())
        if key not in found:
            found[key] = search(context, function, arguments, keywords)
        return found[key]

    _replace(TypingContext, resolve_function_type=resolve)


def _link_once() -> None:
    """Numba would link, optimise and assemble each function again inside each of its callers. We run none of that."""
    modules: dict[Any, list[Any]] = defaultdict(list)

    @cache
    def parsed(library: Any) -> list[Any]:
        own = [llvm.parse_assembly(cgutils.normalize_ir_text(str(module))) for module in modules[library]]
        for function in (function for module in own for function in module.functions):
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = "weak_odr"  # several entry points may each bring a copy
        return own

    def reached(library: Any, found: dict[Any, None]) -> dict[Any, None]:
        if library not in found:
            found[library] = None
            for called in library._linking_libraries:
                reached(called, found)
        return found

    def get_llvm_str(library: Any) -> str:
        whole = llvm.parse_assembly("")
        for each in reached(library, {}):
            for module in parsed(each):
                whole.link_in(module, preserve=True)
        return str(whole)

    _replace(
        JITCodeLibrary,
        add_ir_module=lambda library, module: modules[library].append(module),
        finalize=lambda library: None,
        get_pointer_to_function=lambda library, name: 0,
        get_llvm_str=get_llvm_str,
    )
    _replace(JITCPUCodegen, set_env=lambda codegen, name, environment: None)


def _keep_errors_local() -> None:
    """Let a failed call end in an undefined function, instead of passing its error up through all the callers.

    LLVM then sees in one round that no call fails. If one can, `machine_code` finds that function and refuses.
    """

    def give_up(convention: Any, builder: Any, status: Any) -> None:
        builder.call(
            cgutils.get_or_insert_function(builder.module, ir.FunctionType(ir.VoidType(), []), "exception"), []
        )
        builder.unreachable()

    _replace(CPUCallConv, return_status_propagate=give_up)
