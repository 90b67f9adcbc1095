"""The policy regimes: what each is called, and what fixes its law of motion."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ramsey_est.errors import OptionError
from ramsey_est.model.names import suggestion
from ramsey_est.model.symbolic.expression import Expr, number, parameter


@dataclass(frozen=True)
class Regime:
    """How the bank sets its instruments.

    A bank that minimises the loss keeps its promises with some probability each period, and else
    re-optimises. That probability fixes the first-order conditions in `solver.regimes.conditions`,
    so the plain solver and the kernels both take the law of motion from it.

    Parameters
    ----------
    name
        What users type, and what results store.
    label
        What headings, tables and legends show.
    keep
        The probability that promises are kept, or None if a rule sets the instruments.
    parameter
        If the probability is estimated, its name. `keep` is then its starting value.
    phrase
        What follows "under" in a sentence, where the label will not do.
    """

    name: str
    label: str
    keep: float | None
    parameter: str = ""
    phrase: str = ""

    def __post_init__(self) -> None:
        if bool(self.parameter) if self.keep is None else not 0 <= self.keep <= 1:
            raise ValueError(f"{self.name} needs a probability from 0 to 1, not {self.keep}.")

    @property
    def in_words(self) -> str:
        return self.phrase or self.label

    @property
    def optimises(self) -> bool:
        """Whether the bank minimises the loss. If not, it follows a rule."""
        return self.keep is not None

    @property
    def commits(self) -> bool:
        """Whether promises are always kept, which is Ramsey policy."""
        return self.keep == 1 and not self.parameter

    @property
    def makes_promises(self) -> bool:
        """Whether promises are part of the state."""
        return bool(self.keep or self.parameter)

    @property
    def reoptimises_at_random(self) -> bool:
        """If so, the law of motion is an average over re-optimisations, and admits no floor."""
        return self.makes_promises and not self.commits

    @property
    def probability(self) -> Expr:
        """That promises are kept, in the model's parameters. A rule is never abandoned."""
        if self.parameter:
            return parameter(self.parameter)
        return number(1.0 if self.keep is None else self.keep)


POLICIES = [
    Regime("commitment", "commitment", keep=1.0, phrase="commitment (Ramsey policy)"),
    Regime("discretion", "discretion", keep=0.0),
    Regime("quasi", "quasi-commitment", keep=0.9, parameter="q"),
    Regime("rule", "simple rule", keep=None, phrase="a simple rule"),
]


def regime_names() -> tuple[str, ...]:
    return tuple(each.name for each in POLICIES)


def regime_named(name: str, keep_name: str = "") -> Regime:
    """The regime called `name`. `keep_name` is what a model calls its parameter, if it has one."""
    for each in POLICIES:
        if each.name == name:
            return replace(each, parameter=keep_name) if each.parameter and keep_name else each
    known = regime_names()
    raise OptionError(
        f"{name!r} is not a regime.{suggestion(name, known)} Choose from {', '.join(known)}."
    )


REGIMES = regime_names()
