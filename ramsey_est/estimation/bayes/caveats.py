"""What must be said beside a posterior's numbers."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import stats

from ramsey_est.errors import EstimationError
from ramsey_est.estimation.bayes.bands import band_shares
from ramsey_est.estimation.bayes.diagnostics import MAX_RHAT
from ramsey_est.estimation.bayes.draws import PosteriorDraws
from ramsey_est.estimation.bayes.prior_sensitivity import FOLLOWS, UNMOVED
from ramsey_est.estimation.dated_caveats import dated_caveats
from ramsey_est.estimation.implied import weak_policy_warning
from ramsey_est.estimation.misfit import misfit_warning
from ramsey_est.estimation.search import space_of
from ramsey_est.likelihood.lapses import WITHOUT_LAPSES
from ramsey_est.text import in_words

IN_THE_TAIL = "far in the prior's tail"
NOT_CONVERGED = "not converged"
_LEAST_SHIFT = 0.1  # the largest gap between the distribution functions of prior and posterior
_TAIL = 0.005
_WIDE_RATIO = 10.0  # between the ends of a weight's interval
_SURPRISING = 0.01  # a predictive p-value
_CUT = 0.9  # the least share of a prior that bounds may leave without remark
_VAGUE_EVIDENCE = 0.1


def flags_for(posterior: PosteriorDraws) -> dict[str, tuple[str, ...]]:
    """The few words that go beside each parameter."""
    options, checks = posterior.options, posterior.diagnostics
    prior, flags = posterior.prior_draws(), {}
    for j, (name, draws) in enumerate(posterior.draws.items()):
        lower, median, upper = draws.quantile(band_shares(options.level))
        enough = min(checks.ess[j], checks.tail_ess[j]) >= options.ess
        words = [] if enough and checks.rhat[j] < MAX_RHAT else [NOT_CONVERGED]
        if not options.prior_only:
            shift = stats.ks_2samp(prior[name], draws, method="asymp").statistic
            if shift < _LEAST_SHIFT:
                words.append(UNMOVED)
            if not _TAIL < posterior.priors[name].cdf(median) < 1 - _TAIL:
                words.append(IN_THE_TAIL)
            if name in posterior.problem.weights and upper > _WIDE_RATIO * lower:
                words.append("weakly identified")
        flags[name] = tuple(words)
    return flags


def warnings_for(posterior: PosteriorDraws) -> Iterator[str]:
    problem, evidence, chosen = posterior.problem, posterior.evidence, posterior.chosen
    yield from problem.data_warnings
    yield from [WITHOUT_LAPSES] * problem.omits_lapses
    yield from _on_convergence(posterior)
    if not evidence.error < _VAGUE_EVIDENCE:
        yield f"The log marginal likelihood is imprecise: its error is {evidence.error:.2g}."
    if flat := [e.name for e in problem.estimated if e.prior is None and e.name not in chosen]:
        yield (
            f"The model gives no prior for {', '.join(flat)}, so it is flat between the bounds. "
            "The marginal likelihood depends on how far apart those are."
        )
    for name, prior in posterior.priors.items():
        if prior.mass < _CUT and not (prior.spec and prior.spec.shape == "uniform"):
            yield f"The bounds of {name} keep only {100 * prior.mass:.3g}% of its prior."
    if evidence.solvable_share < 0.99:
        yield (
            f"Only {evidence.solvable_share:.1%} of the prior gives the model a solution. "
            "The prior is renormalised to that part."
        )
    if posterior.options.prior_only:
        yield "The likelihood was switched off: these are draws from the prior."
        return
    for name, flags in posterior.flags.items():
        if UNMOVED in flags:
            yield f"The data did not move {name}: its posterior is close to its prior."
        if IN_THE_TAIL in flags:
            yield f"{name} lies far in its prior's tail, so the prior pulls against the data."
    shares = posterior.prior_sensitivity
    if led := [name for name in problem.weights if shares[name] >= FOLLOWS]:
        moves = [f"{name} by about {2 ** min(shares[name], 1) - 1:.0%}" for name in led]
        yield (
            f"The weights follow their priors: doubling a prior's scale would raise "
            f"{in_words(moves)}. Report other priors too (--prior), or the profile likelihood."
        )
    if weak := weak_policy_warning(problem, problem.vector(posterior.best_draw)):
        yield weak
    yield from dated_caveats(problem, problem.vector(posterior.best_draw))
    yield from _on_fit(posterior)


def _on_convergence(posterior: PosteriorDraws) -> Iterator[str]:
    checks, options, names = posterior.diagnostics, posterior.options, posterior.problem.names
    if posterior.converged:
        return
    faults = []
    if checks.rhat.max() >= MAX_RHAT:
        worst = names[checks.rhat.argmax()]
        faults.append(f"R-hat is {checks.rhat.max():.3f} for {worst}, not below {MAX_RHAT}")
    if checks.least_ess < options.ess:
        worst = names[np.minimum(checks.ess, checks.tail_ess).argmin()]
        faults.append(
            f"{worst} has {checks.least_ess:,.0f} effective draws of the {options.ess:,} asked for"
        )
    if checks.stuck_walkers:
        faults.append(f"walkers are stuck ({checks.stuck_walkers} of them)")
    yield (
        f"The chains have NOT converged after {posterior.steps:,} steps: {'; '.join(faults)}. Do "
        f"not quote these numbers. Raise --{'steps' if options.steps else 'max-steps'} (with "
        "--resume, if the run was saved), or fix parameters that the data cannot tell apart."
    )


def _on_fit(posterior: PosteriorDraws) -> Iterator[str]:
    problem = posterior.problem
    summit = problem.likelihood.climb(posterior.best_draw.to_numpy(), space_of(problem).box)
    if misfit := misfit_warning(problem, summit.points[0]):
        yield misfit
    try:
        checks = posterior.predictive_checks()
    except EstimationError as error:
        yield f"There are no predictive checks. {error}"
        return
    if surprises := list(checks.index[checks["pvalue"] < _SURPRISING]):
        yield f"Misfit: samples from the posterior almost never match the {', '.join(surprises)}."
