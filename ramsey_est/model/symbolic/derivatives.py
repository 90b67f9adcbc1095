"""Derivatives of an expression, as expressions."""

from __future__ import annotations

import math
from collections.abc import Callable, Container

from ramsey_est.model.symbolic.expression import ONE, ZERO, Expr, apply, in_order, number

_HALF = number(0.5)


def _below(a: Expr, b: Expr) -> Expr:
    return apply("less", a, b)


# The slope in each argument, given the result and the arguments.
_SLOPES: dict[str, Callable[..., tuple[Expr, ...]]] = {
    "add": lambda _, a, b: (ONE, ONE),
    "sub": lambda _, a, b: (ONE, -ONE),
    "mul": lambda _, a, b: (b, a),
    "div": lambda y, a, b: (ONE / b, -y / b),
    "pow": lambda y, a, b: (b * apply("pow", a, b - ONE), y * apply("log", a)),
    "min": lambda _, a, b: (_below(a, b), ONE - _below(a, b)),
    "max": lambda _, a, b: (ONE - _below(a, b), _below(a, b)),
    "less": lambda _, a, b: (ZERO, ZERO),
    "neg": lambda _, a: (-ONE,),
    "abs": lambda _, a: (_below(ZERO, a) - _below(a, ZERO),),
    "sqrt": lambda y, a: (_HALF / y,),
    "exp": lambda y, a: (y,),
    "log": lambda _, a: (ONE / a,),
    "sin": lambda _, a: (apply("cos", a),),
    "cos": lambda _, a: (-apply("sin", a),),
    "atan": lambda _, a: (ONE / (ONE + a * a),),
    "erf": lambda _, a: (number(2 / math.sqrt(math.pi)) * apply("exp", -(a * a)),),
}


def gradient(root: Expr, names: Container[str]) -> dict[str, Expr]:
    """The derivative in each of `names` that is not zero everywhere, by one reverse pass."""
    moving: dict[Expr, None] = {}
    for node in in_order([root]):
        if node.name in names or any(arg in moving for arg in node.args):
            moving[node] = None
    weights: dict[Expr, Expr] = {root: ONE}
    found: dict[str, Expr] = {}
    for node in reversed(moving):
        weight = weights.get(node, ZERO)
        if node.op == "parameter":
            found[node.name] = found.get(node.name, ZERO) + weight
        elif not weight.equals(0):
            for arg, slope in zip(node.args, _SLOPES[node.op](node, *node.args), strict=True):
                if arg in moving:
                    weights[arg] = weights.get(arg, ZERO) + weight * slope
    return {name: slope for name, slope in sorted(found.items()) if not slope.equals(0)}
