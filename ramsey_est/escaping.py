"""Text and tables for LaTeX and CSV, in which a user's text stays text."""

from __future__ import annotations

import csv
import io
import math
import unicodedata
from typing import Any

import pandas as pd

_LETTERS = (
    "alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi "
    "pi rho varrho sigma tau upsilon phi varphi chi psi omega "
    "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
GREEK = dict(zip(_LETTERS.split(), "αβγδϵεζηθϑικλμνξπρϱστυϕφχψωΓΔΘΛΞΠΣΦΨΩ", strict=True))
_TEX_TEXT = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **{letter: f"$\\{name}$" for name, letter in GREEK.items()},
    **{character: f"{{{character}}}" for character in "[]*`"},  # \\ and ! would absorb them
    **{character: f"${character}$" for character in "<>|"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    '"': r"\texttt{\char34}",
    "−": "$-$",
    "–": "--",
    "—": "---",
    "’": "'",
    "·": r"$\cdot$",
    "×": r"$\times$",
    "±": r"$\pm$",
    "≈": r"$\approx$",
    "∞": r"$\infty$",
    "ß": r"\ss{}",
    "ø": r"\o{}",
}
_TEX_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u0327\u030c", "`'^~\"cv", strict=True))


def latex_text(text: str) -> str:
    """ASCII that pdflatex prints as `text`. A character that it lacks becomes its code point."""

    def spelled(character: str) -> str:
        if character in _TEX_TEXT:
            return _TEX_TEXT[character]
        if character.isspace():
            return " "
        if character.isascii() and character.isprintable():
            return character
        letter, *marks = list(unicodedata.normalize("NFD", character))
        if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _TEX_ACCENTS:
            return f"\\{_TEX_ACCENTS[marks[0]]}{{{letter}}}"
        return f"(U+{ord(character):04X})"

    return "".join(map(spelled, unicodedata.normalize("NFC", text)))


def as_csv(frame: pd.DataFrame) -> str:
    """Every digit. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def cell(value: Any) -> str:
        if isinstance(value, float):
            return "" if math.isnan(value) else repr(float(value))
        if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
            return f"'{value}"
        return str(value)

    names = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(cell, [frame.index.name or "date", *names]))
    writer.writerows(map(cell, row) for row in frame.itertuples(name=None))
    return text.getvalue()
