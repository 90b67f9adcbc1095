"""Random samples from a law of motion."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ramsey_est.analysis.moments import stable_projector
from ramsey_est.errors import OptionError
from ramsey_est.solver.law import MAX_PERIODS, Lapses, LawOfMotion, check_count
from ramsey_est.solver.matrix_equations import lower_factor, solve_lyapunov

if TYPE_CHECKING:
    import pandas as pd

# The stationary distribution is not normal when promises lapse at random, so it is run into.
_BURN_IN = 1000


def simulate(
    law: LawOfMotion, periods: int, seed: int | None, lapses: Lapses | None = None
) -> pd.DataFrame:
    """Variables in levels, from the stationary distribution. Unit roots start at zero."""
    import pandas as pd

    check_count("number of periods", periods, MAX_PERIODS)
    if isinstance(seed, int) and seed < 0:
        raise OptionError(f"The seed must be zero or more, not {seed}.")
    random = np.random.default_rng(seed)
    impact, stable = law.impact, stable_projector(law.transition)
    covariance = solve_lyapunov(law.transition @ stable, stable @ impact @ impact.T @ stable.T)
    state = stable @ lower_factor(covariance) @ random.standard_normal(len(stable))

    burn_in = _BURN_IN if lapses is not None and lapses.variance > 0 else 0
    states = random.standard_normal((burn_in + periods, impact.shape[1])) @ impact.T
    for period, news in enumerate(states):
        if period == burn_in:
            state = stable @ state
        news += law.transition @ state
        if lapses is not None and burn_in:
            surprise = (random.random() < lapses.q) - lapses.q
            news += surprise * (lapses.into @ (lapses.made @ state + lapses.steady))
        state = news
    levels = law.steady_state + np.outer(np.arange(periods), law.trend)
    values = levels + states[burn_in:] @ law.design.T
    return pd.DataFrame(values, pd.RangeIndex(periods, name="period"), list(law.variable_names))
