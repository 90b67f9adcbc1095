"""The series that a user's words could mean, and the words that mean just one."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import PurePath

from ramsey_est.data.column import Column
from ramsey_est.errors import DataError
from ramsey_est.text import listing, quoted

_OFFERED, _LONG = 12, 70


def matches(wanted: str, columns: Sequence[Column]) -> list[Column]:
    """By the closest reading that fits any: a name, a label, a file, or parts of those."""
    wanted = " ".join(wanted.split())
    tests = _readings(wanted)
    return next(filter(None, (list(filter(test, columns)) for test in tests)), []) or next(
        filter(None, _within_files(wanted, columns)), []
    )


def _within_files(wanted: str, columns: Sequence[Column]) -> Iterator[list[Column]]:
    for colon in list(re.finditer(":", wanted))[:3]:
        file, name = wanted[: colon.start()], wanted[colon.end() :]
        yield matches(name, [each for each in columns if _is_from(each, file)])


def _readings(wanted: str) -> Iterator[Callable[[Column], bool]]:
    folded, words = wanted.casefold(), set(_words(wanted))
    yield lambda column: column.name == wanted
    yield lambda column: column.name.casefold() == folded
    if wanted.isdigit() or not words:  # a number is a place in a file with no header
        return
    yield lambda column: folded in map(str.casefold, column.labels)
    yield lambda column: _is_from(column, wanted)
    yield lambda column: words == set(_words(column.name))
    yield lambda column: _is_spelled_by(folded, column.labels)
    yield lambda column: words <= set(_words(" ".join([column.name, *column.labels])))
    yield lambda column: any(folded in each.casefold() for each in (column.name, *column.labels))


def _is_spelled_by(wanted: str, labels: Sequence[str]) -> bool:
    """Whether it is whole labels side by side, as `Canada All-items` is."""
    rest = f" {' '.join(_words(wanted))} "
    for label in sorted(labels, key=len, reverse=True):
        rest = rest.replace(f" {' '.join(_words(label))} ", " ")
    return not rest.strip()


def _words(text: str) -> list[str]:
    return re.findall(r"\w+", text.casefold())


def _places(column: Column) -> list[str]:
    """Its file, and its sheet or its archive."""
    return re.split(", sheet | in ", column.origin)


def _is_from(column: Column, file: str) -> bool:
    known = {*_places(column), column.origin, *(PurePath(each).stem for each in _places(column))}
    return re.split(r"[/\\]", file.strip())[-1].casefold() in map(str.casefold, known)


def offered(some: Sequence[Column], columns: Sequence[Column]) -> str:
    """A list of `some` of the columns, each as it can be typed."""
    origins = Counter(name for name, _ in {(each.name, each.origin) for each in columns})
    distinct, words = {(each.name, each.origin): each for each in some}.values(), []
    for column in list(distinct)[:_OFFERED]:
        short = (x for x in column.labels if len(x) <= _LONG and matches(x, columns) == [column])
        name = column.name if len(column.name) <= _LONG else next(short, column.name)
        words.append(quoted(f"{column.origin}:{name}" if origins[column.name] > 1 else name))
    more = f" and {len(distinct) - _OFFERED} more" if len(distinct) > _OFFERED else ""
    return ", ".join(words) + more or "none"


def of_country(names: Sequence[str], columns: Sequence[Column]) -> list[Column]:
    """A table that has any of these labels keeps only the series that bear one."""
    wanted = {name.casefold() for name in names}
    bearers = {each for each in columns if wanted & {*map(str.casefold, each.labels)}}
    if not bearers:
        raise DataError(
            f"No series is labelled {listing(names)}, which --country names. The data have: "
            f"{offered(columns, columns)}."
        )
    tables = {each.origin for each in bearers}
    return [each for each in columns if each in bearers or each.origin not in tables]
