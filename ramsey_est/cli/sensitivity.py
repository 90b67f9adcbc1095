"""`ramsey-est sensitivity`."""

from typing import Annotated, Any

import typer

from ramsey_est.cli import model_options as model_flags
from ramsey_est.cli import problem_options as shared
from ramsey_est.cli import storage_options as storage
from ramsey_est.cli.data_options import DataRequest
from ramsey_est.cli.groups import with_groups
from ramsey_est.cli.output import show_result


@with_groups
def command(
    request: DataRequest,
    context: typer.Context,
    flags: shared.ProblemFlags,
    regime: model_flags.RegimeOption = None,
    rule: model_flags.RuleOption = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CHOICE[=VALUES]",
            help="Vary only this: prices, inflation, policy-rate, gap, inflation-target, "
            "neutral-rate, start, end, regime, initialization or model. As in gap=hp,hamilton.",
        ),
    ] = None,
    verdicts: Annotated[
        bool, typer.Option("--verdicts", help="Test optimality in each variant. This is slow.")
    ] = False,
    replications: Annotated[int, typer.Option(metavar="N", help="Of each verdict.")] = 199,
    starts: shared.StartsOption = 48,
    calibration: shared.CalibrationOption = None,
    level: shared.LevelOption = 0.95,
    seed: shared.SeedOption = 0,
    jobs: shared.JobsOption = -1,
    scheduler: shared.SchedulerOption = None,
    out: storage.OutOption = None,
    overwrite: storage.OverwriteOption = False,
    resume: storage.ResumeOption = False,
    report: storage.ReportOption = True,
    as_json: model_flags.JsonOption = False,
) -> None:
    """Estimate again under other reasonable choices, one at a time."""
    from ramsey_est.api.sensitivity import sensitivity
    from ramsey_est.storage.folder import SENSITIVITY_RUN

    checkpoint = storage.checkpoint_in(out, overwrite, resume, SENSITIVITY_RUN, report)
    problem = flags.problem(request, regime, rule)
    search: dict[str, Any] = {"starts": starts, "calibration": calibration, "level": level}
    results = sensitivity(
        *request.sources or (),
        model=problem.source_model,
        vary=vary or None,
        verdicts=verdicts,
        replications=replications,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
        checkpoint=checkpoint,
        progress=True,
        **search,
        **flags.with_default_span(request, problem.spec).options()
        | flags.settings(request, regime, rule),
    )
    show_result(results, as_json, len(problem.data_warnings))
    if out is not None:
        storage.save_with_estimate(context, problem, SENSITIVITY_RUN, results, **search)
