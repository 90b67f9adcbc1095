"""Optimisation without derivatives, for an objective with steps: Hansen's CMA-ES."""

from __future__ import annotations

import numpy as np

from ramsey_est.search.local import Objective
from ramsey_est.search.maxima import Maximum
from ramsey_est.search.space import Array, Space

TOLERANCE = 0.05
_POPULATION, _GENERATIONS = 32, 300
_SPIKES_WIDTH, _NEIGHBOURS = 3e-4, 40  # in coordinates; how many points are tried there


def evolve(
    objective: Objective,
    start: Array,
    space: Space,
    seed: int,
    effort: float = 1.0,
    tolerance: float = TOLERANCE,
) -> Maximum:
    """The best point that the evolution strategy finds from `start`, unless that is a spike.

    The first draws have the shape of the inverse information, and `effort` scales their number
    and spread. It has converged when the better half of a generation is within `tolerance`.
    """
    from cmaes import CMA  # it loads scipy.stats, which a smooth objective does without

    free, start = space.free, space.clip(start)
    best = Maximum(start, float(objective.values(start[None])[0]), False)
    if not (free.any() and np.isfinite(best.value)):
        return best._replace(converged=bool(np.isfinite(best.value)))
    stretch, origin = space.stretch(start), space.coordinates(start)
    curvature = objective.information(start, space.box) * np.outer(stretch, stretch)
    covariance = np.linalg.inv(curvature[free][:, free] + np.eye(free.sum()))
    root, size = np.linalg.cholesky(covariance), max(round(_POPULATION * effort), 8)
    strategy = CMA(np.zeros(free.sum()), 1.5 * min(effort, 1.0), seed=seed, population_size=size)
    for _ in range(_GENERATIONS):
        draws = np.array([strategy.ask() for _ in range(size)])
        wanted = np.tile(origin, (size, 1))
        wanted[:, free] += draws @ root.T
        points = space.points(wanted)
        values = objective.values(points)
        if values.max() > best.value:
            best = Maximum(points[values.argmax()], float(values.max()), False)
        # Inadmissible draws rank by their distance from the start, which pulls the next ones in.
        outside = (wanted - space.coordinates(points))[:, free] ** 2 / covariance.diagonal()
        costs = np.where(values > -np.inf, outside.sum(axis=1) - values, 1e12 + (draws**2).sum(1))
        better = values[np.argsort(costs, kind="stable")[: size // 2]]
        if better.min() > better.max() - tolerance:
            best = best._replace(converged=True)
            break
        strategy.tell(list(zip(draws, costs.tolist(), strict=True)))
    return unless_a_spike(objective, best, space)


def unless_a_spike(objective: Objective, found: Maximum, space: Space) -> Maximum:
    """The maximum, or a point beside it if nine tenths of its closest neighbours are far lower.

    Such a height vanishes in a parameter's fifth digit, and says nothing of the region around it.
    A maximum at the brink of a step is no spike, since some of its neighbours are as high.
    """
    moves = np.random.default_rng(0).standard_normal((_NEIGHBOURS, len(found.point)))
    nearby = space.clip(found.point + _SPIKES_WIDTH * space.stretch(found.point) * moves)
    values = objective.values(nearby)
    k = np.argsort(-values, kind="stable")[_NEIGHBOURS // 10]
    if values[k] < found.value - objective.resolution:
        return Maximum(nearby[k], float(values[k]), found.converged)
    return found
