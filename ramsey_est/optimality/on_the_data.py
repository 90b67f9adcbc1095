"""The data's own statistics, from a search that the replications can share."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ramsey_est.estimation import search
from ramsey_est.likelihood.compiled import Array
from ramsey_est.optimality.battery import FAILURES, Battery
from ramsey_est.optimality.fits import STARTS, Fits, random_stream
from ramsey_est.optimality.hypotheses import Statistic

THOROUGH = 8  # the data's fits are checked by a search with this many times the starts
_TRIAL_DRAWS, _PILOT_STARTS = 5, 4
_MISS = 0.01  # in log-likelihood


def on_the_data(
    battery: Battery, seed: int, starts: int | None
) -> tuple[Battery, Fits, dict[str, Statistic], list[str]]:
    """The data's statistics. Unless `starts` is given, it doubles until it finds every maximum."""
    if battery.problems["commitment"].likelihood.has_steps:
        return *_with_a_floor(replace(battery, starts=starts or search.STARTS), seed), []
    thorough = replace(battery, starts=THOROUGH * (starts or STARTS)).fits([seed, 1])
    for count in [starts] if starts else [STARTS, 2 * STARTS, 4 * STARTS]:
        battery = replace(battery, starts=count)
        fits = battery.fits([seed])
        fits["commitment"]
        observed, reasons = _statistics(battery, fits, battery.hypotheses)
        gaps = {name: thorough[name].loglike - fit.loglike for name, fit in fits.done.items()}
        missed = [
            f"The search that the data and the replications share ends {gap:.2f} below the best "
            f"log-likelihood known for the {name} fit. Use more starts."
            for name, gap in gaps.items()
            if gap > _MISS
        ]
        if not missed:
            break
    return battery.without(reasons), fits, observed, missed


def _with_a_floor(battery: Battery, seed: int) -> tuple[Battery, Fits, dict[str, Statistic]]:
    """Each null gets the whole search, and its replications start from what that finds.

    A rival searched harder on the data than on the replications would fit more of their noise, and
    reject too often. So both start from its estimate on one further sample from the null.
    """
    anchors: dict[str, dict[str, Array]] = {}
    observed: dict[str, Statistic] = {}
    reasons: dict[str, str] = {}
    whole = battery.fits([seed])
    whole["commitment"]
    for world in dict.fromkeys(each.world for each in battery.hypotheses.values()):
        if not (keys := battery.keys_under(world)):
            continue
        own = ["commitment", "restricted", "unrestricted"] if world == "restricted" else [world]
        compared = [battery.hypotheses[key].alternative for key in keys]
        rivals = [name for name in (*compared, "commitment") if name and name not in own]
        try:
            known = {name: whole[name] for name in own}
            random = np.random.default_rng(random_stream([seed], world))
            sample = known[world].problem.draw(known[world].point, random, _TRIAL_DRAWS)[0]
            pilot = replace(battery, starts=_PILOT_STARTS).fits([seed, 1], sample)
            starts = known | {name: pilot[name] for name in rivals}
        except FAILURES as error:
            reasons |= dict.fromkeys(keys, f"Under the {world} fit: {error}")
            continue
        anchors[world] = {name: fit.point[None] for name, fit in starts.items()}
        fits = replace(battery, anchors=anchors).fits([seed], world=world)
        fits.done |= known
        found, refused = _statistics(battery, fits, keys)
        observed |= found
        reasons |= refused
    return replace(battery.without(reasons), anchors=anchors), whole, observed


def _statistics(
    battery: Battery, fits: Fits, keys: Iterable[str]
) -> tuple[dict[str, Statistic], dict[str, str]]:
    observed, reasons = {}, {}
    for key in keys:
        if key in battery.not_run:
            continue
        try:
            statistic = battery.hypotheses[key].statistic(fits)
        except FAILURES as error:
            reasons[key] = str(error)
            continue
        if statistic.restrictions is not None and statistic.restrictions <= 0:
            reasons[key] = "The null restricts nothing that these observables could reveal."
        else:
            observed[key] = statistic
    return observed, reasons
