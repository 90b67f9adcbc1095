"""What a table or figure shows: which variables, shocks and regimes, under which names."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ramsey_est.analysis.outcomes import Outcomes
from ramsey_est.errors import OptionError
from ramsey_est.model import ModelSpec
from ramsey_est.model.policy import regime_names
from ramsey_est.solver.prepared import PreparedModel

if TYPE_CHECKING:
    import pandas as pd


Names = str | Sequence[str] | None


def long_names(spec: ModelSpec) -> dict[str, str]:
    return {name: label.long_name for name, label in spec.labels.items()}


def chosen(asked: Names, known: Sequence[str], usual: Sequence[str] | None = None) -> list[str]:
    """The names that were asked for; by default the `usual` ones, or else all."""
    if asked is None:
        return list(known if usual is None else usual)
    names = list(dict.fromkeys([asked] if isinstance(asked, str) else asked))
    if unknown := [name for name in names if name not in known]:
        raise OptionError(f"{unknown[0]} cannot be plotted here. Choose among {', '.join(known)}.")
    if not names:
        raise OptionError(f"There is nothing to plot. Choose among {', '.join(known)}.")
    return names


def shown_variables(model: PreparedModel, asked: Names = None) -> list[str]:
    usual = list(dict.fromkeys([*model.observables, *model.instruments]))
    return chosen(asked, model.spec.variables, usual)


def responses_by_regime(
    solution: Outcomes, horizon: int, variables: Names, shocks: Names, regimes: Names
) -> dict[str, pd.DataFrame]:
    """The solution's responses, then those of its economy and weights under other `regimes`."""
    model = solution.model
    shown = shown_variables(model, variables)
    pairs = [(s, v) for s in chosen(shocks, solution.law.shock_names) for v in shown]
    found = {solution.policy.label: solution.irf(horizon)[pairs]}
    for regime in chosen(regimes or None, regime_names(), ()):
        if regime != solution.regime:
            other = model.under(regime)
            values = {n: v for n, v in solution.parameters.items() if n in other.spec.defaults}
            table = Outcomes.at(other, values).irf(horizon)
            # A shock to a rule and a shock to a loss are not the same experiment.
            alike = other.spec.policy.optimises and solution.policy.optimises
            unlike = () if alike else model.policy_shocks
            found[other.spec.policy.label] = table[
                [pair for pair in pairs if pair in table and pair[0] not in unlike]
            ]
    return found
