"""Likelihood-ratio intervals for what an estimate implies."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from statistics import NormalDist

import numpy as np

from ramsey_est.estimation.implied import Implications, Quantity
from ramsey_est.estimation.ml.region import Maximum, Region
from ramsey_est.estimation.summary import rounded_outward


def implied_by(fit: Maximum, only: Collection[str] | None = None) -> dict[str, Quantity]:
    """Each quantity, with an interval unless `only` leaves it out.

    The cut-off is the widest of the weights', since the quantities depend on those.
    """
    point, implications = fit.search.point, Implications(fit.problem, fit.search.point)
    factors = [each.calibration.factor for each in fit.profiles.values() if each.calibration]
    drop = max(factors, default=1.0) * NormalDist().inv_cdf((1 + fit.level) / 2) ** 2 / 2
    region, found = Region(fit, drop) if fit.problem.names else None, {}
    for name in implications.meanings:
        measure = partial(implications.measure, name)
        measures, wanted = measure(point[None]), only is None or name in only
        if region and wanted and np.isfinite(measures[0]) and not implications.is_approximate(name):
            measures = np.append(measures, region.range_of(measure))
        each = implications.quantity(name, measures)
        found[name] = each if np.isnan(each.lower) else _as_rough(each)
    return found


def _as_rough(quantity: Quantity) -> Quantity:
    """Local searches find these ends, from points that depend on what was profiled."""
    lower, upper = (
        rounded_outward(end, min(abs(end), abs(end - quantity.estimate)) / 5, is_upper)
        for end, is_upper in ((quantity.lower, False), (quantity.upper, True))
    )
    note = "; ".join(filter(None, [quantity.note, "both ends rough"]))
    return replace(quantity, lower=lower, upper=upper, note=note)
