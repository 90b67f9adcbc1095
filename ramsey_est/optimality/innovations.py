"""A plain Kalman filter that keeps what the compiled one discards: surprises, variances, gains.

Arrays may carry a leading axis of laws and may be complex, so one pass differentiates the filter
in many directions by the complex step.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]  # real or complex


@dataclass(frozen=True, eq=False)
class System:
    """`y = level + design state + error` and `state₊ = transition state + noise`.

    `noise` and `error` are covariances. `mean` and `covariance` describe the first state. In a
    period whose entry in `kinds` is k > 0, `unusual[k − 1]` adds to the noise. `trends`, indexed by
    period first, add to the level.
    """

    transition: Array
    noise: Array
    design: Array
    error: Array
    level: Array
    mean: Array
    covariance: Array
    unusual: Array | None = None
    kinds: Array | None = None
    trends: Array | None = None

    def level_in(self, period: int) -> Array:
        return self.level if self.trends is None else self.level + self.trends[period]

    def added(self, period: int) -> Array | float:
        if self.unusual is None or self.kinds is None or not self.kinds[period]:
            return 0.0
        return self.unusual[..., self.kinds[period] - 1, :, :]


@dataclass(frozen=True, eq=False)
class Innovations:
    """Indexed by period first. A missing value has a surprise of zero and a variance of one."""

    surprises: Array
    variances: Array
    gains: Array  # from the surprise to this period's state

    @property
    def roots(self) -> Array:
        return np.linalg.cholesky(self.variances)

    @property
    def standardised(self) -> Array:
        return np.linalg.solve(self.roots, self.surprises[..., None])[..., 0]


def innovations(system: System, data: Array) -> Innovations:
    transition, mean, covariance = system.transition, system.mean[..., None], system.covariance
    steps = []
    for t, (row, seen) in enumerate(zip(np.nan_to_num(data), ~np.isnan(data), strict=True)):
        covariance = covariance + system.added(t)
        design, error, deviation = system.design, system.error, row - system.level_in(t)
        if not seen.all():
            design, deviation = design * seen[:, None], deviation * seen
            error = error * np.outer(seen, seen) + np.diag(~seen)
        surprise = deviation[..., None] - design @ mean
        shared = design @ covariance
        variance = shared @ design.mT + error
        gain = shared.mT @ np.linalg.inv(variance)
        steps.append((surprise[..., 0], variance, gain))
        mean = transition @ (mean + gain @ surprise)
        covariance = transition @ (covariance - gain @ shared) @ transition.mT
        covariance = (covariance + covariance.mT) / 2 + system.noise
    return Innovations(*map(np.array, zip(*steps, strict=True)))


def from_innovations(system: System, filtered: Innovations, standardised: Array) -> Array:
    """The sample whose standardised surprises are the given ones."""
    surprises = (filtered.roots @ standardised[..., None])[..., 0]
    mean, sample = system.mean, np.empty_like(surprises)
    for t, (surprise, gain) in enumerate(zip(surprises, filtered.gains, strict=True)):
        sample[t] = system.level_in(t) + system.design @ mean + surprise
        mean = system.transition @ (mean + gain @ surprise)
    return sample


def smoothed_states(system: System, data: Array) -> Array:
    """The mean of each period's state given the whole sample, by the disturbance smoother."""
    filtered = innovations(system, data)
    pulls = np.zeros((len(data) + 1, len(system.mean)))
    for t in reversed(range(len(data))):
        later = system.transition.T @ pulls[t + 1]
        news = np.linalg.solve(filtered.variances[t], filtered.surprises[t])
        pulls[t] = later + system.design.T @ (news - filtered.gains[t].T @ later)
    states = [system.mean + (system.covariance + system.added(0)) @ pulls[0]]
    for t, pull in enumerate(pulls[1:-1], start=1):
        states.append(system.transition @ states[-1] + (system.noise + system.added(t)) @ pull)
    return np.array(states)
