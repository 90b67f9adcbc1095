"""Linear and quadratic matrix equations, solved by doubling."""

import math

from ramsey_est.kernels.linking import kernel, part
from ramsey_est.kernels.machine import Matrix, flat, rows_of
from ramsey_est.kernels.matrix import (
    add_to,
    assign,
    assign_flushed,
    blend,
    copy,
    cross,
    empty,
    inner,
    mark,
    plus_identity,
    release,
    solve_in_place,
    transpose,
    triangularise,
    zeros,
)

# 2⁴⁸ periods: a root within about 1e-13 of the limit counts as on it.
MAX_DOUBLINGS = 48
CYCLE = 8  # iterates kept between two extrapolations


@kernel
def is_stable(A: Matrix, radius: float) -> bool:
    """Whether every root of A is below `radius`: some power of `A / radius` is then small."""
    power = (1.0 / radius) * A
    top = mark(A)
    for _ in range(MAX_DOUBLINGS):
        size = inner(power, power)
        if not 0.9 < size < 1e200:
            return size <= 0.9
        assign_flushed(power, power @ power)
        release(A, top)
    return False


@part
def stein(L: Matrix, C: Matrix, R: Matrix, symmetric: bool) -> Matrix:
    """Solve `X = C + L' X R`, where `symmetric` says that L is R. NaN if the sum diverges."""
    X, right = copy(C), copy(R)
    left = right if symmetric else copy(L)
    top = mark(C)
    for _ in range(MAX_DOUBLINGS):
        add_to(X, 1.0, cross(left, X @ right))
        assign_flushed(right, right @ right)
        if not symmetric:
            assign_flushed(left, left @ left)
        release(C, top)
        remainder = inner(left, left) * inner(right, right)
        if remainder < 1e-28:
            return X
        if not remainder < 1e200:
            break
    return math.nan * X


@part
def stein_root(U: Matrix, root: Matrix, doublings: int) -> Matrix:
    """A square S with `S'S = Σ (Uᵗ)' root' root Uᵗ`, over `t < 2 ** doublings`.

    It keeps the directions of tiny variance that `stein` would round away.
    """
    n = U.rows
    height = max(n, root.rows)
    stack, power = zeros(U, height + n, n), copy(U)
    assign(rows_of(stack, 0, root.rows), root)
    triangularise(stack)
    S = rows_of(stack, 0, n)
    top = mark(U)
    for _ in range(doublings):
        assign(rows_of(stack, height, n), S @ power)
        triangularise(stack)
        assign_flushed(power, power @ power)
        release(U, top)
        if inner(power, power) < 1e-60:
            break
    return S


@part
def finite_sum(
    W: Matrix, J: Matrix, count: int, S_bar: Matrix, last_bar: Matrix
) -> tuple[Matrix, Matrix, Matrix, Matrix]:
    """`S = Σ (Jᵗ)' W Jᵗ` over `t < count`, and `last = J ** count`; then the gradients in W and J.

    Those are of `inner(S_bar, S) + inner(last_bar, last)`. W and `S_bar` are symmetric. An `S_bar`
    with no rows skips them. Each binary digit of `count` doubles the sum, and a one appends a term.
    """
    n = J.rows
    digits = 0
    while count >> (digits + 1):
        digits += 1
    history = empty(J, 4 * digits * S_bar.rows, n)
    S, last = copy(W), copy(J)
    power = last
    W_bar, J_bar = zeros(J, S_bar.rows, n), zeros(J, S_bar.rows, n)
    top = mark(J)
    for step in range(2 * digits):
        appending = step & 1
        if appending and not (count >> (digits - 1 - (step >> 1))) & 1:
            continue
        if S_bar.rows:
            assign(rows_of(history, 2 * step * n, n), S)
            assign(rows_of(history, (2 * step + 1) * n, n), power)
        add_to(S, 1.0, cross(power, (W if appending else S) @ power))
        assign_flushed(power, power @ (J if appending else power))
        release(J, top)
    if S_bar.rows:
        sum_bar, power_bar = copy(S_bar), copy(last_bar)
        top = mark(J)
        for step in range(2 * digits - 1, -1, -1):
            appending = step & 1
            if appending and not (count >> (digits - 1 - (step >> 1))) & 1:
                continue
            power = rows_of(history, (2 * step + 1) * n, n)
            tail_sum = W if appending else rows_of(history, 2 * step * n, n)
            moved, turned = power @ sum_bar, transpose(power)
            tail_bar = cross(power, power_bar)
            carried = power_bar @ (transpose(J) if appending else turned)
            blend(power_bar, 2.0, tail_sum @ moved, 1.0, carried)
            add_to(W_bar if appending else sum_bar, 1.0, moved @ turned)
            add_to(J_bar if appending else power_bar, 1.0, tail_bar)
            release(J, top)
        add_to(W_bar, 1.0, sum_bar)
        add_to(J_bar, 1.0, power_bar)
    return S, last, W_bar, J_bar


@part
def riccati(X0: Matrix, F0: Matrix, Y0: Matrix, E0: Matrix) -> Matrix:
    """Solve `X = X0 + F0 (I − X Y0)⁻¹ X E0`: the limit of iterating from zero, or NaN.

    Read `s = E s₋ + Y f₊` and `f = X s₋ + F f₊` as one period of a two-point boundary problem.
    Joining two such stretches gives one of twice the length, so step k covers 2ᵏ periods.
    """
    X, F, Y, E = copy(X0), copy(F0), copy(Y0), copy(E0)
    top = mark(X)
    for _ in range(MAX_DOUBLINGS):
        XY = X @ Y
        coupling = plus_identity(blend(XY, -1.0, XY, 0.0, XY), 1.0)
        inverse = solve_in_place(coupling, plus_identity(zeros(X, X.rows, X.rows), 1.0))
        from_past, from_future = inverse @ (X @ E), inverse @ F
        step, EY = F @ from_past, E @ Y
        add_to(X, 1.0, step)
        change = inner(step, step)
        if not change > 1e-17 * inner(X, X):  # the next step would be its square
            return X
        add_to(Y, 1.0, EY @ from_future)
        assign_flushed(E, E @ E + EY @ from_past)
        assign_flushed(F, F @ from_future)
        release(X, top)
    return math.nan * X


@kernel
def extrapolate(iterates: Matrix, out: Matrix) -> None:
    """Write the limit that the rows of `iterates` head for: the mix with the smallest step.

    This is reduced-rank extrapolation. It removes the slow modes of a fixed-point iteration.
    """
    k = iterates.rows - 1
    steps = rows_of(iterates, 1, k) - rows_of(iterates, 0, k)
    last = rows_of(steps, k - 1, 1)
    for i in range(k - 1):
        add_to(rows_of(steps, i, 1), -1.0, last)
    gram, target = zeros(out, k - 1, k - 1), zeros(out, k - 1, 1)
    for i in range(k - 1):
        target[i, 0] = -inner(rows_of(steps, i, 1), last)
        for j in range(i + 1):
            gram[i, j] = gram[j, i] = inner(rows_of(steps, i, 1), rows_of(steps, j, 1))
        gram[i, i] = gram[i, i] * (1.0 + 1e-14) + 1e-300
    weights = solve_in_place(gram, target)
    newest = rows_of(iterates, k, 1)
    assign(flat(out), newest)
    for i in range(k - 1):
        add_to(flat(out), weights[i, 0], rows_of(iterates, i + 1, 1) - newest)


@kernel
def leading_rows(A: Matrix, count: int, least: float) -> Matrix:
    """An orthonormal basis for the largest directions among the rows of A: `count` at most.

    It ends before one whose squared length is below `least`.
    """
    left, basis = copy(A), zeros(A, count, A.cols)
    for k in range(count):
        best, largest = 0, 0.0
        for i in range(A.rows):
            size = inner(rows_of(left, i, 1), rows_of(left, i, 1))
            if size > largest:
                best, largest = i, size
        if largest < least:
            return rows_of(basis, 0, k)
        row = rows_of(left, best, 1)
        row = row - row @ transpose(basis) @ basis  # once more, against rounding
        row = assign(rows_of(basis, k, 1), (1.0 / math.sqrt(inner(row, row))) * row)
        add_to(left, -1.0, left @ transpose(row) @ row)
    return basis
