"""The MATLAB lines of a model file, which are read for their values and never run.

MATLAB's variables are not the model's parameters. A line that gives one a parameter's name changes
only what later MATLAB lines see, until `set_param_value` passes it on.
"""

from __future__ import annotations

import re
from collections import ChainMap
from collections.abc import Collection
from pathlib import Path

from ramsey_est.errors import DataError, ModelError
from ramsey_est.model.dynare.algebra import Scope, Table, scalar
from ramsey_est.model.dynare.assignments import Assignments
from ramsey_est.model.dynare.document import Document, Span, lines_of
from ramsey_est.model.dynare.files import clean_text, file_beside, read_text
from ramsey_est.model.dynare.limits import MAX_LIST, MAX_MACRO_NESTING, MAX_PARAMETERS
from ramsey_est.model.dynare.statements import Statement, statements
from ramsey_est.model.names import NAME
from ramsey_est.model.symbolic.expression import Expr, number, parameter

_OPENERS = ("if", "for", "parfor", "while", "switch", "try")
_END = re.compile(r"(?:^|[,\s])end(?:if|for|while|switch)?\s*,?$")
_EVALUATORS = re.compile(r"\b(?:eval|evalin|evalc|feval|assignin|run)\b")
SETS_THE_MODEL = re.compile(r"M_\s*\.\s*(?:params|Sigma_e|H)\b[^=\n]{0,200}=(?!=)|set_param_value")
_NOT_RUN = "and MATLAB is not run. Write it as an assignment or in a shocks block."
_MOST_FILES = 50


class Workspace:
    """`parameters` and `dated` are the names that the file has declared so far."""

    def __init__(
        self,
        assignments: Assignments,
        parameters: Collection[str],
        dated: Collection[str],
        folder: Path | None,
    ) -> None:
        self.assignments, self.parameters, self.dated = assignments, parameters, dated
        self.folder = folder
        self.tables: dict[str, Table] = {}
        self.shadows: dict[str, Expr] = {}  # MATLAB's own values under parameters' names
        self.undeclared: list[tuple[Span, str]] = []  # with the symbol of the assignment
        self._depth = self._nesting = self._opened = 0

    def refuse_under_control(self, place: Span) -> None:
        if self._depth:
            raise place.error(
                "This stands inside a MATLAB if or loop, which is not run. "
                "Use @#if or @#for, or write the value out."
            )

    def assign(self, name: Span, right: Span) -> bool:
        """Keep a value for parameters to use, or else the reason why they cannot."""
        if name.text in self.dated:
            return False
        try:
            self.refuse_under_control(name)
            self._keep(name, self._value(right))
        except ModelError as error:
            self._keep(name, error)
            return False
        if name.text not in self.tables and name.text not in self.parameters:
            self.undeclared.append((name, self.assignments.current[name.text].name))
        return True

    def read(self, statement: Statement) -> bool:
        """Take in a statement that is not Dynare's. False if it was passed over."""
        head = statement.head
        line = Span(head.document, head.start, max(head.end, statement.rest.end))
        if head.text == "set_param_value":
            name, *value = statement.rest.take_brackets()[0].split(",")
            if len(value) == 1 and name.unquoted() in self.parameters:
                self.refuse_under_control(head)
                name = name.cut(1, len(name.text) - 1)
                self.assignments.assign(name, scalar(value[0], self._scope(value[0])))
                return True
        for part in (line, *statement.body):
            self._refuse_changes(part)
        if statement.keyword == "=":
            return self.assign(head, statement.rest)
        if head.text == "load":
            return self._load(head, statement.rest)
        if not statement.rest and (path := self._beside(head.text, ".m")):
            return self._read_script(head, path)
        self._depth += head.text in _OPENERS
        for part in (line, *statement.body):
            self._forget_what_it_sets(part, in_verbatim=part is not line)
        if _END.search(line.mask):
            self._depth = max(0, self._depth - 1)
        return False

    def _scope(self, span: Span) -> Scope:
        # Failure is common here, and a scope of only these names makes its message cheap.
        known, words = (
            ChainMap(self.shadows, self.assignments.current),
            set(re.findall(NAME, span.text)),
        )
        values = {word: known[word] for word in words if word in known}
        return Scope(values, words.intersection(self.dated), tables=self.tables)

    def _value(self, right: Span) -> Expr | Table:
        inside, rest = right.take_brackets("[")
        if not inside or rest.text not in ("", "'"):
            return scalar(right, self._scope(right))
        scope = self._scope(inside)
        rows = [
            [scalar(cell, scope) for cell in _cells(row)] for row in inside.split("[;\n]") if row
        ]
        if len({len(row) for row in rows}) != 1 or not rows[0]:
            raise inside.error(
                "The rows of this matrix differ in length. Put commas between its entries."
            )
        if rest:
            rows = [list(column) for column in zip(*rows, strict=True)]
        return rows[0][0] if len(rows) == len(rows[0]) == 1 else rows

    def _keep(self, name: Span, value: Expr | Table | ModelError) -> None:
        self.tables.pop(name.text, None)
        if not isinstance(value, Expr | ModelError):
            if name.text not in self.parameters:
                self.tables[name.text] = value
            value = name.error(f"{name.text} is a matrix. Pick one entry, as in {name.text}(1).")
        before = self.assignments.current.get(name.text)
        self.assignments.assign(name, value)
        if name.text in self.parameters:
            self.shadows[name.text] = self.assignments.current[name.text]
            self.assignments.current[name.text] = before or parameter(name.text)

    def _refuse_changes(self, part: Span) -> None:
        """Code that sets a parameter may stand here, in a string, or in a file beside this one."""
        evaluates = _EVALUATORS.search(part.mask)
        if found := SETS_THE_MODEL.search(part.text if evaluates else part.mask):
            raise part.error(f"This MATLAB code changes the model, {_NOT_RUN}", found.start())
        is_script = re.fullmatch(NAME, part.text)
        words = re.findall(NAME, part.text if evaluates else part.mask)
        for word in () if is_script else dict.fromkeys(words[:100]):
            known = word in self.assignments.current or word in self.dated
            if (
                not known
                and (path := self._beside(word, ".m"))
                and SETS_THE_MODEL.search(self._text(part, path))
            ):
                raise part.error(f"{path.name} changes the model, {_NOT_RUN}", part.text.find(word))

    def _forget_what_it_sets(self, part: Span, in_verbatim: bool) -> None:
        """After `a(2) = 1`, `[a, b] = f(x)` or `eval('a = 1')`, the old value of a is void."""
        is_loop = part.text.startswith(("for", "parfor"))
        code = part.text if _EVALUATORS.search(part.mask) else part.mask
        for found in re.finditer(
            rf"(?<![\w.])(?:({NAME})\s*+(?:\([^()=]*+\)\s*+)?|\[([\w\s,~]*+)\]\s*+)=(?!=)", code
        ):
            for name in re.finditer(NAME, found[1] or found[2]):
                start = found.start(1 if found[1] else 2) + name.start()
                place = part.cut(start, start + len(name[0]))
                if name[0] in self.assignments.current and not is_loop:
                    if not in_verbatim:
                        self.refuse_under_control(place)
                    self._keep(place, place.error(f"This sets {name[0]}, {_NOT_RUN}"))

    def _load(self, head: Span, rest: Span) -> bool:
        from ramsey_est import matlab

        words = [
            word for word in re.findall(r"[^\s,()'\"]+", rest.text) if not word.startswith("-")
        ]
        path = self._beside(words[0].removesuffix(".mat"), ".mat") if words else None
        try:
            self.refuse_under_control(head)
            if path is None:
                raise head.error("There is no such .mat file beside the model. Put it there.")
            self._count_file(head)
            stored = matlab.read_mat(matlab.read_bytes(path), path.name)
        except (ModelError, DataError) as error:
            # Whatever it holds, it could replace any of MATLAB's values.
            fault = error if isinstance(error, ModelError) else head.error(str(error))
            for name in [*self.assignments.current][:MAX_PARAMETERS]:
                self._keep(Span.of(name, "load"), fault)
            return False
        mentioned = set(re.findall(NAME, head.document.code)) if not self._nesting else stored
        wanted = [
            n for n in words[1:] or stored if n in stored and n in mentioned and n not in self.dated
        ]
        for name in filter(re.compile(NAME).fullmatch, wanted[:MAX_PARAMETERS]):
            value: Expr | Table | ModelError = head.error(
                f"{name} in {path.name} is not a number, or a small matrix of them."
            )
            if (
                not isinstance(found := stored[name], tuple | DataError)
                and 0 < found.size <= MAX_LIST
            ):
                value = (
                    number(found.item())
                    if found.size == 1
                    else [list(map(number, row)) for row in found]
                )
            self._keep(Span.of(name, path.name), value)
        return True

    def _read_script(self, head: Span, path: Path) -> bool:
        if self._nesting >= MAX_MACRO_NESTING:
            raise head.error("These scripts call each other without end. Write the values out.")
        self._nesting += 1
        text = self._text(head, path)
        try:
            if re.match(r"\s*function\b", text) and SETS_THE_MODEL.search(text):
                raise ModelError(f"It is a function that changes the model, {_NOT_RUN}")
            for statement in statements(Document(lines_of(text, path.name)), (), matlab_only=True):
                self.read(statement)
        except ModelError as error:
            raise head.error(f"{path.name} cannot be read as plain values.\n{error}\n") from None
        self._nesting -= 1
        return True

    def _beside(self, name: str, ending: str) -> Path | None:
        return file_beside(self.folder, name + ending) if name else None

    def _text(self, place: Span, path: Path) -> str:
        self._count_file(place)
        return re.sub(r"%[^\n]*", "", clean_text(read_text(path), path.name))

    def _count_file(self, place: Span) -> None:
        self._opened += 1
        if self._opened > _MOST_FILES:
            raise place.error(f"A model file can open {_MOST_FILES} MATLAB files at most.")


def _cells(row: Span) -> list[Span]:
    """Commas part a row's entries. So does a space, unless it stands beside an operator."""
    gap = r",|(?<=[\w).])\s++(?=[\w(.]|[+-][\w(.])"
    return [cell for cell in row.split(gap) if cell]
