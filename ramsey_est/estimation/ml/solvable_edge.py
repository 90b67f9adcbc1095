"""A maximum at the edge of the region where the model has a solution.

The likelihood drops to nothing there, as it does where a Taylor rule stops being determinate, and
an optimiser stalls. Treating the edge as a bound on one parameter lets the others go on.
"""

import numpy as np
from numpy.typing import NDArray

from ramsey_est.estimation.search import space_of
from ramsey_est.kernels.plan import UNDEFINED
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.compiled import Array
from ramsey_est.likelihood.protocol import REASONS
from ramsey_est.search.local import Optimiser
from ramsey_est.search.maxima import WORTH_A_MOVE, Search

_PROBES = np.geomspace(1e-6, 3e-3, 24)  # shares of a parameter's size
_MARGINS = (1e-5, 1e-4, 1e-3)  # the edge may curve, so the bound stands back from it
_STALLED, _LEVEL = 4, 0.05  # optimisations that are carried on; a slope that presses on nothing


def edge_parameter(problem: Problem, point: Array) -> int | None:
    """The parameter whose least move uphill leaves the model without a solution, if one is near."""
    uphill = np.diag(_uphill(problem, point))

    def blocked(start: Array, share: float) -> NDArray[np.bool_]:
        probes = (start + share * uphill).clip(problem.lower, problem.upper)
        return ~np.isfinite(problem.likelihood.values(probes))

    if not (uphill.any() and blocked(point, _PROBES[-1]).any()):
        return None
    # On the very edge every parameter is blocked at once. From just inside, one is blocked first.
    inside = point - _MARGINS[0] * uphill[blocked(point, _MARGINS[0])].sum(axis=0)
    for share in _PROBES:
        if (found := blocked(inside.clip(problem.lower, problem.upper), share)).any():
            return int(found.argmax())
    return None


def along_the_edge(problem: Problem, search: Search) -> Search:
    """`search`, with its best stalled optimisations carried on along the edge that stopped them.

    It has converged if the likelihood is flat along an edge at which the equilibrium ends. Where a
    coefficient merely becomes undefined, the model lacks a bound, and that is left to be seen.
    """
    space, is_settled = space_of(problem), False
    for point in search.points[~search.flat & np.isfinite(search.loglikes)][:_STALLED]:
        if (j := edge_parameter(problem, point)) is None:
            continue
        uphill = _uphill(problem, point)[j]
        past = space.clip(point + _PROBES[-1] * uphill * (np.arange(len(point)) == j))
        is_a_bound = problem.likelihood.reasons(past)[0] != REASONS[UNDEFINED]
        for margin in _MARGINS:
            ends = [problem.lower[j], problem.upper[j]]
            ends[int(uphill > 0)] = np.clip(point[j] - margin * uphill, *ends)
            found = Optimiser(problem.likelihood).finish(point, space.bounded(j, *ends))
            point, is_higher = found.point, found.value > search.loglike + WORTH_A_MOVE
            search = search.including(found._replace(converged=False))
            is_flat = is_a_bound and found.converged and edge_parameter(problem, point) == j
            is_top = found.value > search.loglike - WORTH_A_MOVE
            is_settled = (is_settled and not is_higher) or (is_flat and is_top)
    return search.continued(search.maxima()[0]._replace(converged=is_settled))


def _uphill(problem: Problem, point: Array) -> Array:
    """A move in each parameter that still slopes."""
    stretch = space_of(problem).stretch(point)
    slope = np.nan_to_num(problem.likelihood.scores(point)[1][0]) * stretch
    return np.sign(slope) * stretch * (abs(slope) > _LEVEL) * ~problem.on_bound(point)
