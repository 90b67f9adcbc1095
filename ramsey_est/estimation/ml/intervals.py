"""Which interval each parameter gets, and the few words that go beside it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ramsey_est.estimation.ml.calibration import Calibration, calibrate
from ramsey_est.estimation.ml.estimate import Interval
from ramsey_est.estimation.ml.profile import Profile, profile
from ramsey_est.estimation.ml.solvable_edge import edge_parameter
from ramsey_est.estimation.search import with_climb_from
from ramsey_est.estimation.summary import policy_centres
from ramsey_est.estimation.summits import SAME_HEIGHT, Search, with_summit
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.compiled import Array, Summits
from ramsey_est.progress import progress

WEAK_RATIO = 10.0  # a weight whose interval spans more than this factor is weakly identified
RIVAL_OUTSIDE = "another summit lies outside"
_NO_REAL_LIMIT = 100.0  # a weight's upper bound this high only keeps the search finite


def interior_of(problem: Problem, search: Search) -> NDArray[np.bool_]:
    """Which parameters are neither on a bound nor at the edge of the solvable region."""
    interior = (search.point > problem.lower) & (search.point < problem.upper)
    may_be_blocked = not search.converged or problem.spec.floor is not None
    if may_be_blocked and (j := edge_parameter(problem, search.point)) is not None:
        interior[j] = False
    return interior


def trace_profiles(
    problem: Problem,
    search: Search,
    wanted: Sequence[str] | None,
    drop: float,
    samples: int,
    seed: int,
    show: bool,
) -> tuple[Search, dict[str, Profile]]:
    """The profiles, and the search, which they may have bettered."""
    spec = problem.spec
    usual = {*problem.weights, *([spec.keep_probability] if spec.regime == "quasi" else [])}
    usual |= set(policy_centres(problem))
    weights = [name for name in problem.weights if wanted is None or name in wanted]
    calibrations: dict[str, Calibration] = {}
    if weights and samples:
        with progress("Calibrating the weights' intervals", samples, show) as report:
            calibrations = calibrate(problem, search.point, weights, samples, seed, report)
    while True:
        pairs = zip(problem.names, interior_of(problem, search), strict=True)
        names = [n for n, free in pairs if n in usual or not free] if wanted is None else wanted
        profiles: dict[str, Profile] = {}
        with progress("Profiling the likelihood", len(names), show and bool(names)) as report:
            for name in names:
                calibration = calibrations.get(name)
                factor = calibration.factor if calibration else 1.0
                found = profile(problem, search, name, factor * drop, seed)
                profiles[name] = replace(found, calibration=calibration)
                report(len(profiles))
                if found.loglikes.max() > search.loglike + max(10 * SAME_HEIGHT, search.resolution):
                    search = with_climb_from(problem, search, found.best_point)
                    break
            else:
                return _with_best_of(problem, search, profiles.values()), profiles


def _with_best_of(problem: Problem, search: Search, profiles: Iterable[Profile]) -> Search:
    """Among steps a profile often passes a slightly higher point. Its cut is left as it was."""
    for found in profiles if problem.spec.floor else ():
        if (height := found.loglikes.max()) > search.loglike:
            summit = Summits(
                found.best_point[None], np.array([height]), np.array([search.converged])
            )
            search = with_summit(search, summit)
    return search


def profile_interval(problem: Problem, found: Profile, flags: list[str]) -> Interval:
    j = problem.names.index(found.name)
    lower, upper, is_weight = found.lower, found.upper, found.name in problem.weights
    at_lower, at_upper = lower == problem.lower[j], upper == problem.upper[j]
    if is_weight and at_upper and upper >= _NO_REAL_LIMIT:
        upper = math.inf
    if is_weight and (at_lower or at_upper or upper > WEAK_RATIO * lower):
        flags.append("weakly identified")
    if math.isinf(upper) or math.isinf(lower):
        flags.append("unbounded")
    elif at_lower or at_upper:
        flags.append("spans its bounds" if at_lower and at_upper else "one-sided")
    if found.has_gap and problem.spec.floor is None:  # steps make gaps of their own
        flags.append("some values inside are rejected")
    return Interval(lower, upper, "profile", tuple(flags))


def wald_interval(
    problem: Problem, j: int, rivals: Array, margin: float, flags: list[str]
) -> Interval:
    """`rivals` are the parameter's values at the maximum and at summits that fit about as well."""
    value = rivals[0]
    if (abs(rivals - value) > margin).any():
        flags.append(RIVAL_OUTSIDE)
    if problem.names[j] in problem.weights:
        flags.append("unreliable for a weight")
    if math.isnan(margin):
        return Interval(math.nan, math.nan, "none", tuple(flags))
    lower, upper = max(value - margin, problem.lower[j]), min(value + margin, problem.upper[j])
    if lower == problem.lower[j] or upper == problem.upper[j]:
        flags.append("cut at a bound")
    return Interval(float(lower), float(upper), "wald", tuple(flags))
