"""Stata's files, written out as text, so that they are read and limited as any table is."""

import csv
import io
import warnings

import pandas as pd

from ramsey_est.data.reading.sheet import MAX_BYTES, MAX_COLUMNS, check_size
from ramsey_est.errors import DataError

_CELLS_AT_ONCE = 200_000


def is_stata(content: bytes, file_name: str) -> bool:
    is_binary = file_name.lower().endswith(".dta") and b"\0" in content[:200]
    return is_binary or content.startswith(b"<stata_dta>")


def stata_as_text(content: bytes, origin: str) -> str:
    """Comma-separated, under one title row for each variable that has a label."""
    text = io.StringIO()
    try:
        with warnings.catch_warnings(), pd.read_stata(io.BytesIO(content), iterator=True) as reader:
            warnings.simplefilter("ignore")  # about encodings, and labels that differ by chunk
            labelled = reader.variable_labels()
            check_size(origin, len(labelled), MAX_COLUMNS, " columns")
            rows = [[f"{name}: {label}"] for name, label in labelled.items() if label][:400]
            csv.writer(text, lineterminator="\n").writerows([*rows, list(labelled)])
            for _ in content:  # no more chunks than bytes, whatever the header claims
                try:
                    chunk = reader.read(1 + _CELLS_AT_ONCE // len(labelled))
                except StopIteration:
                    break
                if chunk.empty:
                    break
                chunk.to_csv(text, header=False, index=False, lineterminator="\n")
                check_size(origin, text.tell(), MAX_BYTES, "bytes unpacked")
    except DataError:
        raise
    except Exception as error:  # pandas lets any kind out of a damaged file
        raise DataError(
            f"{origin} is damaged, or is not Stata's ({str(error)[:100]}). Save it again, as CSV."
        ) from None
    return text.getvalue()
