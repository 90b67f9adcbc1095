"""The shocks blocks, and the covariances that they and estimated_params give."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from ramsey_est.model.dynare.algebra import Scope, scalar
from ramsey_est.model.dynare.document import Span
from ramsey_est.model.dynare.statements import names_of
from ramsey_est.model.names import suggestion
from ramsey_est.model.spec import Label
from ramsey_est.model.symbolic.expression import ZERO, Expr, apply

Pair = tuple[str, str]


def pair_of(span: Span, known: Collection[str]) -> Pair:
    """`e` as (e, e), and `e, u` as the two names in sorted order."""
    names = [name for name, _, _ in names_of(span)]
    if not 1 <= len(names) <= 2:
        raise span.error("One shock should be named here, or two with a comma between them.")
    for name in names:
        if name.text not in known:
            raise name.error(
                f"{name.text} is not a declared shock or variable.{suggestion(name.text, known)}"
            )
    first, second = sorted((names[0].text, names[-1].text))
    return first, second


@dataclass
class Shocks:
    """What the shocks blocks have said so far."""

    covariances: dict[Pair, Expr] = field(default_factory=dict)
    correlations: dict[Pair, Expr] = field(default_factory=dict)
    places: dict[Pair, Span] = field(default_factory=dict)
    _fresh: list[Pair] = field(default_factory=list)  # named in the block being read

    def read(self, body: Iterable[Span], scope: Scope) -> list[Span]:
        """Take in one block. Returns its deterministic entries, which are skipped."""
        skipped = []
        self._fresh.clear()
        pending: Pair | None = None
        for entry in body:
            head, rest = entry.take(r"[A-Za-z]+\b")
            word = head.text.lower()
            if word == "stderr" and pending:
                size = scalar(rest, scope)
                self.covariances[pending] = size * size
            elif word == "periods" and pending:
                skipped.append(head)
            elif word in ("var", "corr"):
                pending = self._entry(word, rest, scope)
                continue
            elif word != "values":
                raise entry.error(
                    "A shocks block holds var e; stderr 0.5; or var e = 0.25; "
                    "or var e, u = 0.1; or corr e, u = 0.3;."
                )
            pending = None
        # As in Dynare, a correlation is turned into a covariance at the end of its block.
        for pair in filter(self.correlations.__contains__, self._fresh):
            self.covariances[pair] = _covariance(self.correlations[pair], pair, self.covariances)
        return skipped

    def _entry(self, word: str, span: Span, scope: Scope) -> Pair | None:
        names, value = span.take(r"[^=]*")
        pair = pair_of(names, scope.variables)
        self.places[pair] = names
        self._fresh.append(pair)
        if word == "corr" and pair[0] == pair[1]:
            raise names.error("A correlation needs two different names.")
        if not value:
            if pair[0] != pair[1]:
                raise names.error("Give the value too, as in corr e, u = 0.3;.")
            return pair
        self.correlations.pop(pair, None)
        target = self.correlations if word == "corr" else self.covariances
        target[pair] = scalar(value.cut(1), scope)
        return None

    def covariance(self, estimated: Mapping[Pair, Expr]) -> dict[Pair, Expr]:
        """All entries. `estimated` holds standard deviations, and correlations off the diagonal."""
        entries, correlations = dict(self.covariances), dict(self.correlations)
        for (first, second), value in estimated.items():
            if first == second:
                entries[first, first] = value * value
            else:
                correlations[first, second] = value
        for (first, second), value in correlations.items():
            if estimated.keys() & {(first, first), (first, second), (second, second)}:
                entries[first, second] = _covariance(value, (first, second), entries)
        return {pair: value for pair, value in entries.items() if not value.equals(0)}


def _covariance(correlation: Expr, pair: Pair, entries: Mapping[Pair, Expr]) -> Expr:
    first, second = (standard_deviation(entries.get((name, name), ZERO)) for name in pair)
    return correlation * first * second


def standard_deviation(variance: Expr) -> Expr:
    if variance.op == "mul" and variance.args[0] is variance.args[1]:
        return apply("abs", variance.args[0])
    return apply("sqrt", variance)


def size_label(first: str, second: str) -> Label:
    if first == second:
        return Label(long_name=f"size of the shock or measurement error {first}")
    return Label(long_name=f"correlation of {first} and {second}")
