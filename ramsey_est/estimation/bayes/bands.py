"""Credible bands for what the model implies: each draw is solved, and quantiles taken pointwise."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ramsey_est.estimation.each_point import at_each
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.compiled import Array

BANDS = ["lower", "median", "upper"]


def band_shares(level: float) -> list[float]:
    return [(1 - level) / 2, 0.5, (1 + level) / 2]


def irf_bands(problem: Problem, points: Array, horizon: int, level: float) -> pd.DataFrame:
    laws = at_each(points, lambda point: problem.solve(point).law)
    bands = np.quantile([law.responses(horizon) for law in laws], band_shares(level), axis=0)
    columns = pd.MultiIndex.from_product(
        [laws[0].shock_names, laws[0].variable_names, BANDS], names=["shock", "variable", "band"]
    )
    index = pd.RangeIndex(horizon, name="period")
    table = pd.DataFrame(np.moveaxis(bands, 0, -1).reshape(horizon, -1), index, columns)
    return table.sort_index(axis=1)  # pandas slices a sorted index without complaint


def rule_bands(
    problem: Problem, points: Array, lags: int | None, instrument: str | None, level: float
) -> pd.DataFrame:
    rules = at_each(points, lambda point: problem.solve(point).implementable_rule(lags, instrument))
    terms = [f"{name}(-{lag})" if lag else name for name, lag in rules[0].coefficients.index]
    values = [[*rule.coefficients, rule.long_run_inflation, rule.inertia_root] for rule in rules]
    # The long-run response can be infinite, which interpolation would turn into NaN.
    bands = np.quantile(values, band_shares(level), axis=0, method="nearest")
    index = pd.Index([*terms, "long_run_inflation", "inertia_root"], name="term")
    table = pd.DataFrame(bands.T, index, BANDS)
    table.attrs = {"instrument": rules[0].instrument, "exact": all(rule.exact for rule in rules)}
    return table
