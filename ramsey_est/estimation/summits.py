"""The summits that a search has reached."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ramsey_est.likelihood.compiled import Array, Summits

SAME_HEIGHT = 1e-3
# With fewer arrivals than this the best summit may be luck, and the search goes another round.
ENOUGH_ARRIVALS = 3
_APART = 0.25  # in the climb's coordinates, between summits that count as different


@dataclass(frozen=True)
class Search:
    """Every summit that was reached, highest first."""

    points: Array
    loglikes: Array
    flat: NDArray[np.bool_]  # whether the climb ended where the likelihood is flat
    screened: int
    resolution: float = SAME_HEIGHT  # coarser where the likelihood has steps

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
        """How many climbs reached the top."""
        return int((self.loglikes > self.loglike - self.resolution).sum())

    def distinct(self) -> tuple[Array, Array]:
        """One point and its height for each summit."""
        kept: list[int] = []
        for k in np.flatnonzero(np.isfinite(self.loglikes)):
            level = self.loglikes[kept] < self.loglikes[k] + self.resolution
            near = np.isclose(self.points[kept], self.points[k], rtol=0.2, atol=0.02).all(axis=1)
            if not (level & near).any():
                kept.append(int(k))
        return self.points[kept], self.loglikes[kept]

    def different(self, box: Array, count: int) -> tuple[Array, Array]:
        """The highest summits, less those beside a higher one or on one ridge with it."""
        kept: list[int] = []
        for k in np.flatnonzero(np.isfinite(self.loglikes)):
            point, height = self.points[k], self.loglikes[k]
            if all(
                apart(point, self.points[j], box) and self.loglikes[j] - height > 0.05 for j in kept
            ):
                kept.append(int(k))
            if len(kept) == count:
                break
        return self.points[kept], self.loglikes[kept]

    def summits(self) -> list[Summits]:
        """Each climb's end, by itself."""
        each = range(len(self.flat))
        return [Summits(self.points[[k]], self.loglikes[[k]], self.flat[[k]]) for k in each]


def apart(one: Array, other: Array, box: Array) -> bool:
    return bool(abs(np.arcsinh(one / box[2]) - np.arcsinh(other / box[2])).max() > _APART)


def with_summit(search: Search, summit: Summits) -> Search:
    earlier = Summits(search.points, search.loglikes, search.flat)
    return ranked([earlier, summit], search.screened, search.resolution)


def ranked(found: Sequence[Summits], screened: int, resolution: float) -> Search:
    points = np.vstack([each.points for each in found])
    loglikes = np.concatenate([each.loglikes for each in found])
    flat = np.concatenate([each.converged for each in found])
    order = np.argsort(-loglikes, kind="stable")
    return Search(points[order], loglikes[order], flat[order], screened, resolution)
