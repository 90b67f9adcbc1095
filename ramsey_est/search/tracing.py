"""The profile of one parameter: the maximum over the others at each of its values.

An interval is the range of the parameter over all points above a cut-off. Each piece of that set
holds a local maximum, so a branch is followed outward from every one that is known. The outermost
crossing of the cut-off is then tested by a search for a higher branch, there or anywhere beyond.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ramsey_est.search.evolution import evolve
from ramsey_est.search.local import Optimiser
from ramsey_est.search.maxima import Maximum
from ramsey_est.search.restarts import restart, towards_each_bound
from ramsey_est.search.space import Array, Space

NEAR_ZERO = 1e-3  # of its scale: a size this small is as good as zero
_FIRST_STEP, _LONGEST_STEP, _MOST_STEPS = 0.1, 1.5, 200  # in the parameter's coordinate
_DEPTH_A_STEP, _MOST_GAPS = 0.7, 3
_PAST_THE_CUT, _NEAR_THE_CUT, _CLOSE = 2.0, 1.0, 0.3  # in log-likelihood
_MOST_SEARCHES = 10
_SWEEP = (0.5, 0.9)  # shares of the way to a bound
_JOLT, _JOLTS = 0.5, 2  # in logarithms of the sizes; twice as many follow if they find a rival
_RESCUES = np.repeat([0.03, 0.1, 0.3, 1.0], 16)  # jolts away from an inadmissible start
_EVOLUTIONS_EFFORT, _EVOLUTIONS_TOLERANCE = 0.4, 0.2


class End(NamedTuple):
    """An end is rough where a better search might move it.

    That is so among steps, and wherever the estimate's own branch is not clearly the highest:
    a likelihood with several such branches may have one more that no search has found.
    """

    fit: Maximum
    is_limit: bool
    is_rough: bool


class Tracer:
    """`fits` has the best fit at each value tried, by its coordinate.

    `top` is the estimate, and `limits` are where tracing stops on either side.
    """

    def __init__(
        self,
        optimiser: Optimiser,
        space: Space,
        index: int,
        top: Maximum,
        cut: float,
        limits: Sequence[float],
        random: np.random.Generator,
    ) -> None:
        self.optimiser, self.objective, self.space = optimiser, optimiser.objective, space
        self.index, self.top = index, top
        self.random, self.has_steps = random, self.objective.has_steps
        # Among steps a fit falls short by about the resolution, which would shorten the interval.
        self.cut = cut - self.objective.resolution * self.has_steps
        is_logarithmic = space.is_size[index] and not self.has_steps
        self.scale = space.scale[index] * (NEAR_ZERO / 10 if is_logarithmic else 1.0)
        self.last = dict(zip((-1, 1), map(self._coordinate, limits), strict=True))
        self.limits = dict(zip(self.last.values(), limits, strict=True))
        self.fits = {self._place(top): top}

    def end(self, side: int, known: Sequence[Maximum], swept: Space | None) -> End:
        """The lower end for a `side` of -1, and the upper for +1.

        `known` are local maxima. From the end, each parameter is swept over the `swept` space.
        """
        for at, fit in self._branch(self.top, side, _PAST_THE_CUT):
            self._note(fit, at)
        own, found = self._close_in(side)[0], list(known)
        for attempt in range(_MOST_SEARCHES):
            before = self._bracket(side)[0]
            for each in found:
                self._follow_too(each, side)
            if attempt and self._bracket(side)[0] == before:
                break
            inside, outside = self._close_in(side)
            if outside is None or self._is_limit(inside, side):
                break
            found = self._search_beyond(outside, side, known, swept)
        inside, outside = self._bracket(side)
        if outside is None or self._is_limit(inside, side):
            is_limit = self._is_limit(inside, side)
            return End(self.fits[inside], is_limit, not is_limit)
        if self.has_steps:
            return End(self.fits[inside], False, True)
        # A profile is continuous wherever it exists, so at a jump its branch has been lost.
        is_lost = math.inf > self.fits[inside].value - self.fits[outside].value > _CLOSE
        is_anothers = abs(inside - own) > 0.02
        return End(self.fits[inside], False, is_lost or is_anothers or self._has_rival(found, side))

    def curve(self) -> list[Maximum]:
        """The fits in order. A dip is often just a lower branch, so its neighbours start again."""
        order, tried = sorted(self.fits), set[tuple[float, float]]()
        for _ in range(1 if self.has_steps else 3):
            for left, at, right in zip(order, order[1:], order[2:], strict=False):
                neighbours = self.fits[left], self.fits[right]
                lowest = min(each.value for each in neighbours)
                for each in neighbours:
                    is_a_dip = self.fits[at].value < lowest - self.objective.resolution
                    if is_a_dip and (at, each.value) not in tried:
                        tried.add((at, each.value))
                        self._note(self._fit(at, each, is_decisive=False), at)
        return [self.fits[at] for at in order]

    def _branch(self, fit: Maximum, side: int, depth: float) -> Iterator[tuple[float, Maximum]]:
        """Steps outward from a fit, until its branch is `depth` below the cut-off."""
        at, step, last, gaps = self._place(fit), _FIRST_STEP, self.last[side], 0
        for _ in range(_MOST_STEPS):
            if side * at >= side * last or fit.value < self.cut - depth:
                return
            at = side * min(side * at + step, side * last)
            fit, before = self._fit(at, fit), fit
            yield at, fit
            if fit.value == -math.inf and (gaps := gaps + 1) <= _MOST_GAPS:
                fit = before  # far along a ridge, rounding leaves holes in the admissible set
                continue
            change = max(abs(self._depth(fit, 0.5) - self._depth(before, 0.5)), 1e-9)
            step = min(step * min(_DEPTH_A_STEP / change, 4), _LONGEST_STEP)
            is_clear = self.has_steps or fit.value > self.cut + _NEAR_THE_CUT
            step = max(step, _FIRST_STEP * (1 if is_clear else 0.1))

    def _follow_too(self, fit: Maximum, side: int) -> None:
        """Follow another branch that is above the cut-off. It counts past the end found so far."""
        inside = self._bracket(side)[0]
        is_past = side * self._place(fit) > side * inside
        is_another = is_past or (not self.has_steps and self.space.apart(fit.point, self.top.point))
        if fit.value < self.cut or not is_another or self._is_limit(inside, side):
            return
        path = [(self._place(fit), fit), *self._branch(fit, side, _CLOSE)]
        path = [(at, each) for at, each in path if side * at >= side * inside]
        if any(each.value >= self.cut for _, each in path):
            for at, each in path:
                self._note(each, at)

    def _close_in(self, side: int) -> tuple[float, float | None]:
        """Narrow the bracket by false position, on the root of the deviance."""
        target = math.sqrt(2 * (self.top.value - self.cut))
        for attempt in range(40):
            inside, outside = self._bracket(side)
            if outside is None or self._is_limit(inside, side):
                break
            near = target - self._depth(self.fits[inside])
            far, width = self._depth(self.fits[outside]) - target, abs(outside - inside)
            if self.has_steps and (near + far < 0.15 or width < _FIRST_STEP / 5):
                break
            if (near < 1e-3 and far < 2e-3 and width < 0.01) or width < 1e-6:
                break
            # Aim a little inside, then a little outside; halve where the profile is kinked.
            share = (near + (min(5e-4, far / 4) if near < 1e-3 else -3e-4)) / (near + far)
            share = 0.5 if attempt % 4 == 3 or self.has_steps else min(max(share, 1e-3), 0.999)
            at = inside + share * (outside - inside)
            self._note(self._fit(at, self.fits[inside]), at)
            if attempt % 4 == 0 and not self.has_steps:  # the outer fit may be a lower branch's
                inside, outside = self._bracket(side)
                assert outside is not None
                self._note(self._fit(outside, self.fits[inside]), outside)
        return self._bracket(side)

    def _search_beyond(
        self, at: float, side: int, known: Sequence[Maximum], swept: Space | None
    ) -> list[Maximum]:
        """Local maxima at `at` or beyond, the highest first."""
        j, end, goal = self.index, self.fits[at], self.cut - _NEAR_THE_CUT
        beyond = self.space.bounded(j, *sorted(map(self._value, (at, self.last[side]))))
        near = self.optimiser.near(end.point, self.space)

        def jolted(count: int) -> list[Maximum]:
            factors = np.exp(_JOLT * self.random.standard_normal((count, len(end.point))))
            starts = end.point * np.where(self.space.is_size, factors, 1)
            return [restart(near, start, beyond, goal) for start in starts]

        def finished(found: list[Maximum]) -> list[Maximum]:
            """Each that comes near, once."""
            close = {round(each.value, 2): each for each in found if each.value > goal}
            if self.has_steps:
                best = max(close.values(), key=lambda each: each.value, default=end)
                return [best if best.value >= self.cut else self._evolved(best.point, beyond, 1.25)]
            return [self._converged(each.point, beyond) for each in close.values()]

        found = [restart(near, each.point, beyond, goal) for each in known]
        if swept is not None:
            # A jump from the estimate passes by a ridge that small steps are led along.
            far = beyond.clip(swept.box[int(side > 0)])[j]
            jumps = [far] * bool(np.isfinite(far))
            found.append(restart(self.optimiser, self.top.point, beyond, goal, j, jumps))
            for way in towards_each_bound(end.point, swept.holding(j, end.point[j]), _SWEEP):
                found.append(restart(near, end.point, beyond, goal, *way))
        found = finished(found + jolted(_JOLTS * (swept is not None or self.has_steps)))
        if self._has_rival(found, side) and not self.has_steps:  # these seldom come alone
            found += finished(jolted(2 * _JOLTS))
        for each in found:
            if each.point[j] == self._value(at) and each.value < self.cut:
                self._note(each, at)
        return sorted(found, key=lambda each: -each.value)

    def _has_rival(self, found: Sequence[Maximum], side: int) -> bool:
        """Whether another branch comes close at the end. A third, unseen, may then be higher."""
        inside, outside = self._bracket(side)
        height = self.fits[inside if outside is None else outside].value
        return any(2e-3 < height - each.value < _CLOSE for each in found)

    def _fit(self, at: float, neighbour: Maximum, is_decisive: bool = True) -> Maximum:
        """Maximise over the other parameters, from where the neighbour's branch is heading."""
        held, point = self.space.holding(self.index, self._value(at)), neighbour.point
        optimiser = self.optimiser.near(point, self.space)
        starts = held.clip([point, self._predicted(optimiser, point, held)])
        if (values := self._heights(starts)).max() == -math.inf:
            # A ridge may run close to where there is no solution.
            jolts = np.random.default_rng(0).standard_normal((len(_RESCUES), len(point)))
            jolts *= _RESCUES[:, None] * np.where(held.is_size, 1, 0.2)
            starts = held.clip(point * np.exp(jolts))
            values = self._heights(starts)
        if not self.has_steps:
            return self._converged(starts[values.argmax()], held, optimiser)
        found = optimiser(starts[values.argmax()], held)
        might_pass = is_decisive and self.cut > found.value > self.cut - _NEAR_THE_CUT
        return self._evolved(found.point, held) if might_pass else found

    def _heights(self, starts: Array) -> Array:
        """Minus infinity also where there is no gradient, since no optimiser could start there."""
        values, scores = self.objective.scores(starts)
        return np.where(np.isfinite(scores).all(axis=1), values, -np.inf)

    def _predicted(self, optimiser: Optimiser, point: Array, held: Space) -> Array:
        """The tangent to the branch, by the implicit function theorem, in logarithms."""
        space, j = self.space.logarithmic(), self.index
        if optimiser.curvature is not None:
            information = optimiser.curvature.information
        elif self.has_steps and np.isfinite(self.objective.values(point[None])[0]):
            information = self.objective.information(point, self.space.box)
        else:
            return point
        stretch, position = space.stretch(point), space.coordinates(point)
        information = information * np.outer(stretch, stretch) + 0.01 * np.eye(len(point))
        moving = held.free & (point > held.lower) & (point < held.upper)
        step = space.coordinates(held.clip(point))[j] - position[j]
        slopes = np.linalg.solve(information[moving][:, moving], information[moving, j])
        position[moving] -= (step * slopes).clip(-5, 5)
        return space.points(position)

    def _converged(self, start: Array, space: Space, near: Optimiser | None = None) -> Maximum:
        """On a narrow ridge BFGS stalls, and goes on once it is given the curvature afresh."""
        near = near or self.optimiser.near(start, self.space)
        found = near.along_ridges(start, space, goal=-math.inf)
        for _ in range(3):
            if not self.cut - _NEAR_THE_CUT < found.value < self.cut + _CLOSE:
                break
            again = self.optimiser.near(found.point, self.space).along_ridges(
                found.point, space, 200
            )
            gain, found = again.value - found.value, max(found, again, key=lambda each: each.value)
            if gain < 1e-4:
                break
        return found

    def _evolved(self, start: Array, space: Space, care: float = 1.0) -> Maximum:
        effort, tolerance = _EVOLUTIONS_EFFORT * care, _EVOLUTIONS_TOLERANCE / care
        return evolve(self.objective, start, space, 0, effort, tolerance)

    def _note(self, fit: Maximum, at: float) -> None:
        if at not in self.fits or fit.value > self.fits[at].value:
            self.fits[at] = fit

    def _bracket(self, side: int) -> tuple[float, float | None]:
        """The outermost coordinate above the cut-off, and the next one tried."""
        outward = sorted(self.fits, key=lambda at: side * at)
        k = max(k for k, at in enumerate(outward) if self.fits[at].value >= self.cut)
        return outward[k], outward[k + 1] if k + 1 < len(outward) else None

    def _is_limit(self, at: float, side: int) -> bool:
        """Along a ridge to zero, zero itself may fit badly though all before it fit well."""
        j, space = self.index, self.space
        tiny = NEAR_ZERO * space.scale[j] * (space.is_size[j] and side * space.typical[j] < 0)
        vanishes = max(abs(self._value(at)), abs(self._value(self.last[side]))) < tiny
        return bool(side * at >= side * self.last[side] - 1e-9 or vanishes)

    def _depth(self, fit: Maximum, blur: float = 0.0) -> float:
        """The root of the deviance, which is linear where the likelihood is quadratic.

        Near the maximum it magnifies any noise, unless that is blurred.
        """
        return math.sqrt(2 * min(max(self.top.value - fit.value, 0), 1e6) + blur)

    def _place(self, fit: Maximum) -> float:
        return self._coordinate(fit.point[self.index])

    def _coordinate(self, value: float) -> float:
        return math.asinh(value / self.scale)

    def _value(self, at: float) -> float:
        return self.limits.get(at, self.scale * math.sinh(at))
