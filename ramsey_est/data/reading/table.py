"""A sheet to its dated columns. A row that holds numbers is read or refused, never passed over."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import chain

import numpy as np

from ramsey_est.data.catalogue import squeeze
from ramsey_est.data.column import Column, Observations
from ramsey_est.data.options import DataOptions
from ramsey_est.data.reading import titles
from ramsey_est.data.reading.across import read_across, row_of_dates
from ramsey_est.data.reading.dates import ROMAN, could_be_date, parse_dates
from ramsey_est.data.reading.labels import is_text
from ramsey_est.data.reading.layout import Layout, find_layout
from ramsey_est.data.reading.numbers import is_missing, is_number, parse_numbers
from ramsey_est.data.reading.periods import Periods
from ramsey_est.data.reading.series import Series, series_in
from ramsey_est.data.reading.sheet import MAX_COLUMNS, Sheet, check_size
from ramsey_est.errors import DataError

_ROWS_AT_ONCE, _TELLING = 100_000, 1000
_CHANGE = re.compile("chang|effect", re.IGNORECASE)
_OPEN_ENDED = np.datetime64("9999-12-31")


def read_columns(sheet: Sheet, readme: Sequence[str], options: DataOptions) -> list[Column]:
    """`readme` holds the lines of any README that came with the sheet."""
    check_size(sheet.origin, max(map(len, sheet.rows), default=0), MAX_COLUMNS, " columns")
    if (top := row_of_dates(sheet)) is not None:
        return read_across(sheet, top, options)
    table = _Table(find_layout(sheet), options)
    layout, sheet = table.layout, table.layout.sheet
    table.check_row_lengths()
    lines = sheet.lines(layout.header or 0)
    rows_dated_by = cache(table.dated_rows)
    revised = table.column_named("realtimestart") is not None

    def read(each: Series) -> Observations:
        return table.observations(each, *rows_dated_by(layout.dates[each.column]))

    found = series_in(layout, lines or readme)
    shared = titles.describe_all(lines, [each.name for each in found])
    return [
        Column(
            each.name,
            sheet.origin,
            partial(read, each),
            titles.describe(each.name, lines) or titles.describe(each.name, readme) or shared,
            revised,
            labels=each.labels,
            lists_changes=bool(_CHANGE.search(layout.names[layout.dates[each.column][0]])),
        )
        for each in found
    ]


@dataclass(frozen=True)
class _Table:
    layout: Layout
    options: DataOptions

    def place(self, rows: np.ndarray, column: int, at: int) -> str:
        name = self.layout.names[column] or column + 1
        return f"{self.layout.sheet.origin}, row {rows[at] + 1}, column {name}"

    def column_named(self, *keys: str) -> int | None:
        names = [squeeze(name).removesuffix("date") for name in self.layout.names]
        return next((names.index(key) for key in keys if key in names), None)

    def check_row_lengths(self) -> None:
        """A separator too many or too few in a text file moves numbers into other columns."""
        layout, sheet = self.layout, self.layout.sheet
        if sheet.separator is None:
            return
        named = (at for at, name in enumerate(layout.names) if name)
        width = 1 + max(chain(named, layout.dates, *layout.dates.values()))
        lengths = np.fromiter(map(len, sheet.rows), int)
        short = lengths < width
        # Under a header with a hole, rows that are all short have slid into the hole.
        slid = short[layout.first :].all() and not all(layout.names[1:width])
        if sheet.separator != " " and not slid:
            # Some programs drop the empty cells that end a row, but not on one row alone.
            short[1:-1] &= ~short[:-2] & ~short[2:]
            short[-1] = False
        suspects = np.flatnonzero(short | (lengths > width))
        calendar = next(iter(layout.dates.values()))[0]
        for row in map(int, suspects[suspects >= layout.first]):
            beyond = any(is_number(cell.strip()) for cell in sheet.rows[row][width:])
            lacking = short[row] and lengths[row] > 1
            if (beyond or lacking) and could_be_date(sheet.cell(row, calendar)):
                raise DataError(
                    f"{sheet.origin}, row {row + 1} has {lengths[row]} cells under a header of "
                    f"{width}, so its numbers may be in the wrong columns. Give each row one cell "
                    "for each name, and put numbers that contain the separator in quotes."
                )

    def dated_rows(self, calendar: tuple[int, ...]) -> tuple[np.ndarray, Periods]:
        """The rows that a calendar dates, and their periods. Each spelling is parsed once."""
        layout, sheet, body = self.layout, self.layout.sheet, self.layout.body
        if len(calendar) == 1:
            ((codes, labels),) = sheet.coded(body, calendar)
        else:
            seen: dict[str, int] = {}
            codes = np.fromiter(
                (seen.setdefault(x, len(seen)) for x in self._joined(calendar)), int
            )
            labels = list(seen)
        columns = [at for at, dates in layout.dates.items() if dates == calendar]

        def cells(at: int) -> list[str]:
            return [sheet.cell(body[at], column) for column in columns]

        def is_dated(at: int) -> bool:
            label = labels[codes[at]]
            is_footnote = label.isdigit() and all(is_text(x) for x in cells(at) if x)
            return could_be_date(label) and not (is_footnote and any(cells(at)))

        # Above the first date are units and codes, and below the last are totals and notes.
        first = next(filter(is_dated, range(len(body))), len(body))
        last = next(filter(is_dated, reversed(range(len(body)))), -1)
        opens_with_digit = np.array([label[:1].isdigit() for label in labels], bool)[codes]
        inside = np.zeros(len(body), bool)
        inside[first : last + 1] = True
        kept = inside & opens_with_digit
        for at in map(int, np.flatnonzero(inside ^ opens_with_digit)):
            if is_dated(at) or any(map(is_number, cells(at))):
                kept[at] = True
            elif inside[at]:
                self._check_same_table(body[at], columns)
        rows = np.flatnonzero(kept) + body.start
        used, firsts, which = np.unique(codes[kept], return_index=True, return_inverse=True)
        place = partial(self.place, rows[firsts], calendar[0])
        return rows, Periods.read([labels[code] for code in used], place, self.options)[which]

    def _check_same_table(self, row: int, columns: Sequence[int]) -> None:
        sheet = self.layout.sheet
        if len(sheet.filled(row)) < 2 or sheet.cell(row, 0).startswith("#"):
            return
        for column in columns:
            cell = sheet.cell(row, column)
            if not is_missing(cell) and squeeze(cell) != squeeze(self.layout.names[column]):
                raise DataError(
                    f"{sheet.origin}, row {row + 1}: {cell[:40]!r} seems to start another table. "
                    "Put each table in a file or sheet of its own, or remove the row."
                )

    def _joined(self, calendar: tuple[int, ...]) -> Iterator[str]:
        """Year and period cells as one label. A year may stand only on its first row."""
        layout = self.layout
        name = squeeze(layout.names[calendar[1]])
        joint = "M" if name.startswith("m") else ":" if name.startswith("period") else "Q"
        year = ""
        for row in layout.body:
            cells = (layout.sheet.cell(row, at) for at in calendar)
            given, period, *day = (re.sub(r"[.,]0+$", "", cell) for cell in cells)
            year = given or year
            if not period:
                yield given and f"{given} (no period)"
            elif day and period.isdigit():
                yield f"{year}-{period}-{day[0]}"
            elif period.isdigit():
                yield year + joint + period
            else:
                yield f"{year} {period}" + (
                    f" {day[0]}" if day and period.lower() not in ROMAN else ""
                )

    def observations(self, series: Series, rows: np.ndarray, periods: Periods) -> Observations:
        sheet, vintages = self.layout.sheet, []
        if series.rows is not None:
            mine = np.isin(rows, series.rows)
            rows, periods = rows[mine], periods[mine]
        if self.column_named("realtimestart") is not None and rows.size:
            current, vintage = self._vintage_rows(rows, periods.days)
            rows, periods, vintages = rows[current], periods[current], [f"vintage {vintage}"]
        # A long column is read in parts, each after its top, which sets the decimal mark.
        top, rest = rows[:_TELLING], np.split(rows, range(_TELLING, len(rows), _ROWS_AT_ONCE))[1:]
        parts = (self._numbers(np.append(top, part), series.column)[len(top) :] for part in rest)
        values = np.concatenate([self._numbers(top, series.column), *parts])
        used, remarks = periods.one_frequency(values)
        label, remarks = f"{series.name} ({sheet.origin})", (*sheet.remarks, *remarks, *vintages)
        return Observations.tidy(periods.days[used], values[used], label, remarks)

    def _numbers(self, rows: np.ndarray, column: int) -> np.ndarray:
        sheet, listed = self.layout.sheet, rows.tolist()
        neighbours = (
            cell
            for other in self.layout.dates
            for cell in sheet.cells(listed[:: 1 + len(listed) // 50], other)
        )
        cells, place = sheet.cells(listed, column), partial(self.place, rows, column)
        return parse_numbers(cells, place, sheet.separator, self.options.decimal, neighbours)

    def _vintage_rows(self, rows: np.ndarray, days: np.ndarray) -> tuple[np.ndarray, np.datetime64]:
        """Of a table with one row for each revision, the rows in force on the vintage day."""
        starts, ends = (self._real_time(rows, key) for key in ("realtimestart", "realtimeend"))
        vintage = np.datetime64(self.options.vintage) if self.options.vintage else starts.max()
        in_force = np.flatnonzero((starts <= vintage) & (vintage <= ends))
        if not in_force.size:
            raise DataError(
                f"{self.layout.sheet.origin} has no figures as they stood on {vintage}: its "
                f"vintages run from {starts.min()} to {starts.max()}. Choose another --vintage."
            )
        _, group = np.unique(days[in_force], return_inverse=True)
        newest = np.full(group.max() + 1, starts.min())
        np.maximum.at(newest, group, starts[in_force])
        return in_force[starts[in_force] == newest[group]], vintage

    def _real_time(self, rows: np.ndarray, key: str) -> np.ndarray:
        column = self.column_named(key)
        if column is None:
            return np.full(len(rows), _OPEN_ENDED)
        ((codes, cells),) = self.layout.sheet.coded(rows.tolist(), [column])
        given = [at for at, cell in enumerate(cells) if not is_missing(cell)]
        days, firsts = np.full(len(cells), _OPEN_ENDED), np.unique(codes, return_index=True)[1]
        if given:
            place, options = partial(self.place, rows[firsts[given]], column), self.options
            found = parse_dates([cells[at] for at in given], place, options.date_order, "1900")
            days[given] = found.days
        return days[codes]
