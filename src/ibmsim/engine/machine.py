"""Machine instructions that Numba has no name for, most of them on lanes.

A kernel calls each without its first argument, which is where the instructions are written.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import lower_builtin

from ibmsim.engine.lanes import F64, FLOATS, I32, I64, LANES, WORDS, Build, LanesType, declare, shuffled

_MARKS = ir.VectorType(ir.IntType(1), LANES)


def _instruction(signature: Callable[..., Any]) -> Callable[[Build], Build]:
    """An array reaches the instruction as its first element's address and its length."""

    def define(build: Build) -> Build:
        def lower(context: Any, code: Any, call: Any, given: Any) -> Any:
            values = []
            for kind, value in zip(call.args, given, strict=True):
                array = (
                    context.make_array(kind)(context, code, value) if isinstance(kind, types.Array) else None
                )
                values += [array.data, code.extract_value(array.shape, 0)] if array is not None else [value]
            return build(code, *values)

        declare(build, signature)
        lower_builtin(build, types.VarArg(types.Any))(lower)
        return build

    return define


def _call(code: Any, name: str, result: Any, *given: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in given])
    return code.call(cgutils.get_or_insert_function(code.module, kind, name), given)


def _any_lanes(*given: Any) -> Any:
    return next((kind for kind in given if isinstance(kind, LanesType)), None)


def _lanes_of(row: Any) -> LanesType:
    return FLOATS if row.dtype == types.float64 else WORDS


def _like(value: Any, element: Any) -> Any:
    return ir.VectorType(element, LANES) if isinstance(value.type, ir.VectorType) else element


@_instruction(lambda x: WORDS(x) if x == FLOATS else types.int64(types.float64))
def bits_of(code: Any, number: Any) -> Any:
    return code.bitcast(number, _like(number, I64))


@_instruction(lambda x: FLOATS(x) if x == WORDS else types.float64(types.int64))
def from_bits(code: Any, bits: Any) -> Any:
    return code.bitcast(bits, _like(bits, F64))


@_instruction(lambda *given: (kind := _any_lanes(*given) or types.float64)(kind, kind, kind))
def fma(code: Any, a: Any, b: Any, c: Any) -> Any:
    """a × b + c, in one rounding wherever the processor can."""
    return _call(code, f"llvm.fmuladd.{'f64' if a.type == F64 else f'v{LANES}f64'}", a.type, a, b, c)


@_instruction(lambda x: (kind := FLOATS if x in (FLOATS, types.float64) else WORDS)(kind))
def spread(_: Any, lanes: Any) -> Any:
    """A number in every lane. Lanes stay as they are."""
    return lanes


@_instruction(lambda x: types.boolean(x))
def is_lanes(_: Any, value: Any) -> Any:
    return cgutils.bool_t(isinstance(value.type, ir.VectorType))


@_instruction(lambda start: (kind := FLOATS if start == types.float64 else WORDS)(kind))
def counting(code: Any, start: Any) -> Any:
    """start, start + 1, start + 2, …"""
    add = code.fadd if start.type.element == F64 else code.add
    return add(start, ir.Constant(start.type, list(range(LANES))))


@_instruction(lambda _, *sides: (kind := _any_lanes(*sides) or FLOATS)(types.int64, kind, kind))
def where(code: Any, marks: Any, marked: Any, others: Any) -> Any:
    return code.select(code.bitcast(code.trunc(marks, ir.IntType(LANES)), _MARKS), marked, others)


@_instruction(lambda _: FLOATS(FLOATS))
def to_24_bits(code: Any, lanes: Any) -> Any:
    return code.fpext(code.fptrunc(lanes, ir.VectorType(ir.FloatType(), LANES)), lanes.type)


@_instruction(lambda _: types.float64(FLOATS))
def total(code: Any, lanes: Any) -> Any:
    while (half := lanes.type.count // 2) >= 1:
        lanes = code.fadd(*(shuffled(code, lanes, lanes, range(start, start + half)) for start in (0, half)))
    return code.extract_element(lanes, I32(0))


@_instruction(lambda _: FLOATS(FLOATS))
def running_total(code: Any, lanes: Any) -> Any:
    for step in (1 << power for power in range(LANES.bit_length() - 1)):
        earlier = shuffled(code, ir.Constant(lanes.type, None), lanes, range(LANES - step, 2 * LANES - step))
        lanes = code.fadd(lanes, earlier)
    return lanes


def _place(code: Any, data: Any, start: Any) -> Any:
    return code.bitcast(code.gep(data, [start]), ir.VectorType(data.type.pointee, LANES).as_pointer())


def _within(code: Any, data: Any, length: Any, start: Any, whole: Build, part: Build) -> None:
    """Use the lanes' place in a row: all of it, or the marked part where the row ends within it."""
    place, left = _place(code, data, start), code.sub(length, start)
    with code.if_else(code.icmp_signed(">=", left, I64(LANES)), likely=True) as (fits, overhangs):
        with fits:
            whole(place)
        with overhangs:
            marks = code.trunc(code.sub(code.shl(I64(1), left), I64(1)), ir.IntType(LANES))
            part(place, I32(8), code.bitcast(marks, _MARKS))


def _suffix(element: Any) -> str:
    return f"v{LANES}{'f64' if element == F64 else 'i64'}"


@_instruction(lambda row, _: _lanes_of(row)(row, types.int64))
def load(code: Any, data: Any, length: Any, start: Any) -> Any:
    """row[start : start + LANES], with zeros beyond the row's end."""
    zeros = ir.Constant(ir.VectorType(data.type.pointee, LANES), None)
    found, name = cgutils.alloca_once(code, zeros.type), f"llvm.masked.load.{_suffix(data.type.pointee)}.p0"
    _within(
        code, data, length, start,
        lambda place: code.store(code.load(place, align=8), found),
        lambda *part: code.store(_call(code, name, zeros.type, *part, zeros), found),
    )  # fmt: skip
    return code.load(found)


@_instruction(lambda row, _: _lanes_of(row)(row, types.int64))
def load_padded(code: Any, data: Any, _: Any, start: Any) -> Any:
    """The same from a row whose length is a whole number of lanes, and so needs no care at its end."""
    return code.load(_place(code, data, start), align=8)


@_instruction(lambda row, *_: types.none(row, types.int64, _lanes_of(row)))
def store(code: Any, data: Any, length: Any, start: Any, lanes: Any) -> Any:
    """row[start : start + LANES] = lanes, as far as the row goes."""
    name = f"llvm.masked.store.{_suffix(data.type.pointee)}.p0"
    _within(
        code, data, length, start,
        lambda place: code.store(lanes, place, align=8),
        lambda *part: _call(code, name, ir.VoidType(), lanes, *part),
    )  # fmt: skip
    return cgutils.get_null_value(cgutils.voidptr_t)


@_instruction(lambda row, *_: types.none(row, types.int64, FLOATS, types.int64))
def store_marked(code: Any, data: Any, _: Any, start: Any, lanes: Any, marks: Any) -> Any:
    """Only the marked lanes, side by side from row[start]. What follows them, up to LANES, is spoilt."""
    width = 4 if "+avx2" in cpu_target.target_context.codegen().magic_tuple()[2] else 1
    for first in range(0, LANES, width):
        some = shuffled(code, lanes, lanes, range(first, first + width))
        marked = code.and_(code.lshr(marks, I64(first)), I64(2**width - 1))
        some = _marked_first(code, some, marked) if width > 1 else some
        code.store(some, code.bitcast(code.gep(data, [start]), some.type.as_pointer()), align=8)
        start = code.add(start, code.ctpop(marked))
    return cgutils.get_null_value(cgutils.voidptr_t)


def _marked_first(code: Any, four: Any, marks: Any) -> Any:
    """AVX2 can put four lanes in any order, as eight halves."""
    halves, name = ir.VectorType(I32, 8), "marked_first"
    orders = [sorted(range(8), key=lambda half: not marked >> half // 2 & 1) for marked in range(16)]
    table = code.module.globals.get(name) or cgutils.global_constant(
        code.module, name, ir.Constant(ir.ArrayType(halves, len(orders)), orders)
    )
    order = code.load(code.gep(table, [I32(0), marks]))
    return _call(code, "llvm.x86.avx2.permd", halves, code.bitcast(four, halves), order)


@_instruction(lambda row, places: FLOATS(row, WORDS) if places == WORDS else types.float64(row, types.int64))
def pick(code: Any, data: Any, _: Any, places: Any) -> Any:
    """row[places], for one place or for lanes of them."""
    if places.type == I64:
        return code.load(code.gep(data, [places]))
    found = ir.Constant(ir.VectorType(F64, LANES), None)
    for lane in map(I32, range(LANES)):
        found = code.insert_element(
            found, code.load(code.gep(data, [code.extract_element(places, lane)])), lane
        )
    return found


@_instruction(lambda row, _: types.UniTuple(FLOATS, 4)(row, WORDS))
def pick_fours(code: Any, data: Any, _: Any, places: Any) -> Any:
    """row[places], row[places + 1], … row[places + 3], from one read for each lane."""

    def four(lane: int) -> Any:
        address = code.gep(data, [code.extract_element(places, I32(lane))])
        return code.load(code.bitcast(address, ir.VectorType(F64, 4).as_pointer()), align=8)

    def joined(parts: list[Any]) -> Any:
        if len(parts) == 1:
            return parts[0]
        first, second = joined(parts[: len(parts) // 2]), joined(parts[len(parts) // 2 :])
        return shuffled(code, first, second, range(2 * first.type.count))

    def mixed(first: Any, second: Any, *pattern: int) -> Any:
        return shuffled(code, first, second, (group + at for group in range(0, LANES, 4) for at in pattern))

    a, b, c, d = (joined([four(lane) for lane in range(start, LANES, 4)]) for start in range(4))
    pairs = [
        [mixed(*two, odd, LANES + odd, 2 + odd, LANES + 2 + odd) for two in ((a, b), (c, d))]
        for odd in (0, 1)
    ]
    rows = [mixed(*two, at, at + 1, LANES + at, LANES + at + 1) for at in (0, 2) for two in pairs]
    return cgutils.pack_array(code, rows)


@_instruction(lambda _: types.int64(types.int64))
def first_lanes(code: Any, count: Any) -> Any:
    """Marks for so many lanes, or for all if there are more."""
    count = code.select(code.icmp_signed("<", count, I64(LANES)), count, I64(LANES))
    return code.sub(code.shl(I64(1), count), I64(1))


@_instruction(lambda _: types.int64(types.int64))
def count_marked(code: Any, marks: Any) -> Any:
    return code.ctpop(marks)


@_instruction(lambda _: types.int64(types.int64))
def first_marked(code: Any, marks: Any) -> Any:
    return code.cttz(marks, cgutils.true_bit)


@_instruction(lambda _: types.int64(types.int64))
def last_marked(code: Any, marks: Any) -> Any:
    return code.sub(I64(63), code.ctlz(marks, cgutils.true_bit))
