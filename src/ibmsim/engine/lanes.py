"""Sixteen numbers that the processor works on at once, as a Numba type.

Left to itself the compiler will not vectorise a day's work, with its table look-ups and early deaths. Lanes
take the usual operators, with each other or with single numbers. A comparison gives a bit for each lane.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, lower_cast, models, register_model

LANES = 16

Lanes = Any
"""Floats, or unsigned 64-bit words."""
Marks = Any
"""An integer with a bit for each lane."""
Build = Callable[..., Any]


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"Lanes({element})")


FLOATS, WORDS = LanesType(types.float64), LanesType(types.uint64)
I32, I64, F64 = ir.IntType(32), ir.IntType(64), ir.DoubleType()


@register_model(LanesType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, ir.VectorType(F64 if kind == FLOATS else I64, LANES))


def shuffled(code: Any, first: Any, second: Any, places: Any) -> Any:
    """The elements at these places in two vectors laid end to end."""
    places = list(places)
    return code.shuffle_vector(first, second, ir.Constant(ir.VectorType(I32, len(places)), places))


@lower_cast(types.Number, LanesType)  # type: ignore[untyped-decorator]
@lower_cast(types.IntegerLiteral, LanesType)  # type: ignore[untyped-decorator]
def _in_every_lane(context: Any, code: Any, given: Any, kind: LanesType, number: Any) -> Any:
    number = context.cast(code, number, given, kind.element)
    one = code.insert_element(ir.Constant(context.get_value_type(kind), None), number, I32(0))
    return shuffled(code, one, one, [0] * LANES)


def declare(function: Any, signature: Callable[..., Any]) -> None:
    """Tell Numba a function's types. `signature` makes them from those of a call, or gives None."""

    class Template(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, given: Any, _: Any) -> Any:
            return signature(*map(types.unliteral, given))

    infer_global(function, types.Function(Template))


def _define(
    functions: list[Any], on_floats: Build | None, on_words: Build | None, marks: bool = False
) -> None:
    def signature(*given: Any) -> Any:
        kinds = {kind for kind in given if isinstance(kind, LanesType)}
        if len(given) != 2 or len(kinds) != 1:
            return None
        kind = kinds.pop()
        return (types.int64 if marks else kind)(kind, kind)

    def lower(_: Any, code: Any, call: Any, given: Any) -> Any:
        build = on_floats if call.args[0] == FLOATS else on_words
        assert build
        result = build(code, *given)
        return code.zext(code.bitcast(result, ir.IntType(LANES)), I64) if marks else result

    for function in functions:
        declare(function, signature)
        lower_builtin(function, LanesType, LanesType)(lower)


def _comparing(sign: str) -> tuple[Build, Build]:
    return (lambda code, a, b: code.fcmp_ordered(sign, a, b)), (
        lambda code, a, b: code.icmp_unsigned(sign, a, b)
    )


def _choosing(sign: str) -> tuple[Build, Build]:
    """The second operand wins over a NaN."""

    def by(compare: Build) -> Build:
        return lambda code, a, b: code.select(compare(code, a, b), a, b)

    on_floats, on_words = _comparing(sign)
    return by(on_floats), by(on_words)


_Code = ir.IRBuilder
_define([operator.add, operator.iadd], _Code.fadd, _Code.add)
_define([operator.sub, operator.isub], _Code.fsub, _Code.sub)
_define([operator.mul, operator.imul], _Code.fmul, _Code.mul)
_define([operator.truediv], _Code.fdiv, None)
_define([operator.and_], None, _Code.and_)
_define([operator.or_], None, _Code.or_)
_define([operator.xor], None, _Code.xor)
_define([operator.lshift], None, _Code.shl)
_define([operator.rshift], None, _Code.lshr)
_define([operator.lt], *_comparing("<"), marks=True)
_define([operator.le], *_comparing("<="), marks=True)
_define([operator.gt], *_comparing(">"), marks=True)
_define([operator.ge], *_comparing(">="), marks=True)
_define([operator.eq], *_comparing("=="), marks=True)
_define([min], *_choosing("<"))
_define([max], *_choosing(">"))

declare(
    operator.getitem, lambda kind, _: kind.element(kind, types.int64) if isinstance(kind, LanesType) else None
)
lower_builtin(operator.getitem, LanesType, types.int64)(
    lambda _, code, __, given: code.extract_element(*given)
)
