"""The compiled forms of the elementary functions in `formula`, for floats and for Lanes.

Each agrees with NumPy's for all arguments, NaN and infinities included. The C library takes one number at a time, so
where the physics needs speed a polynomial does the work, and the C library only gets what lies outside its range.
"""

import math
import operator
from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin

from slsim.native import formula
from slsim.native.compiler.lanes import CONTRACT, PACKED, Emit, define, define_reduction, intrinsic, pack, unpack
from slsim.native.formula import LANES

SMALLEST_EXPONENT = -400.0
"""Below this, exp of Lanes is 0 and not under 2e-174. That keeps later products clear of slow subnormal numbers."""

LARGEST_EXPONENT = 700.0
"""Up to here, the power of two in exp does not overflow."""

LARGEST_ANGLE = 1000.0
"""Up to here, taking whole turns off an angle costs less than 1e-13."""

_INTEGERS = ir.VectorType(ir.IntType(64), LANES)


def _constant(like: Any, value: float) -> Any:
    return ir.Constant(like.type, [value] * LANES if like.type == PACKED else value)


def _is(builder: Any, x: Any, sign: str, bound: float) -> Any:
    """Compare with a constant. NaN gives false."""
    return builder.fcmp_ordered(sign, x, _constant(x, bound))


def _polynomial(builder: Any, x: Any, coefficients: Sequence[float]) -> Any:
    value = _constant(x, coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        value = builder.fadd(builder.fmul(value, x, flags=CONTRACT), _constant(x, coefficient), flags=CONTRACT)
    return value


def _reduce(builder: Any, x: Any, period: float) -> tuple[Any, Any]:
    """Give the nearest whole number of periods, and what is left of x."""
    count = intrinsic(builder, "rint", builder.fmul(x, _constant(x, 1 / period)))
    return count, builder.fsub(x, builder.fmul(count, _constant(x, period), flags=CONTRACT), flags=CONTRACT)


def _from_c_library(builder: Any, name: str, x: Any) -> Any:
    """Call the C library's function. The calls for all lanes stand in one routine, away from the fast code."""
    kind = ir.FunctionType(x.type, [x.type])
    function = cgutils.get_or_insert_function(builder.module, kind, f"{name}.lanes" if x.type == PACKED else name)
    if x.type == PACKED and function.is_declaration:
        function.linkage = "linkonce_odr"
        function.attributes.add("noinline")
        body = ir.IRBuilder(function.append_basic_block())
        body.ret(pack(body, [_from_c_library(body, name, lane) for lane in unpack(body, function.args[0])]))
    return builder.call(function, [x])


def _patched(builder: Any, x: Any, inside: Any, value: Any, name: str) -> Any:
    """Give `value` where `inside` holds, and elsewhere the C library's function `name` of x."""
    everywhere = inside
    if x.type == PACKED:
        everywhere = builder.icmp_signed("==", builder.bitcast(inside, ir.IntType(LANES)), ir.IntType(LANES)(-1))
    usual = builder.block
    with builder.if_then(builder.not_(everywhere), likely=False):
        patched, rare = builder.select(inside, value, _from_c_library(builder, name, x)), builder.block
    result = builder.phi(x.type)
    result.add_incoming(value, usual)
    result.add_incoming(patched, rare)
    return result


def _exp(builder: Any, x: Any) -> Any:
    """exp(x) = 2^n exp(x − n ln 2), with the Taylor series of the second factor."""
    if x.type != PACKED:
        return intrinsic(builder, "exp", x)
    matters = _is(builder, x, ">", SMALLEST_EXPONENT)
    count, rest = _reduce(builder, builder.select(matters, x, _constant(x, SMALLEST_EXPONENT)), math.log(2))
    exponent = builder.fptosi(builder.fadd(count, _constant(x, 1023.0)), _INTEGERS)
    power_of_two = builder.bitcast(builder.shl(exponent, ir.Constant(_INTEGERS, [52] * LANES)), PACKED)
    series = _polynomial(builder, rest, [1 / math.factorial(k) for k in range(12)])
    value = builder.fmul(builder.select(matters, power_of_two, _constant(x, 0.0)), series)
    return _patched(builder, x, _is(builder, x, "<", LARGEST_EXPONENT), value, "exp")


def _log1p(builder: Any, x: Any) -> Any:
    """ln(1 + x) = 2 atanh(z) with z = x/(2 + x), by its series. That reaches the last digit for |z| ≤ 1/3."""
    z = builder.fdiv(x, builder.fadd(x, _constant(x, 2.0)))
    square = builder.fadd(builder.fmul(z, z), _constant(x, 1e-30))  # its powers must not become subnormal
    value = builder.fmul(z, _polynomial(builder, square, [2 / (2 * k + 1) for k in range(15)]))
    return _patched(builder, x, _is(builder, square, "<", 0.112), value, "log1p")


def _cos(builder: Any, x: Any) -> Any:
    """The Taylor series, of the angle between −π and π."""
    _, rest = _reduce(builder, x, math.tau)
    value = _polynomial(builder, builder.fmul(rest, rest), [(-1) ** k / math.factorial(2 * k) for k in range(14)])
    return _patched(builder, x, _is(builder, intrinsic(builder, "fabs", x), "<", LARGEST_ANGLE), value, "cos")


def _heaviside(builder: Any, x: Any) -> Any:
    zero_or_nan = builder.select(_is(builder, x, "<=", 0.0), _constant(x, 0.0), x)
    return builder.select(_is(builder, x, ">", 0.0), _constant(x, 1.0), zero_or_nan)


def _extreme(sign: str) -> Emit:
    def emit(builder: Any, x: Any, y: Any) -> Any:
        # The processor's own instruction gives x if either is NaN. The second test falls away for a constant y.
        chosen = builder.select(builder.fcmp_ordered(sign, y, x), y, x)
        return builder.select(builder.fcmp_unordered("uno", y, y), y, chosen)

    return emit


def _complex_product(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Multiply as Python does. Numba's own product also recovers infinities, and takes a second to compile."""
    (a, b), (c, d) = (cgutils.unpack_tuple(builder, value, 2) for value in arguments)
    product = context.make_complex(builder, types.complex128)
    product.real = builder.fsub(builder.fmul(a, c), builder.fmul(b, d))
    product.imag = builder.fadd(builder.fmul(a, d), builder.fmul(b, c))
    return product._getvalue()


for _operator in (operator.mul, operator.imul):
    lower_builtin(_operator, types.complex128, types.complex128)(_complex_product)
define(formula.sqrt, 1, lambda builder, x: intrinsic(builder, "sqrt", x))
define(formula.exp, 1, _exp)
define(formula.log1p, 1, _log1p)
define(formula.cos, 1, _cos)
define(formula.heaviside, 1, _heaviside)
define(formula.maximum, 2, _extreme(">"))
define(formula.minimum, 2, _extreme("<"))
define_reduction(formula.lane_max, _extreme(">"))
