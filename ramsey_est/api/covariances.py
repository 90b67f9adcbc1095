"""statsmodels' kinds of covariance matrix, for an estimate and its Wald intervals."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ramsey_est.errors import OptionError
from ramsey_est.estimation.ml.estimate import COVARIANCE_WORDS, Estimate
from ramsey_est.estimation.ml.estimator import estimate
from ramsey_est.likelihood.compiled import Array
from ramsey_est.likelihood.problem import Problem
from ramsey_est.likelihood.state_space import StateSpace

_SYNONYMS = {None: "hessian", "none": "hessian", "approx": "hessian"}
_SYNONYMS |= {"robust_approx": "sandwich", "robust": "robust_oim"}


def estimate_with(problem: Problem, cov_type: str | None, **options: Any) -> Estimate:
    """`estimate`, which by itself knows only the Hessian and its sandwich."""
    kind = _SYNONYMS.get(cov_type, cov_type)
    if kind not in COVARIANCE_WORDS:
        known = ", ".join([*COVARIANCE_WORDS, *filter(None, _SYNONYMS)])
        raise OptionError(f"cov_type is one of {known}, not {cov_type!r}.")
    if kind in ("hessian", "sandwich"):
        return estimate(problem, cov_type=kind, **options)

    def information(point: Array) -> Array:
        method = "opg" if kind == "opg" else "oim"
        return -problem.counted * StateSpace(problem).hessian(point, method=method)

    formula = "sandwich" if kind == "robust_oim" else "hessian"
    fitted = estimate(problem, cov_type=formula, information=information, **options)
    return replace(fitted, cov_type=kind)
