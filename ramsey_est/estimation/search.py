"""The global search: screen many quasi-random points, then climb from the best."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from ramsey_est.errors import EstimationError
from ramsey_est.estimation.breeding import bred, guided_starts
from ramsey_est.estimation.scouting import (
    PARENTS,
    WORTH_A_MOVE,
    Guide,
    climb_far,
    dragged,
    far_bounds,
    scouts,
    sweep,
)
from ramsey_est.estimation.screening import (
    SCREENED_PER_START,
    best_of,
    is_large,
    screening_points,
    search_box,
)
from ramsey_est.estimation.summits import ENOUGH_ARRIVALS, SAME_HEIGHT, Search, ranked, with_summit
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.compiled import Array, Summits
from ramsey_est.likelihood.evolution import LEVEL
from ramsey_est.likelihood.stepped import SteppedLikelihood
from ramsey_est.model.spec import loss_weights
from ramsey_est.workers.local import Workers

STARTS = 48
MAX_ROUNDS = 4
_STEPS = 1000
_SWEPT, _MOST_SWEEPS = 3, 6  # summits
_PAIRED, _WORTH_PAIRING = 9, 8.0  # summits; how far below the maximum
_OF_INTEREST = 2.0  # how far below the maximum a summit may lie
_SECONDS_WORTH_WORKERS = 5.0


def maximise(
    problem: Problem,
    seed: int | np.random.SeedSequence = 0,
    starts: int = STARTS,
    also_from: ArrayLike | Sequence[Array] = (),
    rounds: int = MAX_ROUNDS,
    jobs: int = 1,
    report: Callable[..., None] = lambda *_: None,
    max_steps: int | None = None,
) -> Search:
    """Climb from the file's values, from `also_from`, and from `starts` screened points a round.

    Unless there is a single round, or `max_steps` limits each climb, scouts then look for distant
    summits. With a floor, breeding replaces those and the further rounds; in a large model,
    sweeps and climbs from between summits do.
    """
    random, box = np.random.default_rng(seed), search_box(problem)
    given = np.array([problem.initial, *np.asarray(also_from, dtype=float)])
    if not problem.names:
        starts, rounds = 0, 1
    likelihood, workers = problem.likelihood, Workers(jobs, _SECONDS_WORTH_WORKERS)
    breeds = isinstance(likelihood, SteppedLikelihood) and rounds > 1 and not max_steps
    if breeds:
        given, starts = np.vstack([given, guided_starts(problem, starts, random)]), -(-starts // 2)
    elif rounds > 1 and not max_steps:
        given = np.vstack([given, *_from_the_free_fit(problem, starts, random)])
    if is_large(problem) and rounds > 1:
        starts = -(-starts // 2)
    found: list[Summits] = []
    screened = 0
    for _ in range(rounds):
        candidates = screening_points(problem, starts * SCREENED_PER_START, random)
        screened += len(candidates)
        chosen = np.vstack([given, best_of(problem, candidates, starts)])
        found += _climb(problem, chosen, box, max_steps or _STEPS, workers, report)
        search, given = ranked(found, screened, likelihood.resolution), given[:0]
        is_one_enough = (breeds or is_large(problem)) and np.isfinite(search.loglike)
        if search.arrivals >= ENOUGH_ARRIVALS or is_one_enough:
            break
    if not np.isfinite(search.loglike):
        reasons = problem.likelihood.reasons(np.vstack([problem.initial, candidates[:50]]))
        reason = Counter(filter(None, reasons)).most_common(1)
        raise EstimationError(
            f"The likelihood could not be evaluated at any of {screened + 1} points: at most of "
            f"them {reason[0][0] if reason else 'its gradient is undefined'}. Check the starting "
            "values and bounds, and run the solve command to see the fault in detail. A model "
            "with a unit root needs --initialization diffuse."
        )
    if breeds:
        return bred(problem, search, 2 * starts, random, workers, report)
    if rounds > 1 and not max_steps and is_large(problem):
        search = _between(problem, _swept(problem, search, workers, report), workers, report)
    elif rounds > 1 and not max_steps:
        search = _scouted(problem, search, starts, random, workers, report)
    # A fresh curvature often finishes a climb, and a guided one has only the height right.
    if (is_large(problem) or not search.converged) and not max_steps:
        search = with_climb_from(problem, search, search.point)
    return search


def race(
    problem: Problem,
    seed: np.random.SeedSequence,
    starts: int,
    also_from: Sequence[Array],
    guide: Guide | None,
) -> Search:
    """One round of `maximise` at little over half the cost, for those who want the top alone.

    A climb gives up once it is too slow to pass the best so far, and only the best is finished.
    Under a rule it gives up only if it stops rising, since plateaus lie below the highest summits.
    """
    likelihood, box = problem.likelihood, search_box(problem)
    if guide is None or not problem.names:
        return maximise(problem, seed, starts, also_from, rounds=1)
    candidates = screening_points(problem, starts * SCREENED_PER_START, np.random.default_rng(seed))
    found, goal = [], -np.inf
    for start in [problem.initial, *also_from, *best_of(problem, candidates, starts)]:
        found.append(likelihood.climb(start, box, _STEPS, guide.for_climb(start, box), goal))
        if problem.spec.regime != "rule":
            goal = max(goal, found[-1].loglikes[0])
    search = ranked(found, len(candidates), likelihood.resolution)
    if not np.isfinite(search.loglike):
        return maximise(problem, seed, starts, also_from, rounds=1)  # which says why
    # Only the last climb is held to the full tolerance. At the very edge it may fail to start.
    rough = replace(search, flat=np.zeros_like(search.flat))
    return with_summit(rough, likelihood.climb(search.point, box, _STEPS))


def with_climb_from(problem: Problem, search: Search, start: Array) -> Search:
    """`search`, with one long climb more."""
    box, likelihood = search_box(problem), problem.likelihood
    latest = likelihood.climb(start, box, 5000)
    if isinstance(likelihood, SteppedLikelihood):
        latest = likelihood.polish(latest.points[0], box, len(search.loglikes))
    if (start == search.point).all():  # a continuation is no second arrival
        rest = {name: getattr(search, name)[1:] for name in ("points", "loglikes", "flat")}
        search = replace(search, **rest)
    return with_summit(search, latest)


def with_polish(problem: Problem, search: Search, effort: float, level: float = LEVEL) -> Search:
    likelihood = problem.likelihood
    assert isinstance(likelihood, SteppedLikelihood)
    return with_summit(
        search, likelihood.polish(search.point, search_box(problem), 0, effort, level)
    )


def _from_the_free_fit(problem: Problem, starts: int, random: np.random.Generator) -> list[Array]:
    """A weight that is fixed far from its estimate takes other sizes with it, along a ridge."""
    fixed = dict(problem.settings.fixed)
    usual = {each.name for each in problem.spec.estimated} & {*loss_weights(problem.spec)}
    if not (held := {name: fixed.pop(name) for name in sorted(usual & fixed.keys())}):
        return []
    free = problem.changed(fixed=fixed)
    if not held.keys() <= set(free.names):  # under a rule
        return []
    box, count = search_box(free), -(-starts // 2)
    chosen = best_of(free, screening_points(free, count * SCREENED_PER_START, random), count)
    search = ranked([free.likelihood.climb(np.vstack([free.initial, chosen]), box)], 0, SAME_HEIGHT)
    kept = [free.names.index(name) for name in problem.names]
    return [dragged(free, point, held)[kept] for point in search.different(box, PARENTS)[0]]


def _scouted(
    problem: Problem,
    search: Search,
    count: int,
    random: np.random.Generator,
    workers: Workers,
    report: Callable[..., None],
) -> Search:
    """Send scouts from the best summits for as long as that gains."""
    box = search_box(problem)
    for _ in range(MAX_ROUNDS):
        record, parents = search.loglike, search.different(box, PARENTS)[0]
        starts = scouts(problem, parents, box, count, random)
        calls = [(problem, start, box, record - _OF_INTEREST) for start in starts]
        for done, summit in enumerate(workers.each(climb_far, calls), start=1):
            search = with_summit(search, summit)
            report(done, len(calls), "(from afar)")
        if search.loglike < record + WORTH_A_MOVE:
            break
    return search


def _swept(
    problem: Problem, search: Search, workers: Workers, report: Callable[..., None]
) -> Search:
    """Sweep from the highest summits, until each of the top few has had its turn."""
    box, done = search_box(problem), list[float]()
    while len(done) < _MOST_SWEEPS:
        best = zip(*search.different(box, _SWEPT), strict=True)
        left = [(x, height) for x, height in best if not np.isclose(done, height, 0, 0.01).any()]
        if not left or left[0][1] < search.loglike - 2 * _OF_INTEREST:
            break
        (point, height), goal = left[0], search.loglike - _OF_INTEREST
        guide, done = Guide.at(problem, point), [*done, height]
        calls = [(problem, point, box, end, goal, guide) for end in far_bounds(point, box)]
        for count, summit in enumerate(workers.each(sweep, calls), start=1):
            search = with_summit(search, summit)
            report(count, len(calls), "(along each parameter)")
    return search


def _between(
    problem: Problem, search: Search, workers: Workers, report: Callable[..., None]
) -> Search:
    """Climb from halfway between each two high summits, since another may share their traits."""
    box, done = search_box(problem), set[tuple[float, ...]]()
    for _ in range(MAX_ROUNDS):
        points, heights = search.different(box, _PAIRED)
        goal, guide, calls = search.loglike - _OF_INTEREST, Guide.at(problem, search.point), []
        for pair in combinations(np.flatnonzero(heights > search.loglike - _WORTH_PAIRING), 2):
            if (key := tuple(heights[list(pair)].round(1))) not in done:
                done.add(key)
                calls.append((problem, points[list(pair)].mean(axis=0), box, goal, guide))
        for count, summit in enumerate(workers.each(climb_far, calls), start=1):
            search = with_summit(search, summit)
            report(count, len(calls), "(between summits)")
    return search


def _climb(
    problem: Problem,
    starts: Array,
    box: Array,
    steps: int,
    workers: Workers,
    report: Callable[..., None],
) -> list[Summits]:
    found = []
    for summit in workers.each(problem.likelihood.climb, [(start, box, steps) for start in starts]):
        found.append(summit)
        report(len(found), len(starts))
    return found
