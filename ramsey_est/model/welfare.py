"""Files give welfare as often as a loss. The first-order conditions are the same."""

from __future__ import annotations

from dataclasses import replace

from ramsey_est.model.spec import CONSTANT, ModelSpec
from ramsey_est.model.symbolic.expression import evaluate


def as_loss(spec: ModelSpec, is_welfare: bool | None = None) -> ModelSpec:
    """Unless that is known, an objective is welfare if none of its squares is positive."""
    if is_welfare is None:
        squares = [w for (a, b), w in spec.objective.items() if a == b != CONSTANT]
        values = evaluate(squares, spec.defaults)
        is_welfare = bool(values) and max(values) <= 0 and min(values) < 0
    if not is_welfare:
        return spec
    loss = {pair: -weight for pair, weight in spec.objective.items()}
    return replace(spec, objective=loss, objective_text=f"-({spec.objective_text})")
