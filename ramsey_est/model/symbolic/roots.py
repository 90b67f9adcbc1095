"""Equations whose solution follows their inputs: the plain twin of `kernels.steady_state`.

One solution is known. The inputs move from there in steps, and Newton's method follows. A step in
which it does not contract is shortened, which keeps the solution on its own branch.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ramsey_est.kernels.plan import MOST_ITERATIONS, MOST_STEPS, ROUNDING, SETTLED, SMALL
from ramsey_est.model.symbolic.derivatives import gradient
from ramsey_est.model.symbolic.expression import Expr, in_order, values_in_order

Array = NDArray[np.float64]

_REMEMBERED = 16


class Equations:
    """Residuals and their Jacobian in `unknowns`, as numbers."""

    def __init__(self, residuals: Sequence[Expr], unknowns: Sequence[str]) -> None:
        self.residuals, self.unknowns = list(residuals), list(unknowns)
        column = {name: j for j, name in enumerate(unknowns)}
        self.slopes = {
            (i, column[name]): slope
            for i, residual in enumerate(residuals)
            for name, slope in gradient(residual, column).items()
        }
        self._nodes = in_order(residuals), in_order(self.slopes.values())

    def values(self, given: Mapping[str, float], x: Array) -> Array:
        return np.array(values_in_order(self._nodes[0], self.residuals, self._named(given, x)))

    def jacobian(self, given: Mapping[str, float], x: Array) -> Array:
        found = np.zeros((len(self.residuals), len(self.unknowns)))
        numbers = values_in_order(self._nodes[1], self.slopes.values(), self._named(given, x))
        for place, value in zip(self.slopes, numbers, strict=True):
            found[place] = value
        return found

    def _named(self, given: Mapping[str, float], x: Array) -> dict[str, float]:
        return {**given, **dict(zip(self.unknowns, x.tolist(), strict=True))}


@dataclass(frozen=True, eq=False)
class Roots:
    """`residuals` are zero, one for each of `unknowns`. `known` solves them at `known_inputs`."""

    inputs: tuple[str, ...]
    unknowns: tuple[str, ...]
    residuals: tuple[Expr, ...]
    known_inputs: tuple[float, ...]
    known: tuple[float, ...]

    def solution(self, inputs: tuple[float, ...]) -> tuple[float, ...]:
        """NaN where the solution cannot be followed that far."""
        if inputs not in self._solved:
            if len(self._solved) == _REMEMBERED:
                self._solved.clear()
            self._solved[inputs] = self._followed(np.array(inputs))
        return self._solved[inputs]

    @cached_property
    def equations(self) -> Equations:
        return Equations(self.residuals, self.unknowns)

    @cached_property
    def _solved(self) -> dict[tuple[float, ...], tuple[float, ...]]:
        return {self.known_inputs: self.known}

    def _followed(self, target: Array) -> tuple[float, ...]:
        origin, x, done, step = np.array(self.known_inputs), np.array(self.known), 0.0, 1.0
        for _ in range(MOST_STEPS):
            share = min(done + step, 1.0)
            inputs = target if share == 1 else origin + share * (target - origin)
            found = self._newton(dict(zip(self.inputs, inputs.tolist(), strict=True)), x)
            if found is None:
                step /= 4
            elif share == 1:
                return tuple(found.tolist())
            else:
                x, done, step = found, share, 2 * step
        return (math.nan,) * len(x)

    def _newton(self, given: Mapping[str, float], x: Array) -> Array | None:
        previous, sizes = math.inf, np.maximum(abs(x), SMALL)
        for _ in range(MOST_ITERATIONS):
            try:
                change = np.linalg.solve(
                    self.equations.jacobian(given, x), self.equations.values(given, x)
                )
            except np.linalg.LinAlgError:
                return None
            x, size = x - change, float(abs(change / sizes).max())
            if size < SETTLED or previous <= size < ROUNDING:
                return x
            if not size < previous:
                return None
            previous = size
        return None
