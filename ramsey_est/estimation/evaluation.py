"""The likelihood at the starting values, with no search."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ramsey_est.errors import EstimationError
from ramsey_est.estimation.summary import Summary, sample_in_words
from ramsey_est.likelihood import Problem


@dataclass(frozen=True, eq=False)
class Evaluation:
    problem: Problem
    loglike: float

    @property
    def warnings(self) -> list[str]:
        return self.problem.data_warnings

    def summary(self) -> Summary:
        lead = f"Log-likelihood {self.loglike:.7f} at the starting values. Nothing was estimated."
        names = pd.Index(self.problem.names, name="parameter")
        table = pd.DataFrame({"value": self.problem.initial}, names)
        return Summary([lead], [sample_in_words(self.problem)], table, self.warnings)

    def to_dict(self) -> dict[str, Any]:
        return {
            **self.problem.describe(),
            "method": "none",
            "loglike": self.loglike,
            "parameters": self.summary().table.to_dict("index"),
            "warnings": self.warnings,
        }


def evaluation(problem: Problem) -> Evaluation:
    value = problem.likelihood.value(problem.initial)
    if not math.isfinite(value):
        problem.law(problem.initial)  # the plain solver names a fault best
        reason = problem.likelihood.reasons(problem.initial)[0]
        raise EstimationError(
            f"There is no likelihood at the starting values: {reason}. Change them."
        )
    return Evaluation(problem, value)
