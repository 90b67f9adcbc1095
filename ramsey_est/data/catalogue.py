"""The column names that are recognised, in order of preference."""

import re
from dataclasses import dataclass

from ramsey_est.data.units import SUFFIX_UNITS

_NAMES = {
    "inflation": "inflation inflation_rate infl",
    "prices": """prices price_level price_index GDPDEF GDPCTPI deflator gdp_deflator gdp_price_index
        PCEPILFE JCXFE PCEPI PCECTPI CPILFESL CPIAUCSL cpi hicp CPILFENS CPIAUCNS
        A191RI1Q225SBEA DPCCRV1Q225SBEA""",
    "output_gap": "output_gap gap ygap gdp_gap",
    "gdp": "real_gdp gdp_real rgdp real_output GDPC1 GDPC96 A191RL1Q225SBEA",
    # The CBO's potential_gdp is nominal, and comes beside its real_potential_gdp.
    "potential": "real_potential_gdp potential potential_gdp potential_output GDPPOT",
    "nominal_gdp": "GDP nominal_gdp ngdp",
    "policy_rate": """policy_rate FEDFUNDS DFF FF EFFR RIFSPFFNB fed_funds_rate federal_funds_rate
        ffr bank_rate interest_rate nominal_rate short_rate rate TB3MS DTB3""",
}
# Series that FRED publishes as growth rates, with no suffix to say so.
_PUBLISHED_UNITS = {"a191ri1q225sbea": "pca", "dpccrv1q225sbea": "pca", "a191rl1q225sbea": "pca"}
_NOT_SEASONALLY_ADJUSTED = ("cpiaucns", "cpilfens")
# The built-in models' names, which mean too many things to be recognised one at a time.
MODEL_NAMES = {"inflation": "pi", "output_gap": "x", "policy_rate": "i"}

_BRACKETS = re.compile(r"\s*(?:[(\[]([^()\[\]]*)[)\]]|,(.*))\s*$")
_FRED_NAME = re.compile(
    rf"(.*?)(?:_({'|'.join(SUFFIX_UNITS)}|nbd\d{{8}}))?(?:_(\d{{4}})-?(\d\d)-?(\d\d))?", re.DOTALL
)


def squeeze(name: str) -> str:
    """`Output Gap`, `output_gap` and `output.gap` are one name."""
    return re.sub(r"[\s_.\-]+", "", name.casefold())


_KNOWN = {
    squeeze(name): (kind, rank)
    for kind, names in _NAMES.items()
    for rank, name in enumerate(names.split())
}


@dataclass(frozen=True)
class Identity:
    """What a column's name says. `kind` is a key of the catalogue, or None."""

    stem: str
    kind: str | None
    rank: int
    unit: str | None
    rebased: bool
    vintage: str | None
    aside: str
    unadjusted: int = 0  # −1 if its name ends in SA, and 1 if in NSA


def identify(name: str) -> Identity:
    """Take apart a name such as `GDPDEF_PC1_20240125` or `Inflation (y/y)`."""
    name = " ".join(name[:200].casefold().split())
    aside = ""
    if brackets := _BRACKETS.search(name):
        name, aside = name[: brackets.start()], (brackets[1] or brackets[2] or "").strip()
    parts = _FRED_NAME.fullmatch(name)
    assert parts is not None
    stem, suffix = squeeze(parts[1]), parts[2] or ""
    # `Rate (unemployment)` is not the policy rate.
    vague = stem in ("rate", "gap") and not re.match(r"$|(in )?(%|percent)", aside)
    known, unadjusted = stem, 0
    for ending, order in (("sa", -1), ("nsa", 1)):
        if stem not in _KNOWN and stem.removesuffix(ending) in _KNOWN:
            known, unadjusted = stem.removesuffix(ending), order
    kind, rank = _KNOWN[known] if known in _KNOWN and not vague else (None, 0)
    return Identity(
        stem=stem,
        kind=kind,
        rank=rank,
        unit=SUFFIX_UNITS.get(suffix) or _PUBLISHED_UNITS.get(stem),
        rebased=suffix.startswith("nbd"),
        vintage="-".join(parts.group(3, 4, 5)) if parts[3] else None,
        aside=aside,
        unadjusted=1 if stem in _NOT_SEASONALLY_ADJUSTED else unadjusted,
    )
