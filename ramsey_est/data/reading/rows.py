"""Columns of numbers taken row by row, whatever their dates: MATLAB's files, and undated tables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from ramsey_est import matlab
from ramsey_est.data.column import ROW_ZERO, Column, Observations, quarter_name
from ramsey_est.data.reading.dates import is_date, parse_quarter
from ramsey_est.data.reading.delimited import decode
from ramsey_est.data.reading.layout import MAX_TITLE_ROWS, UNIT
from ramsey_est.data.reading.numbers import is_missing, is_number, parse_numbers
from ramsey_est.data.reading.sheet import MAX_COLUMNS, NoTableError, Sheet, check_size
from ramsey_est.errors import DataError

_TELLING_ROWS, _FEW_REMARKS = 12, 3
_DASHES = {"-", "--"}


@dataclass(frozen=True)
class RowTable:
    """Each column is read on first use. `labels` are the rows' dates, or the first one, if any."""

    origin: str
    columns: Mapping[str, Callable[[], np.ndarray]]
    labels: list[str]


def matlab_table(workspace: matlab.Workspace, origin: str) -> RowTable:
    """A vector is a column. A lone matrix's columns are numbered; others' are NAME_1 and so on."""
    matrices = {n: x for n, x in workspace.items() if isinstance(x, np.ndarray) and x.size > 1}
    columns: dict[str, Callable[[], np.ndarray]] = {}
    for name, value in matrices.items():
        if 1 in value.shape:
            columns[name] = value.ravel
        elif value.shape[1] < len(value):
            prefix = f"{name}_" * (len(matrices) > 1)
            columns |= {f"{prefix}{j}": each.ravel for j, each in enumerate(value.T, start=1)}
    columns |= {n: partial(_refuse, x) for n, x in workspace.items() if isinstance(x, DataError)}
    first = workspace.get("INIT__")  # as Dynare's own series are saved
    return RowTable(origin, columns, list(first[:1]) if isinstance(first, tuple) else [])


def _refuse(error: DataError) -> np.ndarray:
    raise error


def _is_unit(cell: str) -> bool:
    return is_missing(cell) or bool(UNIT.match(cell.lower().lstrip("([")))


def sheet_table(sheet: Sheet, decimal: str | None) -> RowTable:
    """From the first row of numbers to the last. Without a header, the columns are numbered."""

    def holds_numbers(row: int) -> bool:
        cells = [cell for cell in sheet.filled(row).values() if not is_missing(cell)]
        return bool(cells) and 2 * sum(map(is_number, cells)) >= len(cells)

    def is_names(row: int) -> bool:
        return not all(is_missing(cell) or is_date(cell) for cell in sheet.filled(row).values())

    first = next(filter(holds_numbers, range(min(len(sheet.rows), MAX_TITLE_ROWS))), None)
    if first is None:
        raise NoTableError(f"{sheet.origin} holds no rows of numbers. Check the file.")
    last = next(filter(holds_numbers, reversed(range(len(sheet.rows)))))
    width = max(sheet.filled(first)) + 1
    check_size(sheet.origin, width, MAX_COLUMNS, " columns")
    above = list(filter(is_names, range(first)))
    start = above[-1] + 1 if above else first
    if above[1:] and all(map(_is_unit, sheet.filled(above[-1]).values())):
        above.pop()
    header = above[-1] if above else None
    names = [] if header is None else [" ".join(cell.split()) for cell in sheet.rows[header]]
    if (
        header is None
        or not width - 1 <= max(sheet.filled(header)) + 1
        or (len(sheet.filled(header)) == 1 and width > 2)
    ):
        names, start = [str(j + 1) for j in range(width)], first  # that row was a title
    names = [""] * (width - len(names)) + names  # R writes no name above the rows' labels
    # With one column, an empty row is a missing value.
    rows = [
        row
        for row in range(start, last + 1)
        if sheet.filled(row) or (row > first and len(names) == 1)
    ]
    if set(sheet.filled(rows[0]).values()) <= _DASHES:
        raise DataError(
            f"{sheet.origin}, row {rows[0] + 1} holds only dashes, so it may be part of the header "
            "or a period with no data. Remove it, or write NA in each cell."
        )
    for row in rows if sheet.separator else ():
        cells = sheet.rows[row]
        if (sheet.separator == " " and len(cells) < len(names)) or any(
            map(is_number, cells[len(names) :])
        ):
            raise DataError(
                f"{sheet.origin}, row {row + 1} has {len(cells)} cells, not {len(names)}, so "
                "its numbers may be in the wrong columns. Give each row one cell for each column."
            )

    def read(at: int) -> np.ndarray:
        if names.count(names[at]) > 1:
            raise DataError(f"{sheet.origin} has two columns called {names[at]}. Rename one.")

        def place(k: int) -> str:
            return f"{sheet.origin}, row {rows[k] + 1}, column {names[at]}"

        others = (cell for row in rows[:50] for cell in sheet.filled(row).values())
        return parse_numbers(sheet.cells(rows, at), place, sheet.separator, decimal, others)

    dated = [at for at in range(width) if is_date(sheet.cell(first, at))]
    columns = {name: partial(read, at) for at, name in enumerate(names) if name and at not in dated}
    return RowTable(sheet.origin, columns, sheet.cells(rows, dated[0]) if dated else [])


def as_quarters(table: RowTable, first_period: str | None) -> list[Column]:
    """Each row is a quarter. Unless the first has a date, they count from `ROW_ZERO`."""
    first = next(filter(None, [first_period, *table.labels]), None)
    origin = ROW_ZERO + 1 if first is None else parse_quarter(first).ordinal
    remark = (
        "undated, so rows are counted"
        if first is None
        else f"the first row is {quarter_name(origin)}"
    )

    def read(name: str) -> Observations:
        values = table.columns[name]()
        days = (
            (3 * (origin + np.arange(len(values)))).astype("datetime64[M]").astype("datetime64[D]")
        )
        return Observations.tidy(days, values, f"{name} ({table.origin})", (remark,))

    return [
        Column(name, table.origin, partial(read, name), is_undated=first is None)
        for name in table.columns
    ]


def matlab_file(content: bytes, name: str, encoding: str | None) -> RowTable | None:
    if name.lower().endswith(".mat") or content.startswith(b"MATLAB "):
        return matlab_table(matlab.read_mat(content, name), name)
    if name.lower().endswith(".m"):
        return matlab_table(matlab.read_script(decode(content, name, encoding)[0], name), name)
    return None


def undated_table(sheet: Sheet, decimal: str | None) -> RowTable | None:
    """None unless its last rows hold only numbers and a few remarks: other words may be dates."""
    rows = (
        list(cells.values())
        for row in reversed(range(len(sheet.rows)))
        if (cells := sheet.filled(row))
    )
    last = list(islice((cells for cells in rows if any(map(is_number, cells))), _TELLING_ROWS))
    words = [tuple(x for x in cells if not (is_number(x) or is_missing(x))) for cells in last]
    is_remarked = len(last) == _TELLING_ROWS and len(set(words)) <= _FEW_REMARKS
    is_plain = is_remarked or 2 * words.count(()) > _TELLING_ROWS
    return sheet_table(sheet, decimal) if is_plain else None
