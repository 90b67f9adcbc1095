"""Dense matrix arithmetic on the workspace: `A @ B`, `A + B`, `A - B`, `2.0 * A`, `solve(A, B)`.

The workspace is a stack. Each result is pushed on it; a loop notes `top = mark(A)` and calls
`release(A, top)` to drop its temporaries, after `assign`ing what it keeps to older matrices.
"""

import math
import operator

from numba import types

from ramsey_est.kernels.linking import kernel, kernel_for, part
from ramsey_est.kernels.machine import (
    LANES,
    MATRIX,
    Matrix,
    Pointer,
    flat,
    half,
    lane_sum,
    load,
    matrix_at,
    padded,
    splat,
    store,
    times,
    times_plus,
    whole,
)
from ramsey_est.kernels.plan import END, TOP
from ramsey_est.kernels.target import MANY_REGISTERS

_FADED = 1e-80


class WorkspaceFull(MemoryError):
    """The caller doubles the workspace and tries again."""


@kernel
def empty(like: Matrix, rows: int, cols: int) -> Matrix:
    heap = like.heap
    address = heap[TOP]
    heap[TOP] = address + 8 * rows * padded(cols)
    if heap[TOP] > heap[END]:
        raise WorkspaceFull
    return matrix_at(address, rows, cols, heap)


@kernel
def mark(like: Matrix) -> int:
    return like.heap[TOP]


@kernel
def release(like: Matrix, top: int) -> None:
    like.heap[TOP] = top


@kernel
def zeros(like: Matrix, rows: int, cols: int) -> Matrix:
    out = empty(like, rows, cols)
    j, size = 0, flat(out).cols
    while j < size:
        store(out, 0, j, splat(0.0))
        j += LANES
    return out


@kernel
def blend(out: Matrix, a: float, A: Matrix, b: float, B: Matrix) -> Matrix:
    """Write `a A + b B` over `out`, which may be A or B."""
    j, size = 0, flat(out).cols
    while j < size:
        store(out, 0, j, times_plus(splat(a), load(A, 0, j), times(splat(b), load(B, 0, j))))
        j += LANES
    return out


@kernel
def assign(out: Matrix, A: Matrix) -> Matrix:
    return blend(out, 0.5, A, 0.5, A)


@kernel
def assign_flushed(out: Matrix, A: Matrix) -> Matrix:
    """With zeros for what has died away: numbers near underflow slow some processors a lot."""
    j, size, one = 0, flat(out).cols, splat(1.0)
    while j < size:
        lifted = times_plus(one, load(A, 0, j), splat(_FADED))
        store(out, 0, j, times_plus(one, lifted, splat(-_FADED)))
        j += LANES
    return out


@kernel
def add_to(out: Matrix, a: float, A: Matrix) -> Matrix:
    return blend(out, 1.0, out, a, A)


@kernel
def copy(A: Matrix) -> Matrix:
    return assign(empty(A, A.rows, A.cols), A)


@kernel
def inner(A: Matrix, B: Matrix) -> float:
    """The sum of the products of matching entries."""
    total = splat(0.0)
    j, size = 0, flat(A).cols
    while j < size:
        total = times_plus(load(A, 0, j), load(B, 0, j), total)
        j += LANES
    return lane_sum(total)


@kernel
def _wide_tiles(out: Matrix, A: Matrix, B: Matrix, down: int, across: int) -> int:
    """A product's columns by pairs of vectors, four rows at a time. Returns their width."""
    left, j = A.data, 0
    while j + LANES < B.cols:
        far = j + LANES
        for tile in range(0, out.rows, 4):
            i = min(tile, out.rows - 4)
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = splat(0.0)
            at = i * down
            for k in range(B.rows):
                one, other = load(B, k, j), load(B, k, far)
                x = splat(left[at])
                a0, b0 = times_plus(x, one, a0), times_plus(x, other, b0)
                x = splat(left[at + down])
                a1, b1 = times_plus(x, one, a1), times_plus(x, other, b1)
                x = splat(left[at + 2 * down])
                a2, b2 = times_plus(x, one, a2), times_plus(x, other, b2)
                x = splat(left[at + 3 * down])
                a3, b3 = times_plus(x, one, a3), times_plus(x, other, b3)
                at += across
            store(out, i, j, a0)
            store(out, i + 1, j, a1)
            store(out, i + 2, j, a2)
            store(out, i + 3, j, a3)
            store(out, i, far, b0)
            store(out, i + 1, far, b1)
            store(out, i + 2, far, b2)
            store(out, i + 3, far, b3)
        j += 2 * LANES
    return j


@kernel
def _tall_tiles(out: Matrix, A: Matrix, B: Matrix, down: int, across: int, j: int) -> None:
    """One vector's width of a product, eight rows at a time."""
    left = A.data
    for tile in range(0, out.rows, 8):
        i = min(tile, out.rows - 8)
        a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = splat(0.0)
        at, far = i * down, (i + 4) * down
        for k in range(B.rows):
            lanes = load(B, k, j)
            a0 = times_plus(splat(left[at]), lanes, a0)
            a1 = times_plus(splat(left[at + down]), lanes, a1)
            a2 = times_plus(splat(left[at + 2 * down]), lanes, a2)
            a3 = times_plus(splat(left[at + 3 * down]), lanes, a3)
            b0 = times_plus(splat(left[far]), lanes, b0)
            b1 = times_plus(splat(left[far + down]), lanes, b1)
            b2 = times_plus(splat(left[far + 2 * down]), lanes, b2)
            b3 = times_plus(splat(left[far + 3 * down]), lanes, b3)
            at, far = at + across, far + across
        store(out, i, j, a0)
        store(out, i + 1, j, a1)
        store(out, i + 2, j, a2)
        store(out, i + 3, j, a3)
        store(out, i + 4, j, b0)
        store(out, i + 5, j, b1)
        store(out, i + 6, j, b2)
        store(out, i + 7, j, b3)


@kernel
def _small_tiles(out: Matrix, A: Matrix, B: Matrix, down: int, across: int, j: int) -> None:
    """One vector's width of a product, four rows at a time."""
    left = A.data
    for tile in range(0, out.rows, 4):
        i = min(tile, out.rows - 4)
        a0 = a1 = a2 = a3 = splat(0.0)
        at = i * down
        for k in range(B.rows):
            lanes = load(B, k, j)
            a0 = times_plus(splat(left[at]), lanes, a0)
            a1 = times_plus(splat(left[at + down]), lanes, a1)
            a2 = times_plus(splat(left[at + 2 * down]), lanes, a2)
            a3 = times_plus(splat(left[at + 3 * down]), lanes, a3)
            at += across
        store(out, i, j, a0)
        store(out, i + 1, j, a1)
        store(out, i + 2, j, a2)
        store(out, i + 3, j, a3)


@kernel
def _closing_tiles(out: Matrix, A: Matrix, B: Matrix, down: int, across: int, j: int) -> None:
    """The last vector and a half of a product, four rows at a time. It skips the padding."""
    left, far = A.data, j + LANES
    for tile in range(0, out.rows, 4):
        i = min(tile, out.rows - 4)
        a0 = a1 = a2 = a3 = splat(0.0)
        b0 = b1 = b2 = b3 = half(a0)
        at = i * down
        for k in range(B.rows):
            one, other = load(B, k, j), half(load(B, k, far))
            x = splat(left[at])
            a0, b0 = times_plus(x, one, a0), times_plus(half(x), other, b0)
            x = splat(left[at + down])
            a1, b1 = times_plus(x, one, a1), times_plus(half(x), other, b1)
            x = splat(left[at + 2 * down])
            a2, b2 = times_plus(x, one, a2), times_plus(half(x), other, b2)
            x = splat(left[at + 3 * down])
            a3, b3 = times_plus(x, one, a3), times_plus(half(x), other, b3)
            at += across
        for row, near, rest in ((0, a0, b0), (1, a1, b1), (2, a2, b2), (3, a3, b3)):
            store(out, i + row, j, near)
            store(out, i + row, far, whole(rest))


@part
def _product(A: Matrix, B: Matrix, rows: int, down: int, across: int) -> Matrix:
    """The left factor's entry (i, k) lies `i * down + k * across` into A.

    Several rows at once keep the multipliers busy. The last tile overlaps the one before.
    """
    out, left = empty(B, rows, B.cols), A.data
    is_wide = MANY_REGISTERS and B.cols > LANES and rows >= 4
    j = _wide_tiles(out, A, B, down, across) if is_wide else 0
    while j < B.cols:
        if MANY_REGISTERS and rows >= 8:
            _tall_tiles(out, A, B, down, across, j)
        elif rows >= 4 and LANES < B.cols - j <= LANES + LANES // 2:
            _closing_tiles(out, A, B, down, across, j)
            break
        elif rows >= 7 or rows == 4:
            _small_tiles(out, A, B, down, across, j)
        elif rows >= 3:
            for tile in range(0, rows, 3):
                i = min(tile, rows - 3)
                first = second = third = splat(0.0)
                at = i * down
                for k in range(B.rows):
                    lanes = load(B, k, j)
                    first = times_plus(splat(left[at]), lanes, first)
                    second = times_plus(splat(left[at + down]), lanes, second)
                    third = times_plus(splat(left[at + 2 * down]), lanes, third)
                    at += across
                store(out, i, j, first)
                store(out, i + 1, j, second)
                store(out, i + 2, j, third)
        else:
            for i in range(rows):
                first = splat(0.0)
                for k in range(B.rows):
                    first = times_plus(splat(left[i * down + k * across]), load(B, k, j), first)
                store(out, i, j, first)
        j += LANES
    return out


@kernel
def cross(A: Matrix, B: Matrix) -> Matrix:
    """`A' B`, without forming the transpose."""
    return _product(A, B, A.cols, 1, padded(A.cols))


@kernel
def transpose(A: Matrix) -> Matrix:
    out = zeros(A, A.cols, A.rows)
    for i in range(A.rows):
        for j in range(A.cols):
            out[j, i] = A[i, j]
    return out


@kernel
def columns(A: Matrix, start: int, count: int) -> Matrix:
    """A copy of `count` columns."""
    out = zeros(A, A.rows, count)
    for i in range(A.rows):
        for j in range(count):
            out[i, j] = A[i, start + j]
    return out


@kernel
def add_block(out: Matrix, row: int, col: int, A: Matrix) -> None:
    for i in range(A.rows):
        for j in range(A.cols):
            out[row + i, col + j] += A[i, j]


@kernel
def gather(A: Matrix, rows: Pointer, n_rows: int, start: int, n_cols: int) -> Matrix:
    """A copy of the listed rows, in `n_cols` columns from `start`."""
    out = zeros(A, n_rows, n_cols)
    for i in range(n_rows):
        for j in range(n_cols):
            out[i, j] = A[rows[i], start + j]
    return out


@kernel
def plus_identity(A: Matrix, size: float) -> Matrix:
    """Add `size` to the diagonal of A, in place."""
    for i in range(min(A.rows, A.cols)):
        A[i, i] += size
    return A


@kernel
def add_row(out: Matrix, i: int, factor: float, A: Matrix, k: int) -> None:
    """Add `factor` times row k of A to row i of `out`."""
    j = 0
    while j < out.cols:
        store(out, i, j, times_plus(splat(factor), load(A, k, j), load(out, i, j)))
        j += LANES


@kernel
def _swap_rows(A: Matrix, i: int, k: int) -> None:
    j = 0
    while j < A.cols:
        held = load(A, i, j)
        store(A, i, j, load(A, k, j))
        store(A, k, j, held)
        j += LANES


@kernel
def _pivot_row(A: Matrix, k: int) -> int:
    best, largest = k, abs(A[k, k])
    for i in range(k + 1, A.rows):
        if abs(A[i, k]) > largest:
            best, largest = i, abs(A[i, k])
    return best


@part
def solve_in_place(A: Matrix, B: Matrix) -> Matrix:
    """Turn B into `A⁻¹ B`, and A's diagonal into the pivots. A singular A gives inf or NaN."""
    n = A.rows
    for k in range(n):
        best = _pivot_row(A, k)
        if best != k:
            _swap_rows(A, k, best)
            _swap_rows(B, k, best)
        reciprocal, first = -1.0 / A[k, k], k & -LANES
        for i in range(k + 1, n):
            if A[i, k] != 0.0:  # models are sparse
                factor, j = splat(A[i, k] * reciprocal), first
                while j < n:
                    store(A, i, j, times_plus(factor, load(A, k, j), load(A, i, j)))
                    j += LANES
                j = 0
                while j < B.cols:
                    store(B, i, j, times_plus(factor, load(B, k, j), load(B, i, j)))
                    j += LANES
    for k in range(n - 1, -1, -1):
        reciprocal, j = splat(1.0 / A[k, k]), 0
        while j < B.cols:
            store(B, k, j, times(load(B, k, j), reciprocal))
            j += LANES
        for i in range(k):
            if A[i, k] != 0.0:
                factor, j = splat(-A[i, k]), 0
                while j < B.cols:
                    store(B, i, j, times_plus(factor, load(B, k, j), load(B, i, j)))
                    j += LANES
    return B


@kernel
def solve(A: Matrix, B: Matrix) -> Matrix:
    return solve_in_place(copy(A), copy(B))


@kernel
def log_pivots(A: Matrix) -> float:
    """The log of the absolute determinant of a matrix that `solve_in_place` has used up."""
    total, running = 0.0, 1.0
    for i in range(A.rows):
        running *= abs(A[i, i])
        if not 1e-100 < running < 1e100:
            total, running = total + math.log(running), 1.0
    return total + math.log(running)


@part
def triangularise(A: Matrix) -> None:
    """Turn A into the R of its QR factorisation, by Householder reflections; A'A is unchanged."""
    for k in range(min(A.rows, A.cols)):
        _swap_rows(A, k, _pivot_row(A, k))  # so that small rows keep their digits
        below = 0.0
        for i in range(k + 1, A.rows):
            below += A[i, k] * A[i, k]
        if below < 1e-290:
            continue
        length = math.copysign(math.sqrt(A[k, k] * A[k, k] + below), A[k, k])
        head = A[k, k] + length
        j = padded(A.cols) - LANES
        while j + LANES > k:  # from the right, since column k holds the reflection until last
            projection = times(splat(head), load(A, k, j))
            for i in range(k + 1, A.rows):
                projection = times_plus(splat(A[i, k]), load(A, i, j), projection)
            projection = times(splat(-1.0 / (length * head)), projection)
            store(A, k, j, times_plus(splat(head), projection, load(A, k, j)))
            for i in range(k + 1, A.rows):
                store(A, i, j, times_plus(splat(A[i, k]), projection, load(A, i, j)))
            j -= LANES
        for i in range(k + 1, A.rows):
            A[i, k] = 0.0


@kernel_for(operator.matmul, MATRIX, MATRIX)
def _matmul(A: Matrix, B: Matrix) -> Matrix:
    return _product(A, B, A.rows, padded(A.cols), 1)


@kernel_for(operator.add, MATRIX, MATRIX)
def _add(A: Matrix, B: Matrix) -> Matrix:
    return blend(empty(A, A.rows, A.cols), 1.0, A, 1.0, B)


@kernel_for(operator.sub, MATRIX, MATRIX)
def _subtract(A: Matrix, B: Matrix) -> Matrix:
    return blend(empty(A, A.rows, A.cols), 1.0, A, -1.0, B)


@kernel_for(operator.mul, types.float64, MATRIX)
def _scale(a: float, B: Matrix) -> Matrix:
    return blend(empty(B, B.rows, B.cols), a, B, 0.0, B)
