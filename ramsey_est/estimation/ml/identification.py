"""What the data cannot tell apart, and standard errors that respect it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ramsey_est.likelihood.compiled import Array
from ramsey_est.text import in_words

# Eigenvalues of the information matrix, scaled to a unit diagonal.
FLAT = 1e-10  # rounding in the per-period scores
NEARLY_FLAT = 2e-3  # the combination is some twenty times less precise than its parts
_TAKES_PART = 0.25
# Standard errors of a logarithm: where they are capped, and from where a weight is adrift.
_LOOSEST, _ADRIFT = 20.0, 1.5
_PINNED = 0.5  # a ratio's standard error, at most, as a share of its weight's
_FORMS = {1: "{}/{}", -1: "{}*{}", 2: "{}/{}^2", -2: "{}*{}^2"}

Pair = tuple[str, str]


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
        move = f"raising {in_words(self.rising)}"
        move += f" while lowering {in_words(self.falling)}" if self.falling else " together"
        if self.exact:
            return (
                f"The data cannot tell {in_words(self.names)} apart: {move} leaves the fit "
                "unchanged, to first order. Fix one of them."
            )
        return (
            f"The data can hardly tell {in_words(self.names)} apart: {move} barely changes the fit."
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


def ratios(names: Sequence[str], weights: Sequence[str], log_scores: Array) -> dict[str, Pair]:
    """For each weight that is adrift, the ratio or product with another size that is not.

    `log_scores` are the per-period scores in the log of each of `names`, then in any other
    parameters. The result gives the two parameters of each expression.
    """
    if not np.isfinite(log_scores).all():
        return {}
    n = log_scores.shape[1]
    covariance = np.linalg.inv(log_scores.T @ log_scores + np.eye(n) / _LOOSEST**2)
    found: dict[str, Pair] = {}
    for i in (names.index(name) for name in weights if name in names):
        options = [
            (covariance[i, i] - 2 * k * covariance[i, j] + k * k * covariance[j, j], j, form)
            for j in set(range(len(names))) - {i}
            for k, form in _FORMS.items()
            if (names[j], names[i]) not in found.values()
        ]
        variance, j, form = min(options, default=(np.inf, 0, ""))
        if covariance[i, i] > _ADRIFT**2 and variance < _PINNED**2 * covariance[i, i]:
            found[form.format(names[i], names[j])] = (names[i], names[j])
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
