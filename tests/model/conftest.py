import numpy as np
import pytest

from ramsey_est.model import parse_model
from ramsey_est.model.symbolic.expression import evaluate

ECONOMY = {
    "head": "var pi x z; varexo e; parameters beta kappa rho lambda;",
    "values": "beta = 0.99; kappa = 0.1; rho = 0.5; lambda = 0.25;",
    "opening": "model(linear);",
    "phillips": "pi = beta*pi(+1) + kappa*x + z;",
    "forcing": "z = rho*z(-1) + e;",
    "closing": "end;",
    "shocks": "shocks; var e = 1; end;",
    "objective": "planner_objective pi^2 + lambda*x^2;",
    "policy": "ramsey_model(instruments=(x), planner_discount=beta);",
    "tail": "",
}


@pytest.fixture(scope="session")
def small():
    """A small optimal-policy model, one part a line, with any of its parts replaced."""
    return lambda **parts: parse_model("\n".join((ECONOMY | parts).values()))


@pytest.fixture(scope="session")
def numbers():
    """A table of expressions as numbers, at the model's defaults with some changed."""

    def table(spec, expressions, **values):
        found = evaluate(expressions.values(), {**spec.defaults, **values})
        return dict(zip(expressions, found, strict=True))

    return table


@pytest.fixture(scope="session")
def responses(numbers):
    """Responses of a closed model to shocks at date 0, by stacking its equations over time."""

    def paths(spec, impulse, periods=120):
        n = len(spec.variables)
        left, right = np.zeros((periods, n, periods, n)), np.zeros((periods, n))
        for row, equation in enumerate(spec.equations):
            for (name, date), value in numbers(spec, equation.terms).items():
                if name in spec.shocks:
                    right[-date, row] -= value * impulse.get(name, 0)
                else:
                    left[:, row, :, spec.variables.index(name)] += value * np.eye(periods, k=date)
        solution = np.linalg.solve(left.reshape(periods * n, -1), right.ravel())
        return dict(zip(spec.variables, solution.reshape(periods, n).T, strict=True))

    return paths
