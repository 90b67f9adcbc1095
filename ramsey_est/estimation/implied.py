"""What the parameters imply for policy and the economy. It may be surer than the weights."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ramsey_est.errors import SolutionError
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.compiled import Array
from ramsey_est.likelihood.observed import first_covariance
from ramsey_est.model.role_names import variables_by_role
from ramsey_est.model.symbolic.expression import ONE, ZERO, Expr, evaluate

LONG_RUN, ON_INFLATION, ON_GAP = "long_run_inflation", "rate_on_inflation", "rate_on_gap"
HORIZON = 20  # within which a rate rise has its largest effect
HARDLY = 0.1  # points of inflation for a point of the rate
_RULE_PERIODS = 40


@dataclass(frozen=True)
class Quantity:
    """A function of the parameters with its interval. `data` is the sample's counterpart."""

    meaning: str
    estimate: float
    lower: float = math.nan
    upper: float = math.nan
    data: float = math.nan
    note: str = ""


def quantities_table(quantities: dict[str, Quantity]) -> pd.DataFrame:
    columns = ["estimate", "lower", "upper", "data", "meaning", "note"]
    rows = [[getattr(each, name) for name in columns] for each in quantities.values()]
    return pd.DataFrame(rows, pd.Index(list(quantities), name="implied"), columns)


class Implications:
    """The quantities that a problem's model defines, at many points at once.

    They are those of the law far from any floor, with shocks of the usual size. `measure` gives the
    long-run response as an angle, which stays smooth where the response itself passes infinity.
    """

    def __init__(self, problem: Problem, point: Array) -> None:
        self.problem, model, likelihood = problem, problem.model, problem.likelihood
        self._row = {name: k for k, name in enumerate(likelihood.unknowns)}
        self._policy = [name in model.policy_shocks for name in likelihood.shock_names]
        self._rate = model.instruments[0] if len(model.instruments) == 1 else None
        self._inflation = model.inflation if model.inflation != self._rate else None
        self._gap = variables_by_role(problem.spec).get("output_gap")
        self._written: tuple[Expr, Expr, Expr] | None = None
        self.meanings: dict[str, str] = {}
        self.approximate: float | None = None  # the long-run response, if no rule is exact
        if self._rate and self._inflation:
            self._choose_long_run(point)
        for name, variable in ((ON_INFLATION, self._inflation), (ON_GAP, self._gap)):
            if self._rate and variable not in (None, self._rate) and any(self._policy):
                self.meanings[name] = f"{variable} after a rise of 1 in {self._rate}"
        if problem.start not in ("conditional", "diffuse") and not (
            likelihood.n_roots or problem.spec.trends
        ):
            self.meanings |= {f"sd({name})": f"std. dev. of {name}" for name in problem.data}

    def measure(self, name: str, points: Array) -> Array:
        """NaN where the model has no solution."""
        if name == LONG_RUN and self._written is not None:
            return self._written_long_run(points)
        lagged, impact = self.problem.likelihood.responses(points, lapses=name.startswith("sd("))
        solved = np.isfinite(impact).all(axis=(1, 2))
        found, law = np.full(len(impact), np.nan), (lagged[solved], impact[solved])
        if solved.any():
            with np.errstate(all="ignore"):
                measures = {
                    LONG_RUN: self._long_run,
                    ON_INFLATION: self._effect,
                    ON_GAP: self._effect,
                }
                found[solved] = measures.get(name, self._deviation)(name, *law)
        return found

    def is_approximate(self, name: str) -> bool:
        return name == LONG_RUN and self.approximate is not None

    def quantity(self, name: str, measures: Array) -> Quantity:
        """From the measure at the estimate, and at the ends of its interval if it has one."""
        data, note = math.nan, ""
        if name == LONG_RUN:
            if self.approximate is not None:
                return Quantity(
                    self.meanings[name], self.approximate, note="of an approximate rule"
                )
            unbounded = abs(measures) > math.pi / 2 - 1e-6
            measures = np.where(unbounded, np.copysign(np.inf, measures), np.tan(measures))
            if unbounded[0]:
                return Quantity(self.meanings[name], measures[0], note="the rule is super-inertial")
        elif name.startswith("sd("):
            data = float(self.problem.data[name[3:-1]].std(ddof=0))
            note = "without the floor or outliers" * self.problem.is_dated
        estimate, lower, upper = [*measures.tolist(), math.nan, math.nan][:3]
        return Quantity(self.meanings[name], estimate, lower, upper, data, note)

    def _choose_long_run(self, point: Array) -> None:
        """From the rule as it is written if it holds inflation, or else from the responses."""
        spec = self.problem.spec
        for equation in spec.equations if spec.regime == "rule" else ():
            on = [
                [value for (name, _), value in equation.terms.items() if name == variable]
                for variable in (self._rate, self._inflation)
            ]
            if equation.text == spec.rule_text and all(on):
                self._written = (
                    sum(on[0], ZERO),
                    sum(on[1], ZERO),
                    equation.terms.get((str(self._rate), 0), ONE),
                )
        if self._written is None:
            try:
                rule = self.problem.solve(point).implementable_rule()
            except SolutionError:
                return
            if math.isnan(rule.long_run_inflation):
                return
            self.approximate = None if rule.exact else rule.long_run_inflation
        self.meanings[LONG_RUN] = f"long-run response of {self._rate} to {self._inflation}"

    def _written_long_run(self, points: Array) -> Array:
        assert self._written is not None
        values = [
            evaluate(self._written, self.problem.parameters_at(p)) for p in np.atleast_2d(points)
        ]
        slack, response, own = np.transpose(values)
        return np.arctan2(-response / own, slack / own)

    def _long_run(self, _: str, lagged: Array, impact: Array) -> Array:
        """Regress the rate's responses to the economy's shocks on the rule's arguments."""
        model = self.problem.model
        names = [self._rate, *(name for name in model.rule_arguments if name != self._rate)]
        kinds = zip(self.problem.likelihood.shock_names, self._policy, strict=True)
        driving = [name in model.spec.shocks and not is_policy for name, is_policy in kinds]
        paths, lags = (
            self._paths(lagged, impact[..., driving], names, _RULE_PERIODS),
            model.rule_lags,
        )
        paths = paths / (np.linalg.norm(paths, axis=(1, 2), keepdims=True) + 1e-300)
        paths = np.pad(paths, ((0, 0), (lags, 0), (0, 0), (0, 0)))
        history = np.stack([paths[:, lags - k : paths.shape[1] - k] for k in range(lags + 1)], -1)
        history = history.swapaxes(2, 3).reshape(len(paths), -1, len(names) * (lags + 1))
        sizes = np.linalg.norm(history[..., 1:], axis=1, keepdims=True) + 1e-300
        fitted = np.linalg.pinv(history[..., 1:] / sizes, 1e-12) @ history[..., :1]
        sums = (
            np.pad(fitted[..., 0] / sizes[:, 0], ((0, 0), (1, 0)))
            .reshape(len(paths), len(names), -1)
            .sum(axis=2)
        )
        return np.arctan2(sums[:, names.index(self._inflation)], 1 - sums[:, 0])

    def _effect(self, name: str, lagged: Array, impact: Array) -> Array:
        """The largest move after a policy shock, over the rate's largest in the first year."""
        moved = self._inflation if name == ON_INFLATION else self._gap
        shock = impact[..., [self._policy.index(True)]]
        paths = self._paths(lagged, shock, [moved, self._rate], HORIZON)[..., 0]
        moves = (paths[..., 0], paths[:, :4, 1])
        effect, rise = (each[range(len(each)), abs(each).argmax(axis=1)] for each in moves)
        return effect / rise

    def _deviation(self, name: str, lagged: Array, impact: Array) -> Array:
        likelihood = self.problem.likelihood
        row = likelihood.observed[self.problem.spec.observables.index(name[3:-1])]
        kept = likelihood.states[: likelihood.n_kept]
        design, news = lagged[:, [row], : len(kept)], impact[:, kept]
        covariance = first_covariance(lagged[:, kept, : len(kept)], news @ news.mT, diffuse=False)
        return np.sqrt(
            (design @ covariance @ design.mT).ravel() + (impact[:, row] ** 2).sum(axis=1)
        )

    def _paths(self, lagged: Array, impact: Array, names: list[str | None], periods: int) -> Array:
        """Indexed [point, period, variable, shock]."""
        rows, states = [self._row[str(name)] for name in names], self.problem.likelihood.states
        paths, power = impact[:, None, states], lagged[:, None, states]
        while paths.shape[1] < periods - 1:
            paths, power = np.concatenate([paths, power @ paths], axis=1), power @ power
        later = lagged[:, None, rows] @ paths[:, : periods - 1]
        return np.concatenate([impact[:, None, rows], later], axis=1)


def effect_on_inflation(problem: Problem, point: Array) -> float | None:
    """How far a rise of one point in the rate moves inflation; None without a policy shock."""
    found = Implications(problem, point)
    return float(found.measure(ON_INFLATION, point)[0]) if ON_INFLATION in found.meanings else None


def weak_policy_warning(problem: Problem, point: Array) -> str | None:
    effect = effect_on_inflation(problem, point)
    if effect is None or not abs(effect) < HARDLY:
        return None
    return (
        f"Policy hardly moves inflation in this fit: a rise of one point in the rate moves it by "
        f"{abs(effect):.1g} at most. A bank with so little grip reveals little of what it wants."
    )
