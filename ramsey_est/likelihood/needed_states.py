"""Which states the filter must carry, and how many unit roots they have."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ramsey_est.kernels.plan import UNIT_ROOT
from ramsey_est.solver.matrix_equations import Array


def needed_states(
    responses: Array, lagged: list[int], observed: Sequence[int], as_dynare: bool
) -> tuple[list[int], int]:
    """`lagged`, less what no observable depends on if that has a unit root: a price level.

    `responses` are indexed [typical point, unknown, lagged state]. An exact diffuse likelihood is
    defined up to the units of the states, so `as_dynare` keeps all that move another state.
    """

    def unit_roots(chosen: Array) -> int:
        sizes = abs(np.linalg.eigvals(responses[:, np.array(lagged)[chosen]][:, :, chosen]))
        return int((sizes > UNIT_ROOT).sum(axis=1).min())

    if not responses.size or not unit_roots(np.ones(len(lagged), dtype=bool)):
        return lagged, 0
    sizes = abs(responses).max(axis=0)
    reaches = sizes > 1e-10 * sizes.max(axis=1, keepdims=True) + 1e-14 * sizes.max()
    needed = reaches[list(observed)].any(axis=0)
    for _ in lagged:
        needed |= reaches[lagged][needed].any(axis=0)
    moving = reaches[[*lagged, *observed]].any(axis=0)
    if as_dynare and unit_roots(moving) == unit_roots(needed):
        needed = moving
    return np.array(lagged)[needed].tolist(), unit_roots(needed)
