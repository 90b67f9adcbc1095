"""How far each posterior follows its own prior, measured from the draws.

Slide a parameter's prior along its unbounded coordinate u, a log or a logit. The posterior mean of
u then moves by `−cov(u, ∂ log prior / ∂u)` for each unit of the slide. That is 0 if the data decide
and 1 if the prior does. For a normal prior it is the posterior's variance over the prior's.
"""

from __future__ import annotations

import numpy as np

from ramsey_est.estimation.bayes.target import Target
from ramsey_est.likelihood.compiled import Array

FOLLOWS = 0.3  # from here on it is said beside the number
UNMOVED = "the data did not move it"
_NUDGE = 1e-4
_MOST_DRAWS = 20_000


def prior_sensitivity(target: Target, points: Array) -> Array:
    """One share for each parameter."""
    coordinates = target.coordinates
    positions = coordinates.to_positions(points[:: -(-len(points) // _MOST_DRAWS) | 1])

    def log_prior(at: Array) -> Array:
        return target.log_prior(coordinates.to_parameters(at)) + coordinates.log_jacobian(at)

    shares = []
    for step, own in zip(_NUDGE * np.eye(positions.shape[1]), positions.T, strict=True):
        with np.errstate(invalid="ignore"):
            slope = (log_prior(positions + step) - log_prior(positions - step)) / (2 * _NUDGE)
        known = np.isfinite(slope)
        shares.append(-np.cov(own[known], slope[known])[0, 1] if known.sum() > 1 else np.nan)
    return np.array(shares)
