"""Second derivatives and per-period scores, by differences that stay inside the bounds."""

from collections.abc import Callable

import numpy as np

from ramsey_est.likelihood.compiled import Array
from ramsey_est.likelihood.problem import Problem

_STEP = 1e-5


def hessian(problem: Problem, point: Array) -> Array:
    """Differences of the exact gradient."""
    piece = problem.likelihood.frozen_at(point)
    slopes = differences(lambda rows: piece.scores(rows)[1], problem, point)
    return (slopes + slopes.T) / 2


def period_scores(problem: Problem, point: Array) -> Array:
    """The gradient of each period's log-likelihood, indexed [period, parameter]."""
    return differences(problem.likelihood.frozen_at(point).terms, problem, point).T


def differences(function: Callable[[Array], Array], problem: Problem, point: Array) -> Array:
    """Row j is the derivative in parameter j, to second order; one-sided next to a bound."""
    n = len(point)
    if n == 0:
        return np.zeros((0, function(point[None]).shape[1]))
    step = _STEP * np.maximum(abs(point), 0.05 * np.where(problem.initial, abs(problem.initial), 1))
    step = np.minimum(step, (problem.upper - problem.lower) / 4)
    lower, upper = problem.limits
    step = np.where(lower > 0, np.minimum(step, 1e-3 * point), step)  # a size may be tiny
    # Near a unit root the likelihood bends on the scale of the distance to it.
    step = np.where(abs(point) < 1, np.minimum(step, 1e-3 * (1 - abs(point)) + 1e-8), step)
    offsets = np.array([-2, -1, 0, 1, 2])
    rows = point + offsets[:, None, None] * np.diag(step)
    values = function(rows.reshape(-1, n)).reshape(5, n, -1)
    inside = ((rows >= lower) & (rows <= upper))[:, range(n), range(n)]
    usable = (inside & np.isfinite(values).all(axis=2))[:, :, None]
    far_down, down, here, up, far_up = np.where(np.isfinite(values), values, np.nan)
    one_sided = np.where(usable[3], 4 * up - 3 * here - far_up, far_down - 4 * down + 3 * here)
    return np.where(usable[1] & usable[3], up - down, one_sided) / (2 * step[:, None])
