"""The search for distant summits, which lie decades away in several parameters at once.

Such a summit shares its other parameters with one that is known. So a scout starts from a known
summit with some parameters drawn from afar, and climbs in logarithms, in which ridges are straight.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ramsey_est.errors import SingularLikelihoodError, SolutionError
from ramsey_est.estimation.screening import (
    SCREENED_PER_START,
    best_of,
    far_points,
    search_box,
    sizes_among,
)
from ramsey_est.likelihood import Problem, derivatives
from ramsey_est.likelihood.compiled import Array, Summits

PARENTS = 4
WORTH_A_MOVE = 0.01  # in log-likelihood
_REDRAWN, _MOST_REDRAWN = 0.4, 6  # the share of the parameters, and their expected number
_FINER = 100.0
_SWEEP, _SWEEPS_STEPS = (0.3, 0.6, 0.9), 30  # shares of the way, and steps at each
_STEPS, _WORTH_FINISHING = 400, 1.0


def scouts(
    problem: Problem,
    parents: Array,
    box: Array,
    count: int,
    random: np.random.Generator,
    held: tuple[int, Array] | None = None,
) -> Array:
    """Starts, each the best of a few variations on a parent.

    `held` is a parameter, and the value that it takes in each.
    """
    n, found = parents.shape[1], [parents[:0]]
    fresh = far_points(problem, count * SCREENED_PER_START, random).clip(box[0], box[1])
    for k, tries in enumerate(fresh.reshape(count, SCREENED_PER_START, n)):
        lots = random.random(size=(n,))
        drawn = lots <= max(min(_REDRAWN, _MOST_REDRAWN / n), lots.min())
        candidates = np.where(drawn, tries, parents[k % len(parents)])
        if held is not None:
            candidates[:, held[0]] = held[1][k]
        found.append(best_of(problem, candidates, 1))
    return np.vstack(found)


def logarithmic(problem: Problem, box: Array) -> Array:
    """`box`, with the climb in each size logarithmic almost down to zero."""
    return np.array([box[0], box[1], np.where(sizes_among(problem), box[2] / _FINER, box[2])])


@dataclass(frozen=True)
class Guide:
    """The information at a summit, which spares the climbs near it most of their steps."""

    point: Array
    information: Array

    @classmethod
    def at(cls, problem: Problem, point: Array) -> Guide:
        scores = np.nan_to_num(derivatives.period_scores(problem, point))
        return cls(point, scores.T @ scores)

    @classmethod
    def in_general(cls, problem: Problem) -> Guide | None:
        """For climbs from anywhere, on any sample: the diagonal alone, at the file's values."""
        try:
            sample = problem.draw(problem.initial, np.random.default_rng(0))[0]
        except (SolutionError, SingularLikelihoodError):
            return None
        information = cls.at(problem.with_sample(sample), problem.initial).information
        return cls(problem.initial, np.diag(information.diagonal()) / 3)  # too stiff would crawl

    def for_climb(self, start: Array, box: Array) -> Array:
        """It is taken to be constant in the climb's own coordinates."""
        ratio = np.hypot(box[2], self.point) / np.hypot(box[2], start)
        return self.information * np.outer(ratio, ratio)


def climb_far(
    problem: Problem, start: Array, box: Array, goal: float = -np.inf, guide: Guide | None = None
) -> Summits:
    """A climb that gives up when it is too slow to reach `goal`, or to gain; with NaN, never.

    In logarithms a size near zero has no slope, so it is finished in the usual scale.
    """

    def climb(point: Array, within: Array) -> Summits:
        information = guide.for_climb(point, within) if guide else None
        return problem.likelihood.climb(point, within, _STEPS, information, goal)

    found = climb(start, logarithmic(problem, box))
    if found.loglikes[0] < goal - _WORTH_FINISHING:
        return found
    finished = climb(found.points[0], box)
    return finished if finished.loglikes[0] >= found.loglikes[0] else found


def far_bounds(summit: Array, box: Array) -> list[tuple[int, int]]:
    """The rows and columns of `box` with a bound that leaves its parameter room to move."""
    room = abs(np.arcsinh(box[:2] / box[2]) - np.arcsinh(summit / box[2]))
    return [(side, j) for side, j in np.argwhere(room > room.sum(axis=0) / 5).tolist()]


def sweep(
    problem: Problem, summit: Array, box: Array, bound: tuple[int, int], goal: float, guide: Guide
) -> Summits:
    """Draw one parameter of a summit most of the way to a bound, and then let it go.

    Among many parameters, scouts seldom redraw just those that would lead to another summit.
    """
    point, held, j = summit, box.copy(), bound[1]
    near, far = np.arcsinh(np.array([summit[j], box[bound]]) / box[2, j])
    for share in _SWEEP:
        held[:2, j] = box[2, j] * np.sinh(near + share * (far - near))
        found = problem.likelihood.climb(point, held, _SWEEPS_STEPS, guide.for_climb(point, held))
        if not np.isfinite(found.loglikes[0]):
            break
        point = found.points[0]
    return climb_far(problem, point, box, goal, guide)


def dragged(problem: Problem, point: Array, values: Mapping[str, float]) -> Array:
    """Where a summit goes as some parameters are moved, step by step, to these values."""
    box, moved = search_box(problem), [problem.names.index(name) for name in values]
    scale = logarithmic(problem, box)[2, moved]
    ends = np.arcsinh(np.array([point[moved], list(values.values())]) / scale)
    for share in np.linspace(0, 1, min(math.ceil(abs(ends[1] - ends[0]).max()), 20) + 1)[1:]:
        box[:2, moved] = scale * np.sinh(ends[0] + share * (ends[1] - ends[0]))
        point = climb_far(problem, point, box).points[0]
    return point
