"""Guards that judge a series by its values, for when its name or units mislead or are absent."""

import datetime
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from ramsey_est.data.column import quarter_name

LOWER_BOUND = 0.25
LARGEST_FRACTION = 0.25
_LONGEST_FORECAST = 48  # quarters
# The openings of the warnings that a floor and outliers answer.
AT_THE_BOUND, PANDEMIC = "The policy rate is at the zero lower bound", "The sample includes 2020"
LIKE_A_FRACTION = "looks like a fraction"
# The spread of annualised growth beyond which a series that often falls is not a level.
LEVEL_SPREAD = {"prices": 20.0, "gdp": 60.0, "potential": 60.0}


def looks_like_level(series: pd.Series, is_forecast: bool = False) -> bool:
    """Positive, and either nearly always rising or large and smooth, as no inflation rate is."""
    values = series.dropna().to_numpy()
    if len(values) < 4 or values.min() <= 0:
        return False
    growth = np.diff(np.log(values))
    rising = len(growth) >= 20 and np.mean(growth > 0) >= 0.9 and not is_forecast
    return bool(rising or (np.median(values) > 20 and np.median(np.abs(growth)) < 0.025))


def looks_like_rate(log_level: pd.Series, kind: str) -> bool:
    growth = 400 * log_level.diff().dropna()
    if len(growth) < 4:
        return False
    # The mean absolute change, scaled to a normal spread, is not thrown by one jump.
    spread = 1.25 * (growth - growth.median()).abs().mean()
    return bool((growth < 0).mean() > 0.2 and spread > LEVEL_SPREAD[kind])


def looks_like_logarithm(log_level: pd.Series) -> bool:
    """A level between 2 and 20, or a hundred times that, which creeps up by under 1% a year."""
    size, growth = np.exp(log_level.mean()), 400 * log_level.diff().mean()
    return bool((2 < size < 20 and 0 < growth < 1) or (200 < size < 2000 and 0 < growth < 0.7))


def looks_like_fraction(series: pd.Series) -> bool:
    return bool(0 < series.abs().max() < LARGEST_FRACTION)


def is_truly_near_zero(rate: pd.Series, inflation: pd.Series) -> bool:
    """Whether a hundred times this rate would be no policy rate, beside inflation in percent.

    Sweden's in the 1990s and Brazil's in the 2000s, among the tightest, were well under the limit.
    """
    both = pd.concat([100 * rate, inflation], axis=1).dropna()
    level, inflation_level = both.mean().to_numpy()
    return bool(100 * rate.min() < -2 or level > 4 + 4 * abs(inflation_level))


def is_implausible_mean_gap(gap: pd.Series) -> bool:
    """Rebasing moves the US gap by 5 to 10 points. Only a short slump averages below −3."""
    return not (-3 if gap.count() >= 80 else -5) <= gap.mean() <= 3


def sample_warnings(
    frame: pd.DataFrame, roles: Mapping[str, str], fractions: Iterable[str] = ()
) -> Iterator[str]:
    """Quarters that a linear model does not describe. `frame` is indexed by quarter ordinals.

    The columns in `fractions` may be such, so their small values show no lower bound.
    """
    for name, series in frame.items():
        distance = (series - series.median()).abs()
        far = distance > max(20, 15 * distance.median())
        if name in roles and far.any():
            yield (
                f"{name} is far from its other values in {spans(frame.index[far])} "
                f"({series[far].iloc[0]:.6g}). Check for a typing error, a code for missing "
                "data or a change of base year."
            )
    rates = [frame[name].dropna() for name, role in roles.items() if role == "policy_rate"]
    today = pd.Period(datetime.date.today(), "Q").ordinal
    if any(map(_is_deviation, rates)) or frame.index[-1] > today + _LONGEST_FORECAST:
        return  # Simulated or already centred: the calendar and the zero mean nothing.
    if frame.index[0] < today < frame.index[-1]:
        yield (
            f"The sample runs to {quarter_name(frame.index[-1])}, so its end is a forecast, not "
            "data. Cut that off with --end."
        )
        return
    for rate in rates:
        low = rate.index[rate < LOWER_BOUND]
        if len(low) and rate.name not in fractions:
            floor = LOWER_BOUND if rate.min() >= 0 else round(rate.min() + 0.1, 2)
            changes = " (repeat it as --floor DATE=LEVEL where it changed)" * int(rate.min() < 0)
            yield (
                f"{AT_THE_BOUND} (under {LOWER_BOUND}%) in {spans(low)}, which a linear model does "
                f"not describe. Estimate with --floor {floor:g}{changes}, or leave these "
                "quarters out (--start, --end)."
            )
    if len(_of_2020(frame.index)):
        yield (
            f"{PANDEMIC}, whose pandemic swings shocks of the usual size do not describe. Estimate "
            "with --outliers 2020Q1:2020Q4, or --end 2019Q4."
        )


def unanswered(
    said: Iterable[str], above_floor: pd.Series | None, ordinary: pd.Index | None
) -> Iterator[str]:
    """The warnings `said`, less the quarters that a floor or outliers cover.

    `above_floor` is the rate where it is not at the floor, and `ordinary` has the quarters that are
    no outliers. Each is None if there is no floor, or there are no outliers.
    """
    for text in said:
        if text.startswith(AT_THE_BOUND) and above_floor is not None:
            if len(low := above_floor[above_floor < LOWER_BOUND]):
                fix = f"Raise it with --floor {LOWER_BOUND}"
                if low.min() < 0:
                    fix = "Set it just above the rate in each spell, with --floor DATE=LEVEL"
                yield (
                    f"{AT_THE_BOUND} (under {LOWER_BOUND}%) in {spans(low.index)}, but above the "
                    f"floor that is given, so the bank is taken to have been free to cut. {fix}."
                )
        elif text.startswith(PANDEMIC) and ordinary is not None:
            if len(left := _of_2020(ordinary)):
                yield (
                    f"{PANDEMIC}, and the outliers leave out {spans(left)}, whose pandemic swings "
                    "then count as shocks of the usual size. Use --outliers 2020Q1:2020Q4."
                )
        else:
            yield text


def _of_2020(quarters: pd.Index) -> pd.Index:
    return quarters[quarters // 4 + 1970 == 2020]


def spans(quarters: pd.Index, most: int = 4) -> str:
    """Quarter ordinals as `2009Q1-2015Q4, 2020Q2`."""
    runs = np.split(quarters.to_numpy(), np.flatnonzero(np.diff(quarters) > 1) + 1)
    named = ["-".join(map(quarter_name, sorted({run[0], run[-1]}))) for run in runs[:most]]
    return ", ".join(named) + (" and later" if len(runs) > most else "")


def _is_deviation(rate: pd.Series) -> bool:
    """No policy rate has been below −1%, or crossed zero again and again."""
    return bool(rate.min() < -1 or np.count_nonzero(np.diff(rate.to_numpy() < 0)) > 5)
