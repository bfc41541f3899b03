"""A SIMD number type for numba, with its arithmetic.

LLVM does not vectorise a loop that calls exp or holds an inner loop, as the tunneling integrand does. With this type
the same source evaluates all the nodes of a quadrature panel at once, on any processor.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from slsim.native import formula
from slsim.native.formula import LANES

DOUBLE = ir.DoubleType()
PACKED = ir.VectorType(DOUBLE, LANES)
CONTRACT = ("contract",)

Emit = Callable[..., Any]
"""Takes an IR builder and values, which are all floats or all packed, and gives the value of the result."""


class LanesType(types.Type):  # type: ignore[misc]
    """LANES floats."""


class MaskType(types.Type):  # type: ignore[misc]
    """LANES truth values, from a comparison, for `where`."""


LANES_TYPE, MASK_TYPE = LanesType("Lanes"), MaskType("Mask")
_MASK = ir.VectorType(ir.IntType(1), LANES)
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, PACKED))
register_model(MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _MASK))


def pack(builder: Any, scalars: Sequence[Any]) -> Any:
    packed = ir.Constant(PACKED, None)
    for lane, scalar in enumerate(scalars):
        packed = builder.insert_element(packed, scalar, ir.IntType(32)(lane))
    return packed


def unpack(builder: Any, packed: Any) -> list[Any]:
    return [builder.extract_element(packed, ir.IntType(32)(lane)) for lane in range(LANES)]


def intrinsic(builder: Any, name: str, x: Any) -> Any:
    """Call one of LLVM's own functions of one number."""
    full_name = f"llvm.{name}." + (f"v{LANES}f64" if x.type == PACKED else "f64")
    return builder.call(
        cgutils.get_or_insert_function(builder.module, ir.FunctionType(x.type, [x.type]), full_name), [x]
    )


def _operands(context: Any, builder: Any, kinds: Sequence[Any], values: Sequence[Any], packed: bool) -> list[Any]:
    """Convert numbers to floats and, if `packed`, repeat them in every lane."""
    operands = []
    for kind, value in zip(kinds, values, strict=True):
        if kind != LANES_TYPE:
            value = context.cast(builder, value, kind, types.float64)
            if packed:
                first = pack(builder, [value])
                value = builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))
        operands.append(value)
    return operands


def define(function: Any, arity: int, emit: Emit, *, scalars: bool = True, result: Any = LANES_TYPE) -> None:
    """Define an elementwise function for Lanes and, if `scalars`, for plain numbers too."""

    def typed(*kinds: Any) -> Any:
        if not all(isinstance(kind, LanesType | types.Float | types.Integer) for kind in kinds):
            return None
        return result if LANES_TYPE in kinds else types.float64 if scalars else None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature.args, arguments, LANES_TYPE in signature.args))

    type_callable(function)(lambda context: (lambda x: typed(x)) if arity == 1 else (lambda x, y: typed(x, y)))
    number = types.Number
    patterns = [(LanesType,)] if arity == 1 else [(LanesType, LanesType), (LanesType, number), (number, LanesType)]
    for pattern in [*patterns, (number,) * arity] if scalars else patterns:
        lower_builtin(function, *pattern)(lower)


def define_reduction(function: Any, join: Emit) -> None:
    """Define a function that joins all lanes into one float, in pairs."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x, width = arguments[0], LANES
        while width := width // 2:
            order = ir.Constant(ir.VectorType(ir.IntType(32), LANES), [lane ^ width for lane in range(LANES)])
            x = join(builder, x, builder.shuffle_vector(x, x, order))
        return builder.extract_element(x, ir.IntType(32)(0))

    type_callable(function)(lambda context: lambda x: types.float64)
    lower_builtin(function, LanesType)(lower)


def _arithmetic(instruction: str) -> Emit:
    return lambda builder, x, y: getattr(builder, instruction)(x, y, flags=CONTRACT)


def _comparison(sign: str) -> Emit:
    return lambda builder, x, y: builder.fcmp_ordered(sign, x, y)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _operator in (_name, f"i{_name}"):
        define(getattr(operator, _operator), 2, _arithmetic(_instruction), scalars=False)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    define(getattr(operator, _name), 2, _comparison(_sign), scalars=False, result=MASK_TYPE)
define(operator.ne, 2, lambda builder, x, y: builder.fcmp_unordered("!=", x, y), scalars=False, result=MASK_TYPE)
define(operator.neg, 1, lambda builder, x: builder.fneg(x), scalars=False)
define(abs, 1, lambda builder, x: intrinsic(builder, "fabs", x), scalars=False)
define_reduction(formula.lane_sum, _arithmetic("fadd"))

type_callable(formula.lanes)(lambda context: lambda values: LANES_TYPE)
lower_builtin(formula.lanes, types.UniTuple)(
    lambda context, builder, signature, arguments: pack(builder, cgutils.unpack_tuple(builder, arguments[0]))
)


def _any_lane(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.icmp_unsigned("!=", builder.bitcast(arguments[0], ir.IntType(LANES)), ir.IntType(LANES)(0))


type_callable(formula.any_lane)(lambda context: lambda condition: types.boolean)
lower_builtin(formula.any_lane, MaskType)(_any_lane)
lower_builtin(formula.any_lane, types.Boolean)(lambda context, builder, signature, arguments: arguments[0])
for _name in ("or_", "and_"):
    type_callable(getattr(operator, _name))(lambda context: lambda x, y: MASK_TYPE if x == y == MASK_TYPE else None)
    lower_builtin(getattr(operator, _name), MaskType, MaskType)(
        lambda context, builder, signature, masks, name=_name: getattr(builder, name)(*masks)
    )


def _type_where(condition: Any, if_true: Any, if_false: Any) -> Any:
    return LANES_TYPE if condition == MASK_TYPE or LANES_TYPE in (if_true, if_false) else types.float64


def _lower_where(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    packed = signature.return_type == LANES_TYPE
    return builder.select(arguments[0], *_operands(context, builder, signature.args[1:], arguments[1:], packed))


type_callable(formula.where)(lambda context: _type_where)
for _condition in (types.Boolean, MaskType):
    lower_builtin(formula.where, _condition, types.Any, types.Any)(_lower_where)
