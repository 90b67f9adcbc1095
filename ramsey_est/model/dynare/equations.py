"""The model block and the objective, as terms with coefficients in the file's parameters."""

from __future__ import annotations

import re
from collections import ChainMap
from dataclasses import replace

from ramsey_est.model.dynare.algebra import Polynomial, Scope, equation_terms, polynomial, scalar
from ramsey_est.model.dynare.document import Span
from ramsey_est.model.dynare.script import Script
from ramsey_est.model.names import NAME
from ramsey_est.model.spec import CONSTANT, Dated, Equation
from ramsey_est.model.symbolic.expression import ZERO, Expr

Objective = dict[tuple[Dated, Dated], Expr]


def run_steady_state_model(script: Script) -> dict[str, Expr]:
    """Add the block's assignments to the file's, and return the variables' steady values."""
    assignments = script.assignments
    at_zero = ChainMap(assignments.current, dict.fromkeys(script.shock_names, ZERO))
    for line in script.body("steady_state_model"):
        name, rest = line.take(NAME)
        equals, right = rest.take("=")
        if not (name and equals):
            raise line.error("Each line here has the form name = formula;. MATLAB is not run.")
        # Under Ramsey policy the block is conditional on the instrument, which it never sets.
        unset = set(re.findall(NAME, right.mask)) & set(script.variables) - at_zero.keys()
        if unset:
            fault = f"The model needs {name.text}, which depends on {min(unset)} here. "
            assignments.assign(name, right.error(f"{fault}Give {min(unset)} a value first."))
        else:
            assignments.assign(name, scalar(right, Scope(at_zero, script.dated)))
    return {name: assignments.current[name] for name in script.dated & assignments.current.keys()}


class ModelBlock:
    """Reads the equations, and then the objective, which may use their # locals."""

    def __init__(self, script: Script) -> None:
        self.script = script
        self.places: list[Span] = []
        self.bounds: list[Span] = []  # the mcp tags
        self.equations: list[Equation] = []
        self._steady = run_steady_state_model(script)
        self._taken_as_zero: list[tuple[str, Span]] = []
        self._local: dict[str, Polynomial] = {}
        self._scope = Scope(
            {name: script.assignments.current[name] for name in script.parameters},
            script.dated,
            script.predetermined,
            self._local,
            self._steady_state,
        )
        for statement in script.kept["model"]:
            if extra := statement.rest.take_brackets()[1]:
                raise extra.error("A ; is missing after the opening of the model block.")
        for self._line in script.body("model"):
            self._read(self._line)
        self.objective, self.objective_text = self._objective()
        self._check_steady_states()

    def _steady_state(self, term: Dated) -> Expr:
        name = term[0]
        if name in self.script.variables and name not in self._steady:
            self._taken_as_zero.append((name, self._line))
        return self._steady.get(name, ZERO)

    def _check_steady_states(self) -> None:
        terms = [term for equation in self.equations for term in equation.terms]
        terms += [term for pair in self.objective for term in pair]
        if self._taken_as_zero and CONSTANT in terms:
            name, place = self._taken_as_zero[0]
            raise place.error(
                f"The model has constants, so steady_state({name}) need not be zero. "
                f"Give {name} its value in a steady_state_model block."
            )

    def _read(self, line: Span) -> None:
        inside, formula = line.take_brackets("[")
        tags = inside.options()
        if found := re.search(r"(?i)\bexpectation\s*\([^()]*\)\s*\(", formula.mask):
            raise formula.error(
                "EXPECTATION is not read. For EXPECTATION(-1)(x), add a variable "
                "ex with the equation ex = x(+1); and write ex(-1).",
                found.start(),
            )
        if tags.keys() & {"bind", "relax"}:
            raise inside.error(
                "OccBin's regimes are not read. For a floor on the rate, keep the rule alone and "
                "put the tag [mcp='i > 0'] before it."
            )
        if (bound := tags.pop("mcp", None)) is not None:
            self.bounds.append(bound)
        if formula.text.startswith("#"):
            self._define_local(formula.cut(1))
        elif "static" not in tags:
            tag = tags.get("name") or next(filter(None, tags.values()), None)
            terms = equation_terms(formula, self._scope)
            self.places.append(formula)
            self.equations.append(
                Equation(
                    terms,
                    formula.one_line,
                    tag.unquoted() if tag else "",
                    formula.line,
                    bound is not None,
                )
            )

    def _define_local(self, line: Span) -> None:
        name, rest = line.take(NAME)
        equals, right = rest.take("=")
        if not (name and equals):
            raise line.error("A local has the form # name = formula;.")
        if any(
            name.text in kind for kind in (self.script.dated, self._scope.parameters, self._local)
        ):
            raise name.error(f"{name.text} is already declared. Give the local another name.")
        self._local[name.text] = polynomial(right, self._scope, degree=1)

    def _objective(self) -> tuple[Objective, str]:
        if not self.script.kept["planner_objective"]:
            return self._optim_weights()
        formula = self._line = self.script.kept["planner_objective"][-1].rest
        # As in Dynare, a predetermined variable in the objective is its end-of-period value.
        expanded = polynomial(formula, replace(self._scope, predetermined=()), degree=2)
        if not any(len(term) == 2 for term in expanded):
            raise formula.error(
                "The objective has no square or product of variables. "
                "Write the loss out here, as in pi^2 + lambda*x^2."
            )
        for name, date in (dated for term in expanded for dated in term):
            if date > 0:
                raise formula.error(
                    f"The objective cannot hold the lead {name}({date:+d}). For an expected "
                    "value, define a variable equal to it in the model block."
                )
        pairs = {(*term, CONSTANT, CONSTANT): weight for term, weight in expanded.items()}
        return {(term[0], term[1]): weight for term, weight in pairs.items()}, formula.one_line

    def _optim_weights(self) -> tuple[Objective, str]:
        objective: Objective = {}
        parts = []
        for line in self.script.body("optim_weights"):
            names, weight = line.take(rf"{NAME}(\s*,\s*{NAME})?")
            variables = sorted(self.script.variables_in(names))
            if not variables:
                raise line.error("Write a variable and its weight, as in pi 1;.")
            first, second = variables[0], variables[-1]
            pair = (first, 0), (second, 0)
            objective[pair] = objective.get(pair, ZERO) + scalar(weight, self.script.scope())
            product = f"{first}^2" if first == second else f"{first}*{second}"
            parts.append(f"({weight.one_line})*{product}")
        return objective, " + ".join(parts)
