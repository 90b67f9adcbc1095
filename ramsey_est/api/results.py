"""What `RamseyStateSpace.fit`, `filter` and `smooth` return: statsmodels' results, and ours."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from statsmodels.base import wrapper
from statsmodels.tsa.statespace.mlemodel import MLEResults, MLEResultsWrapper

from ramsey_est.analysis.display import Names
from ramsey_est.analysis.solution import Solution
from ramsey_est.errors import OptionError
from ramsey_est.estimation.ml.estimate import Estimate
from ramsey_est.estimation.ml.estimator import estimate
from ramsey_est.estimation.plotting import Band, FitPlots
from ramsey_est.likelihood.compiled import Array
from ramsey_est.likelihood.problem import Problem
from ramsey_est.likelihood.state_space import StateSpace
from ramsey_est.storage import save_results
from ramsey_est.storage.atomic import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ramsey_est.plots import Target


class RamseyResults(FitPlots, MLEResults):
    """statsmodels' results. After `fit`, `estimate` holds the search, intervals and caveats."""

    estimate: Estimate | None = None

    def __init__(self, model: StateSpace, *arguments: Any, **options: Any) -> None:
        super().__init__(model, *arguments, **options)
        self.df_model += model.problem.n_concentrated
        self.df_resid -= model.problem.n_concentrated

    @property
    def solution(self) -> Solution:
        """The model solved at these parameters."""
        return self.model.problem.solve(np.asarray(self.params))

    @property
    def converged(self) -> bool:
        return self._fitted().converged

    @property
    def warnings(self) -> list[str]:
        return list(self._fitted().warnings)

    def conf_int(self, alpha: float = 0.05) -> Any:
        """The estimate's own intervals: for the loss weights, those of the profile likelihood."""
        fitted = self.estimate
        if fitted is None:
            return super().conf_int(alpha)
        if abs(1 - alpha - fitted.level) > 1e-9:
            fitted = estimate(
                fitted.problem,
                fitted.seed,
                start_params=fitted.params,
                profile_for=list(fitted.profiles),
                level=1 - alpha,
                cov_type=fitted.cov_type,
            )
        return fitted.table()[["lower", "upper"]].to_numpy()

    def summary(self, *arguments: Any, **options: Any) -> Any:
        """After `fit`, what the bank cares about. With arguments, statsmodels' own table."""
        if self.estimate is None or arguments or options:
            return super().summary(*arguments, **options)
        return self.estimate.summary()

    def save(self, directory: PathLike, overwrite: bool = False) -> Path:
        """Store the estimate with its model and data, for `ramsey_est.load_results`."""
        return save_results(self._fitted(), directory, overwrite)

    def plot_profiles(self, parameters: Names = None, ax: Target = None) -> Figure:
        """The profile likelihoods behind the intervals."""
        return self._fitted().plot_profiles(parameters, ax)

    def response_band(self, horizon: int, variables: list[str]) -> Band | None:
        fitted = self.estimate
        return None if fitted is None else fitted.response_band(horizon, variables)

    def _fit(self) -> tuple[Problem, Array]:
        return self.model.problem, np.asarray(self.params)

    def _fitted(self) -> Estimate:
        if self.estimate is None:
            raise OptionError("These results come from filtering at given parameters. Call fit().")
        return self.estimate


class RamseyResultsWrapper(MLEResultsWrapper):
    def save(self, directory: PathLike, overwrite: bool = False) -> Path:
        """As `RamseyResults.save`. statsmodels' wrapper would write a pickle."""
        return self._results.save(directory, overwrite)

    def _repr_html_(self) -> str:
        return self.summary().as_html()


wrapper.populate_wrapper(RamseyResultsWrapper, RamseyResults)
