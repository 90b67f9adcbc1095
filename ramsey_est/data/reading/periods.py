"""One list of dates that mixes years, quarters and months, as statistical offices publish."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ramsey_est.data.options import DataOptions
from ramsey_est.data.reading.dates import Place, is_date, is_quarter, parse_dates

_FINE, _QUARTER, _UNUSED = range(3)
_YEAR_HALF_OR_WEEK = re.compile(r"([12]\d{3})(?:[ -]?(?:[SH][12]|W\d\d))?", re.ASCII)
_TELLING = 2000  # labels, among which any mixture shows


def is_period(cell: str) -> bool:
    return is_date(cell) or bool(_YEAR_HALF_OR_WEEK.fullmatch(cell))


@dataclass(frozen=True)
class Periods:
    """The first day of each label's period, and how long that is."""

    days: np.ndarray
    lengths: np.ndarray
    remarks: tuple[str, ...]

    @classmethod
    def read(cls, labels: Sequence[str], place: Place, options: DataOptions) -> "Periods":
        lengths, remarks = _lengths(labels), tuple[str, ...]()
        days = np.empty(len(labels), "datetime64[D]")
        for length in np.unique(lengths):
            rows = np.flatnonzero(lengths == length)
            cells = [labels[at][: 4 if length == _UNUSED else None] for at in map(int, rows)]
            found = parse_dates(cells, _among(place, rows), options.date_order, options.day_zero)
            days[rows], remarks = found.days, (*remarks, *found.remarks)
        return cls(days, lengths, remarks)

    def __getitem__(self, rows: np.ndarray) -> "Periods":
        return Periods(self.days[rows], self.lengths[rows], self.remarks)

    def one_frequency(self, values: np.ndarray) -> tuple[np.ndarray, tuple[str, ...]]:
        """Which of a series' values to use, and the remarks on how their dates were read.

        Months and quarters that do not overlap are one series, with its dates spelled two ways.
        """
        known = ~np.isnan(values)
        fine, quarterly = (known & (self.lengths == length) for length in (_FINE, _QUARTER))
        used, word = fine | quarterly, "annual"
        if fine.any() and quarterly.any():
            quarters = self.days.astype("datetime64[M]").astype(int) // 3
            mine, theirs = set(quarters[fine].tolist()), set(quarters[quarterly].tolist())
            if mine & theirs and fine.sum() > len(mine):
                longer = len(theirs) > len(mine)
                used, word = (quarterly, "monthly") if longer else (fine, "quarterly")
                word += " and annual" * bool((known & (self.lengths == _UNUSED)).any())
        if not used.any() or (used == known).all():
            return known, self.remarks
        return used, (*self.remarks, f"its {word} figures are left out")


def _among(place: Place, rows: np.ndarray) -> Place:
    return lambda at: place(int(rows[at]))


def _lengths(labels: Sequence[str]) -> np.ndarray:
    """A lone year among quarters is a slip, and is left for the parser to refuse."""
    lengths = np.full(len(labels), _FINE, np.int8)
    sample = labels[:: 1 + len(labels) // _TELLING]
    if len({_length(label) for label in sample}) > 1 and any(map(is_date, sample)):
        lengths[:] = [_length(label) for label in labels]
        if (lengths == _UNUSED).sum() == 1:
            lengths[:] = _FINE
    return lengths


def _length(label: str) -> int:
    return _UNUSED if _YEAR_HALF_OR_WEEK.fullmatch(label) else _QUARTER * is_quarter(label)
