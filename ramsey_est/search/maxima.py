"""The local maxima that a search has reached."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ramsey_est.search.space import Array, Space

SAME_HEIGHT, WORTH_A_MOVE = 1e-3, 0.01
_ON_ONE_RIDGE = 0.05  # maxima this close in height are taken to be


class Maximum(NamedTuple):
    """Where one optimisation ended."""

    point: Array
    value: float
    converged: bool


@dataclass(frozen=True)
class Search:
    """Where every optimisation of a search ended, highest first.

    Attributes
    ----------
    points, loglikes
        One row, and its log-likelihood, for each optimisation.
    flat
        Whether each optimisation converged.
    screened
        How many quasi-random points the starting values were chosen from.
    resolution
        Two maxima this close in height count as equally high.
    """

    points: Array
    loglikes: Array
    flat: NDArray[np.bool_]
    screened: int
    resolution: float = SAME_HEIGHT

    @classmethod
    def of(
        cls, found: Iterable[Maximum], screened: int = 0, resolution: float = SAME_HEIGHT
    ) -> Search:
        points, values, converged = zip(*sorted(found, key=lambda each: -each.value), strict=True)
        return cls(np.array(points), np.array(values), np.array(converged), screened, resolution)

    @property
    def converged(self) -> bool:
        return bool(self.flat[self.loglikes > self.loglike - 1e-6].any())

    @property
    def point(self) -> Array:
        return self.points[0]

    @property
    def loglike(self) -> float:
        return float(self.loglikes[0])

    @property
    def arrivals(self) -> int:
        """How many optimisations reached the highest maximum."""
        return int((self.loglikes > self.loglike - self.resolution).sum())

    def maxima(self) -> list[Maximum]:
        return list(map(Maximum, self.points, self.loglikes.tolist(), self.flat.tolist()))

    def including(self, *found: Maximum) -> Search:
        return Search.of([*self.maxima(), *found], self.screened, self.resolution)

    def continued(self, last: Maximum) -> Search:
        """With the best optimisation carried on to `last`, which is no second arrival."""
        if last.value < self.loglike - 1e-6:  # at the edge of the admissible set it may not start
            return self
        return Search.of([last, *self.maxima()[1:]], self.screened, self.resolution)

    def distinct(self) -> tuple[Array, Array]:
        """One point and its height for each local maximum."""
        kept: list[int] = []
        for k in np.flatnonzero(np.isfinite(self.loglikes)):
            level = self.loglikes[kept] < self.loglikes[k] + self.resolution
            near = np.isclose(self.points[kept], self.points[k], rtol=0.2, atol=0.02).all(axis=1)
            if not (level & near).any():
                kept.append(int(k))
        return self.points[kept], self.loglikes[kept]

    def leading(self, space: Space, count: int) -> list[Maximum]:
        """The highest maxima, less those beside a higher one or on one ridge with it."""
        kept: list[Maximum] = []
        for each in self.maxima():
            if len(kept) == count or each.value == -np.inf:
                break
            if all(
                higher.value - each.value > _ON_ONE_RIDGE and space.apart(each.point, higher.point)
                for higher in kept
            ):
                kept.append(each)
        return kept

    def different(self, box: Array, count: int) -> tuple[Array, Array]:
        """The points and heights of `leading`, given the `box` of a space."""
        lower, upper, scale = box
        found = self.leading(Space(lower, upper, scale, lower, upper, scale, lower < upper), count)
        return np.array([each.point for each in found]), np.array([each.value for each in found])

    def summits(self) -> list[Search]:
        """Each optimisation's end, by itself."""
        return [Search.of([each], 0, self.resolution) for each in self.maxima()]
