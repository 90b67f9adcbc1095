"""The data of a file's estimation command, read as Dynare reads them: by name and by row."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ramsey_est import matlab
from ramsey_est.data.matching import check_mapping, unmatched
from ramsey_est.data.options import DataOptions
from ramsey_est.data.reading.dates import Moment, parse_dates, parse_quarter
from ramsey_est.data.reading.formats import read_sheets
from ramsey_est.data.reading.rows import RowTable, matlab_file, sheet_table
from ramsey_est.data.reading.sheet import Sheet
from ramsey_est.data.sample import row_number
from ramsey_est.data.selection import find_name
from ramsey_est.errors import DataError
from ramsey_est.model.dynare.files import file_beside
from ramsey_est.model.spec import Estimation
from ramsey_est.text import listing

ROW_ONE = "row one"  # among a frame's attrs: the number that its index gives the file's first row
_ENDINGS = (".m", ".mat", ".csv", ".xls", ".xlsx")


def find_datafile(estimation: Estimation) -> Path:
    folder, name = Path(estimation.folder), estimation.datafile
    tried = [name] if Path(name).suffix.lower() in _ENDINGS else [name + each for each in _ENDINGS]
    found = [path for each in tried if (path := file_beside(folder, each))]
    if len(found) > 1:
        raise DataError(
            f"datafile={name} could be {listing(path.name for path in found)}. Write its ending."
        )
    if not found:
        raise DataError(
            f"The file's estimation reads {name}, which is not beside it. Put it there, or give "
            "the data as an argument."
        )
    return found[0]


def read_table(path: Path, estimation: Estimation, options: DataOptions) -> RowTable:
    content = matlab.read_bytes(path)
    if table := matlab_file(content, path.name, options.encoding):
        return table
    sheets = read_sheets(content, path.name, path.name, options.encoding)
    if estimation.xls_sheet and len(sheets) > 1:
        names, wanted = [sheet.name for sheet in sheets], estimation.xls_sheet
        numbered = dict(zip(map(str, range(1, len(names) + 1)), names, strict=True))
        if (name := find_name(wanted, names) or numbered.get(wanted)) is None:
            raise DataError(f"{path.name} has no sheet {wanted}. It has: {listing(names)}.")
        sheets = [sheets[names.index(name)]]
    if not sheets:
        raise DataError(f"{path.name} holds no table. Check the file.")
    is_cut = estimation.xls_range and sheets[0].separator is None
    return sheet_table(
        _within(sheets[0], estimation.xls_range) if is_cut else sheets[0], options.decimal
    )


def _within(sheet: Sheet, span: str) -> Sheet:
    found = re.fullmatch(
        r"([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})", re.sub(r"[\s$]", "", span.upper())
    )
    if not found:
        raise DataError(f"xls_range takes a form like B1:D200, not {span[:40]!r}.")
    left, right = (sum(26**k * (ord(x) - 64) for k, x in enumerate(found[j][::-1])) for j in (1, 3))
    rows = sheet.rows[max(int(found[2]) - 1, 0) : int(found[4])]
    return replace(sheet, rows=[row[left - 1 : right] for row in rows])


def as_written(
    table: RowTable,
    estimation: Estimation,
    names: Sequence[str],
    mapping: Mapping[str, str],
    start: Moment = None,
    end: Moment = None,
    first_period: str | None = None,
) -> pd.DataFrame:
    """The rows that the command chooses, unless `start` or `end` does. Row 1 is the first."""
    check_mapping(names, mapping)
    series = {}
    for name in names:
        if (found := find_name(mapping.get(name, name), list(table.columns), names)) is None:
            raise unmatched(mapping.get(name, name), None, listing(table.columns))
        series[name] = table.columns[found]()
    if len({len(each) for each in series.values()}) > 1:
        lengths = listing(f"{name} has {len(each)}" for name, each in series.items())
        raise DataError(f"The series in {table.origin} differ in length: {lengths}. Pad with NaN.")
    frame = _dated(pd.DataFrame(series), table, first_period)
    row_one = frame.index[0].ordinal if isinstance(frame.index, pd.PeriodIndex) else 1

    first = estimation.first_obs if start is None else _row(start, frame.index, False)
    last = estimation.first_obs + estimation.nobs - 1 if estimation.nobs else len(frame)
    last = last if end is None else _row(end, frame.index, True)
    if not 1 <= first <= last <= len(frame):
        raise DataError(
            f"Rows {first} to {last} are asked for, and {table.origin} has rows 1 to {len(frame)}. "
            "Change first_obs and nobs, or --start and --end."
        )
    frame = frame.iloc[first - 1 : last]
    if estimation.take_logs:
        if len(wrong := frame.columns[(frame <= 0).any()]):
            raise DataError(
                f"loglinear takes the logs of the data, and {wrong[0]} is not always positive. If "
                "they are logs already, add the option logdata."
            )
        frame = frame.apply(np.log)
    how = "in logs" if estimation.take_logs else "as they are"
    notes = [f"{listing(names)}: rows {first} to {last} of {table.origin}, {how}"]
    frame.attrs = {"notes": notes, "warnings": [], ROW_ONE: int(row_one)}
    return frame


def _dated(frame: pd.DataFrame, table: RowTable, first_period: str | None) -> pd.DataFrame:
    """Quarters keep their dates. Other periods are counted."""
    first = parse_quarter(first_period) if first_period else None
    if len(table.labels) == 1 and "q" in table.labels[0].lower():
        first = first or parse_quarter(table.labels[0])
    elif len(table.labels) > 1:
        days = parse_dates(table.labels, lambda k: f"{table.origin}, data row {k + 1}").days
        if (np.diff(days).astype(int) < 0).all():
            frame, days = frame[::-1], days[::-1]
        steps = np.diff(months := days.astype("datetime64[M]").astype(int))
        if (np.diff(days).astype(int) <= 0).any() or (steps.min() and np.ptp(steps)):
            raise DataError(
                f"The dates of {table.origin} skip or repeat a period, and its rows are read one "
                "after another. Give each period one row, with NaN for what is missing."
            )
        if (steps == 3).all():
            first = pd.Period(ordinal=int(months[0]) // 3, freq="Q")
    if first is None:
        return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    return frame.set_axis(pd.period_range(first, periods=len(frame), name="date"))


def _row(moment: Moment, index: pd.Index, last: bool) -> int:
    if isinstance(index, pd.PeriodIndex):
        return int(parse_quarter(moment, last=last).ordinal - index[0].ordinal + 1)
    return row_number(moment)
