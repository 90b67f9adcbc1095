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

from ramsey_est.kernels.equations import finite_sum, riccati, stein
from ramsey_est.kernels.kalman import LOG_TWO_PI, Gradients
from ramsey_est.kernels.linking import kernel
from ramsey_est.kernels.machine import (
    LANES,
    Matrix,
    load,
    rows_of,
    splat,
    store,
    times_plus,
)
from ramsey_est.kernels.matrix import (
    add_block,
    add_row,
    add_to,
    assign,
    blend,
    columns,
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

# Past this loss of digits the square-root filter takes over.
MAX_AMPLIFICATION = 1e6
MOST_GAPS = 8  # and one for each state; with more, that filter is the quicker

Gain = tuple[Matrix, Matrix, Matrix, Matrix, Matrix, Matrix, Matrix, Matrix, Matrix]
"""J, J', K', Z, Z', F⁻¹, F⁻¹Z, W = Z'F⁻¹Z and Δ."""
GainGradients = tuple[Matrix, Matrix, Matrix, Matrix, Matrix]
"""In J, K', Z, F and W."""


@kernel
def _recur(X: Matrix, A: Matrix, first: int, step: int) -> Matrix:
    """From row `first` on, in direction `step`, add to each row of X the one before times A."""
    t = first
    for _ in range(X.rows - 1):
        j = 0
        while j < X.cols:
            even, odd = load(X, t + step, j), splat(0.0)  # two sums halve the wait between periods
            k = 1
            while k < A.rows:
                even = times_plus(splat(X[t, k - 1]), load(A, k - 1, j), even)
                odd = times_plus(splat(X[t, k]), load(A, k, j), odd)
                k += 2
            if k == A.rows:
                odd = times_plus(splat(X[t, k - 1]), load(A, k - 1, j), odd)
            store(X, t + step, j, times_plus(splat(1.0), even, odd))
            j += LANES
        t += step
    return X


@kernel
def _diagonal_products(A: Matrix, B: Matrix) -> float:
    """A measure of `A B` that does not depend on the units of the variables."""
    total = 0.0
    for i in range(A.rows):
        total += abs(A[i, i] * B[i, i])
    return total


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
    accurate = _diagonal_products(F, precision) < MAX_AMPLIFICATION
    return precision, K_t, J, following, log_pivots(used) if accurate else math.nan


@kernel
def _surprises(
    data: Matrix, mean: Matrix, J_t: Matrix, K_t: Matrix, Z_t: Matrix
) -> tuple[Matrix, Matrix]:
    """The state before each period, and each period's surprise, as rows."""
    states = empty(data, 1, mean.cols)
    rows_of(data, 0, data.rows - 1) @ K_t  # lands on the workspace right after the first row
    assign(states, mean)
    states = _recur(rows_of(states, 0, data.rows), J_t, 0, 1)
    fitted = states @ Z_t
    return states, blend(fitted, 1.0, data, -1.0, fitted)


@kernel
def _gaps_in(data: Matrix, expected: bool) -> tuple[Matrix, Matrix]:
    """The data with zeros for the missing values, and each one's period and column as a row."""
    if not expected:
        return data, rows_of(data, 0, 0)
    filled, places = copy(data), empty(data, 0, 2)
    for t in range(data.rows):
        for j in range(data.cols):
            if math.isnan(data[t, j]):
                place = zeros(data, 1, 2)  # it lands right after the others
                filled[t, j], place[0, 0], place[0, 1] = 0.0, t, j
                places = rows_of(places, 0, places.rows + 1)
    return filled, places


@kernel
def _mixed(filled: Matrix, places: Matrix, mix: Matrix) -> Matrix:
    """The first entry of `mix` times the data, with the others for the missing values."""
    data = mix[0, 0] * filled
    for k in range(places.rows):
        data[int(places[k, 0]), int(places[k, 1])] = mix[0, 1 + k]
    return data


@kernel
def _eliminate(gram: Matrix, mixes: Matrix) -> float:
    """Make the first mix the best one, and the others orthonormal. Returns the log determinant."""
    log_det, before = 0.0, copy(gram)
    for k in range(gram.rows - 1, 0, -1):
        pivot = gram[k, k]
        if not pivot * MAX_AMPLIFICATION > before[k, k]:
            return math.nan
        for i in range(k):
            factor = -gram[i, k] / pivot
            add_row(gram, i, factor, gram, k)
            add_row(mixes, i, factor, mixes, k)
        add_row(mixes, k, 1.0 / math.sqrt(pivot) - 1.0, mixes, k)
        log_det += math.log(pivot) - LOG_TWO_PI
    return log_det


@kernel
def _span(
    gain: Gain,
    S: Matrix,
    mean: Matrix,
    data: Matrix,
    has_gaps: bool,
    sign: float,
    bars: Gradients,
    own_bars: GainGradients,
) -> float:
    """The log-likelihood of these periods, but for log|2πF|. Gradients are added times `sign`."""
    J, J_t, K_t, Z, Z_t, precision, weighted_Z, W, rest = gain
    n, periods = J.rows, data.rows
    filled, places = _gaps_in(data, has_gaps)
    cases = 1 + places.rows  # the data, then a one in the place of each missing value
    if cases > MOST_GAPS + n:
        return math.nan
    mixes, gram = plus_identity(zeros(J, cases, cases), 1.0), zeros(J, cases, cases)
    b, errors = empty(J, cases, n), empty(J, cases * periods, data.cols)
    top = mark(J)
    for k in range(cases):
        case = _mixed(filled, places, rows_of(mixes, k, 1)) if k else filled
        surprises = _surprises(case, mixes[k, 0] * mean, J_t, K_t, Z_t)[1]
        weighted = assign(rows_of(errors, k * periods, periods), surprises) @ precision
        for i in range(k + 1):
            gram[i, k] = gram[k, i] = inner(weighted, rows_of(errors, i * periods, periods))
        assign(rows_of(b, k, 1), _recur(surprises @ weighted_Z, J, periods - 1, -1))
        release(J, top)
    coupling, squares = plus_identity(rest @ S, 1.0), gram[0, 0]
    used = copy(coupling)
    start_bar, mean_bar, level_bar = bars[2], bars[3], bars[4]
    shifts = transpose(solve_in_place(used, rest @ transpose(b)))
    add_to(gram, -1.0, shifts @ transpose(b))
    log_det = log_pivots(used) + _eliminate(gram, mixes)
    if not squares + 0.0 * log_det < 1e-2 * MAX_AMPLIFICATION * (gram[0, 0] + periods):
        return math.nan
    if start_bar.rows:
        J_bar, K_bar_t, Z_bar, F_bar, W_bar = own_bars
        top = mark(J)
        # δ sits at its best value, so the reverse pass may treat it as given. The missing values
        # are averaged over: their best values come first, and then each direction of their spread.
        for k in range(cases):
            mix = rows_of(mixes, k, 1)
            case = _mixed(filled, places, mix)
            states, surprises = _surprises(case, mix[0, 0] * mean + mix @ shifts, J_t, K_t, Z_t)
            weighted = surprises @ precision
            r = _recur(weighted @ Z, J, periods - 1, -1)
            first, later = rows_of(r, 0, 1), rows_of(r, 1, periods - 1)
            add_to(J_bar, sign, cross(later, rows_of(states, 0, periods - 1)))
            add_to(K_bar_t, sign, cross(rows_of(case, 0, periods - 1), later))
            add_to(Z_bar, sign, cross(weighted, states))
            add_to(F_bar, 0.5 * sign, cross(weighted, weighted))
            add_to(start_bar, 0.5 * sign, cross(first, first))
            add_to(mean_bar, sign * mix[0, 0], first)
            if level_bar.rows and not k:
                add_to(rows_of(level_bar, 0, periods), sign, weighted)
                add_to(rows_of(level_bar, 0, periods - 1), -sign, later @ transpose(K_t))
            release(J, top)
        inverse = solve_in_place(coupling, plus_identity(zeros(J, n, n), 1.0))
        posterior = inverse @ rest
        _, by_W, by_J = finite_sum(W, J, periods, -0.25 * (posterior + transpose(posterior)))
        add_to(W_bar, sign, by_W)
        add_to(J_bar, sign, by_J)
        add_to(start_bar, -0.5 * sign, S @ inverse)
    return -0.5 * (gram[0, 0] + log_det)


@kernel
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
    noise, steady = N @ transpose(N), zeros(M, n, n)
    forecast, accurate = noise, False
    for stage in range(0 if N.cols == p else 1, 3):  # Π = 0; the step to Π; Π
        if stage:
            forecast = noise + M @ ((start if stage == 1 else steady) @ transpose(M))
        precision, K_t, J, following, log_det = _gain(M, forecast)
        weighted_Z = precision @ Z
        W = cross(Z, weighted_Z)
        if stage == 1:
            steady = start + riccati(following - start, J, -1.0 * W, transpose(J))
            continue
        S = finite_sum(W, J, periods, none)[0]
        accurate = _diagonal_products(start, S) + 0.0 * log_det < MAX_AMPLIFICATION
        if stage:
            accurate &= periods * _diagonal_products(following - steady, S) < 1e-9
        if accurate:
            break
    if not accurate:
        return math.nan

    M_bar, noise_bar, start_bar = bars[0], bars[1], bars[2]
    rows, counted = p if M_bar.rows else 0, periods - skipped
    J_bar, Z_bar = rows_of(M_bar, 0, start_bar.rows), rows_of(M_bar, n, rows)
    K_bar_t, F_bar, W_bar = zeros(M, rows, n), zeros(M, rows, p), zeros(M, start_bar.rows, n)
    own_bars = (J_bar, K_bar_t, Z_bar, F_bar, W_bar)
    gain = (J, transpose(J), K_t, Z, transpose(Z), precision, weighted_Z, W, start - steady)
    value = _span(gain, S, mean, data, has_gaps, 1.0, bars, own_bars)
    if skipped:
        S = finite_sum(W, J, skipped, none)[0]
        value -= _span(gain, S, mean, rows_of(data, 0, skipped), has_gaps, -1.0, bars, own_bars)

    if M_bar.rows:
        add_to(K_bar_t, -1.0, Z @ transpose(J_bar))
        add_to(Z_bar, 1.0, 2.0 * (weighted_Z @ W_bar) - K_t @ J_bar)
        add_to(F_bar, -1.0, 0.5 * counted * precision + weighted_Z @ W_bar @ transpose(weighted_Z))
        K, link_bar = transpose(K_t), precision @ K_bar_t
        half = zeros(M, n + p, n + p)
        add_block(half, n, 0, link_bar)
        add_block(half, n, n, F_bar - link_bar @ K)
        blend(noise_bar, 0.5, half, 0.5, transpose(half))
        if stage:  # Π moves with the law
            steady_bar = stein(J, cross(M, noise_bar @ M) - start_bar, J, True)
            update = plus_identity(zeros(M, n, n + p), 1.0)
            add_block(update, 0, n, -1.0 * K)
            add_to(noise_bar, 1.0, cross(update, steady_bar @ update))
            add_to(M_bar, 2.0, noise_bar @ (M @ steady))
    return value - 0.5 * counted * (p * LOG_TWO_PI + log_det)
