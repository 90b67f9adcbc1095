"""Step 5's VAR with a free residual covariance, given the first complete period."""

import math

from ramsey_est.kernels.filters import (
    Outcome,
    Sample,
    System,
    careful_filter,
    failure,
    quick_filter,
)
from ramsey_est.kernels.linking import kernel, part
from ramsey_est.kernels.machine import Matrix, Record, matrix_at, rows_of
from ramsey_est.kernels.matrix import (
    add_block,
    add_row,
    assign,
    columns,
    copy,
    cross,
    inner,
    solve,
    transpose,
    triangularise,
    zeros,
)
from ramsey_est.kernels.plan import (
    NO_VAR,
    OK,
)


@kernel
def _var_transition(M: Matrix, N: Matrix) -> tuple[Matrix, Matrix, Matrix, Matrix]:
    """Φ' with `E y₊ = Φ y`, or NaN if there is none; then what the reverse pass needs."""
    n, p = M.cols, M.rows - M.cols
    law = zeros(M, n + p, n + N.cols)
    add_block(law, 0, 0, M)
    add_block(law, 0, n, N)
    today, tomorrow = rows_of(law, n, p), rows_of(M, n, p) @ rows_of(law, 0, n)
    # Orthogonalising first keeps nearly collinear observables from costing twice the digits.
    factor = zeros(M, max(p, law.cols), p)
    add_block(factor, 0, 0, transpose(today))
    triangularise(factor)
    R = rows_of(factor, 0, p)
    inverse = solve(R, solve(transpose(R), today))
    transition_t = inverse @ transpose(tomorrow)
    miss = tomorrow - cross(transition_t, today)
    exact = inner(miss, miss) <= 1e-16 * inner(tomorrow, tomorrow)
    distinct = inner(inverse, inverse) * inner(today, today) < 1e18
    return (1.0 if exact and distinct else math.nan) * transition_t, law, today, inverse


@kernel
def _less(address: int, rows: int, level: Matrix) -> Matrix:
    out = copy(matrix_at(address, rows, level.cols, level.heap))
    for t in range(rows):
        add_row(out, t, -1.0, level, 0)
    return out


@part
def as_a_var(plan: Record, M: Matrix, N: Matrix, sample: Sample, system: System) -> Outcome:
    n, p, level, wanted = M.cols, plan.n_observables, sample[1], system[2].rows > 0
    transition_t, law, today, inverse = _var_transition(M, N)
    if math.isnan(inner(transition_t, transition_t)):
        return failure(NO_VAR, M)
    before = _less(plan.before, plan.n_pairs, level)
    residuals = _less(plan.after, plan.n_pairs, level) - before @ transition_t
    spread = math.sqrt(1.0 / plan.n_pairs) * residuals
    triangularise(spread)
    own_M, own_N = zeros(M, 2 * p, p), zeros(M, 2 * p, p)
    for half in range(2):  # the state is the observation itself
        add_block(own_M, half * p, 0, transpose(transition_t))
        add_block(own_N, half * p, 0, transpose(rows_of(spread, 0, p)))
    mean, known, skipped = _less(plan.first, 1, level), zeros(M, p, p), plan.presample
    status, value, bars = quick_filter(plan, own_M, own_N, mean, known, sample, skipped, system)
    if math.isnan(value):
        status, value, bars = careful_filter(
            plan, own_M, own_N, mean, known, sample, skipped, math.inf, wanted
        )
    if status != OK or not wanted:
        return status, value, M, M, M, M

    M_bar, noise_bar, _, mean_bar, level_bar = bars
    folded = columns(noise_bar, 0, p) + columns(noise_bar, p, p)
    residuals_bar = (2.0 / plan.n_pairs) * (
        residuals @ (rows_of(folded, 0, p) + rows_of(folded, p, p))
    )
    transition_bar = rows_of(M_bar, 0, p) + rows_of(M_bar, p, p) - cross(residuals_bar, before)
    if level_bar.rows:
        moved = residuals_bar @ transpose(transition_t) - residuals_bar
        add_row(level_bar, 0, -1.0, mean_bar, 0)
        for t in range(moved.rows):
            add_row(level_bar, 0, 1.0, moved, t)
    tomorrow_bar = transition_bar @ inverse
    law_bar = zeros(M, n + p, today.cols)
    assign(rows_of(law_bar, 0, n), cross(rows_of(M, n, p), tomorrow_bar))
    assign(rows_of(law_bar, n, p), -1.0 * (transition_t @ tomorrow_bar))
    add_block(law_bar, n, 0, tomorrow_bar @ transpose(rows_of(law, 0, n)))
    return OK, value, columns(law_bar, 0, n), columns(law_bar, n, N.cols), zeros(M, 1, n), level_bar
