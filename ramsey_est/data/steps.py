"""A policy rate that is listed only on the days when it was set."""

import datetime
from dataclasses import replace

import numpy as np

from ramsey_est.data.column import Column, Observations
from ramsey_est.errors import DataError

_MOST_DAYS = 400 * 366
_STALE = 8  # quarters


def is_list_of_changes(column: Column) -> bool:
    """Its days fall anywhere in the month, and do not make a calendar with few holes."""
    days = column.observations.days
    months = days.astype("datetime64[M]")
    day = (days - months).astype(int)
    is_scattered = (
        len(np.unique(day)) > 2 and np.ptp(day) > 6 and len({*months.astype(int) % 12}) > 2
    )
    if not (is_scattered or column.lists_changes):
        return False
    try:
        frequency = column.frequency
    except DataError:
        return True
    return frequency in ("monthly", "quarterly") and column.quarterly().isna().mean() > 0.2


def day_by_day(column: Column) -> Column:
    """Each level holds until the next, and the last until today."""
    listed = column.observations
    last = max(listed.days[-1], np.datetime64(datetime.date.today()))
    days = np.arange(max(listed.days[0], last - _MOST_DAYS), last + 1)
    values = listed.values[listed.days.searchsorted(days, side="right") - 1]
    remark = f"listed by date of change, and taken as unchanged since {listed.days[-1]}"
    daily = Observations(days, values, (*listed.remarks, remark))
    return replace(column, read=lambda: daily, lists_changes=True)


def stale(column: Column, last_quarter: int) -> list[str]:
    """A warning if a list of changes has none in the sample's last years, or after them."""
    if not column.lists_changes:
        return []
    days, values = column.observations.days, column.observations.values
    since = days[np.flatnonzero(np.append(True, values[1:] != values[:-1]))[-1]]
    if last_quarter - since.astype("datetime64[M]").astype(int) // 3 < _STALE:
        return []
    return [
        f"{column.label} lists no change after {since}, so it is taken to stay at {values[-1]:g} "
        "to the end of the sample. Check that the list is up to date."
    ]
