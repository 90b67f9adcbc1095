"""Handling of plain text that the readers of models and of data share."""

import codecs
import re
import shlex
from collections.abc import Iterable, Sequence

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32, from a byte-order mark or from the zeros between ASCII characters."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:400]
    if head.count(0) > len(head) / 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def listing(names: Iterable[object], most: int = 12) -> str:
    """Names for a message: each once, and neither too many nor too long."""
    distinct = list(dict.fromkeys(str(name)[:70] for name in names))
    more = f" and {len(distinct) - most} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + more or "none"


def in_words(parts: Sequence[str]) -> str:
    """a, b and c."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def quoted(word: str) -> str:
    """As it would be typed at a prompt. Double quotes serve on every system."""
    if re.fullmatch(r"[\w.:/+=@%-]+", word):
        return word
    return shlex.quote(word) if re.search(r'["$`\\!]', word) else f'"{word}"'
