"""Arithmetic that users write. It is parsed and walked here, and never executed as code."""

import ast
import math
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from ibmsim.biology.arrays import Floats
from ibmsim.errors import suggest

Values = Mapping[str, Any]
"""Numbers, or arrays that broadcast together, by name."""
_Term = Callable[[Values], Any]

LONGEST_FORMULA = 4000
DEEPEST_NESTING = 100
_TOO_DEEP = f"the formula nests over {DEEPEST_NESTING} deep. Move parts into [parameters]."

# Each has its least and most arguments.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int, int]] = {
    "exp": (np.exp, 1, 1),
    "log": (np.log, 1, 1),
    "log10": (np.log10, 1, 1),
    "sqrt": (np.sqrt, 1, 1),
    "abs": (np.abs, 1, 1),
    "min": (lambda *terms: reduce(np.minimum, terms), 2, 100),
    "max": (lambda *terms: reduce(np.maximum, terms), 2, 100),
    "logistic": (lambda x: 1 / (1 + np.exp(-x)), 1, 1),
    "logit": (lambda p: np.log(p) - np.log1p(-p), 1, 1),
    "where": (lambda test, yes, no: np.where(np.isnan(test), np.nan, np.where(test, yes, no)), 3, 3),
}
_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.float_power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_COMPARISONS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_TYPOGRAPHY = str.maketrans(
    {"^": "**", "−": "-", "–": "-", "×": "*", "≤": "<=", "≥": ">=", "·": "*", "²": "**2", "³": "**3"}
)
_GRAMMAR = f"Use numbers, names, + - * / ^, comparisons and the functions {', '.join(FUNCTIONS)}."


@dataclass(frozen=True)
class Formula:
    """A number or an expression. Bad text raises ValueError."""

    text: str

    def __post_init__(self) -> None:
        _parse(self.text)

    @property
    def names(self) -> frozenset[str]:
        return _parse(self.text)[1]

    def __call__(self, values: Values) -> Floats:
        """The value, with NaN or infinity where there is none."""
        with np.errstate(all="ignore"):
            return np.asarray(_parse(self.text)[0](values), dtype=float)

    def __str__(self) -> str:
        return self.text


@lru_cache(maxsize=8192)
def _parse(text: str) -> tuple[_Term, frozenset[str]]:
    if len(text) > LONGEST_FORMULA:
        raise ValueError(f"the formula is over {LONGEST_FORMULA} characters. Move parts into [parameters].")
    source = " ".join(text.translate(_TYPOGRAPHY).split())
    if re.search(r"\.(csv|tsv|txt|xlsx?)(#.*)?$", source, re.IGNORECASE):
        raise ValueError(f"'{text[:80]}' is a file. A rate takes one as {{ table = \"FILE\" }}.")
    if source.endswith("%"):
        raise ValueError(f"'{text[:80]}' is a percentage. Write it as a share, as in 0.7 for 70%.")
    try:
        if "#" in source:
            raise SyntaxError
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        # Python's parser has limits of its own, which lie beyond ours.
        if isinstance(error, RecursionError | MemoryError) or "too many nested" in str(error):
            raise ValueError(_TOO_DEEP) from None
        raise ValueError(
            f"'{text[:80]}' is not a formula. Check its brackets, and write every multiplication with *."
        ) from None
    names: set[str] = set()
    return _term(tree.body, names, 0), frozenset(names)


def _term(node: ast.expr, names: set[str], depth: int) -> _Term:
    if depth > DEEPEST_NESTING:
        raise ValueError(_TOO_DEEP)

    def applied(function: Callable[..., Any], *operands: ast.expr) -> _Term:
        terms = [_term(operand, names, depth + 1) for operand in operands]
        return lambda values: function(*(term(values) for term in terms))

    match node:
        case ast.Constant(value=int(value) | float(value)) if not isinstance(value, bool):
            if abs(value) > 1e308 or not math.isfinite(value):
                raise ValueError("the formula has a number above 1e308. Use a smaller one.")
            return lambda _: np.float64(value)
        case ast.Name(id=name):
            names.add(name)
            return lambda values: np.asarray(values[name], dtype=float)
        case ast.BinOp(left=left, op=binary, right=right) if type(binary) in _OPERATORS:
            return applied(_OPERATORS[type(binary)], left, right)
        case ast.UnaryOp(op=unary, operand=operand) if type(unary) in _OPERATORS:
            return applied(_OPERATORS[type(unary)], operand)
        case ast.Compare(left=left, ops=ops, comparators=rest) if all(type(op) in _COMPARISONS for op in ops):
            return applied(lambda *sides: _compare(ops, sides), left, *rest)
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            return applied(_function(name, len(arguments)), *arguments)
        case ast.Tuple():
            raise ValueError("the formula has a stray comma. Write numbers as in 0.5 and 1000.")
    try:
        quoted = ast.unparse(node)[:60]
    except (RecursionError, ValueError):
        quoted = "…"
    raise ValueError(f"a formula cannot hold '{quoted}'. {_GRAMMAR}")


def _function(name: str, arguments: int) -> Callable[..., Any]:
    if name not in FUNCTIONS:
        raise ValueError(
            f"there is no function '{name}'. {suggest('log' if name == 'ln' else name, FUNCTIONS)}"
        )
    function, least, most = FUNCTIONS[name]
    if not least <= arguments <= most:
        wanted = f"{least}" if least == most else f"{least} to {most}"
        raise ValueError(f"{name}() is given {arguments} arguments. Give it {wanted}.")
    return function


def _compare(operators: list[ast.cmpop], sides: tuple[Any, ...]) -> Any:
    """1 or 0, and NaN where a side is NaN, so that a comparison cannot hide a fault."""
    holds = 1.0
    for operator, left, right in zip(operators, sides, sides[1:], strict=False):
        holds = holds * np.where(
            np.isnan(left) | np.isnan(right), np.nan, _COMPARISONS[type(operator)](left, right)
        )  # type: ignore[assignment]
    return holds
