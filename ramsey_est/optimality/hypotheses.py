"""The hypotheses, and the statistic of each on one sample. A large statistic speaks against."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtr

from ramsey_est.errors import DataError
from ramsey_est.estimation.misfit import complete_periods, ordinary_data, var_loglike
from ramsey_est.likelihood import Problem
from ramsey_est.optimality.fits import Fit, Fits
from ramsey_est.optimality.free_rule import free_rule_statistic
from ramsey_est.optimality.score import cox_statistic, span

APPROXIMATING_LAGS = 2
_MOST_EXACT_LAGS = 5
_SAME_FIT = 1e-5  # twice the gap in log-likelihood that two climbs of one summit may leave


@dataclass(frozen=True)
class Statistic:
    """`restrictions` and the asymptotic p-value are None where theory gives none."""

    value: float
    restrictions: int | None = None
    asymptotic_pvalue: float | None = None


@dataclass(frozen=True)
class Hypothesis:
    """`world` names the fit from which samples under the null are drawn."""

    key: str
    null: str
    against: str
    world: str
    statistic: Callable[[Fits], Statistic]


def chi_square(value: float, restrictions: int) -> Statistic:
    pvalue = float(chdtrc(restrictions, max(value, 0))) if restrictions > 0 else None
    return Statistic(value, restrictions, pvalue)


def free_rule(fits: Fits) -> Statistic:
    return chi_square(*free_rule_statistic(fits["commitment"].tangent))


def rival(null: str, alternative: str, fits: Fits) -> Statistic:
    """Neither regime nests the other. The limit is standard normal where the two are distinct."""
    value = cox_statistic(fits[null].tangent, fits[alternative].tangent)
    return Statistic(value, None, float(ndtr(-value)))


def full_commitment(fits: Fits) -> Statistic:
    """q = 1 lies on a bound, so the limit is an even mixture of zero and a chi-square."""
    ratio = max(_ratio(fits["quasi"], fits["commitment"]), 0.0)
    return Statistic(ratio, 1, float(chdtrc(1, ratio)) / 2 if ratio else 1.0)


def restriction(fits: Fits) -> Statistic:
    free, held = fits["unrestricted"], fits["restricted"]
    ratio, values = max(_ratio(free, held), 0.0), held.values
    tied = [each for each in free.problem.estimated if each.name not in held.problem.names]
    if all(each.lower < values[each.name] < each.upper for each in tied):
        return chi_square(ratio, len(tied))
    return Statistic(ratio, len(tied))


def var(lags: int, nested: bool, fits: Fits) -> Statistic:
    """The likelihood ratio over the periods that the VAR explains, given those before them."""
    fit = fits["commitment"]
    problem, (data, constant) = fit.problem, ordinary_data(fit.problem)
    periods, p = complete_periods(data, lags, problem.settled), data.shape[1]
    regressors = lags * p + constant
    if len(periods) < 2 * (regressors + p):
        raise DataError(f"{len(periods)} complete periods are too few for a VAR({lags}).")
    unrestricted = var_loglike(data, lags, periods, constant)
    ratio = float(2 * (unrestricted - problem.likelihood.terms(fit.point)[0, periods].sum()))
    if not nested or problem.is_dated:  # the model is fitted to more periods than the VAR
        return Statistic(ratio)
    identified = span(fit.tangent.own_regressors).shape[1]
    free = p * regressors + p * (p + 1) // 2
    return chi_square(max(ratio, 0.0), free - identified - problem.n_concentrated)


def exact_var_lags(problem: Problem) -> int | None:
    """The order of the finite VAR that the model's observables follow, if they follow one."""
    if problem.start == "conditional":
        return 1
    if problem.spec.trends:
        return None
    if any(first in problem.spec.observables for first, _ in problem.spec.covariance):
        return None  # a measurement error adds a moving average
    # Away from the estimate, where a weight or a root of zero could shorten the VAR by accident.
    points = problem.likelihood.typical_points()
    admissible = points[np.isfinite(problem.likelihood.values(points))]
    if not len(admissible):
        return None
    solution = problem.solve(admissible[0])
    orders = range(1, _MOST_EXACT_LAGS + 1)
    return next((lags for lags in orders if solution.finite_var(lags).exact), None)


def _ratio(alternative: Fit, null: Fit) -> float:
    ratio = 2 * (alternative.loglike - null.loglike)
    return ratio if abs(ratio) > _SAME_FIT else 0.0
