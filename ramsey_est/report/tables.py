"""A table as cells for the page, as LaTeX and as CSV. Text stays text in each."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from string import ascii_lowercase
from typing import Any

import pandas as pd

from ramsey_est.escaping import latex_text
from ramsey_est.report.blocks import Table

_PROSE = 22  # characters; a column with longer text wraps on the page
_WRAPPED_IN_LATEX = 45


@dataclass(frozen=True)
class Column:
    heading: str
    cells: list[str]
    is_numeric: bool

    @property
    def is_prose(self) -> bool:
        return not self.is_numeric and max(map(len, self.cells), default=0) > _PROSE


def columns_of(table: Table) -> list[Column]:
    """The row labels, then each column that holds anything."""
    found: list[Column] = []
    for name, values in table.frame.reset_index().items():
        cells = [number_text(value, table.decimals.get(name)) for value in values]
        if name in ("lower", "upper") and "note" in table.frame:  # a rough end has no more digits
            cells = [
                re.sub(r"\.0*$|(\.\d*[1-9])0+$", r"\1", cell) if "rough" in note else cell
                for cell, note in zip(cells, table.frame["note"], strict=True)
            ]
        if name in table.pvalues:
            cells = ["<0.001" if p < 0.001 else cell for p, cell in zip(values, cells, strict=True)]
        heading = table.headings.get(name, name[:1].upper() + name[1:].replace("_", " "))
        if any(cells) or not found:
            found.append(Column(heading, cells, pd.api.types.is_numeric_dtype(values)))
    return found


def number_text(value: Any, decimals: int | None = None) -> str:
    """Three significant digits, zeros included, unless `decimals` is given."""
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        text = "–"
    elif math.isinf(value):
        text = "−∞" if value < 0 else "∞"
    elif decimals is not None:
        text = f"{value:z.{decimals}f}"
    elif value == 0 or 100 <= abs(value) < 1e7:
        text = f"{value:z.0f}"
    elif 1e-4 <= abs(value) < 100:
        text = f"{value:#.3g}".rstrip(".")
    else:
        text = f"{value:.3g}".replace("e-0", "e-")
    return text.replace("-", "−")


def as_latex(table: Table) -> str:
    """A float that shrinks if it is wider than the text. A column of notes becomes footnotes."""
    columns = columns_of(table)
    remarks = columns.pop().cells if "note" in table.frame and table.frame["note"].any() else []
    marks = dict(zip(dict.fromkeys(filter(None, remarks)), _marks(), strict=False))
    body = [[latex_text(cell) for cell in column.cells] for column in columns]
    for row, label in enumerate(columns[0].cells):
        if label in table.symbols:
            body[0][row] = table.symbols[label].latex()
        if remarks and remarks[row]:
            body[0][row] += rf"\,\textsuperscript{{({marks[remarks[row]]})}}"
    rows = [[latex_text(column.heading) for column in columns], *zip(*body, strict=True)]
    head, *rest = (" & ".join(row) + r" \\" for row in rows)
    layout = "".join(map(_alignment, columns))
    notes = [table.note, *(f"({mark}) {remark}." for remark, mark in marks.items())]
    note = latex_text(" ".join(filter(None, notes)))
    lines = [
        r"% \usepackage{array,booktabs,graphicx}",
        r"\begin{table}[htbp]",
        r"\centering\small",
        rf"\caption{{{latex_text(table.caption)}}}\label{{tab:{table.name}}}\smallskip",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{@{{}}{layout}@{{}}}}",
        *(r"\toprule", head, r"\midrule", *rest, r"\bottomrule"),
        r"\end{tabular}}",
        *[rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize\sloppy {note}}}"] * bool(note),
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _alignment(column: Column) -> str:
    if max(map(len, column.cells), default=0) > _WRAPPED_IN_LATEX:
        return r">{\raggedright\arraybackslash}p{19em}"
    return "r" if column.is_numeric else "l"


def _marks() -> Iterator[str]:
    return (letter * repeats for repeats in count(1) for letter in ascii_lowercase)
