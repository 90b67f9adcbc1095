"""A search without derivatives: the evolution strategy that adapts its covariance (CMA-ES)."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ramsey_est.solver.matrix_equations import Array

LEVEL = 0.05  # it has settled when the better half of a generation is this close in height
_GENERATIONS = 300


def evolve(
    heights: Callable[[Array], Array],
    start: Array,
    covariance: Array,
    box: Sequence[Array],
    random: np.random.Generator,
    effort: float = 1.0,
    level: float = LEVEL,
) -> tuple[Array, float, bool]:
    """The highest point seen, its height, and whether the search settled.

    `covariance` is the shape of the first draws. `effort` scales their number and spread.
    """
    n, size = len(start), max(round(32 * effort), 8)
    weights = np.log(size // 2 + 0.5) - np.log(np.arange(1, size // 2 + 1))
    weights /= weights.sum()
    parents = 1 / (weights @ weights)
    # How fast the step length, the path, and the covariance from path and parents are renewed.
    by_length, by_path = (parents + 2) / (n + parents + 5), 4 / (n + 4)
    from_path = 2 / ((n + 1.3) ** 2 + parents)
    from_parents = min(1 - from_path, 2 * (parents - 2 + 1 / parents) / ((n + 2) ** 2 + parents))
    centre, spread = start, 1.5 * min(effort, 1.0)
    white_path, path = np.zeros((2, n))
    best, top = start, -np.inf
    for _ in range(_GENERATIONS):
        white = random.standard_normal((size, n))
        moves = white @ np.linalg.cholesky(covariance + 1e-12 * np.diag(np.diag(covariance))).T
        wished = centre + spread * moves
        inside = wished.clip(*box)
        found = heights(inside)
        if found.max() > top:
            best, top = inside[found.argmax()], float(found.max())
        if not np.isfinite(found).any():
            centre, spread = best, spread / 2
            continue
        outside = ((wished - inside) ** 2 / np.diag(covariance)).sum(axis=1)
        chosen = np.argsort(outside - found, kind="stable")[: len(weights)]
        if found[chosen].min() > found[chosen].max() - level:
            return best, top, True
        move = weights @ moves[chosen]
        centre = centre + spread * move
        white_path = _renewed(white_path, weights @ white[chosen], by_length, parents)
        path = _renewed(path, move, by_path, parents)
        covariance = (1 - from_path - from_parents) * covariance + from_path * np.outer(path, path)
        covariance += from_parents * (moves[chosen].T * weights) @ moves[chosen]
        excess = np.linalg.norm(white_path) / math.sqrt(n - 0.5) - 1
        spread *= math.exp(by_length / (1 + by_length) * excess)
    return best, top, False


def _renewed(path: Array, move: Array, rate: float, parents: float) -> Array:
    return (1 - rate) * path + math.sqrt(rate * (2 - rate) * parents) * move
