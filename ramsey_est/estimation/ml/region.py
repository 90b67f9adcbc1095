"""The parameter values that a likelihood-ratio test does not reject, and a function's range there.

That range is the function's own profile interval. Unlike the delta method it follows a curved or
flat likelihood. Each end is reached at a point inside the region, so it can only be too narrow.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from typing import Protocol

import numpy as np

from ramsey_est.estimation.ml.profile import Profile
from ramsey_est.estimation.search import space_of
from ramsey_est.likelihood import Problem, derivatives
from ramsey_est.likelihood.compiled import Array
from ramsey_est.search.local import Optimiser
from ramsey_est.search.maxima import Search

_STEPS = 40
_KEPT = 20  # of a search's last points
_SLACK = 1e-3  # of log-likelihood, within which a search's point counts as on the boundary
_NUDGE = 1e-6

Function = Callable[[Array], Array]
"""One value for each row of points; NaN where there is none."""


class Maximum(Protocol):
    """What a region needs of an estimate."""

    @property
    def problem(self) -> Problem: ...
    @property
    def search(self) -> Search: ...
    @property
    def profiles(self) -> Mapping[str, Profile]: ...
    @property
    def level(self) -> float: ...


class Region:
    """`points` are known to lie within `drop` of the maximum, which is the first of them.

    Searches move in the climb's coordinates, `asinh(value / scale)`, over their standard errors.
    """

    def __init__(self, fit: Maximum, drop: float) -> None:
        self.problem, self.cut, top = fit.problem, fit.search.loglike - drop, fit.search.point
        space = space_of(self.problem, wide=True)
        self.limits, self.scale = (
            space.box,
            np.where(top != 0, space.logarithmic().scale, space.scale),
        )
        scores = derivatives.period_scores(self.problem, top) * np.hypot(top, self.scale)
        self.unit = 1 / np.nan_to_num(np.linalg.norm(scores, axis=0)).clip(0.5)
        reach = 30 / self.unit  # where a parameter has no bound
        self.box = self._coordinates(self.limits[:2]).clip(-reach, reach)
        summits, heights = fit.search.distinct()
        along = (point for each in fit.profiles.values() for point in self._along(each, top))
        self.points = np.vstack([summits[heights >= self.cut], *along])

    def range_of(self, function: Function) -> tuple[float, float]:
        """Each end is sought from the maximum, and from the best point known for it."""
        values = function(self.points)
        size = float(np.nanmedian(abs(values))) or 1.0
        for side in (-1, 1):
            for start in {0, int(np.nan_to_num(side * values, nan=-np.inf).argmax())}:
                found = self.pushed(function, side / size, self.points[start])
                self.points = np.vstack([self.points, found])
                values = np.append(values, function(found))
        return float(np.nanmin(values)), float(np.nanmax(values))

    def pushed(self, function: Function, factor: float, start: Array) -> Array:
        """Points inside the region, on the way to the largest `factor` times the function."""
        from scipy.optimize import minimize

        nudges = _NUDGE * np.vstack([np.zeros(len(self.unit)), np.eye(len(self.unit))])
        visited = [start]

        def objective(at: Array) -> float:
            value = -10 * factor * function(self._values(at)[None])[0]
            return value if np.isfinite(value) else 1e6

        def slope(at: Array) -> Array:
            signs = np.where(at + _NUDGE > self.box[1], -1, 1)
            values = -10 * factor * function(self._values(at + signs * nudges))
            return np.nan_to_num(signs * (values[1:] - values[0]) / _NUDGE, posinf=0, neginf=0)

        def room(at: Array) -> float:
            visited.append(point := self._values(at))
            return max(self.problem.likelihood.value(point) - self.cut, -1e6)

        def room_slope(at: Array) -> Array:
            point = self._values(at)
            score = self.problem.likelihood.scores(point)[1][0]
            return np.nan_to_num(score * np.hypot(point, self.scale) * self.unit)

        with warnings.catch_warnings(), np.errstate(invalid="ignore"):
            warnings.filterwarnings("ignore", "Values in x were outside")  # an old scipy's rounding
            minimize(
                objective,
                self._coordinates(start).clip(*self.box),
                method="SLSQP",
                jac=slope,
                bounds=self.box.T,
                constraints={"type": "ineq", "fun": room, "jac": room_slope},
                options={"maxiter": _STEPS, "ftol": 1e-3},
            )
        return self._drawn_in(np.array(visited[-_KEPT:]), start)

    def _drawn_in(self, visited: Array, start: Array) -> Array:
        """The visited points inside the region, and the last one pulled back until it is too."""
        shares = 1 - np.geomspace(1e-3, 1, 12)[:, None]
        origin, last = self._coordinates(np.array([start, visited[-1]]))
        candidates = np.vstack([visited, self._values(origin + shares * (last - origin))])
        inside = self.problem.likelihood.values(candidates) >= self.cut - _SLACK
        return np.vstack([start, candidates[inside]])

    def _along(self, profile: Profile, top: Array) -> list[Array]:
        """The best points along a profile's interval, which lead the search up flat ridges."""
        if profile.points is not None:
            return list(profile.points[profile.loglikes >= self.cut])
        j, inside, found = (
            self.problem.names.index(profile.name),
            profile.values[profile.loglikes >= self.cut],
            [],
        )
        for values in (inside[inside > top[j]], inside[inside < top[j]][::-1]):
            point, space = top, space_of(self.problem, wide=True)
            for value in values:
                fit = Optimiser(self.problem.likelihood)(point, space.holding(j, value))
                if fit.value >= self.cut - _SLACK:
                    found.append(point := fit.point)
        return found

    def _coordinates(self, values: Array) -> Array:
        return np.arcsinh(values / self.scale) / self.unit

    def _values(self, at: Array) -> Array:
        return (self.scale * np.sinh(at * self.unit)).clip(*self.limits[:2])
