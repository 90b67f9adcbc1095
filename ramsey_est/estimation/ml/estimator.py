"""Maximum likelihood: the search, then intervals and the caveats that go with the numbers."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from statistics import NormalDist

import numpy as np

from ramsey_est.errors import OptionError, SolutionError
from ramsey_est.estimation.checks import MAX_STARTS, check_sample, check_seed_and_jobs
from ramsey_est.estimation.dated_caveats import dated_caveats
from ramsey_est.estimation.misfit import misfit_warning
from ramsey_est.estimation.ml.calibration import LEAST_SAMPLES, MOST_SAMPLES, default_samples
from ramsey_est.estimation.ml.estimate import Estimate, Interval
from ramsey_est.estimation.ml.identification import Ridge, covariances, ridges
from ramsey_est.estimation.ml.intervals import (
    RIVAL_OUTSIDE,
    interior_of,
    profile_interval,
    trace_profiles,
    wald_interval,
)
from ramsey_est.estimation.ml.solvable_edge import along_the_edge
from ramsey_est.estimation.screening import search_box
from ramsey_est.estimation.search import STARTS, maximise
from ramsey_est.estimation.summits import Search
from ramsey_est.likelihood import Problem, derivatives
from ramsey_est.likelihood.compiled import Array
from ramsey_est.likelihood.problem import Parameters
from ramsey_est.likelihood.stepped import SteppedLikelihood
from ramsey_est.progress import progress as progress_bar
from ramsey_est.solver.law import check_count

COV_TYPES = ("hessian", "sandwich")


def estimate(
    problem: Problem,
    seed: int = 0,
    starts: int = STARTS,
    start_params: Parameters | None = None,
    profile_for: Sequence[str] | None = None,
    level: float = 0.95,
    cov_type: str = "hessian",
    jobs: int = 1,
    progress: bool = False,
    calibration: int | None = None,
    *,
    max_steps: int | None = None,
    information: Callable[[Array], Array] | None = None,
) -> Estimate:
    """Find the global maximum and say how sure it is.

    Profile intervals go to the parameters in `profile_for`; by default, to the loss weights, the
    probability of keeping promises, an estimated target and neutral rate, and any parameter on a
    bound. The others get Wald intervals.
    The weights' cut-offs are calibrated on `calibration` simulated samples, or with 0 on none.
    `max_steps` limits each climb of the search. `information(point)` replaces minus the Hessian.
    """
    _check(problem, seed, starts, profile_for or (), level, cov_type, jobs)
    if calibration:
        check_count("number of calibration samples", calibration, MOST_SAMPLES, LEAST_SAMPLES)
    if max_steps is not None:
        check_count("number of steps of a climb", max_steps, sys.maxsize)
    also_from = [] if start_params is None else [problem.vector(start_params)]
    with progress_bar("Searching for the maximum", starts + 1, progress) as report:
        search = maximise(
            problem, seed, starts, also_from, jobs=jobs, report=report, max_steps=max_steps
        )

    if not search.converged and max_steps:
        profile_for = ()  # tracing a profile would carry the search on
    elif not search.converged and problem.spec.floor is None:
        search = along_the_edge(problem, search)

    quantile = NormalDist().inv_cdf((1 + level) / 2)
    samples = default_samples(problem) if calibration is None else calibration
    search, profiles = trace_profiles(
        problem, search, profile_for, quantile**2 / 2, samples, seed, progress
    )
    point, names = search.point, np.array(problem.names, dtype=object)
    interior = interior_of(problem, search)

    scores = derivatives.period_scores(problem, point)
    sizes = np.maximum(abs(point), search_box(problem)[2])
    idle = [r for r in ridges(list(names), scores, sizes) if len(r.names) == 1]
    moving = interior & np.array([all(name not in r.names for r in idle) for name in names], bool)
    flat = [*idle, *ridges(list(names[moving]), scores[:, moving], sizes[moving])]
    n_exact = sum(ridge.exact for ridge in flat) - len(idle)
    if information is None and isinstance(problem.likelihood, SteppedLikelihood):
        # The Hessian of one smooth piece need not curve down at a summit among steps.
        information = partial(problem.likelihood.information, box=search_box(problem))
    curvature = -information(point) if information else derivatives.hessian(problem, point)
    plain, sandwich = covariances(curvature, scores, moving, n_exact)
    lost = np.array([any(r.exact and name in r.names for r in flat) for name in names], bool)
    for matrix in (plain, sandwich):
        matrix[lost] = matrix[:, lost] = np.nan
    covariance = sandwich if cov_type == "sandwich" else plain

    summits, heights = search.distinct()
    rivals = summits[heights > search.loglike - quantile**2 / 2]
    intervals = {}
    for j, name in enumerate(problem.names):
        flags = ["not identified"] * int(lost[j])
        if not interior[j]:
            flags.append(_place(problem, j, point[j]))
        if name in profiles:
            intervals[name] = profile_interval(problem, profiles[name], flags)
        else:
            margin = quantile * math.sqrt(covariance[j, j])
            intervals[name] = wald_interval(problem, j, rivals[:, j], margin, flags)
    on_bound = tuple(names[~interior])
    saddle = bool((moving & ~lost).any() and np.isnan(plain).all())
    warnings = [
        *problem.data_warnings,
        *_caveats(problem, search, on_bound, intervals, flat, saddle),
    ]
    return Estimate(
        problem,
        search,
        seed,
        level,
        cov_type,
        covariance,
        sandwich,
        intervals,
        profiles,
        tuple(flat),
        on_bound,
        tuple(warnings),
    )


def _check(
    problem: Problem,
    seed: int,
    starts: int,
    profile_for: Sequence[str],
    level: float,
    cov_type: str,
    jobs: int,
) -> None:
    check_seed_and_jobs(seed, jobs)
    if not 1 <= starts <= MAX_STARTS:
        raise OptionError(f"The number of starts must be from 1 to {MAX_STARTS:,}, not {starts}.")
    if not 0.5 <= level <= 0.999:
        raise OptionError(f"The level must lie from 0.5 to 0.999, as 0.95 does, not {level}.")
    if cov_type not in COV_TYPES:
        raise OptionError(f"Standard errors are hessian or sandwich, not {cov_type!r}.")
    for name in profile_for:
        if name not in problem.names:
            known = ", ".join(problem.names)
            raise OptionError(
                f"{name} is not estimated, so it has no profile. Choose from {known}."
            )
    check_sample(problem)


def _place(problem: Problem, j: int, value: float) -> str:
    ends = {problem.lower[j]: "on its lower bound", problem.upper[j]: "on its upper bound"}
    return ends.get(value, "at the edge of the solvable region")


def _caveats(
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
        place = f"{_place(problem, j, search.point[j])}, {search.point[j]:g}"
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
    yield from dated_caveats(problem, search.point)
    if misfit := misfit_warning(problem, search.point):
        yield misfit
