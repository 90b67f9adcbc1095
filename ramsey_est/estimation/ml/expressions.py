"""The profile of an expression in the parameters.

The expression's value becomes one more parameter, which a stiff penalty ties to it. That parameter
is then traced like any other.
"""

from __future__ import annotations

import copy
import math
from dataclasses import replace

import numpy as np

from ramsey_est.errors import ModelError, OptionError
from ramsey_est.estimation.ml.profile import Profile, profile
from ramsey_est.estimation.search import space_of
from ramsey_est.likelihood import Problem, derivatives
from ramsey_est.likelihood.compiled import Array
from ramsey_est.model import Estimated
from ramsey_est.model.changes.values import formula_in
from ramsey_est.model.symbolic.expression import (
    Expr,
    apply,
    evaluate,
    number,
    parameter,
    parameters_in,
)
from ramsey_est.model.symbolic.functions import asinh
from ramsey_est.search.maxima import Search

_SLACK = 0.03  # of a standard error; the interval is too wide by half this squared
_NAME = "(expression)"
_TRIES = 200


def expression_of(problem: Problem, text: str) -> Expr:
    advice = f"Choose from {', '.join(problem.names)}, or write a formula in those."
    try:
        found = formula_in(problem.spec, text, "What is profiled")
    except ModelError as error:
        raise OptionError(f"{text} has no profile. {advice}\n{error}") from None
    if parameters_in([found]).isdisjoint(problem.names):
        raise OptionError(f"{text} is not estimated, so it has no profile. {advice}")
    return found


def values_of(problem: Problem, expression: Expr, points: Array) -> Array:
    return np.array([evaluate([expression], problem.parameters_at(p))[0] for p in points])


def expression_profile(problem: Problem, search: Search, text: str, drop: float) -> Profile | None:
    """None if the expression has no value at the estimate."""
    expression = expression_of(problem, text)
    values = values_of(problem, expression, search.points)
    if not math.isfinite(values[0]):
        return None
    tied = _tied(problem, expression, search.point)
    known = np.isfinite(values)
    points = np.column_stack([search.points, values])[known]
    search = replace(
        search, points=points, loglikes=search.loglikes[known], flat=search.flat[known]
    )
    found = profile(tied, search, _NAME, drop)
    assert found.points is not None
    return replace(found, name=text, best_point=found.best_point[:-1], points=found.points[:, :-1])


def _tied(problem: Problem, expression: Expr, point: Array) -> Problem:
    """The problem with the further parameter. It serves a search, and nothing else."""
    value = float(values_of(problem, expression, point[None])[0])
    seen = values_of(
        problem,
        expression,
        space_of(problem, wide=True).distant_values(_TRIES, np.random.default_rng(0)),
    )
    seen = np.append(seen[np.isfinite(seen)], value)
    size = abs(value) or float(np.median(abs(seen))) or 1.0
    ends = (-math.inf if seen.min() < 0 else 0.0, math.inf if seen.max() > 0 else 0.0)
    added = Estimated(_NAME, value or math.copysign(size, sum(ends)), *ends)

    other = copy.copy(problem)
    other.estimated, other.names = (*problem.estimated, added), (*problem.names, _NAME)
    other.lower, other.upper = np.column_stack([[problem.lower, problem.upper], ends])
    other.limits = np.column_stack([problem.limits, ends])
    other.initial = np.append(problem.initial, added.initial)
    scale = 1e-3 * size if 0 in ends else size
    error = _standard_error(problem, expression, point) / math.hypot(value, scale)
    miss = asinh(expression / number(scale)) - asinh(parameter(_NAME) / number(scale))
    stiffness = number(0.5 / (_SLACK * (min(error, 1.0) or 1.0)) ** 2)
    other.likelihood = problem.likelihood.with_penalty(stiffness * apply("mul", miss, miss), _NAME)
    return other


def _standard_error(problem: Problem, expression: Expr, point: Array) -> float:
    """A rough one, by the delta method."""
    stretch = space_of(problem).stretch(point)
    scores = np.nan_to_num(derivatives.period_scores(problem, point)) * stretch
    slope = derivatives.differences(
        lambda rows: values_of(problem, expression, rows)[:, None], problem, point
    )
    slope = np.nan_to_num(slope[:, 0]) * stretch
    return math.sqrt(slope @ np.linalg.solve(scores.T @ scores + np.eye(len(point)), slope))
