"""A maximum at the edge of the region where the model has a solution.

The likelihood drops to nothing there, as it does where a Taylor rule stops being determinate. A
climb stalls on meeting such a cliff. Treating it as a bound on one parameter lets the others go on.
"""

import numpy as np
from numpy.typing import NDArray

from ramsey_est.estimation.screening import search_box
from ramsey_est.estimation.summits import Search, with_summit
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.compiled import Array

_PROBES = np.geomspace(1e-6, 3e-3, 24)  # shares of a parameter's size
_MARGINS = (1e-5, 1e-4, 1e-3)  # the edge may curve, so the bound stands back from it
_STALLED_CLIMBS = 4


def edge_parameter(problem: Problem, point: Array) -> int | None:
    """The parameter whose least move uphill leaves the model without a solution, if one is near."""
    uphill = np.diag(_uphill(problem, point))

    def blocked(start: Array, share: float) -> NDArray[np.bool_]:
        probes = (start + share * uphill).clip(problem.lower, problem.upper)
        return ~np.isfinite(problem.likelihood.values(probes))

    # On the very edge every parameter is blocked at once. From just inside, one is blocked first.
    inside = point - _MARGINS[0] * uphill[blocked(point, _MARGINS[0])].sum(axis=0)
    for share in _PROBES:
        if (found := blocked(inside.clip(problem.lower, problem.upper), share)).any():
            return int(found.argmax())
    return None


def along_the_edge(problem: Problem, search: Search) -> Search:
    """`search`, with its best stalled climbs carried on along the edge that stopped them."""
    stalled = search.points[~search.flat & np.isfinite(search.loglikes)][:_STALLED_CLIMBS]
    for point in stalled:
        if (j := edge_parameter(problem, point)) is None:
            continue
        uphill = _uphill(problem, point)[j]
        for margin in _MARGINS:
            box = search_box(problem)
            box[int(uphill > 0), j] = np.clip(point[j] - margin * uphill, *box[:2, j])
            summit = problem.likelihood.climb(point, box)
            point = summit.points[0]
            summit.converged[:] = False  # flat along the bound, perhaps, but not across it
            search = with_summit(search, summit)
    return search


def _uphill(problem: Problem, point: Array) -> Array:
    score = np.nan_to_num(problem.likelihood.scores(point)[1][0])
    return np.sign(score) * np.hypot(point, search_box(problem)[2])
