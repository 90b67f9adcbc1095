"""Forecasts from the end of the sample, as quantiles."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ramsey_est.estimation.each_point import at_each
from ramsey_est.estimation.history import smoother_of
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.compiled import Array
from ramsey_est.solver.law import MAX_HORIZON, check_count

FORECAST_PROBABILITIES = (0.05, 0.16, 0.5, 0.84, 0.95)


def forecast(problem: Problem, points: Array, horizon: int = 12) -> pd.DataFrame:
    """Quantiles of the future observables, with columns (variable, probability).

    Each row of `points` gives a normal forecast, and the quantiles are those of their mixture.
    """
    check_count("horizon", horizon, MAX_HORIZON)
    moments = np.array(at_each(points, lambda point: _moments(problem, point, horizon)))
    means, deviations = moments[:, 0, ..., None], moments[:, 1, ..., None].clip(1e-300)
    wanted = np.array(FORECAST_PROBABILITIES)
    low, high = (means - 3 * deviations).min(axis=0), (means + 3 * deviations).max(axis=0)
    for _ in range(45):
        middle = (low + high) / 2
        short = ndtr((middle - means) / deviations).mean(axis=0) < wanted
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    columns = pd.MultiIndex.from_product(
        [problem.data.columns, wanted], names=["variable", "probability"]
    )
    return pd.DataFrame(low.reshape(horizon, -1), _following(problem.data.index, horizon), columns)


def _moments(problem: Problem, point: Array, horizon: int) -> Array:
    """The means and standard deviations, each indexed [period, observable]."""
    law = problem.law(point)
    filtered = smoother_of(problem, law).filter()
    mean, covariance = filtered.predicted_state[:, -1], filtered.predicted_state_cov[..., -1]
    news, moments = law.loading @ law.shock_covariance @ law.loading.T, []
    for _ in range(horizon):
        variances = np.diag(law.design @ covariance @ law.design.T + law.error_covariance)
        moments.append([law.intercept + law.design @ mean, np.sqrt(variances.clip(0))])
        mean = law.transition @ mean
        covariance = law.transition @ covariance @ law.transition.T + news
    return np.swapaxes(moments, 0, 1)


def _following(index: pd.Index, count: int) -> pd.Index:
    if isinstance(index, pd.PeriodIndex):
        return pd.period_range(index[-1] + 1, periods=count, name=index.name)
    if isinstance(index, pd.DatetimeIndex):
        step = index.freq or index.inferred_freq or index[-1] - index[-2]
        return pd.date_range(index[-1], periods=count + 1, freq=step, name=index.name)[1:]
    return pd.RangeIndex(index[-1] + 1, index[-1] + 1 + count, name=index.name)
