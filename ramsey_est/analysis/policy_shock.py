"""Switches the policy shock off, as every comparison of policies does.

That shock is the part of policy that the model does not explain, and no aim of the bank's. Left in
the loss it can swamp it. Left in the paths alone, it makes whatever hinders the bank look good.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ramsey_est.solver.law import FORCING, LawOfMotion
from ramsey_est.solver.matrix_equations import Array


def policy_shifts(law: LawOfMotion, policy_shocks: tuple[str, ...]) -> NDArray[np.bool_]:
    """Which states are forcing variables that only the policy shocks move."""
    others = [name not in policy_shocks for name in law.shock_names]
    moved = (law.loading[:, others] != 0).any(axis=1)
    for _ in law.state_names:
        moved |= (law.transition[:, moved] != 0).any(axis=1)
    return (np.array(law.state_kinds) == FORCING) & ~moved


def silenced(law: LawOfMotion, policy_shocks: tuple[str, ...]) -> LawOfMotion:
    """The same law, in which the policy shocks have no variance."""
    others = np.array([name not in policy_shocks for name in law.shock_names])
    return replace(law, shock_covariance=law.shock_covariance * np.outer(others, others))


def states_without(law: LawOfMotion, policy_shocks: tuple[str, ...], states: Array) -> Array:
    """A path of the law's states, one row a period, less what the policy shocks did to it."""
    shifts, found = policy_shifts(law, policy_shocks), states.copy()
    effect = np.zeros(len(shifts))
    for t, state in enumerate(states):
        effect = np.where(shifts, state, law.transition @ effect)
        found[t] -= effect
    return found


def mean_period_loss(path: Array, weights: Array) -> float:
    """`path` has a row for each period, and a column for each variable that `weights` has."""
    return float(np.mean(np.sum(path @ weights * path, axis=1)))
