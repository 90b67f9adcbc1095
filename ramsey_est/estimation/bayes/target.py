"""The posterior density, in coordinates that have no bounds."""

from __future__ import annotations

import copy
from collections.abc import Mapping

import numpy as np
from scipy.special import expit, log_expit

from ramsey_est.estimation.bayes.priors import Prior
from ramsey_est.likelihood.compiled import Array
from ramsey_est.likelihood.protocol import Likelihood

_LARGEST_EXPONENT = 700.0
_NUDGE = 1e-5


class Coordinates:
    """The logit of a parameter with two bounds, the log of its distance from a single one."""

    def __init__(self, lower: Array, upper: Array) -> None:
        self._two = np.isfinite(lower) & np.isfinite(upper)
        self._one = np.isfinite(lower) ^ np.isfinite(upper)
        self._lower, self._upper = lower[self._two], upper[self._two]
        self._end = np.where(np.isfinite(lower), lower, upper)[self._one]
        self._side = np.where(np.isfinite(lower), 1.0, -1.0)[self._one]

    def to_parameters(self, positions: Array) -> Array:
        points = positions.copy()
        shares = expit(positions[..., self._two])
        points[..., self._two] = self._lower + (self._upper - self._lower) * shares
        distances = np.exp(np.minimum(positions[..., self._one], _LARGEST_EXPONENT))
        points[..., self._one] = self._end + self._side * distances
        return points

    def to_positions(self, points: Array) -> Array:
        positions, two = points.copy(), points[..., self._two]
        with np.errstate(divide="ignore"):
            positions[..., self._two] = np.log(two - self._lower) - np.log(self._upper - two)
            positions[..., self._one] = np.log(self._side * (points[..., self._one] - self._end))
        return positions

    def log_stretches(self, positions: Array) -> Array:
        """The log of how fast each parameter moves with its coordinate."""
        logs, logits = np.where(self._one, positions, 0.0), positions[..., self._two]
        logs[..., self._two] = np.log(self._upper - self._lower) + 2 * log_expit(logits) - logits
        return logs

    def log_jacobian(self, positions: Array) -> Array:
        return self.log_stretches(positions).sum(axis=-1)


class Target:
    """Prior times likelihood. Each method takes one row a point.

    With `prior_only` the likelihood is one wherever the model has a solution.
    """

    def __init__(
        self, likelihood: Likelihood, priors: Mapping[str, Prior], prior_only: bool = False
    ) -> None:
        self.likelihood, self.priors = likelihood, list(priors.values())
        self.prior_only = prior_only
        self._lower, self._upper = np.array([(p.lower, p.upper) for p in self.priors]).T
        self.coordinates = Coordinates(self._lower, self._upper)

    def log_prior(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            logs = sum(p.log_inside(x) for p, x in zip(self.priors, points.T, strict=True))
        return np.where(
            ((points > self._lower) & (points < self._upper)).all(axis=1), logs, -np.inf
        )

    def loglike(self, points: Array) -> Array:
        if self.prior_only:
            return np.where(self.likelihood.solvable(points), 0.0, -np.inf)
        values = self.likelihood.values(points)
        return np.where(np.isfinite(values), values, -np.inf)

    def without_data(self) -> Target:
        other = copy.copy(self)
        other.prior_only = True
        return other

    def log_density(self, positions: Array, power: float = 1.0) -> Array:
        """Of the positions, so with the Jacobian; the likelihood is raised to `power`."""
        points = self.coordinates.to_parameters(positions)
        density = self.log_prior(points) + self.coordinates.log_jacobian(positions)
        density[~np.isfinite(density)] = -np.inf
        if (inside := np.isfinite(density)).any():
            density[inside] += power * self.loglike(points[inside])
        return density

    def slope(self, positions: Array, power: float = 1.0) -> Array:
        """The gradient of `log_density`, and zero where that has none."""
        # The priors are independent, so one nudge of all coordinates gives each one's slope.
        nudged = positions + _NUDGE * np.array([-1, 1])[:, None, None]
        ends = self.coordinates.to_parameters(nudged)
        with np.errstate(all="ignore"):
            logs = np.stack([p.log_inside(ends[..., j]) for j, p in enumerate(self.priors)], -1)
            rises = np.diff(logs + self.coordinates.log_stretches(nudged), axis=0)[0]
            if not self.prior_only:
                scores = self.likelihood.scores(self.coordinates.to_parameters(positions))[1]
                rises += power * scores * (ends[1] - ends[0])
        return np.where(np.isfinite(rises).all(axis=1, keepdims=True), rises / (2 * _NUDGE), 0.0)

    def draw_prior(self, count: int, random: np.random.Generator) -> tuple[Array, Array]:
        """Of `count` draws from the prior, those that have a solution, and their likelihoods."""
        points = np.column_stack([prior.ppf(random.random(count)) for prior in self.priors])
        lower, upper = self._lower, self._upper
        points = points.clip(np.nextafter(lower, upper), np.nextafter(upper, lower))
        loglikes = self.loglike(points)
        return points[np.isfinite(loglikes)], loglikes[np.isfinite(loglikes)]
