"""The grammar of a formula, and its tree."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedInput

from ramsey_est.errors import ModelError
from ramsey_est.model.dynare.document import Span
from ramsey_est.model.dynare.limits import MAX_FORMULA_CHARACTERS, MAX_NESTING

_GRAMMAR = r"""
?start: comparison | comparison EQUALS comparison -> chain
?comparison: sum | sum COMPARE sum -> chain
?sum: product | product (SIGN product)+ -> chain
?product: signed | signed (TIMES signed)+ -> chain
?signed: power | SIGN signed -> sign
?power: atom | atom POWER exponent -> chain
?exponent: atom | SIGN exponent -> sign
?atom: NUMBER -> leaf
     | NAME -> leaf
     | NAME "(" comparison ("," comparison)* ")" -> call
     | EXPECTATION "(" comparison ")" "(" comparison ")" -> call
     | "(" comparison ")"

EQUALS: "="
EXPECTATION.2: /expectation(?=\s*\([^()]*\)\s*\()/i
COMPARE.2: /[<>=!]=|[<>]/
SIGN: /[+-]/
TIMES: /[*\/]/
POWER: "^"
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][+-]?[0-9]+)?/
NAME: /[A-Za-z_][A-Za-z0-9_]*/
%ignore /\s+/
"""


@dataclass(frozen=True)
class Node:
    """A NUMBER, a NAME, a "call", a "sign", or a "chain" of operands joined by `operators`."""

    kind: str
    text: str
    offset: int
    children: tuple[Node, ...] = ()
    operators: tuple[Node, ...] = ()
    depth: int = 0


def _node(kind: str, token: Token, children: Any = (), operators: Any = ()) -> Node:
    depth = 1 + max((child.depth for child in children), default=0)
    return Node(kind, str(token), token.start_pos or 0, tuple(children), tuple(operators), depth)


class TreeBuilder(Transformer[Token, Node]):
    """Builds nodes while the parser runs, so that no depth of brackets can exhaust the stack."""

    def leaf(self, items: list[Any]) -> Node:
        return _node(items[0].type, items[0])

    def call(self, items: list[Any]) -> Node:
        return _node("call", items[0], items[1:])

    def sign(self, items: list[Any]) -> Node:
        return _node("sign", items[0], items[1:])

    def chain(self, items: list[Any]) -> Node:
        return _node("chain", items[1], items[::2], [self.leaf([op]) for op in items[1::2]])

    def index(self, items: list[Any]) -> Node:
        return _node("index", items[0], items[2:])

    def comprehension(self, items: list[Any]) -> Node:
        parts = [item for item in items if isinstance(item, Node)]
        return _node("for" if items[2] == "for" else "when", items[2], parts)

    def array(self, items: list[Any]) -> Node:
        return _node("array", items[0], items[1:])


@cache
def _parser(grammar: str) -> Lark:
    return Lark(
        grammar, parser="lalr", lexer="basic", transformer=TreeBuilder(), maybe_placeholders=False
    )


def parse_formula(span: Span, grammar: str = _GRAMMAR) -> Node:
    """The tree of an expression, or of an equation, whose root is then a chain with text "="."""
    text = span.text
    span.document.formula_characters -= len("".join(text.split()))
    if span.document.formula_characters < 0:
        raise span.error(
            f"The formulas pass the limit of {MAX_FORMULA_CHARACTERS:,} characters in all."
        )
    steps = (1 if bracket in "([" else -1 for bracket in re.findall(r"[(\[\])]", span.mask))
    if max(accumulate(steps), default=0) > MAX_NESTING:
        raise _too_deep(span)
    try:
        tree: Any = _parser(grammar).parse(text)
    except UnexpectedInput as error:
        raise span.error(*_diagnose(text, error)) from None
    if tree.depth > MAX_NESTING:
        raise _too_deep(span)
    return tree


def _too_deep(span: Span) -> ModelError:
    return span.error(f"This formula passes the limit of {MAX_NESTING} levels. Split it up.")


def _diagnose(text: str, error: UnexpectedInput) -> tuple[str, int]:
    token = getattr(error, "token", None)
    unclosed = text.count("(") > text.count(")")
    if token is not None and token.type == "$END":
        if unclosed:
            return "A ) is missing before this point.", len(text)
        return "The formula stops short: a number or a name should follow.", len(text)
    offset = error.pos_in_stream or 0
    before, found = text[:offset].rstrip(), text[offset] if token is None else str(token)[:30]
    if not found.isascii():
        advice = "Names and operators are written in plain ASCII, as in pi, - and *."
    elif "\n" in text[len(before) : offset] and not unclosed:
        advice = "Is a ; missing at the end of the line before?"
    elif found == "^":
        advice = "Write a^b^c as (a^b)^c or a^(b^c)."
    elif found == "=":
        advice = "Is a ) missing before it?" if unclosed else "Is a ; missing before it?"
    elif found == "*" and before.endswith("*"):
        advice = "Write a power with ^."
    elif found in "[]{}":
        advice = "Use round brackets, as in pi(+1)."
    elif found == ",":
        advice = "Write a decimal number with a point."
    elif found == "(" or found[0].isalnum():
        advice = "Is a * or a ; missing before it?"
    else:
        advice = "Check the brackets and operators around it."
    return f"Unexpected {found!r}. {advice}", offset
