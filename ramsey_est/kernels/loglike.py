"""From parameters to the log-likelihood, and back to its gradient."""

import math

from ramsey_est.kernels.equations import MAX_DOUBLINGS, finite_sum, stein, stein_root
from ramsey_est.kernels.expectations import reverse_system, solve_system
from ramsey_est.kernels.kalman import Gradients, kalman_filter
from ramsey_est.kernels.lapses import reverse_lapses, with_sized_lapses
from ramsey_est.kernels.linking import kernel
from ramsey_est.kernels.machine import Matrix, Record, integers_at, matrix_at, rows_of
from ramsey_est.kernels.matrix import (
    add_block,
    add_row,
    add_to,
    assign,
    columns,
    copy,
    cross,
    gather,
    inner,
    plus_identity,
    solve,
    transpose,
    triangularise,
    zeros,
)
from ramsey_est.kernels.piecewise import piecewise_filter
from ramsey_est.kernels.plan import (
    DIFFUSE,
    DIFFUSE_DOUBLINGS,
    FREE_COVARIANCE,
    FRESH,
    NO_VAR,
    NONSTATIONARY,
    OK,
    SINGULAR,
    UNDEFINED,
)
from ramsey_est.kernels.steady import steady_filter
from ramsey_est.kernels.tape import reverse_tape, run_tape


@kernel
def fill_system(plan: Record, point: Matrix) -> tuple[bool, Matrix, Matrix, Matrix]:
    """Whether every coefficient is defined, the registers, and the matrices current and inputs."""
    registers = zeros(point, 3, plan.n_registers)
    assign(rows_of(registers, 0, 1), matrix_at(plan.registers, 1, plan.n_registers, point.heap))
    add_block(registers, 0, 0, point)
    defined = run_tape(integers_at(plan.code), plan.n_instructions, registers)
    current = zeros(point, plan.n_unknowns, plan.n_unknowns)
    inputs = zeros(point, plan.n_unknowns, plan.n_states + plan.n_shocks + plan.n_forward)
    entries = integers_at(plan.entries)
    for k in range(plan.n_entries):
        target = current if k < plan.n_current else inputs
        target[entries[3 * k], entries[3 * k + 1]] = registers[0, entries[3 * k + 2]]
    return defined, registers, current, inputs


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
def _filter_law(
    plan: Record,
    M: Matrix,
    N: Matrix,
    drift: Matrix,
    terms: Matrix,
    system: tuple[Matrix, Matrix, Matrix, Matrix],
) -> tuple[int, float, Matrix, Matrix, Matrix]:
    """The likelihood of `(s, y) = drift + M s₋ + N ε`, and its gradients in M, N and `drift`.

    `terms`, unless it has no rows, takes each period's part. `system` is as in `piecewise_filter`.
    """
    p, heap, wants_gradient = plan.n_observables, M.heap, system[2].rows > 0
    data = matrix_at(plan.data, plan.n_periods, p, heap)
    structural_M, structural_N, none = M, N, rows_of(M, 0, 0)
    free = plan.start == FREE_COVARIANCE
    T = rows_of(M, 0, M.cols)

    level, resting, persistence = zeros(M, 1, p), zeros(M, 1, M.cols), none
    if plan.constant >= 0:
        persistence = plus_identity(-1.0 * T, 1.0)
        resting = transpose(solve(persistence, rows_of(drift, 0, M.cols)))
        level = transpose(rows_of(drift + M @ transpose(resting), M.cols, p))
        data = copy(data)
        for t in range(data.rows):
            add_row(data, t, -1.0, level, 0)

    if free:
        transition_t, law, today, inverse = _var_transition(M, N)
        if math.isnan(inner(transition_t, transition_t)):
            return NO_VAR, -math.inf, none, none, none
        before = matrix_at(plan.before, plan.n_pairs, p, heap)
        residuals = matrix_at(plan.after, plan.n_pairs, p, heap) - before @ transition_t
        spread = math.sqrt(1.0 / plan.n_pairs) * residuals
        triangularise(spread)
        M, N = zeros(M, 2 * p, p), zeros(M, 2 * p, p)
        for half in range(2):  # the state is the observation itself
            add_block(M, half * p, 0, transpose(transition_t))
            add_block(N, half * p, 0, transpose(rows_of(spread, 0, p)))
        mean, start = matrix_at(plan.first, 1, p, heap), zeros(M, p, p)
    else:
        T_t, G_t = transpose(T), transpose(rows_of(N, 0, M.cols))
        if plan.start == DIFFUSE:
            long_run = finite_sum(cross(G_t, G_t), T_t, 1 << DIFFUSE_DOUBLINGS, none)[0]
        else:
            long_run = stein(T_t, cross(G_t, G_t), T_t, True)
        if not math.isfinite(inner(long_run, long_run) + inner(level, level)):
            return NONSTATIONARY, -math.inf, none, none, none
        mean = _drop_promises(plan, resting, False) - resting
        start = _drop_promises(plan, long_run, True)

    n, keep = M.cols, 1 if wants_gradient else 0
    M_bar, noise_bar = zeros(M, keep * (n + p), n), zeros(M, keep * (n + p), n + p)
    start_bar, mean_bar, level_bar = zeros(M, keep * n, n), zeros(M, 1, n), zeros(M, 1, p)
    bars: Gradients = (M_bar, noise_bar, start_bar, mean_bar, level_bar)
    value = math.nan
    if plan.is_dated or terms.cols > 1:
        status, value = piecewise_filter(plan, system, level, mean, start, terms, bars)
        if status != OK:
            return status, value, none, none, none
    elif not (plan.has_gaps or terms.rows):
        value = steady_filter(M, N, mean, start, data, bars)
    if math.isnan(value) and not plan.is_dated:
        root = start
        if not free:
            doublings = DIFFUSE_DOUBLINGS if plan.start == DIFFUSE else MAX_DOUBLINGS + 2
            root = _drop_promises(plan, stein_root(T_t, G_t, doublings), False)
        parts = terms if terms.rows else zeros(M, data.rows, 1)
        value = kalman_filter(M, N, mean, root, data, parts, bars)
    if not math.isfinite(value):
        return SINGULAR, -math.inf, none, none, none
    if not wants_gradient:
        return OK, value, none, none, none

    drift_bar = zeros(M, drift.rows, 1)
    if free:
        folded = columns(noise_bar, 0, p) + columns(noise_bar, p, p)
        covariance_bar = rows_of(folded, 0, p) + rows_of(folded, p, p)
        transition_bar = rows_of(M_bar, 0, p) + rows_of(M_bar, p, p)
        add_to(transition_bar, -2.0 / plan.n_pairs, covariance_bar @ cross(residuals, before))
        n = structural_M.cols
        tomorrow_bar = transition_bar @ inverse
        law_bar = zeros(M, n + p, today.cols)
        assign(rows_of(law_bar, 0, n), cross(rows_of(structural_M, n, p), tomorrow_bar))
        assign(rows_of(law_bar, n, p), -1.0 * (transition_t @ tomorrow_bar))
        add_block(law_bar, n, 0, tomorrow_bar @ transpose(rows_of(law, 0, n)))
        return OK, value, columns(law_bar, 0, n), columns(law_bar, n, structural_N.cols), drift_bar

    N_bar = 2.0 * (noise_bar @ N)
    long_run_bar = _drop_promises(plan, 0.5 * (start_bar + transpose(start_bar)), True)
    if plan.start == DIFFUSE:
        _, Q_bar, T_bar_t = finite_sum(cross(G_t, G_t), T_t, 1 << DIFFUSE_DOUBLINGS, long_run_bar)
        add_block(M_bar, 0, 0, transpose(T_bar_t))
    else:
        Q_bar = stein(T, long_run_bar, T, True)
        add_to(rows_of(M_bar, 0, n), 2.0, Q_bar @ T @ long_run)
    add_to(rows_of(N_bar, 0, n), 2.0, Q_bar @ rows_of(N, 0, n))
    if plan.constant >= 0:
        resting_bar = _drop_promises(plan, mean_bar, False) - mean_bar
        add_to(resting_bar, 1.0, level_bar @ rows_of(M, n, p))
        add_block(drift_bar, 0, 0, solve(transpose(persistence), transpose(resting_bar)))
        add_block(drift_bar, n, 0, transpose(level_bar))
        add_to(M_bar, 1.0, drift_bar @ resting)
    return OK, value, M_bar, N_bar, drift_bar


@kernel
def loglike(plan: Record, point: Matrix, terms: Matrix, score: Matrix) -> tuple[int, float]:
    """A status and the log-likelihood. `terms` and `score` are filled unless they have no rows."""
    defined, registers, current, inputs = fill_system(plan, point)
    if not defined:
        return UNDEFINED, -math.inf
    lapse, radius = registers[0, plan.lapse], registers[0, plan.radius]
    status, solved, X = solve_system(plan, current, inputs, lapse, radius)
    if status != OK:
        return status, -math.inf
    response = with_sized_lapses(plan, solved, lapse)

    outputs, height = integers_at(plan.outputs), plan.n_kept + plan.n_observables
    M = gather(response, outputs, height, 0, plan.n_kept)
    N = gather(response, outputs, height, plan.n_states, plan.n_shocks - plan.n_news)
    drift = gather(response, outputs, height if plan.constant >= 0 else 0, plan.constant, 1)
    response_bar = zeros(point, score.rows * plan.n_unknowns, plan.n_states + plan.n_shocks)
    gradient = zeros(point, score.rows, plan.n_registers)
    system = (registers, response, gradient, response_bar)
    status, value, M_bar, N_bar, drift_bar = _filter_law(plan, M, N, drift, terms, system)

    if status == OK and score.rows:
        for i in range(height):
            add_block(response_bar, outputs[i], 0, rows_of(M_bar, i, 1))
            add_block(response_bar, outputs[i], plan.n_states, rows_of(N_bar, i, 1))
            if plan.constant >= 0:
                response_bar[outputs[i], plan.constant] += drift_bar[i, 0]
        gradient[0, plan.lapse] += reverse_lapses(plan, solved, lapse, response_bar)
        gradient[0, plan.penalty] -= 1.0
        reverse_system(plan, current, inputs, lapse, solved, X, response_bar, gradient)
        reverse_tape(integers_at(plan.code), plan.n_instructions, registers, gradient)
        assign(score, columns(gradient, 0, plan.n_parameters))
    return status, value - registers[0, plan.penalty]
