"""A maximum at the edge of the region where the model has a solution.

The likelihood drops to nothing there, as it does where a Taylor rule stops being determinate. A
climb stalls on meeting such a cliff. Treating it as a bound on one parameter lets the others go on.
"""

import numpy as np
from numpy.typing import NDArray

from ramsey_est.estimation.search import space_of
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.compiled import Array
from ramsey_est.search.local import Optimiser
from ramsey_est.search.maxima import Search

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
            ends = [problem.lower[j], problem.upper[j]]
            ends[int(uphill > 0)] = np.clip(point[j] - margin * uphill, *ends)
            found = Optimiser(problem.likelihood)(point, space_of(problem).bounded(j, *ends))
            point = found.point
            # It is flat along the bound, perhaps, but not across it.
            search = search.including(found._replace(converged=False))
    return search


def _uphill(problem: Problem, point: Array) -> Array:
    score = np.nan_to_num(problem.likelihood.scores(point)[1][0])
    return np.sign(score) * space_of(problem).stretch(point)
