"""Bartlett's correction of the cut-off for a weight's profile interval, by the bootstrap.

In short samples the likelihood ratio at a true weight runs above its chi-square limit, so the
plain interval covers too rarely. Its mean over samples from the fitted model says by what factor.
A mean settles after far fewer samples than a 95th percentile would.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ramsey_est.errors import SingularLikelihoodError, SolutionError
from ramsey_est.estimation.screening import search_box
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.compiled import Array

SAMPLES, SAMPLES_WITH_A_FLOOR = 400, 80
LEAST_SAMPLES, MOST_SAMPLES = 20, 20_000
# The excess falls with the length of the sample. From here on it is lost in the samples' noise.
LONG_SAMPLE = 400


@dataclass(frozen=True)
class Calibration:
    """The chi-square cut-off is multiplied by `factor`, whose Monte Carlo error is `error`."""

    factor: float
    error: float
    samples: int


def default_samples(problem: Problem) -> int:
    samples = SAMPLES_WITH_A_FLOOR if problem.spec.floor else SAMPLES
    return samples if problem.nobs < LONG_SAMPLE else 0


def calibrate(
    problem: Problem,
    point: Array,
    names: Sequence[str],
    samples: int,
    seed: int,
    report: Callable[..., None] = lambda *_: None,
) -> dict[str, Calibration]:
    """A factor for each of `names`. It is never below one, so no interval is narrowed."""
    try:
        drawn = problem.draw(point, np.random.default_rng([seed, samples]), samples)
    except (SolutionError, SingularLikelihoodError):
        return {}
    boxes = np.array([search_box(problem)] * (1 + len(names)))
    for box, name in zip(boxes[1:], names, strict=True):
        j = problem.names.index(name)
        box[:2, j] = point[j]
    likelihoods = problem.likelihoods_on(drawn)
    information = None  # with a floor, each climb works out its own
    if problem.spec.floor is None:
        scores = np.nan_to_num([likelihood.scores(point)[1][0] for likelihood in likelihoods])
        information = scores.T @ scores / samples
    heights = np.empty((samples, len(boxes)))
    for k, likelihood in enumerate(likelihoods):
        summits = [likelihood.climb(point, box, information=information) for box in boxes]
        heights[k] = [summit.loglikes[0] for summit in summits]
        report(k + 1)
    heights = heights[np.isfinite(heights).all(axis=1)]
    if len(heights) < LEAST_SAMPLES:
        return {}
    ratios = 2 * (heights.max(axis=1, keepdims=True) - heights[:, 1:])
    errors = ratios.std(axis=0, ddof=1) / np.sqrt(len(ratios))
    return {
        name: Calibration(max(float(mean), 1.0), float(error), len(ratios))
        for name, mean, error in zip(names, ratios.mean(axis=0), errors, strict=True)
    }
