"""Likelihood-ratio bands for impulse responses.

A band is the range of a response over the parameter values, within their bounds, whose
log-likelihood is at most χ²(1)/2 below the maximum: the response's own profile interval. Unlike
the delta method it follows a curved or flat likelihood.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from statistics import NormalDist
from typing import Protocol

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from ramsey_est.errors import SolutionError
from ramsey_est.estimation.ml.profile import Profile
from ramsey_est.estimation.screening import search_box
from ramsey_est.estimation.summits import Search
from ramsey_est.likelihood import Problem, derivatives
from ramsey_est.likelihood.compiled import Array

SEARCHES = 90  # about; each seeks one end of one response at one horizon
_STEPS = 40
_KEPT = 20  # of a search's last points
_SLACK = 1e-3  # of log-likelihood, within which a search's point counts as on the boundary
_REACH = 12.0  # from the estimate, in logarithmic units, where a parameter has no bound
_NUDGE = 1e-6


class Maximum(Protocol):
    """What the bands need of an estimate."""

    @property
    def problem(self) -> Problem: ...
    @property
    def search(self) -> Search: ...
    @property
    def profiles(self) -> Mapping[str, Profile]: ...
    @property
    def level(self) -> float: ...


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
        region = _Region(fit, _Responses(problem, variables, horizon))
        for point in region.extremes(searches):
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


class _Region:
    """Searches in the climb's coordinates, `asinh(value / scale)`, over their standard errors."""

    def __init__(self, fit: Maximum, responses: _Responses) -> None:
        self.problem, self.responses = fit.problem, responses
        self.cut = fit.search.loglike - NormalDist().inv_cdf((1 + fit.level) / 2) ** 2 / 2
        top, (lower, upper, self.scale) = fit.search.point, search_box(self.problem)
        scores = derivatives.period_scores(self.problem, top) * np.hypot(top, self.scale)
        self.unit = 1 / np.nan_to_num(np.linalg.norm(scores, axis=0)).clip(0.5)
        middle, reach = self._coordinates(top), _REACH / self.unit
        self.box = np.clip(
            self._coordinates(np.array([lower, upper])), middle - reach, middle + reach
        )
        summits, heights = fit.search.distinct()
        self.points = np.vstack([summits[heights >= self.cut], *self._profile_ends(fit)])
        self.paths = responses.paths(self.points)

    def extremes(self, searches: int) -> Array:
        """The points at which some response is highest or lowest."""
        horizon, count = self.paths.shape[1:]
        each = max(round(searches / (2 * count)), 2)
        periods = np.unique(np.round((horizon - 1) * np.linspace(0, 1, each) ** 1.7)).astype(int)
        # A response that is zero on impact, or for ever, has no end to seek there.
        size = np.nan_to_num(abs(self.paths)).max(axis=0)
        for period in periods:
            for column in np.flatnonzero(size[period] > 1e-12 * size.max()).tolist():
                for side in (-1, 1):
                    self._push(period, column, side, size[:, column].max())
        flat = np.nan_to_num(self.paths.reshape(len(self.paths), -1) - self.paths[0].ravel())
        return self.points[np.unique([flat.argmin(axis=0), flat.argmax(axis=0)])]

    def _push(self, period: int, column: int, side: int, size: float) -> None:
        """Move one ordinate as far as the region allows, from the best point known for it."""
        nudges = _NUDGE * np.vstack([np.zeros(len(self.unit)), np.eye(len(self.unit))])
        visited = []

        def objective(at: Array) -> tuple[float, Array]:
            signs = np.where(at + _NUDGE > self.box[1], -1, 1)
            values = self.responses.ordinate(self._values(at + signs * nudges), period, column)
            values = -10 * side * values / size
            slope = np.nan_to_num(signs * (values[1:] - values[0]) / _NUDGE)
            return (values[0] if np.isfinite(values[0]) else 1e6), slope

        def room(at: Array) -> float:
            visited.append(point := self._values(at))
            return max(self.problem.likelihood.value(point) - self.cut, -1e6)

        def room_slope(at: Array) -> Array:
            point = self._values(at)
            score = self.problem.likelihood.scores(point)[1][0]
            return np.nan_to_num(score * np.hypot(point, self.scale) * self.unit)

        known = np.nan_to_num(side * self.paths[:, period, column], nan=-np.inf)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside")  # an old scipy's rounding
            minimize(
                objective,
                self._coordinates(self.points[known.argmax()]).clip(*self.box),
                method="SLSQP",
                jac=True,
                bounds=self.box.T,
                constraints={"type": "ineq", "fun": room, "jac": room_slope},
                options={"maxiter": _STEPS, "ftol": 1e-4},
            )
        inside = self._drawn_in(np.array(visited[-_KEPT:]), self.points[known.argmax()])
        self.points = np.vstack([self.points, inside])
        self.paths = np.concatenate([self.paths, self.responses.paths(inside)])

    def _drawn_in(self, visited: Array, start: Array) -> Array:
        """The visited points inside the region, and the last one pulled back until it is too."""
        shares = 1 - np.geomspace(1e-3, 1, 12)[:, None]
        origin, last = self._coordinates(np.array([start, visited[-1]]))
        candidates = np.vstack([visited, self._values(origin + shares * (last - origin)), start])
        return candidates[self.problem.likelihood.values(candidates) >= self.cut - _SLACK]

    def _profile_ends(self, fit: Maximum) -> list[Array]:
        """The best points along each profile's interval, which lead the search up flat ridges."""
        found = []
        for name, profile in fit.profiles.items():
            j, top = self.problem.names.index(name), fit.search.point
            inside = profile.values[profile.loglikes >= self.cut]
            for values in (inside[inside > top[j]], inside[inside < top[j]][::-1]):
                point, box = top, search_box(self.problem)
                for value in values:
                    box[:2, j] = value
                    summit = self.problem.likelihood.climb(point, box)
                    if summit.loglikes[0] >= self.cut - _SLACK:
                        found.append(point := summit.points[0])
        return found

    def _coordinates(self, values: Array) -> Array:
        return np.arcsinh(values / self.scale) / self.unit

    def _values(self, at: Array) -> Array:
        return (self.scale * np.sinh(at * self.unit)).clip(self.problem.lower, self.problem.upper)
