"""What the floor did in the sample: the shadow rate, the spells expected, and the cost."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ramsey_est.analysis.policy_shock import policy_shifts, without_shifts
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.compiled import Array
from ramsey_est.likelihood.dated import Spells
from ramsey_est.likelihood.observed import ObservedLaw


@dataclass(frozen=True, eq=False)
class FloorHistory:
    """`smoothed` is statsmodels' results, and `shocks` the smoothed ones in their own units."""

    problem: Problem
    spells: Spells
    law: ObservedLaw
    smoothed: Any
    shocks: Array

    def table(self) -> pd.DataFrame:
        """One row a date.

        `shadow_rate` is what would have been set had the floor been lifted for that period alone.
        `expected_spell` is for how many periods in a row, that one included, the rate was then
        expected at the floor. `expected_periods` also counts later spells.
        """
        spells, solver = self.spells, self.spells.solution.floor_solver
        steps = map(solver.step, spells.sequences)
        shadows = [step.shadow @ state for step, state in zip(steps, self._states, strict=True)]
        columns = {
            "rate": self.problem.data.iloc[:, spells.rate],
            "floor": self.problem.calendar.floors,
            "shadow_rate": self.law.intercept[spells.rate] + np.array(shadows),
            "expected_spell": [(each ^ each + 1).bit_length() - 1 for each in spells.sequences],
            "expected_periods": [each.bit_count() for each in spells.sequences],
        }
        return pd.DataFrame(columns, self.problem.data.index)

    def without(self) -> pd.DataFrame:
        """The observables under the same regime and shocks, had there been no floor."""
        data = self.problem.data
        return pd.DataFrame(
            self.law.intercept + self._free[:, self._rows], data.index, data.columns
        )

    def cost(self) -> pd.Series:
        """The sample's mean period loss with the floor and without; NaN with no objective.

        The policy shock is left out of the objective, as in the counterfactual.
        """
        solution = self.spells.solution
        law = solution.floor_solver.law
        shifting = np.flatnonzero(policy_shifts(law, solution.model.policy_shocks))
        shifts = {law.state_names[j]: self._states[:, j] for j in shifting}
        both = [without_shifts(shifts, each, solution) for each in (self.variables, self._free)]
        paths = np.array(both) + law.steady_state
        losses = np.sum(paths @ solution.weights * paths, axis=2).mean(axis=1)
        losses = losses if self.problem.spec.objective else math.nan * losses
        return pd.Series([*losses, losses[0] - losses[1]], ["loss", "loss_without_floor", "cost"])

    @cached_property
    def variables(self) -> Array:
        """All the solver's variables, smoothed, as deviations."""
        steps = map(self.spells.solution.floor_solver.step, self.spells.sequences)
        return np.array(
            [each.design @ state for each, state in zip(steps, self._states, strict=True)]
        )

    def observables(self) -> Array:
        """Smoothed and without measurement error. An observed rate is as observed."""
        values, spells = self.law.intercept + self.variables[:, self._rows], self.spells
        values[spells.censored, spells.rate] = self.problem.data.iloc[spells.censored, spells.rate]
        return values

    def fitted(self) -> Array:
        solver, states = self.spells.solution.floor_solver, self.smoothed.predicted_state.T
        values = [
            solver.run(state[None], 0 * state[None, None], floor[None])[0][0, 0]
            for state, floor in zip(states, self.spells.floors, strict=False)
        ]
        return self.law.intercept + np.array(values)[:, self._rows]

    @property
    def _states(self) -> Array:
        return np.column_stack([self.smoothed.smoothed_state.T, self.spells.floors])

    @property
    def _rows(self) -> list[int]:
        return self.spells.solution.floor_solver.law.rows(self.problem.spec.observables)

    @cached_property
    def _free(self) -> Array:
        law, states = self.spells.solution.floor_solver.law, [self.smoothed.smoothed_state[:, 0]]
        for shocks in self.shocks[1:]:
            states.append(law.transition @ states[-1] + law.loading @ shocks)
        return np.array(states) @ law.design.T
