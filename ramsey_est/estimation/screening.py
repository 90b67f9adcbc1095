"""Where summits are looked for, and the quasi-random points that are tried there."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.compiled import Array

SCREENED_PER_START = 16
MANY_PARAMETERS = 20
_SPREAD = 30.0  # a size is screened from this many times below its start to as many above
_DECADES = (-4, 3)  # from its start, over which a size is drawn when it is drawn from afar


def is_large(problem: Problem) -> bool:
    """With so many parameters, a climb spends most of its steps learning the curvature."""
    return len(problem.names) > MANY_PARAMETERS and problem.spec.floor is None


def search_box(problem: Problem, wide: bool = False) -> Array:
    """Lower bounds, upper bounds and scales: the climb is logarithmic beyond a scale.

    A `wide` box has the problem's limits, and so reaches past the bounds that are only tidy.
    """
    ends = problem.limits if wide else [problem.lower, problem.upper]
    return np.array([*ends, _regions(problem)[2]])


def sizes_among(problem: Problem) -> NDArray[np.bool_]:
    """The parameters of one sign with room to grow, which may span decades."""
    lower, upper, size = problem.lower, problem.upper, _typical(problem)
    width = np.maximum(abs(lower), abs(upper))
    return ((lower >= 0) | (upper <= 0)) & (width > 4 * size) & ~((lower >= 0) & (upper <= 1))


def far_points(problem: Problem, count: int, random: np.random.Generator) -> Array:
    """As `screening_points`, in no order, and with each size drawn over many more decades."""
    points, sizes = (
        random.permutation(screening_points(problem, count, random)),
        sizes_among(problem),
    )
    typical = (_typical(problem) * np.where(problem.lower >= 0, 1, -1))[sizes]
    points[:, sizes] = typical * 10 ** random.uniform(*_DECADES, (count, sizes.sum()))
    return points.clip(*problem.limits)


def screening_points(problem: Problem, count: int, random: np.random.Generator) -> Array:
    """A randomly shifted Kronecker sequence over the region where summits are looked for."""
    low, high, scale = _regions(problem)
    n = len(scale)
    unit = (random.random(n) + np.arange(count)[:, None] * _roots_of_primes(n)) % 1
    low, high = np.arcsinh(low / scale), np.arcsinh(high / scale)
    return (scale * np.sinh(low + unit * (high - low))).clip(problem.lower, problem.upper)


def best_of(problem: Problem, candidates: Array, count: int) -> Array:
    """The `count` candidates of highest likelihood, less any that are inadmissible."""
    values = problem.likelihood.values(candidates)
    order = np.argsort(-values, kind="stable")[:count]
    return candidates[order[np.isfinite(values[order])]]


@cache
def _roots_of_primes(n: int) -> Array:
    primes = [k for k in range(2, 20 * n + 20) if all(k % j for j in range(2, int(k**0.5) + 1))]
    return np.sqrt(primes[:n])


def _regions(problem: Problem) -> tuple[Array, Array, Array]:
    """Where to screen each parameter, and its scale.

    Narrow bounds are screened from end to end. A parameter of one sign with room to grow is a
    size, screened over decades. Any other is screened near its start, and a centre near the mean.
    """
    lower, upper, initial = problem.lower, problem.upper, problem.initial
    size, is_size = _typical(problem), sizes_among(problem)
    reach = np.where(upper - lower <= 4, np.inf, np.maximum(2 * size, 1))
    sign = np.where(lower >= 0, 1.0, -1.0)
    near, far = sign * size / _SPREAD, sign * size * _SPREAD
    low = np.where(is_size, np.minimum(near, far), initial - reach).clip(lower, upper)
    high = np.where(is_size, np.maximum(near, far), initial + reach).clip(lower, upper)
    scale = np.where(is_size, size / _SPREAD, np.minimum(np.maximum(size, 1), high - low))
    for observable, centre in problem.spec.centres.items():
        if centre.name in problem.names:
            j, spread = problem.names.index(centre.name), problem.spreads[observable]
            ends = initial[j] + np.array([-0.3, 0.3]) * spread
            low[j], high[j] = ends.clip(lower[j], upper[j])
            scale[j] = abs(initial[j]) + spread
    return low, high, scale


def _typical(problem: Problem) -> Array:
    room = np.minimum(problem.upper - problem.lower, 1) / 4
    return np.where(problem.initial != 0, abs(problem.initial), room)
