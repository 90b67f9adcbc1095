"""Chatelain and Ralf's five steps against brute force, with the printed signs and with ours.

The economy has every kind of variable: y = (π₋, π, x), z = (z_π, z_x) and u = i, with

    π = ω Eπ₊ + (1 − ω)π₋ + κx + z_π        x = Ex₊ − σ(i − Eπ₊) + z_x

The loss is π² + λ_x (x − z_x)² + λ_i i², so that Q_yz is not zero.
"""

from __future__ import annotations

import sys

import harness
import numpy as np
from harness import Array, Options, Replication, above, below, close
from matplotlib.figure import Figure
from scipy import linalg, sparse
from scipy.sparse.linalg import spsolve

import ramsey_est as ramsey
from ramsey_est.analysis.regulator import RamseySolution

BETA, OMEGA, KAPPA, SIGMA, LAMBDA_X, LAMBDA_I = 0.99, 0.7, 0.1275, 1.0, 0.25, 0.1
LEADS = np.array([[1, 0, 0], [0, OMEGA, 0], [0, SIGMA, 1]])
A_yy = np.linalg.solve(LEADS, np.array([[0, 1, 0], [OMEGA - 1, 1, -KAPPA], [0, 0, 1]]))
A_yz = np.linalg.solve(LEADS, [[0, 0], [-1, 0], [0, -1]])
B_y = np.linalg.solve(LEADS, np.array([[0], [0], [SIGMA]]))
A_zz = np.diag([0.8, 0.5])
Q_yy, Q_zz, R = np.diag([0, 1, LAMBDA_X]), np.diag([0, LAMBDA_X]), np.array([[LAMBDA_I]])
Q_yz = np.array([[0, 0], [0, 0], [0, -LAMBDA_X]])
Y, Z, U, MU = slice(0, 3), slice(3, 5), slice(5, 6), slice(6, 9)  # the columns of a path

HORIZON, COMPARED = 300, 20
BRUTE_FORCE = f"brute force: a quadratic program over {HORIZON} quarters"


def brute_force(start: Array) -> Array:
    """The best path of (y, z, u, μ) from (k₀, z₀), found as one quadratic program.

    It knows no Riccati equation and no anchor: x₀ is one more unknown.
    """
    z = np.array([np.linalg.matrix_power(A_zz, t) @ start[1:] for t in range(HORIZON)])
    discounts = BETA ** np.arange(HORIZON)
    curvature = sparse.kron(sparse.diags(discounts), linalg.block_diag(Q_yy, R))
    slope = discounts[:, None] * np.hstack([z @ Q_yz.T, np.zeros((HORIZON, 1))])
    today = sparse.kron(sparse.eye(HORIZON - 1, HORIZON), np.hstack([A_yy, B_y]))
    tomorrow = sparse.kron(sparse.eye(HORIZON - 1, HORIZON, 1), np.eye(3, 4))
    constraints = sparse.vstack([-sparse.eye(1, 4 * HORIZON), today - tomorrow])
    system = sparse.bmat([[curvature, constraints.T], [constraints, None]], format="csc")
    found = spsolve(system, -np.concatenate([slope.ravel(), start[:1], (z[:-1] @ A_yz.T).ravel()]))
    choices, prices = found[: 4 * HORIZON].reshape(HORIZON, 4), found[4 * HORIZON :]
    # Nothing constrains x₀, so its multipliers are zero.
    mu = np.insert(prices, 1, [0, 0]).reshape(HORIZON, 3) / discounts[:, None]
    return np.hstack([choices[:, :3], z, choices[:, 3:], mu])


def follow(F: Array, anchor: Array, start: Array, periods: int) -> Array:
    """Step 4: the path of (y, z, u) under u = F (y, z), from x₀ = anchor (k₀, z₀)."""
    state, rows = np.concatenate([start[:1], anchor @ start, start[1:]]), []
    for _ in range(periods):
        y, z, u = state[Y], state[Z], F @ state
        rows.append(np.concatenate([state, u]))
        state = np.concatenate([A_yy @ y + A_yz @ z + B_y @ u, A_zz @ z])
    return np.array(rows)


def loss(path: Array) -> float:
    period = (
        path[:, 1] ** 2 + LAMBDA_X * (path[:, 2] - path[:, 4]) ** 2 + LAMBDA_I * path[:, 5] ** 2
    )
    return float(BETA ** np.arange(len(path)) @ period / 2)


def printed_rule(P_y: Array) -> Array:
    """(F_y, F_z) by the formulas as printed, which have no minus sign."""
    gain = np.linalg.solve(R + BETA * B_y.T @ P_y @ B_y, BETA * B_y.T)
    F_y = gain @ P_y @ A_yy
    closed = BETA * (A_yy + B_y @ F_y).T
    known = Q_yz + closed @ P_y @ A_yz
    P_z = np.linalg.solve(np.eye(6) - np.kron(closed, A_zz.T), known.ravel()).reshape(3, 2)
    return np.hstack([F_y, gain @ (P_y @ A_yz + P_z @ A_zz)])


def largest_root(F: Array) -> float:
    return float(np.abs(np.linalg.eigvals(A_yy + B_y @ F[:, Y])).max())


def var_path(solution: RamseySolution, best: Array) -> tuple[Array, Array]:
    """Step 5's VAR run forward from the first period of `best`, and `best` in the same basis."""
    var, problem = solution.var(), solution.problem
    names = problem.y_names + problem.z_names + problem.u_names
    wanted = best[:COMPARED, [names.index(name) for name in var.names]]
    powers = [np.linalg.matrix_power(var.transition, t) for t in range(COMPARED)]
    return np.array(powers) @ wanted[0], wanted


def draw(best: Array, ours: Array, wrong_rule: Array, wrong_anchor: Array) -> Figure:
    figure, (left, right) = harness.panels(1, 2)
    left.plot(ours[:COMPARED, 1], color=harness.BLUE, label="Corrected signs")
    left.plot(wrong_anchor[:COMPARED, 1], "--", color=harness.ORANGE, label="Printed anchor")
    left.plot(best[:COMPARED, 1], **harness.REFERENCE_DOTS, label="Brute force")
    left.set(title="A cost push of one point", ylabel=harness.INFLATION)
    right.semilogy(abs(ours[:COMPARED, 1]), color=harness.BLUE, label="Corrected signs")
    right.semilogy(abs(wrong_rule[:COMPARED, 1]), "-.", color=harness.RED, label="Printed rule")
    right.set(title="The printed rule explodes", ylabel="Size of inflation, percent a year")
    for axes in (left, right):
        axes.set(xlabel=harness.AFTER_SHOCK, xticks=range(0, COMPARED, 4))
        axes.legend(frameon=False)
    return figure


def replicate(options: Options) -> Replication:
    solution = ramsey.solve_ramsey(
        A_yy=A_yy, A_yz=A_yz, A_zz=A_zz, B_y=B_y, Q_yy=Q_yy, Q_yz=Q_yz, Q_zz=Q_zz, R=R,
        beta=BETA, n_k=1,
    )  # fmt: skip
    # One path for a unit of each of k₀, z_π and z_x. Regressions on them recover F and P.
    paths = np.array([brute_force(start) for start in np.eye(3)])
    stacked = paths[:, :COMPARED].reshape(-1, 9)
    F_found, P_found = (np.linalg.lstsq(stacked[:, :5], stacked[:, at])[0].T for at in (U, MU))

    F, printed = np.hstack([solution.F_y, solution.F_z]), printed_rule(solution.P_y)
    push, best = np.array([0.0, 1.0, 0.0]), paths[1]
    responses = solution.irf(COMPARED)["e1"].to_numpy()
    wrong_rule = follow(printed, solution.anchor, push, COMPARED)
    wrong_anchor = follow(F, -solution.anchor, push, HORIZON)
    # The printed loading (0; 1) moves z, and leaves x where it was.
    wrong_loading = follow(F, 0 * solution.anchor, push, HORIZON)
    limit, stability = BETA**-0.5, "the paper's limit, 1/√β"
    worse = "brute force's loss, plus 1%"
    checks = [
        close("Step 1: P_y", solution.P_y, P_found[:, Y], BRUTE_FORCE),
        close("Step 1: F_y", solution.F_y, F_found[:, Y], BRUTE_FORCE),
        close("Step 2: P_z", solution.P_z, P_found[:, Z], BRUTE_FORCE),
        close("Step 2: F_z", solution.F_z, F_found[:, Z], BRUTE_FORCE),
        close("Step 3: anchor", solution.anchor, paths[:, 0, 1:3].T, BRUTE_FORCE),
        close("Step 4: responses to a cost push", responses, best[:COMPARED, :6], BRUTE_FORCE),
        close("Step 4: loss", solution.value(k=0, z=[1, 0]), loss(best), BRUTE_FORCE),
        close("Step 5: path of the VAR", *var_path(solution, paths.sum(axis=0)), BRUTE_FORCE),
        below("Largest root, corrected rule", largest_root(F), limit, stability),
        above("Largest root, printed rule", largest_root(printed), limit, stability),
        above("Loss, printed anchor", loss(wrong_anchor), 1.01 * loss(best), worse),
        above("Loss, printed shock loading", loss(wrong_loading), 1.01 * loss(best), worse),
    ]
    figure = draw(best, responses, wrong_rule, wrong_anchor)
    return Replication("algorithm", "1. The algorithm, step by step", checks, figure)


if __name__ == "__main__":
    sys.exit(harness.main([replicate], __doc__))
