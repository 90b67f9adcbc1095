"""Tables whose dates run along a row, with one series in each row below."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from ramsey_est.data.column import Column, Observations
from ramsey_est.data.options import DataOptions
from ramsey_est.data.reading import labels, titles
from ramsey_est.data.reading.dates import is_date
from ramsey_est.data.reading.layout import OTHER_DATE_NAME
from ramsey_est.data.reading.numbers import is_missing, is_number, parse_numbers
from ramsey_est.data.reading.periods import Periods, is_period
from ramsey_est.data.reading.sheet import MAX_COLUMNS, NoTableError, Sheet, check_size
from ramsey_est.errors import DataError

_TITLE_ROWS, _LEAST_DATES, _PROBES = 60, 6, 20


def row_of_dates(sheet: Sheet) -> int | None:
    """Not a row of publication dates, which repeat, nor the first row of an upright table."""
    for row in range(min(len(sheet.rows), _TITLE_ROWS)):
        cells = list(sheet.filled(row).values())
        dates = [cell for cell in cells if is_period(cell)]
        others = [cell for cell in cells if not is_period(cell)]
        if len(dates) < _LEAST_DATES or any(map(is_number, others)):
            continue
        if any(map(is_date, dates)):
            is_published = OTHER_DATE_NAME.search(cells[0].lower()) and len(others) == 1
            are_distinct = len(set(dates)) > 0.9 * len(dates) and sum(map(is_date, dates)) > 1
            if are_distinct and not is_published:
                return row
        elif (abs(np.diff([int(cell[:4]) for cell in dates])) == 1).all():
            raise NoTableError(
                f"{sheet.origin} has only one value a year, as annual data do. Use a quarterly, "
                "monthly or daily table."
            )
    return None


def read_across(sheet: Sheet, top: int, options: DataOptions) -> list[Column]:
    dated = [at for at, cell in sheet.filled(top).items() if is_period(cell)]
    places = _beside_flags(sheet, top, dated)
    rows, keys, notes = _series_rows(sheet, top, dated[0], places)
    if not rows:
        raise NoTableError(f"{sheet.origin} has dates along a row, but no numbers below them.")

    def place(row: int, at: int) -> str:
        return f"{sheet.origin}, row {row + 1}, column {places[at] + 1}"

    dates = [sheet.cell(top, at) for at in dated]
    periods = cache(lambda: Periods.read(dates, partial(place, top), options))

    def read(row: int, name: str) -> Observations:
        cells = [sheet.cell(row, at) for at in places]
        if sheet.separator and any(map(is_number, sheet.rows[row][places[-1] + 1 :])):
            raise DataError(
                f"{sheet.origin}, row {row + 1} has more numbers than there are dates. Put numbers "
                "and names that contain the separator in quotes."
            )
        others = (sheet.cell(each, at) for each in rows[:_PROBES] for at in places[:_PROBES])
        values = parse_numbers(cells, partial(place, row), sheet.separator, options.decimal, others)
        used, remarks = periods().one_frequency(values)
        remarks = (*sheet.remarks, "dates along a row", *remarks)
        return Observations.tidy(
            periods().days[used], values[used], f"{name} ({sheet.origin})", remarks
        )

    headings = [sheet.cell(top, at) for at in range(dated[0])]
    varying = [at for at in range(dated[0]) if len({key[at] for key in keys}) > 1]
    filled = [at for at in range(dated[0]) if keys[0][at]]
    field = labels.naming_field(headings)
    field = next(iter(varying or filled), None) if field is None else field
    names = labels.distinct_names([sheet.name if field is None else k[field] for k in keys], keys)
    shared = titles.describe_all([*sheet.lines(top), *notes], names)
    # Eurostat joins a series' codes in one cell, under `freq,unit,geo\TIME_PERIOD`.
    is_joined = any("," in cell and "\\" in cell for cell in headings)
    return [
        Column(
            name,
            sheet.origin,
            partial(read, row, name),
            shared,
            labels=labels.tidied([*key, *(",".join(key).split(",") if is_joined else ())]),
        )
        for name, row, key in zip(names, rows, keys, strict=True)
        if name
    ]


def _beside_flags(sheet: Sheet, top: int, dated: Sequence[int]) -> list[int]:
    """A date may span two columns: one of numbers and one of flags, in either order."""
    below = range(top + 1, min(top + 1 + _PROBES, len(sheet.rows)))

    def numbers(offset: int) -> int:
        return sum(is_number(sheet.cell(row, at + offset)) for row in below for at in dated[-50:])

    offset = max(range(min(np.diff(dated))), key=numbers)
    return [at + offset for at in dated]


def _series_rows(
    sheet: Sheet, top: int, width: int, places: Sequence[int]
) -> tuple[list[int], list[labels.Labels], list[str]]:
    """The rows with numbers, the `width` cells that open each, and any unit above the first.

    An empty opening cell repeats the one above, as under a merged cell.
    """
    rows, keys, notes = [], [("",) * width], []
    for row in range(top + 1, len(sheet.rows)):
        cells = (sheet.cell(row, at) for at in places)
        figures = (cell for cell in cells if not is_missing(cell))
        first = next(figures, "")
        if is_number(first) or any(map(is_number, figures)):
            if _is_footnote(sheet, row, places):
                continue
            key = [" ".join(sheet.cell(row, at).split()) for at in range(width)]
            own = next((at for at, cell in enumerate(key) if cell), 0)
            keys.append((*keys[-1][:own], *key[own:]))
            rows.append(row)
            check_size(sheet.origin, len(rows), MAX_COLUMNS, " series")
        elif first and not rows:
            notes.append(f"Units: {first}")
    return rows, keys[1:], notes


def _is_footnote(sheet: Sheet, row: int, places: Sequence[int]) -> bool:
    """Commas may have split a year off its words."""
    cells = [cell for at in places[:_PROBES] if (cell := sheet.cell(row, at))]
    return 2 * sum(map(labels.is_text, cells)) >= len(cells) > 0
