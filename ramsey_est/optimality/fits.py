"""One sample fitted under each regime, by the search that the data and its replications share."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ramsey_est.estimation.search import maximise, maximise_quickly, space_of
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.compiled import Array
from ramsey_est.model.policy import Regime
from ramsey_est.optimality.floor_tangent import FloorTangent
from ramsey_est.optimality.score import Tangent, clear_of_the_edge
from ramsey_est.search.evolution import TOLERANCE, evolve
from ramsey_est.search.local import Curvature, Optimiser
from ramsey_est.search.maxima import Search

STARTS = 6
_EFFORT = 0.4  # of the evolution strategy, in a replication with a floor


@dataclass(frozen=True, eq=False)
class Fit:
    problem: Problem
    search: Search

    @cached_property
    def point(self) -> Array:
        if self.problem.likelihood.has_steps:  # a hair's move can fall down a step
            return self.search.point
        return clear_of_the_edge(self.problem, self.search.point)

    @property
    def loglike(self) -> float:
        return self.search.loglike

    @cached_property
    def tangent(self) -> Tangent | FloorTangent:
        return (FloorTangent if self.problem.likelihood.has_steps else Tangent)(
            self.problem, self.point
        )

    @cached_property
    def sampler(self) -> Callable[[np.random.Generator, int], Array]:
        return self.problem.sampler(self.point)

    @property
    def values(self) -> dict[str, float]:
        """Every parameter, estimated or not."""
        return self.problem.model.with_derived(self.problem.parameters_at(self.search.point))

    @property
    def on_bound(self) -> list[str]:
        problem = self.problem
        touching = problem.on_bound(self.search.point)
        return [name for name, touches in zip(problem.names, touching, strict=True) if touches]

    def to_dict(self) -> dict[str, Any]:
        problem = self.problem
        count = len(problem.names) + problem.n_concentrated
        return {
            "loglike": self.loglike,
            "n_parameters": count,
            "aic": 2 * count - 2 * self.loglike,
            "bic": math.log(problem.counted) * count - 2 * self.loglike,
            "converged": self.search.converged,
            "on_bound": self.on_bound,
            "parameters": dict(zip(problem.names, self.point.tolist(), strict=True)),
        }


def stream_number(purpose: str) -> int:
    return zlib.crc32(purpose.encode())


def random_stream(seed: Sequence[int], purpose: str) -> np.random.SeedSequence:
    """Random numbers that depend on what they are for, and not on the order of the work."""
    return np.random.SeedSequence([*seed, stream_number(purpose)])


class Fits:
    """Fits each of `problems` to `sample` when it is first asked for.

    No search is told the parameters that generated the sample, since the data's search cannot be.
    A model starts from the optimum of each model that it nests, so it never fits worse.

    With a floor that search would cost too much, so given `anchors` it starts from those alone.
    """

    def __init__(
        self,
        problems: Mapping[str, Problem],
        sample: Array,
        seed: Sequence[int],
        starts: int,
        anchors: Mapping[str, Array] | None = None,
        guides: Mapping[str, Curvature | None] | None = None,
    ) -> None:
        self.anchors, self.guides = anchors, guides or {}
        self.problems, self.sample, self.seed, self.starts = problems, sample, tuple(seed), starts
        self.done: dict[str, Fit] = {}
        self.used: set[str] = set()  # what has been asked for since this was last cleared

    def __getitem__(self, name: str) -> Fit:
        self.used.add(name)
        return self._fit(name)

    def _fit(self, name: str) -> Fit:
        if name not in self.done:
            problem = self.problems[name].with_sample(self.sample)
            borrowed = [start_for(problem, values) for values in self._neighbours(name)]
            starts = math.ceil(self.starts * _share_of_starts(problem.spec.policy))
            seed = random_stream(self.seed, name)
            if not problem.likelihood.has_steps:
                search = maximise_quickly(problem, seed, starts, borrowed, self.guides.get(name))
            elif self.anchors is None:
                starts = 1 if name == "unrestricted" else self.starts
                search = maximise(problem, seed, starts, borrowed)
            else:
                search = _near(problem, np.array([*self.anchors[name], *borrowed]), seed, name)
            self.done[name] = Fit(problem, search)
        return self.done[name]

    def _neighbours(self, name: str) -> list[dict[str, float]]:
        if name == "commitment":
            return []
        starts = [self._fit("commitment").values]
        if name == "unrestricted":
            starts.append(self._fit("restricted").values)
        if q := self.problems[name].spec.policy.parameter:
            starts = [starts[0] | {q: 1.0}]
            if "discretion" in self.problems:
                starts.append(self._fit("discretion").values | {q: 0.0})
        return starts


def _share_of_starts(policy: Regime) -> float:
    if not policy.optimises:  # a rule has more local maxima, and is quick to fit
        return 2
    return 1 / 3 if policy.parameter else 1  # a free probability also starts from 0 and from 1


def _near(problem: Problem, starts: Array, seed: np.random.SeedSequence, name: str) -> Search:
    likelihood, space = problem.likelihood, space_of(problem)
    found = [Optimiser(likelihood)(start, space) for start in starts]
    search = Search.of(found, 0, likelihood.resolution)
    if not np.isfinite(search.loglike):
        search = maximise(problem, seed, 2, rounds=1)
    # A likelihood ratio needs the maxima themselves. The score statistics forgive a rough fit.
    tolerance = TOLERANCE if name.endswith("restricted") else likelihood.resolution
    return search.including(evolve(likelihood, search.point, space, 0, _EFFORT, tolerance))


def start_for(problem: Problem, values: Mapping[str, float]) -> Array:
    start = [values.get(each.name, each.initial) for each in problem.estimated]
    return np.where(np.isfinite(start), start, problem.initial).clip(problem.lower, problem.upper)
