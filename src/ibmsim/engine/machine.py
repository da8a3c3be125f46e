"""Single machine instructions that Numba has no name for."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16


@intrinsic  # type: ignore[untyped-decorator]
def bits_of(_: Any, number: Any) -> Any:
    return types.int64(types.float64), lambda _, code, __, given: code.bitcast(given[0], ir.IntType(64))


@intrinsic  # type: ignore[untyped-decorator]
def from_bits(_: Any, bits: Any) -> Any:
    return types.float64(types.int64), lambda _, code, __, given: code.bitcast(given[0], ir.DoubleType())


@intrinsic  # type: ignore[untyped-decorator]
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a × b + c. It is spelled out so that vector and scalar code round alike."""
    return types.float64(*[types.float64] * 3), lambda _, code, __, given: code.fma(*given)


@intrinsic  # type: ignore[untyped-decorator]
def lanes_at_most(_: Any, row: Any, start: Any, limit: Any) -> Any:
    """A bit for each of `LANES` numbers from `row[start]`, set where it is at most `limit`."""

    def build(context: Any, code: Any, signature: Any, given: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), LANES)
        data = context.make_array(signature.args[0])(context, code, given[0]).data
        numbers = code.load(code.bitcast(cgutils.gep(code, data, given[1]), vector.as_pointer()), align=8)
        limits = ir.Constant(vector, None)
        for lane in range(LANES):
            limits = code.insert_element(limits, given[2], ir.IntType(32)(lane))
        marks = code.bitcast(code.fcmp_ordered("<=", numbers, limits), ir.IntType(LANES))
        return code.zext(marks, ir.IntType(64))

    return types.int64(row, types.int64, types.float64), build


@intrinsic  # type: ignore[untyped-decorator]
def highest_bit(_: Any, bits: Any) -> Any:
    def build(context: Any, code: Any, signature: Any, given: Any) -> Any:
        return code.sub(ir.IntType(64)(63), code.ctlz(given[0], ir.IntType(1)(1)))

    return types.int64(types.int64), build
