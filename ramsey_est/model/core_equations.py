"""Which equations and parameters the observables depend on."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace

from ramsey_est.model.spec import Equation, ModelSpec, active_parameters


def mentioned(equation: Equation) -> set[str]:
    return {name for name, _ in equation.terms}


def in_objective(spec: ModelSpec) -> set[str]:
    return {name for pair in spec.objective for name, _ in pair}


def core_equations(spec: ModelSpec, needed: Collection[str]) -> list[int]:
    """The equations left once those that only define an unneeded variable are peeled off."""
    spare = set(spec.variables) - set(needed)
    rows: dict[str, set[int]] = defaultdict(set)
    for row, equation in enumerate(spec.equations):
        for name in mentioned(equation) & spare:
            rows[name].add(row)
    core = set(range(len(spec.equations)))
    waiting = sorted(rows)
    while waiting:
        if len(own := rows[waiting.pop()]) == 1:
            (row,) = own
            core.remove(row)
            for name in sorted(mentioned(spec.equations[row]) & spare):
                rows[name].remove(row)
                waiting.append(name)
    return sorted(core)


def names_in_rows(spec: ModelSpec, rows: Iterable[int]) -> set[str]:
    return {name for row in rows for name in mentioned(spec.equations[row])}


def informative_parameters(spec: ModelSpec) -> set[str]:
    """The active parameters, less those of definitions and shocks that reach no observable."""
    needed = set(spec.observables or spec.variables)
    if spec.policy.optimises:
        needed |= in_objective(spec)
    core = core_equations(spec, needed)
    needed |= names_in_rows(spec, core)
    return active_parameters(
        replace(
            spec,
            equations=tuple(spec.equations[row] for row in core),
            covariance={pair: v for pair, v in spec.covariance.items() if needed.issuperset(pair)},
        )
    )
