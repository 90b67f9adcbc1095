"""Numbers from MATLAB's files: a .mat file, or a .m file of plain arrays. Nothing is ever run."""

from __future__ import annotations

import io
import math
import re
import struct
import warnings
import zlib
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ramsey_est.errors import DataError

MAX_BYTES = 50_000_000  # of a file, and of a .mat file unpacked
MAX_NUMBERS = 5_000_000
_COMPRESSED = 15
Array = NDArray[np.float64]
Workspace = dict[str, Array | tuple[str, ...] | DataError]
"""Each name's matrix, its text, or else why it cannot be read."""

_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*$.*?(?:^[ \t]*%\}[ \t]*$|\Z)|[%#][^\n]*", re.M | re.S)
_STATEMENT = re.compile(r"(?:[^;\n\[{]|\[[^\[\]]*+\]|\{[^{}]*+\}|[\[{])++")
_ASSIGNMENT = re.compile(r"([A-Za-z_]\w*+)\s*+([({.][^=]*+)?=(?!=)\s*+(.*)", re.S)
_PICK = re.compile(r"(\w++)(?:\(\s*+(?::\s*+,\s*+(\d{1,9})|(\d{1,9})\s*+,\s*+:)\s*+\))?+('?)")
_NUMBER = re.compile(r"[+-]?(?:(?:\d++\.?+\d*+|\.\d++)(?:[eEdD][+-]?\d++)?+|Inf|inf|NaN|nan)|NA")
_HARMLESS = re.compile(r"(?:clc|close|format)\b[\w\s]*")


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise DataError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    if len(content) > MAX_BYTES:
        raise _too_large(path.name)
    return content


def read_mat(content: bytes, origin: str) -> Workspace:
    from scipy.io import loadmat, whosmat

    if content.startswith((b"MATLAB 7.3", b"# Created by Octave", b"Octave-1")):
        raise DataError(f"{origin} is in a format that is not read. Save it with save('-v7', ...).")
    try:
        _check_unpacked_size(content, origin)
        with warnings.catch_warnings(action="ignore"):
            listed = whosmat(io.BytesIO(content))
            if sum(math.prod(shape) for _, shape, _ in listed) > MAX_NUMBERS:
                raise _too_large(origin)
            plain = [
                name
                for name, _, kind in listed
                if kind not in ("struct", "object", "function", "opaque", "sparse")
            ]
            stored = loadmat(io.BytesIO(content), variable_names=plain) if plain else {}
    except DataError:
        raise
    except Exception as error:  # a damaged file can make the reader fail in any way
        raise DataError(
            f"{origin} is not a MATLAB file, or is damaged ({str(error)[:100]}). Save it again."
        ) from None
    return {name: _plain(stored.get(name), name, origin) for name, _, _ in listed}


def read_script(text: str, origin: str) -> Workspace:
    """Matrices of numbers, and rows and columns picked from those. All else is refused."""
    code = _COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text.replace("\r\n", "\n"))
    code = re.sub(r"\.\.\.[^\n]*\n", "\v", code)  # a line that goes on, and still counts
    found: Workspace = {}
    line, counted, total = 1, 0, 0
    for statement in _STATEMENT.finditer(code):
        line += sum(code.count(end, counted, statement.start()) for end in "\n\v")
        words, counted = statement[0].strip(), statement.start()
        if not words or _HARMLESS.fullmatch(words) or (words.startswith("clear") and not found):
            continue
        fault = DataError(
            f"{origin}, line {line}: this is MATLAB code, which is not run. Keep to plain arrays, "
            "as in pi = [0.5; 0.7];, or save the data as .mat or CSV."
        )
        if not (assignment := _ASSIGNMENT.fullmatch(words)):
            raise fault
        name, index, right = assignment.groups()
        value = None if index else _value(right, found)
        found[name] = fault if value is None else value
        if (total := total + (np.size(value) if value is not None else 1)) > MAX_NUMBERS:
            raise _too_large(origin)
    return found


def _value(text: str, known: Workspace) -> Array | tuple[str, ...] | None:
    if re.fullmatch(r"'[^']*'", text):
        return (text[1:-1],)
    if _NUMBER.fullmatch(text):
        return _matrix(text)
    if inside := re.fullmatch(r"\[([^\[\]]*+)\]\s*+('?)", text):
        matrix, turned = _matrix(inside[1]), inside[2]
    elif (pick := _PICK.fullmatch(text)) and isinstance(whole := known.get(pick[1]), np.ndarray):
        matrix, turned = whole, pick[4]
        if index := int(pick[2] or pick[3] or 0):
            matrix = whole[:, index - 1 : index] if pick[2] else whole[index - 1 : index]
        elif pick[2] or pick[3]:
            return None
    else:
        return None
    return None if matrix is None or not matrix.size else matrix.T if turned else matrix


def _matrix(text: str) -> Array | None:
    rows = [cells for row in re.split("[;\n]", text) if (cells := row.replace(",", " ").split())]
    if len({len(row) for row in rows}) != 1 or not all(
        _NUMBER.fullmatch(x) for row in rows for x in row
    ):
        return None
    spelled = str.maketrans("dD", "ee")
    return np.array(
        [[math.nan if x == "NA" else float(x.translate(spelled)) for x in row] for row in rows]
    )


def _plain(value: object, name: str, origin: str) -> Array | tuple[str, ...] | DataError:
    if isinstance(value, np.ndarray):
        if value.dtype.kind in "fiub" and value.ndim == 2:
            return value.astype(float)
        texts = [np.asarray(each) for each in value.ravel()] if value.dtype.kind in "UO" else []
        if texts and all(each.dtype.kind == "U" and each.size == 1 for each in texts):
            return tuple(each.item().strip() for each in texts)
    return DataError(f"{name} in {origin} is not a plain array of real numbers. Save it as one.")


def _check_unpacked_size(content: bytes, origin: str) -> None:
    order, at, total = "<" if content[126:128] == b"IM" else ">", 128, 0
    while content[126:128] in (b"IM", b"MI") and at + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, at)
        if kind == _COMPRESSED:
            packed = content[at + 8 : at + 8 + size]
            total += len(zlib.decompressobj().decompress(packed, MAX_BYTES + 1))
        if total > MAX_BYTES:
            raise _too_large(origin)
        at += 8 + size


def _too_large(origin: str) -> DataError:
    return DataError(
        f"{origin} passes the limit of {MAX_BYTES:,} bytes or {MAX_NUMBERS:,} numbers. Save only "
        "what the model needs."
    )
