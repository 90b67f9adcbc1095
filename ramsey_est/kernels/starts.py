"""The likelihood from each distribution of the first state, with its reverse pass."""

import math

from ramsey_est.kernels.equations import (
    MAX_DOUBLINGS,
    finite_sum,
    is_stable,
    leading_rows,
    stein,
    stein_root,
)
from ramsey_est.kernels.filters import (
    Outcome,
    Sample,
    System,
    careful_filter,
    failure,
    quick_filter,
)
from ramsey_est.kernels.linking import kernel, part
from ramsey_est.kernels.machine import Matrix, Record, integers_at, rows_of
from ramsey_est.kernels.matrix import (
    add_block,
    add_to,
    assign,
    copy,
    cross,
    inner,
    mark,
    plus_identity,
    release,
    solve,
    transpose,
    zeros,
)
from ramsey_est.kernels.plan import (
    DIFFUSE,
    DIFFUSE_DOUBLINGS,
    FRESH,
    NONSTATIONARY,
    OK,
    UNIT_ROOT,
)

# An infinite variance is so many times the finite ones: for the value, and for the gradient, whose
# rounding error grows with it.
_VAST, _LARGE = 1e14, 1e8


@kernel
def _drop_promises(plan: Record, A: Matrix, rows_too: bool) -> Matrix:
    """A, with zeros for the promises if the start is a fresh one."""
    if plan.start != FRESH:
        return A
    out, promises = copy(A), integers_at(plan.promises)
    for i in range(A.rows):
        for j in range(A.cols):
            if promises[j] or (rows_too and promises[i]):
                out[i, j] = 0.0
    return out


@kernel
def from_the_long_run(
    plan: Record, M: Matrix, N: Matrix, resting: Matrix, sample: Sample, system: System
) -> Outcome:
    """A stationary, fresh or diffuse start. The gradient in the mean is that in `resting`."""
    n, none, wanted = M.cols, rows_of(M, 0, 0), system[2].rows > 0
    T, G_t = rows_of(M, 0, n), transpose(rows_of(N, 0, n))
    T_t, news = transpose(T), cross(G_t, G_t)
    if plan.start == DIFFUSE:
        long_run = finite_sum(news, T_t, 1 << DIFFUSE_DOUBLINGS, none, none)[0]
    else:
        long_run = stein(T_t, news, T_t, True)
    if not math.isfinite(inner(long_run, long_run)):
        return failure(NONSTATIONARY, M)
    mean, start = (
        _drop_promises(plan, resting, False) - resting,
        _drop_promises(plan, long_run, True),
    )
    status, value, bars = quick_filter(plan, M, N, mean, start, sample, plan.presample, system)
    if math.isnan(value):
        doublings = DIFFUSE_DOUBLINGS if plan.start == DIFFUSE else MAX_DOUBLINGS + 2
        root = _drop_promises(plan, stein_root(T_t, G_t, doublings), False)
        status, value, bars = careful_filter(
            plan, M, N, mean, root, sample, plan.presample, math.inf, wanted
        )
    if status != OK or not wanted:
        return status, value, M, M, M, M

    M_bar, noise_bar, start_bar, mean_bar, level_bar = bars
    N_bar = 2.0 * (noise_bar @ N)
    long_run_bar = _drop_promises(plan, 0.5 * (start_bar + transpose(start_bar)), True)
    if plan.start == DIFFUSE:
        news_bar, T_bar_t = finite_sum(news, T_t, 1 << DIFFUSE_DOUBLINGS, long_run_bar, 0.0 * T)[2:]
        add_block(M_bar, 0, 0, transpose(T_bar_t))
    else:
        news_bar = stein(T, long_run_bar, T, True)
        add_to(rows_of(M_bar, 0, n), 2.0, news_bar @ T @ long_run)
    add_to(rows_of(N_bar, 0, n), 2.0, news_bar @ rows_of(N, 0, n))
    return OK, value, M_bar, N_bar, _drop_promises(plan, mean_bar, False) - mean_bar, level_bar


@part
def unit_roots(T: Matrix, count: int) -> Matrix:
    """Orthonormal rows that span what T keeps alive, or NaN if that is not `count` wide."""
    T_t = transpose(T)
    power, top = copy(T_t), mark(T)
    for _ in range(MAX_DOUBLINGS):
        basis = leading_rows(power, count, 0.0)
        beyond = plus_identity(-1.0 * cross(basis, basis), 1.0)
        leak = basis @ T_t @ beyond
        if inner(leak, leak) < 1e-24 * inner(T, T) and is_stable(beyond @ T, UNIT_ROOT):
            return basis
        assign(power, power @ power)
        release(T, top)
    return math.nan * zeros(T, count, T.cols)


@part
def from_exact_diffuse(
    plan: Record, M: Matrix, N: Matrix, basis: Matrix, sample: Sample, wanted: bool
) -> Outcome:
    """The state is flat along `basis`, and stationary across it.

    A huge variance is as good as an infinite one once its mean is right, so a first pass finds it.
    """
    n, along = M.cols, cross(basis, basis)
    T, G, across = rows_of(M, 0, n), rows_of(N, 0, n), plus_identity(-1.0 * along, 1.0)
    U, H = across @ T @ across, across @ G
    if not is_stable(U, 1.0):
        return failure(NONSTATIONARY, M)
    root, mean = zeros(M, n + basis.rows, n), zeros(M, 1, n)
    steady = assign(rows_of(root, 0, n), stein_root(transpose(U), transpose(H), MAX_DOUBLINGS + 2))
    scale, flat = inner(N, N) + inner(steady, steady), rows_of(root, n, basis.rows)
    large, no_terms = _LARGE * scale, (sample[0], sample[1], rows_of(sample[2], 0, 0))
    assign(flat, math.sqrt(large) * basis)
    mean = large * (careful_filter(plan, M, N, mean, root, no_terms, 0, large, True)[2][3] @ along)
    assign(flat, math.sqrt(_VAST * scale) * basis)
    status, value, _ = careful_filter(
        plan, M, N, mean, root, sample, plan.presample, _VAST * scale, False
    )
    if status != OK or not wanted:
        return status, value, M, M, M, M

    assign(flat, math.sqrt(large) * basis)
    bars = careful_filter(plan, M, N, mean, root, no_terms, plan.presample, large, True)[2]
    M_bar, noise_bar, start_bar, mean_bar, level_bar = bars
    news_bar = stein(U, across @ start_bar @ across, U, True)
    add_to(rows_of(M_bar, 0, n), 2.0, news_bar @ U @ cross(steady, steady))
    N_bar = 2.0 * (noise_bar @ N)
    add_to(rows_of(N_bar, 0, n), 2.0, news_bar @ H)
    # The basis turns with T. That moves the flat directions, and what counts as across them.
    turn = across @ (2.0 * large * start_bar + cross(mean_bar, mean)) @ along
    across_bar = 2.0 * (news_bar @ (U @ cross(steady, steady) @ transpose(T) + H @ transpose(G)))
    add_to(turn, -1.0, across_bar @ along)
    back = transpose(solve(along @ T @ along + across, along))
    add_to(rows_of(M_bar, 0, n), 1.0, stein(U, turn @ back, back, False))
    return OK, value, M_bar, N_bar, zeros(M, 1, n), level_bar
