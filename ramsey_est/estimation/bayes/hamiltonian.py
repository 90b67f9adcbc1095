"""A Hamiltonian proposal, for posteriors with too many dimensions for a mixture to cover."""

from __future__ import annotations

import numpy as np
from scipy.special import log_softmax

from ramsey_est.estimation.bayes.mixture import Mixture, Random
from ramsey_est.estimation.bayes.target import Target
from ramsey_est.likelihood.compiled import Array

_LEAPS = 7
# Each walker draws its own step, so none needs tuning. These are for one dimension.
_SHORTEST, _LONGEST = 0.3, 1.2


def glide(
    target: Target, shapes: Mixture, power: float, positions: Array, random: Random
) -> tuple[Array, Array]:
    """Where leapfrog steps lead, and the log of the factor in the chance of going there.

    A walker takes its metric from a component of `shapes`, drawn by its share of the density
    there. So the metric follows a curved posterior, and the shares at both ends enter the factor.
    """
    count, n = positions.shape
    shares = log_softmax(shapes.by_component(positions)[0], axis=1)
    chosen = (shares + random.gumbel(size=shares.shape)).argmax(axis=1)
    steps = random.uniform(_SHORTEST, _LONGEST, (count, 1, 1)) / n**0.25 * shapes.roots[chosen]
    first = momenta = random.standard_normal((count, n))
    moved = positions
    for leap in range(_LEAPS + 1):
        moved = moved + np.einsum("nij,nj->ni", steps, momenta) / (1 if 0 < leap < _LEAPS else 2)
        if leap < _LEAPS:
            momenta = momenta + np.einsum("nij,ni->nj", steps, target.slope(moved, power))
    is_lost = ~(abs(moved) < 1e6).all(axis=1)
    moved[is_lost] = positions[is_lost]
    there = log_softmax(shapes.by_component(moved)[0], axis=1)
    factors = (there - shares)[range(count), chosen] + (first**2 - momenta**2).sum(axis=1) / 2
    return moved, np.where(is_lost, -np.inf, factors)
