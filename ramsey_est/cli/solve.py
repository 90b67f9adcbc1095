"""`ramsey-est solve`: a model's equilibrium, and the analysis of its policy."""

from typing import Annotated, Any

import typer

from ramsey_est.cli.model_options import (
    DEFAULT_MODEL,
    FloorOption,
    JsonOption,
    ModelArgument,
    RegimeOption,
    RuleOption,
    SetOption,
    chosen_model,
    parse_assignments,
    parse_shocks,
)
from ramsey_est.cli.output import print_json
from ramsey_est.errors import OptionError


def command(
    model: ModelArgument = DEFAULT_MODEL,
    settings: SetOption = None,
    regime: RegimeOption = None,
    rule: RuleOption = None,
    horizon: Annotated[int, typer.Option(help="Periods of impulse response, from impact.")] = 12,
    lags: Annotated[
        int | None,
        typer.Option(help="Lags in the implementable rule. By default, enough to be exact."),
    ] = None,
    promises_kept: Annotated[
        bool,
        typer.Option(
            "--promises-kept", help="Under quasi, the responses if no re-optimisation comes."
        ),
    ] = False,
    compare: Annotated[
        bool, typer.Option("--compare", help="Add the loss under every regime, side by side.")
    ] = False,
    best_rule: Annotated[
        bool, typer.Option("--best-rule", help="Solve under the simple rule with the least loss.")
    ] = False,
    frontier: Annotated[
        str | None,
        typer.Option(metavar="WEIGHT", help="Add the variances as this weight of the loss moves."),
    ] = None,
    as_json: JsonOption = False,
    floor: FloorOption = None,
    shock: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE[,...]",
            help="Add the path after this innovation, or after a known sequence from period 0.",
        ),
    ] = None,
) -> None:
    """Solve a model: its policy rule, loss, variances and impulse responses."""
    from ramsey_est import analysis
    from ramsey_est.analysis.best_rule import as_the_file_asks

    values, shocks = parse_assignments(settings, "--set"), parse_shocks(shock)
    if best_rule and regime not in (None, "rule"):
        raise OptionError(f"--best-rule solves under a rule, not {regime}. Drop one of them.")
    chosen = chosen_model(model, "rule" if best_rule else regime, rule, floor)
    comparison = analysis.compare_regimes(chosen, values, None, shocks) if compare else None
    if compare:  # it has checked the names, some of which belong to other regimes
        values = {name: value for name, value in values.items() if name in chosen.spec.defaults}
    best = (
        analysis.best_simple_rule(chosen, values) if best_rule else as_the_file_asks(chosen, values)
    )
    solution = chosen.solve_at(values) if best is None else best.solution
    variances = None if frontier is None else analysis.variance_frontier(chosen, values, frontier)
    path = solution.path(shocks, horizon) if shocks else None

    if as_json:
        result: dict[str, Any] = solution.to_dict(horizon, lags, promises_kept)
        if best is not None:
            result["best_rule"] = best.to_dict()
        if comparison is not None:
            result["comparison"] = comparison.to_dict("index")
        if variances is not None:
            result["frontier"] = variances.reset_index().to_dict("list")
        print_json(result | (path.to_dict() if path else {}))
        return

    sections = [solution.summary(horizon, lags, promises_kept)]
    if best is not None:
        sections.insert(0, f"Best simple rule\n{best}")
    if path is not None:
        sections.append(analysis.path_text(solution, path))
    if comparison is not None:
        sections.append(analysis.comparison_text(comparison))
    if variances is not None:
        sections.append(analysis.frontier_text(variances))
    print("\n\n".join(sections))
