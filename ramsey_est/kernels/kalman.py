"""The square-root Kalman filter and its reverse pass. It serves any data and any conditioning.

Both filters take the law `(s, y) = M s₋ + N ε` with standard normal ε, and the distribution of
the state before the first period. Their gradients, in `Gradients` order, are with respect to M,
the noise covariance `N N'`, the initial covariance, the initial mean and each period's mean of y.
The first `skipped` periods are conditioned on: their own likelihood is taken off.
"""

import math

from ramsey_est.kernels.linking import kernel, part
from ramsey_est.kernels.machine import Matrix, rows_of
from ramsey_est.kernels.matrix import (
    add_block,
    add_row,
    add_to,
    assign,
    assign_flushed,
    columns,
    cross,
    empty,
    inner,
    mark,
    release,
    transpose,
    triangularise,
    zeros,
)

Gradients = tuple[Matrix, Matrix, Matrix, Matrix, Matrix]

LOG_TWO_PI = math.log(2.0 * math.pi)
# A standard deviation is mere rounding if it is below these shares of the forecast error that was
# expected before the period's other observations, and of the one that came.
SHARE_OF_EXPECTED = 1e-14
SHARE_OF_ACTUAL = 3e-17
LEAST_DIFFUSE = 1e-8


@part
def kalman_filter(
    M: Matrix,
    N: Matrix,
    mean: Matrix,
    root: Matrix,
    data: Matrix,
    skipped: int,
    diffuse: float,
    terms: Matrix,
    bars: Gradients,
) -> float:
    """The log-likelihood, or NaN; `terms` takes each period's part. `root' root` is the covariance.

    NaN in the data is a missing value. `bars` is added to unless its matrices have no rows. A
    variance of the order of `diffuse` stands for an infinite one, and counts in units of that.
    """
    n, p, periods = M.cols, data.cols, data.rows
    M_bar = bars[0]
    M_t, noise_t = transpose(M), transpose(N)
    stored = periods if M_bar.rows else 1
    means, roots = empty(M, stored, n), empty(M, stored * n, n)
    gains, surprises = zeros(M, stored * p, n + p), zeros(M, stored * p, 2)
    a, S = zeros(M, 1, n), empty(M, n, n)
    assign(a, mean)
    assign(S, root)
    order = empty(M, 1, n + p)
    top = mark(M)
    total = 0.0
    for t in range(periods):
        slot = t if M_bar.rows else 0
        assign(rows_of(means, slot, 1), a)
        assign(rows_of(roots, slot * n, n), S)
        seen = 0  # observed entries go first, so that one QR conditions on them in turn
        for j in range(p):
            if not math.isnan(data[t, j]):
                order[0, seen] = n + j
                seen += 1
        for j in range(n):
            order[0, seen + j] = j
        spread, forecast = S @ M_t, a @ M_t
        array = zeros(M, n + max(noise_t.rows, p), seen + n)
        for j in range(seen + n):
            source = int(order[0, j])
            for i in range(n):
                array[i, j] = spread[i, source]
            for i in range(noise_t.rows):
                array[n + i, j] = noise_t[i, source]
        triangularise(array)

        term = 0.0
        for k in range(seen):
            source, deviation = int(order[0, k]), array[k, k]
            surprise = data[t, source - n] - forecast[0, source]
            rounding = (SHARE_OF_ACTUAL * surprise) ** 2
            for i in range(k + 1):
                rounding += (SHARE_OF_EXPECTED * array[i, k]) ** 2
            if not deviation * deviation > rounding:
                return math.nan
            precision = 1.0 / (deviation * deviation)
            term -= 0.5 * (LOG_TWO_PI - math.log(precision) + surprise * surprise * precision)
            if precision * diffuse < 1.0 / LEAST_DIFFUSE:
                term += 0.5 * math.log(diffuse)
            row = slot * p + source - n
            surprises[row, 0], surprises[row, 1] = surprise, precision
            for j in range(k, seen + n):
                gain = array[k, j] / deviation
                gains[row, int(order[0, j])] = gain
                forecast[0, int(order[0, j])] += gain * surprise
        terms[t, 0] = term if t >= skipped else 0.0
        total += terms[t, 0]
        assign(a, columns(forecast, 0, n))
        assign_flushed(S, columns(rows_of(array, seen, n), seen, n))
        release(M, top)

    if M_bar.rows:
        notes = (means, roots, gains, surprises)
        _reverse(M, notes, periods, 1.0, bars)
        _reverse(M, notes, skipped, -1.0, bars)
    return total


@kernel
def _reverse(
    M: Matrix,
    notes: tuple[Matrix, Matrix, Matrix, Matrix],
    periods: int,
    sign: float,
    bars: Gradients,
) -> None:
    """By the smoother's r and N: the gradient in a forecast is r, in its variance (rr' − N)/2."""
    n, p = M.cols, M.rows - M.cols
    means, roots, gains, surprises = notes
    M_bar, noise_bar, start_bar, mean_bar, level_bar = bars
    r, information = zeros(M, 1, n + p), zeros(M, n + p, n + p)
    widen = zeros(M, n + p, n + p)
    add_block(widen, 0, 0, M)
    top = mark(M)
    for t in range(periods - 1, -1, -1):
        for j in range(p - 1, -1, -1):
            gain = rows_of(gains, t * p + j, 1)
            surprise, precision = surprises[t * p + j, 0], surprises[t * p + j, 1]
            r[0, n + j] += surprise * precision - inner(gain, r)
            if level_bar.rows:
                level_bar[t, j] += sign * r[0, n + j]
            moved = gain @ information
            add_row(information, n + j, -1.0, moved, 0)
            for i in range(n + p):
                information[i, n + j] -= moved[0, i]
            information[n + j, n + j] += inner(moved, gain) + precision
        twice_bar = cross(r, r) - information
        S = rows_of(roots, t * n, n)
        add_to(noise_bar, 0.5 * sign, twice_bar)
        add_to(M_bar, sign, cross(r, rows_of(means, t, 1)) + twice_bar @ (M @ cross(S, S)))
        assign(r, r @ widen)
        assign(information, cross(widen, information @ widen))
        release(M, top)
    add_to(mean_bar, sign, columns(r, 0, n))
    add_to(start_bar, 0.5 * sign, columns(rows_of(cross(r, r) - information, 0, n), 0, n))


@kernel
def blank_gradients(M: Matrix, wanted: bool, level_rows: int) -> Gradients:
    n, height, keep = M.cols, M.rows, int(wanted)
    return (
        zeros(M, keep * height, n),
        zeros(M, keep * height, height),
        zeros(M, keep * n, n),
        zeros(M, 1, n),
        zeros(M, keep * level_rows, height - n),
    )
