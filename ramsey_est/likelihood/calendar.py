"""What holds at each date of a sample: the floor, and the sizes of the shocks."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ramsey_est.data import parse_quarter
from ramsey_est.errors import OptionError
from ramsey_est.model.spec import DatedSize, ModelSpec
from ramsey_est.model.symbolic.expression import ONE, Expr, evaluate
from ramsey_est.solver.matrix_equations import Array


@dataclass(frozen=True, eq=False)
class Calendar:
    """`floors` is NaN with no floor. `kinds[t]` is the row of `scales` that holds in period t.

    A row has a multiple for each shock. The first row is the usual one. `times` numbers the
    periods as the rows of their file, for trends and for sizes that are given by row.
    """

    floors: Array
    kinds: NDArray[np.intp]
    scales: tuple[tuple[Expr, ...], ...]
    times: NDArray[np.intp]

    @classmethod
    def of(cls, spec: ModelSpec, index: pd.Index, first_obs: int = 1) -> Calendar:
        floors = np.full(len(index), np.nan)
        if spec.floor is not None:
            floors[:] = evaluate([spec.floor.level], spec.defaults)[0]
            starts = {_number(date, index): level for date, level in spec.floor.changes}
            for start in sorted(starts):
                floors[period_numbers(index) >= start] = starts[start]
        rows: dict[tuple[int, ...], int] = {(): 0}
        kinds = [rows.setdefault(each, len(rows)) for each in _in_force(spec, index, first_obs)]
        scales = tuple(_scales(spec, row) for row in rows)
        return cls(
            floors, np.array(kinds, dtype=np.intp), scales, first_obs + np.arange(len(index))
        )

    def __getitem__(self, periods: slice) -> Calendar:
        return Calendar(self.floors[periods], self.kinds[periods], self.scales, self.times[periods])

    def trend_times(self, explained: NDArray[np.bool_]) -> Array:
        """Indexed [period, observable]. Where the data lose their mean, so does the trend."""
        return self.times[:, None] - self.times.mean() * ~explained

    def sizes(self, parameters: Mapping[str, float]) -> Array:
        """Each shock's multiple of its usual size, indexed [period, shock]."""
        return np.array([evaluate(row, parameters) for row in self.scales])[self.kinds]


def covered(size: DatedSize, index: pd.Index, first_obs: int = 1) -> NDArray[np.bool_]:
    """The periods of `index` in which the size holds."""
    if isinstance(size.first, int):
        numbers, first, last = first_obs + np.arange(len(index)), size.first, int(size.last)
    else:
        numbers, first = period_numbers(index), _number(size.first, index)
        last = _number(str(size.last), index, last=True)
    if first > last:
        raise OptionError(
            f"The span {size.first}:{size.last} ends before it starts. Swap its ends."
        )
    return (numbers >= first) & (numbers <= last)


def position_of(date: str, index: pd.Index) -> int:
    """How many periods of `index` come before the date."""
    return int((period_numbers(index) < _number(date, index)).sum())


def _in_force(spec: ModelSpec, index: pd.Index, first_obs: int) -> list[tuple[int, ...]]:
    if not spec.dated_sizes:
        return [()] * len(index)
    table = np.array([covered(size, index, first_obs) for size in spec.dated_sizes])
    return [tuple(np.flatnonzero(column).tolist()) for column in table.T]


def _scales(spec: ModelSpec, in_force: Sequence[int]) -> tuple[Expr, ...]:
    scales: dict[str, Expr] = {}
    for size in (spec.dated_sizes[k] for k in in_force):
        if scales.setdefault(size.shock, size.scale) is not size.scale:
            raise OptionError(
                f"{size.shock} has two sizes at once within {size.first}:{size.last}. Make the "
                "outliers and any heteroskedastic_shocks cover different periods."
            )
    for first, second in spec.covariance:
        one, other = scales.get(first, ONE), scales.get(second, ONE)
        if not _same(one, other):
            raise OptionError(
                f"{first} and {second} are correlated, and changing the size of one alone is not "
                "supported. Scale both by the same number, or drop the correlation."
            )
    return tuple(scales.get(shock, ONE) for shock in spec.shocks)


def period_numbers(index: pd.Index) -> NDArray[np.int64]:
    """Quarters since 1970, or the index itself if it only counts."""
    if isinstance(index, pd.DatetimeIndex):
        index = index.tz_localize(None).to_period("Q")
    return index.asfreq("Q").asi8 if isinstance(index, pd.PeriodIndex) else index.to_numpy()


def _number(date: str, index: pd.Index, last: bool = False) -> int:
    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        return parse_quarter(date, last=last).ordinal
    if not re.fullmatch(r"-?\d+", date):
        raise OptionError(
            f"The data have no dates, so {date} cannot be placed. Give a row's number."
        )
    return int(date)


def _same(one: Expr, other: Expr) -> bool:
    alike = (one.op, one.name) == (other.op, other.name) and all(map(_same, one.args, other.args))
    return one is other or (alike and (one.op != "number" or one.value == other.value))
