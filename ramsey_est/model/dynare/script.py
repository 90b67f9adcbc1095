"""Runs through a file's statements in order, and keeps what stands at its first computation."""

from __future__ import annotations

from collections import ChainMap, defaultdict
from collections.abc import Iterable
from pathlib import Path

from ramsey_est.errors import ModelError
from ramsey_est.model.dynare.algebra import Scope, scalar
from ramsey_est.model.dynare.assignments import Assignments
from ramsey_est.model.dynare.document import Document, Span
from ramsey_est.model.dynare.limits import MAX_PARAMETERS, MAX_VARIABLES
from ramsey_est.model.dynare.shocks import Shocks
from ramsey_est.model.dynare.statements import COMPUTING, Statement, names_of, sides, statements
from ramsey_est.model.dynare.workspace import Workspace
from ramsey_est.model.names import suggestion
from ramsey_est.model.spec import Label
from ramsey_est.model.symbolic.expression import ZERO, Expr, parameters_in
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
    "observation_trends",
    "osr_params_bounds",
    "estimation",
    "heteroskedastic_shocks",
)
_REFUSED = {
    "trend_var": "Write the model in detrended variables.",
    "log_trend_var": "Write the model in detrended variables.",
    "change_type": "Declare each name as what it ends up being.",
    "load_params_and_steady_state": "Assign the parameters in the file itself.",
    "occbin_constraints": "For a floor on the rate, put the tag [mcp='i > 0'] before the rule.",
    "sigma_e": "Give the covariances in a shocks block.",
    "model_remove": "Edit the model block itself.",
    "model_replace": "Edit the model block itself.",
    "var_remove": "Edit the declarations themselves.",
    "estimated_params_remove": "Edit the estimated_params block itself.",
}


class Script:
    """The declarations, values and blocks of one file."""

    def __init__(self, document: Document, folder: Path | None = None) -> None:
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
        self.logged: list[str] = []  # by var(log)
        self.guesses: dict[str, Expr] = {}  # by initval
        self.checks_steady_state = True
        self.computation: Statement | None = None  # the first
        self._matlab = Workspace(self.assignments, self.parameters, self.dated, folder)
        self.tables = self._matlab.tables
        self._skipped: list[tuple[str, int]] = []
        for statement in statements(document, self.parameters):
            self._run(statement)

    def scope(self) -> Scope:
        """The names with the values that they have at this point of the file."""
        return Scope(self.assignments.current, self.dated, tables=self.tables)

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
        objective = [
            *objective,
            *self.guesses.values(),
            *(x for t in self.tables.values() for row in t for x in row),
        ]
        rights = [each.right for each in self.assignments.history if isinstance(each.right, Expr)]
        sizes = [*self.shocks.covariances.values(), *self.shocks.correlations.values()]
        used = parameters_in([*rights, *sizes, *objective, *filter(None, [self.discount])])
        return [
            (f"the undeclared {name.text}", name.line)
            for name, symbol in self._matlab.undeclared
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
        stop = self.computation and self.computation.head
        opening = (
            f"The model is read as it stands at {stop.text} (line {stop.line}). " if stop else ""
        )
        return [f"{opening}Skipped: {listing(parts, 8)}."]

    def has_skipped(self, keyword: str) -> bool:
        return any(what == keyword for what, _ in self._skipped)

    def _skip(self, statement: Statement) -> None:
        what = statement.keyword or "MATLAB"
        if what == "=":
            what = "later values" if statement.head.text in self.parameters else "MATLAB"
        self._skipped.append((what, statement.head.line))

    def _run(self, statement: Statement) -> None:
        keyword, computed = statement.keyword, self.computation is not None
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
        elif keyword == "=" and statement.head.text in self.parameters:
            self._matlab.refuse_under_control(statement.head)
            self._matlab.shadows.pop(statement.head.text, None)
            self.assignments.assign(statement.head, scalar(statement.rest, self.scope()))
        elif keyword == "initval":
            self._read_guesses(statement)
        elif keyword == "steady":
            self.checks_steady_state &= "nocheck" not in statement.rest.text
        elif keyword == "shocks":
            self._read_shocks(statement)
        elif keyword == "planner_discount":
            self.discount = scalar(statement.rest.take("=")[1], self.scope())
        elif keyword in ("", "=", "verbatim"):
            if not self._matlab.read(statement):
                self._skip(statement)
        elif keyword != "model_local_variable":
            self._skip(statement)
        if keyword in COMPUTING and not computed:
            self.computation = statement

    def _declare(self, statement: Statement) -> None:
        options, names = statement.rest.take_brackets()
        if options and (statement.keyword, options.text.lower()) != ("var", "log"):
            raise options.error("Of these options only var(log) is read. Detrend the model.")
        kinds = {"var": self.variables, "parameters": self.parameters}
        kind = kinds.get(statement.keyword, self.shock_names)
        limit = MAX_PARAMETERS if kind is self.parameters else MAX_VARIABLES
        for name, tex, long_name in names_of(names):
            if name.text not in kind and (name.text in self.dated or name.text in self.parameters):
                raise name.error(f"{name.text} is already declared as something else. Rename one.")
            kind[name.text] = name
            if len(kind) > limit:
                raise name.error(f"A model can declare {limit:,} names with {statement.keyword}.")
            self.logged += [name.text] * bool(options)
            if tex or long_name:
                self.labels[name.text] = Label(tex, long_name)
            if kind is self.parameters:
                self.assignments.declare(name.text)
            else:
                self.assignments.current.pop(name.text, None)
                self.dated.add(name.text)

    def _after_computing(self, statement: Statement) -> None:
        name = statement.head
        # A first value changes nothing that was computed, and a later block may need it.
        first = statement.keyword == "=" and not self.assignments.has_value(name.text)
        if first and name.text in self.parameters:
            try:
                return self.assignments.assign(name, scalar(statement.rest, self.scope()))
            except ModelError as error:
                self.assignments.assign(name, error)
        elif first:
            self._matlab.assign(name, statement.rest)
        return self._skip(statement)

    def _read_guesses(self, statement: Statement) -> None:
        """As in Dynare, a variable that has no value yet counts as zero."""
        zeros = dict.fromkeys(self.dated, ZERO)
        scope = Scope(ChainMap(self.guesses, self.assignments.current, zeros), tables=self.tables)
        for line in statement.body:
            try:
                name, right = sides(line)
                value = scalar(right, scope)
            except ModelError:  # a linear model needs no guess, and a search can do without one
                self._skipped.append(("values of initval", line.line))
                continue
            if name.text in self.dated:
                self.guesses[name.text] = value

    def _read_shocks(self, statement: Statement) -> None:
        self._matlab.refuse_under_control(statement.head)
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
