"""The other series in the same sources that could have served."""

from collections.abc import Mapping, Sequence
from typing import Any

from ramsey_est.data.loading import shelve


def alternatives(sources: Sequence[Any], options: Mapping[str, Any]) -> dict[str, list[str]]:
    """For each option that can name a series, the recognised ones, best first."""
    shelf = shelve(sources, options)
    found = {
        kind: [
            group[-1].name
            for group in shelf.candidates(kind)
            if kind == "policy_rate" or not group[-1].is_unadjusted
        ]
        for kind in ("prices", "inflation", "policy_rate")
    }
    if shelf.candidates("nominal_gdp") and shelf.candidates("gdp") and not shelf.find("GDPDEF"):
        found["prices"].insert(0, "GDPDEF")  # it is built from those two
    trends = ["potential"] * bool(shelf.candidates("potential")) + ["hp", "hamilton", "quadratic"]
    return found | {"gap": trends if shelf.candidates("gdp") or options.get("gdp") else []}
