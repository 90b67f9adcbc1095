"""One-step forecast errors, and the moment conditions that they give where there is a floor."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ramsey_est.solver.matrix_equations import Array


@dataclass(frozen=True)
class Errors:
    """Indexed [point, period], then by observable. All is NaN at an inadmissible point.

    Each error is given the past and the period's earlier observables; a rate with a floor comes
    last. At the floor it is the floor less the expected shadow rate. A missing value has an error
    and a variance of zero. `misses` is zero where the sequence of periods at the floor settled,
    and otherwise how far off it is, in standard deviations of the rate's news.
    """

    errors: Array
    variances: Array
    sequences: NDArray[np.int64]
    misses: Array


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

    @classmethod
    def of(cls, found: Errors, rate: int, room: Array, presample: int) -> Moments:
        """At the first point of `found`. `room` is the observed rate less its floor."""
        from scipy.special import erfcx, ndtr  # a fit with no floor starts without it

        seen = found.variances[0] > 0
        seen[:presample] = False
        errors, variances = (
            np.where(seen, found.errors[0], 0),
            np.where(seen, found.variances[0], 1),
        )
        e = errors / np.sqrt(variances)
        edge = np.full(e.shape, -30.0)  # where the floor lies, in units of e
        censored, room = room <= 0, np.nan_to_num(room).clip(0)
        edge[:, rate] = (e[:, rate] - room / np.sqrt(variances[:, rate])).clip(-30, 30)
        density, above = np.exp(-(edge**2) / 2) / math.sqrt(2 * math.pi), ndtr(-edge)
        mills = math.sqrt(2 / math.pi) / erfcx(-edge / math.sqrt(2))
        raw = np.stack([e, (e * e - 1) / math.sqrt(2)], axis=-1)
        below = -mills[..., None] * np.stack([np.ones(e.shape), edge / math.sqrt(2)], axis=-1)
        raw[censored, rate] = below[censored, rate]
        mixed = density * (1 + edge * (edge + mills))
        covariance = [
            [above + density * (edge + mills), mixed / math.sqrt(2)],
            [mixed / math.sqrt(2), above + edge * mixed / 2],
        ]
        roots = np.linalg.cholesky(
            np.moveaxis(np.array(covariance), (0, 1), (2, 3)) + 1e-6 * np.eye(2)
        )
        residuals = np.linalg.solve(roots, raw[..., None])[..., 0] * seen[..., None]
        return cls(errors, variances, roots * seen[..., None, None], residuals)

    def regressors(self, errors: Array, variances: Array) -> Array:
        """Changes in the errors and their variances, indexed [period, moment, change]."""
        moves = np.stack([-errors / self.variances**0.5, variances / self.variances / 2**0.5], -1)
        return np.einsum("tpab,ktpa->tpbk", self.roots, moves).reshape(
            len(self.errors), -1, len(moves)
        )
