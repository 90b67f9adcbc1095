"""The regressions of `score` where there is a floor, from the piecewise filter's own errors."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ramsey_est.errors import SolutionError
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.compiled import Array
from ramsey_est.likelihood.protocol import Likelihood
from ramsey_est.optimality.score import Tangent, difference_steps

_WEDGE_STEP = 1e-5


class FloorTangent:
    """As `Tangent`. Derivatives hold each date's expected spell as it is."""

    def __init__(self, problem: Problem, point: Array) -> None:
        self.problem, self.point = problem, point
        self.piece = problem.likelihood.frozen_at(point)
        self.moments = self.piece.moments(point)
        self.residuals = self.moments.residuals.reshape(len(problem.data), -1)

    @cached_property
    def own_regressors(self) -> Array:
        steps = difference_steps(self.problem, self.point)
        return self._regressors(self.piece, self.point, np.diag(steps))

    @cached_property
    def sizes(self) -> NDArray[np.bool_]:
        return Tangent(self.problem, self.point).sizes

    def wedge_regressors(self) -> Array:
        wider, n = self.piece.with_wedges(), len(self.point)
        point = np.pad(self.point, (0, len(wider.free) - n))
        return self._regressors(wider, point, _WEDGE_STEP * np.eye(len(point))[n:])

    def towards(self, rival: Self) -> Array:
        own, other = self.moments, rival.moments
        ratio = own.variances / other.variances
        shift = (own.errors - other.errors) / np.sqrt(own.variances)
        raw = np.stack([ratio * shift, (1 - ratio) / math.sqrt(2)], axis=-1)
        return np.einsum("tpab,tpa->tpb", own.roots, raw)

    def _regressors(self, likelihood: Likelihood, point: Array, steps: Array) -> Array:
        """Central differences; one-sided where the model has no solution on the other side."""
        found = likelihood.errors(np.vstack([point, point + steps, point - steps]))
        slopes = []
        for values in (found.errors, found.variances):
            up, down = np.split(values[1:] - values[0], 2)
            change = np.where(np.isnan(up), -down, np.where(np.isnan(down), up, (up - down) / 2))
            if np.isnan(change).any():
                raise SolutionError("The model has no solution on either side of this fit.")
            slopes.append(change / steps.sum(axis=1)[:, None, None])
        return self.moments.regressors(*slopes)
