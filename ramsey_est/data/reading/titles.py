"""What title rows, README files and a file's name say about a series."""

import re
from collections.abc import Sequence
from itertools import takewhile

from ramsey_est.data.catalogue import identify
from ramsey_est.data.units import SUFFIX_UNITS

SHORT_TITLE_LINES = 6
_RULE = re.compile(r"[\s\-=]*")
_SERIES_ID = re.compile(r"\W*series[ _]id\b\W*(\w*)", re.IGNORECASE)
_LABEL = re.compile(r"\W*(frequency|seasonal adj|notes|source|release|title)", re.IGNORECASE)


def is_readme(name: str) -> bool:
    return name.lower().endswith("readme")


def series_name(titles: Sequence[str], fallback: str) -> str:
    """The name of a column headed only `VALUE`: from a `Series ID` line, else from its file."""
    for line in titles:
        if (found := _SERIES_ID.match(line)) and found[1]:
            return found[1]
    name = re.sub(r"^fred[-_ ]|( ?\(\d+\)|[ _-]+copy( \d+)?|-\d)$", "", fallback, flags=re.I)
    return name or fallback


def unit_suffix(titles: Sequence[str]) -> str:
    """The FRED API states a transformation by its code, which a download adds to the name."""
    code = " ".join(_units_field(titles)).lower()
    return f"_{code.upper()}" if code in SUFFIX_UNITS else ""


def describe(name: str, lines: Sequence[str]) -> str:
    """What `lines` say of one series among several, in either of FRED's two layouts."""
    if not lines:
        return ""
    name = re.sub(r"_\d{8}$", "", name)
    opening = re.compile(rf"\W*{re.escape(name)}(?:[\s,:;]+(.*)|$)", re.IGNORECASE)
    for at, line in enumerate(lines):
        heading = _SERIES_ID.match(line)
        if heading:
            below = (text.strip() for text in lines[at + 1 : at + 4] if not _RULE.fullmatch(text))
            if (heading[1] or next(below, "")).casefold() == name.casefold():
                block = takewhile(lambda text: not _SERIES_ID.match(text), lines[at + 1 :])
                return _units_text(list(block))
        elif (found := opening.match(line)) and found[1]:
            wrapped = takewhile(lambda text: text[:1].isspace() and text.strip(), lines[at + 1 :])
            text = " ".join([found[1], *wrapped])
            return " ".join(re.sub(r"Data Updated: \S+", "", text).split())
    return ""


def describe_all(titles: Sequence[str], names: Sequence[str]) -> str:
    """What the titles say of every series. Above inflation and a rate, they may mean either."""
    titles = [" ".join(line.split()) for line in titles if line.strip()]
    kinds = {identify(name).kind for name in names}
    if len(names) > 1 and len(kinds) > 1:
        return ""
    adjustment = [line for line in titles if re.match(r"\W*seasonal adj", line, re.IGNORECASE)]
    if units := _units_text(titles):
        return ", ".join([units, *adjustment])
    return " ".join(titles) if len(titles) <= SHORT_TITLE_LINES else ""


def _units_text(lines: Sequence[str]) -> str:
    units = _units_field(lines)
    return " ".join(["Units:", *units]) if units else ""


def _units_field(lines: Sequence[str]) -> list[str]:
    """The text after `Units:`, or under the heading `Units`, and the seasonal adjustment."""
    for at, line in enumerate(lines):
        if found := re.match(r"\W*units?\b(?: of measure)?[\s:,;]*(.*)", line, re.IGNORECASE):
            below = [text for text in lines[at + 1 :] if not _RULE.fullmatch(text)]
            units = [found[1]] if found[1] else list(takewhile(_is_not_label, below[:12]))
            # `Percent Change from Preceding Period` is annualised or not according to this line.
            annual = any("adjusted annual rate" in text.lower() for text in lines)
            return [text.strip() for text in units] + ["Annual Rate"] * annual
    return []


def _is_not_label(line: str) -> bool:
    return not _LABEL.match(line)
