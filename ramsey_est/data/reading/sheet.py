"""A grid of text cells, which every format is reduced to, and the limits on its size."""

import datetime
import unicodedata
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ramsey_est.errors import DataError

MAX_BYTES = 100_000_000
MAX_CELLS = 20_000_000
MAX_COLUMNS = 20_000
MAX_FILES = 1_000

# Full-width forms, other spaces and minus signs. Unicode's own folding would make 2.5¹ into 2.51.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN |= dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f\u3000"), ord(" "))
_PLAIN |= dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2013\u2014"), ord("-"))
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))


class NoTableError(DataError):
    """A file or sheet holds no dated table. Beside others that do, it may be just a note."""


@dataclass(frozen=True)
class Sheet:
    """`name` stands in for a column's missing name. `separator` is None outside text files."""

    rows: Sequence[Sequence[str]]
    origin: str
    name: str
    separator: str | None = None
    remarks: tuple[str, ...] = ()

    def cell(self, row: int, column: int) -> str:
        cells = self.rows[row]
        return cells[column].strip() if column < len(cells) else ""

    def cells(self, rows: Iterable[int], column: int) -> list[str]:
        picked = map(self.rows.__getitem__, rows)
        return [row[column].strip() if column < len(row) else "" for row in picked]

    def coded(
        self, rows: Sequence[int], columns: Sequence[int]
    ) -> list[tuple[np.ndarray, list[str]]]:
        """For each column, a code for each row and the cell behind each code. It is compact."""
        known: list[dict[str, int]] = [{} for _ in columns]
        codes = [array("i") for _ in columns]
        parts = list(zip(codes, known, columns, strict=True))
        for row in map(self.rows.__getitem__, rows):
            for own, seen, at in parts:
                own.append(seen.setdefault(row[at].strip() if at < len(row) else "", len(seen)))
        return [(np.asarray(own), list(seen)) for own, seen, _ in parts]

    def filled(self, row: int) -> dict[int, str]:
        """The cells of a row that hold something, by column."""
        return {at: text for at, cell in enumerate(self.rows[row]) if (text := cell.strip())}

    def lines(self, stop: int) -> list[str]:
        joint = self.separator if self.separator == "," else " "
        return [joint.join(row).rstrip(", ") for row in self.rows[:stop]]


def plain(text: str) -> str:
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", text.translate(_PLAIN).translate(_INVISIBLE))


def cell_text(value: object) -> str:
    """A typed cell of a workbook, a JSON file or a DataFrame, as text with only one reading."""
    if value is None:
        return ""
    if isinstance(value, float | np.floating):
        text = repr(float(value)).removesuffix(".0")
        # A fourth decimal keeps 1.234 from looking like a thousand.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return plain(str(value))


def check_size(origin: str, size: int, limit: int, unit: str) -> None:
    if size > limit:
        stated = f"{limit // 10**6} MB" if unit.startswith("bytes") else f"{limit:,}"
        raise DataError(
            f"{origin} is too large: it is past the limit of {stated}{unit.removeprefix('bytes')}. "
            "Keep only the series that you need."
        )
