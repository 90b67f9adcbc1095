"""Dynare's two starts for a model with unit roots: the plain twins of those in `kernels.starts`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import linalg

from ramsey_est.analysis.solution import Solution
from ramsey_est.kernels.plan import UNIT_ROOT, WIDE_VARIANCE
from ramsey_est.solver.economy import economy_at
from ramsey_est.solver.law import FORCING, OBSERVED, AffineMap, LawOfMotion, observed_part
from ramsey_est.solver.matrix_equations import Array, solve_lyapunov
from ramsey_est.solver.regimes.recursion import promise_names
from ramsey_est.solver.structure import lag_name

_FLAT = 1e8  # times the finite variances: wide enough to say nothing, and not to lose all digits


def carried_law(law: LawOfMotion, solution: Solution) -> LawOfMotion:
    """In Dynare's states: today's observables, and today's values of all that has a lag."""
    observables, structure = solution.model.spec.observables, solution.model.structure
    needed = observed_part(law, observables)
    owners = {lag_name(name): name for name in structure.chosen_names}
    owners |= {name.removeprefix("made "): name for name in law.variable_names if "made " in name}
    forcing = [kind == FORCING for kind in needed.state_kinds]
    carried = [
        name if is_forcing else owners[name]
        for name, is_forcing in zip(needed.state_names, forcing, strict=True)
    ]
    names = list(dict.fromkeys([*observables, *(n for n in carried if n in law.variable_names)]))
    keep = solution.lapses.q if solution.lapses else 1.0
    onward = np.diag([keep if name.startswith("made ") else 1.0 for name in carried])
    onward[forcing] = needed.transition[forcing]
    picked = np.array([[name == each for each in names] for name in carried]).reshape(
        -1, len(names)
    )
    design = law.design[law.rows(names)][:, [law.state_names.index(n) for n in needed.state_names]]
    identity = np.eye(len(names))
    return replace(
        law.showing(names),
        state_names=tuple(names),
        state_kinds=(OBSERVED,) * len(names),
        transition=design @ onward @ picked,
        loading=design @ needed.loading,
        design=identity,
        fresh_start=AffineMap(identity, np.zeros(len(names))),
        depends_on=np.ones(identity.shape, dtype=bool),
    )


def wide_covariance(law: LawOfMotion, solution: Solution) -> Array:
    """Of a `carried_law`. A promise is half a sum of Dynare's multipliers."""
    model, covariance = solution.model, np.eye(len(law.state_names))
    economy = economy_at(model.structure, model.spec.covariance, solution.parameters)
    leads = dict(zip(promise_names(economy), economy.lead.T[model.structure.led], strict=True))
    made = [j for j, name in enumerate(law.state_names) if name.startswith("made ")]
    if made:
        halves = np.array([leads[law.state_names[j].removeprefix("made ")] for j in made]) / 2
        covariance[np.ix_(made, made)] = halves @ halves.T
    return WIDE_VARIANCE * covariance


def split_at_unit_roots(transition: Array) -> tuple[Array, Array]:
    """Orthonormal columns that span the unit roots, and those across them."""
    _, vectors, count = linalg.schur(transition, sort=lambda x, y: np.hypot(x, y) > UNIT_ROOT)
    return vectors[:, :count], vectors[:, count:]


def flat_covariance(law: LawOfMotion) -> Array:
    """Huge along the unit roots, and stationary across them."""
    along, across = split_at_unit_roots(law.transition)
    news = law.impact @ law.impact.T
    finite = solve_lyapunov(across.T @ law.transition @ across, across.T @ news @ across)
    return across @ finite @ across.T + _FLAT * (finite.trace() + news.trace()) * along @ along.T
