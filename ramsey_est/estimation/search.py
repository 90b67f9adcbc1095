"""The global search: screen many quasi-random points, then climb from the best."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ramsey_est.errors import EstimationError
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.compiled import Array, Summits
from ramsey_est.workers.local import Workers

STARTS = 48
SCREENED_PER_START = 16
SAME_HEIGHT = 1e-3
# With fewer arrivals than this the best summit may be luck, and the search goes another round.
ENOUGH_ARRIVALS = 3
MAX_ROUNDS = 4
_STEPS = 1000
_SPREAD = 30.0  # a size is screened from this many times below its start to as many above
_SECONDS_WORTH_WORKERS = 5.0


@dataclass(frozen=True)
class Search:
    """Every summit that was reached, highest first."""

    points: Array
    loglikes: Array
    flat: NDArray[np.bool_]  # whether the climb ended where the likelihood is flat
    screened: int

    @property
    def converged(self) -> bool:
        return bool(self.flat[self.loglikes > self.loglike - 1e-6].any())

    @property
    def point(self) -> Array:
        return self.points[0]

    @property
    def loglike(self) -> float:
        return float(self.loglikes[0])

    @property
    def arrivals(self) -> int:
        """How many climbs reached the top."""
        return int((self.loglikes > self.loglike - SAME_HEIGHT).sum())

    def distinct(self) -> tuple[Array, Array]:
        """One point and its height for each summit."""
        kept: list[int] = []
        for k in np.flatnonzero(np.isfinite(self.loglikes)):
            level = self.loglikes[kept] < self.loglikes[k] + SAME_HEIGHT
            near = np.isclose(self.points[kept], self.points[k], rtol=0.2, atol=0.02).all(axis=1)
            if not (level & near).any():
                kept.append(int(k))
        return self.points[kept], self.loglikes[kept]


def search_box(problem: Problem) -> Array:
    """Lower bounds, upper bounds and scales: the climb is logarithmic beyond a scale."""
    return np.array([problem.lower, problem.upper, _regions(problem)[2]])


def screening_points(problem: Problem, count: int, random: np.random.Generator) -> Array:
    """A randomly shifted Kronecker sequence over the region where summits are looked for."""
    low, high, scale = _regions(problem)
    n = len(scale)
    primes = [k for k in range(2, 20 * n + 20) if all(k % j for j in range(2, int(k**0.5) + 1))]
    unit = (random.random(n) + np.arange(count)[:, None] * np.sqrt(primes[:n])) % 1
    low, high = np.arcsinh(low / scale), np.arcsinh(high / scale)
    return (scale * np.sinh(low + unit * (high - low))).clip(problem.lower, problem.upper)


def best_of(problem: Problem, candidates: Array, count: int) -> Array:
    """The `count` candidates of highest likelihood, less any that are inadmissible."""
    values = problem.likelihood.values(candidates)
    order = np.argsort(-values, kind="stable")[:count]
    return candidates[order[np.isfinite(values[order])]]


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

    With `max_steps`, no climb takes more.
    """
    random, box = np.random.default_rng(seed), search_box(problem)
    given = np.array([problem.initial, *np.asarray(also_from, dtype=float)])
    if not problem.names:
        starts, rounds = 0, 1
    found: list[Summits] = []
    screened = 0
    for _ in range(rounds):
        candidates = screening_points(problem, starts * SCREENED_PER_START, random)
        screened += len(candidates)
        chosen = np.vstack([given, best_of(problem, candidates, starts)])
        found += _climb(problem, chosen, box, max_steps or _STEPS, jobs, report)
        search, given = _ranked(found, screened), given[:0]
        if search.arrivals >= ENOUGH_ARRIVALS:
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
    if not search.converged and not max_steps:  # a fresh curvature often finishes the climb
        search = with_climb_from(problem, search, search.point)
    return search


def with_climb_from(problem: Problem, search: Search, start: Array) -> Search:
    """`search`, with one long climb more."""
    latest = problem.likelihood.climb(start, search_box(problem), 5000)
    if (start == search.point).all():  # a continuation is no second arrival
        search = Search(search.points[1:], search.loglikes[1:], search.flat[1:], search.screened)
    return with_summit(search, latest)


def with_summit(search: Search, summit: Summits) -> Search:
    earlier = Summits(search.points, search.loglikes, search.flat)
    return _ranked([earlier, summit], search.screened)


def _climb(
    problem: Problem, starts: Array, box: Array, steps: int, jobs: int, report: Callable[..., None]
) -> list[Summits]:
    found, workers = [], Workers(jobs, _SECONDS_WORTH_WORKERS)
    for summit in workers.each(problem.likelihood.climb, [(start, box, steps) for start in starts]):
        found.append(summit)
        report(len(found), len(starts))
    return found


def _ranked(found: Sequence[Summits], screened: int) -> Search:
    points = np.vstack([each.points for each in found])
    loglikes = np.concatenate([each.loglikes for each in found])
    flat = np.concatenate([each.converged for each in found])
    order = np.argsort(-loglikes, kind="stable")
    return Search(points[order], loglikes[order], flat[order], screened)


def _regions(problem: Problem) -> tuple[Array, Array, Array]:
    """Where to screen each parameter, and its scale.

    Narrow bounds are screened from end to end. A parameter of one sign with room to grow is a
    size, screened over decades. Any other is screened near its start.
    """
    lower, upper, initial = problem.lower, problem.upper, problem.initial
    size = np.where(initial != 0, abs(initial), np.minimum(upper - lower, 1) / 4)
    width = np.maximum(abs(lower), abs(upper))
    is_size = ((lower >= 0) | (upper <= 0)) & (width > 4 * size) & ~((lower >= 0) & (upper <= 1))
    reach = np.where(upper - lower <= 4, np.inf, np.maximum(2 * size, 1))
    sign = np.where(lower >= 0, 1.0, -1.0)
    near, far = sign * size / _SPREAD, sign * size * _SPREAD
    low = np.where(is_size, np.minimum(near, far), initial - reach).clip(lower, upper)
    high = np.where(is_size, np.maximum(near, far), initial + reach).clip(lower, upper)
    scale = np.where(is_size, size / _SPREAD, np.minimum(np.maximum(size, 1), high - low))
    return low, high, scale
