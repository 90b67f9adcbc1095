"""A loss with the policy shock left out: left in, it would count a mistake as a wish."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ramsey_est.analysis.solution import Solution
from ramsey_est.model.first_order import first_order_form
from ramsey_est.solver import LawOfMotion
from ramsey_est.solver.economy import economy_at
from ramsey_est.solver.law import FORCING
from ramsey_est.solver.matrix_equations import Array
from ramsey_est.solver.structure import Structure


def policy_shifts(law: LawOfMotion, policy_shocks: tuple[str, ...]) -> NDArray[np.bool_]:
    """Which states are forcing variables that only the policy shocks move."""
    others = [name not in policy_shocks for name in law.shock_names]
    moved = (law.loading[:, others] != 0).any(axis=1)
    for _ in law.state_names:
        moved |= (law.transition[:, moved] != 0).any(axis=1)
    return (np.array(law.state_kinds) == FORCING) & ~moved


def without_shifts(shifts: Mapping[str, Array], path: Array, solution: Solution) -> Array:
    """`path` with the `shifts` at zero, and with what is defined from them redefined.

    In `u = i - i(-1) - z_i` the rate stays as it was, and u becomes its plain change.
    """
    spec = solution.model.spec
    structure = Structure.of(first_order_form(spec))
    economy = economy_at(structure, spec.covariance, solution.parameters)
    zero = np.zeros(len(path))
    removed = np.array([shifts.get(name, zero) for name in structure.exogenous_names]).T
    held = {*spec.observables, *spec.instruments}
    free = np.array([name not in held for name in structure.chosen_names])
    inverse = np.linalg.pinv(economy.current[:, free])
    change = np.zeros((len(path) + 1, len(free)))
    for t, shift in enumerate(removed):
        change[t + 1, free] = inverse @ (economy.drive @ shift - economy.lag @ change[t])
    return path + change[1:] @ economy.from_y.T - removed @ economy.from_z.T
