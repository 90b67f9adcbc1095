"""The steady state under a rule and under Ramsey policy, as expressions in the parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ramsey_est.errors import SteadyStateError
from ramsey_est.kernels.plan import SMALL
from ramsey_est.model.nonlinear import search
from ramsey_est.model.spec import Equation, Guard, ModelSpec
from ramsey_est.model.symbolic.dates import at_rest, dates_in, is_variable, steady
from ramsey_est.model.symbolic.derivatives import gradient
from ramsey_est.model.symbolic.expression import (
    PART,
    SOLVE,
    ZERO,
    Expr,
    apply,
    evaluate,
    number,
    parameter,
    parameters_in,
)
from ramsey_est.model.symbolic.roots import Array, Equations, Roots

TOLERANCE = 1e-5  # of a residual at a given steady state, as in Dynare
_SINGULAR = 1e-10
_ADVICE = "Give better values in an initval block, or the steady state in steady_state_model."
_LOST = (
    "The steady state cannot be followed from the file's parameter values to these: it may not "
    "exist here. Choose others, or give it in steady_state_model."
)


@dataclass(frozen=True)
class SteadyState:
    """`levels` has the shocks' too. `multipliers` are the planner's, one for each equation."""

    levels: Mapping[str, Expr]
    guards: tuple[Guard, ...]
    multipliers: tuple[Expr, ...] = ()


def label(equation: Equation) -> str:
    where = f"line {equation.line}" if equation.line else "the rule"
    text = equation.tag or equation.text
    return f"{where}: {text[:70]}{'...' * (len(text) > 70)}"


def under_a_rule(spec: ModelSpec, equations: Sequence[Equation], as_given: bool) -> SteadyState:
    """From steady_state_model if that is complete and `as_given`; otherwise by a search."""
    assert spec.nonlinear is not None
    residuals, labels = _static(spec, equations), list(map(label, equations))
    given = spec.nonlinear.given
    if not (as_given and given) or any(map(is_variable, parameters_in(given.values()))):
        return _solved(spec, residuals, labels, _guess_expressions(spec), None)
    levels = {
        name: given.get(name, spec.nonlinear.guesses.get(name, ZERO)) for name in spec.variables
    }
    residuals = at_rest(residuals, levels) if spec.nonlinear.checked else []
    numbers = np.array(evaluate(residuals, spec.defaults))
    if not (abs(numbers) <= TOLERANCE).all():
        raise SteadyStateError(
            "The values of steady_state_model do not solve the equations. "
            f"{search.largest(numbers, labels)}Correct the block, or remove it and give an initval."
        )
    return SteadyState(levels | _shock_levels(spec), _holding(residuals, labels))


def under_commitment(
    spec: ModelSpec, economy: Sequence[Equation], start: SteadyState | None
) -> SteadyState:
    """Where the planner's first-order conditions rest. The search leaves from `start`."""
    assert spec.nonlinear is not None
    names = [f"(multiplier {k})" for k in range(len(economy))]
    whole = lagrangian(spec, economy, [steady(name) for name in names])
    dates, conditions = dates_in([whole]), dict.fromkeys(spec.variables, ZERO)
    for symbol, slope in gradient(whole, dates).items():
        name, date = dates[symbol]
        if name in conditions:
            conditions[name] += apply("pow", spec.discount, number(-date)) * slope
    residuals, labels = _static(spec, economy), list(map(label, economy))
    optimal = at_rest(conditions.values(), _shock_levels(spec))
    guesses = _guess_expressions(spec)

    # First the economy at the instrument's guess, then the multipliers that fit it best.
    x = (
        None
        if start is None
        else np.array(evaluate(map(start.levels.__getitem__, spec.variables), spec.defaults))
    )
    x = _economy_at_rest(spec, residuals, labels, guesses) if x is None else x
    values = {**spec.defaults, **dict(zip(_symbols(spec.variables), x.tolist(), strict=True))}
    linear, none = Equations(optimal, _symbols(names)), np.zeros(len(names))
    slopes, pull = linear.jacobian(values, none), linear.values(values, none)
    if not np.isfinite(slopes.sum() + pull.sum()):
        raise SteadyStateError(
            f"The objective or an equation has no derivative at the first guess. {_ADVICE}"
        )
    found = _solved(
        spec,
        [*residuals, *optimal],
        [*labels, *(f"the planner's condition for {name}" for name in conditions)],
        guesses | dict.fromkeys(names, ZERO),
        np.append(x, np.linalg.lstsq(slopes, -pull)[0]),
    )
    return replace(found, multipliers=tuple(found.levels[name] for name in names))


def lagrangian(spec: ModelSpec, economy: Sequence[Equation], multipliers: Sequence[Expr]) -> Expr:
    assert spec.nonlinear is not None
    whole = spec.nonlinear.objective or ZERO
    for equation, multiplier in zip(economy, multipliers, strict=True):
        whole += multiplier * (equation.formula or ZERO)
    return whole


def _symbols(names: Sequence[str]) -> list[str]:
    return [steady(name).name for name in names]


def _shock_levels(spec: ModelSpec) -> dict[str, Expr]:
    assert spec.nonlinear is not None
    return {name: spec.nonlinear.guesses.get(name, ZERO) for name in spec.shocks}


def _static(spec: ModelSpec, equations: Sequence[Equation]) -> list[Expr]:
    return at_rest([each.static or each.formula or ZERO for each in equations], _shock_levels(spec))


def _guess_expressions(spec: ModelSpec) -> dict[str, Expr]:
    """steady_state_model at the values of initval. A variable that has neither stays a symbol."""
    assert spec.nonlinear is not None
    given, guesses = spec.nonlinear.given, spec.nonlinear.guesses
    found = at_rest([given.get(name, steady(name)) for name in spec.variables], guesses)
    return dict(zip(spec.variables, found, strict=True))


def _guess(spec: ModelSpec, guesses: Mapping[str, Expr], fill: float) -> Array:
    blank = dict.fromkeys(_symbols(spec.variables), fill)
    found = np.array(evaluate(guesses.values(), {**spec.defaults, **blank}))
    return np.where(np.isfinite(found), found, fill)


def _economy_at_rest(
    spec: ModelSpec, residuals: Sequence[Expr], labels: Sequence[str], guesses: Mapping[str, Expr]
) -> Array:
    """The instruments keep their guesses if the file has those and the economy can rest there."""
    assert spec.nonlinear is not None
    held = [
        name
        for name in spec.instruments
        if name in {*spec.nonlinear.guesses, *spec.nonlinear.given}
    ]
    pins = [steady(name) - guesses[name] for name in held]
    try:
        return _search(spec, [*residuals, *pins], [*labels, *held], guesses, None)[1]
    except SteadyStateError:
        if not pins:
            raise
        return _search(spec, residuals, labels, guesses, None)[1]


def _search(
    spec: ModelSpec,
    residuals: Sequence[Expr],
    labels: Sequence[str],
    guesses: Mapping[str, Expr],
    start: Array | None,
) -> tuple[Equations, Array]:
    equations = Equations(residuals, _symbols(list(guesses)))

    def guess(fill: float) -> Array:
        return _guess(spec, guesses, fill) if start is None else start

    return equations, search.solve(equations, spec.defaults, guess, labels, _ADVICE)


def _solved(
    spec: ModelSpec,
    residuals: Sequence[Expr],
    labels: Sequence[str],
    guesses: Mapping[str, Expr],
    start: Array | None,
) -> SteadyState:
    """With a unit root some unknowns are free. Those keep their guesses, and spare an equation."""
    equations, x = _search(spec, residuals, labels, guesses, start)
    names, held = list(guesses), {}
    columns, spare = _redundant(equations.jacobian(spec.defaults, x), x, _freest_first(spec, names))
    if columns:
        held = {names[j]: guesses[names[j]] for j in columns}
        pins = [steady(name) - guess for name, guess in held.items()]
        try:
            if any(map(is_variable, parameters_in(held.values()))):
                raise SteadyStateError
            x = _search(spec, [*residuals, *pins], [*labels, *held], guesses, x)[1]
        except SteadyStateError:  # the file has no guess for them, or one that cannot be kept
            held = {names[j]: number(x[j]) for j in columns}
    kept = at_rest([each for i, each in enumerate(residuals) if i not in spare], held)
    free = [name for name in names if name not in held]
    inputs = sorted(name for name in parameters_in(kept) if not is_variable(name))
    roots = Roots(
        tuple(inputs),
        tuple(_symbols(free)),
        tuple(kept),
        tuple(spec.defaults[name] for name in inputs),
        tuple(float(x[names.index(name)]) for name in free),
    )
    whole = Expr(SOLVE, tuple(map(parameter, inputs)), system=roots)
    levels = held | {name: Expr(PART, (whole,), float(k)) for k, name in enumerate(free)}
    exists = [Guard(apply("abs", levels[name]), _LOST) for name in free[:1]]
    checks = _holding(at_rest([residuals[i] for i in spare], levels), [labels[i] for i in spare])
    return SteadyState(levels | _shock_levels(spec), (*exists, *checks))


def _freest_first(spec: ModelSpec, names: Sequence[str]) -> Array:
    """How fit each unknown is to be held: an instrument most, then a state that has a guess."""
    assert spec.nonlinear is not None
    formulas = [each.formula for each in spec.equations if each.formula]
    lagged = {name for name, date in dates_in(formulas).values() if date < 0}
    guessed = {*spec.nonlinear.guesses, *spec.nonlinear.given}
    ranks = [
        2 * (name in guessed) + (name in lagged) + 2 * (name in spec.instruments) for name in names
    ]
    return 10.0 ** np.array(ranks)


def _redundant(jacobian: Array, x: Array, fitness: Array) -> tuple[list[int], list[int]]:
    """The unknowns that the equations leave free, and as many equations that say nothing new."""
    from scipy import linalg  # reading a linear model does without it

    scaled = jacobian * np.maximum(abs(x), 10 * SMALL)
    scaled /= np.linalg.norm(scaled, axis=1, keepdims=True).clip(1e-4)
    left, singular, right = np.linalg.svd(scaled)
    null = singular < _SINGULAR
    if not null.any():
        return [], []
    columns, rows = (
        sorted(linalg.qr(space, pivoting=True)[2][: null.sum()].tolist())
        for space in (np.where(abs(right[null]) > 1e-6, right[null], 0) * fitness, left[:, null].T)
    )
    return columns, rows


def _holding(residuals: Sequence[Expr], labels: Sequence[str]) -> tuple[Guard, ...]:
    return tuple(
        Guard(
            number(TOLERANCE) - apply("abs", residual),
            f"At these parameter values the steady state does not solve {text}. Choose others, or "
            "let steady_state_model allow for them.",
        )
        for residual, text in zip(residuals, labels, strict=False)
    )
