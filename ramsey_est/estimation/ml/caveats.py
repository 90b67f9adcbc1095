"""What must be said beside a maximum-likelihood estimate."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from ramsey_est.errors import SolutionError
from ramsey_est.estimation.dated_caveats import dated_caveats
from ramsey_est.estimation.implied import weak_policy_warning
from ramsey_est.estimation.misfit import misfit_warning
from ramsey_est.estimation.ml.estimate import Interval
from ramsey_est.estimation.ml.identification import Pair, Ridge
from ramsey_est.estimation.ml.intervals import (
    RIVAL_OUTSIDE,
    past_bounds,
)
from ramsey_est.estimation.ml.profile import Profile
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.lapses import WITHOUT_LAPSES
from ramsey_est.search.maxima import Search
from ramsey_est.text import in_words


def place_of(problem: Problem, j: int, value: float) -> str:
    ends = {problem.lower[j]: "on its lower bound", problem.upper[j]: "on its upper bound"}
    return ends.get(value, "at the edge of the solvable region")


def caveats(
    problem: Problem,
    search: Search,
    on_bound: Sequence[str],
    intervals: Mapping[str, Interval],
    flat: Sequence[Ridge],
    saddle: bool,
) -> Iterator[str]:
    if not search.converged:
        yield (
            "The search did not converge: the likelihood still slopes at the best point, which may "
            "lie at the edge of the region where the model has a solution."
        )
    try:
        problem.solve(search.point)
    except SolutionError as error:  # the kernels check first-order conditions only
        yield f"Distrust this estimate: the plain solver finds no equilibrium at it. {error}"
    if search.arrivals == 1 and problem.names:
        yield "Only one climb reached this maximum, so a higher one may exist. Use more starts."
    for name in on_bound:
        j = problem.names.index(name)
        place = f"{place_of(problem, j, search.point[j])}, {search.point[j]:g}"
        yield f"{name} is {place}. Other standard errors take it as known."
    if torn := [name for name, interval in intervals.items() if RIVAL_OUTSIDE in interval.flags]:
        yield (
            f"Another maximum fits about as well, with very different values of {', '.join(torn)}. "
            "Their Wald intervals describe one maximum only: profile them."
        )
    if saddle:
        yield "The likelihood does not curve down in every direction: there are no standard errors."
    for name, interval in intervals.items():
        if "weakly identified" in interval.flags:
            yield f"{name} is weakly identified. Quote its interval, not its standard error."
    yield from map(str, flat)
    for name, interval in intervals.items():
        if interval.limited_by:
            yield (
                f"An end of the interval for {name} is set by the bounds of "
                f"{', '.join(interval.limited_by)}, not by the data. --bounds widens those."
            )
    if problem.omits_lapses:
        yield WITHOUT_LAPSES
    elif problem.spec.regime == "quasi" and problem.start != "conditional":
        yield "Lapses are not normal, so Wald intervals are too narrow. Prefer --profile."
    if weak := weak_policy_warning(problem, search.point):
        yield weak
    yield from dated_caveats(problem, search.point)
    if misfit := misfit_warning(problem, search.point):
        yield misfit


def on_expressions(
    problem: Problem,
    pinned: Mapping[str, Pair],
    intervals: Mapping[str, Interval],
    asked: Sequence[str],
) -> Iterator[str]:
    if pinned:
        names = [name for name in problem.names if any(name in pair for pair in pinned.values())]
        advice = (
            "Quote that instead"
            if pinned.keys() <= intervals.keys()
            else "--profile gives an interval"
        )
        yield (
            f"{in_words(names)} lie on a ridge, so their estimates are arbitrary. Only the ratio "
            f"is identified: {in_words(list(pinned))}. {advice}."
        )
    for text in asked:
        if text not in intervals:
            yield f"{text} has no value at the estimate, so it has no profile. Try its inverse."


def beyond_the_bounds(
    problem: Problem, search: Search, profiles: Mapping[str, Profile]
) -> Iterator[str]:
    best = max(profiles.values(), key=lambda found: found.loglikes.max(), default=None)
    if best is None or (gain := best.loglikes.max() - search.loglike) < _A_BETTER_FIT:
        return
    values = dict(zip(problem.names, best.best_point, strict=True))
    limits = {each.name: each.limits for each in problem.estimated}
    if names := past_bounds(problem, best.best_point):
        where = in_words([f"{name} = {values[name]:.3g}" for name in names])
        flags = " ".join(f"--bounds {n}={limits[n][0]:.8g}:{limits[n][1]:.8g}" for n in names)
        yield (
            f"Past the search's bounds, at {where}, the log-likelihood is {gain:.1f} higher. The "
            f"profile intervals allow for such values, and the estimate does not: try {flags}."
        )


_A_BETTER_FIT = 0.3
