"""Each matrix kernel beside its plain twin in numpy or scipy."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from ramsey_est.kernels import equations, matrix
from ramsey_est.kernels.compiler import machine_code
from ramsey_est.kernels.linking import kernel
from ramsey_est.kernels.loading import Routine, load
from ramsey_est.kernels.machine import Pointer, integers_at, matrix_at, padded, rows_of
from ramsey_est.kernels.plan import END, TOP

NAMES = (
    *("product", "cross", "arithmetic", "solve", "log_determinant", "triangularise", "is_stable"),
    *("stein", "lyapunov", "stein_root", "finite_sum", "riccati", "large_tiles", "extrapolate"),
)


@kernel
def _by_large_tiles(A, B):
    out, down = matrix.empty(A, A.rows, B.cols), padded(A.cols)
    done = matrix._wide_tiles(out, A, B, down, 1)
    if done < B.cols:
        matrix._tall_tiles(out, A, B, down, 1, done)
    return out


@kernel
def _apply(which, A, B, C, D, count):
    if which == 0:
        return A @ B
    if which == 1:
        return matrix.cross(A, B)
    if which == 2:
        return matrix.transpose(2.0 * A - B + C)
    if which == 3:
        return matrix.solve(A, B)
    out = matrix.zeros(A, 1, 1)
    if which == 4:
        matrix.solve_in_place(A, B)
        out[0, 0] = matrix.log_pivots(A)
    elif which == 5:
        matrix.triangularise(A)
        out = A
    elif which == 6:
        out[0, 0] = 1.0 if equations.is_stable(A, B[0, 0]) else 0.0
    elif which in (7, 8):
        out = equations.stein(A, B, C, which == 8)
    elif which == 9:
        out = equations.stein_root(A, B, count)
    elif which == 10:
        S, _, W_bar, J_bar = equations.finite_sum(A, B, count, C, A)
        out = matrix.zeros(A, 3 * A.rows, A.rows)
        matrix.assign(rows_of(out, 0, A.rows), S)
        matrix.assign(rows_of(out, A.rows, A.rows), W_bar)
        matrix.assign(rows_of(out, 2 * A.rows, A.rows), J_bar)
    elif which == 11:
        out = equations.riccati(A, B, C, D)
    elif which == 12:
        out = _by_large_tiles(A, B)
    else:
        out = matrix.zeros(A, 1, A.cols)
        equations.extrapolate(A, out)
    return out


@kernel
def _loaded(values, shapes, k):
    out = matrix.zeros(values, shapes[2 * k], shapes[2 * k + 1])
    for i in range(out.rows):
        for j in range(out.cols):
            out[i, j] = values[64 * k + i, j]
    return out


def _call(which: int, at: int, shapes: Pointer, count: int, address: int, size: int) -> None:
    """The result takes the place of the first operand."""
    heap = integers_at(address)
    heap[TOP], heap[END] = address + 64, address + size
    values = matrix_at(at, 4 * 64, 64, heap)
    A, B = _loaded(values, shapes, 0), _loaded(values, shapes, 1)
    C, D = _loaded(values, shapes, 2), _loaded(values, shapes, 3)
    out = _apply(which, A, B, C, D, count)
    for i in range(out.rows):
        for j in range(out.cols):
            values[i, j] = out[i, j]
    shapes[0], shapes[1] = out.rows, out.cols


@cache
def _routine():
    return Routine(load(machine_code(_call)), 6)


def compiled(name, *operands, count=0, words=1 << 17):
    values, shapes = np.zeros((4, 64, 64)), np.zeros((4, 2), dtype=np.int64)
    for k, operand in enumerate(operands):
        shapes[k] = operand.shape
        values[k, : len(operand), : operand.shape[1]] = operand
    heap = np.full(words, np.nan)  # a kernel that reads what it never wrote gives NaN
    operands = (values.ctypes.data, shapes.ctypes.data, count, heap.ctypes.data, heap.nbytes)
    if not _routine()(NAMES.index(name), *operands):
        raise matrix.WorkspaceFull
    return values[0, : shapes[0, 0], : shapes[0, 1]]


def close(ours, twin):
    np.testing.assert_allclose(ours, twin, rtol=1e-8, atol=1e-9 * max(1, abs(twin).max()))


def with_root(random, n, root):
    A = random.standard_normal((n, n))
    return A * root / abs(np.linalg.eigvals(A)).max()


sizes = st.integers(1, 19)  # on both sides of one and two vector widths
randoms = st.integers(0, 2**32).map(np.random.default_rng)


@given(randoms, sizes, sizes, sizes)
def test_products_and_sums_equal_numpy(random, m, k, n):
    A, B, C = random.standard_normal((3, m, k))
    D = random.standard_normal((k, n))
    close(compiled("product", A, D), A @ D)
    close(compiled("cross", A.T, D), A @ D)
    close(compiled("arithmetic", A, B, C), (2 * A - B + C).T)


@given(randoms, st.integers(8, 19), sizes, sizes)
def test_the_tiles_for_many_registers_are_right_on_any_processor(random, m, k, n):
    A, B = random.standard_normal((m, k)), random.standard_normal((k, n))
    close(compiled("large_tiles", A, B), A @ B)


@given(randoms, sizes, sizes)
def test_solve_and_determinant_equal_numpy(random, n, k):
    A, B = random.standard_normal((n, n)), random.standard_normal((n, k))
    A[0, 0] *= n == 1  # needs a pivot
    close(compiled("solve", A, B), np.linalg.solve(A, B))
    close(compiled("log_determinant", 1e30 * A, B)[0, 0], np.linalg.slogdet(1e30 * A)[1])


def test_a_singular_system_gives_no_finite_answer():
    assert not np.isfinite(compiled("solve", np.ones((2, 2)), np.eye(2))).all()


@given(randoms, sizes, sizes)
def test_triangularise_gives_the_r_of_qr(random, m, n):
    A = random.standard_normal((m, n))
    close(abs(compiled("triangularise", A)), abs(linalg.qr(A)[1]))


@given(randoms, sizes, st.sampled_from([0.5, 0.999999, 1.000001, 3.0]))
def test_stability_agrees_with_the_eigenvalues(random, n, root):
    A = with_root(random, n, 1.005 * root)
    assert compiled("is_stable", A, np.array([[1.005]]))[0, 0] == (root < 1)


@given(randoms, sizes, sizes)
def test_stein_solves_the_kronecker_system(random, m, n):
    L, R, C = with_root(random, m, 0.9), with_root(random, n, 1.05), random.standard_normal((m, n))
    twin = np.linalg.solve(np.eye(m * n) - np.kron(L.T, R.T), C.ravel()).reshape(m, n)
    close(compiled("stein", L, C, R), twin)


@given(randoms, sizes, sizes)
def test_lyapunov_and_its_root_equal_scipy(random, n, k):
    U, root = with_root(random, n, 0.99), random.standard_normal((k, n))
    twin = linalg.solve_discrete_lyapunov(U.T, root.T @ root)
    close(compiled("lyapunov", U, root.T @ root, U), twin)
    S = compiled("stein_root", U, root, count=40)
    close(S.T @ S, twin)


def test_a_unit_root_has_no_lyapunov_solution():
    assert np.isnan(compiled("lyapunov", np.eye(1), np.eye(1), np.eye(1))).all()


@given(randoms, sizes, st.integers(1, 130))
def test_finite_sum_and_its_gradients_equal_a_loop(random, n, count):
    J, W, S_bar = with_root(random, n, 1.01), *random.standard_normal((2, n, n))
    W, S_bar = W + W.T, S_bar + S_bar.T

    def twin(W, J):
        return sum(P.T @ W @ P for P in (np.linalg.matrix_power(J, t) for t in range(count)))

    S, W_bar, J_bar = np.split(compiled("finite_sum", W, J, S_bar, count=count), 3)
    close(S, twin(W, J))
    close(W_bar, twin(S_bar, J.T))
    direction = random.standard_normal((n, n))
    moved = J + 1e-30j * direction
    complex_step = (
        np.sum(S_bar * twin(W, moved) + W * np.linalg.matrix_power(moved, count)).imag / 1e-30
    )
    close(np.sum(J_bar * direction), complex_step)


@given(randoms, sizes)
def test_riccati_equals_scipy(random, n):
    A, B = with_root(random, n, 1.1), random.standard_normal((n, 3))
    twin = linalg.solve_discrete_are(A, B, np.eye(n), np.eye(3))
    close(compiled("riccati", np.eye(n), A.T, -B @ B.T, A), twin)


@given(randoms)
def test_extrapolation_finds_the_limit_of_a_linear_iteration(random):
    rates, push = np.resize([0.95, 0.5, -0.7], 8), random.standard_normal(8)
    iterates = np.cumsum(push * rates ** np.arange(equations.CYCLE + 1)[:, None], axis=0)
    np.testing.assert_allclose(compiled("extrapolate", iterates)[0], push / (1 - rates), rtol=1e-6)


def test_a_full_workspace_is_reported_and_not_overrun():
    with pytest.raises(matrix.WorkspaceFull):
        compiled("product", np.ones((16, 16)), np.ones((16, 16)), words=600)
