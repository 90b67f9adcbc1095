"""Backward induction on the planner's value, when promises are kept with probability q.

The value is `s'V s` in the lags and the inherited promises. One period earlier it is

    V = past' X,    X = −(present + β carry' V_q carry)⁻¹ past,

where V_q is V with the block of promises against promises multiplied by q. With q = 0 this is
the usual iteration for discretion, and with q = 1 a Riccati equation.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ramsey_est.errors import ConvergenceError, IndeterminacyError
from ramsey_est.solver.expectations import System, relative_change
from ramsey_est.solver.matrix_equations import Array, equilibrate, largest_root
from ramsey_est.solver.stability import root_limit

MAX_STEPS = 30_000
# A tiny weight on an explosive variable takes this long to be felt.
_PATIENCE = 3_000


@dataclass(frozen=True, eq=False)
class _Step:
    system: System
    beta: float
    shares: Array  # V_q = shares ∘ V

    @classmethod
    def of(cls, system: System, n_lags: int, beta: float, q: float) -> _Step:
        shares = np.ones((len(system.carry),) * 2)
        shares[n_lags:, n_lags:] = q
        return cls(system, beta, shares)

    def effective(self, V: Array) -> Array:
        carry = self.system.carry
        return self.system.present + self.beta * carry.T @ (self.shares * V) @ carry

    def decide(self, V: Array) -> Array:
        return -np.linalg.solve(self.effective(V), self.system.past)

    def decide_near_the_end(self, V: Array) -> Array:
        """Near the last period an instrument may have no cost and, as yet, no effect."""
        effective = self.effective(V)
        rows, columns = equilibrate(np.abs(effective))
        scaled = effective * np.outer(rows, columns)
        solved = np.linalg.lstsq(scaled, rows[:, None] * self.system.past, rcond=1e-14)[0]
        return -columns[:, None] * solved

    def value(self, X: Array) -> Array:
        V = self.system.past.T @ X
        return (V + V.T) / 2

    def slope(self, X: Array) -> Array:
        """The derivative of one step, `dV ↦ β T' dV_q T`, as a matrix."""
        T = self.system.carry @ X
        return self.beta * np.kron(T.T, T.T) * self.shares.ravel()


def backward_induction(system: System, n_lags: int, beta: float, q: float) -> tuple[Array, Array]:
    """X in the limit from a terminal value of zero, and the matrix that it inverts."""
    n_s, step = len(system.carry), _Step.of(system, n_lags, beta, q)
    try:
        with np.errstate(over="raise", invalid="raise"):
            V = _limit(step, np.where(np.arange(n_s) < n_lags, 1.0, q))
            return step.decide(V), step.effective(V)
    except np.linalg.LinAlgError:
        raise IndeterminacyError(
            "The first-order conditions do not determine every variable. Look for an equation "
            "that repeats others, or an instrument with neither a cost nor an effect."
        ) from None
    except FloatingPointError:
        raise ConvergenceError(
            "Backward induction diverges: the loss grows without limit as the horizon lengthens. "
            "Check that the instruments can reach every explosive variable."
        ) from None


def effective_given(system: System, X: Array, n_lags: int, beta: float, q: float) -> Array:
    """The matrix that today's planner inverts, if tomorrow's decides by X."""
    step = _Step.of(system, n_lags, beta, q)
    return step.effective(step.value(X))


def _limit(step: _Step, survival: Array) -> Array:
    n_s = len(survival)
    X = np.zeros(step.system.past.shape)
    for _ in range(n_s + 1):
        X = step.decide_near_the_end(step.value(X))
    # Newton's method costs n_s⁶, so large models iterate for longer before they try it.
    next_try, best, best_at = n_s**4 // 100, np.inf, 0
    for count in range(MAX_STEPS):
        earlier = step.decide(step.value(X))
        change, X = relative_change(earlier - X, earlier), earlier
        if change < best:
            best, best_at = change, count
        if change < 1e-5 and count >= next_try:
            if (V := _attracting_point_near(step, X)) is not None:
                return V
            next_try = 2 * count + 10
        stalled = change < 1e-10 and count > best_at + 200
        if (change < 1e-14 or stalled) and (count > _PATIENCE or count % 20 == 0):
            root = largest_root(survival[:, None] * step.system.carry @ X)
            if root < root_limit(step.beta) or count > _PATIENCE:
                return step.value(X)
    raise ConvergenceError(
        f"Backward induction has not settled after {MAX_STEPS:,} periods; it may cycle. "
        "Try other parameter values, or commitment."
    )


def _attracting_point_near(step: _Step, start: Array) -> Array | None:
    """Finish by Newton's method, if it ends nearby at a point that induction is drawn to."""
    V, X = step.value(start), start
    try:
        for _ in range(20):
            X, previous = step.decide(V), X
            gap = (step.value(X) - V).ravel()
            V = V + np.linalg.solve(np.eye(V.size) - step.slope(X), gap).reshape(V.shape)
            V = (V + V.T) / 2
            if previous is not start and relative_change(X - previous, X) < 1e-11:
                break
        settled = relative_change(X - previous, X) < 1e-8
        near = relative_change(X - start, X) < 0.05
        return V if settled and near and largest_root(step.slope(X)) < 1 - 1e-9 else None
    except (np.linalg.LinAlgError, FloatingPointError):
        return None
