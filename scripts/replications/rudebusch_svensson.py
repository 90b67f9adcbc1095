"""Rudebusch and Svensson (1999): the optimal rule and the variance frontier.

There is no discounting and no policy shock, and the loss is π² + λ_x x² + ½(Δi)². The reference
is the economy written out here as a first-order system, solved by scipy.
"""

from __future__ import annotations

import sys

import harness
import numpy as np
import pandas as pd
from harness import Array, Options, Replication, below, close
from matplotlib.figure import Figure
from scipy import linalg

import ramsey_est as ramsey
from ramsey_est.analysis.best_rule import BestRule
from ramsey_est.model import parse_model

LAMBDA_I = 0.5
SETTINGS = {"beta": 1.0, "sd_i": 0.0, "lambda_i": LAMBDA_I}
STATE = [
    ("pi", 0),
    ("pi", 1),
    ("pi", 2),
    ("pi", 3),
    ("x", 0),
    ("x", 1),
    ("i", 1),
    ("i", 2),
    ("i", 3),
]
# Tomorrow's state, and what the loss may hold, as rows in (state, i).
UNIT = np.eye(10)
PI, X, I = UNIT[0], UNIT[4], UNIT[9]
MEAN_PI, MEAN_I, CHANGE = UNIT[:4].mean(axis=0), UNIT[6:].mean(axis=0), I - UNIT[6]
MOTION = np.vstack(
    [
        np.array([0.70, -0.10, 0.28, 0.12]) @ UNIT[:4] + 0.14 * X,
        UNIT[:3],
        1.16 * X - 0.25 * UNIT[5] - 0.10 * (MEAN_I - MEAN_PI),
        X,
        I,
        UNIT[6:8],
    ]
)
SHOCKS = np.diag(1.009**2 * PI + 0.819**2 * X)[:9, :9]

YEARLY = "((pi + pi(-1) + pi(-2) + pi(-3))/4)"
SIMPLE_RULE = f"i = h*i(-1) + g_pi*{YEARLY} + g_x*x"
SCIPY = "independent computation: scipy's Riccati and Lyapunov solvers"
NEARLY_OPTIMAL = "same finding: Rudebusch and Svensson (1998), abstract"


def weights(inflation: Array = PI, lambda_x: float = 1.0) -> Array:
    targets = np.array([inflation, X, CHANGE])
    return targets.T @ np.diag([1, lambda_x, LAMBDA_I]) @ targets


def optimal_rule(W: Array) -> Array:
    A, B = MOTION[:, :9], MOTION[:, 9:]
    P = linalg.solve_discrete_are(A, B, W[:9, :9], W[9:, 9:], s=W[:9, 9:])
    return -np.linalg.solve(W[9:, 9:] + B.T @ P @ B, B.T @ P @ A + W[9:, :9])[0]


def covariance(rule: Array) -> Array:
    """Of (state, i), when i = rule @ state."""
    both = np.vstack([np.eye(9), rule])
    return both @ linalg.solve_discrete_lyapunov(MOTION @ both, SHOCKS) @ both.T


def draw(frontier: pd.DataFrame, reference: Array, optimum: pd.Series, best: BestRule) -> Figure:
    figure, (left, right) = harness.panels(1, 2, height=4.0)
    left.plot(frontier["pi"], frontier["x"], color=harness.BLUE, label="Optimal rules")
    left.plot(*reference[:, :2].T, **harness.REFERENCE_DOTS, label="scipy")
    simple = best.solution.variances[["pi", "x"]]
    left.plot(*simple, "^", color=harness.RED, label="Best simple rule, $\\lambda_x$ = 1")
    for weight, row in frontier.iloc[:: len(frontier) // 2].iterrows():
        label = f"$\\lambda_x$ = {weight:.2g}"
        left.annotate(label, (row["pi"], row["x"]), xytext=(14, 5), textcoords="offset points")
    left.set(title="The variance frontier", ylabel="Variance of the gap, percent squared")
    left.set_xlabel("Variance of inflation, (percent a year) squared")
    left.margins(0.22, 0.1)
    left.legend(frameon=False)
    right.bar(optimum.index, optimum, color=harness.SKY)
    right.plot(optimal_rule(weights()), **harness.REFERENCE_DOTS, label="scipy")
    right.set(title="The optimal rule, $\\lambda_x$ = 1", ylabel="Points of rate per point")
    right.set_xlabel("Variable, with its lag in quarters")
    right.tick_params(axis="x", labelsize=8)
    right.legend(frameon=False)
    return figure


def replicate(options: Options) -> Replication:
    model = ramsey.load_model("rudebusch_svensson")
    text = model.spec.source.replace("planner_objective pi^2", f"planner_objective {YEARLY}^2")
    versions = {
        "quarterly inflation": (model, PI),
        "four-quarter inflation": (ramsey.Model(parse_model(text)), MEAN_PI),
    }
    labels = [f"{name}(-{lag})" if lag else name for name, lag in STATE]
    checks, rules, losses = [], {}, {}
    for name, (version, inflation) in versions.items():
        solution, W = version.solve(**SETTINGS, lambda_x=1), weights(inflation)
        rules[name] = pd.Series(solution.implementable_rule().coefficients[STATE].array, labels)
        losses[name], rule = solution.loss, optimal_rule(W)
        checks += [
            close(f"Loss in {name}: the rule", rules[name], rule, SCIPY),
            close(f"Loss in {name}: its mean", solution.loss, np.sum(W * covariance(rule)), SCIPY),
        ]

    grid = np.logspace(-1, 1, 21)
    frontier = model.variance_frontier("lambda_x", grid, **SETTINGS)[["pi", "x", "i"]]
    rows = [np.diag(covariance(optimal_rule(weights(PI, weight)))) for weight in grid]
    reference = np.array(rows)[:, [0, 4, 9]]

    best = model.best_simple_rule(SIMPLE_RULE, **SETTINGS, lambda_x=1)
    h, g_pi, g_x = best.coefficients[["h", "g_pi", "g_x"]]
    simple_loss = np.sum(weights() * covariance((h * UNIT[6] + g_pi * MEAN_PI + g_x * X)[:9]))
    excess = best.loss / losses["quarterly inflation"]
    checks += [
        close(f"Variances at {len(grid)} points of the frontier", frontier, reference, SCIPY),
        close("Mean loss of the best simple rule", best.loss, simple_loss, SCIPY),
        below("That loss, over the optimal rule's", excess, 1.05, NEARLY_OPTIMAL),
    ]
    return Replication(
        "rudebusch_svensson",
        "6. Rudebusch and Svensson: the optimal rule and the variance frontier",
        checks,
        draw(frontier, reference, rules["quarterly inflation"], best),
        {"rule": pd.DataFrame(rules).reset_index(names="response to")},
        [f"The best simple rule has h = {h:.3f}, g_pi = {g_pi:.3f}, g_x = {g_x:.3f}.", *best.notes],
    )


if __name__ == "__main__":
    sys.exit(harness.main([replicate], __doc__))
