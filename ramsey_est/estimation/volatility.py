"""The observables' standard deviations in the model, and whether the data could have them."""

from __future__ import annotations

import numpy as np

from ramsey_est.estimation.rate_rise import Positions, response_paths
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.compiled import Array
from ramsey_est.likelihood.observed import first_covariance

# Multiples of the data's standard deviation. docs/estimation.md gives the false alarms.
_LEAST, _LEAST_WITH_OUTLIERS, _MOST, _MOST_IF_PERSISTENT = 1 / 2, 1 / 3, 2.0, 10.0


def has_deviations(problem: Problem) -> bool:
    is_stationary = not (problem.likelihood.n_roots or problem.spec.trends)
    return is_stationary and problem.start not in ("conditional", "diffuse")


def data_deviation(problem: Problem, name: str) -> float:
    return float(problem.data[name].std(ddof=0))


def model_deviation(problem: Problem, name: str, lagged: Array, impact: Array) -> Array:
    """The stationary standard deviation, at each point of the likelihood's `responses`."""
    row, _, shared = _covariances(problem, name, lagged, impact)
    return np.sqrt(shared[:, row, 0])


def plausible_ratios(
    problem: Problem, name: str, lagged: Array, impact: Array
) -> tuple[float, float]:
    """The least and the most that the model's standard deviation may be over the data's.

    A persistent series shows only part of its variance in a sample: on average, all but the
    variance of the sample's mean. The upper limit allows for that.
    """
    row, kept, shared = _covariances(problem, name, lagged, impact)
    n = len(problem.data)
    by_lag = response_paths(lagged[..., : len(kept)], shared, kept, [row], n).ravel()
    of_the_mean = (2 * np.arange(n, 0, -1) @ by_lag - n * by_lag[0]) / n**2
    shown = np.sqrt(max(1 - of_the_mean / by_lag[0], 0.0))
    least = _LEAST_WITH_OUTLIERS if problem.spec.dated_sizes else _LEAST
    return least, float(_MOST / max(shown, _MOST / _MOST_IF_PERSISTENT))


def _covariances(
    problem: Problem, name: str, lagged: Array, impact: Array
) -> tuple[int, Positions, Array]:
    """The observable's row, the states that it needs, and each unknown's covariance with it."""
    likelihood = problem.likelihood
    row = likelihood.observed[problem.spec.observables.index(name)]
    kept = likelihood.states[: likelihood.n_kept]
    design, news = lagged[..., : len(kept)], impact[:, kept]
    covariance = first_covariance(design[:, kept], news @ news.mT, diffuse=False)
    shared = design @ (covariance @ design[:, row, :, None]) + impact @ impact[:, row, :, None]
    return row, kept, shared
