"""Starting values that are made from local maxima, since one often shares traits with another."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ramsey_est.search.local import Objective, Optimiser
from ramsey_est.search.maxima import Maximum
from ramsey_est.search.space import Array, Space

SCREENED_PER_START = 16
_REDRAWN, _MOST_REDRAWN = 0.4, 6  # the share of the parameters, and their expected number
_FAR = 5.0  # in coordinates, where there is no bound
_HELD_STEPS, _STEPS = 25, 200


def best_of(objective: Objective, candidates: Array, count: int) -> Array:
    """The `count` highest candidates, less any that are inadmissible."""
    values = objective.values(candidates)
    order = np.argsort(-values, kind="stable")[:count]
    return candidates[order[np.isfinite(values[order])]]


def screened(objective: Objective, space: Space, count: int, random: np.random.Generator) -> Array:
    """Up to `count` starting values, the best among many more."""
    return best_of(objective, space.starting_values(count * SCREENED_PER_START, random), count)


def perturbed(
    objective: Objective, parent: Array, space: Space, random: np.random.Generator
) -> Array:
    """`parent` with a few parameters drawn from afar: the best of several tries, or no row."""
    lots = random.random(len(parent))
    drawn = lots <= max(min(_REDRAWN, _MOST_REDRAWN / len(lots)), lots.min())
    tries = np.where(drawn, space.distant_values(SCREENED_PER_START, random), parent)
    return best_of(objective, space.clip(tries), 1)


def towards_each_bound(
    point: Array, space: Space, shares: Sequence[float] = (0.3, 0.6, 0.9)
) -> list[tuple[int, Array]]:
    """For each parameter, and each bound that leaves it room, values those `shares` of the way."""
    here, ends = space.coordinates(point), space.coordinates(space.box[:2])
    ends = np.where(np.isfinite(ends), ends, here + np.array([[-_FAR], [_FAR]]))
    room = abs(ends - here)
    return [
        (j, space.scale[j] * np.sinh(here[j] + np.array(shares) * (ends[side, j] - here[j])))
        for side, j in np.argwhere(room > room.sum(axis=0) / 5).tolist()
    ]


def restart(
    optimiser: Optimiser,
    start: Array,
    space: Space,
    goal: float,
    held: int = 0,
    values: Iterable[float] = (),
) -> Maximum:
    """Optimise from `start`, for as long as that may reach the `goal`.

    The parameter `held` is first kept at each of the `values`, so that the others adapt to it.
    """
    for value in values:
        found = optimiser(start, space.holding(held, value), _HELD_STEPS)
        if found.value == -math.inf:
            break
        start = found.point
    return optimiser.along_ridges(start, space, _STEPS, goal)
