"""The matrices of `structural_form` in the compiled solver's states, at many points at once.

Those states are the lagged unknowns that matter, and then the observables.
"""

from __future__ import annotations

import numpy as np

from ramsey_est.kernels.plan import UNIT_ROOT
from ramsey_est.likelihood import Problem
from ramsey_est.model.spec import CONSTANT
from ramsey_est.model.symbolic.expression import ONE, ZERO, evaluate, parameters_in
from ramsey_est.optimality.innovations import Array
from ramsey_est.optimality.structural_form import Matrices


def reduced_matrices(problem: Problem, points: Array) -> Matrices:
    """Each is indexed by point first. The transition is NaN where the model has no solution."""
    likelihood = problem.likelihood
    count, n, p = len(points), likelihood.n_kept, len(likelihood.observed)
    rows = [*likelihood.states[:n], *likelihood.observed]
    lagged, impact = (part[:, rows] for part in likelihood.responses(points, lapses=True))
    transition = np.pad(lagged[..., :n], ((0, 0), (0, 0), (0, p)))
    resting = _resting_point(problem, np.nan_to_num(lagged))

    origin, slopes, scales = _evaluated(problem, points, impact.shape[2])
    scaled = impact[:, None] * (scales[:, :, None] ** 2 - 1)
    return Matrices(
        transition,
        impact @ impact.mT,
        np.broadcast_to(np.eye(p, n + p, n), (count, p, n + p)),
        np.zeros((count, p, p)),  # measurement errors are among the shocks
        np.where(problem.explained, resting[:, n:] + origin, problem.centres),
        (transition @ (resting @ without_promises(problem) - resting)[..., None])[..., 0],
        scaled @ impact[:, None].mT,
        slopes,
    )


def without_promises(problem: Problem) -> Array:
    """The matrix that drops the promises from a state."""
    likelihood = problem.likelihood
    return np.diag(np.pad(1.0 - likelihood.promises, (0, len(likelihood.observed))))


def _resting_point(problem: Problem, lagged: Array) -> Array:
    """The states' steady state. Along a unit root any point will do."""
    likelihood, n = problem.likelihood, problem.likelihood.n_kept
    names = [likelihood.unknowns[state] for state in likelihood.states]
    if not problem.explained.any() or CONSTANT[0] not in names:
        return np.zeros(lagged.shape[:2])
    drift = lagged[..., [names.index(CONSTANT[0])]]
    persistence = np.eye(n) - lagged[:, :n, :n]
    inverse = np.linalg.pinv(persistence, 1e-3 * (1 - UNIT_ROOT) if likelihood.n_roots else 0.0)
    return (drift + lagged[..., :n] @ inverse @ drift[:, :n])[..., 0]


def _evaluated(problem: Problem, points: Array, n_shocks: int) -> tuple[Array, Array, Array]:
    """The observables' origins and trends, and the shocks' scales in each unusual period."""
    spec, names, kinds = problem.spec, problem.likelihood.shock_names, problem.calendar.scales[1:]
    roots = [each.get(name, ZERO) for each in (spec.levels, spec.trends) for name in problem.data]
    for row in kinds:
        scales = dict(zip(spec.shocks, row, strict=True))
        roots += [scales.get(name, ONE) for name in names] + [ONE] * (n_shocks - len(names))
    varying = points if parameters_in(roots) else points[:1]
    found = [evaluate(roots, problem.parameters_at(point)) for point in varying]
    values = np.broadcast_to(found, (len(points), len(roots)))
    origin, slopes, rest = np.split(values, np.array([1, 2]) * len(spec.observables), axis=1)
    return origin, slopes, rest.reshape(len(points), len(kinds), n_shocks)
