"""The five steps on plain matrices, and what their solution implies."""

from __future__ import annotations

from dataclasses import fields
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ramsey_est.analysis.moments import mean_loss
from ramsey_est.analysis.simulation import simulate
from ramsey_est.errors import ModelError
from ramsey_est.solver.law import LawOfMotion
from ramsey_est.solver.matrix_equations import (
    solve_lyapunov,
)
from ramsey_est.solver.ramsey.accuracy import warn_if_inaccurate
from ramsey_est.solver.ramsey.basis import VarForm, var_form
from ramsey_est.solver.ramsey.regulator_form import regulator_from_arrays
from ramsey_est.solver.ramsey.steps import RamseyPolicy, solve_regulator

if TYPE_CHECKING:
    import pandas as pd


def solve_ramsey(
    *,
    A_yy: ArrayLike | None = None,
    A_yz: ArrayLike | None = None,
    A_zz: ArrayLike | None = None,
    B_y: ArrayLike | None = None,
    Q_yy: ArrayLike | None = None,
    R: ArrayLike | None = None,
    beta: float,
    n_k: int = 0,
    Q_yz: ArrayLike | None = None,
    Q_zz: ArrayLike | None = None,
    N_y: ArrayLike | None = None,
    N_z: ArrayLike | None = None,
    C_k: ArrayLike | None = None,
    C_z: ArrayLike | None = None,
) -> RamseySolution:
    """Solve the problem that `Regulator` states, from plain arrays.

    A matrix left out is zero. `C_k` and `C_z` load the same shocks, of variance one; if both are
    left out, each forcing variable has a shock of its own.
    """
    economy = {"A_yy": A_yy, "A_yz": A_yz, "A_zz": A_zz, "B_y": B_y, "C_k": C_k, "C_z": C_z}
    loss = {"Q_yy": Q_yy, "Q_yz": Q_yz, "Q_zz": Q_zz, "R": R, "N_y": N_y, "N_z": N_z}
    with np.errstate(all="ignore"):
        solution = solve_regulator(regulator_from_arrays(economy | loss, beta, n_k))
        warn_if_inaccurate(solution)
    return RamseySolution.of(solution)


class RamseySolution(RamseyPolicy):
    """`u = F_y y + F_z z` and `μ = P_y y + P_z z`, with the paths and the loss that follow."""

    @classmethod
    def of(cls, policy: RamseyPolicy) -> RamseySolution:
        return cls(*(getattr(policy, each.name) for each in fields(policy)))

    @property
    def _outcomes(self) -> LawOfMotion:
        return self.law.showing(self.law.state_names + self.problem.u_names)

    def irf(self, horizon: int = 20) -> pd.DataFrame:
        """Responses of y, z and u from impact, with columns (shock, variable)."""
        return self._outcomes.irf(horizon)

    def multipliers(self, horizon: int = 20) -> pd.DataFrame:
        """Responses of `μ = P_y y + P_z z`."""
        return self.law.showing([f"mu({y})" for y in self.problem.y_names]).irf(horizon)

    def simulate(self, periods: int = 200, seed: int | None = None) -> pd.DataFrame:
        """A sample of y, z and u from the stationary distribution."""
        return simulate(self._outcomes, periods, seed)

    @property
    def loss(self) -> float:
        """The mean of the period loss, without the factor ½."""
        return mean_loss(self._outcomes, self.problem.weights)

    def value(self, k: ArrayLike = (), z: ArrayLike = ()) -> float:
        """½ Σ βᵗ of the period loss from (k₀, z₀), when no more shocks come."""
        n_k, n_z = self.problem.n_k, len(self.problem.z_names)
        k, z = np.ravel(k), np.ravel(z)
        if (len(k), len(z)) != (n_k, n_z):
            raise ModelError(f"Give {n_k} starting values in k and {n_z} in z.")
        start = np.concatenate([k, self.anchor @ np.concatenate([k, z]), z])
        law = self._outcomes
        period = law.design.T @ self.problem.weights @ law.design
        total = solve_lyapunov(np.sqrt(self.problem.beta) * law.transition.T, period)
        return float(start @ total @ start / 2)

    def var(self) -> VarForm:
        """Step 5: the VAR in (y, u), with the forcing variables that u cannot replace."""
        return var_form(self.law, self.problem.y_names + self.problem.u_names)
