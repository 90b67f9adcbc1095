"""Likelihood-ratio bands for impulse responses: the range of each over a `Region`."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from statistics import NormalDist

import numpy as np
import pandas as pd

from ramsey_est.errors import SolutionError
from ramsey_est.estimation.ml.region import Maximum, Region
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.compiled import Array

SEARCHES = 90  # about; each seeks one end of one response at one horizon


def response_bands(
    fit: Maximum, horizon: int, variables: Sequence[str], searches: int = SEARCHES
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The lower and upper ends, with columns (shock, variable).

    Each end is reached at a point inside the region, so a band can err only by being too narrow.
    """
    problem = fit.problem
    centre = problem.solve(fit.search.point).law.showing(variables).irf(horizon)
    paths = [centre.to_numpy()]
    if problem.names:
        region = Region(fit, NormalDist().inv_cdf((1 + fit.level) / 2) ** 2 / 2)
        for point in _extremes(region, _Responses(problem, variables, horizon), searches):
            try:
                law = problem.solve(point).law
            except SolutionError:
                continue
            paths.append(law.showing(variables).responses(horizon).reshape(horizon, -1))
    lower, upper = np.min(paths, axis=0), np.max(paths, axis=0)
    return (
        pd.DataFrame(lower, centre.index, centre.columns),
        pd.DataFrame(upper, centre.index, centre.columns),
    )


class _Responses:
    """Compiled responses steer the search. The plain solver gives the ends themselves."""

    def __init__(self, problem: Problem, variables: Sequence[str], horizon: int) -> None:
        self.likelihood, self.horizon = problem.likelihood, horizon
        self._shown = [self.likelihood.unknowns.index(name) for name in variables]

    def paths(self, points: Array) -> Array:
        """Indexed [point, period, variable and shock]; NaN where there is no solution."""
        lagged, impact = self.likelihood.responses(points)
        paths = [impact]
        for _ in range(1, self.horizon):
            paths.append(lagged @ paths[-1][:, self.likelihood.states])
        return np.stack(paths, axis=1)[:, :, self._shown].reshape(len(points), self.horizon, -1)

    def ordinate(self, points: Array, period: int, column: int) -> Array:
        """`paths(points)[:, period, column]`, at a fraction of the cost."""
        (lagged, impact), states = self.likelihood.responses(points), self.likelihood.states
        row, shock = self._shown[column // impact.shape[2]], column % impact.shape[2]
        if period == 0:
            return impact[:, row, shock]
        power = np.linalg.matrix_power(lagged[:, states], period - 1)
        return (lagged[:, [row]] @ power @ impact[:, states, shock, None]).ravel()


def _extremes(region: Region, responses: _Responses, searches: int) -> Array:
    """The points at which some response is highest or lowest."""
    points, paths = region.points, responses.paths(region.points)
    horizon, count = paths.shape[1:]
    each = max(round(searches / (2 * count)), 2)
    periods = np.unique(np.round((horizon - 1) * np.linspace(0, 1, each) ** 1.7)).astype(int)
    # A response that is zero on impact, or for ever, has no end to seek there.
    size = np.nan_to_num(abs(paths)).max(axis=0)
    for period in periods:
        for column in np.flatnonzero(size[period] > 1e-12 * size.max()).tolist():
            ordinate = partial(responses.ordinate, period=period, column=column)
            for side in (-1, 1):
                best = np.nan_to_num(side * paths[:, period, column], nan=-np.inf).argmax()
                found = region.pushed(ordinate, side / size[:, column].max(), points[best])
                points = np.vstack([points, found])
                paths = np.concatenate([paths, responses.paths(found)])
    flat = np.nan_to_num(paths.reshape(len(paths), -1) - paths[0].ravel())
    return points[np.unique([flat.argmin(axis=0), flat.argmax(axis=0)])]
