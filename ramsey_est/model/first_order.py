"""A model with one lead and one lag, the form that every solver starts from."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from ramsey_est.model.spec import CONSTANT, Dated, ModelSpec
from ramsey_est.model.symbolic.expression import ONE, ZERO, Expr, number

Sparse = Mapping[tuple[int, int], Expr]
"""The entries of a matrix that are not zero at every parameter point."""


@dataclass(frozen=True)
class FirstOrderForm:
    """`lag y₋ + current y + lead E y₊ + shock ε = 0`, with period loss `y' weights y`.

    `variables` are the model's own, then auxiliary ones for longer leads and lags, for lags in
    the loss and for shocks in the loss or with a lag. A model with constants or targets gets a
    last variable, named `CONSTANT[0]`, that equals its own lag and is read as one.

    The forcing variables follow `forcing_equations`, which mention no other variable and no lead.
    """

    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    n_equations: int
    lag: Sparse
    current: Sparse
    lead: Sparse
    shock: Sparse
    weights: Sparse
    discount: Expr
    forcing: frozenset[int]
    forcing_equations: frozenset[int]


def first_order_form(spec: ModelSpec, constants: bool = True) -> FirstOrderForm:
    """Rewrite `spec`. Without `constants`, variables are deviations from the steady state."""
    rewriter = _Rewriter(spec)
    equations = [
        _collect(
            (rewriter.within_one_period(term), coefficient)
            for term, coefficient in equation.terms.items()
            if constants or term != CONSTANT
        )
        for equation in spec.equations
    ]
    products = [
        (rewriter.as_current(first), rewriter.as_current(second), weight)
        for (first, second), weight in spec.objective.items()
        if constants or CONSTANT not in (first, second)
    ]
    equations += rewriter.definitions.values()
    variables = [*spec.variables, *rewriter.definitions]
    if rewriter.met_constant:
        variables.append(CONSTANT[0])
        equations.append({CONSTANT: ONE, (CONSTANT[0], -1): -ONE})

    column = {name: j for j, name in enumerate(variables)}
    by_date: dict[int, dict[tuple[int, int], Expr]] = {-1: {}, 0: {}, 1: {}}
    shock: dict[tuple[int, int], Expr] = {}
    for row, terms in enumerate(equations):
        for (name, date), coefficient in terms.items():
            if name in column:
                by_date[date][row, column[name]] = coefficient
            elif date == 0:  # a future shock is zero in expectation
                shock[row, spec.shocks.index(name)] = coefficient

    weights: dict[tuple[int, int], Expr] = {}
    for left, right, weight in products:
        i, j = column[left], column[right]
        share = weight if i == j else weight * number(0.5)
        weights[i, j] = weights[j, i] = weights.get((i, j), ZERO) + share

    bounded = [spec.floor.variable] if spec.floor else []  # never exogenous, even under a rule
    instruments = {column[name] for name in (*spec.instruments, *bounded)}
    forcing, forcing_equations = _forcing_block(by_date, len(equations), instruments)
    return FirstOrderForm(
        tuple(variables),
        spec.shocks,
        len(equations),
        by_date[-1],
        by_date[0],
        by_date[1],
        shock,
        weights,
        spec.discount,
        frozenset(forcing),
        frozenset(forcing_equations),
    )


def _collect(terms: Iterable[tuple[Dated, Expr]]) -> dict[Dated, Expr]:
    total: dict[Dated, Expr] = {}
    for term, coefficient in terms:
        total[term] = total.get(term, ZERO) + coefficient
    return total


class _Rewriter:
    """Names distant dates by auxiliary variables, and keeps the equations that define them."""

    def __init__(self, spec: ModelSpec) -> None:
        self.shocks = set(spec.shocks)
        self.definitions: dict[str, dict[Dated, Expr]] = {}
        self.met_constant = False

    def within_one_period(self, term: Dated) -> Dated:
        name, date = term
        if name in self.shocks and date >= 0:
            return term
        if date == 0:
            return self.as_current(term), 0
        step = 1 if date > 0 else -1
        return self.as_current((name, date - step)), step

    def as_current(self, term: Dated) -> str:
        """The variable whose value today is `term`."""
        name, date = term
        self.met_constant |= term == CONSTANT
        current = self._define(f"{name}(0)", (name, 0)) if name in self.shocks else name
        step = 1 if date > 0 else -1
        for distance in range(step, date + step, step) if date else ():
            current = self._define(f"{name}({distance:+d})", (current, step))
        return current

    def _define(self, name: str, meaning: Dated) -> str:
        self.definitions.setdefault(name, {(name, 0): ONE, meaning: -ONE})
        return name


def _forcing_block(
    by_date: Mapping[int, Sparse], n_equations: int, instruments: set[int]
) -> tuple[set[int], set[int]]:
    """The largest set of backward-looking equations that determines its own variables."""
    mentioned: list[set[int]] = [set() for _ in range(n_equations)]
    for matrix in by_date.values():
        for row, variable in matrix:
            mentioned[row].add(variable)
    backward = set(range(n_equations)) - {row for row, _ in by_date[1]}
    defined_by = match(
        {
            row: sorted(v for v in mentioned[row] - instruments if (row, v) in by_date[0])
            for row in sorted(backward)
        }
    )
    while True:
        closed = {v: row for v, row in defined_by.items() if mentioned[row] <= defined_by.keys()}
        if len(closed) == len(defined_by):
            return set(closed), set(closed.values())
        defined_by = closed


def match(candidates: Mapping[int, list[int]]) -> dict[int, int]:
    """Pair as many equations as possible with a variable each: {variable: equation}."""
    pairs = [(row, variable) for row, options in candidates.items() for variable in options]
    if not pairs:
        return {}
    rows, columns = np.array(pairs, dtype=np.int32).T
    partner = maximum_bipartite_matching(csr_array((np.ones(len(pairs)), (rows, columns))))
    return {variable: int(row) for variable, row in enumerate(partner) if row >= 0}
