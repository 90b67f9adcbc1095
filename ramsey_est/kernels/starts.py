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
from ramsey_est.kernels.kalman import LOG_TWO_PI
from ramsey_est.kernels.linking import kernel
from ramsey_est.kernels.machine import Matrix, Record, integers_at, rows_of
from ramsey_est.kernels.matrix import (
    add_block,
    add_to,
    assign,
    copy,
    cross,
    inner,
    log_pivots,
    mark,
    plus_identity,
    release,
    solve,
    solve_in_place,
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


@kernel
def from_a_wide_start(
    plan: Record, M: Matrix, N: Matrix, sample: Sample, system: System
) -> Outcome:
    """The first `(s, y)` has a distribution of its own, and the law holds from the second on."""
    (data, level, terms), (registers, _, gradient, _) = sample, system
    n, p, loadings = M.cols, data.cols, integers_at(plan.loadings)
    R_s, R_y = zeros(M, plan.n_sources, n), zeros(M, plan.n_sources, p)
    for k in range(0, 3 * plan.n_loadings, 3):
        source, column, size = loadings[k], loadings[k + 1], registers[0, loadings[k + 2]]
        if column < n:
            R_s[source, column] = size
        elif not math.isnan(data[0, column - n]):
            R_y[source, column - n] = size
    F, first, seen = cross(R_y, R_y), copy(rows_of(data, 0, 1)), p
    for j in range(p):
        if math.isnan(first[0, j]):
            F[j, j], first[0, j], seen = 1.0, 0.0, seen - 1
    precision = solve_in_place(F, plus_identity(zeros(M, p, p), 1.0))
    gain_t, pull = precision @ cross(R_y, R_s), first @ precision
    mean, root = first @ gain_t, R_s - R_y @ gain_t
    counts, skipped = 0.0 if plan.presample else 1.0, max(plan.presample - 1, 0)
    term = -0.5 * counts * (seen * LOG_TWO_PI + log_pivots(F) + inner(pull, first))
    if terms.rows:
        terms[0, 0] = term
    rest = (rows_of(data, 1, data.rows - 1), level, rows_of(terms, 1, max(terms.rows - 1, 0)))
    status, value, bars = quick_filter(plan, M, N, mean, cross(root, root), rest, skipped, system)
    if math.isnan(value):
        status, value, bars = careful_filter(
            plan, M, N, mean, root, rest, skipped, math.inf, gradient.rows > 0
        )
    if status != OK or not gradient.rows:
        return status, value + term, M, M, M, M

    M_bar, noise_bar, start_bar, mean_bar, later_bar = bars
    sources, first_bar = R_y @ transpose(pull), mean_bar @ transpose(gain_t)
    root_bar = root @ (start_bar + transpose(start_bar))
    R_s_bar = root_bar + sources @ mean_bar
    R_y_bar = root @ transpose(mean_bar) @ pull - sources @ first_bar - root_bar @ transpose(gain_t)
    add_to(R_y_bar, counts, sources @ pull - R_y @ precision)
    for k in range(0, 3 * plan.n_loadings, 3):
        source, column = loadings[k], loadings[k + 1]
        gradient[0, loadings[k + 2]] += (
            R_s_bar[source, column] if column < n else R_y_bar[source, column - n]
        )
    level_bar = zeros(M, 1 + later_bar.rows, p)
    add_block(level_bar, 0, 0, counts * pull - first_bar)
    add_block(level_bar, 1, 0, later_bar)
    return OK, value + term, M_bar, 2.0 * (noise_bar @ N), zeros(M, 1, n), level_bar


@kernel
def unit_roots(T: Matrix, count: int) -> Matrix:
    """Orthonormal rows that span what T keeps alive, or NaN if that is not `count` wide."""
    T_t = transpose(T)
    power, top = copy(T_t), mark(T)
    for _ in range(MAX_DOUBLINGS if count else 0):
        basis = leading_rows(power, count, 0.0)
        beyond = plus_identity(-1.0 * cross(basis, basis), 1.0)
        leak = basis @ T_t @ beyond
        if inner(leak, leak) < 1e-24 * inner(T, T) and is_stable(beyond @ T, UNIT_ROOT):
            return basis
        assign(power, power @ power)
        release(T, top)
    return math.nan * zeros(T, count, T.cols)


@kernel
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
