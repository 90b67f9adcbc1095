"""Finds the policy rule among a model's own equations."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from ramsey_est.errors import ModelError
from ramsey_est.model.names import NAME
from ramsey_est.model.role_names import roles, variables_by_role
from ramsey_est.model.spec import (
    Equation,
    ModelSpec,
    economy_expressions,
)
from ramsey_est.model.symbolic.expression import ZERO, parameters_in

_RULE_TAG = re.compile(r"taylor|(policy|rate|monetary)[ _-]rule|^(monetary )?policy$|^rule$", re.I)


def own_rule(spec: ModelSpec, instrument: str | None = None) -> tuple[str, Equation] | None:
    """The instrument and the equation that sets it, if only one equation can be meant."""

    def left_side(equation: Equation) -> str:
        """In a nonlinear rule the rate may stand in a formula, as in log(R/Rbar)."""
        left = equation.text.partition("=")[0].strip()
        names = set(re.findall(NAME, left)) & set(spec.variables)
        return names.pop() if len(names) == 1 and spec.nonlinear else left

    tagged = [each for each in spec.equations if each.gives_way or _RULE_TAG.search(each.tag)]
    if len(tagged) == 1 and (variable := instrument or left_side(tagged[0])) in spec.variables:
        return variable, tagged[0]
    rate = instrument or variables_by_role(spec).get("policy_rate")
    setting = [each for each in tagged or spec.equations if left_side(each) == rate]
    if spec.nonlinear and len(setting) > 1:  # an Euler equation may open with the rate too
        setting = [each for each in setting if all(date <= 0 for _, date in each.terms)]
    if not rate or len(setting) != 1:
        return None
    # Untagged, i = r + pi(+1) may be Fisher's equation and i = 4*i_q a change of units.
    others = {name for name, _ in setting[0].terms if name != rate}
    looks_ahead = any(date > 0 for _, date in setting[0].terms)
    responds = bool(others & roles(spec).keys()) and not looks_ahead
    return (rate, setting[0]) if tagged or instrument or responds else None


def describe_own_rule(spec: ModelSpec, osr_params: Sequence[str]) -> ModelSpec:
    """Record the rule of a file that has one. Its coefficients are `osr_params`, if given."""
    coefficients = set(osr_params)
    if found := own_rule(spec):
        rest = replace(spec, equations=tuple(e for e in spec.equations if e is not found[1]))
        elsewhere = parameters_in([*economy_expressions(rest), *spec.objective.values()])
        responses = [value for term, value in found[1].terms.items() if term[0] not in spec.shocks]
        if spec.nonlinear and found[1].formula:  # through the steady state, all may depend on all
            others = [each.formula or ZERO for each in rest.equations]
            elsewhere = parameters_in(
                [*others, *spec.nonlinear.given.values(), spec.nonlinear.objective or ZERO]
            )
            responses = [found[1].formula]
        coefficients = coefficients or parameters_in(responses) - elsewhere
        spec = replace(spec, rule_text=found[1].text)
    return replace(spec, rule_coefficients=tuple(n for n in spec.defaults if n in coefficients))


def relaxed_equation(spec: ModelSpec) -> int:
    """Under a rule, the position of the equation that the floor replaces while it binds."""
    assert spec.floor is not None
    marked = [each for each in spec.equations if each.gives_way]
    tagged = [each for each in spec.equations if _RULE_TAG.search(each.tag)]
    # An untagged equation for an observed rate may only change the instrument's units.
    named = spec.floor.variable if tagged or spec.floor.variable in spec.instruments else None
    if not marked and (found := own_rule(spec, named)):
        marked = [found[1]]
    if not marked:
        raise ModelError(
            f"Cannot tell which equation of {spec.name} gives way to the floor. Put the tag "
            "[name='policy rule'] before the rule."
        )
    return next(row for row, each in enumerate(spec.equations) if each is marked[0])
