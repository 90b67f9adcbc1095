"""One column, in whatever unit, to a quarterly rate in percent or a quarterly log level."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ramsey_est.data import plausibility
from ramsey_est.data.column import PERIODS_A_YEAR, Column, trimmed
from ramsey_est.data.selection import Shelf
from ramsey_est.data.steps import day_by_day, is_list_of_changes
from ramsey_est.data.units import (
    IN_WORDS,
    LOG_GROWTH,
    LOG_LEVEL,
    RATE_SCALE,
    UNEMPLOYMENT,
    stated_span,
)
from ramsey_est.errors import DataError

IMPLAUSIBLE_GAP = 25
OKUN = 2  # points of output for a point of unemployment
_WORDS = {
    "prices": "a price level",
    "gdp": "the level of real GDP",
    "potential": "the level of potential GDP",
    "inflation": "inflation",
    "output_gap": "the output gap",
    "policy_rate": "the policy rate",
}


@dataclass(frozen=True)
class Variable:
    """A quarterly series, the formula that gave it, and the columns that the formula names."""

    values: pd.Series
    formula: str
    columns: tuple[Column, ...]
    passed_over: tuple[str, ...] = ()
    fraction_suspect: bool = False
    is_assumed: bool = False  # to be in percent a year, since nothing says otherwise


def unusable(column: Column, unit: str, kind: str) -> DataError:
    return DataError(
        f"{column.label} is {IN_WORDS[unit]}, which cannot give {_WORDS[kind]}. Download the "
        f"series in its own units, or state the unit with --units {column.typed}=UNIT."
    )


def rate(shelf: Shelf, column: Column, role: str) -> Variable:
    """A column that is already a rate, in percent (a year)."""
    declared = shelf.declared_unit(column)
    unit = shelf.unit(column) or "percent"
    if role == "policy_rate" and (unit == "steps" or is_list_of_changes(column)):
        column, unit = day_by_day(column), unit.replace("steps", "percent")
    if role == "output_gap" and unit == "unemployment":
        return _by_okun(column)
    if (
        role == "output_gap"
        and not declared
        and UNEMPLOYMENT.search(", ".join([column.name, *column.labels]))
    ):
        raise DataError(
            f"{column.label} is unemployment, which falls as the gap rises. {turn_it(column)}"
        )
    if role == "inflation" and unit in LOG_GROWTH:
        formula = f"{column.name}, {IN_WORDS[unit]}, as 400·Δlog of the level"
        return Variable(400 * log_growth(shelf, column, unit), formula, (column,))
    if role == "inflation" and unit in LOG_LEVEL:
        if declared:
            return price_inflation(shelf, column)
        raise _level_as_inflation(column, f"is {IN_WORDS[unit]}")
    allowed = {"inflation": RATE_SCALE, "output_gap": ("percent", "fraction")}.get(
        role, RATE_SCALE.keys() - {"yoy"}
    )
    if unit not in allowed:
        raise unusable(column, unit, role)
    values, scale = column.quarterly(), RATE_SCALE[unit]
    if (
        not declared
        and role == "inflation"
        and plausibility.looks_like_level(values, shelf.is_forecast)
    ):
        raise _level_as_inflation(column, f"runs from {values.min():.4g} to {values.max():.4g}")
    if not declared and role == "output_gap" and abs(values.mean()) > IMPLAUSIBLE_GAP:
        raise DataError(
            f"{column.label} averages {values.mean():.4g}, so it is not an output gap in percent. "
            f"If it is real GDP, use --gdp {column.typed}; if it is a gap, say so with "
            f"--units {column.typed}=percent."
        )
    if unit == "yoy":
        shelf.warnings.append(
            f"{column.name} is a year-on-year rate. Successive values overlap by three quarters, "
            "which makes inflation look smoother and more persistent than the model's quarterly "
            "rate. Use the price level if you can."
        )
    formula = column.name if scale == 1 else f"{scale}·{column.name}"
    formula += "" if unit == "percent" else f", which is {IN_WORDS[unit]}"
    suspect = not declared and scale == 1 and plausibility.looks_like_fraction(values)
    is_assumed = shelf.unit(column) is None
    return Variable(scale * values, formula, (column,), (), suspect, is_assumed)


def turn_it(column: Column) -> str:
    return (
        f"Turn it into an output gap with --units {column.typed}=unemployment, or keep it as it is "
        f"with --units {column.typed}=percent."
    )


def _by_okun(column: Column) -> Variable:
    """A rate is measured from its mean. One that crosses zero is a gap already."""
    values = column.quarterly()
    natural = values.mean() if values.min() > 0 else 0.0
    slack = f"({column.name} − {natural:.3g})" if natural else column.name
    return Variable(-OKUN * (values - natural), f"−{OKUN}·{slack}, by Okun's law", (column,))


def price_inflation(shelf: Shelf, column: Column) -> Variable:
    values = 400 * log_level(shelf, column, "prices").diff()
    return Variable(values, f"400·Δ{log_of(shelf, column)}", (column,))


def log_of(shelf: Shelf, column: Column) -> str:
    """How a formula writes the result of `log_level`."""
    spelled = {"level": "log {}", "log": "{}", "log100": "{}/100"}
    unit = shelf.unit(column) or "level"
    return spelled.get(unit, "log of the level rebuilt from {}").format(column.name)


def _level_as_inflation(column: Column, sign: str) -> DataError:
    return DataError(
        f"{column.label} {sign}: it looks like a price level, not inflation. Use "
        f"--prices {column.typed}, or, if it really is a rate, --units {column.typed}=percent."
    )


def log_growth(shelf: Shelf, column: Column, unit: str) -> pd.Series:
    """Δlog of the quarter's mean level, from one of FRED's growth rates."""
    if column.frequency not in PERIODS_A_YEAR:
        raise DataError(
            f"{column.label} is a {column.frequency} growth rate. Use the level, or a monthly or "
            "quarterly rate."
        )
    span = None if shelf.declared_unit(column) else stated_span(column.words)
    if unit == "pch" and span not in (None, column.frequency):
        raise DataError(
            f"{column.label} is a {span} change at {column.frequency} dates, from which the level "
            f"cannot be rebuilt. Download the level, or state the unit with --units "
            f"{column.typed}=UNIT."
        )
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        growth = LOG_GROWTH[unit](column.observations.values, PERIODS_A_YEAR[column.frequency])
    if not (np.abs(growth) < 10).all():
        raise DataError(
            f"{column.label} holds values that {IN_WORDS[unit]} cannot take. Correct them, or "
            f"state the unit with --units {column.typed}=UNIT."
        )
    return column.quarterly_log_growth(growth)


def log_level(shelf: Shelf, column: Column, kind: str) -> pd.Series:
    """The logarithm of the quarter's mean level. `kind` is `prices`, `gdp` or `potential`."""
    declared = shelf.declared_unit(column)
    unit = shelf.unit(column) or "level"
    if unit in LOG_GROWTH:
        growth = trimmed(log_growth(shelf, column, unit))
        if growth.hasnans:
            raise DataError(
                f"{column.label} is a growth rate with missing values, so its level cannot be "
                "rebuilt. Download the level."
            )
        return growth.cumsum()
    if unit not in LOG_LEVEL:
        raise unusable(column, unit, kind)
    days, values = column.observations.days, column.observations.values
    if unit == "level" and values.min() <= 0:
        at = np.argmax(values <= 0)
        raise _not_a_level(column, kind, f"is {values[at]:g} on {days[at]}")
    logs = LOG_LEVEL[unit](values)
    if np.ptp(logs) > 500:
        raise _not_a_level(column, kind, f"is not {IN_WORDS[unit]}, by its range")
    # Relative to the first value, so that no logarithm is too large to undo.
    result = logs[0] + np.log(column.quarterly(np.exp(logs - logs[0])))
    if not declared and plausibility.looks_like_rate(result, kind):
        raise _not_a_level(column, kind, "rises and falls as a rate does")
    if not declared and unit == "level" and plausibility.looks_like_logarithm(result):
        shelf.warnings.append(
            f"{column.label} is taken as a level, but its size and slow growth suggest a "
            f"logarithm. Say which with --units {column.typed}=level, =log or =log100."
        )
    return result


def _not_a_level(column: Column, kind: str, sign: str) -> DataError:
    flag = "--inflation" if kind == "prices" else "--output-gap"
    return DataError(
        f"{column.label} {sign}, so it is not {_WORDS[kind]}. Correct any wrong value; if the "
        f"column is ready made, use {flag} {column.typed}; or state its unit with "
        f"--units {column.typed}=UNIT."
    )
