"""The compiled likelihood with a floor. It has a step wherever an expected spell changes length.

Derivatives are those of the smooth piece that holds the point, so they miss the steps. BFGS gets
near a maximum quickly, and a method that uses no derivatives must finish.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ramsey_est.kernels import plan
from ramsey_est.likelihood.compiled import Array, CompiledLikelihood, Summits

_RESTARTS, _WORTH_A_RESTART = 4, 0.05
_NUDGE = 1e-6


@dataclass(frozen=True)
class Moments:
    """A period's log-likelihood, to first order, in its errors e and `(e² − 1)/√2`.

    Arrays are indexed [period, observable], then by those two. At the floor the moments are their
    expectations given that. `roots` are the Cholesky factors of their covariance given the past,
    which the floor shrinks; `residuals` have been divided by those.
    """

    errors: Array
    variances: Array
    roots: Array
    residuals: Array

    def regressors(self, errors: Array, variances: Array) -> Array:
        """Changes in the errors and their variances, indexed [period, moment, change]."""
        moves = np.stack([-errors / self.variances**0.5, variances / self.variances / 2**0.5], -1)
        return np.einsum("tpab,ktpa->tpbk", self.roots, moves).reshape(
            len(self.errors), -1, len(moves)
        )


class SteppedLikelihood(CompiledLikelihood):
    resolution, has_steps = 0.3, True

    def frozen_at(self, point: Array) -> Self:
        """The smooth piece that holds `point`: each date keeps its expected spell."""
        other = self.with_data(self.data)
        halves = np.divmod(self.errors(point).sequences[0], plan.HALF)
        other._fields["calendar"][:, plan.FROZEN : plan.FROZEN + 2] = np.transpose(halves)
        return other

    def myopic(self) -> CompiledLikelihood:
        """The smooth likelihood in which the floor is never expected to last: a rough guide."""
        other = object.__new__(CompiledLikelihood)
        other.__setstate__(vars(self) | {"_fields": self._fields | {"horizon": 1}})
        return other

    def with_wedges(self) -> Self:
        """With further parameters, zero in the model, by which the rate may leave its policy."""
        other = self.with_data(self.data)
        wedges = [f"(wedge {j})" for j in range(len(self._kept) + self.n_shocks)]
        other.free = (*self.free, *wedges)
        other._describe_model(self._kept, wedges)
        return other

    def moments(self, point: Array) -> Moments:
        from scipy.special import erfcx, ndtr  # a fit with no floor starts without it

        found = self.errors(point)
        seen = found.variances[0] > 0
        seen[: self._fields["presample"]] = False
        errors, variances = (
            np.where(seen, found.errors[0], 0),
            np.where(seen, found.variances[0], 1),
        )
        e = errors / np.sqrt(variances)
        edge = np.full(e.shape, -30.0)  # where the floor lies, in units of e
        room = np.nan_to_num(self.data[:, self.rate] - self._calendar.floors).clip(0)
        edge[:, self.rate] = (e[:, self.rate] - room / np.sqrt(variances[:, self.rate])).clip(
            -30, 30
        )
        density, above = np.exp(-(edge**2) / 2) / math.sqrt(2 * math.pi), ndtr(-edge)
        mills = math.sqrt(2 / math.pi) / erfcx(-edge / math.sqrt(2))
        raw = np.stack([e, (e * e - 1) / math.sqrt(2)], axis=-1)
        below = -mills[..., None] * np.stack([np.ones(e.shape), edge / math.sqrt(2)], axis=-1)
        raw[self.censored, self.rate] = below[self.censored, self.rate]
        mixed = density * (1 + edge * (edge + mills))
        covariance = [
            [above + density * (edge + mills), mixed / math.sqrt(2)],
            [mixed / math.sqrt(2), above + edge * mixed / 2],
        ]
        roots = np.linalg.cholesky(
            np.moveaxis(np.array(covariance), (0, 1), (2, 3)) + 1e-6 * np.eye(2)
        )
        residuals = np.linalg.solve(roots, raw[..., None])[..., 0] * seen[..., None]
        return Moments(errors, variances, roots * seen[..., None, None], residuals)

    def information(self, point: Array, box: Array) -> Array:
        """The sum over periods of the information given the past, by one-sided differences."""
        steps = _NUDGE * np.hypot(point, box[2]) * np.where(point < box[1] - _NUDGE, 1, -1)
        found = self.frozen_at(point).errors(np.vstack([point, point + np.diag(steps)]))
        slopes = (
            np.nan_to_num(x[1:] - x[0]) / steps[:, None, None]
            for x in (found.errors, found.variances)
        )
        regressors = self.moments(point).regressors(*slopes).reshape(-1, len(point))
        return regressors.T @ regressors

    def climb(
        self,
        starts: ArrayLike,
        box: Array,
        max_steps: int = 1000,
        information: Array | None = None,
        goal: float = math.nan,
    ) -> Summits:
        """Unless it is given the `information`, a climb starts afresh from it while that pays."""
        if information is not None or not self.free:
            return super().climb(starts, box, max_steps, information, goal)
        points = self._rows(starts).clip(box[0], box[1])
        heights, ended = self.values(points), np.zeros(len(points), dtype=bool)
        for k in np.flatnonzero(np.isfinite(heights)):
            for _ in range(_RESTARTS):
                known = self.information(points[k], box)
                summit = super().climb(points[k], box, max_steps, known, goal)
                gain, ended[k] = summit.loglikes[0] - heights[k], summit.converged[0]
                if gain > 0:
                    points[k], heights[k] = summit.points[0], summit.loglikes[0]
                if not (gain > _WORTH_A_RESTART and ended[k]):
                    break
        return Summits(points, heights, ended)
