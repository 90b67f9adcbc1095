"""The expressions of Dynare's macro language: numbers, strings, booleans and arrays."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

from ramsey_est.model.dynare.document import Span
from ramsey_est.model.dynare.grammar import Node, parse_formula
from ramsey_est.model.dynare.limits import MAX_MACRO_STEPS, MAX_NESTING
from ramsey_est.model.names import suggestion

Scalar = bool | float | str
Value = Scalar | list[Scalar] | list[tuple[Scalar, ...]] | tuple[Scalar, ...]

_GRAMMAR = r"""
?start: both | both (OR both)+ -> chain
?both: comparison | comparison (AND comparison)+ -> chain
?comparison: member | member COMPARE member -> chain
?member: range | range IN range -> chain
?range: sum | sum COLON sum (COLON sum)? -> chain
?sum: product | product (SIGN product)+ -> chain
?product: signed | signed (TIMES signed)+ -> chain
?signed: power | SIGN signed -> sign | NOT signed -> sign
?power: atom | atom POWER signed -> chain
?atom: NUMBER -> leaf
     | STRING -> leaf
     | NAME -> leaf
     | NAME "(" start ("," start)* ")" -> call
     | NAME SQUARE start "]" -> index
     | SQUARE (start ("," start)*)? "]" -> array
     | SQUARE start FOR member (WHEN start)? "]" -> comprehension
     | SQUARE start WHEN start "]" -> comprehension
     | ROUND start ("," start)* ")" -> array

OR: "||"
AND: "&&"
COMPARE.2: /[<>=!]=|[<>]/
IN.2: /in\b/
FOR.2: /for\b/
WHEN.2: /when\b/
COLON: ":"
SIGN: /[+-]/
NOT: "!"
TIMES: /[*\/]/
POWER: "^"
SQUARE: "["
ROUND: "("
STRING: /"[^"]*"/
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?/
NAME: /[A-Za-z_][A-Za-z0-9_]*/
%ignore /\s+/
"""
_LONGEST_TUPLE = 20
_ORDER = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
_ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "length": len,
    "isempty": lambda value: len(value) == 0,
    "sum": math.fsum,
    "min": lambda a, b: min(a + 0.0, b + 0.0),
    "max": lambda a, b: max(a + 0.0, b + 0.0),
    "mod": math.fmod,
    "abs": math.fabs,
    "floor": math.floor,
    "ceil": math.ceil,
    "round": lambda x: math.copysign(math.floor(abs(x) + 0.5), x),
    "sqrt": math.sqrt,
    "exp": math.exp,
    "log": math.log,
    "ln": math.log,
}


def show(value: Any) -> str:
    """A value as @{...} writes it."""
    if isinstance(value, list | tuple):
        inside = ", ".join(map(show, value))
        return f"[{inside}]" if isinstance(value, list) else f"({inside})"
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else f"{value:.15g}"


def _size(value: Any) -> int:
    if isinstance(value, list | tuple):
        return 1 + sum(map(_size, value))
    return 1 + len(value) // 10 if isinstance(value, str) else 1


class MacroValues:
    """The macro variables, and the allowance of work that one file's macros share."""

    def __init__(self) -> None:
        self.variables: dict[str, Value] = {}
        self.functions: dict[str, tuple[Sequence[str], Node, Span]] = {}
        self._calls = 0
        self._steps = MAX_MACRO_STEPS
        self._trees: dict[str, Node] = {}

    def spend(self, steps: float, place: Span) -> None:
        if steps > self._steps:
            raise place.error(
                f"The macros pass the limit of {MAX_MACRO_STEPS:,} steps. Shorten the loops."
            )
        self._steps -= int(steps)

    def value(self, span: Span) -> Value:
        if (text := span.text) not in self._trees:
            self.spend(len(text), span)
            self._trees[text] = parse_formula(span, _GRAMMAR)
        return self._value(self._trees[text], span)

    def define(self, name: str, arguments: Sequence[str], body: Span) -> None:
        self.functions[name] = arguments, parse_formula(body, _GRAMMAR), body

    def holds(self, span: Span) -> bool:
        value = self.value(span)
        if not isinstance(value, bool | float):
            raise span.error("A condition must be a number, true or false.")
        return bool(value)

    def _value(self, node: Node, span: Span) -> Any:
        try:
            value = self._compute(node, span)
        except (TypeError, ArithmeticError, IndexError, _Domain):
            raise span.error(
                f"In this macro expression, {node.text} cannot be applied to these values. "
                "Check their types and ranges.",
                node.offset,
            ) from None
        self.spend(_size(value), span)
        return float(value) if type(value) is int else value

    def _compute(self, node: Node, span: Span) -> Any:
        if node.kind == "NUMBER":
            return float(node.text)
        if node.kind == "STRING":
            return node.text[1:-1]
        if node.kind == "NAME":
            return self._variable(node, span)
        if node.kind in ("for", "when"):
            return self._comprehension(node, span)
        if node.text in ("&&", "||"):
            truths = (bool(self._value(child, span) + 0) for child in node.children)
            return all(truths) if node.text == "&&" else any(truths)
        if node.kind == "call" and node.text == "defined":
            return node.children[0].text in {*self.variables, *self.functions}
        values = [self._value(child, span) for child in node.children]
        if node.kind == "array":
            return _collection(node.text, values)
        if node.kind == "index":
            return _element(self._variable(node, span), values[0])
        if node.kind == "sign":
            return not values[0] + 0 if node.text == "!" else _operate(node.text, 0.0, values[0])
        if node.kind == "call" and node.text in self.functions:
            names, body, place = self.functions[node.text]
            return self._given(names, values, body, place)
        if node.kind == "call":
            if node.text not in _FUNCTIONS:
                known = ", ".join(_FUNCTIONS)
                raise span.error(f"The macro functions are defined, {known}.", node.offset)
            return _within_domain(_FUNCTIONS[node.text], *values)
        if node.text == ":":
            first, step = values[0] + 0.0, values[1] if len(values) == 3 else 1.0
            count = _within_domain(math.floor, (values[-1] - first) / step + 1e-10) + 1
            self.spend(max(count, 0), span)
            return [first + k * step for k in range(count)]
        result = values[0]
        for sign, value in zip(node.operators, values[1:], strict=True):
            result = _operate(sign.text, result, value)
            self.spend(_size(result), span)
        return result

    def _comprehension(self, node: Node, span: Span) -> Any:
        """`[value for names in array when condition]`, or `[names in array when condition]`."""
        parts = (
            node.children
            if node.kind == "for"
            else (*node.children[0].children[:1], *node.children)
        )
        if len(parts) < 2 or parts[1].text != "in" or parts[1].kind != "chain":
            raise span.error("Write [value for name in array when condition].", node.offset)
        value, (pattern, source), conditions = parts[0], parts[1].children, parts[2:]
        names, items = (
            [each.text for each in pattern.children or [pattern]],
            self._value(source, span),
        )
        if not isinstance(items, list):
            raise TypeError
        bound = [item if len(names) > 1 else (item,) for item in items]
        kept = [
            each for each in bound if all(self._given(names, each, c, span) + 0 for c in conditions)
        ]
        return _collection("[", [self._given(names, each, value, span) for each in kept])

    def _given(self, names: Sequence[str], values: Sequence[Any], node: Node, span: Span) -> Any:
        """The node's value while `names` stand for `values`."""
        if len(names) != len(values):
            raise TypeError
        self._calls += node.depth
        if self._calls > MAX_NESTING:
            raise span.error("These macro functions call each other without end. Check them.")
        hidden = {name: self.variables[name] for name in names if name in self.variables}
        self.variables.update(zip(names, values, strict=True))
        try:
            return self._value(node, span)
        finally:
            self._calls -= node.depth
            for name in set(names):
                del self.variables[name]
            self.variables |= hidden

    def _variable(self, node: Node, span: Span) -> Value:
        if node.text in ("true", "false"):
            return node.text == "true"
        if node.text not in self.variables:
            raise span.error(
                f"The macro variable {node.text} has no value."
                f"{suggestion(node.text, self.variables)} Give it one with @#define.",
                node.offset,
            )
        return self.variables[node.text]


class _Domain(Exception):
    """An argument outside a function's domain. ValueError would not do: our own errors are one."""


def _within_domain(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except ValueError:
        raise _Domain from None


def _collection(bracket: str, values: list[Any]) -> Any:
    """An array of scalars or tuples, or a tuple of scalars. Nothing nests deeper."""
    if bracket == "(" and len(values) == 1:
        return values[0]
    if bracket == "(" and len(values) > _LONGEST_TUPLE:
        raise IndexError
    if any(isinstance(v, list) or (bracket == "(" and isinstance(v, tuple)) for v in values):
        raise TypeError
    return values if bracket == "[" else tuple(values)


def _element(whole: Any, index: Any) -> Any:
    if isinstance(index, list):
        parts = [_element(whole, each) for each in index]
        return "".join(parts) if isinstance(whole, str) else parts
    if not (index >= 1 and float(index).is_integer()):
        raise IndexError
    return whole[int(index) - 1]


def _operate(sign: str, left: Any, right: Any) -> Any:
    if sign in ("==", "!="):
        return (type(left) is type(right) and left == right) == (sign == "==")
    if sign in _ORDER:
        return _ORDER[sign](left, right)
    if sign == "in" and isinstance(right, list | tuple):
        return left in right
    if sign == "-" and isinstance(left, list) and isinstance(right, list):
        removed = set(right)
        return [each for each in left if each not in removed]
    joins = sign == "+" and isinstance(left, list | str)
    if sign in _ARITHMETIC and (joins or type(left) is type(right) is float):
        return _within_domain(_ARITHMETIC[sign], left, right)
    raise TypeError
