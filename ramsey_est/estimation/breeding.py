"""The further search that a floor needs.

Its likelihood has steps, cliffs where no spell is an equilibrium, and more summits, so few climbs
from screened points get far. Better starts are the summits of a smooth likelihood in which nobody
expects the floor to last, and the best summits so far with a few parameters drawn afresh.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import islice
from typing import cast

import numpy as np

from ramsey_est.estimation.screening import (
    SCREENED_PER_START,
    best_of,
    screening_points,
    search_box,
    sizes_among,
)
from ramsey_est.estimation.summits import ENOUGH_ARRIVALS, Search, apart, ranked, with_summit
from ramsey_est.likelihood.compiled import Array
from ramsey_est.likelihood.problem import Problem
from ramsey_est.likelihood.stepped import SteppedLikelihood
from ramsey_est.workers.local import Workers

_MOST_GUIDES = 8
_PARENTS, _POLISHED = 6, 3
_KINDS, _CHILDREN_A_KIND = 3, 3  # polished in a generation, and at the end
_ROUGHLY = 0.6
_NEAR_THE_TOP, _FAR_BELOW = 5.0, 100.0
_TRIES = 4  # at an admissible child
_FRUITLESS, _MOST_GENERATIONS = 5, 15


def guided_starts(problem: Problem, starts: int, random: np.random.Generator) -> Array:
    """The myopic likelihood's summits, each moved to an admissible point nearby if need be."""
    likelihood, box = cast(SteppedLikelihood, problem.likelihood), search_box(problem)
    guide, count = likelihood.myopic(), -(-starts // 4)
    candidates = screening_points(problem, count * SCREENED_PER_START, random)
    chosen = candidates[np.argsort(-guide.values(candidates), kind="stable")[:count]]
    summits = ranked([guide.climb(np.vstack([problem.initial, chosen]), box)], 0, guide.resolution)
    found = summits.distinct()[0][:_MOST_GUIDES]
    for point in found:
        for spread in (0.0, 0.05, 0.15, 0.4):
            moved = np.arcsinh(point / box[2]) + spread * random.standard_normal((24, len(point)))
            nearby = (box[2] * np.sinh(moved[: 24 if spread else 1])).clip(box[0], box[1])
            if len(best := best_of(problem, nearby, 1)):
                point[:] = best[0]
                break
    return found


def bred(
    problem: Problem,
    search: Search,
    children: int,
    random: np.random.Generator,
    workers: Workers,
    report: Callable[..., None],
) -> Search:
    """Polish the best summits and climb from their children, until that has long gained nothing."""
    likelihood, box = cast(SteppedLikelihood, problem.likelihood), search_box(problem)
    blunted = [likelihood.blunted(summit, box) for summit in search.summits()]
    search = ranked(blunted, search.screened, search.resolution)
    polished: list[tuple[Array, float]] = []
    tried: list[Array] = []
    fruitless, patience = 0, min(_FRUITLESS, -(-children // 8))
    for generation in range(_MOST_GENERATIONS):
        record = search.loglike
        starts = _children(problem, search.different(box, _PARENTS)[0], children, random)
        for summit in workers.each(likelihood.climb, [(start, box) for start in starts]):
            if summit.loglikes[0] > record - _NEAR_THE_TOP:
                summit = likelihood.blunted(summit, box)
            search = with_summit(search, summit)
        calls = [
            (point, box, int(random.integers(2**32)), 1.0)
            for point, height in zip(*search.different(box, min(_POLISHED, patience)), strict=True)
            if all(apart(point, old, box) or height > top + 0.01 for old, top in polished)
        ]
        calls += _other_kinds(problem, search, tried, min(_KINDS, patience), random)
        for summit in workers.each(likelihood.polish, calls):
            search = with_summit(search, summit)
            polished.append((summit.points[0], summit.loglikes[0]))
        fruitless = 0 if search.loglike > record + search.resolution else fruitless + 1
        report(generation + 1, generation + 1 + patience - fruitless, "(generations)")
        if fruitless == patience:
            break
    for again in range(1 + patience // 2):
        tried = [search.point] * bool(again)
        calls = _other_kinds(problem, search, tried, children // _CHILDREN_A_KIND, random)
        for summit in workers.each(likelihood.polish, calls):  # a flat top can have many peaks
            search = with_summit(search, summit)
        calls = [(search.point, box, int(seed), 1.0) for seed in random.integers(2**32, size=2)]
        for summit in workers.each(likelihood.polish, calls[:patience]):
            if summit.loglikes[0] > search.loglike:
                search = with_summit(search, summit)
        if search.arrivals >= ENOUGH_ARRIVALS:
            break
    return search


def _other_kinds(
    problem: Problem, search: Search, tried: list[Array], count: int, random: np.random.Generator
) -> list[tuple[Array, Array, int, float]]:
    """Polishes from the highest summits that differ from those `tried` in more than sizes.

    Without commitment the steps are so large that a climb can stall far below its summit.
    """
    shapes, box = ~sizes_among(problem), search_box(problem)
    if problem.spec.regime == "commitment" or not shapes.any():
        return []
    calls: list[tuple[Array, Array, int, float]] = []
    for point in search.points[search.loglikes > search.loglike - _FAR_BELOW]:
        is_new = all(apart(point[shapes], old[shapes], box[:, shapes]) for old in tried)
        if is_new and len(calls) < count:
            calls.append((point, box, int(random.integers(2**32)), _ROUGHLY))
            tried.append(point)
    return calls


def _children(
    problem: Problem, parents: Array, count: int, random: np.random.Generator
) -> list[Array]:
    n = parents.shape[1]
    fresh = random.permutation(screening_points(problem, count * _TRIES, random))
    found = []
    for k, tries in enumerate(fresh.reshape(count, _TRIES, n)):
        drawn = random.permutation(n) < random.integers(2, 5)
        candidates = np.where(drawn, tries, parents[k % len(parents)])
        admissible = (each for each in candidates if np.isfinite(problem.likelihood.value(each)))
        found += list(islice(admissible, 1))
    return found
