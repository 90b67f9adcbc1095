"""The units a column can be in, and how to tell them from a description."""

import re
from collections.abc import Callable

import numpy as np

# What turns a level into its natural logarithm.
LOG_LEVEL: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "level": np.log,
    "log": lambda values: values,
    "log100": lambda values: values / 100,
}
# What multiplies a rate to give percent a year.
RATE_SCALE = {
    "percent": 1,
    "fraction": 100,
    "quarterly-percent": 4,
    "quarterly-fraction": 400,
    "yoy": 1,
}
# FRED's growth rates, as the change in the logarithm over one of a year's n periods.
LOG_GROWTH: dict[str, Callable[[np.ndarray, int], np.ndarray]] = {
    "pch": lambda values, n: np.log1p(values / 100),
    "pca": lambda values, n: np.log1p(values / 100) / n,
    "cch": lambda values, n: values / 100,
    "cca": lambda values, n: values / 100 / n,
}
UNITS = (*LOG_LEVEL, *RATE_SCALE, *LOG_GROWTH, "steps", "unemployment")

# No role can use `change`, nor `growth` below: they are recognised in order to be refused.
SUFFIX_UNITS = {"pc1": "yoy", "chg": "change", "ch1": "change", "log": "log"}
SUFFIX_UNITS |= {code: code for code in LOG_GROWTH}

IN_WORDS = {
    "level": "a level",
    "log": "a logarithm",
    "log100": "100 times a logarithm",
    "percent": "in percent",
    "fraction": "a fraction",
    "quarterly-percent": "in percent a quarter",
    "quarterly-fraction": "a fraction a quarter",
    "yoy": "a year-on-year rate",
    "pch": "a percent change",
    "pca": "a compounded annual rate of change",
    "cch": "a continuously compounded rate of change",
    "cca": "a continuously compounded annual rate of change",
    "steps": "a rate listed by date of change",
    "unemployment": "a rate of unemployment",
    "change": "a difference in the series' own units",
    "growth": "a percent change over a span that is not stated",
}

# The first phrase that occurs decides, so each comes before those that it contains.
_PHRASES = (
    (r"(percent|%) (change|chg\.?) from (a )?(year|yr\.?) ago|same period previous year", "yoy"),
    (r"(\b|_)yoy(\b|_)|\by/y\b|\by-o-y\b|year.(on|over|to).year|year.ended|over 1 year", "yoy"),
    (
        r"(12|twelve).months? (percent(age)? |% )?(change|rate)|\b(cpih?|rpix?|hicp) annual rate",
        "yoy",
    ),
    (r"(same|corresponding) (period|month|quarter) (of |in )?(the )?(previous|last) year", "yoy"),
    (r"(em|en) 12 meses|interanual|glissement annuel|(gegenüber|zum) (dem )?vorjahr", "yoy"),
    (r"\b(agrwth|rch_a|anr)\b|pch_(sm|m12)\b|, gy(,|$)", "yoy"),  # the OECD's and Europe's codes
    (r"change from (a )?year ago|(^|, |: )change(, |$)", "change"),
    (r"continuously compounded annual rate", "cca"),
    (r"continuously compounded rate", "cch"),
    (r"compounded annual rate|percent(age)? change(,| at| at an) annual rate|pch_ann\b", "pca"),
    (r"percent change from (preceding|previous) period.*annual rate", "pca"),
    (r"moving.*average rate|\brch_mv", "growth"),
    (r"annuali[sz]ed|\b(qoq|q/q|mom|m/m)\b.*\b(saar|annual)", None),
    (r"annual (percent(age)? |% )?(change|growth)|annual rate of change", "yoy"),
    (r"\bp\.a\b|per (annum|year)", None),
    (r"(, |units: )percent change(,| annual rate|$)|\b(qoq|q/q|mom|m/m)\b", "pch"),
    (
        r"(change|growth rate) (from |on |over )?(the )?(preceding|previous) (period|quart|month)",
        "pch",
    ),
    (r"(monthly|quarterly) (rate of |percent(age)? |% )?(change|growth)|period.on.period", "pch"),
    (
        r"\b(cpih?|rpix?|hicp) monthly rate|(month|quarter).on.(month|quarter)|rch_m\b|pch_pre\b",
        "pch",
    ),
    (r"(percent|%) (a|per) quarter", "quarterly-percent"),
    (r"(percent(age)?|%) change", "growth"),
    (r"natural log|(^|, )logs?(,|$)", "log"),
    (r"\bfraction\b|(^|, )decimal(,|$)", "fraction"),
)
_SPANS = {
    "monthly": r"monthly (rate|\S* ?change|growth)|\b(mom|m/m)\b|(previous|preceding|.on).month",
    "quarterly": r"quarterly (rate|\S* ?change|growth)|\b(qoq|q/q)\b|(previous|preceding|.on).qua",
}
UNADJUSTED = re.compile(
    r"(not|neither|non).seasonally|unadjusted|not adjusted|(\b|_)nsa\b|, original(,|$)", re.I
)
IN_CURRENT_PRICES = re.compile(r"current (prices|dollars)|\bnominal\b|\bcp_m(eur|nac)\b", re.I)
UNEMPLOYMENT = re.compile(r"unemp|\bunrate\b|jobless|chômage|arbeitslos|desemp", re.I)
_BASE_YEAR = re.compile(
    r"\b((?:19|20)\d\d) (?:u\.?s\.? ?)?(?:dollars|\$|usd|prices|euros?|pounds|yen)"
    r"|\b(?:chained|chn\.?|constant) \(?((?:19|20)\d\d)\b",
    re.IGNORECASE,
)


def stated_unit(description: str) -> str | None:
    """The unit that a description states, if it is other than a plain level or percentage."""
    text = " ".join(description.lower().split())
    return next((unit for phrase, unit in _PHRASES if re.search(phrase, text)), None)


def stated_span(description: str) -> str | None:
    """`monthly` or `quarterly`, if a description says that a change is over just one of them."""
    spans = [span for span, phrase in _SPANS.items() if re.search(phrase, description.lower())]
    return spans[0] if len(spans) == 1 else None


def base_year(description: str) -> str | None:
    """The year of the prices in `Billions of Chained 2017 Dollars`, if just one is stated."""
    years = {first or second for first, second in _BASE_YEAR.findall(description)}
    return years.pop() if len(years) == 1 else None
