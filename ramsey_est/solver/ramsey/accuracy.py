"""How many digits the five steps kept, measured against the first-order conditions.

The steps treat jump variables as states. When a lead has a small coefficient or the weights are
far apart, P_y then holds numbers of very different sizes, and every residual can be small while
the paths are wrong. With μ_x as the state the same problem is well scaled.
"""

from __future__ import annotations

import warnings

import numpy as np

from ramsey_est.errors import RamseyWarning, SolutionError
from ramsey_est.solver.expectations import System, stable_solution
from ramsey_est.solver.matrix_equations import (
    Array,
    condition_number,
    largest,
    one_if_zero,
    solve_lyapunov,
)
from ramsey_est.solver.ramsey.regulator_form import Regulator
from ramsey_est.solver.ramsey.steps import RamseyPolicy

_PERIODS = 40


def warn_if_inaccurate(solution: RamseyPolicy) -> None:
    error, _ = path_errors(solution)
    if not error < 1e-7:
        size = "an unknown amount" if np.isnan(error) else f"{error:.1g} of their size"
        warnings.warn(
            f"The regulator form is ill-conditioned here, and its paths are off by {size}. "
            "A model file solved with no route given avoids this form where it must.",
            RamseyWarning,
            stacklevel=3,
        )


def path_errors(solution: RamseyPolicy) -> tuple[float, float]:
    """Relative errors in the paths of (y, z, u) and in their discounted variances.

    Both are zero if the problem is well scaled, and NaN if the conditions give no answer.
    """
    problem, law = solution.problem, solution.law
    n_k, n_y = problem.n_k, len(problem.y_names)
    if (
        largest(problem.A_yy) < 10
        and largest(solution.F_y) < 100
        and largest(problem.Q_yy) < 1e3 * np.diag(problem.R).min(initial=np.inf)
        and condition_number(solution.P_y[n_k:, n_k:]) < 300
    ):
        return 0.0, 0.0
    if (twin := _in_multipliers(problem)) is None:
        return np.nan, np.nan
    starts = np.delete(np.eye(len(law.state_names)), slice(n_k, n_y), axis=1)
    design = law.design[: len(law.design) - n_y]
    ours = _paths(law.transition, design, law.fresh_start.matrix @ starts, problem.beta)
    theirs = _paths(*twin, starts, problem.beta)
    errors = []
    for found, wanted in zip(ours, theirs, strict=True):
        sizes = np.abs(wanted).max(axis=1, initial=0, keepdims=True)
        error = largest((found - wanted) / one_if_zero(sizes.clip(1e-12 * largest(sizes))))
        errors.append(error if np.isfinite(error) else np.inf)
    return errors[0], errors[1]


def _paths(transition: Array, design: Array, starts: Array, beta: float) -> tuple[Array, Array]:
    states = [starts]
    for _ in range(_PERIODS):
        states.append(transition @ states[-1])
    moments = solve_lyapunov(np.sqrt(beta) * transition, starts @ starts.T)
    return design @ np.hstack(states), np.diag(design @ moments @ design.T)[:, None]


def _in_multipliers(problem: Regulator) -> tuple[Array, Array] | None:
    """The transition of (k, μ_x, z), and (y, z, u) in terms of that state."""
    n_k, n_y, n_u = problem.n_k, len(problem.y_names), len(problem.u_names)
    n_z, beta = len(problem.z_names), problem.beta
    # The unknowns are (y, u, μ, k₊, μ_x₊); the last two make up tomorrow's state.
    y, u, mu, carry = np.split(np.eye(3 * n_y + n_u), np.cumsum([n_y, n_u, n_y]))
    k_part = np.diag(np.arange(n_y) < n_k).astype(float)
    x_part = np.eye(n_y) - k_part
    decisions, dynamics = np.vstack([y, u]), np.hstack([problem.A_yy, problem.B_y])
    marginal = np.block([[problem.Q_yy, problem.N_y], [problem.N_y.T, problem.R]])
    conditions = marginal @ decisions + beta * dynamics.T @ x_part @ carry - decisions @ y.T @ mu
    system = System(
        past=np.vstack([-np.eye(n_y), np.zeros((2 * n_y + n_u, n_y))]),
        present=np.vstack(
            [k_part @ y + x_part @ mu, dynamics @ decisions - k_part @ carry, conditions]
        ),
        future=np.vstack([0 * y, -x_part @ y, beta * dynamics.T @ k_part @ mu]),
        drive=np.vstack([0 * problem.A_yz, problem.A_yz, problem.Q_yz, problem.N_z.T]),
        carry=carry,
    )
    try:
        X, _ = stable_solution(system, beta**-0.5)
        if X is None:
            return None
        unknowns = np.hstack([X, system.forcing_response(system.effective(X), problem.A_zz)])
    except (SolutionError, np.linalg.LinAlgError):
        return None
    z = np.eye(n_y + n_z)[n_y:]
    return (
        np.vstack([carry @ unknowns, problem.A_zz @ z]),
        np.vstack([y @ unknowns, z, u @ unknowns]),
    )
