"""What the data cannot tell apart, and standard errors that respect it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ramsey_est.likelihood.compiled import Array

# Eigenvalues of the information matrix, scaled to a unit diagonal.
FLAT = 1e-10  # rounding in the per-period scores
NEARLY_FLAT = 2e-3  # the combination is some twenty times less precise than its parts
_TAKES_PART = 0.25


@dataclass(frozen=True)
class Ridge:
    """A direction in which the likelihood does not change (`exact`), or hardly does."""

    rising: tuple[str, ...]
    falling: tuple[str, ...]
    eigenvalue: float

    @property
    def exact(self) -> bool:
        return self.eigenvalue < FLAT

    @property
    def names(self) -> tuple[str, ...]:
        return self.rising + self.falling

    def __str__(self) -> str:
        if len(self.names) == 1:
            return f"The data say nothing about {self.names[0]}: it has no effect here. Fix it."
        move = f"raising {_listed(self.rising)}"
        move += f" while lowering {_listed(self.falling)}" if self.falling else " together"
        if self.exact:
            return (
                f"The data cannot tell {_listed(self.names)} apart: {move} leaves the fit "
                "unchanged, to first order. Fix one of them."
            )
        return (
            f"The data can hardly tell {_listed(self.names)} apart: {move} barely changes the fit."
        )


def ridges(names: Sequence[str], scores: Array, sizes: Array) -> list[Ridge]:
    """Flat directions of the outer product of per-period `scores`; `sizes` are typical values."""
    norms = np.linalg.norm(scores, axis=0)
    if not np.isfinite(norms).all():
        return []
    live = norms * sizes > 1e-8
    found = [Ridge((name,), (), 0.0) for name, used in zip(names, live, strict=True) if not used]
    names = [name for name, used in zip(names, live, strict=True) if used]
    scaled = scores[:, live] / norms[live]
    values, vectors = np.linalg.eigh(scaled.T @ scaled)
    directions = [*_sparse(vectors[:, values < FLAT].T), *vectors[:, values >= FLAT].T]
    for value, direction in zip(values, directions, strict=True):
        if value < NEARLY_FLAT:
            direction = direction / direction[abs(direction).argmax()]
            least = 1e-3 if value < FLAT else min(_TAKES_PART, np.sort(abs(direction))[-2])
            rising = tuple(n for n, d in zip(names, direction, strict=True) if d >= least)
            falling = tuple(n for n, d in zip(names, direction, strict=True) if d <= -least)
            found.append(Ridge(rising, falling, max(float(value), 0.0)))
    return found


def covariances(
    curvature: Array, scores: Array, interior: NDArray[np.bool_], flat: int
) -> tuple[Array, Array]:
    """The inverse Hessian and the sandwich, with NaN for parameters that are not `interior`.

    The `flat` directions of least curvature are left out. All is NaN at a saddle point.
    """
    plain, sandwich = np.full((2, *curvature.shape), np.nan)
    block = np.ix_(interior, interior)
    information = -curvature[block]
    size = np.sqrt(abs(np.diag(information)))
    if interior.any() and np.isfinite(information).all() and size.all():
        values, vectors = np.linalg.eigh(information / size / size[:, None])
        kept = np.argsort(abs(values))[flat:]
        if (values[kept] > 0).all():
            root = vectors[:, kept] / size[:, None]
            plain[block] = inverse = (root / values[kept]) @ root.T
            sandwich[block] = inverse @ scores[:, interior].T @ scores[:, interior] @ inverse
    return plain, sandwich


def _sparse(rows: Array) -> Array:
    """The same span in reduced echelon form, so that separate ridges are named separately."""
    rows = rows.copy()
    for k in range(len(rows)):
        pivot = abs(rows[k]).argmax()
        rows[k] /= rows[k, pivot]
        others = np.arange(len(rows)) != k
        rows[others] -= np.outer(rows[others, pivot], rows[k])
    return rows


def _listed(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"
