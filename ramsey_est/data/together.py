"""Guards that judge a ready-made series beside the others, since labels go missing."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ramsey_est.data.conversion import Variable, turn_it
from ramsey_est.data.plausibility import is_truly_near_zero
from ramsey_est.data.selection import Shelf
from ramsey_est.errors import DataError

# How many times larger than inflation the rate may be, before a warning and before a refusal.
_ODD, _IMPOSSIBLE = 4.5, 10.0
_OPPOSED = -0.3  # the correlation of yearly changes in the gap and in the rate
_TELLING_QUARTERS = 40


def check_together(shelf: Shelf, by_role: Mapping[str, Variable]) -> None:
    rate = by_role["policy_rate"].values if "policy_rate" in by_role else pd.Series(dtype=float)
    if (inflation := by_role.get("inflation")) and inflation.is_assumed:
        _check_size(shelf, inflation, rate)
    if (gap := by_role.get("output_gap")) and gap.is_assumed and not shelf.is_forecast:
        _check_sign(shelf, gap, rate)


def cleared(rate: Variable, inflation: Variable | None) -> Variable:
    """A rate as small as a fraction is in percent if inflation is, and rules a fraction out."""
    if not rate.fraction_suspect or inflation is None or inflation.fraction_suspect:
        return rate
    if not is_truly_near_zero(rate.values, inflation.values):
        return rate
    formula = f"{rate.formula}, near zero and taken to be in percent"
    return replace(rate, formula=formula, fraction_suspect=False)


def _check_size(shelf: Shelf, inflation: Variable, rate: pd.Series) -> None:
    both = pd.concat([inflation.values, rate], axis=1).dropna().to_numpy()
    if inflation.fraction_suspect or not len(both):
        return
    size, level, column = np.sqrt(np.mean(both[:, 0] ** 2)), both[:, 1].mean(), inflation.columns[0]
    if level > max(1, _ODD * size):
        text = (
            f"{column.label} is about {size:.2g} beside a policy rate of {level:.2g}: too small "
            f"for percent a year. Say what it is: --units {column.typed}=pch for the change from "
            "one of its dates to the next, or =percent."
        )
        if level > _IMPOSSIBLE * size or shelf.is_forecast:
            raise DataError(text)
        shelf.warnings.append(text)


def _check_sign(shelf: Shelf, gap: Variable, rate: pd.Series) -> None:
    values, column = gap.values.dropna(), gap.columns[0]
    changes = pd.concat([gap.values.diff(4), rate.diff(4)], axis=1).dropna()
    # Centred or simulated rates have no level, and a model may move them against the gap.
    is_telling = len(changes) >= _TELLING_QUARTERS and rate.min() > -1 and changes.std().all()
    if len(values) and values.min() > 1:
        sign = "is always above 1"
    elif is_telling and changes.corr().iloc[0, 1] < _OPPOSED:
        sign = "falls when the rate rises"
    else:
        return
    shelf.warnings.append(
        f"{column.label} {sign}, so it may be unemployment, with the wrong sign. {turn_it(column)}"
    )
