"""The shocks that a forecast reveals, whatever policy it assumes.

Every path that policy can reach from a forecast differs from it by responses to announced pushes
on policy (McKay and Wolf). So what pushes cannot explain is due to the economy's own shocks.
Optimal policy, given those, is the same from any forecast that they lie behind.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ramsey_est.solver.matrix_equations import Array, lower_factor
from ramsey_est.solver.routes import Equilibrium

# Periods of policy after the forecast. They make its last period a mere expectation.
_BEYOND = 12
_NO_EFFECT = 1e-9  # relative to the largest


@dataclass(frozen=True, eq=False)
class Revealed:
    """`start` moves the first state, in the directions of its doubt. `misfit` is what is left over.

    `values` has every variable along the forecast, if it was asked for.
    """

    start: Array
    innovations: Array
    misfit: float
    values: Array


def revealed_by(
    solution: Equilibrium, rows: list[int], path: Array, start: Array, doubt: Array, whole: bool
) -> Revealed:
    """`path` has the deviations of the variables in `rows`. The first state is `start + doubt u`.

    Where the path leaves a choice, as with hidden variables, it is taken to hold no news of
    later shocks if it can, and otherwise the shocks and u are the smallest.
    """
    solver, periods = solution.floor_solver, len(path)
    law, shown = solver.law, list(range(len(solver.law.design))) if whole else rows
    by_state, by_shock, by_push = solver.responses_to_news(shown, periods, periods + _BEYOND)
    own = [name not in solution.model.policy_shocks for name in law.shock_names]
    sizes = lower_factor(law.shock_covariance * np.outer(own, own))
    by_shock = np.einsum("tvsh,sk->tvhk", by_shock[..., :periods], sizes)
    causes = np.dstack([by_state @ doubt, by_shock.reshape(periods, len(shown), -1)])
    pushes = by_push.reshape(periods, len(shown), -1)

    def seen(responses: Array) -> Array:
        return responses[:, [shown.index(row) for row in rows]].reshape(path.size, -1)

    wanted = path.reshape(-1) - seen(by_state) @ start
    lengths = np.linalg.norm(seen(pushes), axis=0)
    lengths = lengths.clip(1e-3 * lengths.max() + 1e-300)
    basis, strengths, mixes = np.linalg.svd(seen(pushes) / lengths, path.size > len(lengths))
    rank = int((strengths > _NO_EFFECT * strengths[0]).sum())
    reach, beyond = basis[:, :rank].T, basis[:, rank:].T
    found = _smallest(beyond @ seen(causes), beyond @ wanted, doubt.shape[1] + len(sizes))
    rest = wanted - seen(causes) @ found
    pushed = mixes[:rank].T @ (reach @ rest / strengths[:rank]) / lengths
    moved, news = np.split(found, [doubt.shape[1]])
    return Revealed(
        moved,
        news.reshape(periods, -1) @ sizes.T,
        float(abs(rest - seen(pushes) @ pushed).max()),
        by_state @ start + causes @ found + pushes @ pushed,
    )


def _smallest(effects: Array, wanted: Array, at_once: int) -> Array:
    """The causes of `wanted`: only the first `at_once` of them, if that is no coincidence."""
    first, _, rank, _ = np.linalg.lstsq(effects[:, :at_once], wanted, rcond=_NO_EFFECT)
    miss = np.linalg.norm(effects[:, :at_once] @ first - wanted)
    if rank < len(wanted) and miss <= _NO_EFFECT * np.linalg.norm(wanted):
        return np.pad(first, (0, effects.shape[1] - at_once))
    return np.linalg.lstsq(effects, wanted, rcond=_NO_EFFECT)[0]
