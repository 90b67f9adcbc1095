"""What every estimator refuses before it starts."""

from __future__ import annotations

import numpy as np

from ramsey_est.errors import DataError, OptionError
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.calendar import covered

MAX_STARTS = 100_000


def check_seed_and_jobs(seed: int, jobs: int) -> None:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise OptionError(f"The seed must be a whole number, zero or more, not {seed!r}.")
    if not isinstance(jobs, int | np.integer) or (jobs < 1 and jobs != -1):
        raise OptionError(f"Jobs must be 1 or more, or -1 for all cores, not {jobs!r}.")


def check_sample(problem: Problem) -> None:
    """Refuse data from which nothing can be estimated."""
    needed = len(problem.names) + problem.n_concentrated
    if problem.counted <= needed:
        raise DataError(
            f"{problem.counted} periods are too few for {needed} parameters. Use a longer sample, "
            "or fix some parameters."
        )
    for name, column in problem.data.items():
        if not column.count():
            raise DataError(f"There is no observation of {name} in this sample.")
        if column.nunique() < 2:
            raise DataError(f"{name} never changes in {problem.span}. Check the data.")
    for size in problem.spec.dated_sizes:
        within = covered(size, problem.data.index, problem.settings.first_obs)
        if size.scale.name in problem.names and not within.any():
            raise OptionError(
                f"The outliers {size.first}:{size.last} lie outside the sample, {problem.span}. "
                "Drop them, or widen the sample."
            )
    if problem.likelihood.censored.all():
        raise DataError("The rate never leaves the floor. Check that it is in the data's units.")
