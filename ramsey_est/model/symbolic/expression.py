"""Scalar expressions in a model's parameters.

Every coefficient of a model is one of these. They are data, never Python source: `evaluate`
walks them here, and the compiled likelihood runs them as a tape.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

OPERATIONS: dict[str, Callable[..., float]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "pow": math.pow,
    "min": min,
    "max": max,
    "less": lambda a, b: float(a < b),
    "neg": operator.neg,
    "abs": abs,
    "sqrt": math.sqrt,
    "exp": math.exp,
    "log": math.log,
    "sin": math.sin,
    "cos": math.cos,
    "atan": math.atan,
    "erf": math.erf,
}


# A SOLVE node is the solution of its `system` at its arguments. A PART is entry `value` of that.
SOLVE, PART = "solve", "part"


@dataclass(frozen=True, eq=False, repr=False)
class Expr:
    """A number, a named parameter, or one of `OPERATIONS` applied to other expressions.

    Nodes are shared and compare by identity, so a chain of definitions costs its length, not the
    size of its expansion.
    """

    op: str
    args: tuple[Expr, ...] = ()
    value: float = math.nan
    name: str = ""
    system: Any = None

    def equals(self, value: float) -> bool:
        """Whether this is the given number at every parameter point."""
        return self.op == "number" and self.value == value

    def __add__(self, other: Expr) -> Expr:
        return apply("add", self, other)

    def __sub__(self, other: Expr) -> Expr:
        return apply("sub", self, other)

    def __mul__(self, other: Expr) -> Expr:
        return apply("mul", self, other)

    def __truediv__(self, other: Expr) -> Expr:
        return apply("div", self, other)

    def __neg__(self) -> Expr:
        return apply("neg", self)


def number(value: float) -> Expr:
    return Expr("number", value=float(value))


def parameter(name: str) -> Expr:
    return Expr("parameter", name=name)


ZERO = number(0.0)
ONE = number(1.0)


def apply(op: str, *args: Expr) -> Expr:
    """Build `op(*args)`, folding numbers so that structural zeros stay visible."""
    if all(arg.op == "number" for arg in args):
        return number(_compute(op, [arg.value for arg in args]))
    left, right = args[0], args[-1]
    if op == "add" and left.equals(0):
        return right
    if op in ("add", "sub") and right.equals(0):
        return left
    if op == "sub" and left.equals(0):
        return -right
    if op == "mul" and (left.equals(0) or right.equals(0)):
        return ZERO
    if op == "div" and left.equals(0):
        return ZERO
    if op == "mul" and left.equals(1):
        return right
    if op in ("mul", "div", "pow") and right.equals(1):
        return left
    if op == "pow" and right.equals(0):
        return ONE
    if op == "neg" and left.op == "neg":
        return left.args[0]
    return Expr(op, args)


def _compute(op: str, values: list[float]) -> float:
    if any(math.isnan(value) for value in values):
        return math.nan
    try:
        return float(OPERATIONS[op](*values))
    except (ArithmeticError, ValueError):
        return math.nan


def in_order(roots: Iterable[Expr]) -> list[Expr]:
    """Every node under `roots`, once, each after its arguments."""
    done: dict[Expr, None] = {}
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, expanded = stack.pop()
        if expanded:
            done[node] = None
        elif node not in done:
            stack.append((node, True))
            stack.extend((arg, False) for arg in reversed(node.args))
    return list(done)


def parameters_in(roots: Iterable[Expr]) -> set[str]:
    return {node.name for node in in_order(roots) if node.op == "parameter"}


def evaluate(roots: Iterable[Expr], values: Mapping[str, float]) -> list[float]:
    """The value of each root; NaN where it is undefined, as after a division by zero."""
    roots = list(roots)
    return values_in_order(in_order(roots), roots, values)


def values_in_order(
    nodes: Iterable[Expr], roots: Iterable[Expr], values: Mapping[str, float]
) -> list[float]:
    """`evaluate`, for a caller who keeps the `in_order` of its roots."""
    known: dict[Expr, Any] = {}
    for node in nodes:
        if node.op == "number":
            known[node] = node.value
        elif node.op == "parameter":
            known[node] = float(values[node.name])
        elif node.op == SOLVE:
            known[node] = node.system.solution(tuple(known[arg] for arg in node.args))
        elif node.op == PART:
            known[node] = known[node.args[0]][int(node.value)]
        else:
            known[node] = _compute(node.op, [known[arg] for arg in node.args])
    return [known[root] for root in roots]


def substitute(roots: Iterable[Expr], replacements: Mapping[str, Expr]) -> list[Expr]:
    """Each root with the named parameters replaced, all at once."""
    roots = list(roots)
    rebuilt: dict[Expr, Expr] = {}
    for node in in_order(roots):
        if node.op == "parameter":
            rebuilt[node] = replacements.get(node.name, node)
        elif node.op in (SOLVE, PART):
            rebuilt[node] = new = replace(node, args=tuple(rebuilt[arg] for arg in node.args))
            if node.op == PART and all(arg.op == "number" for arg in new.args[0].args):
                rebuilt[node] = number(evaluate([new], {})[0])
        elif node.args:
            rebuilt[node] = apply(node.op, *(rebuilt[arg] for arg in node.args))
        else:
            rebuilt[node] = node
    return [rebuilt[root] for root in roots]
