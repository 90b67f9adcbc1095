"""`ramsey-est simulate`: a sample from a model, as CSV that `estimate` reads."""

import sys
from typing import Annotated

import typer

from ramsey_est.cli.model_options import (
    DEFAULT_MODEL,
    FloorOption,
    ModelArgument,
    RegimeOption,
    RuleOption,
    SetOption,
    chosen_model,
    parse_assignments,
)
from ramsey_est.cli.output import show_note

FIRST_YEAR = 2000
# Later quarters would have years of five digits, which no reader of dates takes.
MAX_PERIODS = 4 * (10_000 - FIRST_YEAR)


def command(
    model: ModelArgument = DEFAULT_MODEL,
    periods: Annotated[int, typer.Option(min=1, max=MAX_PERIODS, help="How many quarters.")] = 200,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same sample.")] = 0,
    settings: SetOption = None,
    regime: RegimeOption = None,
    rule: RuleOption = None,
    floor: FloorOption = None,
) -> None:
    """Print a simulated sample of the model's variables as CSV."""
    from ramsey_est.analysis.best_rule import as_the_file_asks

    values = parse_assignments(settings, "--set")
    chosen = chosen_model(model, regime, rule, floor)
    best = as_the_file_asks(chosen, values)
    if best is not None:
        show_note(f"Best simple rule, as osr asks: {best}")
    solution = chosen.solve_at(values) if best is None else best.solution
    sample = solution.simulate(periods, seed, FIRST_YEAR)
    sample.index = [f"{FIRST_YEAR + period // 4}Q{period % 4 + 1}" for period in range(periods)]
    sample.to_csv(sys.stdout, index_label="date", float_format="%.12g", lineterminator="\n")
