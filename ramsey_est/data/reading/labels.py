"""The cells that say which series is which: a stack of headers, or the keys of a row."""

import re
from collections import defaultdict
from collections.abc import Sequence

from ramsey_est.data.catalogue import squeeze
from ramsey_est.data.reading.dates import is_date
from ramsey_est.data.reading.numbers import is_missing, is_number

# The headings of such cells. Earlier ones make better names.
NAMING = (
    *("seriesid", "series", "variable", "symbol", "indicator", "id", "name"),
    *("cdid", "seriescode", "serieskey", "key", "vector", "code", "mnemonic"),
)
_DESCRIBING = re.compile(
    r"title|desc|label|unit|uom|type|freq|seas|sadj|adjust|measure|transform|subject|price|"
    r"geo|countr|location|refarea|referencearea|area|region|iso|series|indicator"
)
_ABOUT_ONE_FIGURE = re.compile(
    r"flag|status|conf|^obs|note|comment|terminated|break|update|realtime|time|date|action"
)
Labels = tuple[str, ...]


def heading(cell: str) -> str:
    """SDMX writes `REF_AREA: Reference area`."""
    return squeeze(cell.partition(":")[0])


def tells_series_apart(cell: str) -> bool:
    return heading(cell) in NAMING or bool(_DESCRIBING.match(heading(cell)))


def is_about_one_figure(cell: str) -> bool:
    return bool(_ABOUT_ONE_FIGURE.search(heading(cell))) and not tells_series_apart(cell)


def is_text(cell: str) -> bool:
    return not (is_missing(cell) or is_number(cell) or is_date(cell))


def naming_field(headings: Sequence[str]) -> int | None:
    keys = list(map(heading, headings))
    return next((keys.index(key) for key in NAMING if key in keys), None)


def distinct_names(firsts: Sequence[str], labels: Sequence[Labels]) -> list[str]:
    """Each of `firsts`; where several share one, with what tells them apart in brackets."""
    names, sharing = list(firsts), defaultdict(list)
    for at, name in enumerate(firsts):
        sharing[name].append(at)
    for name, group in sharing.items():
        told: list[Labels] = [()] * len(group)
        for field in zip(*(labels[at] for at in group), strict=True):
            longer = [(*known, cell) for known, cell in zip(told, field, strict=True)]
            told = longer if len(set(longer)) > len(set(told)) else told
        for at, cells in zip(group, told, strict=True):
            rest = ", ".join(re.sub(r"[()\[\]]", "", cell) for cell in cells if cell)
            names[at] = f"{name} ({rest})" if name and rest else name or rest
    return names


def tidied(cells: Sequence[str]) -> Labels:
    """The words among `cells`, each once. `US: United States` is also its two halves."""
    whole = [" ".join(cell.split()) for cell in cells if cell.strip()]
    halves = [half for cell in whole if re.match(r"\w+: ", cell) for half in cell.split(": ", 1)]
    return tuple(dict.fromkeys([*whole, *halves]))
