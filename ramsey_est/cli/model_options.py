"""The options that say which model is meant, shared by the commands."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

import typer

from ramsey_est.cli.output import show_note
from ramsey_est.errors import OptionError

if TYPE_CHECKING:
    from ramsey_est.analysis.model import Model

DEFAULT_MODEL = "hybrid"
_MODEL_HELP = "A built-in model (see the models command) or a Dynare .mod file."

ModelArgument = Annotated[str, typer.Argument(metavar="[NAME|FILE]", help=_MODEL_HELP)]
ModelOption = Annotated[str, typer.Option("--model", metavar="NAME|FILE", help=_MODEL_HELP)]
RegimeOption = Annotated[
    str | None,
    typer.Option(
        "--regime",
        metavar="REGIME",
        help="commitment, discretion, quasi or rule. By default, the one the file declares.",
    ),
]
RuleOption = Annotated[
    str | None,
    typer.Option(
        "--rule",
        metavar="EQUATION",
        help='Your own rule, such as "i = rho*i(-1) + phi_pi*pi". Implies --regime rule.',
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A parameter's value. May be repeated."),
]
FloorOption = Annotated[
    list[str] | None,
    typer.Option(
        "--floor",
        metavar="[DATE=]LEVEL",
        help="The rate's floor: in the data's units or, with no data, the model's. Repeat it with "
        "a date for each change. none drops the file's.",
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the results as JSON.")]


def chosen_model(
    name_or_path: str, regime: str | None, rule: str | None, floor: list[str] | None = None
) -> Model:
    """The model under that regime. What was skipped or added in reading it goes to stderr."""
    from ramsey_est.analysis.model import load_model

    model = load_model(name_or_path).under(regime and regime.strip().lower(), rule)
    model = model.with_floor(",".join(floor) if floor else None)
    for note in model.spec.notes:
        show_note(f"Note: {note}")
    return model


def parse_assignments(items: Iterable[str] | None, option: str) -> dict[str, float]:
    """Read `NAME=VALUE` items, each of which may hold several, separated by commas."""
    values: dict[str, float] = {}
    for item in items or ():
        for assignment in item.split(",") if item.count("=") > 1 else [item]:
            name, _, text = (part.strip() for part in assignment.partition("="))
            try:
                value = float(text.replace("−", "-"))
            except ValueError:
                value = math.nan
            if not name or not math.isfinite(value):
                raise OptionError(
                    f"{option} takes a name and a finite number, as in {option} lambda_x=0.25, "
                    f"not {assignment!r}."
                )
            if values.setdefault(name, value) != value:
                raise OptionError(f"{option} gives {name} two different values. Keep one.")
    return values


def parse_shocks(items: Iterable[str] | None) -> dict[str, list[float]]:
    """Read `NAME=VALUE` items, or `NAME=VALUE,VALUE,...` for periods 0, 1 and so on."""
    shocks: dict[str, list[float]] = {}
    for item in items or ():
        for assignment in re.split(r",(?=[^,]*=)", item):
            name, _, text = (part.strip() for part in assignment.partition("="))
            if name in shocks:
                raise OptionError(f"--shock gives {name} twice. List its values: {name}=-1,0,2.")
            try:
                shocks[name] = [float(part) for part in text.replace("−", "-").split(",")]
            except ValueError:
                raise OptionError(
                    "--shock takes a form like e_x=-10, or e_x=-2,-2,0,1 for periods 0 to 3, "
                    f"not {assignment!r}."
                ) from None
    return shocks
