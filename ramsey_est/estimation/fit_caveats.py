"""What must be said of the model at one parameter point, however that point was found."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from ramsey_est.errors import SolutionError
from ramsey_est.estimation.dated_caveats import dated_caveats
from ramsey_est.estimation.fit_check import FitCheck
from ramsey_est.likelihood import Problem
from ramsey_est.likelihood.compiled import Array
from ramsey_est.text import in_words

_DOMINANT = 0.9  # the policy shock's share of the mean of the objective


def fit_caveats(problem: Problem, point: Array, check: FitCheck) -> list[str]:
    return [*check.failures, *_of_the_policy_shock(problem, point), *dated_caveats(problem, point)]


def gravest_first(warnings: Iterable[str]) -> list[str]:
    """Those that void the result move to the front. The rest keep their order."""
    return sorted(warnings, key=lambda text: "Distrust this" not in text)


def merged(by_case: Mapping[str, Iterable[str]], opening: str) -> list[str]:
    """Each warning once, after the `opening` word and the cases that share it."""
    cases: dict[str, list[str]] = {}
    for case, warnings in by_case.items():
        for text in warnings:
            cases.setdefault(text, []).append(case)
    return gravest_first(f"{opening} {in_words(names)}: {text}" for text, names in cases.items())


def _of_the_policy_shock(problem: Problem, point: Array) -> Iterator[str]:
    shocks, spec = problem.model.policy_shocks, problem.spec
    if not shocks or not spec.policy.optimises or problem.start == "conditional" or spec.nonlinear:
        return
    try:
        solution = problem.solve(point)
    except SolutionError:
        return
    whole, rest = solution.loss, solution.loss_without_policy_shock
    if 0 < rest < (1 - _DOMINANT) * whole:
        yield (
            f"The policy shock ({', '.join(shocks)}) is implausibly large: it makes up "
            f"{min(1 - rest / whole, 0.99):.0%} of the mean of the bank's objective. The fit "
            "explains policy by shifts in that objective, which the weights do not describe."
        )
