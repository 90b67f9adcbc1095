"""The likelihood when the first `(s, y)` has a wide distribution of its own, with its reverse pass.

So wide a spread costs the constant-gain filter digits. So the first periods of a presample are
conditioned on here, by projecting the rows of the covariance's square root, which narrows it.
"""

import math

from ramsey_est.kernels.filters import Outcome, Sample, System, careful_filter, quick_filter
from ramsey_est.kernels.kalman import LOG_TWO_PI
from ramsey_est.kernels.linking import kernel, part
from ramsey_est.kernels.machine import Matrix, Record, integers_at, rows_of
from ramsey_est.kernels.matrix import (
    add_block,
    add_to,
    assign,
    blend,
    copy,
    cross,
    empty,
    inner,
    log_pivots,
    mark,
    plus_identity,
    release,
    solve_in_place,
    transpose,
    zeros,
)
from ramsey_est.kernels.plan import OK
from ramsey_est.kernels.regression import MAX_AMPLIFICATION, diagonal_products

_MOST_PERIODS = 4

Notes = tuple[Matrix, Matrix, Matrix, Matrix, Matrix]
"""By period: the state's root and mean after it, the root of y, K', and F⁻¹ times the surprise."""


@kernel
def _notes_of(plan: Record, notes: Notes, t: int, n_shocks: int) -> Notes:
    """Each period adds a row to the roots for each shock."""
    roots, means, spreads, gains, pulls = notes
    at, rows = t * (roots.rows // means.rows), plan.n_sources + t * n_shocks
    return (
        rows_of(roots, at, rows),
        rows_of(means, t, 1),
        rows_of(spreads, at, rows),
        rows_of(gains, t * pulls.cols, pulls.cols),
        rows_of(pulls, t, 1),
    )


@kernel
def _condition(now: Notes, surprise: Matrix) -> tuple[bool, float, Matrix]:
    """Update `now` on a surprise. Returns whether that was accurate, its log density, and F⁻¹."""
    root, mean, spread, gain_t, pull = now
    p = seen = surprise.cols
    missing = zeros(root, p, p)
    for j in range(p):
        if math.isnan(surprise[0, j]):
            missing[j, j], surprise[0, j], seen = 1.0, 0.0, seen - 1
            for i in range(spread.rows):
                spread[i, j] = 0.0
    F = add_to(missing, 1.0, cross(spread, spread))
    used = copy(F)
    precision = solve_in_place(used, plus_identity(zeros(F, p, p), 1.0))
    assign(gain_t, precision @ cross(spread, root))
    assign(pull, surprise @ precision)
    add_to(mean, 1.0, surprise @ gain_t)
    add_to(root, -1.0, spread @ gain_t)
    density = -0.5 * (seen * LOG_TWO_PI + log_pivots(used) + inner(pull, surprise))
    return diagonal_products(F, precision) < MAX_AMPLIFICATION, density, precision


@kernel
def _presample(plan: Record, M: Matrix, N: Matrix, data: Matrix, notes: Notes) -> int:
    """Fill the notes from the second period on. Returns how many periods are done."""
    n, p, periods = M.cols, data.cols, notes[1].rows
    if periods == 1:
        return 1
    T_t, Z_t = transpose(rows_of(M, 0, n)), transpose(rows_of(M, n, p))
    G_t, H_t = transpose(rows_of(N, 0, n)), transpose(rows_of(N, n, p))
    top = mark(M)
    for t in range(1, periods):
        root, mean = _notes_of(plan, notes, t - 1, N.cols)[:2]
        now = _notes_of(plan, notes, t, N.cols)
        for rows, law, news in ((now[0], T_t, G_t), (now[2], Z_t, H_t)):
            assign(rows_of(rows, 0, root.rows), root @ law)
            assign(rows_of(rows, root.rows, N.cols), news)
        assign(now[1], mean @ T_t)
        accurate = _condition(now, rows_of(data, t, 1) - mean @ Z_t)[0]
        release(M, top)
        if not accurate:
            return t
    return periods


@kernel
def _reverse_condition(now: Notes, root_bar: Matrix, mean_bar: Matrix) -> tuple[Matrix, Matrix]:
    """The gradients in the root of y and in the surprise. `root_bar` becomes the earlier one's."""
    root, _, spread, gain_t, pull = now
    gain, sources = transpose(gain_t), spread @ transpose(pull)
    surprise_bar = mean_bar @ gain
    spread_bar = root @ transpose(mean_bar) @ pull - sources @ surprise_bar - root_bar @ gain
    add_to(root_bar, 1.0, sources @ mean_bar)
    return spread_bar, surprise_bar


@part
def from_a_wide_start(
    plan: Record, M: Matrix, N: Matrix, sample: Sample, system: System
) -> Outcome:
    """The law holds from the second period on."""
    (data, level, terms), (registers, _, gradient, _) = sample, system
    n, p, k, loadings = M.cols, data.cols, N.cols, integers_at(plan.loadings)
    done = 1 if plan.is_dated or terms.rows else max(1, min(plan.presample, _MOST_PERIODS))
    rows = done * (plan.n_sources + (done - 1) * k)
    notes = (
        empty(M, rows, n),
        zeros(M, done, n),
        empty(M, rows, p),
        empty(M, done * p, n),
        empty(M, done, p),
    )
    first = _notes_of(plan, notes, 0, k)
    R_s = assign(first[0], zeros(M, plan.n_sources, n))
    R_y = assign(first[2], zeros(M, plan.n_sources, p))
    for j in range(0, 3 * plan.n_loadings, 3):
        source, column, size = loadings[j], loadings[j + 1], registers[0, loadings[j + 2]]
        if column < n:
            R_s[source, column] = size
        else:
            R_y[source, column - n] = size
    _, density, precision = _condition(first, copy(rows_of(data, 0, 1)))
    counts, done = 0.0 if plan.presample else 1.0, _presample(plan, M, N, data, notes)
    term, skipped = counts * density, max(plan.presample - done, 0)
    if terms.rows:
        terms[0, 0] = term
    root, mean = _notes_of(plan, notes, done - 1, k)[:2]
    rest = (rows_of(data, done, data.rows - done), level, rows_of(terms, 1, max(terms.rows - 1, 0)))
    status, value, bars = quick_filter(plan, M, N, mean, cross(root, root), rest, skipped, system)
    if math.isnan(value):
        status, value, bars = careful_filter(
            plan, M, N, mean, root, rest, skipped, math.inf, gradient.rows > 0
        )
    if status != OK or not gradient.rows:
        return status, value + term, M, M, M, M

    M_bar, noise_bar, start_bar, mean_bar, later_bar = bars
    N_bar, root_bar = 2.0 * (noise_bar @ N), root @ (start_bar + transpose(start_bar))
    level_bar, T, Z = zeros(M, done + later_bar.rows, p), rows_of(M, 0, n), rows_of(M, n, p)
    add_block(level_bar, done, 0, later_bar)
    for t in range(done - 1, 0, -1):
        root, mean = _notes_of(plan, notes, t - 1, k)[:2]
        now, r = _notes_of(plan, notes, t, k), root.rows
        spread_bar, surprise_bar = _reverse_condition(now, root_bar, mean_bar)
        forecast_bar = blend(rows_of(level_bar, t, 1), -1.0, surprise_bar, 0.0, surprise_bar)
        for at, rows_bar, row_bar in ((0, root_bar, mean_bar), (n, spread_bar, forecast_bar)):
            add_block(M_bar, at, 0, cross(rows_of(rows_bar, 0, r), root) + cross(row_bar, mean))
            add_block(N_bar, at, 0, transpose(rows_of(rows_bar, r, k)))
        root_bar = rows_of(root_bar, 0, r) @ T + rows_of(spread_bar, 0, r) @ Z
        mean_bar = mean_bar @ T + forecast_bar @ Z

    spread_bar, surprise_bar = _reverse_condition(first, root_bar, mean_bar)
    pull = first[4]
    add_to(spread_bar, counts, R_y @ transpose(pull) @ pull - R_y @ precision)
    add_block(level_bar, 0, 0, counts * pull - surprise_bar)
    for j in range(0, 3 * plan.n_loadings, 3):
        source, column = loadings[j], loadings[j + 1]
        gradient[0, loadings[j + 2]] += (
            root_bar[source, column] if column < n else spread_bar[source, column - n]
        )
    return OK, value + term, M_bar, N_bar, zeros(M, 1, n), level_bar
