"""The parameters' bounds, the coordinates that optimisers move in, and starting values."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

_SPREAD = 30.0  # a size starts from this many times below its initial value to as many above
_DISTANT_POWERS = (-4, 3)  # of ten, times its initial value
_FINER = 100.0
_APART = 0.25  # in coordinates, between points that count as different


@dataclass(frozen=True, eq=False)
class Space:
    """A box of parameters, with the coordinates `asinh(parameter / scale)`.

    Those are logarithmic for a parameter that may span powers of ten, yet linear near zero, so
    that a bound at zero is reached and not merely approached. A *size* is a parameter of one sign
    with room to grow, whose `typical` value is its initial one. Starting values are drawn between
    `low` and `high`.
    """

    lower: Array
    upper: Array
    scale: Array
    low: Array
    high: Array
    typical: Array
    is_size: NDArray[np.bool_]

    @classmethod
    def around(cls, initial: Array, lower: Array, upper: Array) -> Space:
        """Starting values cover narrow bounds from end to end, and otherwise lie near `initial`."""
        size = np.where(initial != 0, abs(initial), np.minimum(upper - lower, 1) / 4)
        is_share = (lower >= 0) & (upper <= 1)
        has_room = np.maximum(abs(lower), abs(upper)) > 4 * size
        is_size = ((lower >= 0) | (upper <= 0)) & has_room & ~is_share
        typical = size * np.where(lower >= 0, 1.0, -1.0)
        reach = np.where(upper - lower <= 4, np.inf, np.maximum(2 * size, 1))
        of_sizes = np.sort([typical / _SPREAD, typical * _SPREAD], axis=0)
        low, high = np.where(is_size, of_sizes, [initial - reach, initial + reach]).clip(
            lower, upper
        )
        scale = np.where(is_size, size / _SPREAD, np.minimum(np.maximum(size, 1), high - low))
        return cls(lower, upper, scale, low, high, typical, is_size)

    @property
    def box(self) -> Array:
        """The lower bounds, the upper bounds and the scales, as rows."""
        return np.array([self.lower, self.upper, self.scale])

    @property
    def free(self) -> NDArray[np.bool_]:
        return self.lower < self.upper

    def bounded(self, which: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Space:
        """The same space with other bounds on the parameters that `which` indexes."""
        ends = np.array([self.lower, self.upper])
        ends[0, np.asarray(which)], ends[1, np.asarray(which)] = lower, upper
        return replace(self, lower=ends[0], upper=ends[1])

    def holding(self, which: ArrayLike, values: ArrayLike) -> Space:
        return self.bounded(which, values, values)

    def logarithmic(self) -> Space:
        """With sizes logarithmic almost down to zero, which straightens a ridge between them."""
        return replace(self, scale=np.where(self.is_size, self.scale / _FINER, self.scale))

    def clip(self, points: ArrayLike) -> Array:
        return np.clip(points, self.lower, self.upper)

    def coordinates(self, points: Array) -> Array:
        return np.arcsinh(points / self.scale)

    def points(self, coordinates: Array) -> Array:
        """The inverse of `coordinates`. A point at or past a bound is put exactly on it."""
        least, most = self.coordinates(self.box[:2])
        inside = self.clip(self.scale * np.sinh(coordinates.clip(least, most)))
        return np.where(
            coordinates <= least, self.lower, np.where(coordinates >= most, self.upper, inside)
        )

    def stretch(self, point: Array) -> Array:
        """The derivative of each parameter in its coordinate."""
        return np.hypot(point, self.scale)

    def apart(self, one: Array, other: Array) -> bool:
        return bool(abs(self.coordinates(one) - self.coordinates(other)).max(initial=0) > _APART)

    def starting_values(self, count: int, random: np.random.Generator) -> Array:
        """Quasi-random points: a Kronecker sequence with a random shift.

        Sobol's sequence would serve as well, but importing it takes longer than a search.
        """
        n = len(self.scale)
        unit = (random.random(n) + np.arange(count)[:, None] * _roots_of_primes(n)) % 1
        low, high = self.coordinates(np.array([self.low, self.high]))
        return self.clip(self.scale * np.sinh(low + unit * (high - low)))

    def distant_values(self, count: int, random: np.random.Generator) -> Array:
        """Starting values in no order, with each size drawn over many more powers of ten."""
        points = random.permutation(self.starting_values(count, random))
        powers = random.uniform(*_DISTANT_POWERS, (count, self.is_size.sum()))
        points[:, self.is_size] = self.typical[self.is_size] * 10**powers
        return self.clip(points)


@cache
def _roots_of_primes(n: int) -> Array:
    primes = [k for k in range(2, 20 * n + 20) if all(k % j for j in range(2, int(k**0.5) + 1))]
    return np.sqrt(primes[:n])
