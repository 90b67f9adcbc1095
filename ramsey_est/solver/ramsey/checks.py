"""The assumptions that a solution needs. Each failure names the root or variable at fault."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ramsey_est.errors import (
    AnchorError,
    NotStabilizableError,
    SolutionError,
)
from ramsey_est.solver.matrix_equations import (
    Array,
    largest,
    one_if_zero,
    scaled_eigenvalues,
)
from ramsey_est.solver.ramsey.regulator_form import Regulator
from ramsey_est.solver.stability import check_forcing


def unreachable_roots(problem: Regulator, least: float = 0.0) -> list[tuple[float, str]]:
    """Roots of A_yy of modulus `least` or more that no instrument moves, each with a variable.

    This is the PBH test: [A_yy − root·I, B_y] loses rank at such a root.
    """
    A = problem.A_yy
    reach = problem.B_y / one_if_zero(np.linalg.norm(problem.B_y, axis=0))
    found = []
    for root in np.linalg.eigvals(A):
        if abs(root) >= least and root.imag >= 0:
            pencil = np.hstack([A - root * np.eye(len(A)), reach])
            left, singular, _ = np.linalg.svd(pencil, full_matrices=False)
            if singular[-1] <= 1e-13 * max(largest(A), 1.0):
                found.append((float(abs(root)), problem.y_names[np.abs(left[:, -1]).argmax()]))
    return found


def check_stabilizable(problem: Regulator) -> None:
    """The instruments reach every root of A_yy from 1/√β up, and A_zz has none."""
    limit = problem.beta**-0.5
    check_forcing(problem.A_zz, problem.z_names, limit)
    for root, name in unreachable_roots(problem, limit):
        raise NotStabilizableError(
            f"No instrument reaches the root {root:.6g} in {name}, and it is not below "
            f"1/sqrt(discount) = {limit:.6g}. Give policy a channel to {name}, or change the "
            "parameters of its equation."
        )


def check_curvature(G: Array, instruments: Sequence[str]) -> None:
    """The loss, today's and tomorrow's together, rises when an instrument leaves its optimum."""
    if len(G) and scaled_eigenvalues(G)[0] <= 1e-13:
        raise SolutionError(
            f"The loss has no unique minimum in {_flattest(G, instruments)}. Check that no weight "
            "is negative, and that each instrument has a cost or an effect of its own."
        )


def check_anchor(P_y: Array, problem: Regulator) -> None:
    """P_xx is positive definite, so that one starting value of the jump variables is best."""
    P_xx = P_y[problem.n_k :, problem.n_k :]
    if len(P_xx) and (
        scaled_eigenvalues(P_xx)[0] <= 1e-13 or np.diag(P_xx).min() <= 1e-24 * largest(P_y)
    ):
        name = _flattest(P_xx, problem.y_names[problem.n_k :])
        raise AnchorError(
            f"The loss does not pin down where the jump variable {name} starts: P_xx is not "
            f"positive definite. Give {name} a positive weight, or make it predetermined."
        )


def _flattest(curvature: Array, names: Sequence[str]) -> str:
    return names[int(np.abs(np.linalg.eigh(curvature)[1][:, 0]).argmax())]
