"""The statsmodels model that users hold: the likelihood's state space, with `fit` and `sample`."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

from ramsey_est.api.results import RamseyResults, RamseyResultsWrapper
from ramsey_est.errors import RamseyWarning
from ramsey_est.estimation.ml.estimate import Estimate
from ramsey_est.estimation.ml.estimator import estimate
from ramsey_est.likelihood.problem import Parameters, Problem
from ramsey_est.likelihood.state_space import StateSpace

if TYPE_CHECKING:
    from ramsey_est.api.posterior import Posterior


class RamseyStateSpace(StateSpace):
    """A policy model on data, as a statsmodels `MLEModel`.

    `data` is a DataFrame with a time index; `model` is a `Model`, a built-in's name or a path.
    The keyword arguments are those of `ramsey_est.Settings`.
    """

    @property
    def _res_classes(self) -> dict[str, tuple[type, type]]:
        return {"fit": (RamseyResults, RamseyResultsWrapper)}

    def fit(self, start_params: Parameters | None = None, **options: Any) -> Any:
        """The global maximum of the likelihood. The options are those of `ramsey_est.estimate`."""
        options.setdefault("progress", bool(options.pop("disp", False)))
        options.pop("includes_fixed", None)
        if self._has_fixed_params:
            return type(self)(self._free_problem()).fit(**options)
        fitted = estimate(self.problem, start_params=start_params, **options)
        if not fitted.converged:
            warnings.warn(
                "The search did not converge; see summary().", RamseyWarning, stacklevel=2
            )
        return self.results_for(fitted)

    def sample(self, seed: int | None = None, **options: Any) -> Posterior:
        """Draws from the posterior. The options are those of `ramsey_est.sample`."""
        from ramsey_est.api.sampling import sample

        posterior = sample(self._free_problem(), seed, **options)
        if not posterior.converged:
            warnings.warn(
                "The chains did not converge; see summary().", RamseyWarning, stacklevel=2
            )
        return posterior

    def results_for(self, fitted: Estimate) -> Any:
        """Smoothed states, forecasts and residual diagnostics at an estimate of this problem."""
        results = self.smooth(fitted.search.point, cov_type="none")
        inner = results._results
        inner.estimate, inner.cov_params_default = fitted, fitted.covariance
        inner.cov_type = fitted.cov_type
        inner.cov_kwds["description"] = f"Covariance matrix from the {fitted.cov_type} formula."
        inner.mle_retvals = {"converged": fitted.converged}
        return results

    def _free_problem(self) -> Problem:
        """The problem, less the parameters that statsmodels' `fix_params` is holding."""
        if not self._has_fixed_params:
            return self.problem
        return self.problem.changed(fixed={**self.problem.settings.fixed, **self._fixed_params})
