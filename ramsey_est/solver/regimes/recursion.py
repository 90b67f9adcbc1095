"""The law of motion of a solution `w = X s + Z z`, where s holds lags and then promises."""

from __future__ import annotations

import numpy as np

from ramsey_est.solver.economy import Economy
from ramsey_est.solver.law import FORCING, LAG, PROMISE, LawOfMotion
from ramsey_est.solver.matrix_equations import Array


def promise_names(economy: Economy) -> list[str]:
    names = economy.structure.chosen_names
    return [f"promise({names[at]})" for at in economy.structure.led]


def recursive_law(
    economy: Economy, X: Array, Z: Array, carry: Array, q: float | None = None
) -> LawOfMotion:
    """w is the chosen variables, then any multipliers; `carry w` is tomorrow's s.

    With `q`, s has promises, each kept with that probability. The state holds their average,
    and the promises made today are listed last among the variables, as "made promise(…)".
    """
    structure = economy.structure
    n_y, n_lags = len(structure.chosen), len(structure.lagged)
    promises = [] if q is None else promise_names(economy)
    n_s = n_lags + len(promises)
    states = dict.fromkeys(structure.lag_names, LAG) | dict.fromkeys(promises, PROMISE)
    states |= dict.fromkeys(structure.exogenous_names, FORCING)

    unknowns = np.hstack([X[:, :n_s], Z])
    transition = np.zeros((len(states), len(states)))
    transition[:n_s] = carry[:n_s] @ unknowns
    transition[n_s:, n_s:] = economy.A_zz
    made = transition[n_lags:n_s].copy()
    if q is not None:
        transition[n_lags:n_s] *= q
    variables = economy.from_y @ unknowns[:n_y]
    variables[:, n_s:] += economy.from_z
    multipliers = [f"multiplier({row + 1})" for row in structure.binding[: len(unknowns) - n_y]]
    return economy.law(
        states,
        transition,
        np.vstack([np.zeros((n_s, economy.C_z.shape[1])), economy.C_z]),
        np.diag([float(kind != PROMISE) for kind in states.values()]),
        np.vstack([variables, unknowns[n_y:], made]),
        [*multipliers, *(f"made {name}" for name in promises)],
    )
