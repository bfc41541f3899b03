"""The compiled forms of the elementary functions in `formula`, for floats and for Lanes.

Each agrees with NumPy's for all arguments, NaN and infinities included. The C library takes one number at a time, so
where the physics needs speed a polynomial does the work, and the C library only gets what lies outside its range.
"""

import math
import operator
import struct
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

_ROUNDER = 1.5 * 2.0**52
"""Adding _ROUNDER rounds a float to a whole number, which then stands in the lowest bits. Most processors have no
instruction that converts Lanes to integers."""

_INTEGERS = ir.VectorType(ir.IntType(64), LANES)


def _constant(like: Any, value: float) -> Any:
    return ir.Constant(like.type, [value] * LANES if like.type == PACKED else value)


def _is(builder: Any, x: Any, sign: str, bound: float) -> Any:
    """Compare with a constant. NaN gives false."""
    return builder.fcmp_ordered(sign, x, _constant(x, bound))


def _polynomial(builder: Any, x: Any, coefficients: Sequence[float]) -> Any:
    """Estrin's scheme joins neighbouring terms in pairs. Unlike in Horner's, few operations wait for each other."""
    terms = [_constant(x, coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        joined = [builder.fadd(builder.fmul(odd, x, flags=CONTRACT), even, flags=CONTRACT) for even, odd in pairs]
        terms, x = joined + terms[2 * len(joined) :], builder.fmul(x, x, flags=CONTRACT)
    return terms[0]


def _reduce(builder: Any, x: Any, period: float) -> tuple[Any, Any]:
    """Give _ROUNDER plus the nearest whole number of periods, and what is left of x."""
    rounded = builder.fadd(
        builder.fmul(x, _constant(x, 1 / period), flags=CONTRACT), _constant(x, _ROUNDER), flags=CONTRACT
    )
    count = builder.fsub(rounded, _constant(x, _ROUNDER), flags=CONTRACT)  # without a flag, numba would let it cancel
    return rounded, builder.fsub(x, builder.fmul(count, _constant(x, period), flags=CONTRACT), flags=CONTRACT)


def _bits(x: float) -> Any:
    return _integers(struct.unpack("q", struct.pack("d", x))[0])


def _integers(value: int) -> Any:
    return ir.Constant(_INTEGERS, [value] * LANES)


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
    rounded, rest = _reduce(builder, builder.select(matters, x, _constant(x, SMALLEST_EXPONENT)), math.log(2))
    power_of_two = builder.add(builder.shl(builder.bitcast(rounded, _INTEGERS), _integers(52)), _bits(1.0))
    rest = builder.fadd(rest, _constant(x, 1e-30), flags=CONTRACT)  # its powers must not become subnormal
    series = _polynomial(builder, rest, [1 / math.factorial(k) for k in range(12)])
    value = builder.fmul(builder.select(matters, builder.bitcast(power_of_two, PACKED), _constant(x, 0.0)), series)
    return _patched(builder, x, _is(builder, x, "<", LARGEST_EXPONENT), value, "exp")


def _near_one(builder: Any, x: Any, terms: int) -> tuple[Any, Any]:
    """Give ln(1 + x) = 2 atanh(z) with z = x/(2 + x), by its series, and z²."""
    z = builder.fdiv(x, builder.fadd(x, _constant(x, 2.0)))
    square = builder.fadd(builder.fmul(z, z), _constant(x, 1e-30))  # its powers must not become subnormal
    return builder.fmul(z, _polynomial(builder, square, [2 / (2 * k + 1) for k in range(terms)])), square


def _log1p(builder: Any, x: Any) -> Any:
    """The series reaches the last digit for |z| ≤ 1/3."""
    value, square = _near_one(builder, x, 15)
    return _patched(builder, x, _is(builder, square, "<", 0.112), value, "log1p")


def _log(builder: Any, x: Any) -> Any:
    """ln x = n ln 2 + ln(x/2^n), where the bits of x give the n that brings it between 1/√2 and √2."""
    if x.type != PACKED:
        return intrinsic(builder, "log", x)
    bits = builder.bitcast(x, _INTEGERS)
    exponent = builder.lshr(builder.add(bits, builder.sub(_bits(1.0), _bits(math.sqrt(0.5)))), _integers(52))
    near = builder.bitcast(builder.add(builder.sub(bits, builder.shl(exponent, _integers(52))), _bits(1.0)), PACKED)
    count = builder.fsub(
        builder.bitcast(builder.or_(exponent, _bits(_ROUNDER)), PACKED), _constant(x, _ROUNDER + 1023), flags=CONTRACT
    )
    series, _ = _near_one(builder, builder.fsub(near, _constant(x, 1.0)), 10)
    value = builder.fadd(builder.fmul(count, _constant(x, math.log(2)), flags=CONTRACT), series, flags=CONTRACT)
    return _patched(builder, x, builder.and_(_is(builder, x, ">", 1e-300), _is(builder, x, "<", 1e300)), value, "log")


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
define(formula.floor, 1, lambda builder, x: intrinsic(builder, "floor", x))
define(formula.exp, 1, _exp)
define(formula.log1p, 1, _log1p)
define(formula.log, 1, _log)
define(formula.cos, 1, _cos)
define(formula.heaviside, 1, _heaviside)
define(formula.maximum, 2, _extreme(">"))
define(formula.minimum, 2, _extreme("<"))
define_reduction(formula.lane_max, _extreme(">"))
