"""The rows of a text file, split only when they are asked for. A cell takes 60 bytes in memory."""

import csv
import re
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache, partial
from typing import Any

_BLOCK = 2**16  # characters
_BLOCKS_KEPT = 16


def lines_of(text: str) -> Iterator[str]:
    return (line[0] for line in re.finditer(r"[^\n]*\n|[^\n]+", text))


def split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


class TextRows(Sequence[list[str]]):
    """`check(number, cells)` sees each row that spans lines, and any that does not end."""

    def __init__(
        self, text: str, separator: str, check: Callable[[int, list[str] | None], None]
    ) -> None:
        self._firsts, blocks = [0], []
        count = taken = begun = read = 0

        def counted() -> Iterator[str]:
            nonlocal taken, read
            for line in lines_of(text):
                taken, read = taken + len(line), read + 1
                yield line

        try:
            for count, row in enumerate(split(counted(), separator), start=1):
                if read > 1:
                    check(count - 1, row)
                read = 0
                if taken - begun > _BLOCK or taken == len(text):
                    blocks.append(text[begun:taken])
                    self._firsts.append(count)
                    begun = taken
        except csv.Error:
            check(count, None)
        self._block = lru_cache(_BLOCKS_KEPT)(partial(_rows_of, blocks, separator))
        self._first, self._rows = 0, self._block(0) if blocks else []

    def __len__(self) -> int:
        return self._firsts[-1]

    def __iter__(self) -> Iterator[list[str]]:
        return (row for block in range(len(self._firsts) - 1) for row in self._block(block))

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, slice):
            return [self[each] for each in range(len(self))[at]]
        if not 0 <= at - self._first < len(self._rows):
            at = range(len(self))[at]
            block = bisect_right(self._firsts, at) - 1
            self._first, self._rows = self._firsts[block], self._block(block)
        return self._rows[at - self._first]


def _rows_of(blocks: Sequence[str], separator: str, block: int) -> list[list[str]]:
    return list(split(lines_of(blocks[block]), separator))
