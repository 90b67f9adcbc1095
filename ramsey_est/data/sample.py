"""The quarters that the variables share, cut to the span asked for."""

import re
from collections.abc import Mapping

import pandas as pd

from ramsey_est.data.column import quarter_name, trimmed
from ramsey_est.data.plausibility import spans
from ramsey_est.data.reading.dates import Moment, parse_quarter
from ramsey_est.errors import DataError, OptionError

MIN_QUARTERS = 12


def row_number(moment: Moment) -> int:
    if not re.fullmatch(r"\d{1,9}", str(moment).strip()):
        raise OptionError(
            f"The data have no dates, so {moment} cannot be placed. Give a row's number, or date "
            "the first row with --first-period."
        )
    return int(str(moment))


def shared_sample(
    series: Mapping[str, pd.Series],
    start: Moment,
    end: Moment,
    warnings: list[str],
    least: int = MIN_QUARTERS,
) -> pd.DataFrame:
    """From the latest first value to the earliest last one, indexed by quarter ordinals."""
    series = {name: trimmed(values) for name, values in series.items()}
    for name, values in series.items():
        if values.empty:
            raise DataError(f"{name} has too few quarters: no whole one. Get a longer series.")
    reach = "; ".join(f"{name} covers {_span(values.index)}" for name, values in series.items())
    first = max(values.index[0] for values in series.values())
    last = min(values.index[-1] for values in series.values())
    if first > last:
        raise DataError(f"The series do not overlap: {reach}. Download them for the same years.")
    frame = pd.DataFrame(series).reindex(pd.RangeIndex(first, last + 1))
    if frame.count().min() < least:
        raise DataError(f"{too_few(frame)} Get longer series: {reach}.")
    low = first if start is None else parse_quarter(start).ordinal
    high = last if end is None else parse_quarter(end, last=True).ordinal
    if start is not None and end is not None and low > high:
        raise OptionError(
            f"The start, {quarter_name(low)}, is after the end, {quarter_name(high)}. Swap them."
        )
    if low > last or high < first:
        raise DataError(
            f"The span asked for does not overlap the data, which cover {_span(frame.index)}. "
            "Change --start or --end."
        )
    frame = frame.loc[low:high]
    if low < first or high > last:
        warnings.append(f"The sample is only {_span(frame.index)}, as the data end there: {reach}.")
    for name, values in frame.items():
        if values.hasnans:
            warnings.append(
                f"{name} is missing or incomplete in {spans(frame.index[values.isna()])}. "
                "The Kalman filter treats such quarters as missing values."
            )
    return frame


def too_few(frame: pd.DataFrame) -> str:
    return (
        f"Too few quarters to estimate a model: {frame.count().min()} in {_span(frame.index)}, "
        f"where at least {MIN_QUARTERS} are needed."
    )


def _span(quarters: pd.Index) -> str:
    return f"{quarter_name(quarters[0])}-{quarter_name(quarters[-1])}"
