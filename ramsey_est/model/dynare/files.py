"""Bytes to text, whatever editor saved them."""

from __future__ import annotations

import os
import re
from pathlib import Path

from ramsey_est.errors import ModelError
from ramsey_est.model.dynare.limits import MAX_CHARACTERS, MAX_LINES
from ramsey_est.text import wide_encoding

_MAX_BYTES = 4 * MAX_CHARACTERS + 4
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
# Byte-order marks, zero-width spaces and the DOS end-of-file mark; then what pasting leaves.
_INVISIBLE = re.compile("[\ufeff\u200b\x1a]")
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u00a0": " "})


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise ModelError(f"Cannot read {path}: {error.strerror}.") from None
    if len(content) > _MAX_BYTES:
        raise _too_long(path.name)
    return _decode(content)


def _decode(content: bytes) -> str:
    """The language is ASCII, so a wrong code page can spoil only comments and labels."""
    if encoding := wide_encoding(content):
        return content.decode(encoding, errors="replace")
    # Byte by byte, since files that several editors have touched mix the two encodings.
    return content.decode("utf-8", errors="surrogateescape").translate(_WINDOWS_1252)


def clean_text(text: str, file: str) -> str:
    if len(text) > MAX_CHARACTERS:
        raise _too_long(file)
    if "\0" in text:
        raise ModelError(f"{file} is not a text file. Save the model as plain text.")
    text = re.sub(r"\r{0,2}\n|\r", "\n", _INVISIBLE.sub("", text)).translate(_LOOKALIKES)
    if text.count("\n") >= MAX_LINES:
        raise _too_long(file)
    return text


def _too_long(file: str) -> ModelError:
    return ModelError(
        f"{file} is longer than the limit of {MAX_CHARACTERS:,} characters or {MAX_LINES:,} lines. "
        "Check that it is a model file."
    )


def file_beside(folder: Path | None, name: str) -> Path | None:
    """The ordinary file of this name, which may have Windows' separators, if there is one."""
    path = None if folder is None else folder / name.replace("\\", "/")
    return path if path and os.path.isfile(path) else None
