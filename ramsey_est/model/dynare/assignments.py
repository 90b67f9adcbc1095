"""Parameter assignments in the order of the file, and which parameters turn out to be deep."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ramsey_est.errors import ModelError
from ramsey_est.model.dynare.document import Span
from ramsey_est.model.symbolic.dates import is_variable
from ramsey_est.model.symbolic.expression import (
    ZERO,
    Expr,
    evaluate,
    in_order,
    parameter,
    parameters_in,
    substitute,
)


@dataclass(frozen=True)
class Assignment:
    name: Span
    symbol: str
    right: Expr | ModelError  # the error is raised only if the model needs the value


class Assignments:
    """Gives each assignment a symbol of its own, so that `a = 1; b = a; a = 2;` leaves b at 1."""

    def __init__(self) -> None:
        self.current: dict[str, Expr] = {}
        self.history: list[Assignment] = []

    def declare(self, name: str) -> None:
        self.current.setdefault(name, parameter(name))

    def assign(self, name: Span, right: Expr | ModelError) -> None:
        symbol = f"{name.text}#{len(self.history)}"
        self.history.append(Assignment(name, symbol, right))
        self.current[name.text] = parameter(symbol)

    def has_value(self, name: str) -> bool:
        return name in self.current and self.current[name].name != name


class Calibration:
    """Sorts the declared parameters into deep and derived ones.

    `estimated` are deep however they are assigned, and take the given value if they never are.
    """

    def __init__(
        self, assignments: Assignments, declared: Mapping[str, Span], estimated: Mapping[str, float]
    ) -> None:
        self._assignments = assignments
        self._values: dict[str, float] = {}
        self._meanings: dict[str, Expr] = {}  # of each symbol, in the deep parameters
        self._faults: dict[str, ModelError] = {}
        self._defaults: dict[str, float] = {}
        for name, place in declared.items():
            if assignments.has_value(name):
                continue
            if math.isfinite(estimated.get(name, math.nan)):
                self._make_deep(name, name, estimated[name])
            else:
                self._faults[name] = place.error(
                    f"The parameter {name} has no value. Add a line such as {name} = 0.5;."
                )
        for assignment in assignments.history:
            self._run(assignment, declared, estimated)

        final = {name: assignments.current[name].name for name in declared}
        self.defaults = {name: self._defaults[name] for name in declared if name in self._defaults}
        self.derived = {
            name: self._meanings[symbol]
            for name, symbol in final.items()
            if symbol in self._meanings and name not in self.defaults
        }
        # A shocks block or a policy command may name a parameter ahead of its assignment.
        tables: list[dict[str, Any]] = [self._values, self._meanings, self._faults]
        for table in tables:
            table.update({name: table[symbol] for name, symbol in final.items() if symbol in table})

    def _make_deep(self, name: str, symbol: str, value: float) -> None:
        self._defaults[name] = self._values[symbol] = value
        self._meanings[symbol] = parameter(name)
        self._faults.pop(symbol, None)

    def _run(
        self, assignment: Assignment, declared: Collection[str], estimated: Mapping[str, float]
    ) -> None:
        name, symbol, right = assignment.name.text, assignment.symbol, assignment.right
        if isinstance(right, ModelError):
            self._faults[symbol] = right
        elif lacking := self._first_without_value([right]):
            self._faults[symbol] = self._faults.get(lacking) or assignment.name.error(
                f"This uses {lacking} before it has a value. Assign {lacking} first."
            )
        else:
            self._values[symbol] = self._evaluated(right)
            self._meanings[symbol] = substitute([right], self._meanings)[0]
        if name not in declared or self._assignments.current[name].name != symbol:
            return
        if name not in estimated and self._meanings.get(symbol, ZERO).op != "number":
            return
        candidates = [self._values.get(symbol, math.nan), estimated.get(name, math.nan)]
        if finite := list(filter(math.isfinite, candidates)):
            self._make_deep(name, symbol, finite[0])
        elif symbol in self._values:
            del self._meanings[symbol]
            self._faults[symbol] = assignment.name.error(
                f"{name} comes out as {self._values.pop(symbol)}. Give it a finite value."
            )

    def _first_without_value(self, expressions: list[Expr]) -> str | None:
        symbols = (node.name for node in in_order(expressions) if node.op == "parameter")
        return next(
            (
                symbol
                for symbol in symbols
                if symbol not in self._values and not is_variable(symbol)
            ),
            None,
        )

    def _checked(self, expressions: Iterable[Expr]) -> list[Expr]:
        expressions = list(expressions)
        if lacking := self._first_without_value(expressions):
            raise self._faults[lacking]
        return expressions

    def add(self, name: str, value: float) -> None:
        """A deep parameter that the file does not declare, such as an estimated stderr."""
        self._make_deep(name, name, value)
        self.defaults[name] = value

    def knows(self, expression: Expr) -> bool:
        return self._first_without_value([expression]) is None

    def resolve(self, expressions: Iterable[Expr]) -> list[Expr]:
        """The expressions in terms of deep parameters."""
        return substitute(self._checked(expressions), self._meanings)

    def value(self, expression: Expr) -> float:
        return self._evaluated(self._checked([expression])[0])

    def _evaluated(self, expression: Expr) -> float:
        """NaN if it depends on a steady state that is yet to be found."""
        values = {name: self._values.get(name, math.nan) for name in parameters_in([expression])}
        return evaluate([expression], values)[0]
