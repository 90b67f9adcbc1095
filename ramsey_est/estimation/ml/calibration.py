"""Bartlett's correction of the cut-off for a weight's profile interval, by the bootstrap.

In short samples the likelihood ratio at a true weight runs above its chi-square limit, so the
plain interval covers too rarely. Its mean over samples from the fitted model says by what factor.
A mean settles after far fewer samples than a 95th percentile would.

The samples do not depend on the user's seed, so neither does a published interval. Their Monte
Carlo error is no smaller for that, and is reported.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ramsey_est.errors import SingularLikelihoodError, SolutionError
from ramsey_est.estimation.screening import is_large, search_box, sizes_among
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.compiled import Array, Summits
from ramsey_est.workers.local import Workers

SAMPLES, FEW_SAMPLES = 1000, 80
LEAST_SAMPLES, MOST_SAMPLES = 20, 200_000
_BATCH = 250
_LOGARITHMIC = 1e-4  # the share of a size down to which it is climbed in logarithms
_STRIDE, _NEAR_THE_END = 0.025, 2.0  # in q, and in log-likelihood
_SECONDS_WORTH_WORKERS = 5.0
# The excess falls with the length of the sample. From here on it is lost in the samples' noise.
LONG_SAMPLE = 400


@dataclass(frozen=True)
class Calibration:
    """The chi-square cut-off is multiplied by `factor`, whose Monte Carlo error is `error`."""

    factor: float
    error: float
    samples: int


def default_samples(problem: Problem) -> int:
    """Lapses are not normal, so under quasi-commitment no sample is long enough to need none."""
    if problem.nobs >= LONG_SAMPLE:
        return FEW_SAMPLES * (problem.spec.regime == "quasi")
    return FEW_SAMPLES if problem.spec.floor or is_large(problem) else SAMPLES


def calibrate(
    problem: Problem,
    point: Array,
    names: Sequence[str],
    samples: int,
    seed: int = 0,
    report: Callable[..., None] = lambda *_: None,
    jobs: int = 1,
) -> dict[str, Calibration]:
    """A factor for each of `names`. It is never below one, so no interval is narrowed."""
    q, options = problem.spec.keep_probability, (samples, seed, report, jobs)
    if problem.spec.regime != "quasi" or q not in names:
        return _at(problem, point, names, *options)
    weights = _at(problem, point, [name for name in names if name != q], *options)
    return weights | _at(problem, _with_lapses(problem, point), [q], *options)


def _with_lapses(problem: Problem, point: Array) -> Array:
    """The best fit near the lower end of q's interval.

    A sample that happens to hold few lapses puts q near one, where samples are nearly normal and
    need no correction. At the values that the interval must judge, they are far from normal.
    """
    j, box = problem.names.index(problem.spec.keep_probability), search_box(problem)
    height = top = problem.likelihood.value(point)
    while height > top - _NEAR_THE_END and point[j] - _STRIDE > max(0.5, problem.lower[j]):
        box[:2, j] = point[j] - _STRIDE
        summit = problem.likelihood.climb(point, box)
        if not np.isfinite(height := summit.loglikes[0]):
            break
        point = summit.points[0]
    return point


def _at(
    problem: Problem,
    point: Array,
    names: Sequence[str],
    samples: int,
    seed: int,
    report: Callable[..., None],
    jobs: int,
) -> dict[str, Calibration]:
    calls = [
        (problem, point, names, min(_BATCH, samples - first), (seed, first))
        for first in range(0, samples * bool(names), _BATCH)
    ]
    ratios = np.zeros((0, len(names)))
    for batch in Workers(jobs, _SECONDS_WORTH_WORKERS).each(_ratios, calls):
        ratios = np.vstack([ratios, batch])
        report(len(ratios))
    if len(ratios) < LEAST_SAMPLES:
        return {}
    errors = ratios.std(axis=0, ddof=1) / np.sqrt(len(ratios))
    return {
        name: Calibration(max(float(mean), 1.0), float(error), len(ratios))
        for name, mean, error in zip(names, ratios.mean(axis=0), errors, strict=True)
    }


def _ratios(
    problem: Problem, point: Array, names: Sequence[str], samples: int, seed: Sequence[int]
) -> Array:
    """The likelihood ratio at the true value of each name, in each sample that could be fitted."""
    try:
        drawn = problem.draw(point, np.random.default_rng(seed), samples)
    except (SolutionError, SingularLikelihoodError):
        return np.zeros((0, len(names)))
    box = search_box(problem, wide=True)
    # A tiny size is on a ridge, along which it moves by shares of itself. Steps in its level would
    # also overshoot to corners where discretion takes a hundred times as long to solve.
    scales = np.minimum(box[2], abs(point)) * (1.0 if problem.spec.floor else _LOGARITHMIC)
    box[2] = np.where(sizes_among(problem) & (point != 0), scales, box[2])
    boxes = np.array([box] * (1 + len(names)))
    for held, name in zip(boxes[1:], names, strict=True):
        j = problem.names.index(name)
        held[:2, j] = point[j]
    summits = refitted(problem, point, drawn, boxes)
    heights = np.array([[each.loglikes[0] for each in row] for row in summits])
    heights = heights[np.isfinite(heights).all(axis=1)]
    return 2 * (heights.max(axis=1, keepdims=True) - heights[:, 1:])


def refitted(problem: Problem, point: Array, samples: Array, boxes: Array) -> list[list[Summits]]:
    """For each sample drawn at `point`, the climb from there within each box."""
    likelihoods = problem.likelihoods_on(samples)
    information = None  # with a floor, each climb works out its own
    if problem.spec.floor is None:
        scores = np.nan_to_num([likelihood.scores(point)[1][0] for likelihood in likelihoods])
        information = scores.T @ scores / len(samples)
    return [
        [likelihood.climb(point, box, information=information) for box in boxes]
        for likelihood in likelihoods
    ]
