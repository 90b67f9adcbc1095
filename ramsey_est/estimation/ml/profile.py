"""Profile likelihoods: the best fit at each value of one parameter, and the interval it gives."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ramsey_est.estimation.ml.calibration import Calibration
from ramsey_est.estimation.ml.tracing import SmoothTracer, SteppedTracer
from ramsey_est.estimation.summits import Search
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.compiled import Array


@dataclass(frozen=True)
class Profile:
    """The profile at the values tried, in order, and the hull of those above `cut`.

    An end that the profile never falls to is the parameter's bound, which may be infinite.
    `limited_by` are the other parameters whose bounds set an end. `points` are the fits behind
    `loglikes`; results stored in format 1 have none.
    """

    name: str
    values: Array
    loglikes: Array
    cut: float
    lower: float
    upper: float
    best_point: Array
    calibration: Calibration | None = None  # of the distance from the maximum to `cut`
    limited_by: tuple[str, ...] = ()
    points: Array | None = None

    @property
    def has_gap(self) -> bool:
        """Whether some values inside the interval fit worse than the cut."""
        inside = np.flatnonzero(self.loglikes >= self.cut)
        return bool((self.loglikes[inside[0] : inside[-1]] < self.cut - 0.05).any())

    def ends_at(self, cut: float) -> tuple[float, float]:
        """About where the interval would end with a slightly different cut."""
        inside = np.flatnonzero(self.loglikes >= min(cut, self.loglikes.max()))
        ends, first = [], (self.loglikes >= self.cut).argmax()
        for k, side, own in ((inside[0], -1, self.lower), (inside[-1], 1, self.upper)):
            if not 0 <= k + side < len(self.values) or (own == 0 and side < 0 and k <= first):
                ends.append(own if self.loglikes[k] >= self.cut else float(self.values[k]))
                continue
            (near, far), (high, low) = self.values[[k, k + side]], self.loglikes[[k, k + side]]
            share = (high - cut) / (high - low) if math.isfinite(low) else 0.0
            geometric = near * far > 0
            ends.append(
                float(near * (far / near) ** share if geometric else near + share * (far - near))
            )
        return ends[0], ends[1]


def extremes(profiles: Iterable[Profile], index: int, cut: float) -> list[tuple[Array, float]]:
    """Of their fits above `cut`, those with the least and the most of one parameter."""
    fits = [
        (point, height)
        for each in profiles
        if each.points is not None
        for point, height in zip(each.points, each.loglikes, strict=True)
        if height >= cut
    ]
    return [pick(fits, key=lambda fit: fit[0][index]) for pick in (min, max) if fits]


def profile(
    problem: Problem,
    search: Search,
    name: str,
    drop: float,
    seed: int = 0,
    others: Iterable[Profile] = (),
) -> Profile:
    """Find where the best log-likelihood given `name` is `drop` below the maximum.

    The interval holds every fit of the `others` that is good enough.
    """
    kind = SmoothTracer if problem.spec.floor is None else SteppedTracer
    tracer = kind(problem, search, problem.names.index(name), search.loglike - drop, seed)
    for point, height in extremes(others, tracer.index, tracer.cut):
        tracer.note(point, height)
    lower, upper = tracer.end(-1), tracer.end(+1)
    tracer.mend()
    tried = [tracer.tried[at] for at in sorted(tracer.tried)]
    loglikes = np.array([height for height, _ in tried])
    points = np.array([point for _, point in tried])
    return Profile(
        name,
        points[:, tracer.index],
        loglikes,
        tracer.cut,
        lower,
        upper,
        points[loglikes.argmax()],
        limited_by=tracer.limited_by(),
        points=points,
    )
