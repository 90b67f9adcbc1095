"""What Ramsey policy would have made of the shocks that the economy met."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ramsey_est.analysis.display import Names, chosen, long_names
from ramsey_est.analysis.policy_shock import policy_shifts, without_shifts
from ramsey_est.analysis.solution import Solution
from ramsey_est.errors import OptionError, SolutionError
from ramsey_est.estimation.plotting import plots_module
from ramsey_est.estimation.summary import REGIME_WORDS, Summary
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.problem import Parameters
from ramsey_est.model import loss_weights
from ramsey_est.optimality.innovations import Array, smoothed_states
from ramsey_est.optimality.structural_form import (
    observed_states,
    structural_law,
    system_at,
)
from ramsey_est.solver.law import FORCING, PROMISE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ramsey_est.plots import Target


@dataclass(frozen=True, eq=False)
class Counterfactual:
    """The observables as they were and under Ramsey policy, in the data's units.

    Each loss is the sample's mean period loss, with the policy shock left out of the objective.
    `inflation_equivalent` is the permanent miss of the inflation target that costs `loss_forgone`.
    `description` says what was assumed.
    """

    actual: pd.DataFrame
    ramsey: pd.DataFrame
    actual_loss: float
    ramsey_loss: float
    inflation_equivalent: float
    regime: str
    description: str
    labels: Mapping[str, str]

    @property
    def loss_forgone(self) -> float:
        return self.actual_loss - self.ramsey_loss

    @property
    def finding(self) -> str:
        text = (
            f"The mean loss was {self.actual_loss:.4g}, and would have been {self.ramsey_loss:.4g} "
            f"under Ramsey policy: {self.loss_forgone:.3g} was forgone"
        )
        if self.loss_forgone < 0:
            return f"{text}. Ramsey policy is best on average, not on every run of shocks."
        if math.isnan(self.inflation_equivalent):
            return f"{text}."
        miss = self.inflation_equivalent
        return f"{text}, the cost of always missing the inflation target by {miss:.2g}."

    def table(self) -> pd.DataFrame:
        """The two paths side by side, with columns (variable, "actual" or "ramsey")."""
        both = pd.concat({"actual": self.actual, "ramsey": self.ramsey}, axis=1)
        return both.swaplevel(axis=1)[list(self.actual.columns)]

    def summary(self) -> Summary:
        spread = pd.DataFrame({"actual s.d.": self.actual.std(), "Ramsey s.d.": self.ramsey.std()})
        return Summary([self.finding], [self.description], spread.rename_axis("variable"), ())

    def to_dict(self) -> dict[str, Any]:
        return {
            "regime": self.regime,
            "description": self.description,
            "finding": self.finding,
            "dates": [str(date) for date in self.actual.index],
            "actual": self.actual.to_dict("list"),
            "ramsey": self.ramsey.to_dict("list"),
            "actual_loss": self.actual_loss,
            "ramsey_loss": self.ramsey_loss,
            "loss_forgone": self.loss_forgone,
            "inflation_equivalent": self.inflation_equivalent,
        }

    def plot(self, variables: Names = None, ax: Target = None) -> Figure:
        """The data against what Ramsey policy would have made of the same shocks."""
        actual = self.actual[chosen(variables, list(self.actual))]
        return plots_module().plot_paths(actual, {"Ramsey policy": self.ramsey}, self.labels, ax)

    def _repr_html_(self) -> str:
        return self.summary().as_html()


def counterfactual(
    problem: Problem, params: Parameters, weights: Mapping[str, float] | None = None
) -> Counterfactual:
    """Smooth the shocks under the problem's own regime, and replay them under Ramsey policy.

    The Ramsey planner starts with no inherited promises and has no policy shock: left in, that
    shock would make a fit under commitment reproduce the data. `weights` replaces weights of the
    loss, which a rule does not estimate.
    """
    check_shocks_are_identified(problem)
    point = problem.vector(params)
    planner = problem.model.under("commitment")
    values = {n: v for n, v in problem.parameters_at(point).items() if n in planner.spec.defaults}
    ramsey = planner.solve_at(values | dict(weights or {}), "first_order")

    fitted, law = structural_law(problem, point), ramsey.extended
    if problem.spec.floor is None:
        floor, fitted = None, fitted.keeping(observed_states(problem, fitted))
        states = smoothed_states(*system_at(problem, point))
    else:
        from ramsey_est.estimation.history import History  # it loads statsmodels

        floor = History.at(problem, point).floor
        states = floor.smoothed.smoothed_state.T
    smoothed = dict(zip(fitted.state_names, states.T, strict=True))
    given = np.array([smoothed.get(name, np.zeros(len(states))) for name in law.state_names]).T

    kinds = np.array(law.state_kinds)
    silenced = policy_shifts(law, planner.policy_shocks)
    replayed = given * ((kinds != PROMISE) & ~silenced)
    for t in range(1, len(replayed)):
        replayed[t, kinds != FORCING] = law.transition[kinds != FORCING] @ replayed[t - 1]

    in_loss = law.variable_names[: len(ramsey.weights)]
    values_then = floor.variables.T if floor else fitted.design @ states.T
    known = dict(zip(fitted.variable_names, values_then, strict=False))
    actual = np.array([known.get(name, np.zeros(len(states))) for name in in_loss]).T
    shifts = {law.state_names[j]: given[:, j] for j in np.flatnonzero(silenced)}
    optimum = _floored(ramsey, replayed, floor.spells.floors) if floor else replayed @ law.design.T
    paths = [without_shifts(shifts, actual, ramsey), optimum[:, : len(in_loss)]]
    rows = law.rows(problem.spec.observables)
    level = problem.centres_at(point) if problem.settings.demean else law.steady_state[rows]
    optimal = pd.DataFrame(level + paths[1][:, rows], problem.data.index, problem.data.columns)
    if not problem.settings.demean:
        paths[0] += [
            dict(zip(fitted.variable_names, fitted.steady_state, strict=True)).get(name, 0.0)
            for name in in_loss
        ]
        paths[1] += law.steady_state[: len(in_loss)]
    losses = [float(np.mean(np.sum(path @ ramsey.weights * path, axis=1))) for path in paths]
    return Counterfactual(
        problem.data.copy(),
        optimal,
        losses[0],
        losses[1],
        _inflation_equivalent(ramsey, losses[0] - losses[1]),
        problem.spec.regime,
        _description(problem, ramsey),
        long_names(problem.spec),
    )


def check_shocks_are_identified(problem: Problem) -> None:
    if problem.start == "conditional":
        raise OptionError(
            "Step 5's VAR leaves the shocks unidentified, so there is no counterfactual. Use the "
            "exact likelihood, with a measurement error if shocks are too few."
        )


def _floored(ramsey: Solution, states: Array, floors: Array) -> Array:
    """The variables with the floor, after the news that gave these states without it."""
    news = states.copy()
    news[1:] -= states[:-1] @ ramsey.extended.transition.T
    values, sequences = ramsey.floor_solver.run(0 * news[:1], news[:, None], floors)
    if sequences.min() < 0:
        raise SolutionError(
            "After these shocks the Ramsey planner's spell at the floor has no end."
        )
    return values[:, 0]


def _inflation_equivalent(ramsey: Solution, forgone: float) -> float:
    inflation = ramsey.model.inflation
    if inflation is None or forgone < 0:
        return math.nan
    at = ramsey.model.spec.variables.index(inflation)
    return math.sqrt(forgone / ramsey.weights[at, at]) if ramsey.weights[at, at] > 0 else math.nan


def _description(problem: Problem, ramsey: Solution) -> str:
    model, regime = ramsey.model, problem.spec.regime
    weights = ", ".join(f"{n} = {ramsey.parameters[n]:.3g}" for n in loss_weights(model.spec))
    parts = [
        f"The economy and its shocks are those of the fit under {REGIME_WORDS[regime]}. The Ramsey "
        f"planner inherits no promises{f', and has {weights}' * bool(weights)}."
    ]
    if model.policy_shocks:
        parts.append(
            f"The policy shock ({', '.join(model.policy_shocks)}) counts as a mistake: it is "
            "switched off, and left out of both losses."
        )
    if problem.spec.floor is not None:
        parts.append("The planner faces the same floor.")
    if regime == "commitment":
        parts.append(
            "The fit assumes Ramsey policy already, so the paths differ only by "
            f"{'that shock, ' * bool(model.policy_shocks)}inherited promises and any measurement "
            "error."
        )
    parts.append("The figures carry no allowance for the uncertainty of the estimates.")
    return " ".join(parts)
