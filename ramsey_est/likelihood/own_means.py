"""The variables whose means a model estimates. To demean those would hide what they say."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ramsey_est.errors import RamseyError
from ramsey_est.model.spec import CONSTANT, ModelSpec
from ramsey_est.model.symbolic.expression import evaluate, parameters_in
from ramsey_est.solver.matrix_equations import Array
from ramsey_est.solver.prepared import PreparedModel
from ramsey_est.solver.routes import equilibrium_at


def estimated_means(spec: ModelSpec, also: Iterable[str] = ()) -> set[str]:
    """Those whose steady state moves with a constant that the file estimates, or `also`."""
    constants = [each.terms[CONSTANT] for each in spec.equations if CONSTANT in each.terms]
    constants += [weight for pair, weight in spec.objective.items() if CONSTANT in pair]
    named = {each.name for each in spec.estimated if not each.tidy} | set(also)
    moved = sorted(parameters_in([*constants, *spec.levels.values()]) & named)
    if not moved:
        return set()
    model, start = (
        PreparedModel(spec),
        {**spec.defaults, **{e.name: e.initial for e in spec.estimated}},
    )

    def means(values: dict[str, float]) -> Array:
        if spec.nonlinear and not constants:
            return np.array(evaluate([spec.levels[name] for name in spec.variables], values))
        return equilibrium_at(model, values).law.steady_state

    shares = np.random.default_rng(0).uniform(1e-3, 2e-3, len(moved)).tolist()
    nudged = {name: start[name] * (1 - x) or x for name, x in zip(moved, shares, strict=True)}
    try:
        before, after = means(start), means(start | nudged)
    except RamseyError:  # to take off no mean is the safer mistake
        return set(spec.variables)
    stays = abs(after - before) <= 1e-10 * (abs(before) + 1e-2)
    return {name for name, same in zip(spec.variables, stays, strict=True) if not same}
