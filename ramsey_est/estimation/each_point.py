"""Computes something at many parameter points, of which a few may have no solution."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import TypeVar

from ramsey_est.errors import EstimationError, RamseyWarning, SingularLikelihoodError, SolutionError
from ramsey_est.likelihood.compiled import Array

Outcome = TypeVar("Outcome")


def at_each(points: Array, compute: Callable[[Array], Outcome]) -> list[Outcome]:
    """The plain solver can refuse a point at the very edge of what the likelihood admits."""
    outcomes, failure = [], None
    for point in points:
        try:
            outcomes.append(compute(point))
        except (SolutionError, SingularLikelihoodError) as error:
            failure = error
    if not outcomes:
        raise EstimationError(f"None of the draws could be solved. {failure}")
    if (lost := len(points) - len(outcomes)) > len(points) / 100:
        text = f"{lost} of {len(points)} draws could not be solved and are left out. {failure}"
        warnings.warn(text, RamseyWarning, stacklevel=3)
    return outcomes
