import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ramsey_est import errors, solve_ramsey

BETA, KAPPA, LAMBDA, RHO = 0.99, 0.1275, 0.02125, 0.8
PHILLIPS = {
    "A_yy": 1 / BETA,
    "A_yz": -1 / BETA,
    "A_zz": RHO,
    "B_y": -KAPPA / BETA,
    "Q_yy": 1,
    "R": LAMBDA,
    "beta": BETA,
}


def random_problem(seed, n_k, n_x, n_z, n_u):
    random, n_y = np.random.default_rng(seed), n_k + n_x
    root = random.normal(size=(n_y + n_z + n_u,) * 2)
    Q = root @ root.T / len(root) + 0.3 * np.eye(len(root))
    y, z, u = slice(n_y), slice(n_y, n_y + n_z), slice(n_y + n_z, None)

    def with_root(n, root):
        matrix = random.normal(size=(n, n))
        return matrix * root / max(np.abs(np.linalg.eigvals(matrix)), default=1)

    return {
        "A_yy": with_root(n_y, 1.2 if n_u else 0.8),
        "A_yz": random.normal(size=(n_y, n_z)),
        "A_zz": with_root(n_z, 0.7),
        "B_y": random.normal(size=(n_y, n_u)),
        "Q_yy": Q[y, y],
        "Q_yz": Q[y, z],
        "Q_zz": Q[z, z],
        "R": Q[u, u],
        "N_y": Q[y, u],
        "N_z": Q[z, u],
        "C_k": random.normal(size=(n_k, 1)),
        "C_z": random.normal(size=(n_z, 1)),
        "beta": 0.95,
        "n_k": n_k,
    }, Q


def brute_force(p, Q, horizon=300):
    """The path of (y, z, u) after the shock, and its cost, as one quadratic program."""
    n_y, n_z, n_u = len(p["A_yy"]), len(p["A_zz"]), len(p["R"])
    motion = np.block(
        [[p["A_yy"], p["A_yz"], p["B_y"]], [np.zeros((n_z, n_y)), p["A_zz"], np.zeros((n_z, n_u))]]
    )
    state = np.eye(len(Q))[: n_y + n_z]
    given_at_start = np.delete(state, slice(p["n_k"], n_y), axis=0)
    constraints = sparse.vstack(
        [
            sparse.kron(sparse.eye(1, horizon), given_at_start),
            sparse.kron(sparse.eye(horizon - 1, horizon, 1), state)
            - sparse.kron(sparse.eye(horizon - 1, horizon), motion),
        ]
    )
    cost = sparse.kron(sparse.diags(p["beta"] ** np.arange(horizon)), Q)
    system = sparse.bmat([[cost, constraints.T], [constraints, None]], format="csc")
    target = np.zeros(system.shape[0])
    target[cost.shape[0] :][: len(given_at_start)] = np.vstack([p["C_k"], p["C_z"]])[:, 0]
    path = spsolve(system, target)[: cost.shape[0]]
    return path.reshape(horizon, -1), path @ cost @ path / 2


@pytest.mark.parametrize(
    "sizes",
    [
        (2, 2, 3, 1),
        (1, 3, 2, 2),
        (0, 2, 2, 1),
        (3, 0, 1, 2),
        (2, 1, 0, 1),
        (1, 1, 2, 0),
        (0, 0, 2, 1),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_paths_and_value_equal_a_brute_force_quadratic_program(seed, sizes):
    problem, Q = random_problem(seed, *sizes)
    path, cost = brute_force(problem, Q)
    solution = solve_ramsey(**problem)
    assert_allclose(solution.irf(25), path[:25], atol=1e-8)
    assert solution.value(problem["C_k"], problem["C_z"]) == pytest.approx(cost, rel=1e-8)


@given(st.integers(0, 10_000))
def test_news_leaves_the_multipliers_of_jump_variables_at_zero(seed):
    solution = solve_ramsey(**random_problem(seed, 1, 2, 2, 1)[0])
    impact = solution.multipliers(1)["e1"].iloc[0]
    assert_allclose(impact[["mu(x1)", "mu(x2)"]], 0, atol=1e-9 * np.abs(solution.P_y).max())
    assert impact["mu(k1)"] != 0


def test_phillips_matches_the_reference_matrices(reference):
    solution, wanted = solve_ramsey(**PHILLIPS), reference["phillips"]
    for name in ("P_y", "P_z", "F_y", "F_z", "anchor"):
        assert_allclose(getattr(solution, name), wanted[name], atol=1e-8)
    assert_allclose(solution.var().transition, wanted["var"], atol=1e-8)
    assert solution.var().latent == ()


def test_a_partial_change_of_basis_keeps_the_roots_and_the_other_forcing_variables():
    solution = solve_ramsey(**random_problem(0, 1, 1, 3, 1)[0])
    var = solution.var()
    assert var.names[:3] == ("k1", "x1", "u1")
    assert len(var.latent) == 2
    assert_allclose(np.poly(var.transition), np.poly(solution.law.transition), atol=1e-10)


def test_the_mean_loss_is_that_of_a_long_sample():
    solution = solve_ramsey(**PHILLIPS)
    sample = solution.simulate(40_000, seed=1)
    mean = (sample["x1"] ** 2 + LAMBDA * sample["u1"] ** 2).mean()
    assert solution.loss == pytest.approx(mean, rel=0.05)


def test_an_explosive_root_that_the_loss_ignores_is_still_stabilised():
    solution = solve_ramsey(A_yy=1.5, B_y=1, Q_yy=0, R=1, beta=0.9, n_k=1)
    assert 1.5 + solution.F_y[0, 0] == pytest.approx(1 / (0.9 * 1.5))


def test_a_stable_root_out_of_reach_is_allowed_and_reported():
    arrays = {"B_y": [1, 0], "Q_yy": np.eye(2), "R": 1, "beta": 0.99}
    assert not solve_ramsey(A_yy=np.diag([1.2, 0.5]), **arrays).controllable
    assert solve_ramsey(A_yy=[[1.2, 0], [1, 0.5]], **arrays).controllable


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"B_y": 0}, errors.NotStabilizableError, "root 1.0101 in x1"),
        ({"A_zz": 1.01}, errors.ExplosiveForcingError, "z1 has a root of 1.01"),
        ({"A_yy": 0.5, "Q_yy": 0}, errors.AnchorError, "jump variable x1"),
        ({"R": -1}, errors.SolutionError, "negative"),
        ({"A_yz": [[1, 2]]}, errors.ModelError, "A_yz is 1×2, but must be 1×1"),
        ({"Q_yy": np.nan}, errors.ModelError, "finite"),
        ({"R": "heavy"}, errors.ModelError, "real numbers"),
        ({"beta": 1.2}, errors.ModelError, "discount factor"),
        ({"n_k": 2}, errors.ModelError, "n_k is 2"),
    ],
)
def test_a_failed_assumption_is_named(change, error, words):
    with pytest.raises(error, match=words):
        solve_ramsey(**PHILLIPS | change)


def test_an_asymmetric_weight_matrix_is_refused():
    with pytest.raises(errors.ModelError, match="symmetric"):
        solve_ramsey(A_yy=np.eye(2), B_y=[1, 1], Q_yy=[[1, 1], [0, 1]], R=1, beta=0.9)
