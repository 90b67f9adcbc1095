"""Second derivatives and per-period scores, by differences that stay inside the bounds."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

import numpy as np

from ramsey_est.likelihood.protocol import Likelihood
from ramsey_est.solver.matrix_equations import Array

_STEP = 1e-5


class Bounded(Protocol):
    """The starting values and bounds of the parameters, as a `Problem` has them."""

    initial: Array
    lower: Array
    upper: Array
    limits: Array


class BoundedLikelihood(Bounded, Protocol):
    @property
    def likelihood(self) -> Likelihood: ...


def hessian(problem: BoundedLikelihood, point: Array) -> Array:
    """Differences of the gradient."""
    piece = problem.likelihood.frozen_at(point)
    slopes = differences(lambda rows: piece.scores(rows)[1], problem, point, piece.hessian_step)
    return (slopes + slopes.T) / 2


def period_scores(problem: BoundedLikelihood, point: Array) -> Array:
    """The gradient of each period's log-likelihood, indexed [period, parameter]."""
    return differences(problem.likelihood.frozen_at(point).terms, problem, point).T


def differences(
    function: Callable[[Array], Array], problem: Bounded, point: Array, share: float = _STEP
) -> Array:
    """Row j is the derivative in parameter j, to second order; one-sided next to a bound.

    A step is about this `share` of its parameter.
    """
    n = len(point)
    if n == 0:
        return np.zeros((0, function(point[None]).size))
    step = share * np.maximum(abs(point), 0.05 * np.where(problem.initial, abs(problem.initial), 1))
    step = np.minimum(step, (problem.upper - problem.lower) / 4)
    lower, upper = problem.limits
    step = np.where(lower > 0, np.minimum(step, 1e-3 * point), step)  # a size may be tiny
    # Near a unit root the likelihood bends on the scale of the distance to it.
    step = np.where(abs(point) < 1, np.minimum(step, 1e-3 * (1 - abs(point)) + 1e-8), step)

    def at(moves: Array) -> Array:
        values = function(point + moves).reshape(len(moves), -1)
        return np.where(np.isfinite(values), values, np.nan)

    up, down = np.split(at(np.vstack([np.diag(step), -np.diag(step)])), 2)
    rises = (point + step >= lower) & (point + step <= upper) & ~np.isnan(up).any(axis=1)
    falls = (point - step >= lower) & (point - step <= upper) & ~np.isnan(down).any(axis=1)
    change = up - down
    if (edge := ~(rises & falls)).any():
        side = np.where(rises, 1, -1)[edge, None]
        further = at(np.vstack([np.zeros(n), 2 * side * np.diag(step)[edge]]))
        near = np.where(side > 0, up[edge], down[edge])
        change[edge] = side * (4 * near - 3 * further[0] - further[1:])
    return change / (2 * step[:, None])
