"""The variances that policy chooses as one weight of the loss moves."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ramsey_est.analysis.solution import Solution
from ramsey_est.errors import OptionError, RamseyWarning, SolutionError
from ramsey_est.model import loss_weights
from ramsey_est.model.changes.dated import refuse_floor
from ramsey_est.solver.prepared import PreparedModel

if TYPE_CHECKING:
    import pandas as pd


def variance_frontier(
    model: PreparedModel,
    values: Mapping[str, float],
    weight: str | None = None,
    grid: Sequence[float] | None = None,
) -> pd.DataFrame:
    """Variances of the observables, one row for each value of `weight`.

    By default the first weight of the loss runs from a hundredth to a hundred times its value.
    """
    import pandas as pd

    refuse_floor(model.spec, "The variance frontier")
    if not model.spec.policy.optimises:
        raise OptionError(
            "A rule ignores the weights of the loss, so it has no frontier. Choose commitment, "
            "discretion or quasi."
        )
    weights = loss_weights(model.spec)
    if weight is None and not weights:
        raise OptionError(
            f"No parameter of {model.spec.name} appears in the loss alone. Name the one to move."
        )
    weight = weight or weights[0]
    point = model.parameters_at(values)
    if weight not in point:
        model.parameters_at({weight: 1.0})  # raises, with the names that would do
    levels = (point[weight] or 1.0) * np.logspace(-2, 2, 17) if grid is None else np.array(grid)
    columns = pd.Index(model.observables, name="variable")
    table = pd.DataFrame(np.nan, pd.Index(levels, name=weight), columns)
    for row, level in enumerate(levels.tolist()):
        try:
            table.iloc[row] = Solution.at(model, point | {weight: level}).variances[columns]
        except SolutionError as error:
            warnings.warn(f"At {weight} = {level:g}: {error}", RamseyWarning, stacklevel=3)
    return table
