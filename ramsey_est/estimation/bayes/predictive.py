"""Posterior predictive checks: do samples from the estimated model look like the data?"""

from __future__ import annotations

from itertools import combinations

import numpy as np
import pandas as pd

from ramsey_est.estimation.bayes.bands import BANDS, band_shares
from ramsey_est.estimation.each_point import at_each
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.compiled import Array

SAMPLES_A_DRAW = 6  # solving a draw costs far more than simulating from it


def predictive_checks(
    problem: Problem, points: Array, level: float, random: np.random.Generator
) -> pd.DataFrame:
    samples = at_each(points, lambda point: problem.draw(point, random, SAMPLES_A_DRAW))
    statistics = _statistics(problem, np.concatenate([problem.data.to_numpy()[None], *samples]))
    table = pd.DataFrame(statistics).dropna(axis=1)
    observed, simulated = table.iloc[0].to_numpy(), table.iloc[1:].to_numpy()
    bands = np.quantile(simulated, band_shares(level), axis=0)
    beyond = np.minimum((simulated >= observed).sum(axis=0), (simulated <= observed).sum(axis=0))
    columns = {
        "observed": observed,
        **dict(zip(BANDS, bands, strict=True)),
        "pvalue": np.minimum(2 * (beyond + 1) / (len(simulated) + 1), 1),
        "outside": (observed < bands[0]) | (observed > bands[-1]),
    }
    return pd.DataFrame(columns, table.columns.rename("statistic"))


def _statistics(problem: Problem, samples: Array) -> dict[str, Array]:
    """One value a sample. Gaps are passed over; a statistic that they leave undefined is NaN."""
    names = list(problem.data.columns)
    series = dict(zip(names, np.moveaxis(samples, -1, 0), strict=True))
    found = {}
    for (name, values), explained in zip(series.items(), problem.explained, strict=True):
        if explained:
            found[f"mean of {name}"] = np.nanmean(values, axis=1)
        found[f"standard deviation of {name}"] = np.nanstd(values, axis=1)
        found[f"autocorrelation of {name}"] = _correlation(values[:, 1:], values[:, :-1])
    for first, second in combinations(names, 2):
        found[f"correlation of {first} and {second}"] = _correlation(series[first], series[second])
    return found


def _correlation(first: Array, second: Array) -> Array:
    both = ~np.isnan(first[0] + second[0])
    if both.sum() < 3:
        return np.full(len(first), np.nan)
    first, second = (x[:, both] - x[:, both].mean(axis=1, keepdims=True) for x in (first, second))
    with np.errstate(invalid="ignore"):
        return (first * second).sum(axis=1) / np.sqrt((first**2).sum(1) * (second**2).sum(1))
