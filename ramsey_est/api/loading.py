"""Stored results, as the objects that made them."""

from __future__ import annotations

from typing import Any

from ramsey_est.estimation.ml.estimate import Estimate
from ramsey_est.storage.atomic import PathLike
from ramsey_est.storage.results import read_results


def load_estimate(directory: PathLike) -> Any:
    """The stored `Estimate` or `Posterior`. This does not import statsmodels."""
    result = read_results(directory)
    if isinstance(result, Estimate):
        return result
    from ramsey_est.api.posterior import Posterior

    return Posterior.of(result)


def load_results(directory: PathLike) -> Any:
    """What `fit` or `sample` returned, from the folder that `--out` or `save` wrote."""
    result = load_estimate(directory)
    if not isinstance(result, Estimate):
        return result
    from ramsey_est.api.state_space import RamseyStateSpace

    return RamseyStateSpace(result.problem).results_for(result)
