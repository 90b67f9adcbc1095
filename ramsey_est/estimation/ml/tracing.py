"""Follow a profile outward to its cut, and challenge each end by a search beyond it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import cast

import numpy as np

from ramsey_est.estimation.scouting import (
    PARENTS,
    WORTH_A_MOVE,
    Guide,
    climb_far,
    logarithmic,
    scouts,
)
from ramsey_est.estimation.screening import (
    best_of,
    is_large,
    screening_points,
    search_box,
    sizes_among,
)
from ramsey_est.estimation.summits import Search, with_summit
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.compiled import Array, Summits
from ramsey_est.likelihood.stepped import SteppedLikelihood

_BEYOND = 3.0  # a sweep goes on until the likelihood is this far below the cut
_FARTHEST = 1e7  # in units of the parameter's scale, where there is no bound
_AS_GOOD_AS_ZERO = 1e-3  # in the same units, for a size
_MAX_SWEEP, _MOST_CHALLENGES = 60, 10
_SCOUTS, _SCOUTS_STEPS = 20, 30
_JOLTED, _JOLT = 4, 0.5
_CLOSE_CALL = 0.3
_WORTH_LIFTING, _LIFTED_IF_LARGE = 15.0, 6  # below the cut; summits
_RESCUES = np.repeat([0.01, 0.03, 0.1, 0.3], 16)  # the sizes of their jolts
_NEAR_THE_CUT = 1.0  # a summit this far below it is still drawn, or challenged


class Tracer(ABC):
    """Works in the coordinate `asinh(value / scale)`. `tried` has the best fit at each.

    The fits may pass the bounds that are only tidy, and so may rise above the maximum.
    """

    finest = 0.0  # the least move that tells anything
    mendings = 3
    lifted = 24  # summits on a tidy bound that may climb on past it

    def __init__(self, problem: Problem, search: Search, index: int, cut: float, seed: int) -> None:
        self.problem, self.index, self.cut, self.top = problem, index, cut, search.loglike
        self.box = search_box(problem, wide=True)
        self.scale = self._own_scale(float(self.box[2, index]))
        self.random = np.random.default_rng([seed, index])
        self.guide = Guide.at(problem, search.point) if is_large(problem) else None
        self.centre = self._coordinate(search.point[index])
        self.tried: dict[float, tuple[float, Array]] = {self.centre: (self.top, search.point)}
        for point, height in zip(
            *search.different(self.box, _LIFTED_IF_LARGE if self.guide else self.lifted),
            strict=True,
        ):
            is_held_back = (problem.on_bound(point) & (point != self.box[:2]).all(axis=0)).any()
            if is_held_back and height > cut - _WORTH_LIFTING:
                search = with_summit(search, self._summit(point[None], self.box))
        self.search = search
        for point, height in zip(*search.distinct(), strict=True):
            if height >= cut:
                self.note(point, height)

    def note(self, point: Array, height: float, at: float | None = None) -> float:
        at = self._coordinate(point[self.index]) if at is None else at
        if at not in self.tried or height > self.tried[at][0]:
            self.tried[at] = (float(height), point)
        return self.tried[at][0]

    def end(self, side: int) -> float:
        last = self._last(side)
        for start in dict.fromkeys(
            [self.centre, max(self.tried, key=lambda at: self.tried[at][0])]
        ):
            self._sweep(start, side, last)
        at = self._crossing(side, last)
        if self._is_the_limit(self._edge(side)[0], side):
            return self.problem.estimated[self.index].natural[side > 0]
        return float(self.tried[at][1][self.index])

    def mend(self) -> None:
        """Climb again from both neighbours of each dip, which is often just a lower branch."""
        order = sorted(self.tried)
        for _ in range(self.mendings):
            for left, at, right in zip(order, order[1:], order[2:], strict=False):
                (first, one), (second, other) = self.tried[left], self.tried[right]
                if self.tried[at][0] < min(first, second) - self.problem.likelihood.resolution:
                    self._climb(at, np.array([one, other]))

    def limited_by(self) -> tuple[str, ...]:
        """The parameters on a bound at either end, with a better fit beyond it."""
        found: dict[str, None] = {}
        for side in (-1, 1):
            at = self._edge(side)[0]
            height, point = self.tried[at]
            touching = (point == self.box[:2]).any(axis=0) & (not self._is_the_limit(at, side))
            for j in set(np.flatnonzero(touching).tolist()) - {self.index}:
                box, upper = self._held_at(at), int(point[j] == self.box[1, j])
                # A tiny bound stands for zero, and a size has no use for the other sign.
                keeps_sign = point[j] * (2 * upper - 1) < 0 and sizes_among(self.problem)[j]
                box[upper, j] = 0.0 if keeps_sign else (2 * upper - 1) * math.inf
                beyond = self._short_climb(point, box, 60)
                gain = beyond.loglikes[0] - height
                if (
                    gain > max(WORTH_A_MOVE, self.search.resolution)
                    and beyond.points[0, j] != point[j]
                ):
                    found[self.problem.names[j]] = None
        return tuple(found)

    @abstractmethod
    def _own_scale(self, usual: float) -> float: ...

    @abstractmethod
    def _summit(self, starts: Array, box: Array) -> Summits:
        """The best fit that a climb from any of `starts` finds."""

    @abstractmethod
    def _crossing(self, side: int, last: float) -> float:
        """Where the profile leaves the cut for good, once searches from afar have confirmed it."""

    def _coordinate(self, value: float) -> float:
        return math.asinh(value / self.scale)

    def _last(self, side: int) -> float:
        """Where tracing stops. A weight that fits at its tidy bound is taken to have none."""
        problem, j = self.problem, self.index
        bound = self.box[int(side > 0), j]
        if problem.names[j] in problem.weights and side > 0:
            bound = min(bound, max(problem.upper[j], 10 * self.search.point[j]))
        reach = max(_FARTHEST * self.box[2, j], 10 * abs(self.search.point[j]))
        return self._coordinate(side * min(side * bound, reach))

    def _is_the_limit(self, at: float, side: int) -> bool:
        """Along a ridge to zero, zero itself may fit badly though all before it fit well."""
        natural = self.problem.estimated[self.index].natural[side > 0]
        tiny = _AS_GOOD_AS_ZERO * self.box[2, self.index] * sizes_among(self.problem)[self.index]
        vanishes = natural == 0 and abs(self.scale * math.sinh(at)) < tiny
        return bool(side * at >= side * self._last(side) - 1e-9 or vanishes)

    def _edge(self, side: int) -> tuple[float, float | None]:
        """The outermost coordinate above the cut, and the next one tried."""
        outward = sorted(self.tried, key=lambda at: side * at)
        k = max(k for k, at in enumerate(outward) if self.tried[at][0] >= self.cut)
        return outward[k], outward[k + 1] if k + 1 < len(outward) else None

    def _value(self, at: float) -> float:
        ends = {self._coordinate(bound): bound for bound in self.box[:2, self.index].tolist()}
        return ends.get(at, self.scale * math.sinh(at))

    def _held_at(self, at: float) -> Array:
        box = self.box.copy()
        box[:2, self.index] = self._value(at)
        return box

    def _climb(self, at: float, starts: Array) -> float:
        box = self._held_at(at)
        summit = self._summit(starts := np.atleast_2d(starts), box)
        if summit.loglikes[0] == -math.inf:  # a ridge may run close to where there is no solution
            jolts = _RESCUES[:, None] * self.random.standard_normal((len(_RESCUES), box.shape[1]))
            nearby = (starts[0] * np.exp(jolts)).clip(box[0], box[1])
            summit = self._summit(nearby[[self.problem.likelihood.values(nearby).argmax()]], box)
        return self.note(summit.points[0], summit.loglikes[0], at)

    def _short_climb(self, start: Array, box: Array, steps: int, goal: float = math.nan) -> Summits:
        box = logarithmic(self.problem, box)
        information = self.guide.for_climb(start, box) if self.guide else None
        return self.problem.likelihood.climb(start, box, steps, information, goal)

    def _depth(self, at: float) -> float:
        """The root of the deviance, which is linear where the likelihood is quadratic."""
        return math.sqrt(2 * min(max(self.top - self.tried[at][0], 0), 1e6))

    def _sweep(self, at: float, side: int, last: float) -> None:
        step, before = max(0.05, self.finest), at
        for _ in range(_MAX_SWEEP):
            if side * at >= side * last or self.tried[at][0] < self.cut - _BEYOND:
                return
            following = side * min(side * at + step, side * last)
            self._climb(following, self._predicted(before, at, following))
            change = abs(self._depth(following) - self._depth(at))
            step = min(max(step * min(0.7 / max(change, 1e-9), 4), self.finest), 1.5)
            before, at = at, following

    def _predicted(self, before: float, at: float, following: float) -> Array:
        """The last fit, or if better the line through the last two, which keeps to a ridge."""
        scale = logarithmic(self.problem, self.box)[2]
        old, new = (np.arcsinh(self.tried[k][1] / scale) for k in (before, at))
        onward = ((new - old) * (following - at) / ((at - before) or 1)).clip(-5, 5)
        starts = np.array([self.tried[at][1], scale * np.sinh(new + onward)])
        starts = starts.clip(*self._held_at(following)[:2])
        return starts[self.problem.likelihood.values(starts).argmax()]


class SmoothTracer(Tracer):
    def _own_scale(self, usual: float) -> float:
        return usual * (_AS_GOOD_AS_ZERO / 10 if sizes_among(self.problem)[self.index] else 1.0)

    def _summit(self, starts: Array, box: Array) -> Summits:
        summits = [climb_far(self.problem, start, box, guide=self.guide) for start in starts]
        return max(summits, key=lambda summit: summit.loglikes[0])

    def _crossing(self, side: int, last: float) -> float:
        for _ in range(_MOST_CHALLENGES):
            self._close_in(side)
            inside, outside = self._edge(side)
            if self._is_the_limit(inside, side):
                break
            if outside is not None and not self._challenge(outside, side, last):
                break
            self._sweep(self._edge(side)[0], side, last)
        return self._edge(side)[0]

    def _close_in(self, side: int) -> None:
        """By false position, on the root of the deviance."""
        target = math.sqrt(2 * (self.top - self.cut))
        for attempt in range(40):
            inside, outside = self._edge(side)
            if outside is None or self._is_the_limit(inside, side):
                return
            near, far = target - self._depth(inside), self._depth(outside) - target
            is_narrow = abs(outside - inside) < 0.02
            if (near < 2e-3 and far < 0.1 and is_narrow) or abs(outside - inside) < 1e-6:
                return
            # Aim a little inside, then a little outside; halve where the profile is kinked.
            share = (near + (min(0.03, far / 4) if near < 2e-3 else -5e-4)) / (near + far)
            share = min(max(share, 0.01), 0.99) if attempt % 4 < 3 else 0.5
            neighbours = np.array([self.tried[inside][1], self.tried[outside][1]])
            self._climb(inside + share * (outside - inside), neighbours[: 1 + (attempt == 0)])
            if attempt % 4 == 3 and outside == self._edge(side)[1]:  # it may be a lower branch's
                self._climb(outside, self.tried[self._edge(side)[0]][1])

    def _challenge(self, at: float, side: int, last: float) -> bool:
        """Whether a search from afar finds a fit above the cut, at `at` or beyond.

        Scouts start all over the values beyond, and are held there for their first steps.
        Whatever fits beyond the end leads up to a summit there, or back to the end itself.
        """
        problem, j, beyond = self.problem, self.index, self.box.copy()
        beyond[:2, j] = sorted(map(self._value, (at, last)))
        known = self.search.different(self.box, 2 * PARENTS)[0]
        farthest = max(self.tried, key=lambda k: side * k if self.tried[k][0] > -math.inf else -1e9)
        parents = np.array([self.tried[at][1], *known[:PARENTS], self.tried[farthest][1]])
        shares = ((np.arange(_SCOUTS) + self.random.random(_SCOUTS)) / _SCOUTS) ** 2
        values = np.array([self._value(at + share * (last - at)) for share in shares])
        # Along a flat ridge there can be several summits close together.
        jolts = np.exp(_JOLT * self.random.standard_normal((_JOLTED, len(problem.names))))
        starts = [*(self.tried[at][1] * np.where(sizes_among(problem), jolts, 1)), *known]
        starts.insert(0, self.tried[at][1])
        # A large model has many parameters on bounds. Only known summits challenge their ends.
        is_brief = self.guide is not None and problem.names[j] not in problem.weights
        starts, count = (list(known[:PARENTS]), 0) if is_brief else (starts, _SCOUTS)
        for start in scouts(problem, parents, self.box, count, self.random, (j, values)):
            held = self._held_at(self._coordinate(start[j]))
            starts += [*self._short_climb(start, held, _SCOUTS_STEPS, self.cut - _BEYOND).points]
        finished: list[float] = []
        for start in starts:
            summit = climb_far(problem, start, beyond, self.cut - _NEAR_THE_CUT, self.guide)
            short = self.cut - summit.loglikes[0]
            if 0 < short < _CLOSE_CALL and all(abs(short - each) > 1e-3 for each in finished):
                finished.append(short)  # on a flat ridge, a slow climb may yet get there
                summit = climb_far(problem, summit.points[0], beyond, math.nan, self.guide)
            point, height = summit.points[0], summit.loglikes[0]
            if point[j] == self._value(at):
                self.note(point, height, at)
            elif height > max(self.cut - _NEAR_THE_CUT, self._highest_from(point[j], side)):
                self.note(point, height)
        return side * self._edge(side)[0] >= side * at

    def _highest_from(self, value: float, side: int) -> float:
        """A fit that a further one beats adds nothing, and would only roughen the curve."""
        at = self._coordinate(value)
        heights = (height for k, (height, _) in self.tried.items() if side * k >= side * at - 0.05)
        return max(heights, default=-math.inf)


class SteppedTracer(Tracer):
    """With a floor a crossing is found roughly, so the end errs outward."""

    finest, mendings, lifted = 0.06, 1, 8
    _CHALLENGERS, _EFFORT = 8, 0.6

    def _own_scale(self, usual: float) -> float:
        return usual

    def _summit(self, starts: Array, box: Array) -> Summits:
        found = self.problem.likelihood.climb(starts, box)
        best = [found.loglikes.argmax()]
        return Summits(found.points[best], found.loglikes[best], found.converged[best])

    def _crossing(self, side: int, last: float) -> float:
        """Bisect by challenges, from the outermost fit that one might lift above the cut."""
        rejected: list[float] = []
        if (edge := self._edge(side))[1] is None:
            self._sweep(edge[0], side, last)
        for attempt in range(_MOST_CHALLENGES + 1):
            inside, outside = self._edge(side)
            beyond = [at for at in rejected if side * at > side * inside]
            far = min(beyond, key=lambda at: side * at, default=None)
            if outside is None or self._is_the_limit(inside, side):
                return inside
            if far is None:
                hopeful = [at for at in self.tried if self.tried[at][0] > self.cut - _NEAR_THE_CUT]
                at = max([outside, *hopeful], key=lambda at: side * at)
            elif self._depth(far) - self._depth(inside) < 0.2 or abs(far - inside) < self.finest:
                return far
            else:
                at = (inside + far) / 2
            if attempt == _MOST_CHALLENGES:
                break
            if not self._challenge(at):
                rejected.append(at)
            elif far is None:
                self._sweep(at, side, last)
        return at if far is None else far

    def _challenge(self, at: float) -> bool:
        """A climb can stall well short, or start on the wrong side of a cliff."""
        problem, box = self.problem, self._held_at(at)
        nearest = sorted(self.tried, key=lambda k: abs(k - at))[:4]
        if self._climb(at, np.array([self.tried[k][1] for k in nearest])) >= self.cut:
            return True
        candidates = screening_points(problem, 16 * self._CHALLENGERS, self.random)
        candidates[:, self.index] = self._value(at)
        afar = [*self.search.distinct()[0][:3], *best_of(problem, candidates, self._CHALLENGERS)]
        if self._climb(at, np.array(afar[:5])) >= self.cut:
            return True
        best = cast(SteppedLikelihood, problem.likelihood).polish(
            self.tried[at][1], box, int(self.random.integers(2**32)), self._EFFORT
        )
        return self.note(best.points[0], best.loglikes[0], at) >= self.cut
