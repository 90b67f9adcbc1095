"""Where in a sheet the header, the dates and the values are."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from ramsey_est.data.catalogue import identify, squeeze
from ramsey_est.data.reading.dates import EXAMPLES, ROMAN, could_be_date, is_date, is_year_number
from ramsey_est.data.reading.labels import NAMING, heading, is_text
from ramsey_est.data.reading.numbers import is_missing, is_number
from ramsey_est.data.reading.sheet import NoTableError, Sheet

MAX_TITLE_ROWS = 500
PROBES = 5
_LONG_NAME = 70

_YEAR = "year|yr|jahr|année|annee|año|ano|anno"
_QUARTER = "quarter|qtr|q|quartal|trimestre|trim"
_MONTH = "month|mon|monat|mois|mes"
_DATE_NAME = re.compile(
    rf".*date|(time)?period[eo]?|time|obs|datum|fecha|data|day|dates|yq|yearquarter|yyyy.*"
    rf"|{_YEAR}|{_QUARTER}|{_MONTH}"
)
# Dates on which a figure was published, not those that it describes.
OTHER_DATE_NAME = re.compile(r"realtime|vintage|update|release|publi|revis|download|export")
UNIT = re.compile(r"%|percent|\b(index|units?|billions?|millions?|bn|usd|dollars|fraction)\b")


@dataclass(frozen=True)
class Layout:
    """`dates` maps each value column to the column, or year and period columns, that date it."""

    sheet: Sheet
    header: int | None
    first: int
    names: Sequence[str]
    dates: dict[int, tuple[int, ...]]

    @property
    def body(self) -> range:
        return range(0 if self.header is None else self.header + 1, len(self.sheet.rows))


def is_date_name(name: str) -> bool:
    return bool(_DATE_NAME.fullmatch(heading(name)))


def find_layout(sheet: Sheet) -> Layout:
    first = _first_data_row(sheet)
    header = _header_row(sheet, first)
    names = [] if header is None else [" ".join(cell.split()) for cell in sheet.rows[header]]
    width = len(sheet.rows[first])
    if _lacks_corner(sheet, names, first):
        names.insert(0, "")
    names += [""] * (width - len(names))
    probes = [list(islice(_filled_below(sheet, first, at), PROBES)) for at in range(len(names))]
    calendars = _calendars(names, probes)
    if not calendars:
        raise _no_table(sheet)
    used = {at for calendar in calendars for at in calendar}
    values = [
        at
        for at, cells in enumerate(probes)
        if at not in used and (names[at] or cells) and not _mostly_dates(cells)
    ]
    if any(names[at] for at in values):
        values = [at for at in values if names[at]]
    elif len(values) != 1:
        raise NoTableError(
            f"{sheet.origin} has dates, but no named columns of numbers beside them. Put a name "
            "above each column, such as date,inflation,output_gap,policy_rate."
        )
    return Layout(sheet, header, first, names, _pair(values, calendars))


def _no_table(sheet: Sheet) -> NoTableError:
    return NoTableError(
        f"{sheet.origin} has no column of dates with rows of numbers beside it. It needs a header "
        f"and then one row for each date. {EXAMPLES}"
    )


def _filled_below(sheet: Sheet, row: int, column: int) -> Iterator[str]:
    rows = range(row, min(len(sheet.rows), row + 4 * MAX_TITLE_ROWS))
    return (cell for at in rows if not is_missing(cell := sheet.cell(at, column)))


def _mostly_dates(cells: Sequence[str]) -> bool:
    return 2 * sum(map(is_date, cells)) > len(cells)


def _first_data_row(sheet: Sheet) -> int:
    """The first row with a date beside a number, and another date below it."""
    for row in range(min(len(sheet.rows), MAX_TITLE_ROWS)):
        cells = sheet.filled(row)
        columns = list(cells)
        # Of a wide table, the ends are enough.
        for at in columns[:60] + columns[60:][-5:]:
            if not could_be_date(cells[at]):
                continue
            others = [cell for column, cell in cells.items() if column != at]
            beside = any(map(is_number, others)) or not any(map(is_text, others))
            if beside and could_be_date(next(_filled_below(sheet, row + 1, at), "")):
                return row
    raise _no_table(sheet)


def _header_row(sheet: Sheet, first: int) -> int | None:
    """Of the rows above the data, the one most like names: not a title, a group or units."""
    below = range(first, min(first + PROBES, len(sheet.rows)))
    width = max(len(sheet.rows[row]) for row in below)
    scores = {}
    for row in range(first):
        cells = sheet.filled(row)
        names = [cell for cell in cells.values() if is_text(cell)]
        if not names or any(map(is_date, cells.values())):
            continue
        if sheet.separator == " " and len(cells) > width:
            continue
        dated = any(map(is_date_name, names))
        # A lone cell in the first column is a title, and one that ends in a colon is a label.
        if not dated and (list(cells) == [0] or names[0].endswith(":")):
            continue
        over_values = [cell for at, cell in cells.items() if not is_date(sheet.cell(first, at))]
        scores[row] = (
            2 * len(names) >= min(width, len(sheet.filled(first))),
            sum(identify(name).kind is not None for name in set(over_values)) + dated,
            not dated and heading(cells.get(0, "")) in NAMING,
            not all(UNIT.search(name.lower()) for name in over_values),
            len(set(names)),
            max(map(len, names)) <= _LONG_NAME,
            row,
        )
    return max(scores, key=scores.__getitem__, default=None)


def _lacks_corner(sheet: Sheet, names: Sequence[str], first: int) -> bool:
    """R, and any table aligned by spaces, writes no header cell above the row labels."""
    row = [cell.strip() for cell in sheet.rows[first]]
    if not names or len(names) != len(row) - 1 or not row[-1]:
        return False
    if sheet.separator == "," and not any("." in cell for cell in row[1:]):
        return False  # More likely a decimal comma has split a number.
    aligned = any(is_date_name(name) and is_date(row[at]) for at, name in enumerate(names))
    return not aligned and (is_date(row[0]) or row[0] == "1")


def _calendars(names: Sequence[str], probes: Sequence[Sequence[str]]) -> list[tuple[int, ...]]:
    """The columns that date the rows, from the surest sign to the weakest."""
    keys = [squeeze(name) for name in names]
    if "obsvalue" in (headings := list(map(heading, names))) and "timeperiod" in headings:
        return [(headings.index("timeperiod"),)]  # SDMX, whose other dates describe the series
    open_to_use = [at for at, key in enumerate(keys) if not OTHER_DATE_NAME.search(key)]
    spelled = [at for at in open_to_use if _mostly_dates(probes[at])]
    if len(spelled) > 1:
        spelled = [at for at in spelled if len(set(probes[at])) > 1] or spelled
    numeric = [
        at
        for at in open_to_use
        if probes[at] and at not in spelled and all(map(could_be_date, probes[at][:2]))
    ]
    if spelled:
        # Of date columns that touch, one is enough: that which is named as such.
        runs: list[list[int]] = []
        for at in spelled:
            if runs and runs[-1][-1] == at - 1:
                runs[-1].append(at)
            else:
                runs.append([at])
        chosen = [next((at for at in run if is_date_name(names[at])), run[0]) for run in runs]
        return [(at,) for at in sorted(chosen + [at for at in numeric if keys[at][-4:] == "date"])]
    if split := _split_calendar(keys, probes, numeric):
        return [split]
    if named := [at for at in numeric if is_date_name(names[at])]:
        finest = min(named, key=lambda at: bool(re.fullmatch(_YEAR, keys[at])))
        return [(at,) for at in [at for at in named if keys[at][-4:] == "date"] or [finest]]
    leading = next((at for at, cells in enumerate(probes) if cells), 0)
    unnamed = leading in numeric and identify(names[leading]).kind is None
    return [(leading,)] if unnamed and all(map(is_year_number, probes[leading])) else []


def _split_calendar(
    keys: Sequence[str], probes: Sequence[Sequence[str]], numeric: Sequence[int]
) -> tuple[int, ...] | None:
    """A column of years with one of quarters, or of months and perhaps days."""

    def named(pattern: str) -> list[int]:
        return [at for at, key in enumerate(keys) if re.fullmatch(pattern, key) and probes[at]]

    lettered = [
        at
        for at, cells in enumerate(probes)
        if cells and all(re.fullmatch(r"[QqT][1-4]", c) or c.lower() in ROMAN for c in cells)
    ]
    years = named(_YEAR) or [at - 1 for at in lettered if at - 1 in numeric]
    months = named(_MONTH)
    periods = months or lettered or named(f"{_QUARTER}|period[eo]?")
    if not years or not periods or could_be_date(probes[periods[0]][0]):
        return None
    return (years[0], periods[0], *(named("day")[:1] if months else ()))


def _pair(
    values: Sequence[int], calendars: Sequence[tuple[int, ...]]
) -> dict[int, tuple[int, ...]]:
    """Side by side, each series goes with the dates before it, or after it if dates come last."""
    if values[0] < calendars[0][0] and values[-1] < calendars[-1][0]:
        return {at: next(dates for dates in calendars if dates[0] > at) for at in values}
    return {
        at: next((dates for dates in reversed(calendars) if dates[0] < at), calendars[0])
        for at in values
    }
