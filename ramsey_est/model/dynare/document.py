"""A model's text, cut into spans that remember where they stand, for errors with a caret."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

from ramsey_est.errors import ModelError
from ramsey_est.model.dynare.limits import MAX_FORMULA_CHARACTERS, MAX_LIST, MAX_TERMS

_COMMENT_OR_QUOTE = re.compile(
    r"""(?P<comment>(?://|%)[^\n]*|/\*.*?(?:\*/|\Z))
      | (?<![\w)\]}.'])'[^'\n]*'  # after a name or a bracket, ' is MATLAB's transpose
      | "[^"\n]*"
      | \$[^$\n]*\$""",
    re.DOTALL | re.VERBOSE,
)
_EXCERPT_WIDTH = 100


@dataclass(frozen=True)
class Line:
    """A line of text, and the file and line that it came from."""

    text: str
    file: str
    number: int

    def error(self, message: str, column: int = 0) -> ModelError:
        start = max(0, column - _EXCERPT_WIDTH + 30)
        shown = self.text[start : start + _EXCERPT_WIDTH]
        shown = "".join(character if character.isprintable() else " " for character in shown)
        caret = " " * (column - start) + "^"
        return ModelError(
            f"{self.file}, line {self.number}: {message}\n    {shown.rstrip()}\n    {caret}"
        )


def lines_of(text: str, file: str) -> list[Line]:
    return [Line(line, file, number) for number, line in enumerate(text.split("\n"), start=1)]


class Document:
    """Three views of one text, aligned character by character.

    `text` is as written, `code` has its comments blanked, and `mask` also the inside of its
    quotes, so that a `;` or a `%` in a label means nothing.
    """

    def __init__(self, lines: Sequence[Line], fragment: bool = False) -> None:
        self._fragment = fragment  # a part of a file, whose last comment may end later
        self.lines = lines
        self.text = "\n".join(line.text for line in lines)
        self._starts = [0, *(match.end() for match in re.finditer("\n", self.text))]
        self.code = _COMMENT_OR_QUOTE.sub(lambda match: self._hide(match, False), self.text)
        self.mask = _COMMENT_OR_QUOTE.sub(lambda match: self._hide(match, True), self.text)
        # What is left of the allowances that all of the text's formulas share.
        self.formula_characters = MAX_FORMULA_CHARACTERS
        self.terms = MAX_TERMS

    def _hide(self, match: re.Match[str], quotes: bool) -> str:
        found = match.group()
        if not match["comment"]:
            return found[0] + "_" * (len(found) - 2) + found[-1] if quotes else found
        if found.startswith("/*") and not found[2:].endswith("*/") and not self._fragment:
            raise self.error("This comment never ends. Close it with */.", match.start())
        return "\n".join(" " * len(line) for line in found.split("\n"))

    def locate(self, offset: int) -> tuple[Line, int]:
        index = bisect_right(self._starts, offset) - 1
        return self.lines[index], offset - self._starts[index]

    def error(self, message: str, offset: int) -> ModelError:
        line, column = self.locate(offset)
        return line.error(message, column)


@dataclass(frozen=True)
class Span:
    """A stretch of a document. Offsets given to its methods count from its start."""

    document: Document
    start: int
    end: int

    @staticmethod
    def of(text: str, origin: str) -> Span:
        """A text that stands alone, such as an option's value."""
        return Span(Document(lines_of(text, origin)), 0, len(text)).cut()

    def __bool__(self) -> bool:
        return self.end > self.start

    @property
    def text(self) -> str:
        return self.document.code[self.start : self.end]

    @property
    def mask(self) -> str:
        return self.document.mask[self.start : self.end]

    @property
    def one_line(self) -> str:
        return " ".join(self.text.split())

    @property
    def line(self) -> int:
        return self.document.locate(self.start)[0].number

    def error(self, message: str, offset: int = 0) -> ModelError:
        return self.document.error(message, self.start + offset)

    def cut(self, start: int = 0, end: int | None = None) -> Span:
        """A part of this span, without the white space around it."""
        start, end = self.start + start, self.end if end is None else self.start + end
        mask = self.document.mask
        while end > start and mask[end - 1].isspace():
            end -= 1
        while start < end and mask[start].isspace():
            start += 1
        return Span(self.document, start, end)

    def take(self, pattern: str) -> tuple[Span, Span]:
        """The opening that matches `pattern`, which is empty if none does, and the rest."""
        match = re.compile(pattern).match(self.document.mask, self.start, self.end)
        length = match.end() - self.start if match else 0
        return self.cut(0, length), self.cut(length)

    def take_brackets(self, opening: str = "(") -> tuple[Span, Span]:
        """The inside of the brackets that open this span, if any do, and the rest."""
        if not self or self.document.mask[self.start] != opening:
            return self.cut(0, 0), self
        depth = 0
        for match in re.compile(r"[(\[\])]").finditer(self.document.mask, self.start, self.end):
            depth += 1 if match.group() in "([" else -1
            if depth == 0:
                closing = match.start() - self.start
                return self.cut(1, closing), self.cut(closing + 1)
        raise self.error("This bracket is never closed.")

    def split(self, separator: str) -> list[Span]:
        """The parts between separators that stand outside brackets and quotes."""
        parts, start, depth = [], 0, 0
        for match in re.finditer(rf"[(\[\])]|{separator}", self.mask):
            if match.group() in "([])":
                depth += 1 if match.group() in "([" else -1
            elif depth == 0:
                parts.append(self.cut(start, match.start()))
                start = match.end()
                self.check_length(len(parts))
        return [*parts, self.cut(start)]

    def check_length(self, items: int) -> None:
        if items > MAX_LIST:
            raise self.error(f"This list passes the limit of {MAX_LIST:,} items.")

    def options(self) -> dict[str, Span]:
        """`a=1, b` as {"a": 1, "b": empty}, with the keys in lower case."""
        found = {}
        for part in filter(None, self.split(",")):
            key, rest = part.take(r"\w*")
            found[key.text.lower()] = rest.take("=")[1]
        return found

    def unquoted(self) -> str:
        text = self.text
        return text[1:-1] if text[:1] in ("'", '"', "$") else text
