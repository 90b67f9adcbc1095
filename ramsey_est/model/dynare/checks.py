"""What must hold of a file as a whole, and what its reader should be told."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ramsey_est.model.dynare.document import Span
from ramsey_est.model.dynare.limits import MAX_STATES
from ramsey_est.model.dynare.script import Script
from ramsey_est.model.names import NAME
from ramsey_est.model.spec import ModelSpec, active_parameters, dated_expressions
from ramsey_est.model.symbolic.dates import dates_in, is_variable
from ramsey_est.model.symbolic.expression import evaluate, parameters_in
from ramsey_est.text import listing


def check_layout(spec: ModelSpec, script: Script) -> None:
    _check_count(spec, script)
    for each in () if spec.covariance else script.assignments.history:
        if each.name.text == "vcov":
            raise each.name.error("vcov belongs to Dynare++. Give the sizes in a shocks block.")
    _check_size(spec, script.kept["model"][0].head)
    numbers = [*spec.covariance.values(), spec.discount, *dated_expressions(spec)]
    if any(map(is_variable, parameters_in(numbers))):
        raise script.kept["steady_state_model"][0].head.error(
            "A shock's size, a trend or the discount factor depends on a variable that this block "
            "leaves open. Give it a value of its own."
        )
    discount = evaluate([spec.discount], spec.defaults)[0]
    if not 0 < discount <= 1:
        raise (script.policy or script.kept["model"][0]).head.error(
            f"planner_discount is {discount:g}. It must be above 0 and at most 1."
        )


def check_numbers(spec: ModelSpec, script: Script, places: Sequence[Span]) -> None:
    """`places` are where the equations stand."""
    _check_coefficients(spec, script, places)
    _check_covariance(spec, script)


def _check_count(spec: ModelSpec, script: Script) -> None:
    head = script.kept["model"][0].head
    n_equations, n_variables = len(spec.equations), len(spec.variables)
    free = n_variables - n_equations
    count = f"The model has {n_equations} equation(s) for {n_variables} variable(s)."
    used = {name for equation in spec.equations for name, _ in equation.terms}
    used |= {name for pair in spec.objective for name, _ in pair}
    used |= {name for name, _ in dates_in(spec.objective.values()).values()}
    for name, place in script.variables.items():
        if name not in used:
            raise place.error(f"{name} appears in no equation. Use it, or remove it from var.")
    if free < 0:
        raise head.error(f"{count} Remove {-free} equation(s), or declare what is missing.")
    if script.policy and free == 0:
        raise script.policy.head.error(
            f"{count} Optimal policy needs one equation fewer for each instrument: "
            "remove the policy rule."
        )
    if free and not spec.objective:
        raise head.error(
            f"{count} Add {free} equation(s), such as a policy rule, "
            "or a planner_objective for optimal policy."
        )
    if script.policy and spec.instruments and free != len(spec.instruments):
        raise script.policy.head.error(
            f"{count} With {len(spec.instruments)} instrument(s) it needs "
            f"{n_variables - len(spec.instruments)} equation(s)."
        )


def _check_size(spec: ModelSpec, head: Span) -> None:
    terms = [term for equation in spec.equations for term in equation.terms]
    terms += [term for pair in spec.objective for term in pair]
    reach: dict[tuple[str, bool], int] = {}
    for name, date in terms:
        reach[name, date > 0] = max(reach.get((name, date > 0), 0), abs(date) - 1)
    if len(spec.variables) + sum(reach.values()) > MAX_STATES:
        raise head.error(
            f"With one variable for each period of lead and lag, the model passes the limit "
            f"of {MAX_STATES:,} variables. Shorten the leads and lags."
        )


def _check_coefficients(spec: ModelSpec, script: Script, places: Sequence[Span]) -> None:
    advice = (
        "at the file's parameter values. Look for a division by zero or a negative root or log."
    )
    located = [
        (place, name, value)
        for equation, place in zip(spec.equations, places, strict=True)
        for (name, _), value in equation.terms.items()
    ]
    for statement in (script.kept["planner_objective"] or script.kept["optim_weights"])[-1:]:
        located += [(statement.head, pair[0][0], value) for pair, value in spec.objective.items()]
    values = evaluate([value for _, _, value in located], spec.defaults)
    for (place, name, _), value in zip(located, values, strict=True):
        if not math.isfinite(value):
            raise place.error(f"The coefficient on {name} is not a finite number {advice}")


def _check_covariance(spec: ModelSpec, script: Script) -> None:
    values = dict(
        zip(spec.covariance, evaluate(spec.covariance.values(), spec.defaults), strict=True)
    )
    for (first, second), value in sorted(values.items(), key=lambda item: len(set(item[0]))):
        place = script.shocks.places.get((first, second))
        place = place or script.kept["estimated_params"][0].head
        for name in (first, second):
            if name not in spec.shocks and name not in spec.observables:
                raise place.error(
                    f"{name} is a variable, so this is a measurement error. Add {name} to "
                    "varobs, or name a shock instead."
                )
        if (first in spec.shocks) != (second in spec.shocks):
            raise place.error("A shock cannot be correlated with a measurement error.")
        if not math.isfinite(value) or (first == second and value < 0):
            raise place.error(f"This (co)variance comes out as {value:g}. Correct its value.")
        largest = values.get((first, first), 0) * values.get((second, second), 0)
        if value * value > largest * (1 + 1e-12):
            raise place.error(
                f"This puts the correlation of {first} and {second} outside -1 to 1. "
                "Check it, and both variances."
            )
    if sum(first != second for first, second in values) > 1:
        _check_semidefinite(values, script)


def _check_semidefinite(values: Mapping[tuple[str, str], float], script: Script) -> None:
    import numpy as np  # few files have several correlations, and the rest need not wait for it

    sizes = {first: math.sqrt(v) for (first, second), v in values.items() if first == second and v}
    index = {name: k for k, name in enumerate(sizes)}
    correlation = np.eye(len(sizes))
    for (first, second), value in values.items():
        if first != second and first in sizes and second in sizes:
            i, j = index[first], index[second]
            correlation[i, j] = correlation[j, i] = value / sizes[first] / sizes[second]
    if sizes and np.linalg.eigvalsh(correlation)[0] < -1e-10:
        places = [*script.shocks.places.values(), *script.body("estimated_params")]
        raise places[0].error(
            "The correlations cannot all hold at once: their matrix has a negative eigenvalue. "
            "Move some toward zero."
        )


def caveats(spec: ModelSpec, script: Script) -> list[str]:
    notes = []
    if silent := [name for name in spec.shocks if (name, name) not in spec.covariance]:
        notes.append(f"No variance is given for {listing(silent)}, so it is zero, as in Dynare.")
    if spec.policy.optimises and not script.policy:
        notes.append("The file has an objective but no policy command, so commitment is assumed.")
    if spec.policy.optimises and script.discount is None:
        notes.append("No planner_discount is given, so it is 1, as in Dynare.")
    # A weight has no effect under the file's rule, but has under another regime.
    active = active_parameters(spec) | parameters_in(spec.objective.values())
    if idle := [each.name for each in spec.estimated if each.name not in active]:
        notes.append(f"estimated_params lists {listing(idle)}, on which the model does not depend.")
    return notes


def with_followers_named(spec: ModelSpec, script: Script) -> ModelSpec:
    """Dynare computes an assignment once, so there a parameter does not follow estimated ones."""
    if spec.estimation is None:
        return spec
    estimated = {each.name for each in spec.estimated}
    steady = script.body("steady_state_model")
    renewed = {line.take(NAME)[0].text for line in steady}
    code = " ".join(line.mask for line in [*script.body("model"), *steady])
    used = set(re.findall(NAME, code)) - renewed - set(re.findall(rf"#\s*({NAME})", code))
    followers = [n for n, x in spec.derived.items() if n in used and parameters_in([x]) & estimated]
    if not followers:
        return spec
    text = (
        f"The file computes {listing(followers)} from estimated parameters, and here that holds "
        "throughout the estimation. Dynare keeps the first value: for that, assign a number."
    )
    return replace(
        spec, estimation=replace(spec.estimation, ignored=(*spec.estimation.ignored, text))
    )
