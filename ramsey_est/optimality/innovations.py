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
_REVIEW = 16  # periods between looks at whether the covariance has settled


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
    gaps = np.isnan(data)
    is_odd = gaps.sum(axis=1) + (0 if system.kinds is None else system.kinds) > 0
    steps, is_steady = [], False
    for t, (row, seen) in enumerate(zip(np.nan_to_num(data), ~gaps, strict=True)):
        design, error, deviation = system.design, system.error, row - system.level_in(t)
        if is_odd[t]:
            covariance, is_steady = covariance + system.added(t), False
            design, deviation = design * seen[:, None], deviation * seen
            error = error * np.outer(seen, seen) + np.diag(~seen)
        if not is_steady:
            shared = design @ covariance
            variance = shared @ design.mT + error
            gain = shared.mT @ np.linalg.inv(variance)
            following = transition @ (covariance - gain @ shared) @ transition.mT
            following = (following + following.mT) / 2 + system.noise
            is_steady = t % _REVIEW == 3 and not is_odd[t] and _is_same(following, covariance)
            covariance = following
        surprise = deviation[..., None] - design @ mean
        steps.append((surprise[..., 0], variance, gain))
        mean = transition @ (mean + gain @ surprise)
    return Innovations(*map(np.array, zip(*steps, strict=True)))


def _is_same(new: Array, old: Array) -> bool:
    """To rounding, whatever the states' units; a complex step is measured against itself."""
    sizes = np.sqrt(abs(np.einsum("...ii->...i", new.real)))
    # A state that is known has only rounding for covariances, which must not become the yardstick.
    sizes = np.maximum(sizes, 1e-8 * sizes.max(axis=-1, keepdims=True) + 1e-150)
    scale = sizes[..., None] * sizes[..., None, :]
    parts = np.array([[part(new - old), part(new)] for part in (np.real, np.imag)])
    largest = abs(parts / scale).max(axis=(-2, -1))
    return bool((largest[:, 0] <= 1e-13 * largest[:, 1]).all())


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
