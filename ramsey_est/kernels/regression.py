"""The regression on the first state and the missing values that ends the constant-gain filter.

Where J has a root above one, the regressors of a long sample are nearly collinear. The sample is
then cut into stretches, each of which hands its last state's distribution on to the next.
"""

import math

from ramsey_est.kernels.equations import finite_sum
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
    add_row,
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

# Past this loss of digits the square-root filter takes over.
MAX_AMPLIFICATION = 1e6
MOST_GAPS = 8  # and one for each state; with more, that filter is the quicker

Gain = tuple[Matrix, Matrix, Matrix, Matrix, Matrix, Matrix, Matrix, Matrix, Matrix]
"""J, J', K', Z, Z', F⁻¹, F⁻¹Z, W = Z'F⁻¹Z and Δ."""
GainGradients = tuple[Matrix, Matrix, Matrix, Matrix, Matrix]
"""In J, K', Z, F and W."""


Notes = tuple[Matrix, Matrix, Matrix, Matrix, Matrix, Matrix]
"""By stretch: each case's first mean and b; then Δ, S, J to its length, and `(I + ΔS)⁻¹`."""


@kernel
def _recur(X: Matrix, A: Matrix, first: int, step: int) -> Matrix:
    """From row `first` on, in direction `step`, add to each row of X the one before times A."""
    t = first
    for _ in range(X.rows - 1):
        j = 0
        while j + LANES < X.cols:  # separate sums shorten the wait between periods
            near, far = load(X, t + step, j), load(X, t + step, j + LANES)
            near_odd = far_odd = splat(0.0)
            for k in range(1, A.rows, 2):
                x, y = splat(X[t, k - 1]), splat(X[t, k])
                near = times_plus(x, load(A, k - 1, j), near)
                far = times_plus(x, load(A, k - 1, j + LANES), far)
                near_odd = times_plus(y, load(A, k, j), near_odd)
                far_odd = times_plus(y, load(A, k, j + LANES), far_odd)
            if A.rows & 1:
                x = splat(X[t, A.rows - 1])
                near = times_plus(x, load(A, A.rows - 1, j), near)
                far = times_plus(x, load(A, A.rows - 1, j + LANES), far)
            store(X, t + step, j, times_plus(splat(1.0), near, near_odd))
            store(X, t + step, j + LANES, times_plus(splat(1.0), far, far_odd))
            j += 2 * LANES
        if j < X.cols:
            even, odd = load(X, t + step, j), splat(0.0)
            k = 1
            while k < A.rows:
                even = times_plus(splat(X[t, k - 1]), load(A, k - 1, j), even)
                odd = times_plus(splat(X[t, k]), load(A, k, j), odd)
                k += 2
            if k == A.rows:
                odd = times_plus(splat(X[t, k - 1]), load(A, k - 1, j), odd)
            store(X, t + step, j, times_plus(splat(1.0), even, odd))
        t += step
    return X


@kernel
def diagonal_products(A: Matrix, B: Matrix) -> float:
    """A measure of `A B` that does not depend on the units of the variables."""
    total = 0.0
    for i in range(A.rows):
        total += abs(A[i, i] * B[i, i])
    return total


@kernel
def _surprises(
    data: Matrix, mean: Matrix, J_t: Matrix, K_t: Matrix, Z_t: Matrix
) -> tuple[Matrix, Matrix]:
    """The state before each period and after the last, and each period's surprise, as rows."""
    states = empty(data, 1, mean.cols)
    data @ K_t  # lands on the workspace right after the first row
    assign(states, mean)
    states = _recur(rows_of(states, 0, data.rows + 1), J_t, 0, 1)
    fitted = rows_of(states, 0, data.rows) @ Z_t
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
def _notes_of(notes: Notes, stretch: int, cases: int) -> Notes:
    means, b, rests, sums, powers, inverses = notes
    n, at = rests.cols, stretch * rests.cols
    return (
        rows_of(means, stretch * cases, cases),
        rows_of(b, stretch * cases, cases),
        rows_of(rests, at, n),
        rows_of(sums, at, n),
        rows_of(powers, at, n),
        rows_of(inverses, at, n),
    )


@kernel
def regress(
    gain: Gain,
    longest: tuple[int, Matrix, Matrix],
    mean: Matrix,
    data: Matrix,
    has_gaps: bool,
    sign: float,
    bars: Gradients,
    own_bars: GainGradients,
) -> float:
    """The log-likelihood of `data` but for log|2πF|, or NaN. Gradients are added times `sign`.

    `longest` is the length of a stretch, with its S and its power of J.
    """
    J, J_t, K_t, _, Z_t, precision, weighted_Z, W, first_rest = gain
    n, periods, wanted, none = J.rows, data.rows, bars[0].rows > 0, rows_of(J, 0, 0)
    filled, places = _gaps_in(data, has_gaps)
    cases = 1 + places.rows  # the data, then a one in the place of each missing value
    if cases > MOST_GAPS + n:
        return math.nan
    length, count = longest[0], -(-periods // longest[0])
    mixes, gram = plus_identity(zeros(J, cases, cases), 1.0), zeros(J, cases, cases)
    rows, squares = count * cases, count * n
    notes = (
        zeros(J, rows, n),
        empty(J, rows, n),
        empty(J, squares, n),
        empty(J, squares, n),
        empty(J, squares, n),
        empty(J, squares, n),
    )
    assign(rows_of(notes[0], 0, 1), mean)
    assign(rows_of(notes[2], 0, n), first_rest)
    top, log_det, raw = mark(J), 0.0, 0.0
    for stretch in range(count):
        first, (means, b, rest, S, power, inverse) = (
            stretch * length,
            _notes_of(notes, stretch, cases),
        )
        size, sums = min(length, periods - first), (longest[1], longest[2])
        if size < length:
            sums = finite_sum(W, J, size, none, none)[:2]
        assign(S, sums[0])
        assign(power, sums[1])
        errors, ends, before = empty(J, cases * size, data.cols), empty(J, cases, n), gram[0, 0]
        for k in range(cases):
            case = rows_of(
                _mixed(filled, places, rows_of(mixes, k, 1)) if k else filled, first, size
            )
            states, surprises = _surprises(case, rows_of(means, k, 1), J_t, K_t, Z_t)
            assign(rows_of(ends, k, 1), rows_of(states, size, 1))
            weighted = assign(rows_of(errors, k * size, size), surprises) @ precision
            for i in range(k + 1):
                gram[i, k] = gram[k, i] = gram[i, k] + inner(
                    weighted, rows_of(errors, i * size, size)
                )
            assign(rows_of(b, k, 1), _recur(surprises @ weighted_Z, J, size - 1, -1))
        raw += gram[0, 0] - before
        coupling = plus_identity(rest @ S, 1.0)
        if wanted or stretch + 1 < count:
            solve_in_place(coupling, plus_identity(assign(inverse, zeros(J, n, n)), 1.0))
            shifts = b @ rest @ transpose(inverse)
        else:
            shifts = transpose(solve_in_place(coupling, rest @ transpose(b)))
        add_to(gram, -1.0, shifts @ transpose(b))
        log_det += (
            log_pivots(coupling) if diagonal_products(rest, S) < 2 * MAX_AMPLIFICATION else math.nan
        )
        if stretch + 1 < count:
            following, power_t = _notes_of(notes, stretch + 1, cases), transpose(power)
            blend(following[0], 1.0, ends, 1.0, shifts @ power_t)
            spread = power @ inverse @ rest @ power_t
            blend(following[2], 0.5, spread, 0.5, transpose(spread))
        release(J, top)
    log_det += _eliminate(gram, mixes)
    if not raw + 0.0 * log_det < 1e-2 * MAX_AMPLIFICATION * (gram[0, 0] + periods):
        return math.nan
    if wanted:
        # The missing values are averaged over: their best values, then each way that they vary.
        for k in range(cases):
            mix = rows_of(mixes, k, 1)
            _reverse_squares(
                gain, notes, length, mix, _mixed(filled, places, mix), sign, bars, own_bars
            )
            release(J, top)
        _reverse_determinants(gain, notes, length, periods, sign, bars[2], own_bars)
    return -0.5 * (gram[0, 0] + log_det)


@kernel
def _reverse_squares(
    gain: Gain,
    notes: Notes,
    length: int,
    mix: Matrix,
    data: Matrix,
    sign: float,
    bars: Gradients,
    own_bars: GainGradients,
) -> None:
    """δ is at its best given the whole sample, so the reverse pass may treat it as given."""
    J, J_t, K_t, Z, Z_t, precision, _, _, _ = gain
    (J_bar, K_bar_t, Z_bar, F_bar, _), (_, _, start_bar, mean_bar, level_bar) = own_bars, bars
    pull = zeros(J, 1, J.cols)  # the gradient in the state with which a stretch ends
    top = mark(J)
    for stretch in range((data.rows - 1) // length, -1, -1):
        first, (means, b, rest, _, power, inverse) = (
            stretch * length,
            _notes_of(notes, stretch, mix.cols),
        )
        size = min(length, data.rows - first)
        case, earlier = rows_of(data, first, size), (mix @ b + pull @ power) @ inverse
        states, surprises = _surprises(case, mix @ means + earlier @ rest, J_t, K_t, Z_t)
        weighted = surprises @ precision
        r = weighted @ Z
        copy(pull)  # lands on the workspace right after r
        later = rows_of(_recur(rows_of(r, 0, size + 1), J, size, -1), 1, size)
        add_to(J_bar, sign, cross(later, rows_of(states, 0, size)))
        add_to(K_bar_t, sign, cross(case, later))
        add_to(Z_bar, sign, cross(weighted, rows_of(states, 0, size)))
        add_to(F_bar, 0.5 * sign, cross(weighted, weighted))
        if level_bar.rows and mix[0, 0]:
            add_to(rows_of(level_bar, first, size), sign, weighted - later @ transpose(K_t))
        assign(pull, earlier)
        release(J, top)
    add_to(start_bar, 0.5 * sign, cross(pull, pull))
    add_to(mean_bar, sign * mix[0, 0], pull)


@kernel
def _reverse_determinants(
    gain: Gain,
    notes: Notes,
    length: int,
    periods: int,
    sign: float,
    start_bar: Matrix,
    own_bars: GainGradients,
) -> None:
    J, W, count = gain[0], gain[7], -(-periods // length)
    information, S_bar, power_bar = 0.0 * J, 0.0 * J, 0.0 * J
    top = mark(J)
    for stretch in range(count - 1, -1, -1):
        _, _, rest, S, power, inverse = _notes_of(notes, stretch, 0)
        posterior = inverse @ rest
        add_to(S_bar, -0.5, posterior)
        if stretch + 1 < count:
            carried = power @ inverse
            moved = information @ carried
            add_to(power_bar, -1.0, moved @ rest)
            assign(information, cross(carried, moved))
            add_to(S_bar, 0.5, rest @ information @ rest)
        add_to(information, 1.0, S @ inverse)
        size = min(length, periods - stretch * length)
        if size < length or not stretch:  # those of full length share their sums
            by_W, by_J = finite_sum(W, J, size, 0.5 * (S_bar + transpose(S_bar)), power_bar)[2:]
            add_to(own_bars[4], sign, by_W)
            add_to(own_bars[0], sign, by_J)
            assign(S_bar, 0.0 * J)
        release(J, top)
    add_to(start_bar, -0.5 * sign, information)
