"""Profile likelihoods: the best fit at each value of one parameter, and the interval it gives."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ramsey_est.estimation.ml.calibration import Calibration
from ramsey_est.estimation.screening import best_of, screening_points, search_box
from ramsey_est.estimation.summits import Search
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.compiled import Array
from ramsey_est.likelihood.stepped import SteppedLikelihood

CHALLENGERS = 8  # fresh starts at each end, since profiles have local maxima too
_BEYOND = 3.0  # a sweep goes on until the likelihood is this far below the cut
_FARTHEST = 1e7  # in units of the parameter's scale, where there is no bound
_MAX_SWEEP = 60
# Where the likelihood has steps: the effort at an end, and the least move that is not lost in them.
_POLISH, _FINEST = 0.6, 0.06


@dataclass(frozen=True)
class Profile:
    """The profile at the values tried, in order, and the hull of those above `cut`.

    An end that the profile never falls to is the parameter's bound, which may be infinite.
    """

    name: str
    values: Array
    loglikes: Array
    cut: float
    lower: float
    upper: float
    best_point: Array
    calibration: Calibration | None = None  # of the distance from the maximum to `cut`

    @property
    def has_gap(self) -> bool:
        """Whether some values inside the interval fit worse than the cut."""
        inside = (self.values > self.lower) & (self.values < self.upper)
        return bool((self.loglikes[inside] < self.cut - 0.05).any())


def profile(problem: Problem, search: Search, name: str, drop: float, seed: int = 0) -> Profile:
    """Find where the best log-likelihood given `name` is `drop` below the maximum."""
    tracer = _Tracer(problem, search, problem.names.index(name), search.loglike - drop, seed)
    lower, upper = tracer.end(-1), tracer.end(+1)
    tracer.mend()
    tried = [tracer.tried[at] for at in sorted(tracer.tried)]
    loglikes = np.array([height for height, _ in tried])
    points = np.array([point for _, point in tried])
    best = points[loglikes.argmax()]
    return Profile(name, points[:, tracer.index], loglikes, tracer.cut, lower, upper, best)


class _Tracer:
    """Works in the climb's coordinate, `asinh(value / scale)`."""

    def __init__(self, problem: Problem, search: Search, index: int, cut: float, seed: int) -> None:
        self.problem, self.index, self.cut = problem, index, cut
        self.top, self.stepped = search.loglike, problem.spec.floor is not None
        self.box = search_box(problem)
        self.lower, self.upper, self.scale = self.box[:, index].tolist()
        self.random = np.random.default_rng([seed, index])
        self.summits, heights = search.distinct()
        self.tried: dict[float, tuple[float, Array]] = {
            self._coordinate(point[index]): (height, point)
            for point, height in zip(self.summits[::-1], heights[::-1], strict=True)
            if height >= cut
        }
        self.centre = self._coordinate(search.point[index])

    def end(self, side: int) -> float:
        bound = self.upper if side > 0 else self.lower
        last = self._coordinate(side * min(side * bound, _FARTHEST * self.scale))
        self._sweep(self.centre, side, last)
        for _ in range(10 if self.stepped else 6):
            inside, outside = self._edge(side)
            if inside == last:
                return bound
            if outside is not None:
                self._close_in(side)
                inside, outside = self._edge(side)
            if outside is not None and not self._challenge(outside):
                break
            self._sweep(self._edge(side)[0], side, last)
        inside, outside = self._edge(side)
        # Among steps the crossing is found roughly, so the end errs outward.
        end = outside if self.stepped and outside is not None else inside
        return float(self.tried[end][1][self.index])

    def mend(self) -> None:
        """Climb again from both neighbours of each dip, which is often just a lower branch."""
        order = sorted(self.tried)
        for _ in range(1 if self.stepped else 3):
            for left, at, right in zip(order, order[1:], order[2:], strict=False):
                (first, one), (second, other) = self.tried[left], self.tried[right]
                if self.tried[at][0] < min(first, second) - self.problem.likelihood.resolution:
                    self._climb(at, np.array([one, other]))

    def _coordinate(self, value: float) -> float:
        return math.asinh(value / self.scale)

    def _edge(self, side: int) -> tuple[float, float | None]:
        """The outermost coordinate above the cut, and the next one tried."""
        outward = sorted(self.tried, key=lambda at: side * at)
        k = max(k for k, at in enumerate(outward) if self.tried[at][0] >= self.cut)
        return outward[k], outward[k + 1] if k + 1 < len(outward) else None

    def _climb(self, at: float, starts: Array, polish: bool = False) -> float:
        ends = {self._coordinate(bound): bound for bound in (self.lower, self.upper)}
        box = self.box.copy()
        box[:2, self.index] = ends.get(at, self.scale * math.sinh(at))
        likelihood = self.problem.likelihood
        summits = likelihood.climb(starts, box)
        best = int(summits.loglikes.argmax())
        if polish and isinstance(likelihood, SteppedLikelihood):
            seed = int(self.random.integers(2**32))
            summits, best = likelihood.polish(summits.points[best], box, seed, _POLISH), 0
        if at not in self.tried or summits.loglikes[best] > self.tried[at][0]:
            self.tried[at] = (float(summits.loglikes[best]), summits.points[best])
        return self.tried[at][0]

    def _depth(self, at: float) -> float:
        """The root of the deviance, which is linear where the likelihood is quadratic."""
        return math.sqrt(2 * min(max(self.top - self.tried[at][0], 0), 1e6))

    def _sweep(self, at: float, side: int, last: float) -> None:
        least = _FINEST if self.stepped else 0.0
        step = max(0.05, least)
        for _ in range(_MAX_SWEEP):
            if side * at >= side * last or self.tried[at][0] < self.cut - _BEYOND:
                return
            following = side * min(side * at + step, side * last)
            self._climb(following, self.tried[at][1])
            change = abs(self._depth(following) - self._depth(at))
            step = min(max(step * min(0.7 / max(change, 1e-9), 4), least), 1.0)
            at = following

    def _close_in(self, side: int) -> None:
        """Narrow the crossing by false position, on the root of the deviance."""
        target = math.sqrt(2 * (self.top - self.cut))
        for attempt in range(30):
            inside, outside = self._edge(side)
            assert outside is not None
            near, far = target - self._depth(inside), self._depth(outside) - target
            if (near < 2e-3 and far < 0.1) or abs(outside - inside) < 1e-6:
                return
            if self.stepped and (near + far < 0.2 or abs(outside - inside) < _FINEST / 2):
                return
            # Aim a little inside, then a little outside; halve where the profile is kinked.
            share = (near + (0.03 if near < 2e-3 else -5e-4)) / (near + far)
            share = min(max(share, 0.01), 0.99) if attempt % 4 < 3 and not self.stepped else 0.5
            neighbours = np.array([self.tried[inside][1], self.tried[outside][1]])
            self._climb(inside + share * (outside - inside), neighbours[: 1 + (attempt == 0)])

    def _challenge(self, at: float) -> bool:
        """Whether a search from afar lifts this value above the cut."""
        candidates = screening_points(self.problem, 16 * CHALLENGERS, self.random)
        candidates[:, self.index] = self.tried[at][1][self.index]
        starts = np.vstack([self.summits[:3], best_of(self.problem, candidates, CHALLENGERS)])
        if self.stepped:  # a climb can stall well short, or start on the wrong side of a cliff
            starts = np.vstack(
                [
                    starts[:5],
                    *(self.tried[k][1] for k in sorted(self.tried, key=lambda k: abs(k - at))[:4]),
                ]
            )
        return self._climb(at, starts, polish=True) >= self.cut
