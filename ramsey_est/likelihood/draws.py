"""Samples from a law, with its floor and the dated sizes of its shocks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ramsey_est.analysis.solution import Solution
from ramsey_est.errors import SolutionError
from ramsey_est.likelihood.calendar import Calendar
from ramsey_est.likelihood.compiled import Array
from ramsey_est.likelihood.dated import DatedLaw
from ramsey_est.likelihood.observed import ObservedLaw

_MOST_ATTEMPTS = 40


def dated_draws(
    solution: Solution,
    law: ObservedLaw,
    calendar: Calendar,
    random: np.random.Generator,
    count: int,
) -> Array:
    """Indexed [sample, period, observable]. The first state is distributed as `law` says.

    A sample that comes to a date with no equilibrium is drawn again, as the data came to none.
    """
    sizes = calendar.sizes(solution.parameters)
    if solution.model.spec.floor is None:
        return _started(law, sizes).draw(len(sizes), random, count, sizes)
    found: list[Array] = []
    for _ in range(_MOST_ATTEMPTS):
        samples = floored_draws(solution, law, calendar.floors, sizes, random, count - len(found))
        found += [sample for sample in samples if not np.isnan(sample).any()]
        if len(found) == count:
            return np.array(found)
    raise SolutionError(
        "At these values nearly every sample comes to a date at which no spell at the floor is an "
        "equilibrium, so none can be simulated."
    )


def floored_draws(
    solution: Solution,
    law: ObservedLaw,
    floors: Array,
    sizes: Array,
    random: np.random.Generator,
    count: int,
) -> Array:
    """A sample is NaN from the first date at which it has no equilibrium."""
    solver, law = solution.floor_solver, _started(law, sizes)
    rows = solver.law.rows(solution.model.spec.observables)
    rate, (news, errors) = rows.index(solver.rate), law.news(len(sizes), random, count, sizes)
    values, sequences = solver.run(np.zeros(news.shape[1:]), news, solution.room_above(floors))
    samples = law.intercept + values[..., rows] + errors
    at_floor = (sequences > 0) & (sequences & 1 > 0)
    samples[..., rate] = np.where(at_floor, floors[:, None], samples[..., rate])  # exactly
    samples[sequences < 0] = np.nan
    return samples.swapaxes(0, 1)


def _started(law: ObservedLaw, sizes: Array) -> ObservedLaw:
    return replace(law, initial_covariance=DatedLaw.sized(law, sizes).initial_covariance)
