"""The global search: optimise from many starting values, restart from the best maxima, finish."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, cycle, islice
from typing import Any

import numpy as np

from ramsey_est.search.evolution import evolve, unless_a_spike
from ramsey_est.search.local import STEPS, Curvature, Optimiser
from ramsey_est.search.maxima import WORTH_A_MOVE, Maximum, Search
from ramsey_est.search.restarts import (
    SCREENED_PER_START,
    perturbed,
    restart,
    screened,
    towards_each_bound,
)
from ramsey_est.search.space import Array, Space

_OF_INTEREST, _WORTH_PAIRING = 2.0, 8.0  # how far below the highest a maximum may lie
_PARENTS, _PAIRED = 4, 9  # how many of the highest maxima are restarted from, and between
_PARAMETERS_A_PARENT = 15  # more parameters give more maxima that are worth a sweep
_MOST_ROUNDS, _PATIENCE = 15, 5
_EVOLVED, _ROUGHLY = 6, 0.6  # how many evolutions a round has among high steps; their effort
_RESTARTS_A_START, _LAST_TRIES = 10, 4
_HIGH_STEP = 4.0  # of the objective

Call = tuple[Any, ...]


def _in_turn(task: Callable[..., Maximum], calls: Sequence[Call]) -> Iterable[Maximum]:
    return (task(*call) for call in calls)


@dataclass
class Multistart:
    """The stages of one search. `starts` sets the effort of each.

    `each(task, calls)` runs the optimisations of a round, perhaps in parallel, and
    `report(done, total, what)` is told of their progress.
    """

    optimiser: Optimiser
    space: Space
    starts: int
    random: np.random.Generator
    each: Callable[[Callable[..., Maximum], Sequence[Call]], Iterable[Maximum]] = _in_turn
    report: Callable[..., None] = lambda *_: None
    _used: set[tuple[float, ...]] = field(default_factory=set)  # parents, by their heights
    _evolved: list[Maximum] = field(default_factory=list)
    _shortfall: float = 0.0  # the most that the gradient method has stopped short by

    def from_starts(
        self, given: Array, steps: int = STEPS, earlier: Search | None = None
    ) -> Search:
        """Optimise from the `given` values, and from the best of many quasi-random ones."""
        objective = self.optimiser.objective
        starts = [*given, *screened(objective, self.space, self.starts, self.random)]
        found = self._run(self.optimiser, [(start, self.space, steps) for start in starts], "")
        found += earlier.maxima() if earlier else []
        count = self.starts * SCREENED_PER_START + (earlier.screened if earlier else 0)
        return Search.of(found, count, objective.resolution)

    def restarted(self, search: Search) -> Search:
        """Restart from the highest maxima, until that finds no new one to restart from."""
        most = _RESTARTS_A_START * (self.starts - 1)
        for _ in range(_MOST_ROUNDS):
            calls = list(islice(self._restarts(search), most))
            record, search = search.loglike, search.including(*self._run(restart, calls))
            if not calls or (len(calls) == most and search.loglike < record + WORTH_A_MOVE):
                break
        # A fresh curvature often finishes the job, and a borrowed one had only the height right.
        return search.continued(self.optimiser.finish(search.point, self.space))

    def restarted_among_steps(self, search: Search, is_rugged: bool = False) -> Search:
        """Alternate the evolution strategy with restarts, for the longer the higher the steps.

        The first evolutions can all land where the steps are low, so a caller who knows that they
        are high elsewhere says that the objective `is_rugged`.
        """
        objective, space, fruitless = self.optimiser.objective, self.space, 0
        self._shortfall = _HIGH_STEP if is_rugged else 0.0
        search = search.including(*self._evolutions(search))
        for _ in range(_MOST_ROUNDS):
            record, calls = search.loglike, []
            for parent in islice(
                cycle(search.leading(space, _PARENTS)), self._effort(2 * self.starts)
            ):
                starts = perturbed(objective, parent.point, space, self.random)
                calls += [(start, space) for start in starts]
            search = search.including(*self._run(self.optimiser, calls))
            search = search.including(*self._evolutions(search))
            fruitless = 0 if search.loglike > record + search.resolution else fruitless + 1
            if fruitless >= min(_PATIENCE if self._is_rugged else 1, self.starts):
                break
        for again in range(_PATIENCE):  # the top may be a narrow ledge, which one try can miss
            record, tries = search.loglike, min(_LAST_TRIES // (1 + bool(again)), self.starts)
            last = [(objective, search.point, space, self._seed()) for _ in range(tries)]
            search = search.including(*(f for f in self._run(evolve, last) if f.value > record))
            if search.loglike < record + search.resolution / 10:
                break
        return self._onto_bounds(search)

    def _onto_bounds(self, search: Search) -> Search:
        """An evolution ends beside a bound, where a gradient method would end on it."""
        space, objective = self.space, self.optimiser.objective
        for j in np.flatnonzero(space.free):
            for bound in space.box[:2, j]:
                point = np.where(np.arange(len(space.scale)) == j, bound, search.point)
                if np.isfinite(bound) and not space.apart(point, search.point):
                    value = float(objective.values(point[None])[0])
                    if value > search.loglike:
                        search = search.continued(Maximum(point, value, search.converged))
        return search

    @property
    def _is_rugged(self) -> bool:
        return self._shortfall > _OF_INTEREST

    def _effort(self, count: int) -> int:
        """All of it where the steps are high, and else a quarter."""
        return count if self._is_rugged else -(-count // 4)

    def _restarts(self, search: Search) -> Iterator[Call]:
        """Along each parameter from the highest maxima, and from halfway between two."""
        space, goal = self.space, search.loglike - _OF_INTEREST
        leading = search.leading(space, _PAIRED)
        for parent in leading[: 1 + len(space.scale) // _PARAMETERS_A_PARENT]:
            if parent.value > goal - _OF_INTEREST and self._is_new(parent):
                near = self._guided(parent.point)
                for way in towards_each_bound(parent.point, space):
                    yield near, parent.point, space, goal, *way
        near = self._guided(search.point)
        for one, other in combinations(leading, 2):
            if other.value > search.loglike - _WORTH_PAIRING and self._is_new(one, other):
                yield near, (one.point + other.point) / 2, space, goal

    def _guided(self, point: Array) -> Optimiser:
        """Far from a maximum, the information there is a better guide than the Hessian."""
        information = self.optimiser.objective.information(point, self.space.box)
        return replace(self.optimiser, curvature=Curvature(point, information))

    def _is_new(self, *parents: Maximum) -> bool:
        key = tuple(round(each.value, 1) for each in parents)
        is_new = key not in self._used
        self._used.add(key)
        return is_new

    def _evolutions(self, search: Search) -> list[Maximum]:
        """From the highest maxima that have not had one, and that one might lift to the top."""
        space, chosen = self.space, list[Maximum]()
        for each in search.maxima():
            is_hopeless = not each.value > search.loglike - 3 * max(self._shortfall, 1)
            if is_hopeless or len(chosen) == min(self._effort(_EVOLVED), self.starts):
                break
            if all(
                space.apart(each.point, old.point) or each.value > old.value + WORTH_A_MOVE
                for old in self._evolved + chosen
            ):
                chosen.append(each)
        objective = self.optimiser.objective
        found = self._run(
            evolve, [(objective, c.point, space, self._seed(), _ROUGHLY) for c in chosen]
        )
        for before, after in zip(chosen, found, strict=True):
            self._shortfall = max(self._shortfall, after.value - before.value)
        self._evolved += chosen + found
        return found

    def _run(
        self, task: Callable[..., Maximum], calls: Sequence[Call], what: str = "(restarts)"
    ) -> list[Maximum]:
        objective, found = self.optimiser.objective, list[Maximum]()
        for each in self.each(task, calls):
            is_suspect = objective.has_steps and task is not evolve
            found.append(unless_a_spike(objective, each, self.space) if is_suspect else each)
            self.report(len(found), len(calls), what)
        return found

    def _seed(self) -> int:
        return int(self.random.integers(2**32))
