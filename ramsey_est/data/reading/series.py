"""Which series an upright table holds: one to a column, or many stacked under keys."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ramsey_est.data.catalogue import identify, squeeze
from ramsey_est.data.reading import labels, titles
from ramsey_est.data.reading.dates import could_be_date
from ramsey_est.data.reading.layout import Layout, is_date_name
from ramsey_est.data.reading.numbers import is_missing
from ramsey_est.data.reading.periods import is_period
from ramsey_est.data.reading.sheet import MAX_COLUMNS, check_size

_UNNAMED = ("obsvalue", "", "value", "values", "0")
_PROBES = 20


@dataclass(frozen=True)
class Series:
    """`rows` are None unless it shares its column."""

    name: str
    column: int
    labels: labels.Labels
    rows: np.ndarray | None = None


def series_in(layout: Layout, lines: Sequence[str]) -> list[Series]:
    """`lines` are the titles, which may name a column that is headed only `VALUE`."""
    columns = [at for at in layout.dates if not squeeze(layout.names[at]).startswith("realtime")]
    headings = {at: labels.heading(layout.names[at]) for at in columns}
    unnamed = [at for at in columns if headings[at] == _UNNAMED[0]]
    unnamed = unnamed or [at for at in columns if squeeze(layout.names[at]) in _UNNAMED]
    stacks = _header_stacks(layout, columns)
    firsts = _first_names(layout, columns, stacks)
    if len(unnamed) == 1:
        name, suffix = titles.series_name(lines, layout.sheet.name), titles.unit_suffix(lines)
        firsts[columns.index(unnamed[0])] = name + ("" if name.upper().endswith(suffix) else suffix)
    names = labels.distinct_names(firsts, stacks)
    found = [
        Series(n, at, labels.tidied(s)) for n, at, s in zip(names, columns, stacks, strict=True)
    ]

    value = unnamed[0] if len(unnamed) == 1 else None
    fields = [at for at in columns if at != value and _holds_labels(layout, at, value is not None)]
    keys, groups = _groups(layout, fields)
    if not keys:
        return found
    found = [each for each in found if each.column == value] or [
        each for each in found if each.column not in fields
    ]
    check_size(layout.sheet.origin, len(groups) * len(found), MAX_COLUMNS, " series")
    return list(_stacked(layout, found, fields, keys, groups, value is not None))


def _stacked(
    layout: Layout,
    found: Sequence[Series],
    fields: Sequence[int],
    keys: Sequence[int],
    groups: Sequence[np.ndarray],
    is_unnamed: bool,
) -> Iterator[Series]:
    def cells(row: int, columns: Sequence[int]) -> labels.Labels:
        return tuple(layout.sheet.cell(row, at) for at in columns)

    told = [cells(rows[0], keys) for rows in groups]
    naming = labels.naming_field([layout.names[at] for at in keys]) if is_unnamed else None
    if naming is None and is_unnamed:
        naming = next((k for k in range(len(keys)) if len({key[k] for key in told}) > 1), None)
    lasting = []
    for rows in groups:
        pairs = zip(cells(rows[0], fields), cells(rows[-1], fields), strict=True)
        lasting.append([first for first, last in pairs if first == last])
    for each in found:
        firsts = [each.name if naming is None else key[naming] for key in told]
        names = labels.distinct_names(firsts, told)
        for name, rows, own in zip(names, groups, lasting, strict=True):
            if name:
                yield Series(name, each.column, labels.tidied([*each.labels, *own]), rows)


def _holds_labels(layout: Layout, column: int, beside_values: bool) -> bool:
    """Beside a column of values, even a key's numbers are labels."""
    name, sheet = layout.names[column], layout.sheet
    if labels.is_about_one_figure(name) or identify(name).kind:
        return False
    rows = range(layout.first, min(layout.first + _PROBES, len(sheet.rows)))
    cells = [cell for cell in sheet.cells(rows, column) if not is_missing(cell)]
    is_worded = 2 * sum(map(labels.is_text, cells)) > len(cells)
    return is_worded or bool(cells and beside_values and labels.tells_series_apart(name))


def _groups(layout: Layout, fields: Sequence[int]) -> tuple[list[int], list[np.ndarray]]:
    """The keys, and the rows of each series.

    A key's heading says that it is one, or it tells apart rows that share a date. Any other
    column of words is a remark on single figures.
    """
    calendars = set(layout.dates.values())
    if not fields or len(calendars) > 1:
        return [], []
    sheet, calendar, start = layout.sheet, calendars.pop(), layout.first
    while start > layout.body.start and could_be_date(sheet.cell(start - 1, calendar[0])):
        start -= 1  # its value is no number, which must not pass in silence
    codes = sheet.coded(range(start, len(sheet.rows)), [*calendar, *fields])
    is_dated = np.array([cell[:1].isdigit() or is_period(cell) for cell in codes[0][1]])
    rows = np.flatnonzero(is_dated[codes[0][0]] | (len(calendar) > 1))
    group = dated = np.zeros(len(rows), np.int64)
    for each, _ in codes[: len(calendar)]:
        dated = _joined(dated, each[rows])
    keys, columns = [], dict(zip(fields, codes[len(calendar) :], strict=True))
    for at in sorted(fields, key=lambda at: not labels.tells_series_apart(layout.names[at])):
        own, values = columns.pop(at)
        finer = _joined(dated, own[rows])
        is_needed = finer.max(initial=0) > dated.max(initial=0)
        # A key that changes with every other row only numbers the rows.
        is_key = labels.tells_series_apart(layout.names[at]) and 2 * len(values) <= len(rows)
        if is_needed or (is_key and all(values[code] for code in np.unique(own[rows]))):
            keys.append(at)
            group, dated = _joined(group, own[rows]), finer
            check_size(sheet.origin, int(group.max(initial=0)), MAX_COLUMNS, " series")
    order = np.argsort(group, kind="stable")
    groups = np.split(start + rows[order], np.flatnonzero(np.diff(group[order])) + 1)
    return sorted(keys), sorted(groups, key=lambda each: each[0]) if len(rows) else []


def _joined(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Codes for the pairs."""
    return pd.factorize(one * (int(other.max(initial=0)) + 1) + other)[0]


def _header_stacks(layout: Layout, columns: Sequence[int]) -> list[labels.Labels]:
    """The words over each column, from the top down. A group's name spans those to its right."""
    sheet, header, stack = layout.sheet, layout.header, []
    if header is None:
        return [()] * len(columns)
    for row in range(layout.first):
        opening = "" if 0 in columns else sheet.cell(row, 0)
        is_stacked = not opening or labels.tells_series_apart(opening) or is_date_name(opening)
        if row == header:
            stack.append([layout.names[at] for at in columns])
        elif row > header or (is_stacked and sheet.separator != " " and 0 not in columns):
            cells = [x if labels.is_text(x := sheet.cell(row, at)) else "" for at in columns]
            if row < header and len({layout.names[at] for at in columns}) < len(columns):
                for k in range(1, len(cells)):
                    cells[k] = cells[k] or cells[k - 1]
            stack.append(cells)
        elif row == header - 1 and not sheet.cell(row, 0) and sheet.separator != " ":
            stack.append([sheet.cell(row, at) for at in columns])
    return list(zip(*stack, strict=True))


def _first_names(
    layout: Layout, columns: Sequence[int], stacks: Sequence[labels.Labels]
) -> list[str]:
    """The header's cell; where that repeats, the top one of those that differ over the table."""
    names = [layout.names[at] for at in columns]
    differing = (row for row in zip(*stacks, strict=True) if len(set(row)) > 1 and all(row))
    groups, counts = next(differing, names), Counter(names)
    return [name if counts[name] == 1 else top for name, top in zip(names, groups, strict=True)]
