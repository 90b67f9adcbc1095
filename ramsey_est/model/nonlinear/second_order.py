"""The second-order conditions of a linear-quadratic problem, frequency by frequency.

Along the paths that the economy allows, the discounted loss is an integral over cycles that grow
at the rate 1/√β. A minimum needs it to be positive for each such cycle.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ramsey_est.model.spec import ModelSpec
from ramsey_est.model.symbolic.expression import evaluate

_FREQUENCIES = np.pi * np.linspace(0.02, 1, 25) ** 2
_ROUNDING = 1e-9


def curvatures(spec: ModelSpec, values: Mapping[str, float]) -> tuple[int, int]:
    """In how many directions and cycles the loss curves up, and in how many down."""
    from scipy import linalg  # reading a linear model does without it

    column = {name: j for j, name in enumerate(spec.variables)}
    terms = [
        (i, t, c)
        for i, e in enumerate(spec.equations)
        for t, c in e.terms.items()
        if t[0] in column
    ]
    pairs = [(a, b, w) for (a, b), w in spec.objective.items() if a[0] in column and b[0] in column]
    discount, *numbers = evaluate([spec.discount, *(each[2] for each in (*terms, *pairs))], values)
    if not np.isfinite(numbers).all() or not discount > 0:
        return 0, 0
    up = down = 0
    for z in np.exp(1j * _FREQUENCIES) / np.sqrt(discount):
        economy = np.zeros((len(spec.equations), len(column)), complex)
        loss = np.zeros((len(column), len(column)), complex)
        for (i, (name, date), _), value in zip(terms, numbers, strict=False):
            economy[i, column[name]] += value * z**date
        for ((a, first), (b, second), _), weight in zip(pairs, numbers[len(terms) :], strict=True):
            loss[column[a], column[b]] += weight * np.conj(z**first) * z**second
        free = linalg.null_space(
            economy / np.linalg.norm(economy, axis=1, keepdims=True).clip(1e-300)
        )
        signs = np.linalg.eigvalsh(free.conj().T @ (loss + loss.conj().T) @ free)
        noise = _ROUNDING * (abs(free).T @ abs(loss) @ abs(free)).max(initial=0)
        up, down = up + int((signs > noise).sum()), down + int((signs < -noise).sum())
    return up, down
