"""The floor in each period, where there are no data to date it."""

from __future__ import annotations

import re

import numpy as np

from ramsey_est.errors import OptionError
from ramsey_est.model.symbolic.expression import evaluate
from ramsey_est.solver.matrix_equations import Array
from ramsey_est.solver.routes import Equilibrium


def floor_levels(solution: Equilibrium, periods: int, first_year: int | None = None) -> Array:
    """A change is dated by a period's number from 0, or by a quarter.

    Period 0 is the first quarter of `first_year`. With no such year, every quarter is in the past.
    """
    floor = solution.model.spec.floor
    assert floor is not None
    starts = {}
    for date, level in floor.changes:
        if quarter := re.fullmatch(r"(\d{4})\W?Q([1-4])", date, re.IGNORECASE):
            starts[4 * (int(quarter[1]) - (first_year or 10_000)) + int(quarter[2]) - 1] = level
        elif re.fullmatch(r"\d{1,9}", date):
            starts[int(date)] = level
        else:
            raise OptionError(
                f"With no data, a change in the floor is dated as 8=-0.5, by its period, or as "
                f"2014Q3=-0.5; not by {date!r}."
            )
    levels = np.full(periods, evaluate([floor.level], solution.parameters)[0])
    for start in sorted(starts):
        levels[max(start, 0) :] = starts[start]
    return levels
