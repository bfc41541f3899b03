"""Numba's types for vectors and structs, which are bare pointers, and the compiled forms of reading and writing them.

Each access tells LLVM that a vector's element is no struct's field, and that fields at different places never overlap.
It can then keep a field in a register while a loop writes to a vector.
"""

import operator
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global, signature
from numba.extending import (
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
)

from slsim.native import formula
from slsim.native.blueprint import CType
from slsim.native.compiler.lanes import DOUBLE, LANES_TYPE, PACKED
from slsim.native.formula import LANES


class VectorType(types.Type):  # type: ignore[misc]
    pass


class StructType(types.Type):  # type: ignore[misc]
    """Every field takes eight bytes, so a field's index gives its place."""

    def __init__(self, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(f"Struct{numba_type.cache_info().currsize}({', '.join(list(fields)[:2])}, ...)")


class BlockType(types.Type):  # type: ignore[misc]
    """LANES indices in a row, which the first stands for."""


VECTOR, BLOCK = VectorType("Vector"), BlockType("Block")
register_model(BlockType)(lambda manager, kind: models.PrimitiveModel(manager, kind, ir.IntType(64)))
for _pointer in (VectorType, StructType):
    register_model(_pointer)(lambda manager, kind: models.PrimitiveModel(manager, kind, DOUBLE.as_pointer()))


@cache
def numba_type(kind: CType) -> Any:
    if isinstance(kind, str):
        return {"int": types.int64, "float": types.float64, "vector": VECTOR}[kind]
    return StructType({name: numba_type(member) for name, member in kind})


def _tagged(builder: Any, access: Any, region: str) -> Any:
    """Mark a load or a store for LLVM's type-based alias analysis."""
    add, zero = builder.module.add_metadata, ir.IntType(64)(0)
    kind = add([region, add(["slsim"]), zero])
    access.set_metadata("tbaa", add([kind, kind, zero]))
    return access


def _pointer_to(builder: Any, start: Any, index: Any, kind: Any) -> Any:
    return builder.bitcast(builder.gep(start, [index], inbounds=True), kind.as_pointer())


def _field(context: Any, builder: Any, kind: StructType, struct: Any, name: str) -> tuple[Any, str]:
    index = list(kind.fields).index(name)
    pointer = _pointer_to(builder, struct, ir.IntType(64)(index), context.get_value_type(kind.fields[name]))
    return pointer, f"field {index}"


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        return struct.fields.get(name)


@lower_getattr_generic(StructType)  # type: ignore[untyped-decorator]
def _get_field(context: Any, builder: Any, kind: StructType, struct: Any, name: str) -> Any:
    pointer, region = _field(context, builder, kind, struct, name)
    return _tagged(builder, builder.load(pointer), region)


@lower_setattr_generic(StructType)  # type: ignore[untyped-decorator]
def _set_field(context: Any, builder: Any, types_: Any, arguments: Any, name: str) -> None:
    kind, given = types_.args
    pointer, region = _field(context, builder, kind, arguments[0], name)
    _tagged(builder, builder.store(context.cast(builder, arguments[1], given, kind.fields[name]), pointer), region)


def _define(function: Any, result: Any, parameters: tuple[Any, ...], lower: Any) -> None:
    """Define a function whose arguments are converted to the types in `parameters`: a vector, an index, a value."""

    class Typing(AbstractTemplate):  # type: ignore[misc]
        def generic(self, arguments: Any, keywords: Any) -> Any:
            index = BlockType if parameters[1] == BLOCK else types.Integer
            fits = len(arguments) == len(parameters) and arguments[0] == parameters[0]
            return signature(result, *parameters) if fits and isinstance(arguments[1], index) else None

    infer_global(function)(Typing)
    lower_builtin(function, *parameters)(lambda context, builder, _, arguments: lower(context, builder, *arguments))


def _define_access(read: Any, write: Any, index_type: Any, value_type: Any, kind: Any) -> None:
    def load(context: Any, builder: Any, vector: Any, index: Any) -> Any:
        return _tagged(builder, builder.load(_pointer_to(builder, vector, index, kind), align=8), "element")

    def store(context: Any, builder: Any, vector: Any, index: Any, value: Any) -> Any:
        _tagged(builder, builder.store(value, _pointer_to(builder, vector, index, kind), align=8), "element")
        return context.get_dummy_value()

    _define(read, value_type, (VECTOR, index_type), load)
    _define(write, types.none, (VECTOR, index_type, value_type), store)


_define_access(operator.getitem, operator.setitem, types.int64, types.float64, DOUBLE)
_define_access(operator.getitem, operator.setitem, BLOCK, LANES_TYPE, PACKED)
_define_access(formula.load, formula.store, types.int64, LANES_TYPE, PACKED)
_define(operator.add, BLOCK, (BLOCK, types.int64), lambda _, builder, start, shift: builder.add(start, shift))
type_callable(formula.block)(lambda context: lambda start: BLOCK)
lower_builtin(formula.block, types.Integer)(lambda context, builder, _, arguments: arguments[0])
_define(formula.shifted, VECTOR, (VECTOR, types.int64), lambda _, builder, vector, start: builder.gep(vector, [start]))


def _columns(context: Any, builder: Any, vector: Any, start: Any) -> Any:
    """Each round exchanges the off-diagonal quarters of all squares of one size."""
    places = [_pointer_to(builder, vector, builder.add(start, start.type(LANES * row)), PACKED) for row in range(LANES)]
    rows, half = [_tagged(builder, builder.load(place, align=8), "element") for place in places], LANES
    while half := half // 2:
        picks = [
            [(lane & ~half | row & half) + (LANES if lane & half else 0) for lane in range(LANES)]
            for row in range(LANES)
        ]
        orders = [ir.Constant(ir.VectorType(ir.IntType(32), LANES), each) for each in picks]
        rows = [builder.shuffle_vector(rows[row & ~half], rows[row | half], orders[row]) for row in range(LANES)]
    return cgutils.pack_array(builder, rows)


_define(formula.columns, types.UniTuple(LANES_TYPE, LANES), (VECTOR, types.int64), _columns)


@infer_global(operator.getitem)
class _Record(AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, keywords: Any) -> Any:
        return signature(arguments[0], arguments[0], types.int64) if isinstance(arguments[0], StructType) else None


@lower_builtin(operator.getitem, StructType, types.int64)  # type: ignore[untyped-decorator]
def _lower_record(context: Any, builder: Any, types_: Any, arguments: Any) -> Any:
    size = ir.IntType(64)(len(types_.return_type.fields))
    return builder.gep(arguments[0], [builder.mul(arguments[1], size)], inbounds=True)


def _lower_call(context: Any, builder: Any, types_: Any, arguments: Any) -> Any:
    values = cgutils.unpack_tuple(builder, arguments[1])
    function = ir.FunctionType(DOUBLE, [value.type for value in values])
    return builder.call(builder.inttoptr(arguments[0], function.as_pointer()), values)


type_callable(formula.call)(lambda context: lambda address, arguments: types.float64)
lower_builtin(formula.call, types.Integer, types.BaseTuple)(_lower_call)
