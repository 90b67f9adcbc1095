"""The equilibrium under a rule: the model has as many equations as variables."""

from __future__ import annotations

import numpy as np

from ramsey_est.errors import IndeterminacyError, ModelError, NoStableSolutionError
from ramsey_est.solver.economy import Economy
from ramsey_est.solver.expectations import System, stable_solution
from ramsey_est.solver.law import LawOfMotion
from ramsey_est.solver.matrix_equations import Array
from ramsey_est.solver.regimes.recursion import recursive_law
from ramsey_est.solver.stability import UNDISCOUNTED_LIMIT, check_forcing


def solve_under_rule(economy: Economy) -> LawOfMotion:
    """The one equilibrium with no root above 1 + 1e-6."""
    system, X, Z = rule_solution(economy)
    return recursive_law(economy, X, Z, system.carry)


def rule_solution(economy: Economy) -> tuple[System, Array, Array]:
    """The equations, and X and Z in their solution `w = X s + Z z`."""
    n_equations, n_variables = economy.current.shape
    if n_equations != n_variables:
        raise ModelError(
            "Under a rule the model needs one equation for each variable, but it is "
            f"{n_variables - n_equations} short. Give a rule for each instrument."
        )
    check_forcing(*economy.moving_forcing(), UNDISCOUNTED_LIMIT)
    lagged = economy.structure.lagged
    carry = np.eye(n_variables)[lagged]
    system = System(economy.lag[:, lagged], economy.current, economy.lead, economy.drive, carry)
    X, roots = stable_solution(system, UNDISCOUNTED_LIMIT)
    if X is not None:
        return system, X, system.forcing_response(system.effective(X), economy.A_zz)

    n_stable = int((roots < UNDISCOUNTED_LIMIT).sum())
    if n_stable > len(lagged):
        raise IndeterminacyError(
            f"Under this rule the equilibrium is indeterminate: the root {roots[n_stable - 1]:.6g} "
            "should lie above one. The rate must respond more than one for one to inflation, and "
            "should not fall when the gap rises."
        )
    fault = (
        f"the root {roots[n_stable]:.6g} should lie below one"
        if n_stable < len(lagged)
        else "the stable roots do not span the predetermined variables"
    )
    raise NoStableSolutionError(
        f"Under this rule every equilibrium explodes: {fault}. Try other coefficients: in a "
        "backward-looking economy the rate must respond more than one for one to inflation."
    )
