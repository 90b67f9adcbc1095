"""The sample as a fitted model reads it: shocks, what each contributed, and forecast errors."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from ramsey_est.errors import OptionError
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.compiled import Array
from ramsey_est.likelihood.observed import ObservedLaw
from ramsey_est.likelihood.problem import Parameters

# A model's names hold no space, so these cannot clash with a shock's.
INITIAL, MEASUREMENT = "initial conditions", "measurement error"


@dataclass(frozen=True, eq=False)
class History:
    """The Kalman smoother's account of `problem.data` at one parameter point."""

    problem: Problem
    law: ObservedLaw
    smoothed: Any  # statsmodels' results, for the periods after those conditioned on

    @classmethod
    def at(cls, problem: Problem, params: Parameters) -> History:
        law = problem.law(params)
        return cls(problem, law, smoother_of(problem, law).smooth())

    @property
    def levels(self) -> pd.Series:
        """What each observable returns to: its centre, or the model's steady state."""
        return pd.Series(self.law.intercept, self.problem.data.columns)

    def fitted(self) -> pd.DataFrame:
        """Each observable's forecast from the period before, in the data's units."""
        return self._dated(self.smoothed.forecasts.T)

    def residuals(self) -> pd.DataFrame:
        """Each forecast error over its own standard deviation; NaN where a value is missing."""
        errors = self.problem.data - self.fitted()
        states = self.smoothed.predicted_state_cov[..., :-1]
        design = self.law.design
        variances = np.einsum("is,sut,iu->ti", design, states, design)
        return errors / self._dated(np.sqrt(variances + np.diag(self.law.error_covariance)))

    def shocks(self) -> pd.DataFrame:
        """The mean of each shock given the whole sample, in standard deviations."""
        sizes = np.sqrt(np.diag(self.law.shock_covariance))
        scaled = self._shocks() / np.where(sizes > 0, sizes, 1)
        return pd.DataFrame(scaled, self.problem.data.index, list(self.law.shock_names))

    def decomposition(self) -> pd.DataFrame:
        """Columns (variable, source). With `levels`, the sources add up to the data.

        Where a value is missing, they add up to its smoothed estimate.
        """
        law, shocks, data = self.law, self._shocks(), self.problem.data
        before = self.smoothed.smoothed_state[:, 0] - law.loading @ shocks[0]
        state = np.column_stack([law.loading * shocks[0], before])  # a column for each source
        parts = [law.design @ state]
        for news in shocks[1:]:
            state = law.transition @ state
            state[:, :-1] += law.loading * news
            parts.append(law.design @ state)
        values, sources = np.array(parts), [*law.shock_names, INITIAL]
        if law.error_covariance.any():
            errors = data.to_numpy() - law.intercept - (law.design @ self.smoothed.smoothed_state).T
            values = np.concatenate([values, np.nan_to_num(errors)[..., None]], axis=2)
            sources.append(MEASUREMENT)
        columns = pd.MultiIndex.from_product([data.columns, sources], names=["variable", "source"])
        return pd.DataFrame(values.reshape(len(data), -1), data.index, columns)

    def _shocks(self) -> Array:
        if self.problem.start == "conditional":
            raise OptionError(
                "Step 5's VAR has free residuals, which leave the model's shocks unidentified. Use "
                "the exact likelihood, with a measurement error if shocks are too few."
            )
        # statsmodels dates a shock before the state that it moves, and so omits the first.
        pulls = np.column_stack(
            [
                self.smoothed.scaled_smoothed_estimator_presample,
                self.smoothed.scaled_smoothed_estimator[:, :-1],
            ]
        )
        return (self.law.shock_covariance @ self.law.loading.T @ pulls).T

    def _dated(self, values: Array) -> pd.DataFrame:
        data = self.problem.data
        frame = pd.DataFrame(values, data.index[self.problem.burn :], data.columns)
        return frame.reindex(data.index)


def smoother_of(problem: Problem, law: ObservedLaw) -> KalmanSmoother:
    data, size = problem.data.to_numpy()[problem.burn :], len(law.state_names)
    news = law.loading @ law.shock_covariance @ law.loading.T
    smoother = KalmanSmoother(data.shape[1], size, size, tolerance=0)
    smoother.bind(np.array(data, order="C"))
    smoother["design"], smoother["obs_intercept"] = law.design, law.intercept[:, None]
    smoother["obs_cov"], smoother["transition"] = law.error_covariance, law.transition
    smoother["selection"], smoother["state_cov"] = np.eye(size), news
    if problem.burn:  # the law starts from the last period that is conditioned on
        smoother.initialize_known(law.transition @ law.initial_mean, news)
    else:
        smoother.initialize_known(law.initial_mean, law.initial_covariance)
    return smoother
