"""Variables inside an expression. Each is a parameter with a name such as `pi@1` or `pi@steady`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from ramsey_est.model.symbolic.expression import Expr, parameter, parameters_in, substitute

_STEADY = "steady"


def dated(name: str, date: int) -> Expr:
    return parameter(f"{name}@{date}")


def steady(name: str) -> Expr:
    return parameter(f"{name}@{_STEADY}")


def is_variable(symbol: str) -> bool:
    return "@" in symbol


def dates_in(roots: Iterable[Expr]) -> dict[str, tuple[str, int]]:
    """The variable and date behind each dated symbol."""
    parts = {symbol: symbol.partition("@") for symbol in sorted(parameters_in(roots))}
    return {
        s: (name, int(date)) for s, (name, _, date) in parts.items() if date not in ("", _STEADY)
    }


def shifted(root: Expr, periods: int) -> Expr:
    moved = {s: dated(name, date + periods) for s, (name, date) in dates_in([root]).items()}
    return substitute([root], moved)[0]


def at_rest(roots: Iterable[Expr], levels: Mapping[str, Expr] | None = None) -> list[Expr]:
    """With each variable at its steady state, whatever its date: that in `levels`, if any."""
    roots, known = list(roots), levels or {}
    names = {
        symbol: symbol.partition("@")[0] for symbol in parameters_in(roots) if is_variable(symbol)
    }
    return substitute(roots, {s: known.get(name, steady(name)) for s, name in names.items()})
