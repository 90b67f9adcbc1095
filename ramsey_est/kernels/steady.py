"""The exact likelihood from a filter with a constant gain.

Split the initial state into a part with the filter's steady covariance Π and a rest δ with
covariance Δ. Given δ the gain K is constant from the first period, and the surprises are
`v − Z Jᵗ δ`, with `J = T − K Z`. Integrating δ out adds one regression:

    −2 log L = periods · log|2πF| + Σ v'F⁻¹v + log|I + ΔS| − b'(I + ΔS)⁻¹Δ b,

with `S = Σ (ZJᵗ)'F⁻¹ZJᵗ` and `b = Σ (ZJᵗ)'F⁻¹v`. Nothing is truncated. With as many shocks as
observables Π = 0 will do, unless J explodes.

A missing value is integrated out too: the surprises are linear in it, so it is one more regressor.
"""

import math

from ramsey_est.kernels.equations import finite_sum, leading_rows, riccati, stein
from ramsey_est.kernels.kalman import LOG_TWO_PI, Gradients
from ramsey_est.kernels.linking import kernel, part
from ramsey_est.kernels.machine import (
    LANES,
    Matrix,
    rows_of,
)
from ramsey_est.kernels.matrix import (
    add_block,
    add_to,
    blend,
    columns,
    copy,
    cross,
    inner,
    log_pivots,
    plus_identity,
    solve_in_place,
    transpose,
    zeros,
)
from ramsey_est.kernels.regression import MAX_AMPLIFICATION, diagonal_products, regress

# The choices of Π: zero; against large roots; a step to the limit; the limit.
_ZERO, _REFLECTED, _TOWARDS, _LIMIT = range(4)
_MOST_STRETCHES = 4  # beyond which another Π is the quicker remedy
_MILD = 1.06
_LARGEST_DRIFT = 1e-9  # in log-likelihood, from a Π that is not quite steady
_WORST_DRIFT = 3e-7  # the same, if every period's error had one sign and the longest reach
_PURIFYING_PASSES = 4  # of subspace iteration, which sheds rounding


@kernel
def _gain(M: Matrix, forecast: Matrix) -> tuple[Matrix, Matrix, Matrix, Matrix, float]:
    """F⁻¹, K', J, the next covariance and log|F|, from the covariance of a forecast of (s, y)."""
    n, p = M.cols, M.rows - M.cols
    F, link = columns(rows_of(forecast, n, p), n, p), columns(rows_of(forecast, n, p), 0, n)
    used = copy(F)
    precision = solve_in_place(used, plus_identity(zeros(M, p, p), 1.0))
    K_t = precision @ link
    J = rows_of(M, 0, n) - cross(K_t, rows_of(M, n, p))
    following = columns(rows_of(forecast, 0, n), 0, n) - cross(K_t, link)
    accurate = diagonal_products(F, precision) < MAX_AMPLIFICATION
    return precision, K_t, J, following, log_pivots(used) if accurate else math.nan


@kernel
def _stretch(first: float, whole: float, periods: int, most: float) -> int:
    """The periods over which an amplification that grows from `first` to `whole` stays modest.

    It is all of them if that would take more than `most` stretches.
    """
    modest = max(0.01 * MAX_AMPLIFICATION, math.sqrt(first * MAX_AMPLIFICATION))
    count = math.log(whole / first) / math.log(modest / first)
    if whole < MAX_AMPLIFICATION or not 1.0 < count <= min(most, periods / 2):
        return periods
    return -(-periods // math.ceil(count))


@part
def _against_large_roots(J: Matrix, W: Matrix, start: Matrix) -> tuple[Matrix, Matrix]:
    """The Π that turns J's roots above `_MILD` into their inverses, and rows that span it.

    Data in differences give J unit roots, at which the Riccati equation converges slowly. Damped,
    it shows quickly where the large roots lie, and there Π has a closed form.
    """
    n, guess = J.rows, (J.rows / diagonal_products(start, W)) * start
    inverse = solve_in_place(plus_identity(guess @ W, 1.0), plus_identity(zeros(J, n, n), 1.0))
    closed = (1.0 / _MILD) * (J @ inverse)
    step = (1.0 / _MILD) * (closed @ guess @ transpose(J)) - guess
    damped = guess + riccati(step, closed, -1.0 * (W @ inverse), transpose(closed))
    basis = leading_rows(damped, n, 1e-16 * (inner(damped, damped) + inner(guess, guess)))
    twice = transpose(J @ J)
    for _ in range(_PURIFYING_PASSES):
        basis = leading_rows(basis @ twice, basis.rows, 0.0)
    columns_t, identity = transpose(basis), plus_identity(zeros(J, basis.rows, basis.rows), 1.0)
    back = solve_in_place(basis @ J @ columns_t, identity)
    seen = columns_t @ back
    return cross(
        basis, solve_in_place(stein(back, cross(seen, W @ seen), back, True), copy(basis))
    ), basis


@part
def steady_filter(
    M: Matrix,
    N: Matrix,
    mean: Matrix,
    start: Matrix,
    data: Matrix,
    has_gaps: bool,
    skipped: int,
    bars: Gradients,
) -> float:
    """The log-likelihood, or NaN where this way would lose accuracy. See `kalman_filter`."""
    n, p, periods = M.cols, data.cols, data.rows
    Z, none = rows_of(M, n, p), rows_of(M, 0, 0)
    noise, steady, basis = N @ transpose(N), zeros(M, n, n), none
    forecast, accurate, stage = noise, False, _ZERO if N.cols == p else _TOWARDS
    while True:
        if stage != _ZERO:
            forecast = noise + M @ ((start if stage == _TOWARDS else steady) @ transpose(M))
        precision, K_t, J, following, log_det = _gain(M, forecast)
        weighted_Z = precision @ Z
        W = cross(Z, weighted_Z)
        if stage == _TOWARDS:
            steady, stage = start + riccati(following - start, J, -1.0 * W, transpose(J)), _LIMIT
            continue
        length, (S, power) = periods, finite_sum(W, J, periods, none, none)[:2]
        if stage != _LIMIT:
            most = _MOST_STRETCHES if stage == _ZERO else periods
            length = _stretch(
                diagonal_products(start, W), diagonal_products(start, S), periods, most
            )
            if length < periods:
                S, power = finite_sum(W, J, length, none, none)[:2]
        accurate = diagonal_products(start, S) + 0.0 * log_det < MAX_AMPLIFICATION
        if stage == _LIMIT:
            accurate &= periods * diagonal_products(following - steady, S) < _LARGEST_DRIFT
        elif stage == _REFLECTED:  # Π has low rank, so the diagonals would overstate this
            felt = (following - steady) @ S
            accurate &= periods * math.sqrt(abs(inner(felt, transpose(felt)))) < _WORST_DRIFT
        if accurate or stage != _ZERO:
            break
        stage = _REFLECTED if n > LANES else _TOWARDS
        if stage == _REFLECTED:
            steady, basis = _against_large_roots(J, W, start)
    if not accurate:
        return math.nan

    M_bar, noise_bar, start_bar = bars[0], bars[1], bars[2]
    rows, counted = p if M_bar.rows else 0, periods - skipped
    J_bar, Z_bar = rows_of(M_bar, 0, start_bar.rows), rows_of(M_bar, n, rows)
    K_bar_t, F_bar, W_bar = zeros(M, rows, n), zeros(M, rows, p), zeros(M, start_bar.rows, n)
    own_bars = (J_bar, K_bar_t, Z_bar, F_bar, W_bar)
    gain = (J, transpose(J), K_t, Z, transpose(Z), precision, weighted_Z, W, start - steady)
    longest = (length, S, power)
    value = regress(gain, longest, mean, data, has_gaps, 1.0, bars, own_bars)
    if skipped:
        value -= regress(
            gain, longest, mean, rows_of(data, 0, skipped), has_gaps, -1.0, bars, own_bars
        )

    if M_bar.rows:
        add_to(K_bar_t, -1.0, Z @ transpose(J_bar))
        add_to(Z_bar, 1.0, 2.0 * (weighted_Z @ W_bar) - K_t @ J_bar)
        add_to(F_bar, -1.0, 0.5 * counted * precision + weighted_Z @ W_bar @ transpose(weighted_Z))
        K, link_bar = transpose(K_t), precision @ K_bar_t
        half = zeros(M, n + p, n + p)
        add_block(half, n, 0, link_bar)
        add_block(half, n, n, F_bar - link_bar @ K)
        blend(noise_bar, 0.5, half, 0.5, transpose(half))
        if stage != _ZERO:  # Π moves with the law
            steady_bar = cross(M, noise_bar @ M) - start_bar
            if stage == _LIMIT:
                steady_bar = stein(J, steady_bar, J, True)
            else:  # only what touches the span of Π counts, and the rest would diverge
                spanning = transpose(basis)
                touching = stein(J, steady_bar @ spanning, basis @ J @ spanning, False) @ basis
                steady_bar = touching + transpose(touching) - cross(basis, basis @ touching)
            update = plus_identity(zeros(M, n, n + p), 1.0)
            add_block(update, 0, n, -1.0 * K)
            add_to(noise_bar, 1.0, cross(update, steady_bar @ update))
            add_to(M_bar, 2.0, noise_bar @ (M @ steady))
            value += 0.0 * inner(steady_bar, steady_bar)  # it is NaN if J keeps a unit root
    return value - 0.5 * counted * (p * LOG_TWO_PI + log_det)
