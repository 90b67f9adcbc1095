"""A file's bound on its instrument, its shocks of unusual size at known dates, and its trends."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from ramsey_est.model.dynare.algebra import scalar
from ramsey_est.model.dynare.document import Span
from ramsey_est.model.dynare.script import Script
from ramsey_est.model.dynare.shocks import Pair, standard_deviation
from ramsey_est.model.names import NAME
from ramsey_est.model.spec import DatedSize, Floor
from ramsey_est.model.symbolic.expression import ZERO, Expr

_MOST_SPANS = 1000


def read_floor(script: Script, tagged: Sequence[Span]) -> Floor | None:
    """From ramsey_constraints, or from the mcp tags of the model block."""
    bounds = [
        *script.body("ramsey_constraints"),
        *(tag.cut(1, len(tag.text) - 1) for tag in tagged),
    ]
    if not bounds:
        return None
    if len(bounds) > 1:
        raise bounds[1].error(
            "Only one bound is supported, a floor on the instrument. Remove this."
        )
    # Text in quotes is hidden from the parser, so a tag is read on its own.
    bound = (
        Span.of(bounds[0].text, f"The mcp tag on line {bounds[0].line}") if tagged else bounds[0]
    )
    name, rest = bound.take(NAME)
    sign, level = rest.take(">=?")
    if not (name and sign):
        raise bounds[0].error("Only a floor is supported, written as i > 0.")
    (variable,) = script.variables_in(name)
    if script.instruments and variable not in script.instruments:
        raise bounds[0].error(
            f"Only a floor on an instrument ({', '.join(script.instruments)}) is supported."
        )
    return Floor(variable, scalar(level, script.scope()))


def read_dated_sizes(script: Script, covariance: Mapping[Pair, Expr]) -> tuple[DatedSize, ...]:
    """From heteroskedastic_shocks, whose `values` are standard deviations."""
    found: list[DatedSize] = []
    for statement in script.kept["heteroskedastic_shocks"]:
        if "overwrite" in statement.rest.take_brackets()[0].options():
            found.clear()
        shock = ""
        spans: list[tuple[str | int, str | int]] = []
        for entry in statement.body:
            head, rest = entry.take(r"[A-Za-z]+\b")
            word = head.text.lower()
            if word == "var" and rest.text in script.shock_names:
                shock, spans = rest.text, []
            elif word == "periods" and shock:
                spans = _spans(rest)
            elif word in ("values", "scales") and spans:
                usual = standard_deviation(covariance.get((shock, shock), ZERO))
                if usual.equals(0):
                    raise entry.error(f"Give {shock} its usual size in a shocks block first.")
                sizes = [scalar(item, script.scope()) for item in _items(rest)]
                if len(sizes) != len(spans):
                    raise entry.error(
                        f"There are {len(spans)} periods or ranges, so give as many {word}."
                    )
                for (first, last), size in zip(spans, sizes, strict=True):
                    found.append(
                        DatedSize(shock, first, last, size / usual if word == "values" else size)
                    )
                spans = []
            else:
                raise entry.error(
                    "A heteroskedastic_shocks block holds var e; periods 4:6, 8; scales 3, 2; with "
                    "e a declared shock, and values in place of scales for standard deviations."
                )
    return tuple(found)


def _spans(span: Span) -> list[tuple[str | int, str | int]]:
    spans: list[tuple[str | int, str | int]] = []
    for item in re.sub(r"\s*:\s*", ":", span.text).replace(",", " ").split():
        if not re.fullmatch(r"\d{1,9}(:\d{1,9})?|\d{4}Q[1-4](:\d{4}Q[1-4])?", item, re.I):
            raise span.error(
                "A period is a number or a quarter, and a range is 4:6 or 2020Q1:2020Q4."
            )
        ends = [int(end) if end.isdigit() else end for end in item.split(":")]
        spans.append((ends[0], ends[-1]))
    if len(spans) > _MOST_SPANS:
        raise span.error(f"A list can hold {_MOST_SPANS:,} periods or ranges.")
    return spans


def _items(span: Span) -> list[Span]:
    """Numbers, names and bracketed formulas, with commas or spaces between them."""
    items = []
    while span:
        item, span = span.take_brackets() if span.text.startswith("(") else span.take(r"[^\s,]+")
        if not item:
            raise span.error("A number, a parameter or a formula in brackets should stand here.")
        items.append(item)
        span = span.take(",")[1]
    return items


def read_trends(script: Script, observables: Sequence[str]) -> dict[str, Expr]:
    """From observation_trends: what each observable gains a period."""
    trends = {}
    for line in script.body("observation_trends"):
        name, rest = line.take(NAME)
        slope, extra = rest.take_brackets()
        if name.text not in observables or not slope or extra:
            raise line.error("Write a variable of varobs and its trend, as in y (growth);.")
        trends[name.text] = scalar(slope, script.scope())
    return trends
