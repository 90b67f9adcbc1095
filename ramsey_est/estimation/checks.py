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
    """Refuse data from which nothing can be estimated. This compiles nothing."""
    needed = len(problem.names) + problem.n_concentrated
    if problem.counted <= needed:
        trained = problem.settings.presample
        raise DataError(
            f"{max(problem.counted, 0)} periods{' after the presample' * bool(trained)} are too "
            f"few for {needed} parameters. Use a longer sample"
            f"{' or a shorter --presample' * bool(trained)}, or fix some parameters."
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
                "Drop them, or widen the sample with --start and --end."
            )
    if problem.at_the_floor.all():
        raise DataError(
            f"The rate never leaves the floor in {problem.span}, so nothing shows how it is set. "
            "Widen the sample, or lower --floor, which is in the data's units."
        )
