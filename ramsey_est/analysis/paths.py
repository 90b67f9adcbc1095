"""The path after shocks that are all known in the first period, with the floor if there is one."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import linalg

from ramsey_est.analysis.floor_levels import floor_levels
from ramsey_est.errors import OptionError, SolutionError
from ramsey_est.model.spec import first_fault
from ramsey_est.solver.law import MAX_HORIZON, LawOfMotion, check_count
from ramsey_est.solver.matrix_equations import Array, solve_lyapunov
from ramsey_est.solver.regimes.floor import misses, periods_in, settle
from ramsey_est.solver.routes import Equilibrium

if TYPE_CHECKING:
    import pandas as pd

Shocks = Mapping[str, float | Sequence[float]]
"""Each shock's innovation in its own units, or its innovations from period 0 on."""

LAST_NEWS = 400  # the latest period of a shock, or of a change in the floor
_CHECKED = 1000  # periods after the last news, in which the rate must respect the floor
_LONGEST = 600  # periods after the last news, by which the last spell must end
_ROUNDS = 2000
_TRIED_LENGTHS, _TRIED_STARTS = 60, 6  # of single spells, where the answer need not be unique


@dataclass(frozen=True, eq=False)
class ShockPath:
    """`values` are in levels. `loss` is `(1 − β) Σ βᵗ loss`; NaN with no objective.

    `periods_at_floor` may reach beyond the periods in `values`.
    """

    values: pd.DataFrame
    periods_at_floor: tuple[int, ...]
    loss: float
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            "path": self.values.to_dict("list"),
            "periods_at_floor": list(self.periods_at_floor),
            "path_loss": self.loss,
            "path_notes": list(self.notes),
        }


def shock_path(solution: Equilibrium, shocks: Shocks, horizon: int) -> ShockPath:
    """From the steady state, with no promises but those that hold there."""
    import pandas as pd

    check_count("horizon", horizon, MAX_HORIZON)
    news, spec = _innovations(solution, shocks), solution.model.spec
    sequence, notes, law = 0, list[str](), solution.extended
    if spec.regime == "quasi":
        if len(news) > 1:
            raise OptionError(
                "Shocks known in advance are not supported under quasi-commitment. Give shocks "
                "in period 0 only, or choose another regime."
            )
        values, state = np.zeros((0, len(law.design))), law.loading @ news[0]
        notes.append("The path is the average over re-optimisations, and so has no loss.")
    else:
        foresight = _Foresight(solution, news)
        if spec.floor is not None:
            sequence, notes = _equilibrium(foresight, spec.regime)
        values, state = foresight.until_free(sequence)
        law = solution.floor_solver.law
    loss = (
        _loss(solution, values, state, law)
        if spec.objective
        and spec.regime != "quasi"
        and not first_fault(spec.loss_guards, solution.parameters)
        else math.nan
    )
    later = []
    for _ in range(horizon - len(values)):
        later.append(law.design @ state)
        state = law.transition @ state
    shown = np.vstack([values, *later])[:horizon, law.rows(spec.variables)]
    shown += solution.levels + np.outer(np.arange(horizon), solution.law.trend)
    table = pd.DataFrame(shown, pd.RangeIndex(horizon, name="period"), list(spec.variables))
    return ShockPath(table, tuple(periods_in(sequence)), loss, tuple(notes))


def _innovations(solution: Equilibrium, shocks: Shocks) -> Array:
    names = solution.law.shock_names
    news = np.zeros((LAST_NEWS + 1, len(names)))
    for name, given in shocks.items():
        if name not in names:
            raise OptionError(f"{name} is not a shock. Choose from {', '.join(names)}.")
        try:
            values = np.array(given, dtype=float, ndmin=1)
        except (TypeError, ValueError):
            values = np.array([math.nan])
        if values.ndim > 1 or len(values) > len(news) or not (abs(values) < 1e100).all():
            raise OptionError(
                f"{name} takes a finite number, or one for each period from 0 to {LAST_NEWS}."
            )
        news[: len(values), names.index(name)] = values
    return news[: np.flatnonzero(news.any(axis=1)).max(initial=0) + 1]


class _Foresight:
    """One sequence of shocks and floors, under any guess at the periods at the floor."""

    def __init__(self, solution: Equilibrium, innovations: Array) -> None:
        self.solver, floors = solution.floor_solver, np.zeros(LAST_NEWS + 1)
        if (floor := solution.model.spec.floor) is not None:
            if any(date.isdigit() and int(date) > LAST_NEWS for date, _ in floor.changes):
                raise OptionError(f"On a path the floor may change up to period {LAST_NEWS}.")
            floors = solution.room_above(floor_levels(solution, LAST_NEWS + 1))
        self.news = np.zeros((LAST_NEWS + _LONGEST + 2, innovations.shape[1] + 1))
        self.news[: len(innovations), :-1] = innovations
        self.news[: len(floors), -1] = np.diff(floors, prepend=0)
        self.quiet = int(np.flatnonzero(self.news.any(axis=1)).max(initial=0)) + 1

    def until_free(self, sequence: int) -> tuple[Array, Array]:
        """The variables until the news and the last spell are over, and the state then."""
        states, values, _ = self._solved(sequence)
        return values[:-1], states[-1, :-1]

    def check(self, sequence: int) -> tuple[int, float] | None:
        if sequence.bit_length() > self.quiet + _LONGEST:
            return None
        with np.errstate(all="ignore"):  # a wrong guess may spiral
            states, _, shadows = self._solved(sequence)
            tail = self.solver.free_rates(_CHECKED) @ states[-1] - states[-1, -1]
            margins = np.concatenate([shadows[:-1], tail])
            # A rate that only touches the floor is right on either side of it.
            touches = np.flatnonzero(abs(margins) < 1e-11 * abs(states[-1, -1]))
            margins[touches] = [1 - 2 * (sequence >> int(h) & 1) for h in touches]
            return misses(sequence, margins)

    def _solved(self, sequence: int) -> tuple[Array, Array, Array]:
        periods = max(sequence.bit_length(), self.quiet) + 1
        start = np.zeros(len(self.solver.law.state_names) + 1)
        return self.solver.foreseen(sequence, start, self.news[:periods])


def _equilibrium(foresight: _Foresight, regime: str) -> tuple[int, list[str]]:
    """Under commitment it is unique. Otherwise, the shortest of those that can be found."""
    sequence, miss = settle(foresight.check, 0, rounds=_ROUNDS if regime == "commitment" else 100)
    found = set() if miss else {sequence}
    if regime != "commitment":
        found |= set(_single_spells(foresight))
    if not found:
        raise SolutionError(
            "No path that respects the floor was found after these shocks: the economy would "
            "spiral away, or never leave the floor. Try smaller shocks, or a lower floor."
        )
    best, *others = sorted(found, key=lambda each: (each.bit_count(), each))
    notes = []
    if others:
        notes.append(
            f"This is the shortest spell of {len(found)} that are equilibria. The next lasts "
            f"{others[0].bit_count()} periods."
        )
    elif regime != "commitment" and best:
        notes.append(
            "This is the only spell that was found. A longer one may be an equilibrium too."
        )
    if not foresight.solver.step(best).regular:
        notes.append(
            "The spell is so long that news of a lower rate works in reverse. Distrust it."
        )
    return best, notes


def _single_spells(foresight: _Foresight) -> Iterator[int]:
    """Unbroken spells that start at once, or shortly before the rate would first pass the floor."""
    unfloored = foresight.check(0)
    first = periods_in(unfloored[0])[0] if unfloored and unfloored[0] else 0
    for start in {0, *range(max(first - _TRIED_STARTS + 2, 0), first + 2)}:
        for length in range(1, _TRIED_LENGTHS + 1):
            sequence = (1 << length) - 1 << start
            if (found := foresight.check(sequence)) and not found[0]:
                yield sequence


def _loss(solution: Equilibrium, values: Array, state: Array, law: LawOfMotion) -> float:
    """Of `values`, and of the law's path from `state` after them."""
    beta, weights = solution.discount, solution.weights
    if not beta < 1 or law.trend[: len(weights)].any():
        return math.nan
    level = law.steady_state[: len(weights)]
    early = values[:, : len(weights)] + level
    total = beta ** np.arange(len(early)) @ np.sum(early @ weights * early, axis=1)
    design, start = np.column_stack([law.design[: len(weights)], level]), np.append(state, 1)
    onward = np.sqrt(beta) * linalg.block_diag(law.transition, 1)
    cost = solve_lyapunov(onward.T, design.T @ weights @ design)
    return float((1 - beta) * (total + beta ** len(early) * start @ cost @ start))
