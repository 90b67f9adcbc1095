"""A maximum-likelihood estimate, with everything that qualifies it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ramsey_est.analysis.display import Names, chosen, shown_variables
from ramsey_est.analysis.solution import Solution
from ramsey_est.errors import OptionError
from ramsey_est.estimation.ml.calibration import Calibration
from ramsey_est.estimation.ml.identification import Ridge
from ramsey_est.estimation.ml.profile import Profile
from ramsey_est.estimation.plotting import Band, FitPlots, parameter_labels, plots_module
from ramsey_est.estimation.summary import Summary, preferences_in_words, sample_in_words
from ramsey_est.estimation.summits import Search
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.compiled import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ramsey_est.plots import Target


COVARIANCE_WORDS = {
    "hessian": "the inverse Hessian",
    "sandwich": "the sandwich formula",
    "opg": "the outer product of scores",
    "oim": "Harvey's information matrix",
    "robust_oim": "the sandwich formula with Harvey's information matrix",
}


@dataclass(frozen=True)
class Interval:
    """`method` is "profile", "wald" or "none". `flags` are shown beside the number."""

    lower: float
    upper: float
    method: str
    flags: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Estimate(FitPlots):
    """`covariance` is the one that `cov_type` names: by default, the inverse Hessian."""

    problem: Problem
    search: Search
    seed: int
    level: float
    cov_type: str
    covariance: Array
    sandwich: Array
    intervals: Mapping[str, Interval]
    profiles: Mapping[str, Profile]
    ridges: tuple[Ridge, ...]
    on_bound: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def params(self) -> pd.Series:
        return pd.Series(self.search.point, list(self.problem.names), dtype=float)

    @property
    def loglike(self) -> float:
        return self.search.loglike

    @property
    def converged(self) -> bool:
        return self.search.converged

    @cached_property
    def solution(self) -> Solution:
        return self.problem.solve(self.search.point)

    @property
    def calibrations(self) -> dict[str, Calibration]:
        """How the bootstrap moved the cut-off of each weight's profile interval."""
        return {name: each.calibration for name, each in self.profiles.items() if each.calibration}

    def table(self) -> pd.DataFrame:
        """One row a parameter: the estimate, standard errors, the interval and any caveat."""
        intervals = [self.intervals[name] for name in self.problem.names]
        columns = {
            "estimate": self.search.point,
            "std_error": np.sqrt(np.diag(self.covariance)),
            "sandwich_std_error": np.sqrt(np.diag(self.sandwich)),
            "lower": [each.lower for each in intervals],
            "upper": [each.upper for each in intervals],
            "interval": [each.method for each in intervals],
            "note": ["; ".join(each.flags) for each in intervals],
        }
        return pd.DataFrame(columns, pd.Index(self.problem.names, name="parameter"))

    def summary(self) -> Summary:
        search, table = self.search, self.table()
        outcome = "converged" if self.converged else "DID NOT CONVERGE"
        facts = [
            sample_in_words(self.problem),
            f"Maximum log-likelihood {self.loglike:.4f} ({outcome}); {search.arrivals} of "
            f"{len(search.loglikes)} climbs, from {search.screened} screened points, reached it.",
        ]
        factors = [
            f"{found.factor:.2f} ± {found.error:.2f} for {name}"
            for name, found in self.calibrations.items()
        ]
        if factors:
            facts.append(f"A bootstrap scales the chi-square cut-off by {' and '.join(factors)}.")
        lead = preferences_in_words(self.problem, table, f"{100 * self.level:g}% interval")
        headings = {"std_error": "std. error", "sandwich_std_error": "sandwich"}
        shown = table if self.cov_type == "hessian" else table.drop(columns="sandwich_std_error")
        if self.cov_type not in ("hessian", "sandwich"):
            facts.append(f"Standard errors are from {COVARIANCE_WORDS[self.cov_type]}.")
        elif self.problem.spec.floor is not None:
            facts.append(
                f"The floor gives the likelihood steps, so its maximum is good to about "
                f"{search.resolution:g} at best. Standard errors are from the information matrix."
            )
        return Summary(lead, facts, shown.rename(columns=headings), self.warnings)

    def to_dict(self) -> dict[str, Any]:
        """What `estimate --json` prints."""
        problem, search = self.problem, self.search
        parameters = self.table().to_dict("index")
        for name, entry in parameters.items():
            entry["on_bound"] = name in self.on_bound
        return {
            **problem.describe(),
            "method": "mle",
            "seed": self.seed,
            "loglike": self.loglike,
            "converged": self.converged,
            "starts": len(search.loglikes),
            "starts_at_maximum": search.arrivals,
            "level": self.level,
            "parameters": parameters,
            "calibration": {name: vars(each) for name, each in self.calibrations.items()},
            "identification": [str(ridge) for ridge in self.ridges],
            "warnings": list(self.warnings),
        }

    def irf_bands(
        self, horizon: int = 20, variables: Names = None
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The lower and upper ends of each response's likelihood-ratio interval, at `level`."""
        from ramsey_est.estimation.ml.response_bands import response_bands

        return response_bands(self, horizon, shown_variables(self.problem.model, variables))

    def plot_profiles(self, parameters: Names = None, ax: Target = None) -> Figure:
        """The profile likelihoods behind the intervals."""
        if not self.profiles:
            raise OptionError(
                "No parameter was profiled. Name some with --profile (profile_for= in Python)."
            )
        found = [self.profiles[name] for name in chosen(parameters, list(self.profiles))]
        curves = {p.name: pd.Series(p.loglikes - self.loglike, p.values) for p in found}
        drops = {p.name: self.loglike - p.cut for p in found}
        labels = parameter_labels(self.problem)
        return plots_module().plot_profiles(curves, self.table(), drops, self.level, labels, ax)

    def response_band(self, horizon: int, variables: list[str]) -> Band:
        level = self.level
        return f"{100 * level:g}% likelihood-ratio band", *self.irf_bands(horizon, variables)

    def _fit(self) -> tuple[Problem, Array]:
        return self.problem, self.search.point

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def __repr__(self) -> str:
        return f"<Estimate of {self.problem.spec.name}: log-likelihood {self.loglike:.4f}>"
