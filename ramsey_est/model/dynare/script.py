"""Runs through a file's statements in order, and keeps what stands at its first computation."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable

from ramsey_est.errors import ModelError
from ramsey_est.model.dynare.algebra import Scope, scalar
from ramsey_est.model.dynare.assignments import Assignments
from ramsey_est.model.dynare.document import Document, Span
from ramsey_est.model.dynare.limits import MAX_PARAMETERS, MAX_VARIABLES
from ramsey_est.model.dynare.shocks import Shocks
from ramsey_est.model.dynare.statements import COMPUTING, Statement, names_of, statements
from ramsey_est.model.names import NAME, suggestion
from ramsey_est.model.spec import Label
from ramsey_est.model.symbolic.expression import Expr, parameters_in
from ramsey_est.text import listing

_REGIMES = {
    "ramsey_model": "commitment",
    "ramsey_policy": "commitment",
    "discretionary_policy": "discretion",
}
# These describe the model rather than change it, so the first of each counts wherever it stands.
_KEPT = (
    "model",
    "steady_state_model",
    "planner_objective",
    "optim_weights",
    "osr_params",
    "varobs",
    "estimated_params",
    "estimated_params_init",
    "estimated_params_bounds",
    "ramsey_constraints",
    "heteroskedastic_shocks",
)
_REFUSED = {
    "trend_var": "Write the model in detrended variables.",
    "log_trend_var": "Write the model in detrended variables.",
    "observation_trends": "Detrend the data, and remove this block.",
    "change_type": "Declare each name as what it ends up being.",
    "load_params_and_steady_state": "Assign the parameters in the file itself.",
    "occbin_constraints": "For a floor on the rate, put the tag [mcp='i > 0'] before the rule.",
    "sigma_e": "Give the covariances in a shocks block.",
    "model_remove": "Edit the model block itself.",
    "model_replace": "Edit the model block itself.",
    "var_remove": "Edit the declarations themselves.",
    "estimated_params_remove": "Edit the estimated_params block itself.",
}
_MATLAB_OPENERS = ("if", "for", "parfor", "while", "switch", "try")
_MATLAB_END = re.compile(r"(?:^|[,\s])end(?:if|for|while|switch)?\s*,?$")
_SETS_THE_MODEL = re.compile(r"M_\s*\.\s*(?:params|Sigma_e|H)\b[^=\n]{0,200}=(?!=)|set_param_value")


class Script:
    """The declarations, values and blocks of one file."""

    def __init__(self, document: Document) -> None:
        self.variables: dict[str, Span] = {}
        self.shock_names: dict[str, Span] = {}
        self.parameters: dict[str, Span] = {}
        self.predetermined: set[str] = set()
        self.labels: dict[str, Label] = {}
        self.assignments = Assignments()
        self.shocks = Shocks()
        self.kept: dict[str, list[Statement]] = defaultdict(list)
        self.policy: Statement | None = None
        self.regime = ""
        self.discount: Expr | None = None
        self.instruments: tuple[str, ...] = ()
        self.dated: set[str] = set()  # variables and shocks
        self._computation: Span | None = None
        self._matlab_depth = 0
        self._skipped: list[tuple[str, int]] = []
        self._undeclared: list[tuple[Span, str]] = []  # with the symbol of the assignment
        for statement in statements(document, self.parameters):
            self._run(statement)

    def scope(self) -> Scope:
        """The names with the values that they have at this point of the file."""
        return Scope(self.assignments.current, self.dated)

    def body(self, keyword: str) -> list[Span]:
        return [entry for statement in self.kept[keyword] for entry in statement.body]

    def variables_in(self, span: Span) -> tuple[str, ...]:
        names = [name for name, _, _ in names_of(span)]
        for name in names:
            if name.text not in self.variables:
                raise name.error(
                    f"{name.text} is not declared with var.{suggestion(name.text, self.variables)}"
                )
        return tuple(dict.fromkeys(name.text for name in names))

    def _unused_values(self, objective: Iterable[Expr]) -> list[tuple[str, int]]:
        """Assignments to undeclared names that nothing reads: a misspelt parameter, perhaps."""
        rights = [each.right for each in self.assignments.history if isinstance(each.right, Expr)]
        sizes = [*self.shocks.covariances.values(), *self.shocks.correlations.values()]
        used = parameters_in([*rights, *sizes, *objective, *filter(None, [self.discount])])
        return [
            (f"the undeclared {name.text}", name.line)
            for name, symbol in self._undeclared
            if symbol not in used
        ]

    def skipped_note(self, objective: Iterable[Expr]) -> list[str]:
        skipped = self._unused_values(objective) + self._skipped
        if not skipped:
            return []
        lines = defaultdict(list)
        for what, line in skipped:
            lines[what].append(str(line))
        parts = [
            f"{what} (line{'s' * (len(numbers) > 1)} {listing(numbers, 3)})"
            for what, numbers in ((what, list(dict.fromkeys(n))) for what, n in lines.items())
        ]
        stop = self._computation
        opening = (
            f"The model is read as it stands at {stop.text} (line {stop.line}). " if stop else ""
        )
        return [f"{opening}Skipped: {listing(parts, 8)}."]

    def _skip(self, statement: Statement) -> None:
        what = statement.keyword or "MATLAB"
        if what == "=":
            what = "later values" if statement.head.text in self.parameters else "MATLAB"
        self._skipped.append((what, statement.head.line))

    def _run(self, statement: Statement) -> None:
        keyword, computed = statement.keyword, self._computation is not None
        if keyword in ("var", "varexo", "varexo_det", "parameters"):
            self._declare(statement)
        elif keyword == "predetermined_variables":
            self.predetermined.update(self.variables_in(statement.rest))
        elif keyword in _KEPT and not (computed and self.kept[keyword] and keyword != "model"):
            self.kept[keyword].append(statement)
        elif keyword in _REGIMES and not (computed and self.policy):
            self._set_policy(statement)
        elif computed:
            self._after_computing(statement)
        elif keyword in _REFUSED:
            raise statement.head.error(f"{statement.head.text} is not read. {_REFUSED[keyword]}")
        elif keyword == "=":
            self._assign(statement.head, statement.rest)
        elif keyword == "shocks":
            self._read_shocks(statement)
        elif keyword == "planner_discount":
            self.discount = scalar(statement.rest.take("=")[1], self.scope())
        elif keyword in ("", "verbatim"):
            self._matlab(statement)
        elif keyword != "model_local_variable":
            self._skip(statement)
        if keyword in COMPUTING and not computed:
            self._computation = statement.head

    def _declare(self, statement: Statement) -> None:
        options, names = statement.rest.take_brackets()
        if options:
            raise options.error("Options of a declaration are not read. Write a linear model.")
        kinds = {"var": self.variables, "parameters": self.parameters}
        kind = kinds.get(statement.keyword, self.shock_names)
        limit = MAX_PARAMETERS if kind is self.parameters else MAX_VARIABLES
        for name, tex, long_name in names_of(names):
            if name.text not in kind and (name.text in self.dated or name.text in self.parameters):
                raise name.error(f"{name.text} is already declared as something else. Rename one.")
            kind[name.text] = name
            if len(kind) > limit:
                raise name.error(f"A model can declare {limit:,} names with {statement.keyword}.")
            if tex or long_name:
                self.labels[name.text] = Label(tex, long_name)
            if kind is self.parameters:
                self.assignments.declare(name.text)
            else:
                self.assignments.current.pop(name.text, None)
                self.dated.add(name.text)

    def _refuse_under_matlab_control(self, place: Span) -> None:
        if self._matlab_depth:
            raise place.error(
                "This stands inside a MATLAB if or loop, which is not run. "
                "Use @#if or @#for, or write the value out."
            )

    def _after_computing(self, statement: Statement) -> None:
        name = statement.head
        # A first value changes nothing that was computed, and a later block may need it.
        first = statement.keyword == "=" and not self.assignments.has_value(name.text)
        taken = first and self._assign_if_arithmetic(name, statement.rest)
        if not (taken and name.text in self.parameters):
            self._skip(statement)

    def _assign(self, name: Span, right: Span) -> None:
        if name.text in self.parameters:
            self._refuse_under_matlab_control(name)
            self.assignments.assign(name, scalar(right, self.scope()))
        elif self._assign_if_arithmetic(name, right):
            self._undeclared.append((name, self.assignments.current[name.text].name))
        else:
            self._skipped.append(("MATLAB", name.line))

    def _assign_if_arithmetic(self, name: Span, right: Span) -> bool:
        """Keep a MATLAB value for parameters to use, or else the reason why they cannot."""
        if name.text in self.dated:
            return False
        # Failure is common here, and a scope of only these names makes its message cheap.
        current, words = self.assignments.current, set(re.findall(NAME, right.text))
        scope = Scope(
            {word: current[word] for word in words if word in current}, words & self.dated
        )
        try:
            self._refuse_under_matlab_control(name)
            self.assignments.assign(name, scalar(right, scope))
        except ModelError as error:
            self.assignments.assign(name, error)
            return False
        return True

    def _read_shocks(self, statement: Statement) -> None:
        self._refuse_under_matlab_control(statement.head)
        options, extra = statement.rest.take_brackets()
        if extra:
            raise extra.error("A ; is missing after shocks.")
        if "overwrite" in options.options():
            self.shocks = Shocks()
        for entry in self.shocks.read(statement.body, self.scope()):
            self._skipped.append(("deterministic shocks", entry.line))

    def _set_policy(self, statement: Statement) -> None:
        self.policy, self.regime = statement, _REGIMES[statement.keyword]
        options = statement.rest.take_brackets()[0].options()
        if "planner_discount" in options:
            self.discount = scalar(options["planner_discount"], self.scope())
        if "instruments" in options:
            inside, bare = options["instruments"].take_brackets()
            self.instruments = self.variables_in(inside or bare)

    def _matlab(self, statement: Statement) -> None:
        head = statement.head
        if head.text == "set_param_value":
            name, *value = statement.rest.take_brackets()[0].split(",")
            if len(value) == 1 and name.unquoted() in self.parameters:
                return self._assign(name.cut(1, len(name.text) - 1), value[0])
        line = Span(head.document, head.start, max(head.end, statement.rest.end))
        for part in (line, *statement.body):
            if found := _SETS_THE_MODEL.search(part.mask):
                raise part.error(
                    "This MATLAB code changes the model, and MATLAB is not run. "
                    "Write it as an assignment or in a shocks block.",
                    found.start(),
                )
        self._matlab_depth += head.text in _MATLAB_OPENERS
        for found in re.finditer(rf"(?<![\w.])({NAME})\s*=(?!=)", line.mask):
            if found[1] in self.assignments.current and head.text not in ("for", "parfor"):
                self._refuse_under_matlab_control(line.cut(found.start()))
        if _MATLAB_END.search(line.mask):
            self._matlab_depth = max(0, self._matlab_depth - 1)
        return self._skip(statement)
