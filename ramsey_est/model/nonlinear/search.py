"""Find one solution of the steady state's equations, from a guess that may be poor or missing."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from ramsey_est.errors import SteadyStateError
from ramsey_est.kernels.plan import SMALL
from ramsey_est.model.symbolic.roots import Array, Equations

SECONDS = 20.0  # for one search
_STARTS, _ITERATIONS = 16, 150
_SOLVED = 1e-10  # a residual, against the sizes of its equation's terms
_NAMED = 3


def solve(
    equations: Equations,
    values: Mapping[str, float],
    guess: Callable[[float], Array],
    labels: Sequence[str],
    advice: str,
) -> Array:
    """`guess(fill)` is the start if unknowns with no guess take `fill`. Some may be free."""
    deadline, best, least = time.monotonic() + SECONDS, guess(0.0), np.inf
    with np.errstate(all="ignore"):
        for start in _starts(guess):
            for damped in (False, True):
                x = _descend(equations, values, start, damped, deadline)
                error = _errors(equations, values, x).max(initial=0)
                if error < _SOLVED:
                    return x
                if error < least:
                    best, least = x, error
            if time.monotonic() > deadline:
                break
        residuals = equations.values(values, best)
    spent = f" within {SECONDS:g} seconds" * (time.monotonic() > deadline)
    raise SteadyStateError(
        f"No steady state was found{spent}. {largest(residuals, labels)}{advice}"
    )


def largest(residuals: Array, labels: Sequence[str]) -> str:
    sizes = np.nan_to_num(abs(residuals), nan=np.inf)
    worst = [k for k in np.argsort(-sizes, kind="stable")[:_NAMED] if sizes[k] > 1e-9]
    shown = {k: f"{residuals[k]:.3g}".replace("nan", "undefined") for k in worst}
    listed = "".join(f"\n    {shown[k]:>10}  {labels[k]}" for k in worst)
    return f"The largest residuals:{listed}\n"


def _starts(guess: Callable[[float], Array]) -> Iterator[Array]:
    """The file's guess, then with other values for what it leaves out, then shaken."""
    plain = list({tuple(start): start for start in map(guess, (0.0, 1.0, 0.3))}.values())
    yield from plain
    random = np.random.default_rng(0)
    for k in range(_STARTS - len(plain)):
        start = plain[-1 - k % len(plain)]
        yield start * np.exp(random.normal(0, 0.1 * (1 + k), len(start)))


def _errors(equations: Equations, values: Mapping[str, float], x: Array) -> Array:
    """A solution must have derivatives, and must not be one at which every term has faded away."""
    sizes = abs(equations.jacobian(values, x)) @ np.maximum(abs(x), SMALL)
    errors = abs(equations.values(values, x)) / np.clip(sizes, 1e-5, 1e4)
    return np.where(np.isfinite(errors + sizes) & (abs(x).max(initial=0) < 1e12), errors, np.inf)


def _descend(
    equations: Equations, values: Mapping[str, float], x: Array, damped: bool, deadline: float
) -> Array:
    """Newton's method with a line search; if `damped`, Levenberg and Marquardt's."""
    residuals, damping = equations.values(values, x), 1.0 * damped
    for _ in range(_ITERATIONS):
        sizes = np.maximum(abs(x), 0.1)
        slopes = equations.jacobian(values, x) * sizes
        if not np.isfinite(slopes.sum() + residuals.sum()) or time.monotonic() > deadline:
            break
        rows = 1 / np.linalg.norm(slopes, axis=1).clip(1e-6)
        left, singular, right = np.linalg.svd(rows[:, None] * slopes, full_matrices=False)
        singular[singular < 1e-12 * singular.max(initial=0)] = np.inf  # such a direction is free
        pull, size = left.T @ (rows * residuals), np.linalg.norm(rows * residuals)
        for attempt in range(20):
            step = (pull / (singular + damping * size / singular)) @ right
            trial = x - sizes * step / (1 if damped else 2**attempt * max(abs(step).max(), 1))
            found = equations.values(values, trial)
            if np.linalg.norm(rows * found) < size:
                break
            damping *= 4
        else:
            break
        x, residuals, damping = trial, found, damping / 4
    return x
